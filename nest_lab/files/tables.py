"""The one reader for tables of trials, points and photometer readings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np

from nest_lab.errors import InputError, suggest
from nest_lab.files.cells import (
    decimal_marks,
    name_key,
    parse_answer,
    parse_number,
    safe_cell,
)
from nest_lab.files.layout import find_layout, rows, uncommented
from nest_lab.files.text import read_text

__all__ = ["Table", "parse_table", "read_table", "safe_cell"]

MAX_ROWS = 500_000
MAX_COLUMNS = 10_000
MAX_CELLS = 20_000_000
MAX_LINE = 500_000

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
        marks = decimal_marks(self.text(name)) or self._marks
        sure = marks if len(marks) == 1 else set()
        values = self._parsed(name, lambda cell: parse_number(cell, sure), blank)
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
        """For a column that does not show its own. Semicolons go with decimal commas."""
        shown = decimal_marks(chain.from_iterable(self.rows))
        return shown or {"," if self.delimiter == ";" else "."}


def read_table(path: Path, expect: Sequence[str] = ()) -> Table:
    """Read a delimited file. `expect` names headings that help to find the header under a title."""
    return parse_table(read_text(path), path, expect)


def parse_table(text: str, path: Path, expect: Sequence[str] = ()) -> Table:
    """Parse the text of the file at `path`."""
    # A spreadsheet can save a million empty rows under the last real one.
    text = text.rstrip(",;\t\n ")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows. Split it.")
    if not text:
        raise InputError(f"{path}: is empty. It needs a header row and rows of values.")
    if max(map(len, text.split("\n"))) > MAX_LINE:
        raise InputError(f"{path}: has a line past the limit of {MAX_LINE:,} characters.")
    text = uncommented(text)
    delimiter, header = find_layout(text, path, {name_key(name) for name in expect})
    width = len(header.cells)
    if width > MAX_COLUMNS or width * text.count("\n") > MAX_CELLS:
        raise InputError(
            f"{path}: has more than the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
            "Remove the columns that are not needed."
        )
    body = [row for row in rows(text, delimiter, path) if row.line > header.line]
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
