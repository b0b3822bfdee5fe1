"""Proportions and their intervals."""

import numpy as np
from numpy.typing import ArrayLike

_Z = 1.959964
_MOST_BINS = 10
_TRIALS_A_BIN = 15


def wilson(hits: ArrayLike, trials: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's 95% interval for a proportion. Unlike the textbook one, it holds near 0 and 1."""
    k, n = np.asarray(hits, dtype=float), np.asarray(trials, dtype=float)
    centre = (k + _Z**2 / 2) / (n + _Z**2)
    half = _Z * np.sqrt(k * (n - k) / n + _Z**2 / 4) / (n + _Z**2)
    return np.maximum(centre - half, 0), np.minimum(centre + half, 1)


def binned_accuracy(values: np.ndarray, correct: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each bin's mean value, accuracy and 95% limits. Equal values share a bin."""
    if not len(values):
        return (np.empty(0),) * 4
    count = int(np.clip(len(values) // _TRIALS_A_BIN, 1, _MOST_BINS))
    edges = np.unique(values)
    if len(edges) > _MOST_BINS:
        edges = np.quantile(values, np.linspace(0, 1, count + 1)[1:])
    _, bins, sizes = np.unique(
        np.searchsorted(edges, values), return_inverse=True, return_counts=True
    )
    hits = np.bincount(bins, correct)
    return np.bincount(bins, values) / sizes, hits / sizes, *wilson(hits, sizes)
