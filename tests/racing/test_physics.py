"""The physics of `race`, against facts that owe nothing to our reference."""

import math

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.inputs.courses.geometry import to_degrees
from fastbreak_kernels.race.forces import Surroundings, resistance, road_pull
from tests.comparing import solved
from tests.racing.roads import road

G = 9.80665


def test_the_powers_of_martins_worked_example():
    """Martin et al. (1998): 90 kg at 8.36 m/s up 0.3 %, into a wind of 2.546 m/s."""

    def watts(gradient=0.0, crr=0.0, drag_area=0.0):
        around = Surroundings(road_pull(np.float64(gradient), crr), np.float64(1.2234), 2.546, 0.0)
        return 90 * 8.36 * resistance(around, drag_area / 90, 8.36)

    found = watts(drag_area=0.2609), watts(crr=0.0032), watts(gradient=0.003)
    assert found == pytest.approx((158.7, 23.6, 22.1), abs=0.05)


def test_those_powers_hold_martins_speed():
    watts = (158.7 + 23.6 + 22.1) / 0.976
    ride = fb.race(
        course=road([0, 2000], [-6, 0], heading_deg=340),
        **{"peloton_mass_kg": 90, "tempo_cda": 0.2609, "crr": 0.0032, "finale_watts": watts},
        **{"wind_kmh": 2.546 * 3.6, "wind_share": 1, "wind_from_deg": 340},
        temperature_c=101325 / (287.05 * 1.2234) - 273.15,
        attack_km=1.99,
        trajectory=True,
    )
    assert ride.peloton_speed_kmh[-1] / 3.6 == pytest.approx(8.36, abs=0.003)


@pytest.mark.parametrize(("radius", "grip"), [(15, 0.7), (40, 0.36)])
def test_the_steady_speed_round_a_true_arc(radius, grip):
    angle = np.arange(0, 1000, 2.0) / radius
    circle = fb.Course.from_positions(*to_degrees(radius * np.sin(angle), radius * np.cos(angle)), 0 * angle)
    ride = fb.race(course=circle, grip=grip, attack_km=0.2, trajectory=True).sel(distance_km=0.7)
    limit_kmh = 3.6 * math.sqrt(grip * G * radius)
    assert ride.speed_kmh == pytest.approx(limit_kmh, rel=0.005)
    assert ride.peloton_speed_kmh == pytest.approx(0.9 * limit_kmh, rel=0.005)
    speed = ride.speed_kmh.item() / 3.6
    needed = speed * (0.5 * 1.2041 * 0.28 * speed**2 + 75 * G * 0.004) / 0.976
    assert ride.power_watts == pytest.approx(needed, rel=1e-3)


@pytest.mark.parametrize("endurance", [0.7, 1.0])
def test_all_out_mean_power_has_its_closed_form(endurance):
    hills = road([0, 5000, 9000, 60_000], [0, 300, 200, 900])
    ride = fb.race(course=hills, attack_km=0, endurance=endurance, top_speed_kmh=200, trajectory=True)
    t = ride.time_s.values[1:]
    mean = np.cumsum(ride.power_watts.values[1:] * np.diff(ride.time_s)) / t
    lasting = 430 * endurance
    slow, fast = (430 - lasting) * 5400 * -np.expm1(-t / 5400), 25_000 * -np.expm1(-t * 770 / 25_000)
    np.testing.assert_allclose(solved(mean), lasting + (slow + fast) / t, rtol=1e-5)


def test_a_recorded_climb_takes_the_time_that_it_took():
    """The climb of docs/models/race.md, by its totals: the rider's 67 kg and 9 kg of bike and kit."""
    climb = road([0, 18_482], [747, 747 + 1344])
    ride = fb.race(
        course=climb, peloton_mass_kg=76, tempo_cda=0.35, tempo_watts=170.7, finale_km=0, attack_km=18
    )
    assert ride.peloton_time_s == pytest.approx(6562, rel=0.02)
