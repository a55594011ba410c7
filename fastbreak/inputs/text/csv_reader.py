"""The one reader of CSV, as spreadsheets really save it.

It finds the encoding, the delimiter, the header and the decimal mark. What it cannot tell for sure,
it refuses with the row and the column. Rows are numbered as the lines of the file.
"""

import math
import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.decoding import legacy_texts, read_bytes, unicode_text
from fastbreak.inputs.text.layout import (
    HeaderTest,
    Naming,
    Row,
    find_layout,
    plain_name,
    rows_of,
    without_tail,
)
from fastbreak.inputs.text.numerals import proven_mark, readings

__all__ = ["Table", "is_title", "parse_table", "plain_name", "read_table"]

MAX_BYTES = 200_000_000
_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"}
_PLAIN = re.compile(r"[0-9.eE+\n-]*")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, eq=False)
class Table:
    """The cells under a header, without empty rows and columns.

    Attributes:
        source: the file, for messages.
        headings: each column's heading as written, by its `plain_name`, from left to right.
        cells: each column's trimmed cells, by the same names.
        rows: the line of the file that each row starts on.
        guessed_encoding: the code page, if the file was not in Unicode.
        preamble: the rows above the header.
    """

    source: str
    headings: dict[str, str]
    cells: dict[str, Sequence[str]]
    rows: Sequence[int]
    delimiter: str
    guessed_encoding: str | None
    preamble: Sequence[Sequence[str]] = ()

    @property
    def names(self) -> list[str]:
        return list(self.headings)

    def where(self, name: str, index: int) -> str:
        """The place of a column's cell, to start a message with."""
        return f"{self.source}, row {self.rows[index]}, column {self.headings[name]!r}"

    def without(self, indices: Sequence[int]) -> "Table":
        """Return the table without the rows at these indices."""
        kept = sorted(set(range(len(self.rows))).difference(indices))
        if not kept:
            raise InputError(f"{self.source} has no rows of values below its header")
        cells: dict[str, Sequence[str]] = {
            name: [column[index] for index in kept] for name, column in self.cells.items()
        }
        return replace(self, cells=cells, rows=[self.rows[index] for index in kept])

    def with_cells(self, name: str, cells: Sequence[str]) -> "Table":
        """Return the table with other cells in one column."""
        return replace(self, cells={**self.cells, name: cells})

    def text(self, name: str) -> list[str]:
        """A column as text. It warns if a guess at the code page decided any of it."""
        cells = list(self.cells[name])
        unsure = next((index for index, cell in enumerate(cells) if not cell.isascii()), None)
        if self.guessed_encoding and unsure is not None:
            warnings.warn(
                f"{self.where(name, unsure)}: read as {cells[unsure]!r}, taking the file to be in "
                f"{self.guessed_encoding}. If that is wrong, save it as CSV UTF-8",
                stacklevel=2,
            )
        return cells

    def numbers(self, name: str, *, allow_missing: bool = False) -> np.ndarray:
        """A column as finite numbers. With `allow_missing`, an empty cell or one such as `N/A` is NaN."""
        cells = self.cells[name]
        if self.delimiter == "," and (plain := _plain_numbers(cells)) is not None:
            return plain
        mark = self._decimal_mark(name)
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if not (allow_missing and cell.casefold() in _MISSING):
                values[index] = self._number(name, index, mark)
        return values

    def _number(self, name: str, index: int, mark: str | None) -> float:
        cell = self.cells[name][index]
        values = readings(cell)
        if not values or not all(map(math.isfinite, values.values())):
            found = f"{_shown(cell)} is not a number" if cell else "the cell is empty, but needs a number"
            raise InputError(f"{self.where(name, index)}: {found}")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        mark = mark or self._shared_mark or self._customary_mark(cell)
        if mark is None:
            small, large = sorted(values.values(), key=abs)
            raise InputError(
                f"{self.where(name, index)}: {cell!r} may be {small:g} or {large:g}. "
                f"Write {large:g} with no separator, or give it a fourth decimal"
            )
        return values[mark]

    def _decimal_mark(self, name: str) -> str | None:
        """The mark that the column's own cells prove."""
        first: dict[str, int] = {}
        for index, cell in enumerate(self.cells[name]):
            if mark := proven_mark(cell):
                first.setdefault(mark, index)
        if len(first) > 1:
            one, other = first.values()
            raise InputError(
                f"{self.where(name, other)}: {self.cells[name][other]!r} has another decimal mark than "
                f"{self.cells[name][one]!r} in row {self.rows[one]}. Use the same one throughout"
            )
        return next(iter(first), None)

    @cached_property
    def _shared_mark(self) -> str | None:
        """The mark that all the other columns agree on."""
        marks = {proven_mark(cell) for cells in self.cells.values() for cell in cells} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _customary_mark(self, cell: str) -> str | None:
        """Commas and spaces go with decimal points, and semicolons with decimal commas."""
        mark = {",": ".", " ": ".", ";": ","}.get(self.delimiter)
        return mark if mark and mark in cell else None


