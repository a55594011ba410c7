"""Scans too large for memory: lazy, or streamed to netCDF or Zarr."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

import xarray as xr

from fastbreak.api.sweep_request import Request, checked_switches, prepare, prepare_study
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import AnyKeywords
from fastbreak.request.recall import upgraded
from fastbreak_sweeps import RUN_ATTR, Estimate, Place, run_record

if TYPE_CHECKING:
    from fastbreak.studies.study import Study

PathName = str | os.PathLike[str]


class SweepKeywords(AnyKeywords, total=False):
    """Every keyword of `sweep` but `dry_run`, which decides what it returns."""

    model: ModelName | None
    out: PathName | None
    variables: Iterable[str] | None
    trajectory: bool | None
    float32: bool | None
    compress: bool | None
    overwrite: bool
    extend: bool
    shards: bool | None
    workers: int | None
    scheduler: str | None
    worker_timeout: float | None
    progress: bool


@overload
def sweep(
    study: PathName | None = None, *, dry_run: Literal[False] = False, **keywords: Unpack[SweepKeywords]
) -> xr.Dataset: ...


@overload
def sweep(
    study: PathName | None = None, *, model: ModelName, dry_run: Literal[False] = False, **keywords: Any
) -> xr.Dataset: ...


@overload
def sweep(
    study: PathName | None = None, *, dry_run: Literal[True], **keywords: Unpack[SweepKeywords]
) -> Estimate: ...


@overload
def sweep(
    study: PathName | None = None, *, model: ModelName, dry_run: Literal[True], **keywords: Any
) -> Estimate: ...


@documented()
def sweep(
    study: PathName | None = None,
    *,
    model: ModelName | None = None,
    out: PathName | None = None,
    variables: Iterable[str] | None = None,
    trajectory: bool | None = None,
    float32: bool | None = None,
    compress: bool | None = None,
    overwrite: bool = False,
    extend: bool = False,
    shards: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | None = None,
    dry_run: bool = False,
    progress: bool = True,
    **parameters: Any,
) -> xr.Dataset | Estimate:
    """Run a model over a grid of any size.

    With no `out`, nothing is computed until you ask for it. With `out`, the results stream to a netCDF file
    or a Zarr store. If the run is stopped, the same call goes on from the finished blocks, and once the scan
    is whole, the call only opens it. An active distributed Client is used.

    Args:
        study: the path of a TOML study file, or of an earlier result to run again. The other arguments
            override it. By default there is none.
        model: a `Model` of your own, the name of an installed one such as "thresholds" or "race", or
            "FILE.py:NAME". The default is "optimize".
        out: where to store the results. A name that ends in .zarr, or a URL, makes a Zarr store, and any
            other a netCDF file. By default they are not stored.
        variables: the results to keep. By default, all but those given on request. The flag is always kept.
        trajectory: whether to add the ride at each point, for a model that has one. The default is no.
        float32: whether to round the results to single precision, which halves their size. The default is no.
        compress: whether to compress the results, which loses nothing. The default is yes only for Zarr.
        overwrite: whether to replace what `out` holds, once the new scan is whole. The default is False.
        extend: whether to add values to the axes of the finished scan in `out`, and compute only the new
            points. Whatever you leave out is taken from that scan. The default is False.
        shards: whether to make `out` a folder of shards, which only fastbreak reads. The default is no.
        workers: the number of new local processes to compute on. By default, threads are used.
        scheduler: the address of a dask.distributed cluster to compute on. By default there is none.
        worker_timeout: the seconds to wait while the cluster has no worker, before stopping. By default,
            it waits for the first worker without limit, and for an hour after the last one is lost.
        dry_run: whether only to estimate the size and the time, and write nothing. The default is False.
        progress: whether a long call shows a bar in a terminal or a notebook. The default is True.
        **parameters: the model's keywords. Ours take some of those below. A number is fixed, a
            sequence or a range such as "0:1:11" becomes a dimension of that name, and a DataArray brings
            its own dimensions.

    Returns:
        A Dask-backed Dataset of the model's results, which reads from `out` if that is given. A dry run
        returns an `Estimate`, and a study with a `[summary]` returns what `summarize` does.

    Raises:
        InputError: for bad input, a scan too large for the disk, or an `out` that holds something else.

    Examples:
        >>> import fastbreak as fb
        >>> fb.sweep(beta="0:1:11", mu=[0, 1], out="scan.zarr", dry_run=True).points
        22
        >>> scan = fb.sweep(beta="0:1:11", mu=[0, 1], out="scan.zarr")
        >>> scan.time_gap.sel(beta=0.5, mu=0).values.round(3).item()
        0.09
    """
    checked_switches(dry_run=dry_run, progress=progress)
    cluster = {"workers": workers, "scheduler": scheduler, "worker_timeout": worker_timeout}
    options: dict[str, Any] = {"overwrite": overwrite, "extend": extend, **cluster}
    output: dict[str, Any] = {
        "variables": variables,
        "trajectory": trajectory,
        "float32": float32,
        "compress": compress,
        "shards": shards,
    }
    if study is None:
        request = prepare(model, parameters, out=out, **output, **options)
    else:
        from fastbreak.studies.earlier import python_study

        asked = python_study(study, model, {"path": out, **output}, parameters)
        if asked.summary is not None:
            check_summary(asked, dry_run=dry_run, extend=extend)
            # The layer of analyses stands on this one, so it is found by its name.
            summarize: Callable[..., xr.Dataset] = resolve_name("fastbreak:summarize")
            keywords = {"out": asked.output.get("path"), "overwrite": overwrite, "progress": progress}
            return summarize(lazy_study(asked), **asked.summary, **keywords, **cluster)
        request = prepare_study(asked, **options)
    if dry_run:
        return _dry_run(request)
    from fastbreak_sweeps import lazy, warn_if_cluster_lacks_fastbreak

    if request.out is not None:
        request.stream(bool(progress))
        warn_if_cluster_lacks_fastbreak()
        stored = open_sweep(request.out)
        stored.attrs["model"] = request.scan.attrs["model"]  # which holds a user's model, for the other tools
        return stored
    for name, value in {"compress": compress, "overwrite": overwrite, "shards": shards, **cluster}.items():
        if value:
            advice = ", or start a distributed Client before computing" * (name in cluster)
            raise InputError(f"{name} applies only to a sweep that is written: give out{advice}")
    warn_if_cluster_lacks_fastbreak()
    points = lazy(request.scan, request.storage.float32)
    points.attrs[RUN_ATTR] = run_record(None)
    return points


def lazy_study(study: "Study", results: Iterable[str] | None = None) -> xr.Dataset:
    """Return a study's points lazily, wherever it would store them.

    By default they have what it summarises.
    """
    from fastbreak_sweeps import lazy

    variables = results or (study.summary or {}).get("of") or study.output.get("variables")
    return lazy(prepare_study(replace(study, output={"variables": variables})).scan)


def check_summary(study: "Study", **options: bool) -> None:
    """Refuse the options of a sweep that mean nothing if only its statistics are kept."""
    stored = {name: study.output.get(name) for name in ("trajectory", "float32", "compress", "shards")}
    for name in (name for name, value in {**options, **stored}.items() if value):
        raise InputError(f"{name} applies only to points that are stored, but this study has a [summary]")


def _dry_run(request: Request) -> Estimate:
    estimate = request.dry_run()
    if estimate.refusal:
        warnings.warn(f"this sweep would be refused: {estimate.refusal}", stacklevel=3)
    return estimate


def open_sweep(path: PathName | Place) -> xr.Dataset:
    """Open a stored scan lazily, whether it is finished or not.

    The points that an unfinished scan had not reached when it was opened are NaN, with the code `pending`.

    Args:
        path: a netCDF file, a Zarr store or its URL, a folder of shards, or the name of a scan that is
            running or was stopped. It may also be any result of fastbreak that xarray saved.

    Returns:
        A Dask-backed Dataset. Close it, or use it in a `with` block, to release the file.

    Raises:
        InputError: if `path` holds no result of fastbreak, is damaged, or has a newer format.

    Examples:
        >>> import fastbreak as fb
        >>> fb.sweep(beta=[0.2, 0.5], out="scan.nc").close()
        >>> with fb.open_sweep("scan.nc") as scan:
        ...     dict(scan.sizes)
        {'beta': 2}
    """
    from fastbreak_sweeps import open_scan  # Dask's arrays are slow to import

    return upgraded(open_scan(path))
