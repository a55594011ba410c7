import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.models.breakaway import terrain_stages
from fastbreak_kernels.codes import FAILED, AttackStatus
from fastbreak_kernels.terrain.road import build_terrain
from tests.comparing import solved
from tests.terrain.agreement import assert_agrees
from tests.terrain.courses import LEVEL, RAMPS, drawn_rider, log_uniform, rough, waves

with (Path(__file__).parents[1] / "data" / "terrain_ride.csv").open() as table:
    ROWS = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(table)]
RESULTS = ("peloton_time", "time_gap", "energy_used")
WAVES = waves()


@pytest.mark.parametrize("row", ROWS)
def test_rides_match_the_table(row):
    ride = fb.evaluate(course=WAVES, **{name: value for name, value in row.items() if name not in RESULTS})
    for name in RESULTS:
        assert ride[name].item() == pytest.approx(row[name], abs=5e-6)


@pytest.mark.parametrize("seed", range(36))
def test_rides_match_the_reference(seed):
    rng = np.random.default_rng(seed)
    course, rider = [RAMPS, rough(seed, 12), LEVEL][seed % 3], drawn_rider(rng)
    attack = {"attack_position": rng.uniform(0, 1)}
    if seed % 4:
        attack["attack_power"] = log_uniform(rng, 1e-2, 1e3)
    assert_agrees(fb.evaluate(course=course, **rider, **attack), course)


@pytest.mark.parametrize("epsilon", [0, 1e-9, 1e-4, 0.05])
@pytest.mark.parametrize("power", [1e-5, 0.2, 1e4])
def test_very_weak_and_very_strong_attacks_on_steep_ramps(epsilon, power):
    attack = {"attack_position": 0.25, "attack_power": power, "mu": 8}
    assert_agrees(fb.evaluate(course=RAMPS, epsilon=epsilon, **attack), RAMPS)


@pytest.mark.parametrize("epsilon", [0.005, 0.02])
def test_the_order_of_convergence_is_four(epsilon):
    refine = np.array([2, 4, 8, 16, 128])
    ride = fb.evaluate(
        course=LEVEL, epsilon=epsilon, attack_position=0.9, attack_power=6, mu=30, refine=refine
    )
    errors = np.abs(ride.time_gap.values[:-1] - ride.time_gap.values[-1])
    assert -np.polyfit(np.log(refine[:-1]), np.log(errors), 1)[0] == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("refine", [0, 0.5, 1.5])
def test_steps_cannot_be_made_coarser(refine):
    with pytest.raises(ValueError, match="refine"):
        fb.evaluate(course=RAMPS, attack_position=0.5, refine=refine)


def test_smooth_road_is_merged_and_corners_are_kept():
    x = np.union1d(WAVES.x, RAMPS.x)
    course = fb.Course.from_profile(x, np.interp(x, WAVES.x, WAVES.h) + np.interp(x, RAMPS.x, RAMPS.h))
    edges = build_terrain(course.x, course.gradient, 0.005, 40.0, 0.0, 1).merged.edges
    assert edges.size < x.size / 10
    assert np.abs(edges[:, None] - RAMPS.x).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("noise", [0, 2e-7])
@pytest.mark.parametrize("epsilon", [0.002, 0.05])
def test_merging_pieces_costs_no_accuracy(noise, epsilon):
    dense = waves(12_001)
    course = fb.Course.from_profile(
        dense.x, dense.h + np.random.default_rng(0).normal(0, noise, dense.x.size)
    )
    attacks = {"attack_position": [0.01, 0.4321, 0.9999], "attack_power": [0.002, 0.5, 2, 20], "mu": [0, 5]}
    gaps = fb.evaluate(course=course, epsilon=epsilon, refine=[1, 2], **attacks).time_gap.values
    np.testing.assert_allclose(solved(gaps[0]), gaps[1], rtol=2e-6, atol=2e-6)


def test_the_gap_has_no_ripple_from_merging():
    x = np.linspace(0.4, 0.401, 41)
    gaps = fb.evaluate(course=WAVES, attack_position=x, attack_power=2, refine=[1, 2]).time_gap.values
    assert np.abs(np.diff(gaps[0] - gaps[1]) / np.diff(x)).max() < 3e-4


@pytest.mark.parametrize("course", [WAVES, RAMPS], ids=["merged", "exact"])
@pytest.mark.parametrize("epsilon", [0, 2e-4, 0.005])
def test_a_ride_does_not_depend_on_its_company(course, epsilon):
    rng = np.random.default_rng(1)
    columns = {
        "attack_position": rng.uniform(0, 1, 70),
        "attack_power": np.exp(rng.uniform(-5, 4, 70)),
        "mu": rng.choice([0, 3, 300], 70),
        "mass_ratio": rng.uniform(0.8, 1.2, 70),
    }
    points = {name: xr.DataArray(values, dims="ride") for name, values in columns.items()}
    together = fb.evaluate(course=course, epsilon=epsilon, **points)
    for ride in range(0, 70, 9):
        alone = fb.evaluate(course=course, epsilon=epsilon, **{name: v[ride] for name, v in columns.items()})
        for name in RESULTS:
            assert alone[name].item() == pytest.approx(together[name][ride].item(), rel=1e-12, abs=1e-12)