def read_table(path: str | os.PathLike[str], *, is_header: HeaderTest, expected: str) -> Table:
    """Read a CSV file.

    Args:
        is_header: whether a row is the header, given the `plain_name` of each cell that has one.
        expected: what the header must hold, to end the sentence "no row names ...".
    """
    return parse_table(read_bytes(path, MAX_BYTES), str(path), is_header=is_header, expected=expected)


def parse_table(
    data: bytes,
    source: str,
    *,
    is_header: HeaderTest,
    expected: str,
    missing: Callable[[Sequence[str]], str] | None = None,
    name_of: Naming = plain_name,
    loose: bool = False,
) -> Table:
    """Do as `read_table` does, for bytes that are already read.

    Args:
        missing: says what a header with these names lacks, to end the sentence "it has ..., but ...".
        name_of: makes a column's name from its heading.
        loose: allow what devices write: a repeated heading, which then ends with its column's number, and
            a wider table below a title at the foot, which the caller must leave out.
    """
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{source} is a workbook or an archive, not text: save the sheet as CSV")
    unicode = unicode_text(data)
    texts = []
    for encoding, raw in legacy_texts(data) if unicode is None else [(None, unicode)]:
        texts.append(raw.rstrip("\x1a\x00"))
        if found := find_layout(texts[-1], source, is_header, name_of):
            text, delimiter, header = found
            rows = list(rows_of(text, delimiter, source))
            delimiter = delimiter if text is texts[-1] else " "
            return _table(source, header, rows, delimiter, encoding, name_of, loose)
    if not (texts and (found := find_layout(texts[0][:100_000], source, None, name_of))):
        raise InputError(f"{source} has no header: no row names {expected}")
    line, headings = found[2][0], [cell for cell in found[2][1] if cell]
    lack = missing([name_of(cell) for cell in headings]) if missing else f"no row names {expected}"
    shown = ", ".join(map(_shown, headings[:20])) + ", …" * (len(headings) > 20)
    raise InputError(f"{source} has the headings {shown} in row {line}, but {lack}")


def _table(
    source: str, header: Row, rows: list[Row], delimiter: str, page: str | None, name_of: Naming, loose: bool
) -> Table:
    line, titles = header[0], without_tail(header[1])
    preamble = [cells for row, cells in rows if row < line]
    body = [row for row in rows if row[0] > line and row[1] != header[1]]  # joined files repeat their header
    if not body:
        raise InputError(f"{source} has no rows below its header, in row {line}")
    for place, (row, cells) in enumerate(body):
        if loose and place >= 100 and all(map(is_title, cells[: len(titles)])):
            break
        if any(cells[len(titles) :]):
            column = len(without_tail(cells))
            raise InputError(
                f"{source}, row {row}, column {column}: {_shown(cells[column - 1])} lies beyond the "
                f"header, which ends at column {len(titles)}. Name the column, or put quotation marks "
                f"around cells that hold {delimiter!r}"
            )
    headings: dict[str, str] = {}
    columns: dict[str, Sequence[str]] = {}
    for place, title in enumerate(titles):
        cells = [row[place] if place < len(row) else "" for _, row in body]
        if loose and (name_of(title) or title) in headings:
            title += f" (column {place + 1})"
        name = name_of(title) or title
        if name in headings:
            raise InputError(
                f"{source}, row {line}, column {place + 1}: {title!r} repeats the heading {headings[name]!r}"
            )
        if name:
            headings[name], columns[name] = title, cells
        elif any(cells) and not _counts_rows(cells):
            raise InputError(
                f"{source}, row {line}, column {place + 1}: the column has values but no heading"
            )
    return Table(source, headings, columns, [row for row, _ in body], delimiter, page, preamble)


def is_title(cell: str) -> bool:
    """Whether a cell holds words, and neither a value nor the mark of a missing one."""
    return cell.casefold() not in _MISSING and bool(re.fullmatch(r"\D{2,}", cell))


def _plain_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """The quick way through a column that needs no thought."""
    if not _PLAIN.fullmatch("\n".join(cells)):
        return None
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column is the unnamed index that pandas and R write."""
    return any(all(cell == str(count) for count, cell in enumerate(cells, first)) for first in (0, 1))


def _shown(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")
