"""A learned psychometric function, whichever method learned it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from nest_lab.engine.space import Columns, Space
from nest_lab.engine.task import Task

if TYPE_CHECKING:
    import pandas as pd

_AXIS_STEPS = 65
_CONTEXTS_AT_ONCE = 256


class Estimate(ABC):
    """`predict` and `thresholds` take physical values; the rest works on unit points."""

    def __init__(self, task: Task) -> None:
        self.task = task

    @property
    def space(self) -> Space:
        return self.task.space

    def predict(self, table: Columns, extrapolate: bool = False) -> np.ndarray:
        """P(correct) for each row of a DataFrame or a mapping of columns.

        A point outside the bounds raises ValueError, unless `extrapolate` is set.
        """
        return self.probability(self.space.to_unit(table, extrapolate))

    def thresholds(
        self, table: Columns = None, criterion: float | None = None, intervals: bool = True
    ) -> "pd.DataFrame":
        """The intensity at which P(correct) reaches `criterion`, at each row's other parameters.

        `range` is "inside", or "below" or "above" the tested range, where `threshold` is NaN.
        `lower` and `upper` bound a 95% interval; a limit beyond the tested range is open, and
        given as infinite (or 0, on a log scale).
        """
        import pandas as pd

        axis, criterion = self.task.axis, self.checked_criterion(criterion)
        context = self.task.context.to_unit({} if table is None else table)
        unit = self.unit_thresholds(context, criterion)
        place = np.select([unit <= 0, unit >= 1], ["below", "above"], "inside")
        lower = upper = np.full(len(unit), np.nan)
        if intervals:
            lower, upper = self.unit_interval(context, criterion)
            lower = axis.from_unit(np.where(lower <= 0, -np.inf, np.minimum(lower, 1)))
            upper = axis.from_unit(np.where(upper >= 1, np.inf, np.maximum(upper, 0)))
        threshold = np.where(place == "inside", axis.from_unit(unit.clip(0, 1)), np.nan)
        return pd.DataFrame(
            {"threshold": threshold, "lower": lower, "upper": upper, "range": place}
        )

    def checked_criterion(self, criterion: float | None) -> float:
        """The criterion itself, or the midpoint for None. It must lie between the asymptotes."""
        if criterion is None:
            return self.task.midpoint
        low, high = self.task.guess_rate, 1 - self.task.lapse_rate
        if not low < criterion < high:
            raise ValueError(f"The criterion must be above {low:g} and below {high:g}.")
        return criterion

    def unit_thresholds(self, context: np.ndarray, criterion: float) -> np.ndarray:
        """The share of the intensity axis on which the prediction lies below the criterion.

        For a rising function that is the crossing; for any other it is still one stable number.
        """
        return self._share_below(self.probability, criterion, context)

    def unit_interval(self, context: np.ndarray, criterion: float) -> tuple[np.ndarray, np.ndarray]:
        """95% limits of the threshold on the unit intensity axis. They may pass 0 and 1.

        Unless a method knows better, they are where its `exceedance` passes 2.5% and 97.5%.
        """
        belief = partial(self.exceedance, criterion=criterion)
        return self._share_below(belief, 0.025, context), self._share_below(belief, 0.975, context)

    def _share_below(
        self, function: Callable[[np.ndarray], np.ndarray], level: float, context: np.ndarray
    ) -> np.ndarray:
        steps = np.linspace(0, 1, _AXIS_STEPS)
        shares = np.empty(len(context))
        for start in range(0, len(context), _CONTEXTS_AT_ONCE):
            part = context[start : start + _CONTEXTS_AT_ONCE]
            points = np.insert(
                np.repeat(part, len(steps), axis=0),
                self.task.intensity_index,
                np.tile(steps, len(part)),
                axis=1,
            )
            gap = level - function(points).reshape(len(part), len(steps))
            # Between two steps the function is taken to be straight.
            left, right = gap[:, :-1], gap[:, 1:]
            below = np.maximum(left, 0) + np.maximum(right, 0)
            whole = np.maximum(np.abs(left) + np.abs(right), np.finfo(float).tiny)
            shares[start : start + len(part)] = (below / whole).mean(axis=1)
        return shares

    @abstractmethod
    def probability(self, unit: np.ndarray) -> np.ndarray:
        """P(correct) at unit points."""

    @abstractmethod
    def exceedance(self, unit: np.ndarray, criterion: float) -> np.ndarray:
        """The model's belief that the true P(correct) is at least `criterion`."""


class Model(Estimate):
    """An estimate that can be stored, with the trials behind it: unit `stimuli`, and `answers`."""

    method: ClassVar[str]

    def __init__(self, task: Task, stimuli: np.ndarray, answers: np.ndarray) -> None:
        super().__init__(task)
        self.stimuli = np.array(stimuli, dtype=float).reshape(-1, len(task.space))
        self.answers = np.array(answers, dtype=bool)

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """Everything but the task that `from_arrays` needs, the trials included."""

    @classmethod
    @abstractmethod
    def from_arrays(cls, task: Task, arrays: Mapping[str, np.ndarray]) -> "Model": ...
