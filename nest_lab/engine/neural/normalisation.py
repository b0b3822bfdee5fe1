"""From unit points to the network's inputs."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from nest_lab.engine.settings import NestSettings

_UNIFORM_SD = 12**-0.5
_FEWEST_TRIALS = 10
_LAST_TRIAL = 25


@dataclass(frozen=True)
class Normalisation:
    centre: np.ndarray
    spread: np.ndarray

    def __call__(self, unit: Tensor) -> Tensor:
        return (unit - unit.new_tensor(self.centre)) / unit.new_tensor(self.spread)

    @classmethod
    def of(cls, stimuli: np.ndarray, settings: NestSettings) -> "Normalisation":
        """Zero mean and unit variance, either over the bounds or over the first 25 trials."""
        centre, spread = np.full(stimuli.shape[1], 0.5), np.full(stimuli.shape[1], _UNIFORM_SD)
        if settings.normalisation == "trials" and len(stimuli) >= _FEWEST_TRIALS:
            early = stimuli[:_LAST_TRIAL]
            # Trials that were collected elsewhere may begin with a block at one value.
            centre, spread = early.mean(0), np.maximum(early.std(0), _UNIFORM_SD / 2)
        return cls(centre, spread / settings.input_scale)
