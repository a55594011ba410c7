"""General crashes on the flat."""

import json
import math

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.models.breakaway.reference.crash import crash_risk
from tests.checker.agreement import EVERYTHING, assert_matches_reference, assert_unbeaten
from tests.checker.draws import Draws
from tests.comparing import solved

GRID = {"position": [1, 5, 30], "mu": [0, 5, 200], "energy": [0.4, 1.2, 2], "beta": [0, 0.05, 0.5, 1]}
FRONT_FALLS = fb.Crashes(start=[1] + [0] * 74)


@pytest.mark.parametrize(
    "crashes",
    [
        {},
        {"start": [3] * 75},
        {"propagation": np.exp(-0.5 * np.arange(75))},
        {"sectors": [{"start": 0.3, "end": 0.7}]},
        {"sectors": [fb.Sector(0, 0.4, hazard=6), fb.Sector(0.4, 1, hazard=6)]},
    ],
    ids=["empty", "start", "propagation", "neutral sector", "even hazard"],
)
@pytest.mark.parametrize("model", [fb.optimize, fb.thresholds], ids=["optimize", "thresholds"])
def test_uniform_inputs_give_the_papers_results(model, crashes):
    general, paper = model(**GRID, crashes=crashes), model(**GRID)
    for name in paper.data_vars:
        np.testing.assert_allclose(solved(general[name]), paper[name], rtol=1e-8, atol=1e-9, err_msg=name)


def test_an_omega_factor_over_the_whole_course_scales_omega():
    scaled = fb.optimize(**GRID, omega=0.5, crashes={"sectors": [fb.Sector(0, 1, omega_factor=3)]})
    np.testing.assert_allclose(solved(scaled.objective), fb.optimize(**GRID, omega=1.5).objective, atol=1e-10)


def test_the_risk_of_a_case_worked_by_hand():
    crashes = fb.Crashes(start=[5, 3, 2], propagation=[1, 0.5], sectors=[fb.Sector(0.2, 0.6, hazard=3)])
    # H(3) = 0.2 + 0.5 × 0.3 and H(1) = 0.5. Of a total hazard of 1.8, 1.1 lies before x = 0.5.
    right = 2 * (0.35 * 1.1 + 0.5 * 0.7) / 1.8
    assert fb.evaluate(attack_position=0.5, position=3, crashes=crashes).crash_risk == pytest.approx(right)
    assert crash_risk(0.5, {"position": 3, "crash_rate": 2}, crashes) == pytest.approx(right)


def drawn(seed, count):
    draws = Draws(seed, count)
    cases, crashes = draws.parameters(sustain=seed & 1, cap=seed & 2), draws.crashes()
    if crashes.propagation:
        del cases["omega"]
    return cases, crashes


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_the_reference(seed):
    cases, crashes = drawn(seed, 40)
    assert_matches_reference(fb.optimize(**cases, crashes=crashes, variables=EVERYTHING), crashes)
    few = {name: values[:6] for name, values in cases.items()}
    assert_matches_reference(fb.thresholds(**few, crashes=crashes), crashes)
    grid = fb.optimize(**{**few, "beta": np.linspace(0, 1, 401)}, crashes=crashes)
    assert_matches_reference(grid.isel(beta=[0, 30, 200]), crashes)


@pytest.mark.parametrize("seed", range(12, 24))
def test_the_optimum_is_global(seed):
    cases, crashes = drawn(seed, 100)
    scan = fb.evaluate(**cases, crashes=crashes, attack_position=np.arange(1000) / 1000)
    assert_unbeaten(fb.optimize(**cases, crashes=crashes), scan)


def test_a_bold_rider_jumps_from_before_the_cobbles_to_after_them():
    cobbles = fb.Crashes(sectors=[fb.Sector(0.45, 0.5, hazard=20)])
    best = fb.optimize(beta=np.linspace(0.1, 1, 91), crashes=cobbles)
    before = best.attack_position <= 0.45
    assert best.attack_position[before].max() == pytest.approx(0.45, abs=1e-12)
    assert best.attack_position[~before].min() > 0.6


