import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak_kernels.codes import Regime, SolveStatus
from tests.comparing import solved
from tests.terrain.agreement import assert_agrees
from tests.terrain.courses import LEVEL, RAMPS, drawn_rider, rough

BETAS = np.array([0, 0.01, 0.03, 0.1, 0.5, 1])
COBBLES = [fb.Sector(0.4, 0.55, hazard=6, omega_factor=0.3)]


def wins(**given):
    return fb.optimize(**given).regime.isin([Regime.WIN, Regime.WIN_FROM_START])


@pytest.mark.parametrize(
    "given",
    [{}, {"mu": 3}, {"mu": 30, "max_power": 3}, {"max_power": 1.2}, {"crashes": fb.Crashes(sectors=COBBLES)}],
)
def test_a_level_course_without_inertia_is_the_flat_stage(given):
    given = {"beta": BETAS, "energy": [0.3, 0.8, 2], **given}
    flat, level = fb.thresholds(**given), fb.thresholds(course=LEVEL, epsilon=0, **given)
    assert (flat.status == 0).all() and flat.min_energy.notnull().any() == (given.get("max_power") != 1.2)
    for name in flat.data_vars:
        np.testing.assert_allclose(level[name], flat[name], atol=2e-5, err_msg=name)


@pytest.mark.parametrize("course", [RAMPS, rough(1), rough(2)], ids=lambda course: course.name)
def test_the_least_beta_parts_escapes_from_wins(course):
    given = {"course": course, "energy": 0.95, "mu": 2}
    found = fb.thresholds(variables=["earliest_attack", "min_beta"], **given)
    best = fb.optimize(beta=found.min_beta.item() * np.array([0.999, 1.001]), **given)
    assert best.regime.values.tolist() == [Regime.ESCAPE, Regime.WIN]
    assert best.attack_position[0] == found.earliest_attack


@pytest.mark.parametrize(
    "given",
    [
        {"course": RAMPS, "mu": 1},
        # The budgets that matter span three decades, with a dip in β* low among them.
        {
            "course": rough(7, 100),
            "epsilon": 0.0264,
            "rolling": 0.004,
            "mass_ratio": 0.874,
            "position": 9,
            "mu": 100,
        },
        {"course": rough(5, 8), "max_power": 3, "crashes": fb.Crashes(start=[3] + [1] * 19, sectors=COBBLES)},
    ],
)
def test_the_least_energy_wins_and_no_smaller_budget_does(given):
    least = fb.thresholds(beta=BETAS, variables="min_energy", **given).min_energy
    known = least.dropna("beta")
    assert known.size > 1
    assert wins(beta=known.beta, energy=known * 1.0001, **given).all()
    assert not wins(beta=known.beta, energy=known * 0.9999, **given).any()
    scan = wins(beta=BETAS, energy=np.arange(0.3, 1.6, 0.02), **given)
    assert not (scan & (scan.energy < least.fillna(np.inf))).any()


def test_a_win_is_found_just_before_staying_in_the_peloton_takes_over():
    crashes = fb.Crashes(start=[8] + [1] * 19, sectors=COBBLES)
    rider = {"epsilon": 0.002, "mass_ratio": 1.178, "position": 7, "mu": 100, "max_power": 2.619}
    given = {"course": rough(9), "crashes": crashes, "beta": 0.1, **rider}
    least = fb.thresholds(variables="min_energy", **given).min_energy.item()
    assert wins(energy=[least * 0.9999, least * 1.0001, 1.0], **given).values.tolist() == [False, True, False]


def test_the_least_energy_does_not_depend_on_the_others_asked_for():
    many = fb.thresholds(course=RAMPS, beta=[0.02, 0.03, 0.5], energy=[0.9, 1])
    xr.testing.assert_identical(
        solved(fb.thresholds(course=RAMPS, beta=0.03, energy=1)), many.sel(beta=0.03, energy=1)
    )


def test_there_are_no_thresholds_under_too_low_a_cap():
    found = fb.thresholds(course=RAMPS, max_power=0.3)
    assert found.status == SolveStatus.OK
    assert found.drop_vars("status").to_dataarray().isnull().all()


def test_the_reference_keeps_the_slope_at_the_edge_clear_of_its_own_error():
    rider = drawn_rider(np.random.default_rng(4))
    assert_agrees(fb.thresholds(course=LEVEL, variables=["earliest_attack", "min_beta"], **rider), LEVEL)


def test_thresholds_match_the_reference():
    course = fb.Course.from_profile([0, 0.5, 1], [0, 0.01, 0.005])
    assert_agrees(fb.thresholds(course=course, epsilon=0.02, energy=1, beta=0.3), course)
