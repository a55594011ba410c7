"""The terrain reference itself: its sketch, and riders who grind to a halt."""

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.models.breakaway.reference import terrain_optimum, terrain_ride
from fastbreak.models.breakaway.reference.terrain_problem import DOUBT
from fastbreak.models.breakaway.reference.terrain_sketch import sketch_durations
from tests.terrain.agreement import assert_agrees, point_of
from tests.terrain.courses import RAMPS, rough

SPENT = {"course": RAMPS, "attack_position": 0.965, "sustain_power": 0, "mu": 100}


@pytest.mark.parametrize("epsilon", [0, 0.005, 0.05])
def test_the_energy_bound_stalls_no_rider_who_finishes(epsilon):
    powers = np.geomspace(1, 300, 12)
    rides = fb.evaluate(attack_power=powers, epsilon=epsilon, **SPENT)
    reference = terrain_ride.TerrainRides(RAMPS.x, RAMPS.h, point_of(rides.isel(attack_power=0)), 1e-10)
    x = np.full(powers.size, SPENT["attack_position"])
    log_speed, to_go, _ = reference.peloton(x)
    assert 0 < np.isinf(rides.time_gap).sum() < powers.size
    assert to_go - reference.durations(x, log_speed, powers) == pytest.approx(rides.time_gap.values, abs=5e-6)


def test_a_singular_matrix_is_reported_and_not_raised(monkeypatch):
    def fail(error):
        def solver(*arguments, **options):
            raise error

        return solver

    monkeypatch.setattr(terrain_ride, "odeint", fail(terrain_ride.ODEintWarning()))
    monkeypatch.setattr(terrain_ride, "solve_ivp", fail(RuntimeError("Factor is exactly singular")))
    report = fb.verify(fb.evaluate(attack_power=3, **SPENT))
    assert "the reference has no answer" in report.mismatches[0]


def test_an_optimum_on_the_brink_of_a_stall_passes_and_a_wrong_one_does_not(monkeypatch):
    monkeypatch.setattr(terrain_optimum, "MOST_LOOKS", 1)  # further looks only find the right answer
    rider = {"epsilon": 0.04, "mass_ratio": 1.11, "position": 9, "mu": 25, "energy": 1.02, "sustain_power": 0}
    course = rough(427, pieces=8)
    best = fb.optimize(course=course, beta=0, **rider)
    beside = float(best.attack_position) + np.array([-1e-5, 1e-5])
    stalled, finished = fb.evaluate(course=course, attack_position=beside, **rider).time_gap.values
    assert stalled == -np.inf and finished > best.time_gap + 1e-3
    assert_agrees(best, course)
    with pytest.raises(AssertionError, match="time_gap"):
        assert_agrees(best.assign(time_gap=finished + 0.05), course)


@pytest.mark.parametrize(("epsilon", "mu"), [(0, 0), (0.005, 3), (0.05, 300)])
def test_the_sketch_is_within_the_doubt_that_it_is_allowed(epsilon, mu):
    point = point_of(fb.evaluate(course=RAMPS, attack_position=0.5, epsilon=epsilon, mu=mu))
    rides = terrain_ride.TerrainRides(RAMPS.x, RAMPS.h, point, 1e-8)
    x, power = np.array([0.9, 0.1, 0.31, 0.52]), np.array([9.0, 1.5, 3.0, 2.0])
    attacks = x, rides.peloton(x)[0], power, np.full(4, np.inf)
    assert sketch_durations(rides, *attacks) == pytest.approx(rides.durations(*attacks), abs=DOUBT)
