"""Chooses the columns that hold the rider's own power, from among a table's other powers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.formats.fields import number
from fastbreak.inputs.riders.headings import BEST, FAINT, NO_POWER, power_rank
from fastbreak.inputs.riders.recording import MOST_WATTS
from fastbreak.inputs.text.columns import Column, likeliest, naming_advice
from fastbreak.inputs.text.csv_reader import Table


def power_columns(table: Table, measured: Sequence[Column]) -> list[Column]:
    """Of the columns that hold more than zeros, return that of the whole power, or those of the two legs."""
    has_motor = any(column.has("motor", "battery") and column.has("power") for column in measured)
    has_mean = any(column.has("mean") and power_rank(column) for column in measured)  # so a peak is a maximum
    ranks = {
        replace(column, unit=column.unit or "w"): power_rank(column)
        for column in measured
        if column.has("rider") or not (has_motor and column.has("whole"))
        if not (has_mean and "peak" in column.name and not column.has("mean"))
    }
    left, right = ({each: ranks[each] for each in ranks if each.has(side)} for side in ("left", "right"))
    whole = {each: ranks[each] for each in ranks if not each.has("left", "right")}
    one, other, both = (max(each.values(), default=0) for each in (left, right, whole))
    if both and bool(one) != bool(other):  # a plain power beside one leg's may be the other leg's
        total, part = (_sum(table, max(each, key=each.__getitem__)) for each in (whole, left | right))
        if 0 < abs(total - part) < 0.3 * part and not any(each.is_named for each in whole):
            both = 0
    if both >= BEST or (both and not one and not other):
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


def _sum(table: Table, column: Column) -> float:
    return float(np.nansum(list(map(number, table.cells[column.name]))))


def check_is_momentary(table: Table, power: Column, watts: np.ndarray) -> None:
    """Refuse a column of samples that holds a maximum, or a sum or a mean of the ride so far."""
    changes, heading = np.diff(watts), table.headings[power.name]
    # One more sample can move the mean of many by only so much.
    settles = (np.abs(changes) <= 1 + MOST_WATTS / np.arange(1, watts.size)).all()
    averages = watts.size > 100 and changes.any() and settles and np.median(np.abs(changes[50:])) <= 2
    sums = np.count_nonzero(changes) > 100 and (changes >= 0).all() and watts[0] < watts[-1] / 20
    so_far = (averages and power.has("mean")) or (sums and power.tags - {"power"})  # a ramp test rises too
    if (power_rank(power) in (FAINT, BEST) or so_far) and not power.is_named:
        raise InputError(
            f"{table.source}: {heading!r} seems to hold a maximum, an average or a sum so far, and not the "
            f"power at each moment. If it is that power, {naming_advice('watts', heading)}"
        )
