"""What `fastbreak bench` measures. It needs no peer."""

import platform
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
from llvmlite.binding import get_host_cpu_name

from fastbreak.api.solve import evaluate, optimize
from fastbreak.bench.floors import file_comparison, memory_comparison
from fastbreak.bench.timing import run_comparison, seconds_of
from fastbreak.bench.workloads import hilly_course, scattered_points, standard_grid
from fastbreak.modelling.revision import code_revision, package_versions
from fastbreak.models.breakaway.terrain_blocks import forget_riders
from fastbreak_sweeps import thread_count


def machine() -> dict[str, Any]:
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": get_host_cpu_name(),
        "cores": thread_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "packages": package_versions(),
        "revision": code_revision(
            frozenset({__name__, "fastbreak.models.breakaway.flat", "fastbreak.models.breakaway.terrain"})
        ),
    }


def floors(folder: Path, rounds: int) -> list[dict[str, Any]]:
    with TemporaryDirectory(prefix="fastbreak-bench-", dir=folder) as scratch:
        grid = standard_grid()
        return [
            run_comparison(memory_comparison(grid), rounds),
            run_comparison(file_comparison(grid, Path(scratch)), rounds),
        ]


def rates(rounds: int) -> list[dict[str, Any]]:
    """Warm throughput on all cores."""
    points, course = scattered_points(1_000_000), hilly_course()
    attacks: dict[str, Any] = {
        "attack_position": np.linspace(0, 0.9, 128),
        "attack_power": np.linspace(1.6, 8, 128),
    }

    def terrain_optima() -> object:
        forget_riders()  # or each round would reuse the rides of the one before
        return optimize(course=course, mu=1.0, energy=np.linspace(0.9, 1.3, 32))

    jobs = [
        ("scattered flat optima", 1_000_000, lambda: optimize(**points)),
        ("scalar calls of `fb.optimize`", 200, lambda: [optimize(mu=1.0) for _ in range(200)]),
        ("terrain rides", 128 * 128, lambda: evaluate(course=course, mu=1.0, **attacks)),
        ("terrain optima", 32, terrain_optima),
    ]
    timed = [(work, count, seconds_of(job, rounds)) for work, count, job in jobs]
    return [
        {"work": work, "count": count, "seconds": seconds, "per_second": count / seconds["median"]}
        for work, count, seconds in timed
    ]
