"""NEST: retrain after every answer, then maximise the acquisition function."""

from collections.abc import Mapping

import numpy as np
import torch

from nest_lab.engine.method import Kind, Progress
from nest_lab.engine.neural.acquisition import Acquisition
from nest_lab.engine.neural.model import NeuralModel
from nest_lab.engine.neural.network import Link, Network, initial_theta
from nest_lab.engine.neural.normalisation import Normalisation
from nest_lab.engine.neural.stopping import WINDOW, snr
from nest_lab.engine.neural.training import Trainer
from nest_lab.engine.random import stream
from nest_lab.engine.settings import NestSettings, Stopping
from nest_lab.engine.task import Task

# Shrinking by 0.9 forgets where the weights began within about this many rounds of training.
FIT_ROUNDS = 30
FIT_BATCH = 384


def exploration_probability(trial: int, settings: NestSettings) -> float:
    """The chance that a trial, counted from 1, comes from the Sobol sequence."""
    decayed = settings.explore_start * settings.explore_decay ** (trial - 1)
    return max(settings.explore_floor, decayed)


def checked_device(name: str) -> torch.device:
    present = {"cpu": lambda: True, "cuda": torch.cuda.is_available, "mps": torch.mps.is_available}
    if name not in present:
        raise ValueError(f'The device must be "cpu", "cuda" or "mps", not {name!r}.')
    if not present[name]():
        raise ValueError(
            f'The device "{name}" is not available to torch {torch.__version__} on this machine. '
            'Use "cpu", or install a build of torch that has it.'
        )
    return torch.device(name)


class NeuralMethod:
    def __init__(
        self, task: Task, seed: int, stopping: Stopping, settings: NestSettings, device: str
    ) -> None:
        self.task, self.seed, self.stopping, self.settings = task, seed, stopping, settings
        widths = (len(task.space), *settings.hidden, 1)
        link = Link(settings.link, settings.link_slope, task.guess_rate, task.lapse_rate)
        theta = initial_theta(widths, settings.initialisation, stream(seed, "initialisation"))
        self.network = Network(widths, link, torch.tensor(theta, device=checked_device(device)))
        self.average = self.network.theta.clone()
        self.trainer = Trainer(self.network, settings, seed)
        self.stimuli = np.empty((0, len(task.space)))
        self.answers = np.empty(0, dtype=bool)
        self.energies: list[float] = []

    def propose(self) -> tuple[np.ndarray, Kind]:
        space, count = self.task.space, len(self.answers)
        draws = stream(self.seed, "exploration").random(count + 1)
        explores = draws < [exploration_probability(t + 1, self.settings) for t in range(count + 1)]
        explores[0] = True
        if explores[-1] or self.answers.all() or not self.answers.any():
            # Until there is a right and a wrong answer, the network has no slope to follow.
            same = np.cumprod(np.r_[True, self.answers == self.answers[:1]]).astype(bool)
            index = int((explores | same).sum())
            return space.snap_unit(space.sobol(index, self.seed)[-1]), "explore"
        rng = stream(self.seed, "acquisition", count)
        acquisition = Acquisition(
            self.network, self._normalisation(), space, self.stimuli, self.settings, rng
        )
        return acquisition.maximum(), "adaptive"

    def learn(self, stimuli: np.ndarray, answers: np.ndarray) -> None:
        self.stimuli, self.answers = stimuli, answers
        energy = self._train(stream(self.seed, "training", len(answers)), len(answers))
        self.energies = [*self.energies[-WINDOW:], energy]

    def fit(self, stimuli: np.ndarray, answers: np.ndarray) -> None:
        self.stimuli, self.answers = stimuli, answers
        rng = stream(self.seed, "fit", len(answers))
        for done in range(FIT_ROUNDS):
            self._train(rng, done + 1, FIT_BATCH)
        self.energies = []  # the window must fill again from single trials

    def model(self) -> NeuralModel:
        network = self.network.with_theta(self.average.to("cpu", copy=True))
        normalisation, dropout = self._normalisation(), self.settings.dropout
        return NeuralModel(self.task, self.stimuli, self.answers, network, normalisation, dropout)

    def progress(self) -> Progress:
        ratio = snr(self.energies, len(self.task.space))
        return Progress(
            converged=ratio is not None and ratio <= self.stopping.snr,
            fisher_energy=self.energies[-1] if self.energies else None,
            snr=ratio,
        )

    def state(self) -> dict[str, np.ndarray]:
        return {
            "stimuli": self.stimuli.copy(),
            "answers": self.answers.copy(),
            "theta": self.network.theta.cpu().numpy().copy(),
            "average": self.average.cpu().numpy().copy(),
            "energies": np.array(self.energies, dtype=float),
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        if state["theta"].shape != self.network.theta.shape:
            raise ValueError("The state is of a network of another size.")
        self.stimuli, self.answers = state["stimuli"].copy(), state["answers"].copy()
        self.network.theta.copy_(torch.tensor(state["theta"]))
        self.average.copy_(torch.tensor(state["average"]))
        self.energies = state["energies"].tolist()

    def _normalisation(self) -> Normalisation:
        return Normalisation.of(self.stimuli, self.settings)

    def _train(self, rng: np.random.Generator, rounds: int, batch: int | None = None) -> float:
        theta = self.network.theta
        order = rng.permutation(len(self.answers)) if batch else slice(None)
        x = self._normalisation()(torch.from_numpy(self.stimuli[order]).to(theta))
        correct = torch.from_numpy(self.answers[order]).to(theta.device)
        energy = self.trainer.train(x, correct, rng, batch)
        self.average.lerp_(theta, 1 / max(1.0, self.settings.averaging * rounds))
        return energy
