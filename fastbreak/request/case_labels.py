"""Turns the columns of a table of cases that hold no parameter into labels."""

import re
from difflib import get_close_matches

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.csv_reader import Table, plain_name
from fastbreak.inputs.text.numerals import readings
from fastbreak.modelling.model import Model
from fastbreak.modelling.solver import FLAGS
from fastbreak.request.case_table import TITLES, title_column

DIMENSION = "case"
MOST_CHARACTERS = 50_000_000  # NumPy pads every label to the longest, at 4 bytes a character

_LOOKED_AT = 1000  # cells of a column
_NUMBER = r"[~≈<>≤≥]?\s*[-+−]?[\d.,]*\d"
_MEASURE = re.compile(
    rf"{_NUMBER}\s*(kgs?|kilos?|lbs?|k?W|watts?|W/kg|[kM]?J|kcal|km|mi|m|m\^?[2²]|s|secs?|mins?|h|km/h|kph|mph"
    r"|m/s|°[CF]?|kg/m\^?[3³])\.?",
    re.IGNORECASE,
)


def case_labels(model: Model, table: Table, columns: list[str]) -> dict[str, tuple[str, np.ndarray]]:
    """Return these columns as coordinates along the dimension `case`."""
    _check_size(table, columns)
    title = title_column(columns)
    labels = {DIMENSION: (DIMENSION, _case_names(table, title))} if title else {}
    for column in columns:
        if column != title and any(table.cells[column]):
            _check_is_label(model, table, column)
            name = column if column[0].isalpha() else f"column_{plain_name(column) or len(labels)}"
            labels[name] = (DIMENSION, np.array(table.text(column)))
    return labels


def _check_size(table: Table, columns: list[str]) -> None:
    longest = {column: max(map(len, table.cells[column])) for column in columns}
    if len(table.rows) * sum(longest.values()) > MOST_CHARACTERS:
        column = max(longest, key=longest.__getitem__)
        row = next(row for row, cell in enumerate(table.cells[column]) if len(cell) == longest[column])
        raise InputError(
            f"{table.where(column, row)}: the label has {longest[column]:,} characters, but the labels of "
            f"{len(table.rows):,} cases may have {MOST_CHARACTERS // len(table.rows):,} in all: shorten them"
        )


def _case_names(table: Table, column: str) -> np.ndarray:
    names = table.text(column)
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if not name:
            raise InputError(f"{table.where(column, index)}: the cell is empty, but each case needs a name")
        if seen.setdefault(name, index) != index:
            raise InputError(
                f"{table.where(column, index)}: {name!r} is in row {table.rows[seen[name]]} too, "
                "but each case needs a name of its own"
            )
    if all(re.fullmatch("0|[1-9][0-9]{0,8}", name) for name in names):
        numbers = np.array(names, dtype=np.int32)
        if (np.diff(numbers) > 0).all():  # CF wants a numeric coordinate to be in order
            return numbers
    return np.array(names)


def _check_is_label(model: Model, table: Table, column: str) -> None:
    """Refuse numbers under an unknown heading, with units or without: they are surely meant as input."""
    place = f"{table.source}, column {table.headings[column]!r}"
    if column in (*model.result_rows, *FLAGS, *model.settings, "model"):
        raise InputError(f"{place}: a case cannot set this. Remove or rename the column")
    if column in TITLES:
        return
    near, cells = _near(model, column), [cell for cell in table.cells[column] if cell][:_LOOKED_AT]
    numbers = sum(bool(readings(cell) or _MEASURE.fullmatch(cell)) for cell in cells)
    # Under a heading that is nearly a parameter's, less is needed to raise the suspicion.
    starts = sum(bool(re.match(_NUMBER, cell)) for cell in cells) if near else 0
    if 2 * max(numbers, starts) >= len(cells) or (near and any(map(_MEASURE.fullmatch, cells))):
        advice = f"did you mean {near[0]!r}?" if near else "remove it, or list it under `ignore` in a study"
        raise InputError(f"{place} holds numbers, but names no parameter: {advice}")


def _near(model: Model, column: str) -> list[str]:
    """List the parameters that a heading may be meant for: misspelt, or with a word added or left out."""
    within = [name for name in model.rows if f"_{name}_" in f"_{column}_"]
    around = [name for name in model.rows if f"_{column}_" in f"_{name}_"]
    return get_close_matches(column, model.rows, cutoff=0.75) or within or around[::-1]
