"""The methods that a study compares, behind the part of `Nest` that it needs."""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from shutil import which
from typing import Protocol

from nest_lab.engine.method import Progress
from nest_lab.engine.model import Estimate
from nest_lab.engine.nest import Nest
from nest_lab.engine.space import Space
from nest_lab.engine.task import Task
from nest_lab.errors import InputError
from nest_lab.studies.spec import MethodName, Run

AEPSYCH_PYTHON = "NEST_LAB_AEPSYCH_PYTHON"


class Learner(Protocol):
    def ask(self) -> dict[str, float]: ...

    def tell(self, stimulus: Mapping[str, float], correct: bool) -> None: ...

    @property
    def model(self) -> Estimate: ...

    @property
    def progress(self) -> Progress: ...


def check_method(method: MethodName, task: Task) -> None:
    """Refuse, before any run starts, a method that is not installed or cannot do this task."""
    if method == "threshold" and task.intensity is None:
        raise InputError("the threshold method needs an intensity, and this observer has none.")
    if method == "questplus":
        if find_spec("questplus") is None:
            raise InputError('QUEST+ is not installed. Run: pip install "questplus>=2023.1"')
        from nest_lab.studies.quest import check_task

        check_task(task)
    if method == "aepsych" and not which(os.environ.get(AEPSYCH_PYTHON, "")):
        raise InputError(
            "AEPsych has a non-commercial licence, so it runs in an environment of its own. "
            f"Install it there, and set {AEPSYCH_PYTHON} to that environment's python."
        )


@contextmanager
def open_learner(method: MethodName, task: Task, run: Run) -> Iterator[Learner]:
    if levels := run.variant.levels:
        space = Space(replace(parameter, levels=levels) for parameter in task.space.parameters)
        task = replace(task, space=space)
    if method == "questplus":
        from nest_lab.studies.quest import Quest

        yield Quest(task)
    elif method == "aepsych":
        from nest_lab.studies.aepsych_client import AEPsych

        with closing(AEPsych(os.environ[AEPSYCH_PYTHON], task, run.seed)) as learner:
            yield learner
    else:
        settings = run.variant.nest
        yield Nest(
            task.space.parameters,
            task.guess_rate,
            task.lapse_rate,
            run.seed,
            task.intensity,
            "threshold" if method == "threshold" else "nest",
            stopping=run.stopping,
            settings=replace(settings, explore_floor=1) if method == "sobol" else settings,
        )
