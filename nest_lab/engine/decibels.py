"""Differences between thresholds, in decibels."""

import numpy as np

from nest_lab.engine.task import Task


def has_decibels(task: Task) -> bool:
    """Decibels need an intensity that stays above zero."""
    return task.intensity is not None and task.axis.low > 0


def rms_db(values: np.ndarray, reference: np.ndarray) -> float:
    """The RMS of 20 log10(values / reference)."""
    return float(np.sqrt(np.mean((20 * np.log10(values / reference)) ** 2)))
