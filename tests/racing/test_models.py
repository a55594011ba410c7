"""`race` and `chase` as users meet them: sweeps, trajectories, presets and refusals."""

import dask
import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.modelling.discovery import find_model
from fastbreak.models.racing import stage
from fastbreak.models.racing.quantities import FOLLOWS
from tests.comparing import solved
from tests.racing.roads import SUMMIT, road, rough_stage

ROUGH = rough_stage(4, 9050)
# A race in which every parameter matters
BASE = {
    "wind_kmh": 25,
    "wind_from_deg": 100,
    "position": 11,
    "top_speed_kmh": 62,
    "finale_km": 7,
    "break_riders": 2,
}
GIVEN = {
    "race": {**BASE, "attack_km": 2.05, "beta": 0.5, "chase_km": 8, "cp_watts": 470},
    "chase": {**BASE, "attack_km": 1, "km_to_go": 6, "lead_s": 20, "chase_km": 5},
}


@pytest.mark.parametrize(
    ("model", "name"), [(model, name) for model in GIVEN for name in find_model(model).rows]
)
def test_every_parameter_can_be_swept_and_matters(model, name):
    given, rows = dict(GIVEN[model]), find_model(model).rows
    first = given.pop(name, rows[FOLLOWS.get(name, name)].default)
    values = [first, first + 1 if rows[name].domain.whole else 0.8 * first]
    if name == "sprint_km":
        given, values = {"cp_watts": 470}, [1, 8.9]
    swept = fb.sweep(model=model, course=ROUGH, **given, **{name: values}).compute()
    for value in values:
        alone = getattr(fb, model)(course=ROUGH, **given, **{name: value})
        assert swept.sel({name: value}).equals(solved(alone))
    assert not swept.to_dataarray()[:, 0].variable.equals(swept.to_dataarray()[:, 1].variable)


@pytest.mark.parametrize("model", GIVEN)
def test_a_scan_of_courses_is_extended_resumed_and_verified(model, tmp_path, monkeypatch):
    weather = fb.Weather("table", km=(0, 9), temperature_c=(12, 25))
    out, given = tmp_path / "scan.nc", {"model": model, **GIVEN[model], "weather": weather}
    whole = {**given, "course": [SUMMIT, ROUGH], "w_prime_kj": np.arange(10, 50)}
    fb.sweep(**given, course=[SUMMIT], w_prime_kj=[25], out=out).close()
    with fb.sweep(**whole, out=out, extend=True) as extended:
        assert extended.load().equals(fb.sweep(**whole).compute())
    assert fb.verify(out, samples=2).ok

    def without(course, lay=stage.stage_of):
        def stage_of(case, settings):
            if settings["course"].name == course.name:
                raise ZeroDivisionError
            return lay(case, settings)

        monkeypatch.setattr(stage, "stage_of", stage_of)

    without(ROUGH)
    with pytest.raises(ZeroDivisionError), dask.config.set(num_workers=1):
        fb.sweep(**whole, out=tmp_path / "again.nc")
    without(SUMMIT)
    with fb.sweep(**whole, out=tmp_path / "again.nc") as resumed:
        assert resumed.load().equals(extended)


def test_a_trajectory_lurks_attacks_and_ends_with_the_gap():
    best = fb.race(course=[SUMMIT, ROUGH], cp_watts=[250, 450], trajectory=True)
    ride = best.sel(course="summit", cp_watts=450).sel(distance_km=slice(0, 10))
    before = ride.distance_km <= ride.attack_km
    assert (ride.gap_s[before] == 0).all()
    assert (ride.gap_s[~before] >= 0.1).all()
    assert (ride.speed_kmh[before] == ride.peloton_speed_kmh[before]).all()
    assert ride.gap_s[-1] == pytest.approx(ride.time_gap_s.item(), abs=1e-9)
    assert ride.power_watts[~before][0] > 900 > 500 > ride.power_watts[before].max()
    assert ride.fast_reserve[-1] < 1e-4 < 0.9 < ride.fast_reserve[before].min()

    weak = best.sel(course="summit", cp_watts=250)
    assert (weak.speed_kmh.notnull() == (weak.distance_km < weak.dropped_km)).all()
    short = best.sel(course="rough", cp_watts=450)
    assert (short.time_s.notnull() == (short.distance_km <= 9.05)).all()
    assert (
        fb.race(course=SUMMIT, cp_watts=450, trajectory=True, variables=["status"]).gap_s[-1]
        == ride.gap_s[-1]
    )


