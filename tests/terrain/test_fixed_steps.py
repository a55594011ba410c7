import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak_kernels.codes import AttackStatus
from tests.comparing import solved
from tests.terrain.courses import RAMPS, rough, waves

SLOPE = fb.Course.from_profile([0, 1], [0, 0.01], length_m=100_000)
ATTACK = {"attack_position": 0.5, "attack_power": 3.6, "mu": 2}


@pytest.mark.parametrize(
    ("course", "given", "steps"),
    [
        (SLOPE, {}, [4000, 8000, 16_000, 32_000]),
        (waves(100_001), {"epsilon": 0.05, "attack_power": 2, "mu": 0}, [250, 500, 1000]),
    ],
    ids=["ramp", "smooth hills"],
)
def test_the_order_of_convergence_is_four(course, given, steps):
    gaps = fb.evaluate(course=course, steps=[*steps, 200_000], **ATTACK | given).time_gap.values
    errors = np.abs(gaps[:-1] - gaps[-1])
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(4, abs=0.25)


def test_many_steps_give_the_usual_ride_over_corners():
    given = {"course": rough(3), "energy": 3, "sustain_power": 1.2, **ATTACK}
    usual, stepped = fb.evaluate(**given), fb.evaluate(steps=100_000, **given)
    xr.testing.assert_allclose(solved(usual), stepped.drop_vars("steps"), rtol=0, atol=2e-6)


@pytest.mark.parametrize("given", [{"steps": 1}, {"steps": 300}, {"steps": 10**4, "epsilon": 0}])
def test_an_unstable_ride_has_a_status_and_no_number(given):
    ride = fb.simulate(course=RAMPS, max_power=2, distance=[0.7, 1], **ATTACK, **given)
    assert ride.status == AttackStatus.UNSTABLE
    assert ride[["time_gap", "energy_used", "objective", "gap"]].to_dataarray().isnull().all()


def test_the_bound_is_that_of_rk4():
    # At a steady speed of 1 on the level, h (2 C₁ + P)/ε must stay under 2.78.
    level, least = fb.Course.from_profile([0, 1], [0, 0]), 0.5 * 3 * 1.43 / 0.005 / 2.78
    rides = fb.evaluate(
        course=level, attack_position=0.5, attack_power=1.43, steps=[int(least), int(least) + 1]
    )
    assert rides.status.values.tolist() == [AttackStatus.UNSTABLE, AttackStatus.OK]


@pytest.mark.parametrize("given", [{"attack_position": 0.6}, {"attack_power": 2.5}])
def test_every_number_of_steps_rides_the_attack_that_the_usual_steps_find(given):
    usual, stepped = (
        fb.evaluate(course=SLOPE, **given),
        fb.evaluate(course=SLOPE, steps=[3, 1000, 4000], **given),
    )
    (found,) = {"attack_position", "attack_power"} - set(given)
    assert stepped.status.values.tolist() == [AttackStatus.UNSTABLE, AttackStatus.OK, AttackStatus.OK]
    assert (stepped[found][1:] == usual[found]).all()
    assert fb.verify(stepped)


def test_a_ride_does_not_depend_on_the_other_steps():
    given = {"course": RAMPS, "attack_position": [0.55, 0.98], "attack_power": 3, "epsilon": 0.05}
    together = fb.evaluate(steps=[9000, 7, 6000], **given)
    assert together.time_gap.sel(steps=6000).notnull().all()
    xr.testing.assert_identical(together.sel(steps=6000), fb.evaluate(steps=6000, **given))


def test_a_trajectory_follows_the_equal_steps():
    usual = fb.simulate(course=SLOPE, **ATTACK)
    stepped = fb.simulate(course=SLOPE, steps=[1000, 4000], **ATTACK)
    np.testing.assert_allclose(stepped.gap.sel(distance=1), stepped.time_gap, rtol=1e-12)
    coarse, fine = np.abs(stepped.speed - usual.speed).max(["group", "distance"]).values
    assert 30 * fine < coarse < 0.05


def test_verify_expects_the_error_of_the_steps_and_no_other(tmp_path):
    given = {"course": rough(5, 8), "epsilon": 0.05, "sustain_power": 1.5, "energy": 3, **ATTACK}
    with fb.sweep(model="evaluate", steps=[2, 40, 400], out=tmp_path / "steps.nc", **given) as scan:
        rides = scan.load()
    usual = fb.evaluate(**given)
    assert abs(rides.time_gap[1] - usual.time_gap) > 2e-5
    assert fb.verify(tmp_path / "steps.nc")
    for name in ("time_gap", "energy_used", "objective"):
        rides[name][1] = usual[name].item()
    assert not fb.verify(rides)


def test_physical_units_take_steps():
    ride = fb.evaluate(course=SLOPE, attack_km=60, attack_watts=500, steps=[5, 2000])
    assert ride.time_gap_s.notnull().values.tolist() == [False, True]
    assert fb.verify(ride)


@pytest.mark.parametrize(
    ("solve", "given"),
    [
        (fb.evaluate, {"course": SLOPE, "steps": 0, **ATTACK}),
        (fb.evaluate, {"course": SLOPE, "steps": 2.5, **ATTACK}),
        (fb.evaluate, {"steps": 100, **ATTACK}),
        (fb.optimize, {"course": SLOPE, "steps": 100}),
    ],
)
def test_steps_are_refused_where_they_mean_nothing(solve, given):
    with pytest.raises(fb.InputError, match="steps"):
        solve(**given)
