"""The one reader for tables of trials, points and photometer readings."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from nest_lab.errors import InputError, suggest
from nest_lab.files.cells import (
    decimal_marks,
    looks_numeric,
    name_key,
    parse_answer,
    parse_number,
    safe_cell,
)
from nest_lab.files.text import read_text

__all__ = ["Table", "parse_table", "read_table", "safe_cell"]

MAX_ROWS = 500_000
MAX_COLUMNS = 10_000
_SAMPLE_ROWS = 100

T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """Trimmed cells under a header. `lines` has each row's line number in the file."""

    path: Path
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    delimiter: str

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> str | None:
        """The heading that matches the first of `names` to be there, whatever its case."""
        for name in names:
            found = self._headings.get(name_key(name), [])
            if found.count(name) == 1:
                return name
            if len(found) > 1:
                raise InputError(f'{self.path}: has {len(found)} columns named "{name}". Keep one.')
            if found:
                return found[0]
        return None

    def text(self, name: str) -> list[str]:
        """A column as it was typed."""
        heading = self.find(name)
        if heading is None:
            raise InputError(
                f'{self.path}: has no column "{name}". Its columns are: '
                f"{', '.join(self.columns[:20])}.{suggest(name, self.columns)}"
            )
        index = self.columns.index(heading)
        return [row[index] for row in self.rows]

    def numbers(self, name: str, blank: bool = False) -> np.ndarray:
        """A column of finite numbers. With `blank`, an empty cell is NaN and no error."""
        values = self._parsed(name, lambda cell: parse_number(cell, self._marks), blank)
        return np.array([np.nan if value is None else value for value in values], dtype=float)

    def answers(self, name: str) -> np.ndarray:
        """A column of right (True) and wrong (False) answers."""
        return np.array(self._parsed(name, parse_answer, blank=False), dtype=bool)

    def _parsed(self, name: str, parse: Callable[[str], T], blank: bool) -> list[T | None]:
        values: list[T | None] = []
        for line, cell in zip(self.lines, self.text(name), strict=True):
            try:
                if not cell and not blank:
                    raise ValueError("is empty. Fill it in or remove the row")
                values.append(parse(cell) if cell else None)
            except ValueError as error:
                what = f'"{cell[:40]}"' if cell else "the cell"
                raise InputError(
                    f'{self.path}, line {line}, column "{name}": {what} {error}.'
                ) from None
        return values

    @cached_property
    def _headings(self) -> dict[str, list[str]]:
        headings: dict[str, list[str]] = {}
        for column in self.columns:
            headings.setdefault(name_key(column), []).append(column)
        return headings

    @cached_property
    def _marks(self) -> set[str]:
        """What the cells show; failing that, semicolons go with decimal commas."""
        shown = decimal_marks(chain.from_iterable(self.rows))
        return shown or ({".", ","} if self.delimiter == ";" else {"."})


class _Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


def read_table(path: Path, expect: Sequence[str] = ()) -> Table:
    """Read a delimited file. `expect` names headings that help to find the header under a title."""
    return parse_table(read_text(path), path, expect)


def parse_table(text: str, path: Path, expect: Sequence[str] = ()) -> Table:
    """Parse the text of the file at `path`."""
    if text.count("\n") > MAX_ROWS + _SAMPLE_ROWS:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows. Split it.")
    if not text.strip():
        raise InputError(f"{path}: is empty. It needs a header row and rows of values.")
    delimiter, header = _layout(text, path, {name_key(name) for name in expect})
    width = len(header.cells)
    if width > MAX_COLUMNS:
        raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS:,} columns.")
    body = [row for row in _rows(text, delimiter, path) if row.line > header.line]
    for row in body:
        if len(row.cells) > width:
            hint = " Decimal commas need semicolons between cells." if delimiter == "," else ""
            raise InputError(
                f"{path}, line {row.line}: has {len(row.cells)} cells, "
                f"but the header on line {header.line} has {width}.{hint}"
            )
    return Table(
        Path(path),
        tuple(header.cells),
        tuple((*row.cells, *[""] * (width - len(row.cells))) for row in body),
        tuple(row.line for row in body),
        delimiter,
    )


def _rows(text: str, delimiter: str, path: Path) -> Iterator[_Row]:
    """The rows that hold something, but for comments and Excel's `sep=` line."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not re.match(r"#\s|sep=.?$", cells[0]):
                if any("\n" in cell for cell in raw) and _unclosed(text, line, reader.line_num):
                    raise csv.Error("a quotation mark is never closed")
                yield _Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Check the quotation marks.") from None


def _unclosed(text: str, first: int, last: int) -> bool:
    """An open quotation swallows every later row into one cell, which must not pass unseen."""
    if last < text.count("\n"):
        return False
    return "".join(text.split("\n")[first - 1 :]).count('"') % 2 == 1


def _layout(text: str, path: Path, expected: set[str]) -> tuple[str, _Row]:
    """The delimiter and the header row. Earlier delimiters win ties: commas occur in numbers."""
    best: tuple[tuple[int, bool], str, _Row] | None = None
    for delimiter in "\t;,| ":
        try:
            sample = list(islice(_rows(text, delimiter, path), _SAMPLE_ROWS))
        except InputError:
            continue
        header = _header(sample, expected)
        if header is None:
            continue
        under = [row.cells for row in sample if row.line > header.line]
        if delimiter == " " and not (under and all(map(looks_numeric, under[0]))):
            continue
        splits = len(header.cells) > 1 and (not under or any(len(cells) > 1 for cells in under))
        score = (_matches(header, expected), splits)
        if best is None or score > best[0]:
            best = (score, delimiter, header)
    if best is None:
        list(
            _rows(text, ",", path)
        )  # a stray quotation mark is the likelier cause, if there is one
        raise InputError(f"{path}: has no header row. Name each column above its values.")
    return best[1], best[2]


def _matches(row: _Row, expected: set[str]) -> int:
    return len(expected.intersection(map(name_key, row.cells))) if expected else 0


def _header(sample: list[_Row], expected: set[str]) -> _Row | None:
    """The row that names the most expected columns, or else the row of words above the data."""
    if not sample:
        return None
    width = Counter(len(row.cells) for row in reversed(sample)).most_common(1)[0][0]
    named = max(sample, key=lambda row: (_matches(row, expected), len(row.cells) >= width))
    if _matches(named, expected):
        return named
    header = None
    for row in sample:
        if not any(re.search(r"[^\W\d_eE]", cell) for cell in row.cells):
            break
        if len(row.cells) >= width:
            if header and any(map(looks_numeric, row.cells)):
                break
            if not header or sum(map(bool, row.cells)) > sum(map(bool, header.cells)) or width == 1:
                header = row
    return header
