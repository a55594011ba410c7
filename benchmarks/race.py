"""The search for the best attack of `race`: against a plain loop, on a grid, and with many values of β.

Each takes the course to ride. `mountain_stage` stands in for a real route where there is none.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import fastbreak as fb
from benchmarks.peers.scalar_race import largest_gap
from fastbreak.bench.timing import Comparison, Entrant, within
from fastbreak.models.racing import RACE
from fastbreak.models.racing.attacks import Contest
from fastbreak.models.racing.cases import Cases
from fastbreak.models.racing.stage import stage_of
from fastbreak_kernels.race.stepping import TIME
from fastbreak_kernels.race.tempo import tempo_power

ACCURACY_S = 0.1
RIDERS = {
    "cp_watts": (400, 470),
    "w_prime_kj": (18, 30),
    "rider_mass_kg": (68, 80),
    "rider_cda": (0.25, 0.31),
}
CHASES = {"chase_cp_watts": (380, 420), "chase_w_prime_kj": (16, 24), "reaction_s": (5, 30)}


def mountain_stage(km: float = 184.2) -> fb.Course:
    """A made-up stage with a summit finish, and as many points and bends as a route file of one gives."""
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, round(km * 10) + 2)
    climbs = np.interp(x, [0, 0.5, 0.56, 0.63, 0.72, 0.77, 0.84, 0.935, 1], [3, 4, 9, 4, 5, 12, 5, 4.5, 15])
    ripples = np.convolve(rng.normal(size=x.size + 11), np.hanning(12), "valid")
    height = (100 * climbs + 12 * np.sin(x * 150)) * km / 184.2 + 2 * ripples
    starts = np.sort(rng.choice(np.arange(0, 1000 * km - 30, 30), round(13 * km), replace=False))
    bends = np.column_stack([starts, starts + 30, 10 + 390 * rng.random(starts.size) ** 1.2])
    return fb.Course.from_profile(
        x, height / (1000 * km), length_m=1000 * km, bends=bends, name="a made-up stage"
    )


def against_scalar_loop(course: fb.Course, count: int = 128, break_riders: int = 1) -> Comparison:
    riders = _draws(RIDERS, count, "rider")
    ours = partial(fb.race, course=course, break_riders=break_riders, progress=False, **riders)
    strongest = int(np.argmax(riders["cp_watts"].values / riders["rider_mass_kg"].values))
    rider = {name: values[strongest].item() for name, values in riders.items()}

    def check(best: xr.Dataset, gap: float) -> str:
        return within(abs(best["time_gap_s"][strongest].item() - gap), ACCURACY_S, "the best gap")

    who = "riders" if break_riders == 1 else f"breaks of {break_riders}"
    return Comparison(
        f"best attacks of `race` for {count} scattered {who} on {_label(course)}, one core",
        "a plain scalar Numba loop that rides every attack to the line",
        Entrant(ours),
        Entrant(_scalar_search(course, {**rider, "break_riders": break_riders}), share=1 / count),
        check,
        target=150,
        cores=1,
        settings="timed on one rider. The peer has the road, the tempo ride and the starts for free",
    )


def grid_against_scattered(course: fb.Course, side: int = 32) -> Comparison:
    riders, chases = _draws(RIDERS, side, "rider"), _draws(CHASES, side, "chaser")
    # Scattered points that repeat a rider or a chase share its rides too, so these repeat none.
    order = np.random.default_rng(1).permutation(side)
    scattered = {name: values.rename(rider="case") for name, values in riders.items()}
    scattered |= {name: values[order].rename(chaser="case") for name, values in chases.items()}

    def check(grid: xr.Dataset, points: xr.Dataset) -> str:
        same = grid["time_gap_s"].transpose("rider", "chaser").values[np.arange(side), order]
        np.testing.assert_array_equal(same, points["time_gap_s"])
        return "the same bits"

    return Comparison(
        f"best attacks of `race` for a grid of {side} riders × {side} chases on {_label(course)}, one core",
        "the same cases, scattered",
        Entrant(partial(fb.race, course=course, progress=False, **riders, **chases)),
        Entrant(partial(fb.race, course=course, progress=False, **scattered), share=1 / side),
        check,
        target=5,
        cores=1,
        settings=f"timed on {side} of the cases, no two of which share a rider or a chase",
    )


def many_betas(course: fb.Course, side: int = 16) -> Comparison:
    grid = {"course": course, **_draws(RIDERS, side, "rider"), **_draws(CHASES, side, "chaser")}

    def check(many: xr.Dataset, one: xr.Dataset) -> str:
        np.testing.assert_array_equal(many["time_gap_s"].sel(beta=1), one["time_gap_s"])
        return "the same bits at β = 1"

    return Comparison(
        f"best attacks of `race` for {side} riders × {side} chases × 101 values of β, one core",
        "the same with one β",
        Entrant(partial(fb.race, beta="0:1:101", progress=False, **grid)),
        Entrant(partial(fb.race, progress=False, **grid)),
        check,
        target=1.25,
        is_floor=True,
        cores=1,
    )


def _label(course: fb.Course) -> str:
    return f"{course.name}, {(course.length_m or 0) / 1000:.0f} km"


def _draws(ranges: Mapping[str, tuple[float, float]], count: int, dim: str) -> dict[str, Any]:
    rng = np.random.default_rng(len(ranges))
    return {name: xr.DataArray(rng.uniform(*ends, count), dims=dim) for name, ends in ranges.items()}


def _scalar_search(course: fb.Course, rider: dict[str, float]) -> partial[float]:
    defaults = {name: row.default for name, row in RACE.rows.items() if row.default is not None}
    case: dict[str, Any] = {**defaults, **rider}
    stage = stage_of(case, {"course": course})
    assert stage is not None
    places = stage.marks[stage.marks <= stage.length - 1000 * case["sprint_km"]]
    only = np.zeros(places.size, np.int64)
    duels = Contest.among(stage, Cases.only(case)).duels(only, places, np.arange(places.size))
    road, tempo = stage.peloton.road, stage.peloton.tempo
    powers = np.array([tempo_power(tempo, cell) for cell in road])
    times = stage.peloton.states[1:, TIME].copy()
    return partial(
        largest_gap, (stage.road, road), duels.breaks, duels.chases[duels.chase_of], powers, tempo.drag, times
    )
