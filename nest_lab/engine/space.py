"""The stimulus space: physical values outside, the unit cube inside."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

MAX_PARAMETERS = 32
MAX_LEVELS = 10_000
# The share of a range by which a value may pass a bound, as rounding in a file makes it do.
_SLACK = 1e-6

Columns = Any
"""A DataFrame, or a mapping from parameter names to values or sequences of values."""


@dataclass(frozen=True)
class Parameter:
    """One dimension of the stimulus, in physical units.

    `levels` makes it discrete: a count, spread evenly on its scale, or the values themselves.
    """

    name: str
    low: float
    high: float
    scale: Literal["linear", "log"] = "linear"
    levels: int | Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise ValueError(f"A parameter needs a name, not {self.name!r}.")
        if problem := self._range_problem() or self._levels_problem():
            raise ValueError(f'Parameter "{self.name}": {problem}.')
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))
        if isinstance(self.levels, Iterable):
            object.__setattr__(self, "levels", tuple(sorted(map(float, self.levels))))
        elif self.levels is not None:
            object.__setattr__(self, "levels", int(self.levels))

    def _range_problem(self) -> str | None:
        bounds = (self.low, self.high)
        if not all(isinstance(b, Real) for b in bounds) or not math.isfinite(self.high - self.low):
            return f"the bounds must be finite numbers, not {self.low!r} and {self.high!r}"
        if self.low >= self.high:
            return f"the minimum ({self.low:g}) must be below the maximum ({self.high:g})"
        if self.scale not in ("linear", "log"):
            return f'the scale must be "linear" or "log", not {self.scale!r}'
        if self.scale == "log" and self.low <= 0:
            return f"a log scale needs a minimum above zero, not {self.low:g}"
        return None

    def _levels_problem(self) -> str | None:
        levels = self.levels
        if levels is None:
            return None
        if isinstance(levels, Iterable):
            if not all(isinstance(v, Real) and self.low <= v <= self.high for v in levels):
                return f"every level must be a number from {self.low:g} to {self.high:g}"
            if len(set(levels)) < len(levels):
                return "a level is listed twice"
            count = len(levels)
        elif isinstance(levels, Integral):
            count = int(levels)
        else:
            return "levels must be a whole number or a list of values"
        return None if 2 <= count <= MAX_LEVELS else f"there must be 2 to {MAX_LEVELS:,} levels"

    @cached_property
    def values(self) -> np.ndarray | None:
        """The levels of a discrete parameter, in rising order."""
        if isinstance(self.levels, int):
            spaced = np.geomspace if self.scale == "log" else np.linspace
            return np.asarray(spaced(self.low, self.high, self.levels))
        return None if self.levels is None else np.array(self.levels)

    def to_unit(self, values: ArrayLike) -> np.ndarray:
        """Physical values to positions from 0 to 1 on this parameter's scale."""
        values = np.asarray(values, dtype=float)
        if self.scale == "linear":
            return np.asarray((values - self.low) / (self.high - self.low))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(values / self.low) / np.log(self.high / self.low))

    def from_unit(self, unit: ArrayLike) -> np.ndarray:
        """The inverse of `to_unit`. Positions from 0 to 1 never round to beyond the bounds."""
        unit = np.asarray(unit, dtype=float)
        if self.scale == "log":
            values = self.low * (self.high / self.low) ** unit
        else:
            values = self.low + (self.high - self.low) * unit
        values = np.where(unit < 1, np.minimum(values, self.high), values)
        return np.where(unit == 1, self.high, values)

    def snap(self, values: ArrayLike) -> np.ndarray:
        """The nearest values that this parameter can take."""
        values = np.clip(np.asarray(values, dtype=float), self.low, self.high)
        if self.values is None:
            return np.asarray(values)
        positions = self.to_unit(self.values)
        edges = (positions[1:] + positions[:-1]) / 2
        return np.asarray(self.values[np.searchsorted(edges, self.to_unit(values))])


