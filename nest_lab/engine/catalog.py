"""Methods and models by name. Each is imported when it is asked for, as torch is slow to load."""

from nest_lab.engine.method import Method
from nest_lab.engine.model import Model
from nest_lab.engine.settings import NestSettings, Stopping
from nest_lab.engine.task import Task


def build_method(
    name: str, task: Task, seed: int, stopping: Stopping, settings: NestSettings, device: str
) -> Method:
    if name == "nest":
        from nest_lab.engine.neural.method import NeuralMethod

        return NeuralMethod(task, seed, stopping, settings, device)
    if name == "threshold":
        from nest_lab.engine.threshold.method import ThresholdMethod

        if device != "cpu":
            raise ValueError(f'The threshold method runs on the CPU, not on "{device}".')
        return ThresholdMethod(task, seed, stopping)
    raise ValueError(f'The method must be "nest" or "threshold", not {name!r}.')


def model_class(method: str) -> type[Model]:
    """The class whose `method` attribute is `method`."""
    if method == "nest":
        from nest_lab.engine.neural.model import NeuralModel

        return NeuralModel
    if method == "threshold":
        from nest_lab.engine.threshold.model import ThresholdModel

        return ThresholdModel
    if method == "ensemble":
        from nest_lab.engine.ensemble import Ensemble

        return Ensemble
    raise ValueError(f"There is no kind of model called {method!r}.")
