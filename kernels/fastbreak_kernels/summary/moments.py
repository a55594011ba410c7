"""The count, mean, spread and extremes of each row, and the count of each code."""

import math

import numpy as np

from fastbreak_kernels.codes import Codes, Floats, Indices
from fastbreak_kernels.jit import comparing, in_place_kernel, inlined, summing

COUNT, MEAN, SQUARES, LEAST, MOST = range(5)  # SQUARES is the sum of the squared distances from the mean
CHUNK = 2048  # values, which stay in the nearest cache between two passes


@summing
def _sums(values: Floats) -> tuple[float, float]:
    """Return the sums of the distances from the first value, and of their squares."""
    total = squares = 0.0
    shift = values[0]
    for at in range(values.size):
        total += values[at] - shift
        squares += (values[at] - shift) ** 2
    return total, squares


@comparing
def _extremes(values: Floats) -> tuple[float, float]:
    least = most = values[0]
    for at in range(values.size):
        least = values[at] if values[at] < least else least
        most = values[at] if values[at] > most else most
    return least, most


@inlined
def _count_numbers(values: Floats) -> int:
    count = 0
    for at in range(values.size):
        count += values[at] == values[at]
    return count


@inlined
def _without_nan(values: Floats, scratch: Floats) -> int:
    count = 0
    for value in values:
        scratch[count] = value
        count += value == value
    return count


@inlined
def _add(moments: Floats, count: float, mean: float, squares: float) -> None:
    """Chan's update, which takes no difference of large sums."""
    share, step = count / (moments[COUNT] + count), mean - moments[MEAN]
    moments[SQUARES] += squares + (step * step * share * moments[COUNT] if moments[COUNT] else 0.0)
    moments[MEAN] += step * share
    moments[COUNT] += count


@in_place_kernel
def row_moments(rows: Floats, moments: Floats, places: Indices, scratch: Floats) -> None:
    """Fill `moments`, which start at 0, and the first place of each row's least and greatest value.

    The mean and the squares of a row with an infinity are not numbers.
    """
    for row in range(rows.shape[0]):
        own, lowest, highest = moments[row], 0, 0
        own[LEAST], own[MOST] = math.inf, -math.inf
        for start in range(0, rows.shape[1], CHUNK):
            values = rows[row, start : start + CHUNK]
            total, squares = _sums(values)
            if math.isnan(total):
                if math.isnan(values[0]) and _count_numbers(values) == 0:
                    continue
                values = scratch[: _without_nan(values, scratch)]
                total, squares = _sums(values)
            least, most = _extremes(values)
            own[LEAST], lowest = (least, start) if least < own[LEAST] else (own[LEAST], lowest)
            own[MOST], highest = (most, start) if most > own[MOST] else (own[MOST], highest)
            count = values.size
            _add(own, count, values[0] + total / count, max(squares - total * total / count, 0.0))
        while own[COUNT] and rows[row, lowest] != own[LEAST]:
            lowest += 1
        while own[COUNT] and rows[row, highest] != own[MOST]:
            highest += 1
        places[row, 0], places[row, 1] = lowest, highest


@in_place_kernel
def join_moments(
    moments: Floats, places: Indices, groups: Indices, more: Floats, more_places: Indices
) -> None:
    """Add each row of `more` to its group. Of equal extremes, the one at the lower place is kept."""
    for row in range(groups.size):
        if not more[row, COUNT]:
            continue
        own, at, is_first = moments[groups[row]], places[groups[row]], not moments[groups[row], COUNT]
        if is_first or (more[row, LEAST], more_places[row, 0]) < (own[LEAST], at[0]):
            own[LEAST], at[0] = more[row, LEAST], more_places[row, 0]
        if is_first or (-more[row, MOST], more_places[row, 1]) < (-own[MOST], at[1]):
            own[MOST], at[1] = more[row, MOST], more_places[row, 1]
        _add(own, more[row, COUNT], more[row, MEAN], more[row, SQUARES])


@in_place_kernel
def count_codes(rows: Codes, codes: Codes, counts: Indices) -> None:
    for row in range(rows.shape[0]):
        for start in range(0, rows.shape[1], 8 * CHUNK):
            chunk = rows[row, start : start + 8 * CHUNK]
            for column in range(codes.size):
                code, count = codes[column], np.int16(0)  # so narrow that many fit in a vector
                for at in range(chunk.size):
                    count = np.int16(count + (chunk[at] == code))
                counts[row, column] += count
