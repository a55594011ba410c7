"""A cheap model of a user's own, against the same formula in a hand-written ufunc."""

import numba
import numpy as np
import xarray as xr

import fastbreak as fb
from fastbreak.bench.timing import Comparison, Entrant, touch_memory, within

POINTS = 10**7


@fb.model(results=["hill_s"])
def climb(hill_m: float = 500.0, mass_kg: float = 70.0, watts: float = 300.0) -> float:
    return mass_kg * 9.81 * hill_m / watts


def _by_hand(hill_m: float, mass_kg: float, watts: float, hill_s: np.ndarray) -> None:
    hill_s[0] = mass_kg * 9.81 * hill_m / watts


def on_a_grid() -> Comparison:
    axes = {
        "hill_m": np.linspace(100, 1000, 1000),
        "mass_kg": np.linspace(50, 90, 100),
        "watts": np.linspace(200, 450, 100),
    }
    arrays = {name: xr.DataArray(values, dims=name) for name, values in axes.items()}
    return _comparison("a grid", arrays, np.ix_(*axes.values()), "1,000 × 100 × 100 values")


def on_scattered_points() -> Comparison:
    draw = np.random.default_rng(0).uniform
    columns = {
        "hill_m": draw(100, 1000, POINTS),
        "mass_kg": draw(50, 90, POINTS),
        "watts": draw(200, 450, POINTS),
    }
    arrays = {name: xr.DataArray(values, dims="point") for name, values in columns.items()}
    return _comparison("scattered points", arrays, tuple(columns.values()), "three columns")


def _comparison(
    where: str, keywords: dict[str, xr.DataArray], arrays: tuple[np.ndarray, ...], settings: str
) -> Comparison:
    ufunc = numba.guvectorize(["void(f8, f8, f8, f8[:])"], "(),(),()->()", target="parallel")(_by_hand)
    return Comparison(
        f"1e7 points of a cheap `@fb.model` on {where}, in memory",
        "a hand-written `guvectorize` on all cores",
        Entrant(lambda: climb(**keywords), reset=touch_memory),  # type: ignore[arg-type]
        Entrant(lambda: ufunc(*arrays), reset=touch_memory),
        lambda ours, theirs: within(
            float(abs(ours["hill_s"].values / theirs - 1).max()), 1e-15, "the result"
        ),
        target=1.25,
        is_floor=True,
        settings=f"two products and a division; {settings}; the peer has the `parallel` target, and checks "
        "no input and writes no status",
    )
