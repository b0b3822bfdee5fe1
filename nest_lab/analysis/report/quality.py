"""Figures that say whether the estimate has settled and the answers can be trusted."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from nest_lab.analysis.report import style
from nest_lab.analysis.report.facts import Behaviour, answered, stopping_target
from nest_lab.analysis.report.statistics import binned_accuracy, wilson
from nest_lab.engine.model import Model
from nest_lab.engine.space import Parameter
from nest_lab.store.folder import Record

_WINDOW = 40
_MEASURES = {
    "nest": ("snr", "Fisher-energy SNR"),
    "threshold": ("precision_db", "Precision of the thresholds (dB)"),
}


def convergence_plot(records: Sequence[Record]) -> style.Plot:
    """The measure that each method stops by, where the log has it, and the recent accuracy."""
    logged = {
        method: [r for r in records if r.experiment.method == method and (r.trials[name] > 0).any()]
        for method, (name, _) in _MEASURES.items()
    }
    logged = {method: found for method, found in logged.items() if found}
    figure, grid = style.panels(1, len(logged) + 1, 2.9, style.WIDTH_IN if logged else 7.2)
    look = {"lw": 1.4} if len(records) == 1 else {"lw": 0.8, "alpha": len(records) ** -0.35}
    for axes, (method, found) in zip(grid[0], logged.items(), strict=False):
        _draw_measure(axes, found, *_MEASURES[method], look)
    last = grid[0, -1]
    window = max(1, min(_WINDOW, *(len(record.log.used) // 2 for record in records)))
    for record in records:
        recent = _used(record)["correct"].rolling(window).mean()
        last.plot(recent.index, recent, color=style.BLUE, **look)
    guess = records[0].experiment.guess_rate
    _level(last, guess, "guess rate")
    last.set(ylabel=f"Correct in the last {window} trials", ylim=(max(guess - 0.3, 0) - 0.02, 1.02))
    last.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in grid[0]:
        axes.set(xlabel="Trials learned from", xlim=(0, None))
    caption = "A session ends when its stopping measure falls to the target. " * bool(logged)
    caption += "Accuracy that stays at the guess rate means that the answers carry no information."
    caption += " The log holds no stopping measure." * (not logged)
    caption += " Each line is a participant." * (len(records) > 1)
    return style.Plot("convergence", "Convergence", caption, figure)


def calibration_plot(models: Sequence[Model]) -> style.Plot:
    """Each model on its own trials: a group's mean would not suit trials fitted to one person."""
    predicted = np.concatenate([model.probability(model.stimuli) for model in models])
    centre, rate, low, high = binned_accuracy(
        predicted, np.concatenate([m.answers for m in models])
    )
    figure, grid = style.panels(1, 2, 3.3)
    axes, counts = grid[0]
    start = max(0, min(models[0].task.guess_rate, *low) - 0.03)
    axes.plot([start, 1], [start, 1], color=style.GREY, lw=0.8, ls=":")
    axes.vlines(centre, low, high, color=style.BLUE, lw=1)
    axes.plot(centre, rate, "o", color=style.BLUE, ms=5)
    axes.set(xlabel="Predicted P(correct)", ylabel="Observed share correct")
    edges = np.linspace(models[0].task.guess_rate, 1, 26)
    counts.stairs(np.histogram(predicted, edges)[0], edges, fill=True, color=style.SKY)
    counts.set(xlabel="Predicted P(correct)", ylabel="Trials")
    whose = "the model" if len(models) == 1 else "their participant's own model"
    caption = (
        f"Trials binned by the prediction of {whose}, with 95% Wilson intervals. These are the "
        "trials that it learned from, and each has drawn the prediction towards its own answer, so "
        "even a sound model rises more steeply than the diagonal. A flatter rise means a poor fit. "
        "Right: how the trials spread over the predictions."
    )
    return style.Plot("calibration", "Predicted against observed accuracy", caption, figure)


