"""Running a scan's tasks on dask.distributed, which gives those of a dead worker to another."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace

import cloudpickle
import numpy as np
from distributed import Client, Future, KilledWorker, as_completed
from distributed.client import ClosedClientError

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import point_bytes
from fastbreak_sweeps.run.checkpoints import Checkpoints
from fastbreak_sweeps.run.jobs import Job, Specs
from fastbreak_sweeps.run.tasks import RunQueue, TaskResult, task_seconds
from fastbreak_sweeps.store.protocol import Store

RECOUNT_SECONDS = 1.0  # batch queues add and remove workers while a scan runs
LOST_WORKERS_SECONDS = 3600.0
INLINE_BYTES = 2**17  # a larger job is sent to each worker once, and not with every task

log = logging.getLogger("fastbreak.cluster")


def on_cluster(
    client: Client,
    job: Job,
    specs: Specs,
    store: Store,
    pending: np.ndarray,
    block_seconds: float,
    checkpoints: Checkpoints,
    worker_timeout: float | None,
) -> None:
    """Compute the pending blocks. The workers write them if the store allows it, and this process if not."""
    block_bytes = math.prod(store.tiling.block) * point_bytes(job.dtypes, job.own)
    queue = RunQueue(store.tiling, pending, block_seconds, 0 if store.workers_write else block_bytes)
    pickled = cloudpickle.dumps((job, store if store.workers_write else None))
    flying: dict[Future, range] = {}
    finished, task = as_completed(loop=client.loop), _task()

    def pickled_specs(run: range) -> bytes:
        sent = specs(run)
        if not store.workers_write:  # then they may not see the scan that is extended, either
            sent = [replace(each, kept=[kept.loaded(job.dtypes) for kept in each.kept]) for each in sent]
        payload: bytes = cloudpickle.dumps(sent)
        queue.sent(run, len(payload))
        return payload

    try:
        with watched(client, flying, worker_timeout) as watch:
            common = sent_once(client, pickled)
            while queue.left or flying:
                threads = max(watch.threads, 1)
                while queue.left and len(flying) < queue.room(threads):
                    run = queue.take(threads)
                    arguments = (common, pickled_specs(run), run.start, 2 * task_seconds(threads))
                    future = client.submit(task, *arguments, pure=False)
                    flying[future] = run
                    finished.add(future)
                future = next(finished)
                result: TaskResult = future.result()
                run = flying.pop(future)
                queue.returned(run, result)
                for index, arrays in zip(run, result.arrays, strict=False):
                    store.write(index, arrays)
                checkpoints.add(run[: result.blocks], result.computed)
    finally:
        finished.clear()


def sent_once(client: Client, pickled: bytes) -> bytes | Future:
    # A task and not scattered data, which would be lost with the worker that held it.
    return pickled if len(pickled) <= INLINE_BYTES else client.submit(bytes, pickled, pure=False)


@contextmanager
def watched(client: Client, flying: dict[Future, range], timeout: float | None) -> Iterator["WorkerWatch"]:
    """Watch the workers, say in plain words why the cluster gave up, and drop the tasks that are left."""
    watch = WorkerWatch(client, flying, timeout)
    try:
        with watch:
            yield watch
    except ImportError as error:
        raise _stopped(f"a worker lacks fastbreak, or has another version ({error})") from None
    except KilledWorker:
        raise _stopped("workers died again and again on the same blocks") from None
    except (CancelledError, ClosedClientError):
        raise _stopped(watch.complaint or "the scheduler was lost, or cancelled the work") from None
    finally:
        for future in flying:  # Dask drops the tasks whose futures are gone
            future.release()


def _stopped(cause: str) -> InputError:
    return InputError(f"{cause}: the finished blocks are kept, and the same sweep goes on from them")


def _task() -> Callable[..., TaskResult]:
    """Return the function that Dask runs. A local one is sent whole, so the scheduler needs no fastbreak."""

    def fastbreak(*arguments):  # type: ignore[no-untyped-def]  # annotations would be sent too
        from fastbreak_sweeps.run.tasks import run_task

        return run_task(*arguments)

    return fastbreak


class WorkerWatch:
    """Counts the cluster's threads in the background, and cancels the tasks if it has none for too long.

    With no `timeout` it waits for the first worker without limit, since a batch queue may take days, and
    for `LOST_WORKERS_SECONDS` after the last one is lost.
    """

    def __init__(self, client: Client, flying: dict[Future, range], timeout: float | None) -> None:
        self._client, self._flying, self._timeout = client, flying, timeout
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="fastbreak-watch", daemon=True)
        self._had_workers = False
        self._deadline: float | None = None  # while there is no worker
        self.threads = 0
        self.complaint = ""

    def __enter__(self) -> None:
        self._count()
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._stop.set()

    def _watch(self) -> None:
        while not self._stop.wait(RECOUNT_SECONDS):
            self._count()

    def _count(self) -> None:
        # If the scheduler is lost or the client is closed, Dask cancels the tasks by itself.
        with suppress(Exception):
            self.threads = sum(self._client.nthreads().values())
            if self.threads:
                self._had_workers, self._deadline = True, None
            else:
                self._wait()

    def _wait(self) -> None:
        default = LOST_WORKERS_SECONDS if self._had_workers else math.inf
        limit = default if self._timeout is None else self._timeout
        if self._deadline is None:
            self._deadline = time.monotonic() + limit
            state = "has lost its last worker" if self._had_workers else "has no workers yet"
            jobs = getattr(self._client.cluster, "worker_spec", {}).values()
            is_stuck = self._had_workers and any("group" in job for job in list(jobs))
            log.warning(
                f"the cluster {state}: waiting for one"
                + f", for up to {limit:g} s" * (limit < math.inf)
                + ". Dask replaces no job that has several processes, so give it processes=1" * is_stuck
            )
        elif time.monotonic() >= self._deadline:
            self.complaint = f"the cluster has had no worker for {limit:g} s, which is the worker timeout"
            self._client.cancel(list(self._flying))
