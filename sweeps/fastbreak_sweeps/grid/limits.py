"""Checks that refuse a scan which is too large, before any work is done."""

import math
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import Scan
from fastbreak_sweeps.grid.tiling import MOST_CURVES

MOST_SCAN_POINTS = 10**12
MOST_DIMENSIONS = 32  # HDF5's limit
ALWAYS_FITS = 2**25  # bytes: asking the system would cost a small scan more than its work
MEMORY_SHARE = 0.9  # of what is free; the rest is left for the kernels' scratch space
STREAMING_BYTES = 10**9
VALUE_BYTES = 12  # a double, and its rounded or compressed copy
SCRATCH_BYTES = 200  # for each solve

# By version: the controller's name, its folder, and its files for the limit, the use and the cache.
_CGROUPS = (
    ("", "", "memory.max", "memory.current", "inactive_file active_file"),
    (
        "memory",
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_inactive_file total_active_file",
    ),
)


def in_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"


def check_size(scan: Scan) -> None:
    if scan.points > MOST_SCAN_POINTS:
        raise InputError(
            f"the scan has {scan.points:,} points, but the limit is {MOST_SCAN_POINTS:,}: "
            "use shorter axes, or a sampled design"
        )
    if (count := len(scan.sizes) + len(scan.own_sizes)) > MOST_DIMENSIONS:
        raise InputError(f"the scan has {count} dimensions, but the limit is {MOST_DIMENSIONS}")


def check_memory(points: int, size: int) -> None:
    if size > ALWAYS_FITS and size > (free := free_memory()) * MEMORY_SHARE:
        raise InputError(
            f"the result has {points:,} points and needs {in_bytes(size)} of memory, but "
            f"{in_bytes(free)} is free: stream it to a file with sweep, or ask for fewer variables"
        )


def check_disk(folder: Path, size: int) -> None:
    if size > (free := free_disk(folder)):
        raise InputError(
            f"the scan needs {in_bytes(size)} of disk, but {in_bytes(free)} is free in {folder}: "
            "make room, or shrink it with variables, float32 or compress"
        )


def most_threads(block: tuple[int, ...], point_values: int) -> int:
    """Return how many blocks may be computed at once, so that memory is bounded on any number of cores."""
    points = math.prod(block)
    return max(
        1, STREAMING_BYTES // (points * point_values * VALUE_BYTES + min(points, MOST_CURVES) * SCRATCH_BYTES)
    )


def free_disk(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def free_memory() -> int:
    import psutil

    return min([psutil.virtual_memory().available, *cgroup_room()])


def cgroup_room(root: Path = Path("/")) -> Iterator[int]:
    """Yield the bytes left under each memory limit that a container or a batch job sets on this process."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            group = PurePosixPath(own.lstrip("/"))
            for controller, mount, *files in _CGROUPS:
                for each in (group, *group.parents) if controller in controllers.split(",") else ():
                    with suppress(OSError, ValueError):  # no such group here, or a limit of "max"
                        yield _room(root / "sys/fs/cgroup" / mount / each, *files)


def _room(group: Path, limit: str, used: str, cache: str) -> int:
    room = int((group / limit).read_text()) - int((group / used).read_text())
    counters = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
    return room + sum(
        int(counters.get(name, 0)) for name in cache.split()
    )  # the system frees its cache on demand
