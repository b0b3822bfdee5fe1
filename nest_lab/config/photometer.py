"""Tables of photometer readings: a column of grey levels, and one or more of luminances."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise
from math import isnan
from pathlib import Path
from statistics import median

from nest_lab.config.repeats import Reading, average_repeats
from nest_lab.errors import InputError
from nest_lab.files.cells import looks_numeric, name_key
from nest_lab.files.tables import Table, parse_table
from nest_lab.files.text import read_text

Readings = tuple[tuple[float, float], ...]
"""Pairs of a grey level (0 black, 1 white) and its mean luminance in cd/m², by rising level."""

MIN_LEVELS = 5
MAX_LEVELS = 1024

_HEADINGS = ("level", "levels", "grey", "gray", "code", "luminance", "lum", "reading")
_LEVEL = re.compile(r"level|gr[ae]y|code|input|dac|rgb|pixel|drive|intensity")
# The first kind of heading that a table has holds its readings: beside "luminance", a column
# called "repeat" or "reading" only counts them.
_READINGS = (
    re.compile(r"lum|cd/?m|nits?\b|^(l|y|lv)(\d+|\W.*)?$"),
    re.compile(r"reading|measure"),
    re.compile(r"repeat|^(rep|run|trial)(\d+|\W.*)?$"),
)
_NOT_MEASURED = re.compile(
    r"(?<![a-z])((sd|std|stdev|se|sem|err|error|var|variance|min|max|time|date|log|log10|lux|lx)"
    r"(?![a-z])|illum|target|expect|predict|fit|ideal|model|nominal|normali[sz]|relative)"
)
_CD_M2_PER_FOOT_LAMBERT = 3.42626


def read_photometer(path: Path) -> Readings:
    """Read a table. Repeats may be further rows or further columns; they are averaged."""
    table = _with_full_headings(_table(path))
    level_column, reading_columns = _columns(table)
    levels = table.numbers(level_column).tolist()
    by_level: dict[float, list[Reading]] = defaultdict(list)
    for column in reading_columns:
        unit = _CD_M2_PER_FOOT_LAMBERT if re.search(r"\b(fL|ft-?L)\b", column) else 1.0
        values = table.numbers(column, blank=True).tolist()
        for level, value, line in zip(levels, values, table.lines, strict=True):
            if not isnan(value):
                by_level[level].append(Reading(value * unit, line))
    for level, line in zip(levels, table.lines, strict=True):
        if level not in by_level:
            raise InputError(f"{path}, line {line}: has no reading. Add it or remove the row.")
    if not by_level:
        raise InputError(f"{path}: has no readings under its header.")
    black, white = _scale(path, level_column, min(by_level), max(by_level))
    means = average_repeats(path, by_level)
    readings = tuple(((level - black) / (white - black), mean) for level, mean in means.items())
    try:
        check_readings(readings, [f"line {by_level[level][0].line}" for level in means])
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return readings


def check_readings(readings: Readings, places: list[str] | None = None) -> None:
    """Raise ValueError unless a screen could have given these. `places` names each in messages."""
    if not MIN_LEVELS <= len(readings) <= MAX_LEVELS:
        raise ValueError(
            f"has {len(readings)} grey levels. Measure {MIN_LEVELS} to {MAX_LEVELS}; 33 is usual."
        )
    levels, values = zip(*readings, strict=True)
    if (levels[0], levels[-1]) != (0, 1) or any(a >= b for a, b in pairwise(levels)):
        raise ValueError("the levels must rise from 0 (black) to 1 (white).")
    if values[-1] <= max(2 * values[0], 0):
        raise ValueError(
            f"white reads {values[-1]:g} cd/m² and black {values[0]:g}. "
            "Check the order of the readings, and that the photometer faced the patch."
        )
    places = places or [f"level {level:.4g}" for level in levels]
    floor = 0.01 * median(values)
    for i, value in enumerate(values):
        # A photometer's noise can take a true black just under zero.
        if not -floor <= value <= 1e6:
            raise ValueError(f"{places[i]} reads {value:g} cd/m², which cannot be. Measure again.")
        if i and value < 0.85 * values[i - 1] - floor:
            raise ValueError(
                f"the luminance falls from {values[i - 1]:g} ({places[i - 1]}) to {value:g} cd/m² "
                f"({places[i]}). Correct the typing slip, or turn off the screen's dimming."
            )


def _table(path: Path) -> Table:
    """Bare numbers, as NumPy and MATLAB save them, are a level and its readings on each row."""
    text = read_text(path)
    first = next((line for line in text.split("\n") if line.strip()[:1] not in ("", "#")), "")
    delimiter = next((mark for mark in "\t;," if mark in first), " ")
    cells = [cell for cell in map(str.strip, first.split(delimiter)) if cell]
    if len(cells) < 2 or not all(map(looks_numeric, cells)):
        return parse_table(text, path, _HEADINGS)
    header = delimiter.join(["level", *(f"reading_{n}" for n in range(1, len(cells)))])
    table = parse_table(f"{header}\n{re.sub(r'(?m)^#.*', '', text)}", path, _HEADINGS)
    return replace(table, lines=tuple(line - 1 for line in table.lines))


def _with_full_headings(table: Table) -> Table:
    """A row of units joins the headings, and repeats that share a heading get their places."""
    headings = table.columns
    if table.rows and not any(map(looks_numeric, table.rows[0])):
        units = zip(headings, table.rows[0], strict=True)
        headings = tuple(f"{name} ({unit})" if name and unit else name for name, unit in units)
        table = replace(table, rows=table.rows[1:], lines=table.lines[1:])
    counts = Counter(headings)
    distinct = (
        f"{name} (column {place})" if name and counts[name] > 1 else name
        for place, name in enumerate(headings, 1)
    )
    return replace(table, columns=tuple(distinct))


def _columns(table: Table) -> tuple[str, list[str]]:
    headings = [c for c in table.columns if c]
    if len(headings) > 3 and {"x", "y"} <= set(headings):  # chromaticity, as colorimeters give it
        headings = [c for c in headings if c not in ("x", "y")]
    # A level may well be "normalised" or a "target"; a reading may not.
    measured = [c for c in headings if not _NOT_MEASURED.search(c.lower())]
    kinds = [[c for c in measured if kind.search(name_key(c))] for kind in _READINGS]
    readings = next(filter(None, kinds), [])
    others = [c for c in headings if not any(c in kind for kind in kinds)]
    levels = [c for c in others if _LEVEL.search(name_key(c))]
    levels = levels or [c for c in others if c in measured]
    if len(levels) == 1 and not readings and len(rest := set(measured) - set(levels)) == 1:
        readings = list(rest)
    if len(levels) != 1 or not readings:
        raise InputError(
            f"{table.path}: cannot tell the grey levels from the readings among the columns "
            f'{", ".join(table.columns[:10])}. Name one "level", and the readings "luminance" '
            '(or "luminance_1", "luminance_2" and so on).'
        )
    return levels[0], readings


def _scale(path: Path, heading: str, low: float, high: float) -> tuple[float, float]:
    """The levels of black and of white, both of which must have been measured."""
    scales = [(0, 1), (0, 255), (0, 1023), (0, 4095), (0, 65535), (-1, 1)]
    if re.search(r"%|percent|pct", name_key(heading)):
        scales = [(0, 100)]
    if (low, high) not in scales:
        raise InputError(
            f'{path}, column "{heading}": the levels run from {low:g} to {high:g}. Measure from '
            "black to white: 0 to 1, 0 to 255, 0 to 1023, or 0 to 100 with % in the heading."
        )
    return low, high
