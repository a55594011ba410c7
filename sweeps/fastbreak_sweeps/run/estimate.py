"""What a scan will cost, from a short trial."""

import os
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.limits import check_size, free_disk
from fastbreak_sweeps.grid.scan import Scan
from fastbreak_sweeps.grid.tiling import slabs, tile_scan
from fastbreak_sweeps.run.jobs import Buffers, job_for, whole_block
from fastbreak_sweeps.run.target import Target
from fastbreak_sweeps.run.threads import thread_count
from fastbreak_sweeps.store.choice import layout_for, store_class
from fastbreak_sweeps.store.header import Header, Storage, header_of
from fastbreak_sweeps.store.places import Place

TRIAL_SECONDS = 1.0
TRIAL_BLOCKS = 16
PROBE_BYTES = 2**25


@dataclass(frozen=True)
class Estimate:
    """What a whole scan would cost, whatever part of it is done already, and what its output holds now.

    Attributes:
        sizes: the length of each dimension.
        points: the number of points.
        blocks: the number of blocks in which they are computed.
        bytes: the size of the result. With compression it is judged from a trial.
        disk_bytes: the most that it takes on the way, which is twice as much for compressed netCDF.
        free_bytes: the room on the disk, or None if the output is a URL or was not named.
        seconds: the time on `workers` cores like this one, and no less than the disk needs.
        workers: the number of cores that `seconds` assumes.
        done: the points of this scan that the output holds already.
        refusal: why the sweep would be refused, such as an output that holds a different scan, or "".
    """

    sizes: dict[str, int]
    points: int
    blocks: int
    bytes: int
    disk_bytes: int
    free_bytes: int | None
    seconds: float
    workers: int
    done: int
    refusal: str

    @property
    def fits(self) -> bool:
        """Whether the disk has room for the scan."""
        return self.free_bytes is None or self.disk_bytes <= self.free_bytes


def estimate(
    scan: Scan,
    storage: Storage,
    out: Place | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    extend: bool = False,
) -> Estimate:
    """Time a few blocks, and look at the output as `stream` would. It leaves nothing on disk."""
    check_size(scan)
    target = None if out is None else Target(scan, out, storage, overwrite, extend)
    header = target.header if target else header_of(scan, storage, layout_for(None, storage))
    folder = out.parent if isinstance(out, Path) else None
    point_seconds, point_bytes = trial(scan, header)
    size = header.own_bytes + round(scan.points * point_bytes)
    cores = min(workers or thread_count(), thread_count(), len(header.tiling))
    writing = _write_seconds(folder, size) * copies(header) if folder else 0.0
    done, refusal = _state(target) if target else (0, "")
    return Estimate(
        sizes=dict(scan.sizes),
        points=scan.points,
        blocks=len(header.tiling),
        bytes=size,
        disk_bytes=size * copies(header),
        free_bytes=free_disk(folder) if folder else None,
        seconds=max(scan.points * point_seconds / cores, writing),
        workers=cores,
        done=done,
        refusal=refusal,
    )


def _state(target: Target) -> tuple[int, str]:
    try:
        found = target.examine()
        if not found.finished:
            target.workspace.check_folder(target.overwrite)
        if target.scan.is_editable:  # then a change is likely enough to be worth the sample
            target.check_kernels(found, warn=False)
    except InputError as error:
        return 0, str(error)
    return found.same.done_points if found.same else 0, ""


def copies(header: Header) -> int:
    """Return how many times over the results are on disk at the worst moment."""
    return 2 if header.is_joined_at_end else 1


def trial(scan: Scan, header: Header) -> tuple[float, float]:
    """Measure the seconds and the stored bytes that a point takes, in blocks from all over the grid."""
    tiling, buffers = tile_scan(scan, longest=TRIAL_SECONDS / TRIAL_BLOCKS), Buffers()
    encode = store_class(header.layout).encoder(replace(header, block=tiling.block))
    job = job_for(scan, header.storage.float32, encode if header.storage.compress else None)
    job_for(scan).solve(whole_block(scan, slabs(scan.shape, 1).box(0)))  # compiling is not to be timed
    points, size, start = 0, 0, time.perf_counter()
    for index in np.random.default_rng(0).choice(len(tiling), min(len(tiling), TRIAL_BLOCKS), replace=False):
        spec = whole_block(scan, tiling.box(int(index)))
        size += sum(values.nbytes for values in job.solve(spec, buffers).values())
        points += spec.new_points
        if time.perf_counter() - start > TRIAL_SECONDS:
            break
    return (time.perf_counter() - start) / points, size / points


def _write_seconds(folder: Path, size: int) -> float:
    probe = np.random.default_rng(0).bytes(min(size, PROBE_BYTES))
    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as file:
        start = time.perf_counter()
        file.write(probe)
        file.flush()
        os.fsync(file.fileno())
        return (time.perf_counter() - start) * size / len(probe)
    return 0.0
