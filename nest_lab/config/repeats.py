"""Repeated photometer readings, averaged without the strays.

A decimal point slips, someone opens the door, the photometer slides off the patch. That can spoil
most of one level's readings, so the neighbouring levels decide which of them to believe.
"""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nest_lab.errors import InputError

_TRUSTED_SHARE = 0.8
_FARTHEST = 0.2  # of a reading from its fellows, as a share of their luminance
_USUAL_GAMMA = 2.2


class Reading(NamedTuple):
    """A luminance in cd/m², and its line in the file."""

    value: float
    line: int


def average_repeats(path: Path, by_level: dict[float, list[Reading]]) -> dict[float, float]:
    """The mean luminance of each level, by rising level. Strays are logged as warnings."""
    values = {level: np.array([r.value for r in by_level[level]]) for level in sorted(by_level)}
    floor = 0.01 * abs(float(np.median([np.median(row) for row in values.values()])))
    kept = {level: _agreeing(row, np.median(row), floor) for level, row in values.items()}
    trusted = {
        level: float(row[kept[level]].mean())
        for level, row in values.items()
        if kept[level].mean() >= _TRUSTED_SHARE
    }
    means = {}
    for level, row in values.items():
        good, needed = kept[level], len(row) // 2 + 1
        if level not in trusted and trusted and min(trusted) < level < max(trusted):
            good, needed = _agreeing(row, _between(trusted, level), floor), 1
        strays = [by_level[level][i] for i in np.flatnonzero(~good)]
        if good.sum() < needed:
            raise InputError(
                f"{path}, line {strays[0].line}: the readings of level {level:g} disagree, from "
                f"{row.min():g} to {row.max():g} cd/m². Correct or remove the wrong ones."
            )
        means[level] = float(f"{row[good].mean():.8g}")
        if strays:
            logging.getLogger(__name__).warning(
                f"{path}, line {strays[0].line}: left out {len(strays)} of the {len(row)} readings "
                f"of level {level:g}, such as {strays[0].value:g}. The rest average "
                f"{means[level]:.4g} cd/m²."
            )
    return means


def _agreeing(row: np.ndarray, expected: float, floor: float) -> np.ndarray:
    """Which readings belong to the cluster near `expected`."""
    near = np.abs(row - expected) <= _FARTHEST * abs(expected) + floor
    if not near.any():
        return near
    centre = np.median(row[near])
    spread = np.median(np.abs(row[near] - centre))
    return near & (np.abs(row - centre) <= max(8 * spread, 0.05 * abs(centre)) + floor)


def _between(trusted: dict[float, float], level: float) -> float:
    encoded = np.clip(list(trusted.values()), 0, None) ** (1 / _USUAL_GAMMA)
    return float(np.interp(level, list(trusted), encoded) ** _USUAL_GAMMA)
