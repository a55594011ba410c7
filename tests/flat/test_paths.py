"""The fitted and the direct path, and the vector and the bracketed solvers, give the same optimum."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.models.breakaway import flat
from fastbreak_kernels.codes import FAILED, Regime
from fastbreak_kernels.flat import direct, roots
from fastbreak_kernels.flat.curves import gap_curves, rider_on
from fastbreak_kernels.flat.riders import FlatRiders
from tests.comparing import solved

CORNERS = {
    "beta": np.linspace(0, 1, 201),
    "omega": [0, 0.5],
    "crash_rate": [2, 30],
    "energy": [0.2, 0.47, 0.8, 1.43, 2, 5],
    "mu": [0, 1e-9, 0.01, 1, 10, 100, 1e4],
    "position": [1, 2, 5, 30],
    "sustain_power": [0, 1e-6, 0.1, 0.46, 1.43, 1.6, 3],
    "max_power": [1.43, 1.44, 2, 5, 30, 1e6],
}
STANDARD = {
    "beta": np.linspace(0, 1, 101),
    "omega": np.linspace(0.1, 1, 20),
    "energy": np.linspace(0.4, 2, 9),
    "mu": np.linspace(0, 10, 7),
    "position": np.arange(1, 11),
}
EVERYTHING = ["attack_position", "attack_power", "time_gap", "crash_risk", "objective", "energy_used"]


@pytest.mark.parametrize("grid", [CORNERS, STANDARD], ids=["corners", "standard"])
def test_fitted_and_direct_paths_agree_and_never_fail(grid, monkeypatch):
    fitted = fb.optimize(variables=EVERYTHING, **grid)
    monkeypatch.setattr(flat, "_POINTS_WORTH_FITTING", np.inf)
    direct = fb.optimize(variables=EVERYTHING, **grid)
    assert not (direct.regime == FAILED).any()
    assert (fitted.regime == direct.regime).all()
    assert (fitted.attack_position != direct.attack_position).any(), "both took the same path"
    for name in EVERYTHING:
        ours, theirs = fitted[name].values, direct[name].values
        assert (np.isnan(ours) == np.isnan(theirs)).all()
        assert np.nanmax(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))) < 1e-9, name


def scattered(count, seed):
    random = np.random.default_rng(seed)
    values = {
        "beta": random.random(count),
        "energy": 10 ** random.uniform(-1, 1, count),
        "mu": 10 ** random.uniform(-6, 4, count),
        "position": random.integers(1, 76, count),
        "sustain_power": random.uniform(-0.3, 3, count).clip(0),
    }
    return {name: xr.DataArray(column, dims="point") for name, column in values.items()}


def test_a_scattered_point_does_not_depend_on_its_neighbours():
    points = scattered(5000, seed=2)
    order = np.random.default_rng(3).permutation(5000)[:3001]
    shuffled = fb.optimize(**{name: column[order] for name, column in points.items()})
    xr.testing.assert_allclose(
        solved(shuffled), fb.optimize(**points).isel(point=order), rtol=1e-12, atol=1e-14
    )


def test_the_bracketed_solvers_agree_with_the_vector_ones():
    random, count = np.random.default_rng(4), 40
    lurk, sustain = random.uniform(0.1, 1.3, count), random.uniform(0, 2, count)
    riders = FlatRiders(
        np.full(count, 1.43),
        lurk,
        sustain,
        np.full(count, np.inf),
        10 ** random.uniform(-2, 3, count),
        lurk + 0.3,
    )
    curves = gap_curves(riders)
    optima = direct.solve(curves, np.ones(count))
    assert (optima.regime == Regime.WIN).all()
    for curve, x, power in zip(curves, optima.attack_position, optima.power, strict=True):
        rider = rider_on(curve)
        assert roots.longest_tie_on_budget(rider) == pytest.approx(curve.edge_distance, abs=1e-12)
        distance, _, peak = roots.optimum_on_budget(rider, 1.0, curve.edge_distance)
        assert (1 - distance, 1.43 * peak) == pytest.approx((x, power), rel=1e-10)


def test_a_rider_with_no_floor_who_tires_at_once_is_solved():
    # All the energy goes in a burst that covers 3 (μE/C₁)^(1/3)/μ, and the edge is where that ties.
    edge = fb.optimize(beta=0, energy=2, mu=1e4, sustain_power=0)
    distance = 1 - float(edge.attack_position)
    assert distance == pytest.approx(3 * np.cbrt(1e4 * (2 - 0.46 * (1 - distance)) / 1.43) / 1e4, rel=1e-9)


@pytest.mark.parametrize("beta", [0.5, np.linspace(0, 1, 101)], ids=["direct", "fitted"])
def test_a_solve_that_overflows_is_flagged_as_failed(beta):
    result = fb.optimize(energy=1e300, mu=1, beta=beta)
    assert (result.regime == FAILED).all()
    assert result.drop_vars("regime").to_dataarray().isnull().all()


def test_rounding_in_a_level_gap_does_not_pick_a_later_sector():
    # At the front a tired rider holds the peloton's speed, so the gap falls with x by less than rounding.
    crashes = fb.Crashes(sectors=[fb.Sector(start, start + 0.1, hazard=3) for start in (0.05, 0.2, 0.43)])
    result = fb.optimize(position=1, mu=np.linspace(100, 200, 30), energy=12.838, beta=0.85, crashes=crashes)
    assert (result.attack_position == 0).all()
    assert (result.regime == 3).all()


@pytest.mark.parametrize("cap", [None, 1.43, 4])
def test_the_short_cut_for_scattered_points_changes_nothing(cap, monkeypatch):
    points = scattered(20000, seed=5)
    monkeypatch.setattr(flat, "_CURVES_WORTH_A_SHORT_CUT", 1)
    quick = fb.optimize(max_power=cap, **points)
    monkeypatch.setattr(flat, "_CURVES_WORTH_A_SHORT_CUT", np.inf)
    xr.testing.assert_allclose(solved(quick), fb.optimize(max_power=cap, **points), rtol=1e-11, atol=1e-12)


def test_a_grid_whose_prices_are_all_alike_is_filled():
    grid = fb.optimize(crash_rate=0, beta=np.linspace(0, 1, 101), mu=2)
    assert (grid.regime == Regime.WIN).all()
    np.testing.assert_allclose(
        solved(grid.attack_position), float(fb.optimize(beta=1, mu=2).attack_position), rtol=1e-13
    )


def test_a_brief_surge_on_a_thin_budget_has_its_power_to_full_accuracy():
    drag = 0.5815556049182184
    best = fb.optimize(cd_front=drag, cd_lurk=drag, energy=0.5815599622566393, mu=1e4, beta=0.18)
    assert best.attack_power == pytest.approx(0.64633782789, abs=1e-10)  # from the SciPy reference
