"""Trials collected elsewhere, read into an experiment's parameters."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from nest_lab.analysis.points import is_outside, outside_error
from nest_lab.config.schema import matching
from nest_lab.engine.space import Parameter, Space
from nest_lab.errors import InputError, suggest
from nest_lab.files.tables import Table, read_table

MAX_TRIALS = 50_000

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrialTable:
    """The trials to learn from, which column each thing came from, and the rows left out."""

    stimuli: pd.DataFrame
    correct: np.ndarray
    columns: dict[str, str]
    log10: tuple[str, ...]
    unused: int
    outside: int


def read_trials(
    path: Path,
    space: Space,
    columns: Mapping[str, str],
    log10: Collection[str],
    drop_outside: bool,
) -> TrialTable:
    """`columns` maps a parameter, or "correct", to its heading; `log10` names parameters."""
    renamed = {
        _known(name, [*space.names, "correct"], "--column"): columns[name] for name in columns
    }
    logged = tuple(_known(name, list(space.names), "--log10") for name in log10)
    whole = read_table(path, [renamed.get(name, name) for name in (*space.names, "correct")])
    headings = _headings(whole, space, renamed)
    table = _used_rows(whole, headings.values())
    if len(table) > MAX_TRIALS:
        raise InputError(
            f"{path}: has {len(table):,} trials, past the limit of {MAX_TRIALS:,} for a "
            "participant. Fit each person's rows apart, and then average."
        )
    stimuli = pd.DataFrame({name: table.numbers(headings[name]) for name in space.names})
    with np.errstate(over="ignore"):
        stimuli = stimuli.assign(**{name: 10 ** stimuli[name].to_numpy() for name in logged})
    correct = _answers(table, headings["correct"], "correct" in renamed)
    keep = np.ones(len(table), dtype=bool)
    for parameter in space.parameters:
        values = stimuli[parameter.name].to_numpy()
        outside = is_outside(parameter, values)
        if outside.any() and (not drop_outside or outside.all()):
            remedy = _remedy(parameter, values, parameter.name in logged)
            raise outside_error(table, parameter, values, outside, remedy)
        keep &= ~outside
    _warn_of_several_people(table)
    return TrialTable(
        stimuli[keep].reset_index(drop=True),
        correct[keep],
        headings,
        logged,
        unused=len(whole) - len(table),
        outside=int((~keep).sum()),
    )


def _known(name: str, options: list[str], option: str) -> str:
    found = matching(name, options)
    if found is None:
        hint = suggest(name, options) or f" Choose from: {', '.join(options)}."
        raise InputError(f'{option}: "{name}" is not a name in this experiment.{hint}')
    return found


def _headings(table: Table, space: Space, renamed: Mapping[str, str]) -> dict[str, str]:
    headings: dict[str, str] = {}
    for name in (*space.names, "correct"):
        usual = ("correct", "response") if name == "correct" else (name,)
        wanted = (renamed[name],) if name in renamed else usual
        heading = table.find(*wanted)
        if heading is None:
            quoted = " or ".join(f'"{word}"' for word in wanted)
            raise InputError(
                f"{table.path}: has no column {quoted}. Its columns are: "
                f"{', '.join(table.columns[:20])}.{suggest(wanted[0], table.columns)} "
                f"Name the right one with --column {name}=HEADING."
            )
        if other := next((key for key in headings if headings[key] == heading), None):
            raise InputError(
                f'{table.path}: the column "{heading}" would stand for both {other} and {name}. '
                "Give each its own with --column NAME=HEADING."
            )
        headings[name] = heading
    return headings


def _used_rows(table: Table, taken: Collection[str]) -> Table:
    """Our own logs mark the practice, catch and spoiled trials as not used."""
    if table.find("used") in (None, *taken):
        return table
    used = table.answers("used")
    rows, lines = tuple(compress(table.rows, used)), tuple(compress(table.lines, used))
    return replace(table, rows=rows, lines=lines)


def _answers(table: Table, heading: str, chosen: bool) -> np.ndarray:
    try:
        return table.answers(heading)
    except InputError as error:
        if chosen or table.find("correct"):
            raise
        raise InputError(
            f"{error} If another column says whether the answer was right, "
            "name it with --column correct=HEADING."
        ) from None


def _remedy(parameter: Parameter, values: np.ndarray, logged: bool) -> str:
    if logged:
        return "That is after --log10. Omit it, widen the config's range, or pass --drop-outside."
    with np.errstate(over="ignore"):
        if not is_outside(parameter, 10**values).any():
            return f"If the column holds log10 values, pass --log10 {parameter.name}."
    return (
        f"The column runs from {values.min():.10g} to {values.max():.10g}: check its unit, "
        "widen the range in the config, or pass --drop-outside."
    )


def _warn_of_several_people(table: Table) -> None:
    heading = table.find("participant", "participant_id", "subject", "subject_id", "observer")
    if heading and (count := len(set(table.text(heading)) - {""})) > 1:
        _log.warning(
            '%s: the column "%s" has %d different values, but all rows are fitted as one '
            "participant. For a group, fit each person's rows and then average.",
            table.path,
            heading,
            count,
        )
