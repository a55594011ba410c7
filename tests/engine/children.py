"""Writers in processes of their own, to be killed. They fork from a server that has done the imports."""

import multiprocessing
import os
import re
import resource
import signal
import sys
from contextlib import contextmanager

import dask

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.run.streaming import stream

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [__name__, "tests.engine.toys", "dask.array", "filelock", "fastbreak_sweeps.store.zarr_store"]
)
CHANGES = {"os.mkdir": 0, "os.rename": 1, "os.remove": 0, "os.rmdir": 0}  # with the argument that is named
# Random names, chunks, and the arrays other than the flag
ALIKE = re.compile(r"[0-9a-f]{8,}|\b(c(\.\d+)*|a|b|total|ratio)\b")
SOME_ARE_SAFE = "some blocks are safe"
INTERRUPTED, REFUSED = 130, 2


@contextmanager
def running(target, *arguments):
    child = FORKS.Process(target=target, args=arguments)
    child.start()
    try:
        yield child
    finally:
        child.kill()
        child.join()


def exit_code(target, *arguments):
    with running(target, *arguments) as child:
        child.join(120)
        return child.exitcode


def killed_at(event, log, scan, out, storage, options):
    """Die at the first event of this name. A run that lives lists the names in `log`.

    An event is a name on the disk that is about to change, or the report that blocks are safe.
    """
    events, reports = [], []

    def reach(name):
        events.append(name)
        if name == event:
            os.kill(os.getpid(), signal.SIGKILL)

    def watch(action, details):
        # A draft is gone by the time that it is removed.
        if action in CHANGES and not str(details[CHANGES[action]]).endswith(".tmp"):
            path = str(details[CHANGES[action]]).removeprefix(str(out.parent))
            reach(f"{action} {ALIKE.sub('*', path)}")

    def progress(done, total):
        reports.append(done)
        if done > reports[0]:
            reach("all blocks are safe" if done == total else SOME_ARE_SAFE)

    sys.addaudithook(watch)
    with dask.config.set(num_workers=2):
        stream(scan, out, storage, progress=progress, **options)
    log.write_text("\n".join(events))


def waiting(pipe, scan, out, storage):
    """Say when some blocks are safe, and then go on only at a word."""

    def progress(done, total):
        if done and not pipe.closed:
            pipe.send(done)
            pipe.recv()
            pipe.close()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with dask.config.set(num_workers=2):
            stream(scan, out, storage, progress=progress)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def disk_fills(at_points, log, scan, out, storage):
    """From then on the system refuses every write, by a limit on the size of files."""
    unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)

    def progress(done, total):
        if done >= at_points:
            resource.setrlimit(resource.RLIMIT_FSIZE, (200, unlimited[1]))

    progress(-1, None)
    try:
        stream(scan, out, storage, progress=progress)
    except InputError as error:
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
        log.write_text(str(error))
        sys.exit(REFUSED)
