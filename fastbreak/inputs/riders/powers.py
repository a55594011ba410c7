"""Chooses the columns that hold the rider's own power, from among a table's other powers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.riders.headings import FAINT, NO_POWER, PLAIN, power_rank
from fastbreak.inputs.riders.recording import MOST_WATTS
from fastbreak.inputs.text.columns import Column, likeliest, naming_advice
from fastbreak.inputs.text.csv_reader import Table


def power_columns(table: Table, measured: Sequence[Column]) -> list[Column]:
    """Of the columns that hold more than zeros, return that of the whole power, or those of the two legs."""
    has_motor = any({"motor", "power"} <= column.tags for column in measured)
    ranks = {
        replace(column, unit=column.unit or "w"): power_rank(column)
        for column in measured
        if column.has("rider") or not (has_motor and column.has("whole"))
    }
    left, right = ({each: ranks[each] for each in ranks if each.has(side)} for side in ("left", "right"))
    whole = {each: ranks[each] for each in ranks if not each.has("left", "right")}
    one, other, both = (max(each.values(), default=0) for each in (left, right, whole))
    if both >= PLAIN or (both and not one and not other):
        groups = [whole]
    elif one and other:
        groups = [left, right]
    elif leg := likeliest(table, left | right, "watts"):
        heading = table.headings[leg.name]
        raise InputError(
            f"{table.source}: {heading!r} is the power of one leg, and no column is surely the total. "
            f"If it stands for both legs, {naming_advice('watts', heading)}"
        )
    else:
        raise InputError(f"it has {NO_POWER}")
    return [column for group in groups if (column := likeliest(table, group, "watts"))]


def check_is_momentary(table: Table, power: Column, watts: np.ndarray) -> None:
    """Refuse a column of samples that holds a maximum, or a sum or a mean of the ride so far."""
    changes, heading = np.diff(watts), table.headings[power.name]
    # One more sample can move the mean of many by only so much.
    settles = (np.abs(changes) <= 1 + MOST_WATTS / np.arange(1, watts.size)).all()
    averages = power.has("mean") and watts.size > 100 and changes.any() and settles
    sums = np.count_nonzero(changes) > 100 and (changes >= 0).all() and watts[0] < watts[-1] / 20
    if (power_rank(power) == FAINT or averages or sums) and not power.is_named:
        raise InputError(
            f"{table.source}: {heading!r} seems to hold a maximum, an average or a sum so far, and not the "
            f"power at each moment. If it is that power, {naming_advice('watts', heading)}"
        )
