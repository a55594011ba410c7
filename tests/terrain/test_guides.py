"""The guides only save time: a search with them must find what one without them finds."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.models.breakaway.terrain_blocks import forget_riders
from fastbreak_kernels.codes import AttackStatus, Regime
from fastbreak_kernels.terrain.cells import GAP, X
from fastbreak_kernels.terrain.curve import sample_at
from fastbreak_kernels.terrain.frontier import solve_frontier
from fastbreak_kernels.terrain.guides import NO_GUIDES, TO_GO
from fastbreak_kernels.terrain.launches import ride_guides
from fastbreak_kernels.terrain.road import build_terrain
from fastbreak_kernels.terrain.stage import RIDER, ride_peloton
from tests.comparing import solved
from tests.terrain.courses import rolling_stage

COURSE = rolling_stage(0)
KNOTS = np.array([0.0, 1.0])
# drag, lurk, mass, sustain, cap, mu, energy
RIDERS = {
    "tireless": (1.43, 0.46, 1, 0.46, np.inf, 0, 1.2),
    "slow to tire": (1.43, 0.46, 1.1, 0.3, np.inf, 6, 1.3),
    "human": (1.43, 0.46, 0.9, 1.25, 3.2, 350, 1.0),
    "capped below the sustainable": (1.3, 0.46, 1, 2.0, 1.8, 20, 1.1),
}


def prepared(rider, epsilon=0.003):
    stage = ride_peloton(build_terrain(COURSE.x, COURSE.gradient, epsilon, 40.0, 0.004, 1))
    riders = np.array([RIDERS[rider]], RIDER)
    return stage, ride_guides(stage, riders), riders


@pytest.mark.parametrize("epsilon", [0, 1e-4, 0.003])
@pytest.mark.parametrize("rider", RIDERS)
def test_a_guided_ride_has_the_gap_of_a_full_one(rider, epsilon):
    stage, guides, riders = prepared(rider, epsilon)
    starts = np.linspace(0, 0.999, 200)
    guided, full = (sample_at(stage, each, riders, starts)[GAP] for each in (guides, NO_GUIDES))
    viable = full > 0
    assert (guided != full)[viable].sum() > 20
    np.testing.assert_array_equal(guided > 0, viable)
    np.testing.assert_allclose(guided[viable], full[viable], rtol=0, atol=3e-7)


@pytest.mark.parametrize("error", [-1e-5, 1e-5])
def test_the_audit_rejects_guides_that_are_wrong(error):
    stage, guides, riders = prepared("tireless")
    full = solve_frontier(stage, NO_GUIDES, riders, KNOTS, False).samples
    assert not np.array_equal(solve_frontier(stage, guides, riders, KNOTS, False).samples[X], full[X])
    guides.holding.notes[..., TO_GO] += error
    np.testing.assert_array_equal(solve_frontier(stage, guides, riders, KNOTS, False).samples, full)


@pytest.mark.parametrize("rider", [{}, {"mu": 8}, {"mu": 300, "sustain_power": 1.2, "max_power": 3}])
def test_an_escape_is_not_caught_when_ridden_in_full(rider):
    given = {"course": COURSE, "energy": np.linspace(0.85, 1.1, 6), "beta": 0, **rider}
    best = fb.optimize(**given)
    assert (best.regime == Regime.ESCAPE).all()
    for attack in (["attack_position"], ["attack_position", "attack_power"]):
        again = fb.evaluate(**given, **{name: best[name] for name in attack})
        assert (again.status == AttackStatus.OK).all()
        assert (again.time_gap >= 0).all() and (again.time_gap < 5e-7).all()


def test_the_margin_does_not_decide_a_dead_heat():
    level = fb.Course.from_profile(np.linspace(0, 1, 200), np.zeros(200))
    best = fb.optimize(course=level, epsilon=0, position=1, energy=1.43, beta=0)
    assert (best.regime, best.attack_position) == (Regime.ESCAPE, 0)


def test_an_optimum_does_not_depend_on_the_other_budgets():
    given = {"course": COURSE, "mu": 4, "beta": [0, 0.1, 1]}
    many = fb.optimize(energy=[0.7, 1.0, 1.6], **given)
    forget_riders()
    xr.testing.assert_identical(solved(fb.optimize(energy=1.0, **given)), many.sel(energy=1.0))
