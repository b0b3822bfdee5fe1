"""Moves an estimate towards the fixed point of expectation propagation.

Each sweep renews all the sites at once, and takes one Fisher scoring step for the smoothness and
one for the curve.
"""

from dataclasses import replace

import numpy as np

from nest_lab.engine.threshold.axis import bends
from nest_lab.engine.threshold.curve import settings_size
from nest_lab.engine.threshold.posterior import Estimate, Posterior, Scoring, Trials
from nest_lab.engine.threshold.prior import smoothness_size

_DAMPING = 0.6
_LONGEST_STEP = 0.5
_SETTLING_SWEEPS = 6
_MOST_SWEEPS = 60
_TOLERANCE = 0.01
# A site may at most double the variance of its cavity.
_MOST_WIDENING = 0.5
# In nats. Without a margin, noise would choose among bends that fit equally well.
_BEND_MARGIN = 1.0


def blank(trials: Trials, bend: float) -> Estimate:
    """The prior: no trial has any effect yet."""
    count, dimensions = trials.context.shape
    smoothness, curve = np.zeros(smoothness_size(dimensions)), np.zeros(settings_size(dimensions))
    return Estimate(np.zeros((3, count)), smoothness, curve, bend)


def matched_sites(posterior: Posterior) -> np.ndarray:
    """The sites that give each cavity the mean and the variance that its answer would."""
    cavities = posterior.cavities
    pull = posterior.surprise * cavities.response.first
    curvature = pull**2 - posterior.surprise * cavities.response.second
    precision = curvature / np.maximum(1 - curvature * cavities.variance, 1e-3)
    precision = np.maximum(precision, -_MOST_WIDENING / cavities.variance)
    return np.array([pull, precision, cavities.mean + cavities.variance * pull])


def sweep(posterior: Posterior, damping: float | np.ndarray, tune: bool = True) -> Estimate:
    """`damping` is the share of its way that each site goes. `tune` moves the settings too."""
    estimate = posterior.estimate
    pull, precision, centre = matched_sites(posterior)
    old_pull, old_precision, old_centre = estimate.sites
    old_pull = old_pull + old_precision * (old_centre - centre)
    sites = np.array(
        [
            old_pull + damping * (pull - old_pull),
            old_precision + damping * (precision - old_precision),
            centre,
        ]
    )
    if not tune:
        return replace(estimate, sites=sites)
    smoothness = estimate.smoothness + _limited(posterior.smoothness_scoring)
    curve = estimate.curve + _limited(posterior.curve_scoring)
    return Estimate(sites, smoothness, curve, estimate.bend)


def _limited(scoring: Scoring) -> np.ndarray:
    step = _DAMPING * scoring.step
    return np.asarray(step / max(1, np.abs(step).max() / _LONGEST_STEP))


def extend(posterior: Posterior, trials: Trials) -> Posterior:
    """Take in one more trial. Its site is exact, and the others catch up over the next trials."""
    estimate = sweep(posterior, _DAMPING)
    estimate = replace(estimate, sites=np.column_stack([estimate.sites, np.zeros(3)]))
    damping = np.append(np.full(len(trials.answers) - 1, _DAMPING), 1.0)
    return Posterior(trials, sweep(Posterior(trials, estimate), damping, tune=False))


def settle(trials: Trials, bend: float) -> Posterior:
    """Learn from the prior up, with one bend of the axis."""
    posterior = Posterior(trials, blank(trials, bend))
    for count in range(_MOST_SWEEPS if len(trials.answers) else 0):
        tune = count >= _SETTLING_SWEEPS
        before = posterior
        posterior = Posterior(trials, sweep(before, _DAMPING, tune))
        if tune and _distance(before, posterior) < _TOLERANCE:
            break
    return posterior


def _distance(before: Posterior, after: Posterior) -> float:
    """The largest change, in standard deviations."""
    moved = (after.cavities.mean - before.cavities.mean) / np.sqrt(after.cavities.variance)
    curve = after.estimate.curve - before.estimate.curve
    smoothness = after.estimate.smoothness - before.estimate.smoothness
    return float(np.abs(np.concatenate([moved, curve, smoothness])).max())


def fit(trials: Trials) -> Posterior:
    """Learn from any number of trials, with the bend that predicts left-out answers best."""
    usual, *others = (settle(trials, bend) for bend in bends(trials.task.axis))
    best = max(others, key=_merit, default=usual)
    return best if _merit(best) > _merit(usual) + _BEND_MARGIN else usual


def _merit(posterior: Posterior) -> float:
    estimate = posterior.estimate
    strain = estimate.curve @ estimate.curve + estimate.smoothness @ estimate.smoothness
    return float(np.log(posterior.likelihoods).sum() - strain / 2)
