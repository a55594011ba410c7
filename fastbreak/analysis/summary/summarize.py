"""`fastbreak.summarize`."""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.analysis.common import refuse_names
from fastbreak.analysis.record import analysis_attrs
from fastbreak.analysis.summary.histograms import Histogram
from fastbreak.analysis.summary.labelling import labelled
from fastbreak.analysis.summary.quantiles import Sketcher
from fastbreak.analysis.summary.reducer import Statistics
from fastbreak.api.sweep_request import checked_switches
from fastbreak.core.errors import InputError, if_readable
from fastbreak.modelling.revision import code_revision
from fastbreak.request.inputs import name_list, number_list
from fastbreak.results.codes import code_names, flag_of, is_flag
from fastbreak.results.datasets import (
    Source,
    as_result,
    check_axis,
    check_variable,
    grid_sizes,
    without_trajectory,
)
from fastbreak.results.saving import check_answer_path, save_answer
from fastbreak_sweeps import (
    BlockSource,
    Checkpoint,
    Cluster,
    block_source,
    describe,
    free_memory,
    in_bytes,
    open_scan,
    reduce_blocks,
)

Bins = int | str | Sequence[float] | np.ndarray

KEY_ATTR = "fastbreak_summary"  # tells the summary in a file from any other
MOST_BINS = 10_000


