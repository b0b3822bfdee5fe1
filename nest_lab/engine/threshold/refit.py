"""Intervals for a model that has none of its own, from a threshold model of the same trials."""

from weakref import WeakKeyDictionary

import numpy as np

from nest_lab.engine.model import Model
from nest_lab.engine.threads import one_thread
from nest_lab.engine.threshold.learning import fit
from nest_lab.engine.threshold.model import ThresholdModel
from nest_lab.engine.threshold.posterior import Trials

_refits: WeakKeyDictionary[Model, ThresholdModel] = WeakKeyDictionary()


def refit(model: Model) -> ThresholdModel:
    """The threshold model of a model's trials. It is kept for as long as that model lives."""
    if model not in _refits:
        with one_thread():
            surface = fit(Trials(model.task, model.stimuli, model.answers)).surface
        _refits[model] = ThresholdModel(model.task, model.stimuli, model.answers, surface)
    return _refits[model]


def refit_interval(
    model: Model, context: np.ndarray, criterion: float
) -> tuple[np.ndarray, np.ndarray]:
    """The refit's 95% limits on the unit axis, widened to hold the model's own threshold."""
    lower, upper = refit(model).unit_interval(context, criterion)
    own = model.unit_thresholds(context, criterion)
    return np.minimum(lower, own), np.maximum(upper, own)