def behaviour_plot(records: Sequence[Record]) -> style.Plot | None:
    """None where the trials record nothing but stimuli and outcomes."""
    trials = pd.concat([answered(record) for record in records], ignore_index=True)
    people = [Behaviour.of(record) for record in records]
    if not any(person.sided for person in people):
        return None
    figure, grid = style.panels(1, 4, 2.9, width_ratios=[1.7, 1, 1, 1.2])
    times, sides, catches, drops = grid[0]
    _draw_times(times, trials)
    _draw_shares(sides, people, lambda b: (b.answered_left, b.sided), "Answers to the left")
    shown_left = sum(b.shown_left for b in people) / sum(b.sided for b in people)
    _level(sides, shown_left, "shown")
    _draw_shares(catches, people, lambda b: (b.catches_right, b.catches), "Catch trials correct")
    _level(catches, records[0].experiment.guess_rate, "guess")
    _draw_drops(drops, trials["dropped_frames"].dropna().to_numpy())
    caption = (
        "Response times; side bias, against the share of stimuli shown on the left; the easy catch "
        "trials; and dropped frames. Bars are 95% Wilson intervals. Practice trials are left out."
    )
    return style.Plot("behaviour", "Answers and timing", caption, figure)


def _used(record: Record) -> pd.DataFrame:
    used = record.trials[record.trials["used"] == 1]
    return used.set_axis(np.arange(1, len(used) + 1))


def _level(axes: Axes, value: float, label: str) -> None:
    axes.axhline(value, color=style.GREY, lw=0.9, ls=(0, (4, 2.5)), zorder=1)
    where = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
    axes.annotate(label, (0, value), (3, 3), color="#555555", size=8, **where)  # type: ignore[arg-type]


def _draw_measure(
    axes: Axes, records: Sequence[Record], column: str, label: str, look: dict[str, float]
) -> None:
    targets = {stopping_target(record.experiment) for record in records}
    values = [series[series > 0] for series in (_used(record)[column] for record in records)]
    every = np.concatenate([list(targets), *values])
    scale = Parameter(column, every.min() / 1.25, every.max() * 1.25, "log")
    for series in values:
        # A row's measure is that of the model before its answer.
        axes.plot(series.index - 1, scale.to_unit(series), color=style.BLUE, **look)  # type: ignore[arg-type]
    for target in targets:
        _level(axes, float(scale.to_unit(target)), f"target {target:g}")
    style.scale(axes.yaxis, scale, 7)
    axes.set(ylabel=label, ylim=(0, 1))


def _absent(axes: Axes, words: str) -> None:
    axes.text(0.5, 0.7, words, ha="center", color="#555555", transform=axes.transAxes)


def _draw_times(axes: Axes, trials: pd.DataFrame) -> None:
    timed = trials[trials["rt_s"] > 0]
    axes.set(xlabel="Response time (s)", ylabel="Trials")
    if timed.empty:
        _absent(axes, "not recorded")
        axes.set(xticks=[], yticks=[])
        return
    scale = Parameter("rt_s", timed["rt_s"].min() / 1.5, timed["rt_s"].max() * 1.5, "log")
    edges = np.linspace(0, 1, 29)
    right, wrong = (
        np.histogram(scale.to_unit(timed["rt_s"][timed["correct"] == outcome]), edges)[0]
        for outcome in (1, 0)
    )
    axes.stairs(right, edges, fill=True, color=style.SKY, label="right")
    axes.stairs(wrong, edges, color=style.VERMILION, lw=1.4, label="wrong")
    axes.legend(loc="upper right", handlelength=1)
    style.scale(axes.xaxis, scale)


def _draw_shares(
    axes: Axes,
    people: Sequence[Behaviour],
    count: Callable[[Behaviour], tuple[int, int]],
    label: str,
) -> None:
    hits, totals = np.array([count(person) for person in people]).T
    places = np.flatnonzero(totals)
    hits, totals = hits[places], totals[places]
    axes.vlines(
        places, *wilson(hits, totals), color=style.BLUE, lw=1.2 if len(people) < 12 else 0.4
    )
    axes.plot(places, hits / totals, "o", color=style.BLUE, ms=5 if len(people) < 12 else 2)
    if not len(places):
        _absent(axes, "none")
    one = f"{hits.sum()} of {totals.sum()} trials"
    axes.set(xlabel=one if len(people) == 1 else "Participants", ylabel=label, xticks=[])
    axes.set(xlim=(-1, len(people)), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_drops(axes: Axes, dropped: np.ndarray) -> None:
    axes.set(xlabel="Dropped frames", ylabel="Trials")
    if not len(dropped):
        _absent(axes, "not recorded")
        axes.set(xticks=[], yticks=[])
        return
    counts = np.bincount(np.minimum(dropped, 3).astype(int), minlength=4)
    bars = axes.bar(["0", "1", "2", "3+"], counts, color=[style.SKY, *[style.VERMILION] * 3])
    axes.bar_label(bars, size=8)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
