"""A variant's optimum against `optimize`, closed forms and SciPy."""

import math

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.comparing import solved

LURK, FRONT, RATE = 0.46, 1.43, 2 / 75
PAPER = {
    "no law": {},
    "objective": {"objective": lambda gap, risk, p: -p.beta * gap + (1 - p.beta) * risk},
    "all four": {
        "fatigue": lambda s, p: math.exp(-p.mu * s),
        "peloton_speed": lambda s, p: 1,
        "hazard": lambda x, v, p: 1.0,
        "objective": lambda gap, risk, p: (1 - p.beta) * risk - p.beta * gap,
    },
}
GRID = {
    "position": [1, 5, 30],
    "mu": [0, 0.3, 10, 1e3],
    "energy": [0.1, 0.4600001, 0.8, 1.43, 1.5, 3],
    "beta": [0, 0.09, 0.1, 0.9, 1],
}
LIMITS = [{}, {"max_power": [1, 1.43, 1.44, 3]}, {"sustain_power": [0, 1, 2], "max_power": [1.5, 4, 1e6]}]


@pytest.mark.parametrize("limits", LIMITS, ids=lambda limits: "+".join(limits) or "plain")
@pytest.mark.parametrize("laws", PAPER)
def test_the_papers_laws_give_the_papers_optimum(laws, limits):
    names = ["attack_position", "attack_power", "time_gap", "crash_risk", "objective", "energy_used"]
    right = solved(fb.optimize(**GRID, **limits, variables=names))
    found = fb.variant(**PAPER[laws])(**GRID, **limits, variables=names)
    xr.testing.assert_equal(found.regime, right.regime)
    xr.testing.assert_allclose(found.objective, right.objective, rtol=0, atol=1e-9)
    xr.testing.assert_allclose(found.drop_vars("attack_power"), right.drop_vars("attack_power"), 0, 1e-6)
    xr.testing.assert_allclose(found.attack_power, right.attack_power, rtol=1e-3)


def test_scattered_points_agree_too():
    points = fb.sample(256, beta=(0, 1), energy=(0.4, 2), mu=(0.01, 1e4), max_power=(1.4, 30), log=["mu"])
    xr.testing.assert_allclose(fb.variant()(**points), solved(fb.optimize(**points)), 1e-6, 1e-6)


