import pickle

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import fastbreak as fb
from fastbreak.core.errors import InputError
from fastbreak.models.breakaway.quantities import PARAMETERS, PHYSICAL
from fastbreak.request.build import build_scan
from fastbreak.request.recall import recall
from tests.comparing import solved

X = np.linspace(0, 1, 7)
HILLS = fb.Course.from_profile(
    X, np.array([0, 20, 200, 40, 30, 150, 120]) / 24e3, name="hills", length_m=24e3
)
LEVEL = fb.Course.from_profile([0, 1], [0, 0], name="level", length_m=50e3)
PELOTON = {"peloton_watts": 300, "peloton_mass_kg": 78, "peloton_cda": 0.27, "crr": 0.005, "air_density": 1.1}
RIDER = {"rider_mass_kg": 70, "rider_cda": 0.33, "sustain_watts": 350, "max_watts": 800, "fatigue_s": 70}


def seconds_to_finish(start, speed, mass, cda, watts):
    """Newton's law in SI units on HILLS, with nothing scaled. It returns each corner's time and speed."""
    time, passed = 0.0, {}
    for left, right, gradient in zip(X[:-1] * 24e3, X[1:] * 24e3, HILLS.gradient, strict=True):
        angle = np.arctan(gradient)
        pull = mass * 9.80665 * (np.sin(angle) + 0.005 * np.cos(angle))

        def rates(_, state, pull=pull):
            t, v = state
            return 1 / v, (watts(t) / v - 0.5 * 1.1 * cda * v**2 - pull) / (mass * v)

        if left >= start - 1e-6:
            time, speed = solve_ivp(rates, (left, right), (time, speed), rtol=1e-10, atol=1e-10).y[:, -1]
            passed[round(right)] = time, speed
    return passed


def test_a_race_agrees_with_newtons_law_in_si_units():
    bunch = seconds_to_finish(0, (2 * 300 / (1.1 * 0.27)) ** (1 / 3), 78, 0.27, lambda t: 300)
    left_at, speed = bunch[16_000]
    alone = seconds_to_finish(16e3, speed, 70, 0.33, lambda t: 350 + 350 * np.exp(-t / 70))[24_000][0]
    result = fb.evaluate(course=HILLS, attack_km=16, attack_watts=700, **PELOTON, **RIDER)
    assert result.peloton_time_s.item() == pytest.approx(bunch[24_000][0], abs=0.01)
    assert result.time_gap_s.item() == pytest.approx(bunch[24_000][0] - left_at - alone, abs=0.01)


@pytest.mark.parametrize(("watts", "gradient", "kmh"), [(153.99, 0.06, 10), (63.23, -0.02, 35)])
def test_steady_speeds_match_the_elevate_projects(watts, gradient, kmh):
    body = {"peloton_mass_kg": 83, "peloton_cda": 0.32067, "crr": 0.005, "air_density": 1.22601}
    ramps = {km: fb.Course.from_profile([0, 1], [0, gradient], length_m=km * 1e3) for km in (10, 20)}
    result = fb.evaluate(course=ramps, attack_km=5, peloton_watts=0.98 * watts, **body)
    # The difference leaves out the first metres, in which the speed settles.
    assert 36_000 / result.peloton_time_s.diff("course").item() == pytest.approx(kmh, rel=1e-4)


def test_a_budget_in_kilojoules_is_spent_to_the_joule():
    result = fb.evaluate(course=HILLS, attack_km=0, energy_kj=700, mu=0, **PELOTON)
    ridden = result.peloton_time_s - result.time_gap_s
    assert (result.attack_watts * ridden).item() == pytest.approx(700e3, rel=1e-6)
    assert result.energy_used_kj.item() == pytest.approx(700, rel=1e-6)


def test_a_swept_point_equals_the_same_point_alone():
    axes = {"peloton_watts": [260, 320], "energy_kj": [600, 900], "beta": [0.1, 0.9]}
    grid = fb.optimize(course=[HILLS, LEVEL], **RIDER, **axes)
    assert grid.attack_km.dims == ("course", "peloton_watts", "energy_kj", "beta")
    for course, index in [(HILLS, (0, 1, 1)), (HILLS, (1, 0, 0)), (LEVEL, (0, 1, 0))]:
        point = {name: values[k] for (name, values), k in zip(axes.items(), index, strict=True)}
        alone = fb.optimize(course=course, **RIDER, **point)
        assert alone.regime.item() > 0
        for name in alone.data_vars:
            assert grid[name].sel(course=course.name, **point).item() == pytest.approx(alone[name].item())