def test_a_level_course_tends_to_the_flat_stage():
    attack = {"attack_position": 0.6, "mu": 3}
    gaps = fb.evaluate(course=LEVEL, epsilon=[1e-2, 1e-3, 1e-4, 1e-8, 0], **attack).time_gap.values
    errors = np.abs(gaps - fb.evaluate(**attack).time_gap.item())
    np.testing.assert_allclose(errors[:2] / errors[1:3], 10, rtol=0.05)
    assert errors[3:].max() < 2e-7


@pytest.mark.parametrize(
    ("given", "status"),
    [
        ({"attack_position": 0.1, "attack_power": 0.7}, AttackStatus.OK),
        ({"attack_position": 0.1, "attack_power": 5}, AttackStatus.OVER_BUDGET),
        ({"attack_position": 0.9, "attack_power": 3, "max_power": 2}, AttackStatus.OVER_CAP),
        ({"attack_position": 0.9, "energy": 0.3}, AttackStatus.UNAFFORDABLE),
        ({"attack_position": 0.0, "energy": 0.1}, AttackStatus.UNAFFORDABLE),  # less than the climbs take
        ({"attack_power": 3, "energy": 0.3}, AttackStatus.UNAFFORDABLE),
        ({"attack_position": 0.1, "attack_power": 3, "mu": 20, "sustain_power": 0}, AttackStatus.STALLED),
        ({"attack_position": 0.1, "mu": 20, "sustain_power": 0, "epsilon": 0}, AttackStatus.STALLED),
    ],
)
def test_an_attack_that_does_not_count_says_why(given, status):
    ride = fb.evaluate(course=RAMPS, **given)
    assert ride.status == status
    assert np.isnan(ride.objective)
    assert np.isnan(ride.time_gap) == (status == AttackStatus.UNAFFORDABLE)
    assert np.isneginf(ride.time_gap) == (status == AttackStatus.STALLED)
    assert_agrees(ride, RAMPS)


@pytest.mark.parametrize(
    "given", [{"attack_power": 1e300, "mu": 10}, {"gamma": 1e300}, {"mass_ratio": 1e-300}]
)
def test_a_ride_that_overflows_is_failed(given):
    ride = fb.evaluate(course=RAMPS, **{"attack_position": 0.1, "attack_power": 3, **given})
    assert ride.status == FAILED
    assert ride.drop_vars("status").to_dataarray().isnull().all()


def test_an_attack_a_rounding_error_from_the_finish_is_ridden():
    ride = fb.evaluate(course=RAMPS, attack_position=np.nextafter(1, 0), epsilon=[0, 0.005])
    assert (ride.status == AttackStatus.OK).all()
    assert np.abs(ride.time_gap).max() < 1e-15


def test_the_earliest_position_is_found_when_the_cost_rises_and_falls():
    course = fb.Course.from_profile([0, 0.1, 0.2, 0.6, 1], [0, 0.005, 0, 0.02, -0.01])
    x, given = np.arange(4000) / 4000, {"course": course, "attack_power": 1.3, "position": 1}
    cost = fb.evaluate(attack_position=x, **given).energy_used.values
    budgets = np.linspace(cost.min() + 1e-3, cost[0] - 1e-3, 5)
    assert budgets[0] < budgets[-1] < cost[-1]
    found = fb.evaluate(energy=budgets, **given)
    np.testing.assert_allclose(
        found.attack_position, x[np.argmax(cost <= budgets[:, None], axis=1)], atol=x[1]
    )
    np.testing.assert_allclose(found.energy_used, budgets, rtol=1e-9)
    assert_agrees(found.isel(energy=2), course, blind=True)


def test_courses_and_physics_each_get_their_own_peloton():
    courses, attack = [RAMPS, rough(3)], {"attack_position": [0.2, 0.7], "beta": [0.1, 0.9]}
    together = fb.evaluate(course=courses, gamma=[20, 40], epsilon=[0, 0.01], **attack)
    for course in courses:
        alone = fb.evaluate(course=course, gamma=20, epsilon=0.01, **attack)
        chosen = together.sel(course=course.name, gamma=20, epsilon=0.01)
        np.testing.assert_allclose(alone.to_dataarray(), chosen.to_dataarray(), rtol=1e-12)


def test_the_peloton_is_ridden_once(monkeypatch):
    rides, ride_peloton = [], terrain_stages.ride_peloton
    monkeypatch.setattr(terrain_stages, "ride_peloton", lambda road: rides.append(1) or ride_peloton(road))
    fb.optimize(course=rough(77), energy=np.linspace(1, 1.2, 6))
    fb.evaluate(course=rough(77), attack_position=0.5)
    assert len(rides) == 1


def test_a_budget_that_only_covers_lurking_affords_no_position():
    rides = fb.evaluate(course=LEVEL, epsilon=0, energy=0.46, attack_power=[0.46, 1.43, 4])
    assert (rides.status == AttackStatus.UNAFFORDABLE).all()


def test_a_weak_rider_who_coasts_into_a_ramp_keeps_the_accuracy():
    ride = fb.evaluate(
        course=RAMPS,
        epsilon=0.029142063878663294,
        rolling=0.004,
        mass_ratio=1.1551967390495124,
        attack_position=0.8658519137521785,
        attack_power=0.03319418179818486,
    )
    assert ride.time_gap.item() == pytest.approx(-1.644675011, rel=2e-6)
