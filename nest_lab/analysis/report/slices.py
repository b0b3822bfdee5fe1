"""Which cuts through the stimulus space the figures show."""

from dataclasses import dataclass

import numpy as np

from nest_lab.analysis.points import steps
from nest_lab.engine.space import Parameter
from nest_lab.engine.task import Task

MAX_SWEPT = 5
_FEW_LEVELS = 12
_CURVE_STEPS = 31
# Where on its axis a parameter is held while others vary.
_SETTINGS = (0.15, 0.5, 0.85)


@dataclass(frozen=True)
class Slice:
    """A plane: `x` across, the plan's `y` up, and every other parameter at a physical value."""

    x: Parameter
    held: dict[str, float]

    @property
    def discrete(self) -> bool:
        """Whether `x` has so few levels that a line between them would mislead."""
        return self.x.values is not None and len(self.x.values) <= _FEW_LEVELS

    def table(self, values: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Columns for the given values of `x`, or for steps along the whole of it."""
        if values is None:
            smooth = self.x.from_unit(np.linspace(0, 1, _CURVE_STEPS))
            values = steps(self.x, _FEW_LEVELS) if self.discrete else smooth
        held = {name: np.full(len(values), value) for name, value in self.held.items()}
        return {self.x.name: values, **held}


@dataclass(frozen=True)
class Plan:
    """`y` is the intensity, or failing one the last parameter. Curves of one panel differ in `by`.

    Each parameter of `swept` runs across a row of panels. Those `unswept` are only ever held.
    """

    y: Parameter
    by: Parameter | None
    swept: tuple[Parameter, ...]
    unswept: tuple[Parameter, ...]

    @classmethod
    def of(cls, task: Task) -> "Plan":
        y = task.axis if task.intensity else task.space.parameters[-1]
        others = task.space.without(y.name).parameters
        by = min(others, key=_fitness_for_curves) if len(others) > 1 else None
        rest = tuple(parameter for parameter in others if parameter != by)
        return cls(y, by, rest[:MAX_SWEPT], rest[MAX_SWEPT:])

    @property
    def settings(self) -> tuple[float, ...]:
        """The unit positions at which further parameters are held; one if there are none."""
        return _SETTINGS if len(self.swept) > 1 else (0.5,)

    @property
    def levels(self) -> list[float]:
        """The values of `by` that get a curve, and a map, each."""
        if self.by is None:
            return []
        count = 3 if len(self.swept) > 1 else 4
        if self.by.values is not None and len(self.by.values) <= count + 2:
            return [float(value) for value in self.by.values]
        values = (round_value(self.by, u, 0.42 / (count - 1)) for u in np.linspace(0, 1, count))
        return list(dict.fromkeys(values))

    def others(self, x: Parameter, setting: float) -> dict[str, float]:
        """The values of the parameters that are neither on an axis nor `by`."""
        rest = (*self.swept, *self.unswept)
        return {p.name: round_value(p, setting) for p in rest if p != x}

    def slices(self, x: Parameter, setting: float) -> list[Slice]:
        """One slice for each level of `by`."""
        others = self.others(x, setting)
        if self.by is None:
            return [Slice(x, others)]
        return [Slice(x, {self.by.name: level, **others}) for level in self.levels]

    def all_slices(self) -> list[Slice]:
        return [cut for x in self.swept for at in self.settings for cut in self.slices(x, at)]


def round_value(parameter: Parameter, position: float, within: float = 0.07) -> float:
    """A value near a unit position that is easy to say, and that the parameter can take."""
    exact = float(parameter.snap(parameter.from_unit(position)))
    if parameter.levels is not None or position in (0, 1):
        return exact
    for digits in range(1, 16):
        for rounded in (float(f"{exact:.{digits}g}"), float(f"{exact * 2:.{digits}g}") / 2):
            if abs(parameter.to_unit(rounded) - position) <= within:
                return rounded
    return exact


def _fitness_for_curves(parameter: Parameter) -> tuple[bool, bool, bool]:
    """Lowest is best. The field draws sensitivity over frequency, a curve an eccentricity."""
    few_levels = parameter.values is not None and len(parameter.values) <= 6
    name = parameter.name.casefold()
    return not name.startswith("ecc"), not few_levels, "freq" in name or parameter.scale == "log"
