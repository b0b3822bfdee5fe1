"""The trial log's columns under their BIDS names, and the sidecar entries that describe them."""

from typing import Any

from nest_lab.config.experiment import Experiment

_RENAMED = {"kind": "trial_type", "rt_s": "response_time"}
_DEFINED_BY_BIDS = ("onset", "duration", "stim_file", "HED", *_RENAMED.values())
_SIDES = {"left": "Left of the fixation mark", "right": "Right of the fixation mark"}
_LOG: dict[str, dict[str, Any]] = {
    "trial": {"Description": "The number of the presentation, counted over all sittings."},
    "side": {"Description": "Where the stimulus was.", "Levels": _SIDES},
    "response": {"Description": "Where the participant said it was.", "Levels": _SIDES},
    "correct": {"Description": "The outcome.", "Levels": {"0": "Wrong", "1": "Right"}},
    "response_time": {"Description": "From the stimulus's onset to the answer.", "Units": "s"},
    "trial_type": {
        "Description": "How the stimulus was chosen.",
        "Levels": {
            "adaptive": "By the adaptive method, from the earlier answers",
            "explore": "From a quasi-random sequence",
            "practice": "An easy trial with feedback",
            "catch": "An easy trial that checks attention",
            "imported": "Elsewhere: the trial was not run by nest-lab",
        },
    },
    "used": {
        "Description": "Whether the model learned from the trial.",
        "Levels": {"0": "No", "1": "Yes"},
    },
    "dropped_frames": {"Description": "Frames that missed their refresh during the stimulus."},
    "wait_ms": {"Description": "Time for which the trial waited for the method.", "Units": "ms"},
    "fisher_energy": {"Description": "Fisher energy of the network that chose the trial."},
    "snr": {"Description": "NEST's stopping measure, for the network that chose the trial."},
    "precision_db": {
        "Description": "The threshold method's stopping measure, before the trial.",
        "Units": "dB",
    },
    "sitting": {"Description": "The sitting in which the trial was shown, counted from 1."},
}


def bids_names(experiment: Experiment) -> dict[str, str]:
    """New names for the log's columns. A parameter gives way where BIDS defines its name."""
    names, taken = dict(_RENAMED), experiment.space.names
    for name in set(taken) & set(_DEFINED_BY_BIDS):
        names[name] = f"stimulus_{name}"
        while names[name] in taken:
            names[name] += "_"
    return names


def described_columns(experiment: Experiment) -> dict[str, dict[str, Any]]:
    """In the order of the exported table. Time stamps stay out: dates can identify a person."""
    names = bids_names(experiment)
    parameters = {
        names.get(p.name, p.name): {
            "Description": f"Stimulus parameter, from {p.low:g} to {p.high:g} ({p.scale} scale).",
            **({"Units": unit} if (unit := experiment.unit(p.name)) else {}),
        }
        for p in experiment.space.parameters
    }
    return {"trial": _LOG["trial"], **parameters, **_LOG}
