"""Finds where the regime or status changes along an axis."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from fastbreak.analysis.common import (
    NONE,
    Lines,
    check_own_flag,
    check_searchable,
    check_tolerance,
    refuse_names,
    wanted_codes,
)
from fastbreak.analysis.record import recorded
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName
from fastbreak.modelling.quantities import Parameter
from fastbreak.request.recall import recall
from fastbreak.request.spot_check import spot_check
from fastbreak.results.codes import code_names, flag_attrs, flag_name, is_unsolved
from fastbreak.results.datasets import Source, as_result, check_axis, coords_without, without_trajectory
from fastbreak_sweeps import check_memory, slabs

MOST_CODES = 2**22  # read at a time
MOST_BRACKETS = 2**15  # refined at a time
SHARE_OF_CELL = 1e-6  # the default tolerance
_SHARED_TRIALS = 15  # along an axis that needs no new solve, these cost little more than one

# A line is one setting of all other axes, numbered in C order.
_BRACKET = np.dtype(
    [("line", "i8"), ("low", "f8"), ("high", "f8"), ("tolerance", "f8"), ("below", "i1"), ("above", "i1")]
)
Probe = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from lines, and a row of values each, to codes


@recorded
def boundaries(
    result: Source,
    along: str,
    *,
    between: Sequence[str] | None = None,
    tolerance: float | None = None,
    model: ModelName | None = None,
) -> xr.Dataset:
    """Find where the regime (or status) changes along an axis, for each setting of the other axes.

    Each change between neighbours on the grid is narrowed down by running the model again. A regime
    that lies between the two is found too, but not one that comes and goes within a cell whose ends
    agree. The flag is read piece by piece, so only the answer must fit in memory.

    Args:
        result: a result, a selection from one, or the path of a scan.
        along: the axis to search.
        between: keep only the crossings between these two regimes, such as ("escape", "win").
            By default all are kept.
        tolerance: how narrow a bracket must get. The default is a millionth of its grid cell.
        model: your own model, if it made a stored result. By default the result's own model is run.

    Returns:
        Along a new dimension `crossing`, in rising order: `boundary`, the `width` of its bracket, and
        the codes `below` and `above` it. On a whole-number axis, `boundary` is the first value above.
        A line with fewer crossings is padded with NaN and the code `none`. `complete` is False for a
        line with pending, failed or missing points, where a crossing may have been overlooked.

    Examples:
        >>> import fastbreak as fb
        >>> edges = fb.boundaries(fb.optimize(beta=[0, 0.5, 1]), "beta", between=("escape", "win"))
        >>> round(edges.boundary.item(), 4)
        0.0949
    """
    result = without_trajectory(as_result(result))
    flag, origin = result[flag_name(result)], recall(result, model)
    check_own_flag(flag, origin)
    check_searchable(result, check_axis(flag, along), origin)
    refuse_names(
        result,
        [each for each in ("crossing", "boundary", "width", "below", "above", "complete") if each != along],
    )
    check_tolerance(tolerance)
    wanted = wanted_codes(flag, between)
    flag = flag.transpose(..., along)
    probe, whole = _probe(Lines(origin, result, flag.dims[:-1]), along), origin.model.rows[along].domain.whole
    trials = _SHARED_TRIALS if along in origin.solver.shared and origin.solver.costs.curve_seconds else 1
    spot_check(origin, result)

    check_memory(lines := math.prod(flag.shape[:-1]), lines * _BRACKET.itemsize)
    complete, found = np.ones(lines, bool), [np.empty(0, _BRACKET)]
    for cells, unsolved in _changes(flag):
        complete[unsolved] = False
        cells["tolerance"] = 1 if whole else tolerance or SHARE_OF_CELL * (cells["high"] - cells["low"])
        for start in range(0, cells.size, MOST_BRACKETS):
            batch = cells[start : start + MOST_BRACKETS]
            _check_ends(batch, probe, flag[along], whole)
            brackets, failed = _refined(batch, probe, trials, whole)
            complete[failed] = False
            if wanted:
                brackets = brackets[np.isin(brackets["below"], wanted) & np.isin(brackets["above"], wanted)]
            found.append(brackets)
    answer = _labelled(result, flag, np.concatenate(found), complete, origin.model.rows[along])
    return answer.assign_attrs(origin.attrs_of(result))


def _changes(flag: xr.DataArray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, piece by piece, the cells whose ends differ and the lines that have an unsolved point."""
    axis = flag[flag.dims[-1]].values.astype(float)
    order = np.argsort(axis)
    for box in _cross_sections(flag):
        places = np.meshgrid(*(np.arange(edge.start, edge.stop) for edge in box), indexing="ij")
        lines = np.ravel(np.ravel_multi_index(places, flag.shape[:-1]) if box else 0)
        run = max(1, MOST_CODES // lines.size - 1)
        for start in range(0, axis.size - 1, run):
            picks = order[start : start + run + 1]  # runs share an end, so that no cell is missed
            codes = _read(flag.variable[box], picks).reshape(lines.size, -1)
            unsolved = is_unsolved(codes)
            row, cell = np.nonzero((codes[:, 1:] != codes[:, :-1]) & ~unsolved[:, 1:] & ~unsolved[:, :-1])
            ends = axis[picks[cell]], axis[picks[cell + 1]]
            cells = _brackets(lines[row], *ends, 0, codes[row, cell], codes[row, cell + 1])
            yield cells, lines[unsolved.any(axis=1)]


def _cross_sections(flag: xr.DataArray) -> Iterator[tuple[slice, ...]]:
    """Cut all axes but the last into boxes. They follow Dask's chunks, so that few are read twice."""
    if not flag.chunks:
        return iter(slabs(flag.shape[:-1], max(1, MOST_CODES // flag.shape[-1])))
    edges = (itertools.pairwise(itertools.accumulate(sizes, initial=0)) for sizes in flag.chunks[:-1])
    return itertools.product(*([slice(*pair) for pair in pairs] for pairs in edges))


def _read(codes: xr.Variable, picks: np.ndarray) -> np.ndarray:
    """Read these places on the last axis. They are fetched in stored order, and as a slice if they can be."""
    stored = np.sort(picks)
    unbroken = stored[-1] - stored[0] + 1 == stored.size
    values = codes[..., slice(stored[0], stored[-1] + 1) if unbroken else stored].values
    return values[..., np.searchsorted(stored, picks)]


def _brackets(*columns: np.ndarray | float) -> np.ndarray:
    brackets = np.empty(np.size(columns[0]), _BRACKET)
    for name, column in zip(_BRACKET.names or (), columns, strict=True):
        brackets[name] = column
    return brackets


def _probe(lines: Lines, along: str) -> Probe:
    return lambda numbers, values: lines.solve(numbers, {along: values}, [])[lines.origin.solver.flag]


def _check_ends(cells: np.ndarray, probe: Probe, axis: xr.DataArray, whole: bool) -> None:
    """Refuse a result that the model does not give again, where a search would end on a wrong value."""
    ends = np.column_stack([cells["low"], cells["high"]])
    stored = np.column_stack([cells["below"], cells["above"]])
    row, side = np.nonzero(probe(cells["line"], ends) != stored)
    if not row.size:
        return
    # Rounding can put a point that lies on a boundary on either side of it.
    near = ends[row, side, None] + np.outer(cells["tolerance"][row], (0,) if whole else (-1, 1))
    codes = probe(cells["line"][row], near.clip(axis.values.min(), axis.values.max()))
    wrong = (codes != stored[row, side, None]).all(axis=1)
    if wrong.any():
        raise InputError(
            f"at {axis.name} = {ends[row, side][wrong][0]:.6g} the model does not give the result's code: "
            "it was edited, has lost a coordinate, or is from another version, so compute it again"
        )


def _refined(brackets: np.ndarray, probe: Probe, trials: int, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    """Narrow the brackets, and list the lines on which a solve failed. Their brackets stay wide."""
    done, failed = [], [np.empty(0, np.int64)]
    while True:
        span = brackets["high"] - brackets["low"]
        narrow = span <= np.maximum(brackets["tolerance"], 2 * np.spacing(np.abs(brackets["high"])))
        done.append(brackets[narrow])
        brackets, span = brackets[~narrow], span[~narrow]
        if not brackets.size:
            return np.concatenate(done), np.concatenate(failed)
        inner = brackets["low"][:, None] + np.outer(span, np.arange(1, trials + 1) / (trials + 1))
        inner = np.round(inner) if whole else inner
        values = np.column_stack([brackets["low"], inner, brackets["high"]])
        codes = np.column_stack([brackets["below"], probe(brackets["line"], inner), brackets["above"]])
        stuck = np.asarray(is_unsolved(codes).any(axis=1))
        done.append(brackets[stuck])
        failed.append(brackets["line"][stuck])
        row, cell = np.nonzero((codes[:, 1:] != codes[:, :-1]) & ~stuck[:, None])
        ends, sides = (values[row, cell], values[row, cell + 1]), (codes[row, cell], codes[row, cell + 1])
        brackets = _brackets(brackets["line"][row], *ends, brackets["tolerance"][row], *sides)


def _labelled(
    result: xr.Dataset, flag: xr.DataArray, brackets: np.ndarray, complete: np.ndarray, row: Parameter
) -> xr.Dataset:
    *dims, along = map(str, flag.dims)
    brackets = brackets[np.lexsort((brackets["low"], brackets["line"]))]
    rank = np.arange(brackets.size) - np.searchsorted(brackets["line"], brackets["line"])
    most = int(rank.max(initial=0)) + 1
    check_memory(complete.size * most, complete.size * most * _BRACKET.itemsize)

    def spread(column: np.ndarray, blank: float, long_name: str, attrs: dict) -> xr.Variable:
        grid = np.full((complete.size, most), blank, column.dtype)
        grid[brackets["line"], rank] = column
        shaped = grid.reshape(*flag.shape[:-1], most)
        return xr.Variable((*dims, "crossing"), shaped, {"long_name": long_name, **attrs})

    low, high = brackets["low"], brackets["high"]
    units, codes = {"units": row.units}, flag_attrs({NONE: "none", **code_names(flag)})
    variables = {
        "boundary": spread(
            high if row.domain.whole else (low + high) / 2, np.nan, f"{along} at the boundary", units
        ),
        "width": spread(high - low, np.nan, "width of the bracket", units),
        "below": spread(brackets["below"], NONE, f"{flag.name} below the boundary", codes),
        "above": spread(brackets["above"], NONE, f"{flag.name} above the boundary", codes),
        "complete": xr.Variable(dims, complete.reshape(flag.shape[:-1]), {"long_name": "all points solved"}),
    }
    title = f"Where the {flag.name} changes along {along}"
    return xr.Dataset(variables, coords_without(result, along), {"title": title, "along": along})