def test_the_trajectory_of_a_chase_starts_from_its_lead():
    away = fb.chase(course=SUMMIT, km_to_go=5, lead_s=[20, 200], chase_km=4, trajectory=True)
    np.testing.assert_allclose(away.gap_s.sel(distance_km=5), [20, 200])
    np.testing.assert_allclose(away.gap_s[:, -1], away.time_gap_s)
    assert away.gap_s.sel(distance_km=slice(0, 4.9)).isnull().all()
    caught = away.isel(lead_s=0)
    assert caught.distance_km[caught.gap_s < 0.1][0] == caught.caught_km


def test_each_threshold_of_a_chase_parts_the_caught_from_the_safe():
    given = {"course": SUMMIT, "km_to_go": 6, "lead_s": 25, "attack_km": 4}
    found = fb.chase(**given, variables=["safe_lead_s", "catch_watts", "latest_chase_km"])
    for result, name, steps in [
        ("safe_lead_s", "lead_s", [0, -1e-3]),
        ("catch_watts", "chase_cp_watts", [-0.1, 0]),
        ("latest_chase_km", "chase_km", [-0.1, 0]),
    ]:
        assert fb.chase(**{**given, name: found[result].item() + np.array(steps)}).status.values.tolist() == [
            0,
            1,
        ]


def test_thresholds_where_nothing_catches_and_where_tempo_does():
    wanted = ["catch_watts", "latest_chase_km"]
    found = fb.chase(course=SUMMIT, km_to_go=3, lead_s=xr.DataArray([900, 1]), cp_watts=380, variables=wanted)
    for name in wanted:
        np.testing.assert_array_equal(found[name], [np.nan, 0])


def test_a_rider_who_is_dropped_makes_no_break():
    dropped_km = fb.race(course=SUMMIT, cp_watts=250).dropped_km.item()
    attacks = [dropped_km - 0.01, dropped_km + 0.01]
    assert fb.race(course=SUMMIT, cp_watts=250, attack_km=attacks).status.values.tolist() == [1, 2]
    away = fb.chase(course=SUMMIT, cp_watts=250, attack_km=attacks, km_to_go=0.5, lead_s=600)
    assert away.status.values.tolist() == [0, 2]


def test_an_attack_at_top_speed_is_caught_at_once():
    assert fb.race(course=road([0, 5000], [500, 0]), attack_km=2).caught_km == 2.1


def test_the_womens_field_gives_way_to_what_is_given():
    women = fb.race(course=SUMMIT, field="women", cp_watts=333)
    assert (women.tempo_watts, women.peloton_mass_kg, women.cp_watts) == (235, 65, 333)
    assert fb.race(course=SUMMIT, field="men").equals(solved(fb.race(course=SUMMIT)))


NO_HEADINGS = road([0, 5000], [0, 0])
SHORT_FORECAST = fb.Weather("brief", elapsed_s=(0, 60), temperature_c=(20, 20))


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        (fb.race, {"course": None}, "course is not given"),
        (fb.race, {"course": fb.Course.from_profile([0, 1], [0, 0])}, "has no length"),
        (fb.race, {"course": NO_HEADINGS, "wind_kmh": [0, 5]}, "wind_kmh gives a wind.* no headings"),
        (fb.race, {"course": [SUMMIT, NO_HEADINGS], "attack_km": [1, 5]}, "attack_km is 5, .* length, 5 km"),
        (fb.race, {"cp_watts": 1300}, "cp_watts is 1300.* max_watts"),
        (fb.race, {"chase_max_watts": 300}, "chase_cp_watts is 400.* chase_max_watts"),
        (fb.race, {"field": "juniors"}, "juniors"),
        (fb.race, {"energy_kj": 3000}, "race does not use it"),
        (fb.race, {"weather": SHORT_FORECAST, "temperature_c": 5}, "temperature_c is given with weather"),
        (fb.race, {"weather": SHORT_FORECAST}, "but the race takes"),
        (fb.chase, {"km_to_go": 5}, "lead_s is not given"),
        (fb.chase, {"km_to_go": 1e-12, "lead_s": 9}, "km_to_go is 1e-12"),
        (fb.chase, {"km_to_go": 10.1, "lead_s": 9}, "km_to_go is 10.1, .* length, 10 km"),
        (fb.chase, {"km_to_go": 4, "lead_s": 9, "attack_km": 6.1}, "attack_km is 6.1, .* km_to_go, 6 km"),
        (fb.chase, {"km_to_go": 4, "lead_s": 9, "reaction_s": 5}, "chase does not use it"),
    ],
)
def test_bad_input_is_refused_by_name(model, given, message):
    with pytest.raises(fb.InputError, match=message):
        model(**{"course": SUMMIT, **given})
