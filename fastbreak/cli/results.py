"""Prints a result that is in memory, or the answer of an analysis, for a reader or as JSON."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.cli.output import note, say, say_table, shown
from fastbreak.request.provenance import model_to_show
from fastbreak.results.codes import count_codes, flag_of, is_flag, meanings
from fastbreak.results.datasets import grid_sizes, shown_coords

MOST_ROWS = 250


def result_json(result: xr.Dataset) -> dict[str, Any]:
    """Put the results at the top level: numbers for one point, or lists nested in the order of `dims`."""
    names, coords = _result_names(result), shown_coords(result)
    return {
        **{name: _everywhere(result, name) for name in names},
        **{f"{name}_name": _in_words(result, name) for name in names if is_flag(result[name])},
        "model": result.attrs.get("model"),
        "dims": _sizes(result),
        "parameters": {name: coord.values for name, coord in coords.items()},
        "parameter_dims": {name: coord.dims for name, coord in coords.items() if coord.ndim},
    }


def answer_json(answer: xr.Dataset) -> dict[str, Any]:
    """Do the same for an answer whose variables differ in shape: each is nested as `variable_dims` says."""
    coords, flags = shown_coords(answer), [name for name, each in answer.items() if is_flag(each)]
    return {
        **{str(name): each.values for name, each in answer.items()},
        **{
            f"{name}_name": np.reshape(meanings(answer[name], answer[name].values), answer[name].shape)
            for name in flags
        },
        "model": answer.attrs.get("model"),
        "dims": dict(answer.sizes),
        "variable_dims": {name: each.dims for name, each in answer.items()},
        "parameters": {name: coord.values for name, coord in coords.items()},
        "parameter_dims": {name: coord.dims for name, coord in coords.items() if coord.ndim},
    }


def print_result(
    result: xr.Dataset, for_more: str = "use 'fastbreak sweep'", chosen: Sequence[str] = ()
) -> None:
    """Print one point as a list, a small grid as a table, and a large one as a summary.

    Args:
        for_more: what to do, other than --json, to get every point of a large grid.
        chosen: coordinates that are part of the answer, and so are printed even for one point.
    """
    sizes = _sizes(result)
    if not sizes:
        _print_point(result, chosen)
    elif math.prod(sizes.values()) <= MOST_ROWS:
        _print_grid(result)
    else:
        _print_summary(result)
        note(f"A table has at most {MOST_ROWS} rows. For every point, give --json or {for_more}.")
    if (flag := flag_of(result)) is not None:
        warn_of_failures(int((flag.values == -1).sum()))


def print_counts(counts: Mapping[str, int]) -> None:
    total = max(sum(counts.values()), 1)
    numbers = {name: f"{count:,}" for name, count in counts.items()}
    width = max(map(len, numbers.values()))
    say_table([name, numbers[name].rjust(width), f"{count / total:6.1%}"] for name, count in counts.items())


def warn_of_failures(failed: int) -> None:
    if failed:
        note(f"warning: the solve failed at {failed:,} of the points, which have the code -1 and no results")


def shape_in_words(sizes: Mapping[Any, int]) -> str:
    return " × ".join(f"{dim} {size:,}" for dim, size in sizes.items()) or "one point"


def _sizes(result: xr.Dataset) -> dict[str, int]:
    return grid_sizes(result, result.data_vars)


def _result_names(result: xr.Dataset) -> list[str]:
    """List the variables, codes last, with the part of an attack that was given, which is a coordinate."""
    names = list(map(str, result.data_vars))
    if flag_of(result) is None:
        return names
    known = [name for name in model_to_show(result).result_rows if name in result.variables]
    return sorted(dict.fromkeys([*known, *names]), key=lambda name: is_flag(result[name]))


def _everywhere(result: xr.Dataset, name: str) -> np.ndarray:
    values = result[name].variable.set_dims(_sizes(result)).values
    return values.astype(str) if values.dtype.kind in "Mm" else values  # or a time would print as a number


def _in_words(result: xr.Dataset, name: str) -> np.ndarray:
    codes = _everywhere(result, name)
    return np.array(meanings(result[name], codes), dtype=object).reshape(codes.shape)


def _units(values: xr.DataArray) -> str:
    units = values.attrs.get("units", "1")
    return "" if units == "1" else units


def _print_point(result: xr.Dataset, chosen: Sequence[str]) -> None:
    names = dict.fromkeys([*chosen, *_result_names(result)])
    declared = model_to_show(result).result_rows
    rows: list[list[object]] = []
    for name in sorted(names, key=lambda name: not is_flag(result[name])):
        values, value = result[name], _everywhere(result, name).item()
        if is_flag(values):
            rows.append([name, _in_words(result, name).item(), f"code {value}"])
        else:
            text = "none" if value != value or value == "" else f"{shown(value)} {_units(values)}".rstrip()
            meaning = declared[name].description if name in declared else values.attrs.get("long_name", "")
            rows.append([name, text, meaning])
    say_table(rows)


def _print_grid(result: xr.Dataset) -> None:
    varying = [name for name, coord in shown_coords(result).items() if coord.ndim]
    names = list(map(str, dict.fromkeys([*_sizes(result), *varying, *result.data_vars])))
    columns = [(_in_words if is_flag(result[name]) else _everywhere)(result, name) for name in names]
    rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
    say_table([names, *(["-" if x != x else x for x in row] for row in rows)], right=True)


def _print_summary(result: xr.Dataset) -> None:
    sizes = _sizes(result)
    say(f"{math.prod(sizes.values()):,} points: {shape_in_words(sizes)}")
    if (flag := flag_of(result)) is not None:
        say()
        print_counts({name: count for name, count in count_codes(flag).items() if count or name != "pending"})
    spans = [
        [name, *(float(pick.reduce(each.values, axis=None)) for pick in (np.fmin, np.fmax)), _units(each)]
        for name, each in result.data_vars.items()
        if each.dtype.kind == "f" and not is_flag(each)
    ]
    if spans:
        say()
        say_table([["", "least", "most", ""], *spans])
