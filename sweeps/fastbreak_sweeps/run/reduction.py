"""Reduces blocks where they are computed, and joins what is left of them in one fixed order.

The order, and the runs of blocks that are joined first, follow from the source alone. So no value depends
on the number of threads or workers, or on where a run was stopped.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import islice
from typing import TYPE_CHECKING, Any

import cloudpickle

from fastbreak_sweeps.grid.limits import most_threads
from fastbreak_sweeps.grid.tiling import box_points
from fastbreak_sweeps.run.cluster import Cluster
from fastbreak_sweeps.run.jobs import Buffers
from fastbreak_sweeps.run.progress import Progress, reporting
from fastbreak_sweeps.run.reducers import Reducer, Requests, reduced
from fastbreak_sweeps.run.sources import BlockSource
from fastbreak_sweeps.run.threads import thread_count
from fastbreak_sweeps.store.checkpoint import Checkpoint, State

if TYPE_CHECKING:
    from distributed import Client

RUN_SECONDS = 0.5
LONGEST_RUN = 64  # blocks
FEWEST_RUNS = 128  # where there are that many blocks, to keep many cores evenly busy
RUNS_A_THREAD = 3  # in flight
SAVE_SECONDS = 1.0  # between checkpoints, or ten times as long as the last one took


def reduce_blocks(
    source: BlockSource,
    reducer: Reducer,
    cluster: Cluster,
    progress: bool | Progress,
    checkpoint: Checkpoint | None,
) -> tuple[State, int]:
    """Return the state of the whole grid, and how many of its points a checkpoint held already."""
    tiling = source.tiling
    whole = tuple(slice(0, size) for size in tiling.shape)
    state, blocks, done = (checkpoint and checkpoint.load()) or (reducer.empty(whole), 0, 0)
    resumed, due = done, time.monotonic() + SAVE_SECONDS
    with reporting(progress) as report, closing(_parts(source, reducer, cluster, blocks)) as parts:
        report(done, box_points(whole))
        for run, part in parts:
            reducer.absorb(state, whole, part, tiling.run_box(run), True)
            done += box_points(tiling.run_box(run))
            if checkpoint and (start := time.monotonic()) >= due:
                checkpoint.save(state, run.stop, done)
                due = time.monotonic() + max(SAVE_SECONDS, 10 * (time.monotonic() - start))
            report(done, box_points(whole))
    return state, resumed


def _runs(source: BlockSource, start: int) -> Iterator[range]:
    count = len(source.tiling)
    most = min(count // FEWEST_RUNS, LONGEST_RUN, RUN_SECONDS / (source.block_seconds or RUN_SECONDS / 4))
    while start < count:
        yield (run := source.tiling.run_from(start, max(int(most), 1)))
        start = run.stop


def _requests(source: BlockSource, run: range) -> Requests:
    return [(source.tiling.box(index), source.request(index)) for index in run]


def _parts(source: BlockSource, reducer: Reducer, cluster: Cluster, start: int) -> Any:
    """Yield each run in order, with its state."""
    tiling, runs, buffers = source.tiling, _runs(source, start), Buffers()

    def here(run: range) -> State:
        return reduced(source.read, reducer, buffers, tiling.run_box(run), _requests(source, run))

    with ExitStack() as stack:
        client = stack.enter_context(cluster.joined())
        if client or cluster.workers:
            for run in islice(runs, 1):  # here and alone, so that the workers find the kernels compiled
                yield run, here(run)
        if client := stack.enter_context(cluster.started()) or client:
            yield from _on_cluster(client, source, reducer, runs, cluster.worker_timeout)
            return
        threads = thread_count(most_threads(tiling.block, len(source.scan.outputs) if source.scan else 8))
        pool = ThreadPoolExecutor(threads, "fastbreak")
        stack.callback(pool.shutdown, cancel_futures=True)
        yield from _in_order(runs, lambda run: pool.submit(here, run), lambda: threads, {})


def _in_order(
    runs: Iterator[range],
    submit: Callable[[range], Any],
    threads: Callable[[], int],
    flying: dict[Any, range],
) -> Iterator[tuple[range, State]]:
    waiting: deque[Any] = deque()
    while True:
        for run in islice(runs, max(RUNS_A_THREAD * max(threads(), 1) - len(waiting), 0)):
            waiting.append(submit(run))
            flying[waiting[-1]] = run
        if not waiting:
            return
        state = waiting[0].result()
        yield flying.pop(waiting.popleft()), state


def _on_cluster(
    client: "Client", source: BlockSource, reducer: Reducer, runs: Iterator[range], timeout: float | None
) -> Iterator[tuple[range, State]]:
    from fastbreak_sweeps.run.dispatch import sent_once, watched  # distributed is slow to import

    def fastbreak(*arguments):  # type: ignore[no-untyped-def]  # local, so the scheduler needs no fastbreak
        from fastbreak_sweeps.run.reducers import run_task

        return run_task(*arguments)

    def submit(run: range) -> Any:
        task = cloudpickle.dumps((source.tiling.run_box(run), _requests(source, run)))
        return client.submit(fastbreak, common, task, pure=False)

    flying: dict[Any, range] = {}
    with watched(client, flying, timeout) as watch:
        common = sent_once(client, cloudpickle.dumps((source.read, reducer)))
        yield from _in_order(runs, submit, lambda: watch.threads, flying)
