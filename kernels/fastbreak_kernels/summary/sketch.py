"""A sketch from which any quantile can be read with a known bound on its rank, and which can be joined.

A sketch is a rising list of marks. Each has a value, the most values that may lie below it, and the fewest
that are known to lie at or below it. The `slack` between two neighbours is the number of values whose side
of them is unknown. Joining two sketches adds their slacks, and half the slack bounds the error of a rank.
"""

import math

import numpy as np

from fastbreak_kernels.codes import Floats, Indices
from fastbreak_kernels.jit import in_place_kernel, inlined
from fastbreak_kernels.summary.bins import BATCH, find_bins

VALUE, BELOW, THROUGH = range(3)


@inlined
def _append(marks: Floats, size: int, value: float, below: float, through: float, slack: float) -> int:
    """Add a mark, in place of the one before if the slack stays small enough without that."""
    size -= size > 1 and below - marks[size - 2, THROUGH] <= slack
    marks[size, VALUE], marks[size, BELOW], marks[size, THROUGH] = value, below, through
    return size + 1


@inlined
def _slack(count: float, share: float, exact: int) -> float:
    return share * count if count > exact else -1.0


@inlined
def _append_sorted(marks: Floats, size: int, values: Floats, before: float, slack: float) -> int:
    """Add marks for rising values, of which `before` lie below the first."""
    start = 0
    while start < values.size:
        end = start + 1
        while end < values.size and values[end] == values[start]:
            end += 1
        size = _append(marks, size, values[start], before + start, before + end, slack)
        start = end
    return size


@in_place_kernel
def sketch_sorted(
    rows: Floats, counts: Floats, share: float, exact: int, marks: Floats, sizes: Indices
) -> None:
    """Sketch sorted rows, with a slack of `share` of each one's count.

    One of `exact` or fewer is kept whole.
    """
    for row in range(rows.shape[0]):
        slack = _slack(counts[row], share, exact)
        sizes[row] = _append_sorted(marks[row], 0, rows[row, : int(counts[row])], 0.0, slack)


@in_place_kernel
def gather_crowded(
    values: Floats,
    least: float,
    scale: float,
    first: float,
    counts: Indices,
    slack: float,
    bins: Indices,
    out: Floats,
) -> int:
    """Copy the values of the bins that hold more than the slack.

    The least, which is often common, is left out.
    """
    size = 0
    for start in range(0, values.size, BATCH):
        batch = values[start : start + BATCH]
        find_bins(batch, scale, first, counts.size - 1, bins)
        for at in range(batch.size):
            if counts[np.uint32(bins[at])] > slack and batch[at] > least:
                out[size] = batch[at]
                size += 1
    return size


@in_place_kernel
def sketch_bins(
    counts: Indices,
    crowded: Floats,
    least: float,
    most: float,
    scale: float,
    first: float,
    slack: float,
    marks: Floats,
) -> int:
    """Sketch a row from its counts in bins, and from the sorted values of the crowded ones."""
    size, before, start = 0, 0.0, 0
    for at in range(counts.size - 1):
        count, end = counts[at], start
        if count > slack:
            while end < crowded.size and np.floor(crowded[end] * scale) - first == at:
                end += 1
            left_out = count - (end - start)
            if left_out:
                size = _append(marks, size, least, 0.0, left_out, slack)
            size = _append_sorted(marks, size, crowded[start:end], before + left_out, slack)
        elif count:
            edge = (first + at) / scale
            size = _append(marks, size, max(edge, least), before, before + (edge <= least), slack)
        before, start = before + count, end
    if marks[size - 1, VALUE] < most:
        size = _append(marks, size, most, before - 1.0, before, slack)
    marks[size - 1, THROUGH] = before
    return size


@in_place_kernel
def join_sketches(
    marks: Floats,
    sizes: Indices,
    groups: Indices,
    more: Floats,
    more_sizes: Indices,
    share: float,
    exact: int,
    out: Floats,
    out_sizes: Indices,
) -> None:
    """Write the join of each row of `more` with its group's sketch."""
    for row in range(groups.size):
        a, b = marks[groups[row], : sizes[groups[row]]], more[row, : more_sizes[row]]
        count_a = a[-1, THROUGH] if a.shape[0] else 0.0
        count_b = b[-1, THROUGH] if b.shape[0] else 0.0
        slack = _slack(count_a + count_b, share, exact)
        i = j = size = 0
        through_a = through_b = 0.0
        while i < a.shape[0] or j < b.shape[0]:
            next_a, below_a = (a[i, VALUE], a[i, BELOW]) if i < a.shape[0] else (math.nan, count_a)
            next_b, below_b = (b[j, VALUE], b[j, BELOW]) if j < b.shape[0] else (math.nan, count_b)
            value = next_a if next_a <= next_b or j == b.shape[0] else next_b
            if next_a == value:
                through_a, i = a[i, THROUGH], i + 1
            if next_b == value:
                through_b, j = b[j, THROUGH], j + 1
            size = _append(out[row], size, value, below_a + below_b, through_a + through_b, slack)
        out_sizes[row] = size
