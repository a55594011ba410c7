"""Time and peak memory of scans streamed to disk, and what one block costs the engine.

Each function returns plain dicts, or a comparison. `folder` is where the files go for a while: it needs
room for the largest, which at 2e8 points is some 10 GB.
"""

import math
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import xarray as xr

import fastbreak as fb
from fastbreak.bench.timing import Comparison, Entrant
from fastbreak_sweeps.grid.block import Block
from fastbreak_sweeps.grid.scan import Field, Scan
from fastbreak_sweeps.grid.tiling import LONGEST_SECONDS, MOST_POINTS
from fastbreak_sweeps.run.cluster import Cluster, local_cluster
from fastbreak_sweeps.run.jobs import job_for, whole_block
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage, header_of
from fastbreak_sweeps.store.places import disk_use, remove
from fastbreak_sweeps.store.workspace import Workspace

Row = dict[str, Any]

STANDARD_STUDY = Path(__file__).parents[1] / "sweeps" / "studies" / "standard.toml"
STANDARD_POINTS = 20_705_000
SIZES = (10**3, 10**4, 10**5, 10**6, STANDARD_POINTS, 10 * STANDARD_POINTS)
STORAGE: dict[str, Row] = {
    "plain": {},
    "one variable": {"variables": ["time_gap"]},
    "float32": {"float32": True},
    "compress": {"compress": True},
    "float32 and compress": {"float32": True, "compress": True},
    "shards": {"shards": True},
    "Zarr": {"suffix": ".zarr"},
    "Zarr and float32": {"suffix": ".zarr", "float32": True},
}


def _standard(points: int) -> Row:
    """The standard grid, cut short from its slowest axis on, or with more values of mu."""
    beta = min(points, 101)
    omega = min(round(points / beta), 20)
    energy = min(round(points / (beta * omega)), 41)
    position = min(round(points / (beta * omega * energy)), 10)
    return {
        "beta": np.linspace(0, 1, beta),
        "omega": np.linspace(0.1, 1, omega),
        "energy": np.linspace(0.4, 2, energy) if energy > 1 else 1.2,
        "position": np.arange(1, position + 1) if position > 1 else 5,
        "mu": np.linspace(0, 10, round(points / (beta * omega * energy * position))),
    }


def _long_axis(points: int) -> Row:
    return {"energy": np.linspace(0.4, 2, points), "mu": 1.0}


def _short_axes(points: int) -> Row:
    spans = {"cd_front": (1.3, 1.5), "drag_floor": (0.05, 0.1), "drag_decay": (0.25, 0.35), "mu": (0, 10)}
    spans |= {"sustain_power": (0.4, 0.6), "max_power": (5, 20), "energy": (0.4, 2)}
    spans |= {"crash_rate": (1, 3), "omega": (0.1, 1), "beta": (0, 1)}
    axes: Row = {}
    for left, (name, span) in zip(range(len(spans), 0, -1), spans.items(), strict=True):
        rest = points / math.prod(map(len, axes.values()))
        axes[name] = np.linspace(*span, max(1, round(rest ** (1 / left))))
    return axes


def _scattered(points: int) -> Row:
    rng, spans = np.random.default_rng(0), {"beta": (0, 1), "energy": (0.4, 2), "mu": (0, 10)}
    return {name: xr.DataArray(rng.uniform(*span, points), dims="point") for name, span in spans.items()}


SHAPES: dict[str, Callable[[int], Row]] = {
    "standard": _standard,
    "one long axis": _long_axis,
    "many short axes": _short_axes,
    "scattered": _scattered,
}


def scaling(sizes: Iterable[int] = SIZES, folder: Path | None = None) -> list[Row]:
    """Grids like the standard one, of growing size."""
    return [streamed("standard", points, folder) for points in sizes]


def shapes(points: int = STANDARD_POINTS, folder: Path | None = None) -> list[Row]:
    return [streamed(shape, points, folder) for shape in SHAPES]


def storage_costs(points: int = STANDARD_POINTS, folder: Path | None = None) -> list[Row]:
    return [
        {"storage": name, **streamed("standard", points, folder, **each)} for name, each in STORAGE.items()
    ]


