"""Faults of a recording's clock and meter, and sports that are not cycling."""

import struct

import numpy as np
import pytest

import fastbreak as fb
from tests.courses.route_files import changed, fit, gpx, tcx, trk
from tests.riders.ride_files import SECONDS, WATTS, assert_is_the_ride, fitted, ride


@pytest.mark.parametrize("write", [fit, tcx])
@pytest.mark.parametrize("blank", [np.nan, 0])
def test_a_record_without_power_does_not_hide_the_one_with_it(write, blank):
    rows = np.vstack([changed(ride(WATTS)[::3], slice(None), 5, blank), ride(WATTS)])
    assert_is_the_ride(fitted({"ride": write(rows[np.argsort(rows[:, 4], kind="stable")])}))


def test_points_between_those_with_power_are_not_coasting():
    rows = np.vstack([ride(np.full(WATTS.size, np.nan), 0.6)[::2], ride(WATTS)])
    assert_is_the_ride(fitted({"ride.tcx": tcx(rows[np.argsort(rows[:, 4])])}))


def test_a_rare_blank_counts_as_zero():
    watts = np.where(SECONDS % 100 == 50, np.nan, WATTS)
    assert_is_the_ride(fitted({"ride.fit": fit(ride(watts))}), np.nan_to_num(watts))


@pytest.mark.parametrize(("back", "notes"), [(100, 1), (10, 1), (300, 1), (3600, 0)])
def test_a_clock_that_is_set_back_runs_on(back, notes):
    rows = ride(WATTS)
    rows[200:, 4] -= back
    rider = fitted({"ride.fit": fit(rows)})
    assert_is_the_ride(rider)
    assert rider.notes == (f"ride.fit: let the time run on past 1 step back, of up to {back} s",) * notes


def test_samples_that_swapped_places_are_only_sorted():
    rider = fitted({"ride.fit": fit(ride(WATTS)[np.r_[:200, 202, 201, 200, 203:400]])})
    assert_is_the_ride(rider)
    assert not rider.notes


HELD = np.r_[WATTS[:200], [453] * 200]


def test_a_frozen_meter_counts_as_zero():
    rider = fitted({"ride.fit": fit(ride(HELD))})
    assert_is_the_ride(rider, np.where(SECONDS > 200, 0, HELD))
    assert rider.notes == ("ride.fit: dropped exactly 453 W for 199 s, as the meter seems to have frozen",)


def test_a_held_power_is_kept_with_a_warning_while_the_cadence_varies():
    rows = "".join(f"{at},{88 + at % 5},{watts}\n" for at, watts in enumerate(HELD))
    first, *points = tcx(ride(HELD)).split("<Trackpoint>")
    xml = first + "".join(
        f"<Trackpoint><Cadence>{88 + at % 5}</Cadence>{rest}" for at, rest in enumerate(points)
    )
    for files in ({"ride.csv": "time,cadence,power\n" + rows}, {"ride.tcx": xml}):
        rider = fitted(files)
        assert_is_the_ride(rider, HELD)
        assert "kept exactly 453 W for 199 s" in rider.warnings[-1]


WARM_UP = 140 + WATTS[:100] // 25


def with_cadence(watts, cadence):
    rows = zip(SECONDS, np.broadcast_to(cadence, SECONDS.shape), watts, strict=True)
    return {"ride.csv": "time,cadence,power\n" + "".join(f"{at},{rpm},{each}\n" for at, rpm, each in rows)}


@pytest.mark.parametrize(
    ("held", "cadence"),
    [
        ([287] * 300, 90),
        ([170, 220, 270, 284] + [287] * 296, ""),
        ([300] * 300, np.where(SECONDS < 100, 85 + SECONDS % 9, 90)),
        ([160] * 300, ""),
    ],
)
def test_a_trainers_level_after_a_wavering_warm_up_is_kept(held, cadence):
    rider = fitted(with_cadence(np.r_[WARM_UP, held], cadence))
    assert_is_the_ride(rider, np.r_[WARM_UP, held])
    assert "kept exactly" in rider.warnings[-1]


def test_a_meter_that_freezes_with_its_cadence_is_dropped_even_at_a_round_power():
    rider = fitted(with_cadence(np.r_[WARM_UP, [150] * 300], np.where(SECONDS < 100, 85 + SECONDS % 9, 90)))
    assert "dropped exactly 150 W" in rider.notes[0]


def test_a_trainers_steps_are_not_a_frozen_meter():
    watts = np.r_[[150] * 100, 200, 280, 340, [350] * 200, 300, [120] * 96]
    rider = fitted({"ride.fit": fit(ride(watts))})
    assert_is_the_ride(rider, watts)
    assert not rider.notes


def fit_of(sport, kind):
    """The test's FIT file with another sport and sub-sport, and so a wrong checksum, which is read past."""
    return fit(ride(WATTS)).replace(bytes([0, 2, 7]), bytes([0, sport, kind]), 1)


def with_stance_time(data):
    """Call the records' blank distance the time of each foot on the ground, and fill it in."""
    return data.replace(bytes([5, 4, 0x86]), bytes([41, 4, 0x86]), 1).replace(
        b"\xff" * 10, b"\xff" * 6 + struct.pack("<I", 2400)
    )


OTHERS = {
    "rower.fit": (fit_of(4, 14), "rowing"),
    "treadmill.fit": (fit_of(4, 1), "running"),
    "elliptical.fit": (fit_of(4, 15), "the gym"),
    "skis.fit": (fit_of(12, 0), "skiing"),
    "unmarked.fit": (with_stance_time(fit_of(0, 0)), "running"),
    "unmarked.tcx": (
        tcx(ride(WATTS), sport="Other").replace("<Watts>", "<RunCadence>88</RunCadence><Watts>"),
        "running",
    ),
    **{
        f"{name}.tcx": (tcx(ride(WATTS), sport="Other").replace(tag, sign + tag), "running")
        for name, sign, tag in [
            ("laps", "<AvgRunCadence>88</AvgRunCadence>", "<Track>"),
            ("pod", '<TPX CadenceSensor="Footpod"/>', "<Watts>"),
            ("steps", "<Cadence>172</Cadence>", "<Watts>"),
        ]
    },
    "cardio.fit": (fit_of(10, 26), "the gym"),
    "row.gpx": (gpx(trk(ride(WATTS, outdoors=True), sport="VirtualRow")), "rowing"),
}


@pytest.mark.parametrize("file", OTHERS)
def test_another_sport_is_left_out(file):
    content, sport = OTHERS[file]
    with pytest.raises(fb.InputError, match=f"its power is from {sport}"):
        fitted({file: content})


@pytest.mark.parametrize(
    "content", [fit_of(4, 6), fit_of(0, 0), tcx(ride(WATTS), sport="Other")], ids=range(3)
)
def test_a_gyms_bike_and_an_unmarked_ride_are_read(content):
    assert_is_the_ride(fitted({"ride": content}))


def test_a_sport_that_may_not_be_cycling_gets_a_warning():
    assert "its sport is 'fitness_equipment'" in fitted({"gym.fit": fit_of(4, 0)}).warnings[-1]
