"""Reads a table of cases from a CSV file or a DataFrame, and finds which parameter each heading names."""

import os
import re
import warnings
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache, partial

import pandas as pd

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.csv_reader import Table, plain_name, read_table
from fastbreak.inputs.text.numerals import readings
from fastbreak.inputs.text.totals import STATISTIC, TOTAL
from fastbreak.modelling.model import Model
from fastbreak.request.value_types import Cases

TITLES = ("case", "name", "label", "id")  # the first of these in a table holds the names of the cases


def read_cases(model: Model, cases: Cases) -> Table:
    """Read the table, without the rows of totals that a spreadsheet may have at its foot."""
    if isinstance(cases, pd.DataFrame):
        return _without_totals(_frame_table(model, cases))
    if not isinstance(cases, str | os.PathLike):
        raise InputError(f"cases is a {type(cases).__name__}, but must be a DataFrame or a CSV file's path")
    expected, is_header = f"a parameter, such as {_examples(model)}", partial(_names_a_parameter, model)
    return _without_totals(read_table(cases, is_header=is_header, expected=expected))


def parameter_columns(model: Model, table: Table) -> dict[str, str]:
    """Return the column that holds each parameter."""
    columns: dict[str, str] = {}
    for column in table.names:
        heading = table.headings[column].strip()  # two parameters may differ only in their case
        name = heading if heading in model.rows else parameter_of(model, column)
        if name and columns.setdefault(name, column) != column:
            first, second = table.headings[columns[name]], table.headings[column]
            raise InputError(f"{table.source}: the columns {first!r} and {second!r} both give {name}")
    return columns


def parameter_of(model: Model, column: str) -> str | None:
    return _spellings(model).get(column.replace("_", ""))


@lru_cache(maxsize=16)
def _spellings(model: Model) -> dict[str, str]:
    return {
        **{row.symbol: row.name for row in model.parameters if re.fullmatch("[α-ω]", row.symbol)},
        **{(plain_name(name) or name).replace("_", ""): name for name in model.rows},
    }


def _examples(model: Model) -> str:
    return " or ".join([name for name in ("beta", "energy") if name in model.rows] or list(model.rows)[:2])


def title_column(columns: Sequence[str]) -> str | None:
    return next((column for column in TITLES if column in columns), None)


def _names_a_parameter(model: Model, names: Sequence[str]) -> bool:
    # A header whose only parameter is misspelt is still found, so that the message can name it.
    return any(
        parameter_of(model, name) or get_close_matches(name, model.rows, cutoff=0.75) for name in names
    )


def _frame_table(model: Model, frame: pd.DataFrame) -> Table:
    """Write the cells as text, which loses no digit, so that a DataFrame is checked just as a file is."""
    source = "the DataFrame of cases"
    if frame.empty:
        raise InputError(f"{source} is empty, but needs at least one row and one column")
    columns = [(str(heading), values) for heading, values in frame.items()]
    levels = [(name, frame.index.get_level_values(place)) for place, name in enumerate(frame.index.names)]
    named = [(str(name), values) for name, values in levels if name is not None and name not in frame]
    has_title = title_column([plain_name(heading) for heading, _ in named + columns])
    is_plain = frame.index.nlevels == 1 and frame.index.equals(pd.RangeIndex(len(frame)))
    if not (has_title or is_plain or named) and frame.index.is_unique:
        named = [(TITLES[0], frame.index.to_flat_index())]
    headings: dict[str, str] = {}
    cells: dict[str, Sequence[str]] = {}
    for heading, values in named + columns:
        name = plain_name(heading) or heading or "column"
        if name in headings:
            raise InputError(f"{source}: the column {heading!r} repeats the heading {headings[name]!r}")
        pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
        headings[name], cells[name] = heading, ["" if blank else str(each).strip() for each, blank in pairs]
    if not _names_a_parameter(model, list(headings)):
        raise InputError(f"{source} has no column that names a parameter, such as {_examples(model)}")
    return Table(source, headings, cells, range(len(frame)), ",", None)


def _without_totals(table: Table) -> Table:
    """Leave out a row that is named as a total, and any statistics below one at the foot.

    This is stricter than for a route, since a team may be called "Total", and a rider "Average".
    """
    count, title = len(table.rows), title_column(table.names)
    foot = count
    while foot > 1 and re.fullmatch(f"{TOTAL}|{STATISTIC}", _row_name(table, foot - 1)):
        foot -= 1
    totals = [row for row in range(foot, count) if re.fullmatch(TOTAL, _row_name(table, row))]
    names = table.cells[title][:foot] if title else ()
    left_out = [row for row, name in enumerate(names) if re.fullmatch(TOTAL, name.casefold())]
    left_out += range(totals[0], count) if totals else ()
    if not left_out:
        return table
    rows = ", ".join(str(table.rows[row]) for row in left_out)
    warnings.warn(
        f"{table.source}, row {rows}: this total is left out. If it is a case, give it another name",
        stacklevel=2,
    )
    return table.without(left_out)


def _row_name(table: Table, row: int) -> str:
    """Return the row's title in plain form, or if it has none, all the text in the row."""
    title = title_column(table.names)
    if title and table.cells[title][row]:
        return plain_name(table.cells[title][row])
    return plain_name(" ".join(cells[row] for cells in table.cells.values() if not readings(cells[row])))
