"""Hands out the blocks of any Dataset, without Dask's graph where a lazy sweep can be solved directly."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.optimization import cull

from fastbreak_sweeps.grid.scan import Scan, view
from fastbreak_sweeps.grid.tiling import MOST_POINTS, Box, Tiling, likely_seconds, slabs
from fastbreak_sweeps.run.jobs import BlockSpec, Buffers, Job
from fastbreak_sweeps.run.lazy import selection_of

Arrays = Mapping[str, np.ndarray]

# A slower kernel may share work between neighbouring curves, so it keeps its blocks.
_LONE_CURVE_SECONDS = 1e-4


@dataclass(frozen=True, eq=False)
class BlockSource:
    """The blocks of some variables that share their dimensions. The cut never depends on the machine.

    Attributes:
        request: gives what a worker needs for the block of a number. That pickles.
        read: takes a request and a thread's buffers, and gives the block by variable. It pickles too.
        block_seconds: a rough cost, or 0 if none is known but by timing it.
        scan: the sweep that is solved, unless the values are read or computed by Dask.
        selected: says which of its points and outputs.
    """

    tiling: Tiling
    request: Callable[[int], Any]
    read: Callable[[Any, Buffers], Arrays]
    block_seconds: float = 0.0
    scan: Scan | None = None
    selected: str = ""

    def blocks(self) -> Iterator[tuple[Box, Arrays]]:
        """Yield each block in turn, on this thread. It lasts until the next."""
        buffers = Buffers()
        for index, box in enumerate(self.tiling):
            yield box, self.read(self.request(index), buffers)


def block_source(variables: Mapping[str, xr.Variable], narrow: Collection[str] = ()) -> BlockSource:
    """Cut the variables into blocks, which are short along `narrow` where that costs nothing."""
    sizes = {str(dim): size for dim, size in next(iter(variables.values())).sizes.items()}
    shape = tuple(sizes.values())
    if found := selection_of([each.data for each in variables.values()]):
        selection, outputs = found
        scan, job, tiling = selection.scan, selection.job, selection.tiling
        seconds = 0.0 if scan.costs_are_timed else likely_seconds(scan, selection.spec(tiling.box(0)).shape)
        if scan.costs_are_timed:
            tiling = slabs(shape, min(math.ceil(math.prod(shape) ** (2 / 3)), MOST_POINTS))
        if scan.curve_seconds < _LONE_CURVE_SECONDS and scan.least_curves == 1:
            costly = {
                dim for name, each in scan.inputs.items() if name not in scan.shared for dim in each.dims
            }
            if first := costly.intersection(narrow) if scan.curve_seconds else narrow:
                tiling = _slabs_across(sizes, first, math.prod(tiling.block))
        if not job.own:
            job = replace(job, dtypes={name: job.dtypes[name] for name in (*outputs, job.flag)})
        read = partial(_solved, job, dict(zip(variables, outputs, strict=True)))
        selected = f"{selection.points} {job.dtypes} {outputs}"
        return BlockSource(
            tiling, lambda index: selection.spec(tiling.box(index)), read, seconds, scan, selected
        )
    chunked = [each.data for each in variables.values() if each.chunks]
    if not chunked:
        tiling = _slabs_across(sizes, narrow, MOST_POINTS)
        return BlockSource(
            tiling,
            lambda index: {name: view(each.values, tiling.box(index)) for name, each in variables.items()},
            _as_given,
        )
    block = chunked[0].chunksize
    tiling = Tiling(shape, block) if math.prod(block) <= 4 * MOST_POINTS else slabs(shape)
    arrays = {name: da.asarray(each.data).rechunk(tiling.block) for name, each in variables.items()}
    graph = dict(dask.highlevelgraph.HighLevelGraph.merge(*(each.dask for each in arrays.values())))

    def tasks(index: int) -> tuple[Any, dict[str, Any]]:
        position = [edge.start // step for edge, step in zip(tiling.box(index), tiling.block, strict=True)]
        keys = {name: (each.name, *position) for name, each in arrays.items()}
        return cull(graph, list(keys.values()))[0], keys

    return BlockSource(tiling, tasks, _computed)


def _slabs_across(sizes: Mapping[str, int], first: Collection[str], points: int) -> Tiling:
    """Cut a grid as `slabs` would if these dimensions came first."""
    order = sorted(sizes, key=lambda dim: dim not in first)
    block = dict(zip(order, slabs([sizes[dim] for dim in order], points).block, strict=True))
    return Tiling(tuple(sizes.values()), tuple(block[dim] for dim in sizes))


def _solved(job: Job, outputs: Mapping[str, str], spec: BlockSpec, buffers: Buffers) -> Arrays:
    arrays = job.solve(spec, buffers)
    return {name: arrays[output] for name, output in outputs.items()}


def _as_given(arrays: Arrays, buffers: Buffers) -> Arrays:
    return arrays


def _computed(request: tuple[Any, Mapping[str, Any]], buffers: Buffers) -> Arrays:
    graph, keys = request
    blocks: Sequence[Any] = dask.get(graph, list(keys.values()))
    return dict(zip(keys, map(np.asarray, blocks), strict=True))