@pytest.mark.parametrize(("cap", "power"), [(None, math.inf), (4, 4)])
def test_staying_in_the_peloton_reports_the_limit_at_the_line(cap, power):
    best = fb.optimize(beta=[0, 0.2, 1], max_power=cap, crashes=FRONT_FALLS, variables=EVERYTHING)
    assert best.regime.values.tolist() == [4, 4, 2]
    stays, risk = best.sel(beta=0.2), 2 * math.exp(-2)
    found = [stays[name].item() for name in EVERYTHING]
    assert found == pytest.approx([1, power, 0, risk, 0.8 * risk, 0.46])
    assert fb.verify(best)


def test_with_no_viable_attack_there_is_none_to_stay_out_of():
    assert fb.optimize(energy=0.4, beta=0.2, crashes=FRONT_FALLS).regime == 0


def test_the_least_beta_that_leaves_the_safety_of_the_peloton():
    # Without a cap, a last-moment attack gains time at the rate 1 and risk at the rate −k.
    k = 2 * (math.exp(-2) - 1)
    assert fb.thresholds(crashes=FRONT_FALLS).min_beta == pytest.approx(-k / (1 - k))


@pytest.mark.parametrize(
    ("crashes", "others", "message"),
    [
        ({"start": []}, {}, "must be a list of numbers"),
        ({"start": [1, -1, 1, 1, 1]}, {}, "start holds -1"),
        ({"start": [1, math.nan]}, {}, "start holds nan"),
        ({"start": [0] * 5}, {}, "sum to 0"),
        ({"start": [1] * 9}, {"riders": 75}, "riders is 75, but must be 9"),
        ({"start": [1] * 3}, {}, "position is 5, but must be at most riders"),
        ({"propagation": [0.9, 0.5]}, {}, "must start at 1"),
        ({"propagation": [1, 0.2, 0.5]}, {}, "must never rise"),
        ({"propagation": [1, 0.5]}, {"omega": 0.5}, "omega is given with a propagation table"),
        ({"propagation": [1], "sectors": [fb.Sector(0, 1, omega_factor=2)]}, {}, "omega_factor"),
        ({"sectors": [{"start": 0.5, "end": 0.4}]}, {}, "start < end"),
        ({"sectors": [{"start": 0.5, "end": 40}]}, {}, "end <= 1"),
        ({"sectors": [{"start": 0.5}]}, {}, "has no end"),
        ({"sectors": [{"start": 0, "end": 1, "hazard": -2}]}, {}, "hazard is -2"),
        ({"sectors": [{"start": 0, "end": 1, "hazzard": 2}]}, {}, "did you mean 'hazard'"),
        ({"sectors": [fb.Sector(0, 0.5), fb.Sector(0.4, 1)]}, {}, "overlap"),
        ({"sectors": [fb.Sector(0, 1, hazard=0)]}, {}, "crash_rate=0"),
        ("cobbles", {}, "must be a Crashes"),
    ],
)
def test_bad_tables_are_refused(crashes, others, message):
    with pytest.raises(ValueError, match=message):
        fb.optimize(crashes=crashes, **others)


def test_a_stored_scan_keeps_its_crash_model(tmp_path):
    crashes = fb.Crashes(start=np.arange(20, 0, -1), sectors=[fb.Sector(0.6, 0.7, 8, 0.5)])
    with fb.sweep(beta=[0.1, 0.5], omega=[0.3, 1], crashes=crashes, out=tmp_path / "scan.nc") as scan:
        xr.testing.assert_equal(scan, fb.optimize(beta=[0.1, 0.5], omega=[0.3, 1], crashes=crashes))
        assert fb.verify(scan)
        assert not fb.verify(scan.assign_coords(crashes_record=json.dumps({"start": [1] * 20})))
