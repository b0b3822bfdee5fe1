"""One trial's training: shrink and perturb, then Adam on the cross-entropy.

The gradient is written out by hand into buffers that last from trial to trial. Autograd and
fresh allocations would take longer than the matrix products themselves.
"""

import math

import numpy as np
import torch
from torch import Tensor

from nest_lab.engine.neural.network import Network, dropout_masks, split
from nest_lab.engine.random import stream
from nest_lab.engine.settings import NestSettings

FINAL_RATE = 0.01
FISHER_EVERY = 4
_BETA1, _BETA2, _EPSILON = 0.9, 0.999, 1e-8
# Drawing new masks for every epoch costs as much as the epoch. They are cut from one long random
# strip instead, each at one of this many offsets.
_OFFSETS = 1 << 15
_ROWS_STEP = 256


def annealing(settings: NestSettings) -> np.ndarray:
    """Each epoch's learning rate as a share of the first."""
    if settings.annealing == "linear":
        return np.linspace(1, FINAL_RATE, settings.epochs)
    return np.asarray(FINAL_RATE ** (np.arange(settings.epochs) / settings.epochs))


def shrink_and_perturb(theta: Tensor, settings: NestSettings, rng: np.random.Generator) -> None:
    noise = torch.from_numpy(rng.standard_normal(len(theta), dtype=np.float32))
    theta.mul_(settings.shrink).add_(noise.to(theta.device), alpha=settings.perturb)


def fisher_trace(network: Network, x: Tensor) -> float:
    """An epoch's Fisher energy: the RMS norm of the probability's weight gradient, over N."""
    return float(network.differentiate(x).squared_gradient_norm().mean().sqrt()) / len(x)


class Trainer:
    """Trains `network` in place."""

    def __init__(self, network: Network, settings: NestSettings, seed: int) -> None:
        self.network, self.settings, self.seed = network, settings, seed
        self.gradient = torch.zeros_like(network.theta)
        self._gradients = split(self.gradient, network.widths)
        self._mean, self._square, self._root = (torch.zeros_like(self.gradient) for _ in range(3))
        self._rows = 0

    def train(
        self, x: Tensor, correct: Tensor, rng: np.random.Generator, batch: int | None = None
    ) -> float:
        """Train for one trial and return its Fisher energy.

        With `batch`, each epoch sees only a run of that many rows, and the energy is not found.
        """
        settings, rows = self.settings, min(batch or len(x), len(x))
        shrink_and_perturb(self.network.theta, settings, rng)
        self._reserve(rows)
        self._mean.zero_()
        self._square.zero_()
        hidden = self.network.widths[1:-1]
        offsets = rng.integers(_OFFSETS, size=(settings.epochs, len(hidden) + 1)).tolist()
        starts = rng.integers(len(x), size=settings.epochs).tolist()
        twice_x, twice_correct = torch.cat([x, x]), torch.cat([correct, correct])
        work = self.workspace(rows)
        energy = 0.0
        for epoch, share in enumerate(annealing(settings).tolist()):
            if batch is None and epoch % FISHER_EVERY == 0:
                energy += share * fisher_trace(self.network, x)
            part = slice(starts[epoch], starts[epoch] + rows) if batch else slice(rows)
            noise = _cut(self._noise, offsets[epoch][0], rows, x.shape[1])
            masks = [
                _cut(self._masks, offset, rows, width)
                for offset, width in zip(offsets[epoch][1:], hidden, strict=True)
            ]
            self.find_gradient(twice_x[part] + noise, twice_correct[part], masks, work)
            self._adam(epoch + 1, settings.learning_rate * share)
        return energy

    def workspace(self, rows: int) -> list[tuple[Tensor, Tensor]]:
        """For each hidden layer, room for its outputs and for their gradients."""
        self._reserve(rows)
        return [(outputs[:rows], deltas[:rows]) for outputs, deltas in self._buffers]

    def find_gradient(
        self, x: Tensor, correct: Tensor, masks: list[Tensor], work: list[tuple[Tensor, Tensor]]
    ) -> None:
        """Put the gradient of the mean binary cross-entropy, under dropout, in `gradient`."""
        network, inputs = self.network, [x]
        for (weight, bias), mask, (outputs, _) in zip(network.layers, masks, work, strict=False):
            inputs.append(torch.addmm(bias, inputs[-1], weight, out=outputs).relu_().mul_(mask))
        right, wrong, slope = network.link(network.output(inputs[-1]))
        delta = slope.div_(torch.where(correct, right.neg_(), wrong)).div_(len(x))[:, None]
        kept = 1 / (1 - self.settings.dropout)
        for layer in reversed(range(len(inputs))):
            weight_gradient, bias_gradient = self._gradients[layer]
            torch.mm(inputs[layer].T, delta, out=weight_gradient)
            torch.sum(delta, dim=0, out=bias_gradient)
            if layer:
                # An output above zero has passed both the rectifier and the mask.
                back = work[layer - 1][1]
                back.addmm_(delta, network.layers[layer][0].T, beta=0, alpha=kept)
                delta = back.mul_(inputs[layer].sign_())

    def _adam(self, step: int, rate: float) -> None:
        gradient, debias = self.gradient, math.sqrt(1 - _BETA2**step)
        self._mean.lerp_(gradient, 1 - _BETA1)
        self._square.mul_(_BETA2).addcmul_(gradient, gradient, value=1 - _BETA2)
        # The square root of an exact zero, as every dead unit has, takes a slow path.
        torch.add(self._square, (_EPSILON * debias) ** 2, out=self._root).rsqrt_()
        self.network.theta.addcmul_(
            self._mean, self._root, value=-rate * debias / (1 - _BETA1**step)
        )

    def _reserve(self, rows: int) -> None:
        """A longer strip begins as the shorter did, so results do not depend on when it grew."""
        if rows <= self._rows:
            return
        self._rows = math.ceil(rows / _ROWS_STEP) * _ROWS_STEP
        theta, (dimensions, *hidden, _) = self.network.theta, self.network.widths
        self._buffers = [
            (theta.new_empty(self._rows, width), theta.new_empty(self._rows, width))
            for width in hidden
        ]
        length = self._rows * max(hidden) + _OFFSETS
        masks = dropout_masks(length, self.settings.dropout, stream(self.seed, "dropout"))
        noise = stream(self.seed, "input noise").standard_normal(self._rows * dimensions + _OFFSETS)
        self._masks = masks.to(theta)
        self._noise = torch.from_numpy(noise * self.settings.input_noise).to(theta)


def _cut(strip: Tensor, offset: int, rows: int, columns: int) -> Tensor:
    return strip.as_strided((rows, columns), (columns, 1), offset)
