"""The Fisher-energy stopping rule."""

from collections.abc import Sequence

import numpy as np

WINDOW = 15

BASELINES = (9e-4, 9e-4, 7e-4, 6e-4, 5e-4, 4e-4, 4e-4, 4e-4)


def windowed_difference(energies: Sequence[float]) -> float | None:
    """The mean change in Fisher energy over the last 15 trials; None before there are so many."""
    if len(energies) <= WINDOW:
        return None
    return float(np.abs(np.diff(energies[-WINDOW - 1 :])).mean())


def baseline(dimensions: int) -> float:
    return BASELINES[min(dimensions, len(BASELINES)) - 1]


def snr(energies: Sequence[float], dimensions: int) -> float | None:
    difference = windowed_difference(energies)
    return None if difference is None else difference / baseline(dimensions)
