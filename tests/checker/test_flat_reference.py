"""The flat kernels against their references, over the whole domain and in its corners."""

import math

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.models.breakaway.reference.flat_solo import velocity_integral
from tests.checker.agreement import EVERYTHING, assert_matches_reference
from tests.checker.draws import Draws, as_cases

kinds = pytest.mark.parametrize("kind", range(4), ids=["plain", "sustain", "cap", "sustain and cap"])


@kinds
def test_optimize(kind):
    cases = Draws(kind, 200).parameters(sustain=kind & 1, cap=kind & 2)
    result = fb.optimize(**cases, variables=EVERYTHING)
    assert set(result.regime.values) == {0, 1, 2, 3}
    assert_matches_reference(result)


@kinds
def test_optimize_on_a_grid(kind):
    cases = Draws(10 + kind, 25).parameters(sustain=kind & 1, cap=kind & 2)
    grid = fb.optimize(
        **{**cases, "omega": [0, 0.5, 4], "beta": np.linspace(0, 1, 501)}, variables=EVERYTHING
    )
    assert_matches_reference(grid.isel(omega=1, beta=[0, 3, 40, 77, 250, 500]))


@kinds
@pytest.mark.parametrize(
    "given", [["attack_position"], ["attack_power"], ["attack_position", "attack_power"]], ids=str
)
def test_evaluate(kind, given):
    draws = Draws(20 + kind, 200)
    cases = draws.parameters(sustain=kind & 1, cap=kind & 2)
    attack = {
        "attack_position": draws.mixed(0, draws.even(0, 1), 1 - draws.spread(1e-9, 1)),
        "attack_power": cases["cd_front"].values
        * draws.mixed(1, draws.even(0.3, 4), draws.spread(1e-3, 1e3)),
    }
    wanted = [name for name in EVERYTHING if name not in given]
    assert_matches_reference(
        fb.evaluate(**cases, **as_cases({name: attack[name] for name in given}), variables=wanted)
    )


@kinds
def test_thresholds(kind):
    assert_matches_reference(fb.thresholds(**Draws(30 + kind, 40).parameters(sustain=kind & 1, cap=kind & 2)))


@pytest.mark.parametrize(
    "corner",
    [
        {"max_power": 1.44, "mu": 100},  # a tiny viable range
        {"max_power": 1.43, "mu": [0, 1], "sustain_power": [0.5, 1.43, 2]},
        {"max_power": 1.42},
        {"sustain_power": 0, "mu": [1, 851, 1e4]},  # the edge of viability is all but a stall
        {"position": 1, "energy": [1.43, 1.5], "mu": [0, 162, 1e4]},  # the gap is level to rounding
        {"omega": [0, 1e3], "mu": 1e-12},
        {"crash_rate": 0, "energy": [0.4600001, 1e4], "mu": 5},
        {"riders": 1, "position": 1, "energy": 2},
        {"drag_floor": [1e-6, 1], "drag_decay": [0, 50]},
    ],
    ids=str,
)
def test_corners(corner):
    beta = [0, 0.1, 1]
    assert_matches_reference(fb.optimize(**corner, beta=beta, variables=EVERYTHING))
    assert_matches_reference(fb.thresholds(**corner, beta=0.05))
    assert_matches_reference(fb.evaluate(**corner, attack_position=[0, 0.5, 0.9999]))


def test_more_energy_can_turn_a_win_into_an_escape_and_the_threshold_is_the_first_win():
    given = {"mu": 10, "max_power": 3, "beta": 0.1}
    assert fb.optimize(**given, energy=[0.47, 1.2]).regime.values.tolist() == [2, 1]
    assert fb.thresholds(**given).min_energy == pytest.approx(0.46)


@pytest.mark.parametrize("mu", [1e-9, 1, 1e4])
def test_the_references_velocity_integral_where_it_is_elementary(mu):
    assert velocity_integral(0, 8, mu, 0.7) == pytest.approx(-6 * math.expm1(-mu * 0.7 / 3) / mu, rel=1e-12)
    assert velocity_integral(27, -19, mu, 0.7) == pytest.approx(1.4, rel=1e-15)
    # A small excess adds its own integral, over 3 Pₛ^(2/3).
    added = velocity_integral(8, 1e-4, mu, 0.7) - 1.4
    assert added == pytest.approx(-1e-4 * math.expm1(-mu * 0.7) / (12 * mu), rel=1e-5)
