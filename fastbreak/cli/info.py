"""`fastbreak info`."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

import click

from fastbreak.cli.options import json_option
from fastbreak.cli.output import note, say, say_json, say_table, shown
from fastbreak.core.errors import InputError, if_readable

if TYPE_CHECKING:
    import xarray as xr

_LISTED = 6  # values of an axis
_STORAGE = ("float32", "compress", "shards")


@click.command("info")
@click.argument("file", type=click.Path())
@json_option
def command(file: str, as_json: bool) -> None:
    """Describe a result: its axes, fixed values and codes, and how far it is if it is unfinished.

    FILE is a scan, the name of one that is running or was stopped, or any result or analysis that was saved
    with to_netcdf.
    """
    from fastbreak.api.sweep import open_sweep
    from fastbreak.results.datasets import as_result, shown_coords

    with open_sweep(file) as opened:
        result = as_result(opened)
        facts, coords = _facts(file, result), shown_coords(result)
        fixed = {name: coord.values[()] for name, coord in coords.items() if not coord.ndim}
        varied = {name: _outline(coord) for name, coord in coords.items() if coord.ndim}
    if as_json:
        say_json({**facts, "fixed": fixed, "varied": varied})
    else:
        _print(facts, fixed, varied)


def _outline(coord: xr.DataArray) -> dict[str, Any]:
    """Describe a coordinate in a few values, however long it is."""
    outline: dict[str, Any] = {"dims": coord.dims, "count": coord.size}
    if coord.dtype.kind in "iuf":
        outline |= {"min": coord.min().values.item(), "max": coord.max().values.item()}
    return {**outline, "head": coord[(slice(_LISTED),) * coord.ndim].values.ravel()[:_LISTED]}


def _facts(file: str, result: xr.Dataset) -> dict[str, Any]:
    from fastbreak.analysis.record import record_of
    from fastbreak.request.recall import revision_of
    from fastbreak.results.codes import flag_of
    from fastbreak.results.datasets import grid_sizes
    from fastbreak_sweeps import RUN_ATTR, as_run_record

    flag = flag_of(result)
    dims = grid_sizes(result, () if flag is not None else _gridded(result))
    points = math.prod(dims.values())
    return {
        "dims": dims,
        "points": points,
        "variables": list(result.data_vars),
        **_state(file, result, points),
        **{
            name: result.attrs.get(name) for name in ("model", "title", "source", "study", "package_versions")
        },
        "revision": revision_of(result),
        "run": json.loads(as_run_record(result.attrs.get(RUN_ATTR)) or "null"),
        "analysis": record_of(result) or None,
    }


def _gridded(answer: xr.Dataset) -> list[Any]:
    """The points of a summary are its groups, and not all its codes and bins times each other."""
    return [name for name in answer.data_vars if str(name).endswith("_count") or "share" not in answer]


def _state(file: str, result: xr.Dataset, points: int) -> dict[str, Any]:
    """Say how far the result is, what codes it has, and how it is stored."""
    from fastbreak.results.codes import count_codes, flag_of, with_missing
    from fastbreak_sweeps import absent_chunks, describe, disk_use, full_path

    with if_readable():  # only a sweep leaves a record, and the engine then skips what is pending
        stored = describe(file)
        counts, size = with_missing(stored.counts, points), stored.bytes
        facts = {"path": stored.path, "finished": stored.finished, "done": stored.done, "counts": counts}
        if stored.finished and (pending := counts["pending"]):  # a copy of an unfinished scan
            facts |= {"finished": False, "done": points - pending}
        return {**facts, "bytes": size, **{name: getattr(stored.storage, name) for name in _STORAGE}}
    counts = {} if (flag := flag_of(result)) is None else count_codes(flag)
    path, done = full_path(file), points - counts.get("pending", 0)
    facts = {
        "path": path,
        "finished": done == points,
        "done": done,
        "counts": counts,
    }
    if flag is not None and (absent := absent_chunks(file)):
        _check_chunks(path, result, absent)
    return {**facts, "bytes": disk_use(path), **dict.fromkeys(_STORAGE, False)}


def _check_chunks(path: object, result: xr.Dataset, absent: list[str]) -> None:
    """xarray writes no chunk that is all blank, so only the other values show whether one was lost."""
    from fastbreak.verification.subject import Subject
    from fastbreak.verification.survey import Survey

    lacking = f"{path} is a copy that lacks chunks of {', '.join(absent)}"
    broken: dict[str, tuple[int, int]] = {}
    is_checked = False
    with if_readable():
        survey = Survey(subject := Subject.of(result, None), samples=1, seed=0)
        broken, is_checked = survey.broken, {*absent}.isdisjoint(subject.origin.names)
    for rule, (count, _) in broken.items():
        raise InputError(f"{lacking}, and is damaged: {rule} at {count:,} points. Copy it again")
    if not is_checked:
        note(f"warning: {lacking}, which were blank or are lost")


def _print(facts: dict[str, Any], fixed: dict[str, Any], varied: dict[str, dict[str, Any]]) -> None:
    from fastbreak.cli.results import print_counts
    from fastbreak.cli.summaries import nearby, points_in_words
    from fastbreak_sweeps import in_bytes

    share = math.floor(1000 * facts["done"] / facts["points"]) / 10  # never 100 % before the end
    state = f"unfinished: {facts['done']:,} points done ({share:g}%); its sweep command goes on from there"
    rows = {
        "path": nearby(facts["path"]),
        "holds": None if facts["counts"] else facts["title"],
        "model": facts["model"],
        "size": points_in_words(facts["points"], facts["dims"]),
        "state": "finished" if facts["finished"] else state,
        "variables": ", ".join(facts["variables"]),
        "on disk": ", ".join([in_bytes(facts["bytes"]), *(name for name in _STORAGE if facts[name])]),
        "made by": facts["source"],
        "revision": facts["revision"],
        "run": facts["run"] and _run_in_words(facts["run"]),
    }
    say_table([name, value] for name, value in rows.items() if value is not None)
    say()
    say_table([*([name, _in_words(name, each)] for name, each in varied.items()), *fixed.items()])
    if facts["counts"]:
        say()
        print_counts({name: count for name, count in facts["counts"].items() if count or name != "pending"})


def _run_in_words(run: dict[str, Any]) -> str:
    return f"{run['date']} on {run['cpu']}" + (f", in {run['seconds']:.3g} s" if run["seconds"] else "")


def _in_words(name: str, outline: dict[str, Any]) -> str:
    along = "" if outline["dims"] == (name,) else f", along {' and '.join(outline['dims'])}"
    head = ", ".join(shown(value) for value in outline["head"])
    if outline["count"] <= _LISTED:
        return head + along
    span = f" from {outline['min']:.6g} to {outline['max']:.6g}" if "min" in outline else f": {head}, ..."
    return f"{outline['count']:,} values{span}{along}"
