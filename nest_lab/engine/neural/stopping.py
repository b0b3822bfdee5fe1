"""The Fisher-energy stopping rule."""

import math
from collections.abc import Sequence

import numpy as np

from nest_lab.engine.task import Task

WINDOW = 15

# The windowed difference of a random responder for 1 to 8 parameters, as printed by
# `nest-lab simulate baselines`. It keeps falling, so it is taken after a stated number of trials
# for each parameter. That number sets the SNR's scale, and makes a larger space take longer.
BASELINES = (3.10e-4, 1.82e-4, 1.33e-4, 1.06e-4, 8.95e-5, 7.77e-5, 6.90e-5, 6.23e-5)
BASELINE_TRIALS_EACH = 700
BASELINE_TASK = (0.5, 0.01)  # guess rate and lapse rate


def windowed_difference(energies: Sequence[float]) -> float | None:
    """The mean change in Fisher energy over the last 15 trials; None before there are so many."""
    if len(energies) <= WINDOW:
        return None
    return float(np.abs(np.diff(energies[-WINDOW - 1 :])).mean())


def baseline(task: Task) -> float:
    """The table is a power law of the number of parameters, which goes on beyond it.

    The energy is in proportion to the distance between the asymptotes.
    """
    count, last = len(task.space), len(BASELINES)
    power = math.log(BASELINES[-1] / BASELINES[0], last)
    level = BASELINES[min(count, last) - 1] * max(count / last, 1) ** power
    return float(level * task.span / (1 - sum(BASELINE_TASK)))


def snr(energies: Sequence[float], task: Task) -> float | None:
    difference = windowed_difference(energies)
    return None if difference is None else difference / baseline(task)
