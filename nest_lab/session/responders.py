"""Simulated participants: what each would answer."""

from collections.abc import Callable

import numpy as np

from nest_lab.config.experiment import Experiment
from nest_lab.errors import InputError, suggest
from nest_lab.simulation.observers import is_own, observer_for, observer_names
from nest_lab.store.trials import SIDES

Responder = Callable[[dict[str, float], str, np.random.Generator], str]
"""From a stimulus, its side and a stream of this trial's own, to the side that is answered."""

_LAPSE_RATE = 0.01


def _other(side: str) -> str:
    return SIDES[1 - SIDES.index(side)]


def answering(p_correct: Callable[[dict[str, float]], float]) -> Responder:
    """Someone who is right with a probability that depends on the stimulus."""
    return lambda stimulus, side, rng: side if rng.random() < p_correct(stimulus) else _other(side)


FAULTY: dict[str, Responder] = {
    "guess": answering(lambda stimulus: 0.5),
    "stuck": lambda stimulus, side, rng: "left",
}


def responder_for(name: str, experiment: Experiment, seed: int) -> Responder:
    """`swapped` is the experiment's reference observer, or else one who sees everything."""
    if name in FAULTY:
        return FAULTY[name]
    if name == "swapped":
        seer = answering(lambda stimulus: 1 - _LAPSE_RATE)
        if experiment.reference:
            seer = _observing(experiment.reference, experiment, seed)
        return lambda stimulus, side, rng: _other(seer(stimulus, side, rng))
    if not is_own(name) and name not in observer_names():
        hint = suggest(name, [*observer_names(), *FAULTY, "swapped"])
        raise InputError(
            f'--observer: there is none called "{name}".'
            + (hint or " Try barten, tursun, guess or file.py:function.")
        )
    return _observing(name, experiment, seed)


def _observing(name: str, experiment: Experiment, seed: int) -> Responder:
    fixed = experiment.stimulus.fixed if experiment.stimulus else {}
    observer = observer_for(name, experiment.task, fixed, seed)
    # A lab's own function should fail now, and not after a folder has been made.
    observer.probability(experiment.space.from_unit(experiment.space.sobol(2)))
    return answering(lambda stimulus: float(observer.probability(stimulus)[0]))


def canonical(name: str) -> str:
    """The spelling under which an observer is recorded."""
    return name if is_own(name) else name.strip().lower()
