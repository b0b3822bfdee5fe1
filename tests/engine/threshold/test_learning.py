"""What the threshold method makes of simulated observers."""

from functools import cache

import numpy as np
import pytest

from nest_lab import Nest, Parameter, Stopping
from nest_lab.engine.threads import one_thread
from nest_lab.engine.threshold import learning
from nest_lab.engine.threshold.posterior import Posterior, Trials
from nest_lab.simulation.metrics import Truth
from nest_lab.simulation.observers import get_observer
from nest_lab.simulation.stress import OBSERVERS

CONTRAST = Parameter("contrast", 0.002, 1, "log")


def engine(parameters, **options):
    return Nest(parameters, intensity="contrast", method="threshold", **options)


def answer(nest, probability, trials, seed=0):
    for draw in np.random.default_rng(seed).random(trials):
        stimulus = nest.ask()
        nest.tell(stimulus, bool(draw < probability(stimulus, nest.trials + 1)))
        if nest.stop_reason:
            break
    return nest


@cache
def session(name, trials=200, seed=500, precision_db=0.01):
    observer = get_observer(name)
    nest = engine(
        observer.task.space.parameters, seed=seed, stopping=Stopping(precision_db=precision_db)
    )
    return answer(nest, lambda at, trial: observer.probability(at, trial)[0], trials, seed)


def weibull(threshold):
    return lambda at, _: 0.5 + 0.49 * (1 - 2 ** -((at["contrast"] / threshold) ** 3))


def test_one_threshold_has_the_posterior_that_a_grid_gives():
    model = answer(engine([CONTRAST], stopping=Stopping(min_trials=80)), weibull(0.04), 80).model
    trials = Trials(model.task, model.stimuli, model.answers)
    with one_thread():
        posterior = Posterior(trials, learning.blank(trials, 0.0))
        for _ in range(80):
            posterior = Posterior(trials, learning.sweep(posterior, 0.3))
    heights = np.linspace(-1, 1, 2001)
    logs = -(heights**2) / (2 * posterior.spectrum.variances[0])
    for i, height in enumerate(heights):
        gap = trials.intensity - 0.5 - height
        right = posterior.curve.respond(gap, 0 * gap, trials.context, np.arange(80)).probability
        logs[i] += np.log(np.where(trials.answers, right, 1 - right)).sum()
    weights = np.exp(logs - logs.max())
    mean = np.average(heights, weights=weights)
    deviation = np.sqrt(np.average((heights - mean) ** 2, weights=weights))
    assert posterior.heights[0] == pytest.approx(mean, abs=0.1 * deviation)
    assert np.median(posterior.cavities.variance) ** 0.5 == pytest.approx(deviation, rel=0.15)


def test_trial_by_trial_and_all_at_once_agree():
    live = session("barten").model
    refitted = engine(live.space.parameters)
    refitted.tell_many(live.space.from_unit(live.stimuli), live.answers)
    at = {"eccentricity": [8, 15, 25], "spatial_frequency": [4, 2, 1]}
    first, second = (model.thresholds(at)["threshold"] for model in (live, refitted.model))
    assert np.abs(20 * np.log10(first / second)).max() < 0.5


@pytest.mark.parametrize("name", sorted(OBSERVERS.keys() - {"blind_region"}))
def test_a_broken_assumption_does_not_lead_it_astray(name):
    truth, model = Truth(get_observer(name)), session(name).model
    assert truth.threshold_error(model) < 6  # a flat surface misses by 8 dB or more
    assert truth.coverage(model) > 0.6


def test_a_blind_region_is_found():
    model = session("blind_region", 300).model
    found = model.predict(
        {"eccentricity": [8, 16, 25], "spatial_frequency": [2] * 3, "contrast": [0.2] * 3}
    )
    assert found[1] < 0.7 < 0.9 < min(found[0], found[2])


@pytest.mark.parametrize("slope", [1.2, 6])
def test_the_slope_is_learned(slope):
    rng, nest = np.random.default_rng(0), engine([Parameter("x", 0, 1), CONTRAST])
    x, ratio = rng.random(2000), np.exp(rng.uniform(-2.5, 2, 2000) / slope)
    seen = 1 - 2 ** -(ratio**slope)
    nest.tell_many({"x": x, "contrast": 0.02 * 3**x * ratio}, rng.random(2000) < 0.5 + 0.49 * seen)
    curve = nest.model.surface.curve
    (width,) = curve.width(np.array([[0.5]]))
    assert 1 / (width * curve.axis.nepers) == pytest.approx(slope, rel=0.3)


def test_it_stops_at_the_precision_and_its_intervals_hold():
    truth = Truth(get_observer("barten"))
    stopped = [session("barten", 500, seed, 2.5) for seed in range(500, 508)]
    assert {nest.stop_reason for nest in stopped} == {"converged"}
    assert all(2.2 < nest.progress.precision_db <= 2.5 for nest in stopped)
    assert sum(truth.threshold_error(nest.model) <= 1.25 * 2.5 for nest in stopped) >= 6
    assert 0.88 < np.mean([truth.coverage(nest.model) for nest in stopped]) < 0.995


def test_the_trials_left_are_about_right():
    seeds = range(500, 508)
    expected = [100 + session("barten", 100, seed, 2.5).progress.trials_left for seed in seeds]
    needed = [session("barten", 500, seed, 2.5).trials for seed in seeds]
    assert np.median(expected) == pytest.approx(np.median(needed), rel=0.3)


def test_a_guesser_is_given_no_precision():
    nest = engine([Parameter("x", 0, 1), CONTRAST], stopping=Stopping(precision_db=100))
    answer(nest, lambda *_: 0.5, 150)
    assert (nest.trials, nest.progress.precision_db) == (150, None)


def test_a_linear_axis_will_do():
    nest = answer(engine([Parameter("contrast", 0, 1)], seed=1), weibull(0.1), 60)
    (threshold,) = nest.model.unit_thresholds(np.empty((1, 0)), 0.745)
    assert threshold == pytest.approx(0.1, rel=0.35)


def test_it_needs_an_intensity():
    with pytest.raises(ValueError, match="needs an intensity"):
        Nest([Parameter("x", 0, 1), Parameter("y", 0, 1)], method="threshold")
