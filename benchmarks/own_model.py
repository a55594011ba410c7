"""A cheap model of a user's own, against the same formula in a hand-written ufunc."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
import xarray as xr

import fastbreak as fb
from fastbreak.bench.timing import Comparison, Entrant, touch_memory, within

POINTS = 10**7


@fb.model(results=["hill_s"])
def climb(hill_m: float = 500.0, mass_kg: float = 70.0, watts: float = 300.0) -> float:
    return mass_kg * 9.81 * hill_m / watts


def _by_points(hill_m: float, mass_kg: float, watts: float, hill_s: np.ndarray) -> None:
    hill_s[0] = mass_kg * 9.81 * hill_m / watts


def _by_rows(hill_m: float, mass_kg: float, watts: np.ndarray, hill_s: np.ndarray) -> None:
    for place in range(watts.size):
        hill_s[place] = mass_kg * 9.81 * hill_m / watts[place]


def comparisons() -> list[Comparison]:
    by_points, by_rows = (
        numba.guvectorize([f"void({types})"], layout, target="parallel")(loop)
        for loop, types, layout in (
            (_by_points, "f8, f8, f8, f8[:]", "(),(),()->()"),
            (_by_rows, "f8, f8, f8[::1], f8[::1]", "(),(),(n)->(n)"),
        )
    )
    ends = {"hill_m": (100, 1000), "mass_kg": (50, 90), "watts": (200, 450)}
    hill_m, mass_kg, watts = map(np.linspace, *zip(*ends.values(), strict=True), (1000, 100, 100))
    grid = {"hill_m": hill_m, "mass_kg": mass_kg, "watts": watts}
    draw = np.random.default_rng(0).uniform
    points = {name: xr.DataArray(draw(*each, POINTS), dims="point") for name, each in ends.items()}
    tuned = "the same, tuned for the grid with a vector loop along its last axis"
    return [
        _comparison("scattered points", points, partial(by_points, *(each.data for each in points.values()))),
        _comparison("a grid", grid, partial(by_points, *np.ix_(hill_m, mass_kg, watts))),
        _comparison("a grid", grid, partial(by_rows, *np.ix_(hill_m, mass_kg), watts), tuned),
    ]


def _comparison(
    where: str,
    keywords: dict[str, Any],
    by_hand: Callable[[], np.ndarray],
    peer: str = "a hand-written `guvectorize` on all cores",
) -> Comparison:
    def check(ours: xr.Dataset, theirs: np.ndarray) -> str:
        return within(float(abs(ours["hill_s"].values / theirs - 1).max()), 1e-15, "the result")

    return Comparison(
        f"1e7 points of a cheap `@fb.model` on {where}, in memory",
        peer,
        Entrant(lambda: climb(**keywords), reset=touch_memory),
        Entrant(by_hand, reset=touch_memory),
        check,
        target=1.25,
        is_floor=True,
        settings="two products and a division; the grid is 1,000 × 100 × 100; the `parallel` target",
    )
