import json
import pickle
from datetime import UTC, datetime

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.inputs.weather.reading import as_weather

HOURS = [f"2026-07-19T{hour}:00" for hour in range(12, 17)]
UNITS = {"temperature_2m": "°F", "wind_speed_10m": "mp/h", "wind_direction_10m": "°"}


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "wind.csv").write_text(text, encoding=encoding)
        return tmp_path / "wind.csv"

    return write


@pytest.fixture
def forecast(tmp_path):
    def write(hourly=(), **changes):
        values = {
            "time": HOURS,
            "temperature_2m": [50, 59, 68, 77, 86],
            "wind_speed_10m": [10, 10, 20, 20, 20],
            "wind_direction_10m": [90, 90, 90, 350, 10],
            **dict(hourly),
        }
        document = {"utc_offset_seconds": 7200, "timezone": "Europe/Paris", "elevation": 200.0}
        document |= {"hourly_units": UNITS, "hourly": {k: v for k, v in values.items() if v}, **changes}
        (tmp_path / "forecast.json").write_text(json.dumps(document))
        return tmp_path / "forecast.json"

    return write


def test_a_table_is_linear_between_its_rows_and_holds_beyond_them(table):
    weather = fb.read_weather(table("km,wind_kmh,wind_from_deg,temperature_c\n10,10,90,20\n30,30,90,10\n"))
    air = weather.at([0, 15_000, 99_000], 0, 1500)
    assert air.wind_kmh == pytest.approx([10, 15, 30])
    assert air.wind_from_deg == pytest.approx([90, 90, 90])
    assert air.temperature_c == pytest.approx([20, 17.5, 10])