def test_physical_results_carry_units_and_can_be_asked_for_alone():
    whole = fb.optimize(course=HILLS, **RIDER)
    units = {"attack_km": "km", "attack_watts": "W", "time_gap_s": "s", "peloton_time_s": "s"}
    assert {name: whole[name].attrs["units"] for name in units} == units
    assert whole.attack_km.item() == pytest.approx(24 * whole.attack_position.item())
    alone = fb.optimize(course=HILLS, variables=["attack_km"], **RIDER)
    assert list(alone.data_vars) == ["attack_km", "regime"]
    assert alone.attack_km.item() == whole.attack_km.item()


def test_thresholds_come_in_km_and_kilojoules():
    least = fb.thresholds(course=LEVEL, beta=1, **RIDER).min_energy_kj.item()
    around = fb.optimize(course=LEVEL, beta=1, energy_kj=[least - 1, least + 1], **RIDER)
    assert around.regime.values.tolist() == [0, 2]
    earliest = fb.thresholds(course=LEVEL, variables=["earliest_attack_km"], **RIDER).earliest_attack_km
    assert earliest.item() == pytest.approx(fb.optimize(course=LEVEL, beta=0, **RIDER).attack_km.item())


def test_a_result_records_only_values_that_were_used_and_rebuilds_its_scan():
    result = fb.optimize(course=HILLS, energy_kj=[600, 700], **RIDER)
    replaced = {other for name in result.coords if name in PARAMETERS for other in PARAMETERS[name].replaces}
    assert {"epsilon", "gamma", "rolling", "mu", "energy", "cd_front", "mass_ratio"} <= replaced
    assert replaced.isdisjoint(result.coords)
    assert result.peloton_watts.item() == 280
    origin = recall(result)
    xr.testing.assert_identical(
        solved(fb.optimize(variables=origin.variables, **origin.keywords(result))), result
    )


def test_the_kernel_pickles():
    kernel = pickle.loads(pickle.dumps(build_scan("optimize", {"course": HILLS, **RIDER}).kernel))
    assert "attack_km" in kernel.solver.rows


def test_verify_checks_the_physical_results():
    result = fb.evaluate(course=HILLS, attack_km=[4, 16], energy_kj=700, **RIDER)
    assert fb.verify(result).ok
    assert not fb.verify(result.assign(time_gap_s=result.time_gap_s + 1)).ok


@pytest.mark.parametrize(
    ("name", "other"),
    [(name, other) for name, row in PARAMETERS.items() if name in PHYSICAL for other in row.replaces],
)
def test_a_physical_value_with_its_dimensionless_form_is_refused(name, other):
    with pytest.raises(InputError, match=f"{other} is given with {name}"):
        fb.evaluate(course=HILLS, **{name: 2, other: 0.5})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"course": None, "peloton_watts": 300}, "peloton_watts is given, but physical units need a course"),
        ({"course": fb.Course.from_profile([0, 1], [0, 0]), "crr": 0}, "has no length"),
        ({"max_watts": 900, "epsilon": 0.01}, "epsilon is given with max_watts.*follows from air_density"),
        ({"course": [LEVEL, HILLS], "attack_km": [1, 24]}, "attack_km is 24, but must be less.*which is 24"),
        ({"fatigue_s": [0.01, 60], "peloton_watts": [200, 300]}, "fatigue_s is 0.01, but must be at least"),
        ({"rider_cda": 0.2, "cd_lurk": 0.9}, "cd_lurk is 0.9, but must be at most rider_cda / peloton_cda"),
        ({"peloton_cda": 1e-320}, "no finite"),
        ({"peloton_watts": 0}, "peloton_watts is 0, but must be a number > 0"),
    ],
)
def test_a_race_that_makes_no_sense_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        fb.evaluate(**{"course": HILLS, "attack_power": 2, **parameters})


def test_an_attack_is_still_required_and_the_microstructure_takes_no_units():
    with pytest.raises(InputError, match="no attack is given"):
        fb.evaluate(course=HILLS, crr=0.004)
    with pytest.raises(InputError, match="attack_watts is given, but microstructure does not use it"):
        fb.microstructure(attack_watts=900)
