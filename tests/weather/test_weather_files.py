import json
import pickle
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.inputs.weather.reading import as_weather
from tests.cli.running import answer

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
        *(
            (text, "utf-8")
            for text in (
                "Distance (miles),WindSpeedKnots,windBearing,tempC,Feels like (°C)\n1,10,225°,10°C,7\n",
                "Außentemperatur [°C];Windrichtung;Windgeschwindigkeit (kn);km\n10;SW;10;1,609344\n",
                "km;Vitesse du vent (km/h);Direction du vent;Température (°C)\n1,609344;18,52;225;10\n",
                "Distancia (metros),Viento (nudos),Dirección,Temperatura (ºC)\n1609.344,10,225,10\n",
                "afstand km,windsnelheid km/u,windrichting,temperatuur °C\n1.609344,18.52,ZW,10\n",
                "Distance,Wind speed,Wind from,Temperature\nmi,kn,°,°F\n1,10,south-west,50\n",
                "Distancia (millas),Wind (kn),Direction,T (ºC)\n1,10,225º,10\n",
                "km from start,Wind,Wind,Temp (Â°C),Temp source\nkm,kn,°,,\n1.609344,10,225,10,mast\n",
                "Distance,Wind speed,Wind,Temp\n1 mi,10 kn,SW,50 °F\n",
                "m,mi,wind_kn,wind_dir,road_temp_c,temp_k,speed_kmh\n800,1,10,225,30,283.15,45\n",
            )
        ),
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
        ("km,wind_kmh,temperature_c\n0,5,20\n", "both a speed and the direction"),
        ("km,wind (Bft),Richtung,temperature_c\n0,5,90,20\n", "Bft.' names no unit that can be used"),
        ("km,Vent (km/h),temperature_c\n0,5,20\n", "both a speed and the direction"),
        ("km,wind_kmh,direction\n0,5,N\n5,3,calm\n", "row 3.*'calm'"),
        ("km,wind_kmh,direction\n0,5,N\n5,3,\n", "row 3.*empty"),
        ("km,wind_kmh,direction\n0,5,NO\n", "O may be east or west"),
        ("km,wind_kmh,direction,wind direction to\n0,5,0,90\n", "whether 'wind direction to' gives"),
        ("km,wind_kmh,road direction\n0,5,90\n", "both a speed and the direction"),
        ("km,wind_kmh,wind towards (°)\n0,5,90\n", "whether 'wind towards"),
        ("km,headwind_kmh,temperature_c\n0,5,20\n", "both a speed and the direction"),
        ("km,wind_kmh,wind_dir,Θερμοκρασία (°C)\n0,5,90,20\n", "whether 'Θερμοκρασία"),
        ("km,wind at 80 m (km/h),wind_dir\n0,5,90\n", "'wind at 80 m"),
        ("km,temperature_c\n0,14°C\n5,57°F\n", "row 3.*'57°F' is not a number"),
        ("km,distance_km,temperature_c\n0,0,9\n40,40,9\n90,50,9\n", "'km' and 'distance_km' differ"),
        ("distance,temperature_c\n0,14\n", "'distance' names no unit"),
        ("Distance (ft),temperature_c\n0,14\n", "no unit that can be used. Give km, m or mi$"),
        ("km,wind_kmh,wind_dir,t2m\n0,5,90,283\n", "'t2m' names no unit"),
        ("km,direction,wind_kmh,direction\n0,90,5,270\n", "column 4.' differ"),
        ("km,temperature_c\n-5,14\n", "row 2.*0 or more"),
        ("km,wind_kmh,wind_mph,wind_from_deg\n0,5,3,0\n", "Keep one"),
        ("km,temperature_c\n0,20\n9,86\n", "row 3.*from -50 to 60"),
        ("km,wind_kmh,wind_from_deg\n0,5,999\n", "from 0 to 360"),
        ("km,temperature_c\n50,20\n0,20\n", "row 3.*counted from the start"),
        ("km,temperature_c\n0,20\n5,\n", "row 3.*empty"),
        ("km_to_go,temperature_c\n0,20\n", "no distance from the start"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(table, text, message):
    with pytest.raises(fb.InputError, match=message):
        fb.read_weather(table(text))


@pytest.mark.parametrize(("points", "degrees"), [("NO W", (45, 270)), ("NO E", (315, 90))])
def test_the_other_points_show_whether_o_is_east_or_west(table, points, degrees):
    text = "km,wind_kmh,direction\n0,5,{}\n9,5,{}\n".format(*points.split())
    assert fb.read_weather(table(text)).wind_from_deg == degrees


@pytest.mark.parametrize(("heading", "degrees"), [("Windrichtung", 135), ("Direction du vent", 225)])
def test_the_headings_language_shows_whether_o_is_east_or_west(table, heading, degrees):
    assert fb.read_weather(table(f"km,wind_kmh,{heading}\n0,5,SO\n")).wind_from_deg == (degrees,)


@pytest.mark.parametrize("cell", ["", "calm", "-"])
def test_a_calm_needs_no_direction(table, cell):
    weather = fb.read_weather(table(f"km,wind_kmh,wind_from_deg\n0,0,{cell}\n10,20,270\n"))
    assert weather.at(5000, 0, 0)[:2] == pytest.approx((10, 270))


def test_the_winds_direction_is_preferred_to_a_plain_one_with_a_warning(table):
    with pytest.warns(UserWarning, match="took 'wind_bearing' for wind_from_deg, and not 'direction'"):
        weather = fb.read_weather(table("km,direction,wind_kmh,wind_bearing\n0,90,15,270\n"))
    assert weather.wind_from_deg == (270,)


@pytest.mark.parametrize("heading", ["Feels like (°C)", "T"])
def test_a_temperature_that_is_left_out_gets_a_warning(table, heading):
    with pytest.warns(UserWarning, match=f"left out '{heading[:10]}"):
        assert not fb.read_weather(table(f"km,wind_kmh,wind_dir,{heading}\n0,15,270,9\n")).temperature_c


def test_named_columns_win_and_give_the_units_that_the_file_lacks(table):
    file = table("P,Mast,Vane,wind_kmh,Probe (°F)\n0,5,90,99,50\n100,5,90,99,50\n")
    columns = {"km": "P", "wind_ms": "mast", "wind_from_deg": "Vane", "temperature_c": "Probe (°F)"}
    weather = fb.read_weather(file, columns=columns)
    assert (*weather.km, *weather.wind_kmh, *weather.temperature_c) == pytest.approx((0, 100, 18, 18, 10, 10))
    flag = ",".join(map("=".join, columns.items()))
    used = answer("chase example --km-to-go 3 --lead 20 --weather", str(file), "--columns", flag)
    assert used["weather"]["wind_kmh"] == [18, 18]
    with pytest.raises(fb.InputError, match="'Roof' for wind_ms, but no table has that heading"):
        fb.read_weather(table("km,temperature_c\n0,20\n"), columns={"wind_ms": "Roof"})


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


def test_a_short_gap_in_a_forecast_is_bridged_with_a_warning(forecast):
    gaps = {"temperature_2m": [50, None, None, 77, 86], "wind_direction_10m": [0, 0, 340, None, 0]}
    with pytest.warns(UserWarning, match="lacks a value at 13:00 on 19 July, 14:00 .*, 15:00"):
        weather = fb.read_weather(forecast(gaps), start=HOURS[0])
    assert weather.temperature_c == pytest.approx((10, 15, 20, 25, 30))
    assert weather.wind_from_deg == pytest.approx((0, 0, 340, 350, 0))


@pytest.mark.parametrize(("delimiter", "newline"), [(",", "\n"), (";", "\r\n")])
def test_a_forecast_as_csv_is_the_one_as_json(forecast, table, delimiter, newline):
    hourly = json.loads(forecast().read_text())["hourly"]
    lines = [
        *("elevation,utc_offset_seconds,timezone", "200.0,7200,Europe/Paris", ""),
        ",".join(["time", *(f"{key.title()}\u00a0({unit})" for key, unit in UNITS.items())]),
        *(",".join(map(str, row)) for row in zip(*hourly.values(), strict=True)),
        *("", "time,temperature_2m_max (°F)", "2026-07-19,86"),
    ]
    weather = fb.read_weather(table(newline.join(lines).replace(",", delimiter)), start=HOURS[1])
    assert replace(weather, name="forecast.json") == fb.read_weather(forecast(), start=HOURS[1])


def test_of_several_models_the_user_names_one(forecast):
    def models(*temperatures):
        keys = dict(zip(("temperature_2m_icon_eu", "temperature_2m_gfs"), temperatures, strict=True))
        return forecast({"temperature_2m": None, **keys}, hourly_units=UNITS | dict.fromkeys(keys, "°C"))

    for other in ([9] * 5, [None] * 5):
        assert fb.read_weather(models(other, [9] * 5), start=HOURS[0]).temperature_c == (9,) * 5
    file = models([9] * 5, [12] * 5)
    with pytest.raises(fb.InputError, match=r"several models.*temperature_c=temperature_2m_gfs"):
        fb.read_weather(file, start=HOURS[0])
    named = fb.read_weather(file, start=HOURS[0], columns="temperature_c=temperature_2m_gfs")
    assert named.temperature_c == (12,) * 5


def test_a_forecast_ends_at_a_gap_that_nothing_bridges(forecast):
    weather = fb.read_weather(forecast({"wind_speed_10m": [None, 1, 1, None, None]}), start=HOURS[1])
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
        (
            {"hourly": {"wind_speed_10m": None, "wind_direction_10m": None, "wind_speed_80m": [9] * 5}},
            HOURS[0],
            "ask Open-Meteo for",
        ),
        ({"hourly": {"temperature_2m": [50, 50]}}, HOURS[0], "list of 5 values"),
        ({"hourly": {"temperature_2m": [None] * 5}}, HOURS[0], "no values for the hour.*temperature_c"),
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
