"""Streaming a scan to a store, in bounded memory, from wherever it was stopped."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fastbreak_sweeps.grid.limits import check_disk, free_disk, most_threads
from fastbreak_sweeps.grid.scan import Scan
from fastbreak_sweeps.grid.tiling import Tiling, likely_seconds
from fastbreak_sweeps.run.checkpoints import Checkpoints
from fastbreak_sweeps.run.cluster import Cluster
from fastbreak_sweeps.run.conversion import write_netcdf
from fastbreak_sweeps.run.estimate import copies, trial
from fastbreak_sweeps.run.jobs import BlockSpec, Buffers, Specs, WholeBlocks, job_for
from fastbreak_sweeps.run.progress import Progress, reporting
from fastbreak_sweeps.run.target import Findings, Target
from fastbreak_sweeps.run.threads import first_use, on_threads
from fastbreak_sweeps.store.header import Header, Storage
from fastbreak_sweeps.store.places import Place, PlaceName, disk_use
from fastbreak_sweeps.store.protocol import Store
from fastbreak_sweeps.store.record import Layout
from fastbreak_sweeps.store.run_notes import write_run
from fastbreak_sweeps.store.run_record import run_record

if TYPE_CHECKING:
    from distributed import Client

Copies = Callable[[Tiling, range], list[BlockSpec]]  # describes blocks that hold results of stored scans


@dataclass(frozen=True)
class Streamed:
    """Where a run's points came from. Unless it was finished already, the three counts add up to `points`.

    Attributes:
        computed: by this run.
        resumed: stored by an earlier run that was stopped.
        kept: copied by this run from the scan that it extends.
    """

    path: Place
    points: int
    computed: int = 0
    resumed: int = 0
    kept: int = 0
    already_finished: bool = False


def stream(
    scan: Scan,
    out: PlaceName,
    storage: Storage | None = None,
    *,
    overwrite: bool = False,
    extend: bool = False,
    cluster: Cluster | None = None,
    progress: bool | Progress = False,
) -> Streamed:
    """Store the scan as `out`.

    Args:
        overwrite: replace what is there. An unfinished run of this same scan is still resumed.
        extend: `out` holds part of this scan, whose results are to be kept.
        progress: True for a bar, or a function that takes the points that are safe on disk and their
            total. It is called before any work and after each sync, by one thread at a time.
    """
    return fill_target(
        Target(scan, out, storage or Storage(), overwrite, extend), cluster or Cluster(), progress
    )


def fill_target(
    target: Target, cluster: Cluster | None, progress: bool | Progress, copied: Copies | None = None
) -> Streamed:
    """Act as `stream`. With no `cluster` it uses threads. `copied` describes the blocks of a merge."""
    workspace = target.workspace
    finished = Streamed(workspace.out, target.scan.points, already_finished=True)
    # Asked before locking, since the folder may be read-only by now.
    if (found := target.examine_name()).finished:
        target.check_kernels(found)
        workspace.sweep_up(target.header)
        return finished
    with reporting(progress) as report, workspace.held(target.overwrite):
        if (found := target.examine()).finished:
            target.check_kernels(found)
            return finished
        return _Run(target, found, cluster, copied).complete(report)


class _Run:
    def __init__(
        self, target: Target, found: Findings, cluster: Cluster | None, copied: Copies | None
    ) -> None:
        self._target, self._found, self._cluster = target, found, cluster
        self._scan, self._workspace = target.scan, target.workspace
        self._copied = copied or (found.extension and found.extension.specs)

    def complete(self, progress: Progress) -> Streamed:
        scan, workspace, start = self._scan, self._workspace, time.perf_counter()
        with self._cluster.joined() if self._cluster else nullcontext() as client:
            self._target.check_kernels(self._found)
            header, store = self._store()
            done = store.done()
            if (resumed := store.tiling.points_in(done)) and isinstance(store.place, Path):
                self._check_disk(header, scan.points - resumed, disk_use(store.place))
            with Checkpoints(store, resumed, scan.points, progress) as checkpoints:
                self._fill(header, store, ~done, checkpoints, client)
        store.tidy()
        whole = (
            write_netcdf(store, header, header.storage, workspace) if header.is_joined_at_end else store.place
        )
        write_run(whole, header, run_record(time.perf_counter() - start, checkpoints.computed))
        if whole != workspace.out:
            workspace.publish(whole, self._target.overwrite or self._found.extension is not None)
        kept = scan.points - resumed - checkpoints.computed
        return Streamed(workspace.out, scan.points, checkpoints.computed, resumed, kept)

    def _store(self) -> tuple[Header, Store]:
        """Take up the unfinished scan with the blocks that it began with, or start a new one."""
        header, workspace = self._target.header, self._workspace
        if begun := self._found.same:
            old = begun.header
            return replace(header, block=old.block, token=old.token, layout=old.layout), begun.store
        workspace.clear()
        self._check_disk(header, self._scan.points, 0)
        return workspace.start(header)

    def _check_disk(self, header: Header, points: int, used: int) -> None:
        """Check the room for this many more points, beside the bytes that the scan takes already."""
        folder = self._workspace.out.parent
        if not isinstance(folder, Path):
            return
        if header.layout is Layout.FILE and used >= header.points * header.point_bytes:
            return  # the file's space was claimed at the start

        def needed(point_bytes: float) -> int:
            to_write = round(points * point_bytes) + (0 if used else header.own_bytes)
            return (used + to_write) * copies(header) - used

        size = needed(header.point_bytes)
        if header.storage.compress and size > free_disk(folder):
            size = needed(trial(self._scan, header)[1])
        check_disk(folder, size)

    def _fill(
        self,
        header: Header,
        store: Store,
        pending: np.ndarray,
        checkpoints: Checkpoints,
        client: "Client | None",
    ) -> None:
        job, buffers = job_for(self._scan, header.storage.float32, store.encoder(header)), Buffers()
        specs: Specs = partial(self._copied or partial(WholeBlocks, self._scan), store.tiling)

        def spec_of(index: int) -> BlockSpec:
            return next(iter(specs(range(index, index + 1))))

        def work(index: int) -> None:
            spec = spec_of(index)
            store.write(index, job.solve(spec, buffers))
            checkpoints.add(range(index, index + 1), spec.new_points)

        # One block goes first and alone, so that the kernel is compiled once, before the others start.
        if first_use(self._scan) or client is None:
            first = next((int(at) for at in np.flatnonzero(pending) if spec_of(int(at)).pieces), None)
            if first is not None:
                work(first)
                checkpoints.commit()
                pending[first] = False
        if not pending.any():
            return
        cluster = self._cluster or Cluster()
        with cluster.started() as local:
            if (client := local or client) is None:
                threads = most_threads(header.block, header.point_values)
                on_threads(work, map(int, np.flatnonzero(pending)), threads)
            else:
                from fastbreak_sweeps.run.dispatch import on_cluster  # distributed is slow to import

                guess = likely_seconds(self._scan, header.block)
                on_cluster(client, job, specs, store, pending, guess, checkpoints, cluster.worker_timeout)