@dataclass(frozen=True, init=False)
class Space:
    """Parameters in a fixed order. Unit points are arrays with one row a stimulus."""

    parameters: tuple[Parameter, ...]

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        object.__setattr__(self, "parameters", tuple(parameters))
        if len(self) > MAX_PARAMETERS:
            raise ValueError(f"There are {len(self)} parameters; the limit is {MAX_PARAMETERS}.")
        folded = [name.casefold() for name in self.names]
        for name in self.names:
            if folded.count(name.casefold()) > 1:
                raise ValueError(f'Two parameters are named "{name}".')

    def __len__(self) -> int:
        return len(self.parameters)

    def __getitem__(self, name: str) -> Parameter:
        return self.parameters[self.index(name)]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def index(self, name: str) -> int:
        if name not in self.names:
            raise ValueError(f'"{name}" is not a parameter. They are: {", ".join(self.names)}.')
        return self.names.index(name)

    def without(self, name: str) -> "Space":
        return Space(parameter for parameter in self.parameters if parameter.name != name)

    def to_unit(self, table: Columns, extrapolate: bool = False) -> np.ndarray:
        """Unit points for a table. Other columns are ignored, and single values are repeated."""
        values, unit = self._read(table)
        refused = ~np.isfinite(unit) if extrapolate else ~_within(unit)
        if refused.any():
            row, column = np.argwhere(refused)[0]
            parameter = self.parameters[column]
            where = f" in row {row + 1}" if len(unit) > 1 else ""
            raise ValueError(
                f"{parameter.name} is {values[row, column]:.10g}{where}, outside its range of "
                f"{parameter.low:g} to {parameter.high:g}."
            )
        return unit if extrapolate else unit.clip(0, 1)

    def inside(self, table: Columns) -> np.ndarray:
        """For each row, whether it lies within the bounds."""
        return np.asarray(_within(self._read(table)[1]).all(axis=1))

    def from_unit(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        return {p.name: p.from_unit(unit[..., i]) for i, p in enumerate(self.parameters)}

    def snap_unit(self, unit: np.ndarray) -> np.ndarray:
        """The nearest unit points that the discrete parameters allow."""
        snapped = np.clip(unit, 0.0, 1.0)
        for i, p in enumerate(self.parameters):
            if p.levels is not None:
                snapped[..., i] = p.to_unit(p.snap(p.from_unit(snapped[..., i])))
        return snapped

    def sobol(self, count: int, seed: int = 0) -> np.ndarray:
        """The first `count` points of a scrambled Sobol sequence in the unit cube."""
        if not self.parameters:
            return np.empty((count, 0))
        return _sobol(len(self), max(count - 1, 0).bit_length(), seed)[:count].copy()

    def _read(self, table: Columns) -> tuple[np.ndarray, np.ndarray]:
        if not self.parameters:
            empty = np.empty((max(len(getattr(table, "index", ())), 1), 0))
            return empty, empty
        columns = [_column(table, name) for name in self.names]
        if len({len(column) for column in columns} - {1}) > 1:
            raise ValueError("The columns have different lengths.")
        columns = list(np.broadcast_arrays(*columns))
        unit = [p.to_unit(column) for p, column in zip(self.parameters, columns, strict=True)]
        return np.column_stack(columns), np.column_stack(unit)


def _column(table: Columns, name: str) -> np.ndarray:
    if name not in table:
        raise ValueError(f'A value for the parameter "{name}" is missing.')
    try:
        return np.asarray(table[name], dtype=float).ravel()
    except (TypeError, ValueError):
        raise ValueError(f'The values of "{name}" must be numbers.') from None


def _within(unit: np.ndarray) -> np.ndarray:
    return (unit >= -_SLACK) & (unit <= 1 + _SLACK)


@lru_cache(maxsize=16)
def _sobol(dimensions: int, power: int, seed: int) -> np.ndarray:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, rng=np.random.default_rng(seed)).random_base2(power))
