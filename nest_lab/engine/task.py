"""What is known about a psychometric function before any trial."""

from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

from nest_lab.engine.space import Parameter, Space

Values = TypeVar("Values", bound=Any)


@dataclass(frozen=True)
class Task:
    """The stimulus space, the asymptotes, and the parameter along which thresholds lie."""

    space: Space
    guess_rate: float = 0.5
    lapse_rate: float = 0.01
    intensity: str | None = None

    def __post_init__(self) -> None:
        if not len(self.space):
            raise ValueError("There must be at least one parameter.")
        for name in ("guess_rate", "lapse_rate"):
            if not 0 <= getattr(self, name) < 1:
                raise ValueError(f"{name} must be from 0 to below 1, not {getattr(self, name)}.")
        if self.span <= 0:
            raise ValueError("guess_rate and lapse_rate must add up to less than 1.")
        if self.intensity is not None and self.intensity not in self.space.names:
            raise ValueError(
                f'The intensity "{self.intensity}" is not one of the parameters: '
                f"{', '.join(self.space.names)}."
            )

    @property
    def span(self) -> float:
        """The distance between the asymptotes."""
        return 1 - self.guess_rate - self.lapse_rate

    @property
    def midpoint(self) -> float:
        """The default criterion for a threshold: half-way between the asymptotes."""
        return self.scale(0.5)

    def scale(self, psi: Values) -> Values:
        """The probability of a correct answer, for a function that runs from 0 to 1."""
        return cast(Values, self.guess_rate + self.span * psi)

    @property
    def intensity_index(self) -> int:
        if self.intensity is None:
            raise ValueError(
                "Thresholds need an intensity: name the parameter with which performance rises."
            )
        return self.space.index(self.intensity)

    @property
    def axis(self) -> Parameter:
        """The intensity parameter."""
        return self.space.parameters[self.intensity_index]

    @property
    def context(self) -> Space:
        """The parameters other than the intensity."""
        return self.space.without(self.axis.name)

    def sobol_contexts(self, count: int, seed: int = 0) -> np.ndarray:
        """Unit points spread over `context`. If the intensity stands alone, there is only one."""
        context = self.context
        return context.sobol(count if len(context) else 1, seed)
