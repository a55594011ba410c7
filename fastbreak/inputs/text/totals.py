"""Finds the rows of a table that sum up the others."""

import re
from collections.abc import Sequence

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.csv_reader import Table, plain_name

TOTAL = (
    "(?:grand_?|sub_?|zwischen)?(?:total[est]?|totaux|totaal|totali|sum|suma|summ[ae]|somme|somma|soma|gesamt|insgesamt"
    "|gesamtsumme|razem|łacznie|celkem|spolu|skupaj|ukupno|osszesen|yhteensa|i_alt|toplam|итого|всего|συνολο)"
)
_TOTALLED = "dist|km|length|stage|etap|route|ride|day|ele|asc|climb"
STATISTIC = "average|avg|mean|mittelwert|moyenne|min|minimum|max|maximum"


def total_rows(table: Table, summed: Sequence[str] = ()) -> list[int]:
    """Return the index of each row that is labelled as a total, or that ends the table with its sums.

    Args:
        table: the table.
        summed: the columns that an unlabelled last row must sum, all of them, to count as a total.
    """
    count = len(table.rows)
    labels = {cell for cells in table.cells.values() for cell in set(cells) if not cell[:1].isdigit()}
    totals = {cell for cell in labels if re.fullmatch(TOTAL, plain_name(cell))}
    found = {index for cells in table.cells.values() for index, cell in enumerate(cells) if cell in totals}
    # Longer labels and statistics count only at the foot, since a place may be called "Total garage".
    closing = rf"(?:(?:{_TOTALLED})[a-z]*_)?{TOTAL}(?:_(?:{_TOTALLED}|for_|of_)\w*)?|overall|{STATISTIC}"
    for index in range(count - 1, 0, -1):
        if not any(re.fullmatch(closing, plain_name(cells[index])) for cells in table.cells.values()):
            break
        found.add(index)
    if not found and count > 3 and len(summed) > 1 and all(_ends_with_sum(table, name) for name in summed):
        found.add(count - 1)
    return sorted(found)


def _ends_with_sum(table: Table, name: str) -> bool:
    try:
        values = table.numbers(name, allow_missing=True)
    except InputError:
        return False
    return bool(np.count_nonzero(values[:-1]) > 2) and bool(
        np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-6)
    )
