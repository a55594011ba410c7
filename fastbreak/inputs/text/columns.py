"""Decides what a table's columns hold, by their headings and their cells, for power and weather alike.

A heading is read word by word, so order, case and punctuation do not matter. Each reader ranks the
columns that may hold a quantity, and two that rank alike and differ are refused.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fastbreak.core.errors import InputError, unknown
from fastbreak.inputs.text.csv_reader import Table, parse_table, plain_name

UNKNOWN = "unknown"
REPEAT = re.compile(r"_column_\d+$")  # it ends the name of a repeated heading
NamedColumns = Mapping[str, str] | str | None

_LONGEST_PHRASE = 3  # words
_LONGEST_WORD = 40  # letters
_AMOUNT = re.compile(r"([-+−]?[\d.,]*\d)\s*([^\d\s.,][^\d]*)")


@dataclass(frozen=True)
class Column:
    """What a heading says.

    Attributes:
        name: the column's name in its table.
        tags: the meaning of each of its words, with `UNKNOWN` for any that the glossary lacks.
        unit: its unit, if it has just one.
        is_named: whether the user said what it holds.
    """

    name: str
    tags: frozenset[str]
    unit: str | None
    is_named: bool = False

    def has(self, *tags: str) -> bool:
        return not self.tags.isdisjoint(tags)


def spelt_out(heading: str) -> str:
    """A `plain_name` that also parts the words of `PowerWatts`, and keeps the sense of %, ° and W′."""
    parted = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading)
    parted = re.sub(r"\bW['′]", "W prime ", parted.replace("%", " percent "))
    return plain_name(re.sub("Â?[°º]", " deg ", parted))


class Glossary:
    """The words of one kind of table, and the columns that the user named.

    Args:
        words: for each tag, its words, with spaces between them. Those of the tag "" say nothing.
        units: the same for each unit. A unit of several words is written as one, such as `kmh`.
        keys: the headings of ours that the user may give to a column.
        named: the heading in the file for some of those keys, or the same as `key=heading,key=heading`.
    """

    def __init__(
        self, words: Mapping[str, str], units: Mapping[str, str], keys: Sequence[str], named: NamedColumns
    ) -> None:
        self._units = units.keys()
        spellings = {**words, **units}
        self._tags = {plain_name(word): tag for tag, text in spellings.items() for word in text.split()}
        self.named = _checked(named, keys)
        self._keys = {spelt_out(heading): key for key, heading in self.named.items()}
        self._met: set[str] = set()

    def column(self, name: str, below: str = "") -> Column:
        """What a name says, with the name of the unit that stands `below` it."""
        tags = self._tags_of(name) | (self._tags_of(below) - {UNKNOWN})
        units = tags & self._units
        if key := self._keys.get(name):  # its unit only makes up for one that the file lacks
            tags = self._tags_of(key)
            units = units if len(units) == 1 else tags & self._units
        unit = next(iter(units)) if len(units) == 1 else None
        return Column(name, frozenset(tags - self._units), unit, bool(key))

    def read(
        self,
        data: bytes,
        source: str,
        score: Callable[[list[Column]], int],
        lacks: Callable[..., str],
        expected: str,
    ) -> tuple[Table, list[Column]]:
        """Return a table and its columns. A unit may also be in the first row or the cells.

        Args:
            score: how likely a row is to be the header, if it lacks nothing. It is at least 1.
            lacks: says what a header with these columns lacks, if anything.
            expected: what the header must hold, to end the sentence "no row names ...".
        """

        def is_header(names: Sequence[str]) -> int:
            columns = list(map(self.column, names))
            return 0 if lacks(columns) else score(columns)

        def missing(names: Sequence[str]) -> str:
            return f"{lacks(list(map(self.column, names)))}. It needs {expected}"

        parse = partial(parse_table, name_of=spelt_out, loose=True)
        table = parse(data, source, is_header=is_header, expected=expected, missing=missing)
        self.meet(table.names)
        below = {name: spelt_out(cells[0]) for name, cells in table.cells.items()}
        has_values = any(re.match(r"[-+−.,]?\d(?!/[a-z])", cells[0]) for cells in table.cells.values())
        if has_values or not any(self._tags_of(cell) & self._units for cell in below.values()):
            below = {}
        else:
            table = table.without([0])
        columns = []
        for name, cells in table.cells.items():
            column = self.column(name, below.get(name, ""))
            if not column.unit or column.is_named:
                units = {self._unit_in(cell)[1] for cell in cells[:100] if re.search(r"\d", cell)}
                column = replace(column, unit=(len(units) == 1 and units.pop()) or column.unit)
            columns.append(column)
        return table, columns

    def numbers(self, table: Table, column: Column, *, allow_missing: bool = False) -> np.ndarray:
        """A column as numbers, whose cells may repeat its unit or end with a degree sign."""
        parts = map(self._unit_in, table.cells[column.name])
        cells = [
            amount if unit and (unit == column.unit or cell.endswith(("°", "º"))) else cell
            for cell, (amount, unit) in zip(table.cells[column.name], parts, strict=True)
        ]
        return table.with_cells(column.name, cells).numbers(column.name, allow_missing=allow_missing)

    def meet(self, headings: Sequence[str]) -> None:
        self._met.update(map(spelt_out, headings))

    def check_named_were_met(self) -> None:
        for key, heading in self.named.items():
            if spelt_out(heading) not in self._met:
                raise InputError(f"columns gives {heading!r} for {key}, but no table has that heading")

    def _unit_in(self, cell: str) -> tuple[str, str | None]:
        found = _AMOUNT.fullmatch(cell)
        tag = self._tags.get(spelt_out(found[2]).replace("_", "")) if found else None
        return (found[1], tag) if found and tag in self._units else (cell, None)

    def _tags_of(self, name: str) -> set[str]:
        name = re.sub(r"(?<=\d)_(?=(?:m|s|sec|min)(?:_|$))", "", name)  # "at 80 m" and "3 s" name no unit
        words, tags = REPEAT.sub("", name).split("_") if name else [], set()
        while words:
            count = next((n for n in range(_LONGEST_PHRASE, 1, -1) if "".join(words[:n]) in self._tags), 1)
            tags.update(self._compound("".join(words[:count])) or [UNKNOWN])
            del words[:count]
        return tags - {""}

    def _compound(self, word: str) -> list[str]:
        """The tags of a word, or of those that it is made of, such as `avgpower` or `Lufttemperatur`."""
        if word in self._tags:
            return [self._tags[word]]
        for cut in range(len(word) - 1 if len(word) <= _LONGEST_WORD else 0, 2, -1):
            if word[:cut] in self._tags and (rest := self._compound(word[cut:])):
                return [self._tags[word[:cut]], *rest]
        return []


def likeliest(table: Table, ranks: Mapping[Column, int], key: str) -> Column | None:
    """Return the column of the highest rank above 0. One that the user named outranks all."""
    order = {column: (column.is_named, rank) for column, rank in ranks.items() if rank > 0}
    first = [column for column in order if order[column] == max(order.values())]
    readings = {table.headings[column.name]: (column.unit, table.cells[column.name]) for column in first}
    check_agree(table.source, readings, key)
    return first[0] if first else None


def check_agree(source: str, readings: Mapping[str, object], key: str) -> None:
    """Refuse headings that may each give `key`, unless they hold the same."""
    headings = list(readings)
    if any(readings[heading] != readings[headings[0]] for heading in headings):
        raise InputError(
            f"{source}: {' and '.join(map(repr, headings))} differ, and each may give {key}. "
            f"Keep one, or {naming_advice(key, headings[-1])}"
        )


def naming_advice(key: str, heading: str) -> str:
    return f'name the column, as in --columns "{key}={heading}"'


def _checked(named: NamedColumns, keys: Sequence[str]) -> dict[str, str]:
    given: object = {} if named is None else named
    if isinstance(named, str):  # a heading may hold a comma too
        pairs = [part.partition("=") for part in re.split(r",(?=\s*\w+\s*=)", named)]
        given = {key.strip(): heading.strip() for key, _, heading in pairs}
    if not isinstance(given, Mapping) or not all(isinstance(h, str) and spelt_out(h) for h in given.values()):
        raise InputError(
            f"columns is {named!r}, but must give a heading for each key, as in {keys[0]}=HEADING"
        )
    for key in given.keys() - set(keys):
        raise unknown("key of columns", key, keys)
    if len(set(map(spelt_out, given.values()))) < len(given):
        raise InputError(f"columns is {named!r}, but may give each heading only once")
    return dict(given)
