"""Moves the best setting off the grid, by a compass search that runs the model."""

import itertools
import warnings
from collections.abc import Callable, Mapping

import numpy as np

from fastbreak.analysis.common import Lines

SHARE_OF_CELL = 1e-6  # the default tolerance
_MOST_ROUNDS = 2000
_MOST_TRIALS = 2**19  # at a time
_ROUNDING = 2.0**-46  # a smaller gain is a tie, and the grid's own value stays

Score = Callable[[Mapping[str, np.ndarray]], np.ndarray]  # from results to what is to be least, or infinity


def refined(
    lines: Lines,
    numbers: np.ndarray,
    starts: Mapping[str, np.ndarray],
    axes: Mapping[str, np.ndarray],
    by: str,
    score: Score,
    tolerance: float | None,
) -> dict[str, np.ndarray]:
    """Return the best values on these lines. They start from the grid's, and stay within its ends.

    Each round tries a step in every direction, diagonals included. It moves if one is better, and else
    halves the step. So a kink, or the edge of what is viable, stops it as surely as a smooth minimum.
    """
    names, ordered = list(starts), [np.sort(axes[name]) for name in starts]
    places = np.array([starts[name] for name in names], float)
    cells = np.array([_cell_beside(axis, row) for axis, row in zip(ordered, places, strict=True)])
    ends = np.array([[axis[0], axis[-1]] for axis in ordered])[..., None, None]
    moves = np.array([each for each in itertools.product((-1, 0, 1), repeat=len(names)) if any(each)]).T[
        :, None
    ]
    least = SHARE_OF_CELL * np.ones(numbers.size) if tolerance is None else tolerance / cells.max(axis=0)
    failed = 0

    def scores(rows: np.ndarray, trials: np.ndarray) -> np.ndarray:
        nonlocal failed
        found = lines.solve(numbers[rows], dict(zip(names, trials, strict=True)), [by])
        failed += int((found[lines.origin.solver.flag] < 0).sum())
        return score(found)

    for rows in np.array_split(np.arange(numbers.size), numbers.size * moves.size // _MOST_TRIALS + 1):
        best, shares = np.full(numbers.size, np.inf), np.full(numbers.size, 0.5)
        best[rows] = scores(rows, places[:, rows, None])[:, 0] if rows.size else ()
        for _ in range(_MOST_ROUNDS):
            if not rows.size:
                break
            trials = (places[:, rows, None] + moves * (cells * shares)[:, rows, None]).clip(
                ends[:, 0], ends[:, 1]
            )
            found = scores(rows, trials)
            pick, lowest = found.argmin(axis=1), found.min(axis=1)
            gains = lowest < best[rows] - _ROUNDING * abs(np.nan_to_num(lowest))
            best[rows[gains]], places[:, rows[gains]] = lowest[gains], trials[:, gains, pick[gains]]
            shares[rows] *= np.where(gains, 1.0, 0.5)
            rows = rows[2 * shares[rows] > np.maximum(least[rows], 1e-15)]
        if rows.size:
            warnings.warn(
                f"the search was still moving on {rows.size:,} line(s) when it stopped", stacklevel=2
            )
    if failed:
        warnings.warn(f"the solve failed at {failed:,} trial value(s), which did not compete", stacklevel=2)
    return dict(zip(names, places, strict=True))


def _cell_beside(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the width of the wider cell beside each of these values of a rising axis."""
    widths, at = np.pad(np.diff(axis), 1), np.searchsorted(axis, values)
    return np.asarray(np.maximum(widths[at], widths[at + 1]))