def streamed(shape: str, points: int, folder: Path | None = None, suffix: str = ".nc", **options: Any) -> Row:
    """One warm `fb.sweep` to a file, in a fresh process.

    `peak_bytes` covers the whole process. It includes `input_bytes`, and an axis again as the result's index.
    """
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with tempfile.TemporaryDirectory(dir=folder) as scratch, fresh:
        return fresh.submit(_measure, shape, points, Path(scratch) / f"scan{suffix}", options).result()


def _measure(shape: str, points: int, out: Path, options: Row) -> Row:
    fb.sweep(**SHAPES[shape](1000), out=out.with_stem("warm"), **options).close()
    parameters, start = SHAPES[shape](points), time.perf_counter()
    with fb.sweep(**parameters, out=out, **options) as result:
        return {
            "shape": shape,
            "points": result.regime.size,
            "seconds": time.perf_counter() - start,
            "peak_bytes": peak_bytes(),
            "input_bytes": sum(np.asarray(values).nbytes for values in parameters.values()),
            "file_bytes": disk_use(out),
        }


def peak_bytes() -> int:
    if sys.platform == "linux":  # getrusage would start from the parent's peak
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def zarr_against_netcdf(folder: Path, study: Path = STANDARD_STUDY) -> Comparison:
    """The whole command, to compressed Zarr and to plain netCDF."""

    def command(name: str) -> Entrant:
        def run() -> Path:
            line = [sys.executable, "-m", "fastbreak", "sweep", str(study), "-o", str(folder / name)]
            subprocess.run(line, check=True, capture_output=True)
            return folder / name

        return Entrant(run, reset=lambda: remove(folder / name))

    def check(zarr: Path, netcdf: Path) -> str:
        with xr.open_zarr(zarr) as ours, fb.open_sweep(netcdf) as theirs:
            xr.testing.assert_equal(ours, theirs)
        if (share := disk_use(zarr) / disk_use(netcdf)) >= 0.65:
            raise AssertionError(f"the Zarr store takes {share:.0%} of the netCDF file, and not under 65%")
        return f"equal values, in {100 * share:.0f} % of the size"

    return Comparison(
        "`fastbreak sweep` of the standard grid, to compressed Zarr",
        "the same command to plain netCDF",
        command("standard.zarr"),
        command("standard.nc"),
        check,
        target=2.0,
        is_floor=True,
        settings="a new process each; the store must take under 65 % of the file's size",
    )


def block_costs(blocks: int = 20, folder: Path | None = None) -> Row:
    """Seconds that a full block costs the one writer of a netCDF file, with a kernel that does no work.

    `writer_seconds` is the time to write and sync a block of `block_points` points, and
    `one_writer_seconds` the time for it to come from a local worker too.
    """
    full = _idle_scan(blocks, MOST_POINTS)
    with tempfile.TemporaryDirectory(dir=folder) as name, local_cluster(1) as cluster:
        scratch, joined = Path(name), Cluster(scheduler=cluster.scheduler_address)
        stream(_idle_scan(2, 1), scratch / "warm.nc", cluster=joined)
        start = time.perf_counter()
        stream(full, scratch / "sent.nc", cluster=joined)
        sent = time.perf_counter() - start
        return {
            "block_points": MOST_POINTS,
            "block_bytes": MOST_POINTS * header_of(full, Storage()).point_bytes,
            "writer_seconds": _writer_seconds(full, scratch / "written.nc") / blocks,
            "one_writer_seconds": sent / blocks,
        }


def _writer_seconds(scan: Scan, out: Path) -> float:
    workspace = Workspace(out)
    with workspace.held():
        _, store = workspace.start(header_of(scan, Storage()))
        arrays, start = job_for(scan).solve(whole_block(scan, store.tiling.box(0))), time.perf_counter()
        for index in range(len(store.tiling)):
            store.write(index, arrays)
            store.commit([range(index, index + 1)])
        return time.perf_counter() - start


def _idle_scan(blocks: int, points: int) -> Scan:
    """The outputs of `optimize`, and costs that make each row a block."""
    sizes = {"row": blocks, "column": points}
    outputs: dict[str, Row] = {name: {} for name in ("a", "b", "c", "d", "e", "flag")}
    outputs["flag"] = {"flag_values": np.int8(1), "flag_meanings": "filled"}
    rows = {"row": Field(("row",), np.arange(blocks, dtype=float))}
    return Scan(_fill, sizes, rows, outputs, "flag", curve_seconds=2 * LONGEST_SECONDS)


def _fill(block: Block) -> None:
    for values in block.out.values():
        values.fill(1)