LAWS = {
    "hyperbolic": ({"fatigue": lambda s, p: 1 / (1 + p.mu * s)}, {"mu": 10, "max_power": 6}),
    "steep at first": ({"fatigue": lambda s, p: 1 / (1 + math.sqrt(p.mu * s))}, {"mu": 5}),
    "a step": ({"fatigue": lambda s, p: 1.0 if s < 0.1 else 0.4}, {}),
    "a second wind": (
        {"fatigue": lambda s, p: math.exp(-p.mu * s) * (1 + 0.3 * math.sin(40 * s))},
        {"mu": 2},
    ),
    "a surge": ({"peloton_speed": lambda s, p: 1 + 0.6 * math.exp(-(((s - 0.05) / 0.03) ** 2))}, {"beta": 0}),
    "cobbles": ({"hazard": lambda x, v, p: v * (20 if 0.7 < x < 0.71 else 1)}, {"mu": 1, "beta": 0.3}),
    "a speed limit": ({"hazard": lambda x, v, p: 5.0 if v > 1.3 else 1.0}, {"mu": 2}),
    "a log utility": ({"objective": lambda gap, risk, p: risk - 0.01 * math.log(gap)}, {"mu": 1}),
    "many dips": ({"objective": lambda gap, risk, p: risk - gap + 0.003 * math.sin(400 * risk)}, {"mu": 1}),
    "all four": (
        {
            "parameters": {"kappa": 2.0, "chase": 0.1},
            "fatigue": lambda s, p: 1 / (1 + p.mu * s),
            "peloton_speed": lambda s, p: 1 + p.chase * s,
            "hazard": lambda x, v, p: v**p.kappa,
            "objective": lambda gap, risk, p: -p.beta * gap + (1 - p.beta) * risk**2,
        },
        {"mu": 2, "beta": [0, 0.5]},
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_other_laws_agree_with_scipy(name):
    laws, keywords = LAWS[name]
    report = fb.verify(solved(fb.variant(**laws)(**keywords)))
    assert report.ok and report.checker == "SciPy", str(report)


def test_verify_finds_an_attack_that_is_not_the_best():
    tiring = fb.variant(fatigue=lambda s, p: 1 / (1 + p.mu * s))
    result, other = tiring(mu=1, beta=0.5), tiring(mu=1, beta=0.4)
    for name in ("attack_position", "attack_power", "time_gap", "crash_risk"):
        result[name].data = other[name].data
    result["objective"].data = (0.5 * (other.crash_risk - other.time_gap)).data
    assert any("attack_position is" in line for line in fb.verify(result).mismatches)


def test_a_slow_peloton_can_be_beaten_on_less_energy_than_its_shelter_costs():
    found = fb.variant(peloton_speed=lambda s, p: 0.9)(position=1, energy=1.2)
    assert (found.regime, found.attack_position) == (3, 0)
    assert found.time_gap == pytest.approx(1 / 0.9 - math.sqrt(FRONT / 1.2), abs=1e-10)


def test_the_lead_must_last_through_a_chase_that_is_then_given_up():
    """The earliest attack that holds the chase's speed of 1.3 wins, though it is on the edge."""
    found = fb.variant(peloton_speed=lambda s, p: 1.3 if s < 0.1 else 1.0)(beta=0)
    length = (1.2 - LURK) / (FRONT * 1.3**2 - LURK)
    assert (found.regime, found.attack_position) == (2, pytest.approx(1 - length, abs=1e-9))
    assert found.time_gap == pytest.approx(length - 0.03 - length / 1.3, abs=1e-9)


def test_a_narrow_sector_gives_what_general_crashes_do():
    mean = 1 + 19 * 0.005
    cobbles = fb.variant(hazard=lambda x, v, p: (20 if 0.7 <= x < 0.705 else 1) / mean)
    keywords = {"beta": "0:1:21", "mu": [0, 3], "energy": [0.9, 1.2]}
    right = fb.optimize(**keywords, crashes=fb.Crashes(sectors=[fb.Sector(0.7, 0.705, hazard=20)]))
    assert np.isclose(right.attack_position, 0.7).any()
    for name in ("attack_position", "objective"):
        np.testing.assert_allclose(cobbles(**keywords)[name], solved(right[name]), rtol=0, atol=1e-6)


def test_staying_in_the_peloton_has_the_risk_of_its_limit():
    """With a hazard of v², the solo ride adds its energy over C₁ to the exposure, however short it is."""
    found = fb.variant(hazard=lambda x, v, p: v**2)(position=1, energy=2, beta=0, cd_lurk=1.43)
    assert found.crash_risk == pytest.approx(RATE * 2 / FRONT, rel=1e-9)
    capped = fb.variant(hazard=lambda x, v, p: 1 + 50 * (v - 1) ** 2, peloton_speed=lambda s, p: 1.2)
    found = capped(beta=0, max_power=5)
    assert (found.regime, found.attack_position, found.time_gap, found.attack_power) == (4, 1, 0, 5)
    assert found.crash_risk == pytest.approx(RATE * sum(math.exp(-0.5 * ahead) for ahead in range(5)))


def test_an_objective_may_jump_or_rule_attacks_out():
    least = fb.variant(
        parameters={"need": 0.05}, objective=lambda gap, risk, p: risk if gap > p.need else math.inf
    )
    found = least(need=[0.05, 0.5])
    assert found.regime.values.tolist() == [2, 0]
    assert found.time_gap[0] == pytest.approx(0.05, abs=1e-9)
    assert found.attack_position[0] < fb.optimize(beta=1).attack_position


FAULTS = {
    "fatigue is NaN": {"fatigue": lambda s, p: math.sqrt(0.1 - s)},
    "fatigue is NaN, infinite or negative": {"fatigue": lambda s, p: 1 - 3 * s},
    "fatigue is too rough": {"fatigue": lambda s, p: 1 + 0.1 * math.sin(1e6 * s)},
    "fatigue starts at 0 or rises so steeply": {"fatigue": lambda s, p: 1.0 if s < 0.3 else 30.0},
    "peloton_speed does not bring": {"peloton_speed": lambda s, p: math.exp(-5 * s)},
    "hazard is NaN": {"hazard": lambda x, v, p: math.sqrt(2 - v)},
    "the ride under its laws is too rough": {"hazard": lambda x, v, p: 1 + 0.5 * math.sin(1e7 * v)},
    "objective is NaN": {"objective": lambda gap, risk, p: math.log(gap - 0.01)},
    "objective is too rough": {"objective": lambda gap, risk, p: risk - gap + 1e-5 * math.sin(1e8 * risk)},
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_law_that_cannot_serve_gives_no_number(cause):
    with pytest.warns(UserWarning, match=cause):
        found = fb.variant(**FAULTS[cause])(omega=[0.2, 0.8])
    assert (found.regime == -1).all() and found.drop_vars("regime").to_dataarray().isnull().all()


def test_a_failure_leaves_its_neighbours_alone():
    with pytest.warns(UserWarning, match="fatigue is NaN"):
        found = fb.variant(fatigue=lambda s, p: 1 - p.mu * s)(mu=[0.5, 3, 0], energy=[1, 1.2])
    assert found.regime.values.tolist() == [[2, 2], [-1, -1], [2, 2]]
    xr.testing.assert_allclose(found.sel(mu=0), fb.optimize(energy=[1, 1.2]), atol=1e-8)
