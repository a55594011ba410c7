"""Finds how a table is laid out in its text: the delimiter, the header and the rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.numerals import readings

_HEADER_WITHIN = 100  # rows that are not empty
_DELIMITERS = ",;\t|"
# Spaces separate columns unless a unit follows in brackets, or only in runs, or unless a bare unit follows.
_SPACES = (r"[ \t]++(?![(\[])", r"[ \t]{2,}|\t", r"[ \t]++(?![(\[]|(?i:km|mi?|ft|s|w)\b)")
_BLANKS = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff"

HeaderTest = Callable[[Sequence[str]], int]  # 0 for no header, and more for a likelier one
Naming = Callable[[str], str]
Row = tuple[int, list[str]]


def plain_name(heading: str) -> str:
    """A heading in lower case, without accents, its words joined by `_`: `Höhe (m)` is `hohe_m`."""
    letters = unicodedata.normalize("NFKD", heading).casefold()
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


def find_layout(
    text: str, source: str, is_header: HeaderTest | None, name_of: Naming
) -> tuple[str, str, Row] | None:
    """Find the delimiter and the header. Columns that spaces separate come back with tabs in the text.

    With no `is_header`, a header is any row of words that has numbers below it.
    """
    found = _find_header(text, source, is_header, name_of)
    if found and (is_header or len(found[1][1]) > 1):
        return text, *found
    for gap in _SPACES:
        sample = _tabbed(text[:100_000], gap)
        if spaced := _find_header(sample, source, is_header, name_of):
            line, headings = spaced[1]
            below = islice((row for at, row in rows_of(sample, "\t", source, strict=False) if at > line), 3)
            if spaced[0] == "\t" and {len(row) for row in below} == {len(headings)} and len(headings) > 1:
                return _tabbed(text, gap), *spaced
    return (text, *found) if found else None


def _tabbed(text: str, gap: str) -> str:
    lines = (line.strip().removeprefix("#").strip() for line in re.split(r"\r\n?|\n", text))
    return "\n".join(re.sub(gap if re.search(gap, line) else " ", "\t", line) for line in lines)


def rows_of(text: str, delimiter: str, source: str, *, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip(_BLANKS) for cell in row]
            if strict and reader.line_num > line and _runs_to_the_end(text, row[-1]):
                raise InputError(f"{source}, row {line}: a quotation mark is opened and never closed")
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}, row {line} is not valid CSV: {error}") from None


def _runs_to_the_end(text: str, cell: str) -> bool:
    """Whether a cell has swallowed the rest of the file, as it does after an unpaired quotation mark."""
    tail = re.sub(r"\r\n?", "\n", text[-2 * len(cell) :])
    return "\n" in cell and tail.endswith(cell)


def _find_header(
    text: str, source: str, is_header: HeaderTest | None, name_of: Naming
) -> tuple[str, Row] | None:
    """The delimiter and the header. A title can pass for a header, so the candidates are ranked."""
    declared = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)
    candidates = []
    for delimiter in declared[1] if declared and declared[1] in _DELIMITERS + " :" else _DELIMITERS:
        rows = list(islice(rows_of(text[:1_000_000], delimiter, source, strict=False), _HEADER_WITHIN))
        for place, (line, cells) in enumerate(rows):
            names = [name for name in map(name_of, cells) if name]
            if names and (score := is_header(names) if is_header else _is_words(cells)):
                below = [row for _, row in rows[place + 1 : place + 3]]  # a row of units may come first
                numeric = [any(map(readings, row)) for row in below]
                fits = all(len(without_tail(row)) <= len(without_tail(cells)) for row in below)
                rank = (any(numeric), score, len(names), fits, any(numeric[:1]), -line)
                if is_header or any(numeric):
                    candidates.append((rank, delimiter, (line, cells)))
    return max(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def _is_words(cells: Sequence[str]) -> bool:
    return not any(readings(word) for cell in cells for word in re.split(r"[\s,;|]+", cell))


def without_tail(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]
