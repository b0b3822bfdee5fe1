"""The interface that every adaptive method implements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from nest_lab.engine.model import Model

Kind = Literal["explore", "adaptive"]


@dataclass(frozen=True)
class Progress:
    """How near a method is to its own stopping rule. What does not apply, or not yet, is None."""

    converged: bool = False
    fisher_energy: float | None = None
    snr: float | None = None
    precision_db: float | None = None
    trials_left: int | None = None


class Method(Protocol):
    """Works on unit points. `stimuli` and `answers` are always the whole history."""

    def propose(self) -> tuple[np.ndarray, Kind]:
        """The next stimulus, on the parameters' levels. It depends on the state alone."""

    def learn(self, stimuli: np.ndarray, answers: np.ndarray) -> None:
        """Learn from a history that is one trial longer than the last."""

    def fit(self, stimuli: np.ndarray, answers: np.ndarray) -> None:
        """Learn from a history of any length, quickly."""

    def model(self) -> Model:
        """The present estimate, which later trials leave unchanged."""

    def progress(self) -> Progress: ...

    def state(self) -> dict[str, np.ndarray]:
        """Copies of everything that `restore` needs to go on exactly as this object would."""

    def restore(self, state: Mapping[str, np.ndarray]) -> None: ...
