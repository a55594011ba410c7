"""A variant's speed, statistics with nothing stored, and the solves that a phase diagram takes."""

import json
import math
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import fastbreak as fb
from benchmarks.scale import STANDARD_POINTS
from fastbreak.bench.timing import Comparison, Entrant, on_cores, seconds_of, touch_memory, within
from fastbreak.bench.workloads import standard_grid

HUGE_GRID = {
    "position": "1:10:10",
    "mu": "0:10:100",
    "energy": "0.4:2:200",
    "omega": "0.1:1:50",
    "beta": "0:1:1000",
}
# It runs in a process of its own, so that the peak of memory is its own.
_HUGE_RUN = """
import json, sys, time
import fastbreak as fb
from benchmarks.scale import peak_bytes
from fastbreak.analysis.summary.reducer import Statistics

fb.summarize(fb.sweep(beta="0:1:101", mu="0:1:999"), quantiles=0.5)  # loads the kernels
reduce, reduced = Statistics.of_block, []
Statistics.of_block = lambda *given: (reduced or reduced.append(time.perf_counter()), reduce(*given))[1]
start = time.perf_counter()
stats = fb.summarize(fb.sweep(**json.loads(sys.argv[1])), "mu", quantiles=[0.05, 0.5, 0.95], progress=False)
print(json.dumps({
    "seconds": time.perf_counter() - start,
    "first_block_seconds": reduced[0] - start,
    "peak_bytes": peak_bytes(),
    "points": round((stats.time_gap_count / (1 - stats.share.sel(code="no_attack"))).sum().item()),
    "rank_error": stats.time_gap_quantile_error.max().item(),
}))
"""


def comparisons() -> Iterator[Comparison]:
    grid = standard_grid()
    in_memory = Entrant(lambda: fb.optimize(**grid), reset=touch_memory)
    tiring = fb.variant(fatigue=lambda s, p: 1 / (1 + p.mu * s))

    def check_variant(ours: xr.Dataset, paper: xr.Dataset) -> str:
        error = abs(ours["objective"] - paper["objective"]).sel(mu=0).max().item()
        if not (report := fb.verify(ours, samples=4)):
            raise AssertionError(str(report))
        return f"`verify`, and at μ = 0 {within(error, 1e-7, 'the objective')}"

    yield Comparison(
        "standard grid with hyperbolic fatigue through `fb.variant`, in memory",
        "`fb.optimize`",
        Entrant(lambda: tiring(**grid), reset=touch_memory),
        in_memory,
        check_variant,
        target=5,
        is_floor=True,
    )
    more: dict[str, Any] = {"quantiles": [0.05, 0.5, 0.95], "bins": 50}
    for by in ([], ["mu"], ["beta"]):
        for words, options, target in (("", {}, 1), (", with quantiles and histograms", more, 3)):
            yield _summary(grid, by, words, options, in_memory, target)


def _summary(
    grid: dict[str, Any], by: list[str], words: str, options: dict[str, Any], peer: Entrant, target: int
) -> Comparison:
    def check(stats: xr.Dataset, whole: xr.Dataset) -> str:
        right = whole["time_gap"].mean([dim for dim in whole.dims if dim not in by])
        return within(abs(stats["time_gap_mean"] - right).max().item(), 1e-12, "the mean gap")

    return Comparison(
        f"`fb.summarize` of the standard grid{''.join(f' by `{dim}`' for dim in by)}{words}",
        "computing it in memory",
        Entrant(lambda: fb.summarize(fb.sweep(**grid), by, **options), reset=touch_memory),
        peer,
        check,
        target=target,
        is_floor=True,
        settings="all five results" + "; three quantiles and 50 bins" * bool(options),
    )


def targets(rounds: int) -> list[dict[str, Any]]:
    """The figures that are held against a number, and not against a peer."""
    objectives = {
        "−β gap + (1 − β) risk²": lambda gap, risk, p: -p.beta * gap + (1 - p.beta) * risk**2,
        "one `tanh` and one `exp`": lambda gap, risk, p: (
            (1 - p.beta) * (1 - math.exp(-risk)) - p.beta * math.tanh(gap / 0.05)
        ),
    }
    rows = []
    for words, objective in objectives.items():
        model = fb.variant(objective=objective)
        with on_cores(1):
            seconds = seconds_of(lambda model=model: model(**standard_grid()), min(rounds, 2))["median"]  # type: ignore[misc]
        work = f"standard grid with an objective of {words}, one core"
        rows.append(_row(work, STANDARD_POINTS / seconds / 1e6, "million points a second", least=1))
    borders = fb.contours(fb.optimize(beta="0:1:11", energy="0.4:2:9"), "beta", "energy", tolerance=1e-4)
    share = 100 * (borders["solves"].item() + 99) / np.prod([10_001, 16_001])
    return [*rows, _row("the (β, E*) diagram to 1e-4", share, "% of the solves of a grid that fine", most=1)]


def huge_summary() -> dict[str, Any]:
    command = [sys.executable, "-c", _HUGE_RUN, json.dumps(HUGE_GRID)]
    found = json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)
    within(abs(found["points"] / 1e10 - 1), 1e-9, "the count of points")
    within(found["rank_error"], 1e-3, "the rank of a quantile")
    rows = [
        _row(
            "the statistics of 1e10 points: the first block is solved",
            found["first_block_seconds"],
            "s",
            most=2,
        ),
        _row("the same: peak memory", found["peak_bytes"] / 1e6, "MB", most=500),
    ]
    return {**found, "rows": rows}


def _row(work: str, value: float, unit: str, least: float = 0, most: float = math.inf) -> dict[str, Any]:
    target = f"≥ {least:g}" if least else f"≤ {most:g}"
    return {"work": work, "value": value, "unit": unit, "target": target, "met": bool(least <= value <= most)}
