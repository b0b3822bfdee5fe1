"""How long a group takes to average and report, and how often its intervals hold the truth.

    python benchmarks/analysis.py --method threshold
    python benchmarks/analysis.py --method nest --fits 6 --groups 0

Participants are the config's reference observer, each with a sensitivity of their own. Their
trials are scattered about their thresholds and fitted at once, which is far quicker than running
sessions and gives models of the same size.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nest_lab.analysis.validation import fitted
from nest_lab.config.experiment import Experiment, load_experiment
from nest_lab.engine.ensemble import Ensemble
from nest_lab.engine.model import Model
from nest_lab.simulation.observers import Observer, observer_for
from nest_lab.store.folder import write_imported

BETWEEN_PEOPLE_DB = 3.0
ABOUT_THRESHOLD_DB = 5.0
EXPLORING_SHARE = 0.15
GROUP_SIZES = (3, 10, 30)
CONTEXTS = 64


def with_gain(observer: Observer, gain_db: np.ndarray) -> Observer:
    """The mean of observers who are more sensitive than this one by each of `gain_db`."""
    name = observer.task.axis.name

    def probability(values: object) -> np.ndarray:
        table = pd.DataFrame(values)
        gained = (table.assign(**{name: table[name] * 10 ** (db / 20)}) for db in gain_db)
        return np.asarray(np.mean([observer.probability(each) for each in gained], axis=0))

    return Observer(observer.task, probability)


def participant(experiment: Experiment, observer: Observer, trials: int, seed: int) -> Model:
    rng, axis = np.random.default_rng(seed), experiment.task.axis
    gain_db = rng.normal(0, BETWEEN_PEOPLE_DB, 1)
    table = pd.DataFrame(experiment.space.from_unit(experiment.space.sobol(trials, seed)))
    offset_db = rng.normal(2, ABOUT_THRESHOLD_DB, trials) - gain_db
    near = axis.snap(observer.threshold(table) * 10 ** (offset_db / 20))
    table[axis.name] = np.where(rng.random(trials) < EXPLORING_SHARE, table[axis.name], near)
    correct = rng.random(trials) < with_gain(observer, gain_db).probability(table)
    return fitted(experiment, table, correct, seed)


def time_average(experiment: Experiment, models: list[Model], count: int) -> str:
    """The whole command, in a process of its own."""
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        (root / "config.yaml").write_text(experiment.to_yaml(), encoding="utf-8")
        for i in range(count):
            model = models[i % len(models)]
            stimuli = model.space.from_unit(model.stimuli)
            data = root / "participants"
            write_imported(data, f"P{i}", experiment, stimuli, model.answers, model, i, {})
        command = [sys.executable, "-m", "nest_lab", "average", "config.yaml", "--out", "group"]
        start = time.perf_counter()
        subprocess.run(command, cwd=root, check=True, capture_output=True)
        wall = time.perf_counter() - start
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return f"{used.ru_utime + used.ru_stime:.0f} s of CPU time, {wall:.0f} s by the clock"


def remember_answers(model: Model) -> None:
    """Every group asks its members the same questions."""

    def remembering(method: Callable[..., Any]) -> Callable[..., Any]:
        known: dict[bytes, Any] = {}

        def answer(points: np.ndarray, *criterion: float) -> Any:
            if (key := points.tobytes()) not in known:
                known[key] = method(points, *criterion)
            return known[key]

        return answer

    for name in ("probability", "unit_thresholds", "unit_interval"):
        setattr(model, name, remembering(getattr(model, name)))


def coverage(observer: Observer, models: list[Model], size: int, groups: int) -> str:
    """Over random groups of `size`, at thresholds that lie a factor 1.5 inside the range."""
    axis, context, rng = observer.task.axis, observer.task.context, np.random.default_rng(size)
    population = with_gain(observer, BETWEEN_PEOPLE_DB * ndtri(np.arange(0.5, 20) / 20))
    table = pd.DataFrame(context.from_unit(context.sobol(CONTEXTS)))
    truth = population.threshold(table)
    inside = (truth > 1.5 * axis.low) & (truth < axis.high / 1.5)
    covered, widths = [], []
    for _ in range(groups):
        group = Ensemble({str(i): models[i] for i in rng.permutation(len(models))[:size]})
        found = group.thresholds(table[inside])
        covered.append((found["lower"] <= truth[inside]) & (truth[inside] <= found["upper"]))
        widths.append(10 * np.log10(found["upper"] / found["lower"]))
    return f"covers {np.mean(covered):.0%}, median half-width {np.median(widths):.1f} dB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--config", choices=["csf", "spatiotemporal"], default="csf")
    parser.add_argument("--method", choices=["nest", "threshold"], default="threshold")
    parser.add_argument("--participants", type=int, default=60, help="to time; 0 for no timing")
    parser.add_argument("--fits", type=int, default=60, help="fewer are copied to make the number")
    parser.add_argument("--trials", type=int, default=350)
    parser.add_argument("--groups", type=int, default=200, help="of each size, for the coverage")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()

    shipped = load_experiment(str(files("nest_lab_configs") / f"{options.config}.yaml"))
    experiment = shipped.model_copy(update={"method": options.method})
    observer = observer_for(str(experiment.reference), experiment.task)
    seeds = range(options.first_seed, options.first_seed + options.fits)
    models = [participant(experiment, observer, options.trials, seed) for seed in seeds]
    if options.participants:
        took = time_average(experiment, models, options.participants)
        print(f"Averaging {options.participants} participants, with the report: {took}")
    for model in models:
        remember_answers(model)
    for size in GROUP_SIZES:
        if options.groups and 2 * size <= len(models):
            print(f"Groups of {size}: {coverage(observer, models, size, options.groups)}")


if __name__ == "__main__":
    main()