def test_a_wind_that_turns_past_north_does_not_pass_through_south(table):
    air = fb.read_weather(table("km,wind_kmh,wind_from_deg\n0,20,350\n10,20,30\n")).at(5000, 0, 0)
    assert (air.wind_kmh, air.wind_from_deg) == pytest.approx((20 * np.cos(np.radians(20)), 10))
    assert air.temperature_c is None


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Distance (m);Wind speed (m/s);Wind direction (°);Temp (°C)\n1609,344;5,144444;225;10\n", "cp1252"),
        ("km,Wind speed at 10 m (kn),Wind direction at 10 m,Temp at 2 m (C)\n1.609344,10,225,10\n", "utf-8"),
        ("Stage 4\nmi,wind kn,wind gusts kn,Direction,Temperature °F,note\n1,10,30,sw,50,dry\n", "utf-16"),
    ],
)
def test_a_table_may_use_other_units(table, text, encoding):
    weather = fb.read_weather(table(text, encoding))
    read = (*weather.km, *weather.wind_kmh, *weather.wind_from_deg, *weather.temperature_c)
    assert read == pytest.approx((1.609344, 18.52, 225, 10))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("km,wind,wind_from_deg\n0,5,90\n", "'wind' names no unit"),
        ("km,temperature\n0,50\n", "'temperature' names no unit"),
        ("km,wind_kmh,temperature_c\n0,5,20\n", "both a speed and a direction"),
        ("km,wind (Bft),Richtung,temperature_c\n0,5,90,20\n", "both a speed and a direction"),
        ("km,Vent (km/h),temperature_c\n0,5,20\n", "both a speed and a direction"),
        ("km,wind_kmh,direction\n0,5,N\n5,0,calm\n", "row 3.*'calm'"),
        ("km,wind_kmh,wind_mph,wind_from_deg\n0,5,3,0\n", "Keep one"),
        ("km,temperature_c\n0,20\n9,86\n", "row 3.*from -50 to 60"),
        ("km,wind_kmh,wind_from_deg\n0,5,999\n", "from 0 to 360"),
        ("km,temperature_c\n50,20\n0,20\n", "row 3.*counted from the start"),
        ("km,temperature_c\n0,20\n5,\n", "row 3.*empty"),
        ("km_to_go,temperature_c\n0,20\n", "no row names a distance"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(table, text, message):
    with pytest.raises(fb.InputError, match=message):
        fb.read_weather(table(text))


def test_a_forecast_is_read_in_its_own_units_and_cools_with_height(forecast):
    air = fb.read_weather(forecast(), start="2026-07-19T13:30").at(0, [0, 1800, 7200], [200, 1200, 200])
    assert air.wind_kmh[:2] == pytest.approx(np.array([15, 20]) * 1.609344)
    assert np.cos(np.radians(air.wind_from_deg[2])) == pytest.approx(1)
    assert air.temperature_c == pytest.approx([17.5, 20 - 6.5, 27.5])


def test_every_way_to_write_the_same_instant_gives_the_same_hours(forecast):
    starts = ["2026-07-19 13:30", "2026-07-19T11:30Z", datetime(2026, 7, 19, 11, 30, tzinfo=UTC)]
    unix = [int(datetime.fromisoformat(hour + "+02:00").timestamp()) for hour in HOURS]
    for times in (HOURS, unix):
        for start in starts:
            weather = fb.read_weather(forecast({"time": times}), start=start)
            assert weather.elapsed_s == (-1800, 1800, 5400, 9000)


@pytest.mark.parametrize(("zone", "offset"), [("GMT", 0), ("Europe/Paris", 3600)])
def test_a_clock_that_may_not_be_the_local_one_gets_a_warning(forecast, zone, offset):
    with pytest.warns(UserWarning, match="offset from UTC"):
        fb.read_weather(forecast(timezone=zone, utc_offset_seconds=offset), start="2026-07-19T13:30")


def test_a_forecast_ends_at_its_first_missing_value(forecast):
    weather = fb.read_weather(forecast({"wind_speed_10m": [None, 1, 1, None, 1]}), start="2026-07-19T13:00")
    weather.check_covers(3600)
    with pytest.raises(fb.InputError, match=r"1\.0 h after the start.*takes 2\.0 h"):
        weather.check_covers(7200)


@pytest.mark.parametrize(
    ("changes", "start", "message"),
    [
        ({}, None, "needs the race's start time"),
        ({}, "2026-07-19", "a date and a time"),
        ({}, "2026-07-20T13:00", "covers only 2026-07-19T12:00"),
        ({"hourly_units": UNITS | {"wind_speed_10m": "bft"}}, HOURS[0], "'bft', but must be km/h"),
        ({"hourly_units": {}}, HOURS[0], "no unit"),
        ({"hourly": {"wind_direction_10m": None}}, HOURS[0], "ask Open-Meteo for"),
        ({"hourly": {"temperature_2m": [50, 50]}}, HOURS[0], "list of 5 values"),
        ({"hourly": {"temperature_2m": [None] * 5}}, HOURS[0], "no values for the hour"),
        ({"hourly": {"time": HOURS[::-1]}}, HOURS[0], "must rise"),
        ({"utc_offset_seconds": None}, HOURS[0], "utc_offset_seconds"),
        ({"error": True, "reason": "no such place"}, HOURS[0], "no such place"),
    ],
)
def test_a_bad_forecast_is_refused_with_its_cause(forecast, changes, start, message):
    with pytest.raises(fb.InputError, match=message):
        fb.read_weather(forecast(**changes), start=start)


def test_weather_survives_json_and_pickling(forecast, table):
    from_study = as_weather({"path": forecast(), "start": HOURS[1]})
    for weather in (from_study, as_weather(table("km,temperature_c\n0,0\n"))):
        assert as_weather(json.loads(json.dumps(weather.to_record()))) == weather
        assert pickle.loads(pickle.dumps(weather)) == weather


def test_a_start_time_is_refused_where_it_would_be_ignored(table):
    for value in ({"path": table("km,temperature_c\n0,0\n"), "start": HOURS[0]}, {"start": HOURS[0]}):
        with pytest.raises(fb.InputError, match="applies only to a"):
            as_weather(value)
