"""Run every benchmark, and rewrite the figures in the docs. Naming sections prints their results instead."""

import argparse
import datetime
import json
import sys
from collections.abc import Callable, Iterable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import fastbreak as fb
from benchmarks import (
    advice,
    flat,
    own_model,
    pace,
    plan,
    questions,
    race,
    report,
    riders,
    scale,
    scheduler,
    startup,
    terrain,
    verifying,
    workers,
)
from fastbreak.bench import quick
from fastbreak.bench.timing import Comparison, run_comparison

PEERS = ("heyoka", "diffrax", "jax", "xyzpy", "casadi")
FINISHED = report.ROOT / "build" / "benchmarks"  # a file for each section of the latest run


def sections(folder: Path, route: Path | None, rounds: int) -> dict[str, Callable[[], Any]]:
    """Each part of a run. With no route file, made-up stages stand in for a real one."""
    stage = route or folder / "made-up.gpx"
    if route is None:
        plan.write_stage(stage)
    course = fb.read_course(route) if route else race.mountain_stage()

    def measured(comparisons: Iterable[Comparison]) -> list[dict[str, Any]]:
        return [run_comparison(each, rounds) for each in comparisons]

    def compared(*makers: Callable[[], Comparison]) -> Callable[[], Any]:
        return lambda: measured(make() for make in makers)

    return {
        "floors": lambda: quick.floors(folder, 3 * rounds),  # the noisiest, and quick to repeat
        "own": lambda: [run_comparison(each, 3 * rounds) for each in own_model.comparisons()],
        "questions": lambda: [run_comparison(each, 3 * rounds) for each in questions.comparisons()],
        "targets": lambda: questions.targets(rounds),
        "huge": questions.huge_summary,
        "flat": compared(flat.against_pointwise, flat.against_xyzpy, flat.against_slsqp),
        "terrain": compared(terrain.against_heyoka, terrain.against_diffrax, terrain.against_solve_ivp),
        "race": compared(
            partial(race.against_scalar_loop, course),
            partial(race.against_scalar_loop, course, 32, break_riders=4),
            partial(race.grid_against_scattered, course),
            partial(race.many_betas, course),
        ),
        "advice": lambda: [advice.race_command(rounds, route), plan.stage_plan(rounds)],
        "pace": lambda: measured(pace.comparisons()),
        "riders": riders.scaling,
        "release": compared(
            partial(terrain.grid_against_release, stage),
            partial(terrain.riders_against_release, stage),
            startup.first_run_against_release,
        ),
        "verify": compared(partial(verifying.terrain_against_release, stage)),
        "workers": lambda: workers.comparisons(folder, rounds),
        "startup": compared(startup.against_imports),
        "zarr": compared(partial(scale.zarr_against_netcdf, folder)),
        "commands": lambda: startup.commands(rounds),
        "rates": lambda: quick.rates(rounds),
        "stage": lambda: terrain.optima_by_points(fb.read_course(stage), rounds),
        "blocks": lambda: scale.block_costs(folder=folder),
        "scheduler": scheduler.scheduler_costs,
        "storage": lambda: scale.storage_costs(folder=folder),
        "scaling": lambda: scale.scaling(folder=folder),
        "shapes": lambda: [
            row for times in (1, 10) for row in scale.shapes(times * scale.STANDARD_POINTS, folder)
        ],
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--stage", type=Path, help="a route file to use in place of the made-up stages")
    parser.add_argument("--resume", action="store_true", help="keep the sections that the last run finished")
    parser.add_argument("--publish", action="store_true", help="put the named sections in the docs")
    options = parser.parse_args()
    FINISHED.mkdir(parents=True, exist_ok=True)
    if not (options.resume or options.sections):
        for path in FINISHED.iterdir():
            path.unlink()
    with TemporaryDirectory(prefix="fastbreak-bench-", dir=".") as scratch:
        known = sections(Path(scratch).resolve(), options.stage, options.rounds)
        if unknown := set(options.sections) - set(known):
            parser.error(f"unknown section {unknown.pop()}: choose from {', '.join(known)}")
        machine = {**quick.machine(), "date": datetime.date.today().isoformat()}
        if options.sections and options.publish:
            results = json.loads(report.RESULTS.read_text(encoding="utf-8"))
            results["machines"] = results.get("machines", {}) | dict.fromkeys(options.sections, machine)
            return report.publish(results | {name: known[name]() for name in options.sections})
        if options.sections:
            print(json.dumps({name: known[name]() for name in options.sections}, indent=1))
            return
        results = {name: _finished(name, measure) for name, measure in known.items()}
    peers = ", ".join(f"{name} {version(name)}" for name in PEERS)
    report.publish({"machine": {**machine, "peers": peers}, **results})


def _finished(name: str, measure: Callable[[], Any]) -> Any:
    path = FINISHED / f"{name}.json"
    if not path.exists():
        print(f"measuring {name}", file=sys.stderr)
        path.write_text(json.dumps(measure()))
    return json.loads(path.read_text())


if __name__ == "__main__":
    main()