def summarize(
    result: Source,
    by: str | Iterable[str] = (),
    *,
    of: str | Iterable[str] | None = None,
    quantiles: float | Iterable[float] = (),
    rank_error: float = 0.001,
    bins: Bins | Mapping[str, Bins] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Give the statistics of a result of any size, and store none of its points.

    Each block of a lazy sweep is reduced where it is solved. The values do not depend on the number of
    threads or workers. As in xarray, NaN is left out, so a mean is that of the points that have a value.

    Args:
        result: a lazy sweep, any other result, a selection from one, or the path of a scan.
        by: the axes to keep. The statistics are over all the others, and by default over all.
        of: the results to summarise. By default, all.
        quantiles: the shares, from 0 to 1, at which to find quantiles. By default there is none.
        rank_error: the most that a quantile's rank may be off by, as a share. The default is 0.001.
        bins: for histograms, a number of even bins, or their edges, or a mapping from results to either.
            By default there is no histogram.
        out: a netCDF file to save the answer as. If the run is stopped, the same call goes on from where it
            was, and once it is finished, only opens the file. By default nothing is saved.
        overwrite: whether to replace another file or checkpoint of that name. The default is False.
        workers: the number of new local processes to compute on. By default, an active distributed Client
            is used, or else threads.
        scheduler: the address of a dask.distributed cluster to compute on. By default there is none.
        worker_timeout: the seconds to wait while the cluster has no worker, by default as in `sweep`.
        progress: whether a long call shows a bar in a terminal or a notebook. The default is True.

    Returns:
        A Dataset of the `share` of each `code`, and for each result V: `V_count`, `V_mean`, `V_std`, `V_min`,
        `V_max`, and `V_min_at_AXIS` and `V_max_at_AXIS`. On request it has `V_quantile`, with the bound
        `V_quantile_error` on its rank and the values `_low` and `_high` that the true one lies between, and
        `V_histogram`, with the edges `V_edge`.

    Raises:
        InputError: for bad input, statistics too large for memory, or an `out` that holds something else.

    Examples:
        >>> import fastbreak as fb
        >>> stats = fb.summarize(fb.sweep(beta="0:1:101", mu=[0, 10]), by="mu", quantiles=[0.5])
        >>> stats.share.sel(code="win").values.round(2).tolist()
        [0.9, 0.93]
    """
    start, place = time.perf_counter(), result if isinstance(result, str | os.PathLike) else None
    checked_switches(overwrite=overwrite, progress=progress)
    if str(place).lower().endswith(".toml"):
        raise InputError(
            f"{place} is a study: give it a [summary] and run it with sweep, or summarise its lazy sweep"
        )
    cluster, result = Cluster(workers, scheduler, worker_timeout), without_trajectory(as_result(result))
    names, flag = _results(result, of), flag_of(result)
    variables = [*names, *([] if flag is None else [str(flag.name)])]
    sizes = grid_sizes(result, variables)
    kept = [check_axis(result, name) for name in name_list("by", by)]
    sizes |= {dim: result.sizes[dim] for dim in kept}
    shares, histograms = _shares(quantiles), _histograms(bins, names)
    if isinstance(rank_error, bool) or not (
        isinstance(rank_error, Real) and 1e-6 <= float(rank_error) <= 0.1
    ):
        raise InputError(f"rank_error is {rank_error!r}, but must be a number from 1e-06 to 0.1")
    how = Statistics(
        shape=tuple(sizes.values()),
        by=tuple(axis for axis, dim in enumerate(sizes) if dim in kept),
        results=tuple(names),
        flag=None if flag is None else str(flag.name),
        codes=() if flag is None else tuple(code_names(flag)),
        histograms=histograms,
        sketcher=Sketcher(float(rank_error)) if shares.size else None,
    )
    _check_room(result, how, kept)
    source = block_source({name: _on(result[name].variable, sizes) for name in variables}, kept)
    edges = {name: each.bins for name, each in histograms.items()}
    options = {"by": kept, "of": names, "quantiles": shares, "rank_error": rank_error, "bins": edges}

    def answer(checkpoint: Checkpoint | None) -> xr.Dataset:
        state, resumed = reduce_blocks(source, how, cluster, progress, checkpoint)
        found = labelled(result, list(sizes), how, state, shares)
        seconds, read = time.perf_counter() - start, int(np.prod(how.shape, dtype=np.int64)) - resumed
        found.attrs = {"title": "Statistics of a scan"}
        return found.assign_attrs(analysis_attrs(summarize, options, result, found, seconds, read))

    if out is None:
        return answer(None)
    path = check_answer_path(out, place, overwrite=True)
    key, is_certain = _key(result, source, place, options)
    if path.exists() and not overwrite and (old := _saved(path, key)) and is_certain:
        return old
    with (checkpoint := Checkpoint(path, key, overwrite)).held():
        found = answer(checkpoint if is_certain else None).assign_attrs({KEY_ATTR: key})
        if path.exists() and not overwrite and not found.equals(_saved(path, key)):
            raise _another(path)
        save_answer(found, path)
    return found


def _on(variable: xr.Variable, sizes: Mapping[str, int]) -> xr.Variable:
    """Leave a variable that fits as it is, so that the engine can still tell a lazy sweep's."""
    return variable if variable.dims == tuple(sizes) else variable.to_base_variable().set_dims(sizes)


def _results(result: xr.Dataset, of: Any) -> list[str]:
    numeric = [
        str(name)
        for name, each in result.data_vars.items()
        if each.dtype.kind in "fiub" and not is_flag(each)
    ]
    names = numeric if of is None else [check_variable(result, name) for name in name_list("of", of)]
    for name in (name for name in names if name not in numeric):
        raise InputError(f"of has {name}, which holds no quantity. The share of each code is always given")
    if not names and flag_of(result) is None:
        raise InputError("the result has no variable to summarise")
    return list(dict.fromkeys(names))


def _shares(quantiles: Any) -> np.ndarray:
    shares = number_list("quantiles", () if quantiles is None else quantiles)
    if shares.ndim != 1 or not ((shares >= 0) & (shares <= 1)).all() or np.unique(shares).size < shares.size:
        raise InputError(
            f"quantiles is {quantiles!r}, but must be different numbers from 0 to 1, such as [0.5]"
        )
    return shares


def _histograms(bins: Any, names: Sequence[str]) -> dict[str, Histogram]:
    histograms = {}
    asked = bins if isinstance(bins, Mapping) else {} if bins is None else dict.fromkeys(names, bins)
    for name, given in asked.items():
        if name not in names:
            raise InputError(f"bins has {name!r}, but the results that are summarised are {', '.join(names)}")
        if isinstance(given, Integral) and not isinstance(given, bool) and 1 <= int(given) <= MOST_BINS:
            histograms[name] = Histogram(int(given))
            continue
        edges = number_list("bins", given)
        if not (
            edges.ndim == 1 and edges.size > 1 and np.isfinite(edges).all() and (np.diff(edges) > 0).all()
        ):
            raise InputError(
                f"bins is {given!r}, but must be a whole number from 1 to {MOST_BINS:,}, "
                "or rising finite edges"
            )
        histograms[name] = Histogram(edges)
    return histograms


def _check_room(result: xr.Dataset, how: Statistics, kept: Sequence[str]) -> None:
    refuse_names(result.drop_dims(result.sizes.keys() - kept), ("code", "quantile", "share"))
    if (size := 3 * how.state_bytes) > 2**25 and size > (free := free_memory()):
        raise InputError(
            f"the statistics need {in_bytes(size)} of memory, but {in_bytes(free)} is free: "
            "keep fewer axes in by, or ask for fewer results, fewer bins or a larger rank_error"
        )


def _key(result: xr.Dataset, source: BlockSource, place: Any, options: Mapping[str, Any]) -> tuple[str, bool]:
    """Identify a summary, and say whether that is certain. A Dataset may have been edited in any way."""
    digest = hashlib.sha256(json.dumps(options, default=np.ndarray.tolist).encode())
    facts: list[Any] = [source.tiling, code_revision(frozenset({__name__})), dict(result.sizes)]
    if scan := source.scan:
        facts += [scan.revision, scan.identity, source.selected]
        for name, field in scan.inputs.items():
            digest.update(name.encode() + field.values.tobytes())
    elif place is not None:
        stamp = Path(place).stat().st_mtime_ns if Path(place).exists() else None
        facts += [result.encoding.get("source"), stamp, str(dict(result.attrs))]
        with if_readable():
            facts.append(describe(place).done)
    digest.update(repr(facts).encode())
    return digest.hexdigest()[:32], bool(scan or place is not None)


def _saved(path: Path, key: str) -> xr.Dataset:
    with if_readable(), open_scan(path) as old:
        if old.attrs.get(KEY_ATTR) == key:
            return old.compute()
    raise _another(path)


def _another(path: Path) -> InputError:
    return InputError(f"{path} exists, and is not this summary of this scan: give another name, or overwrite")
