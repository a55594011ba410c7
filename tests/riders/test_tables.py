"""What a table of power is taken for, and which of its columns are read."""

from pathlib import Path

import numpy as np
import pytest

import fastbreak as fb
from tests.cli.running import answer, printed
from tests.riders.ride_files import SECONDS, WATTS, assert_is_the_ride, fitted, rolling_best

LEFT = WATTS // 3
CURVE = np.round(280 + 20_000 / (np.arange(1, 1801) + 25))
BESTS = {5: 1100, 60: 680, 300: 470, 1200: 420}


def clock(seconds, form="{h:02}:{m:02}:{s:02}"):
    return [form.format(h=at // 3600, m=at // 60 % 60, s=at % 60) for at in seconds]


CELLS = {
    "t": SECONDS,
    "w": WATTS,
    "left": LEFT,
    "right": WATTS - LEFT,
    "other": WATTS[::-1] + 50,
    "mean": np.round(np.cumsum(WATTS) / (SECONDS + 1)),
    "sum": np.cumsum(WATTS) / 1000,
    "kilo": WATTS / 1000,
    "per_kg": WATTS / 70,
    "with_unit": [f"{each:g} W" for each in WATTS],
    "clock": clock(SECONDS + 9 * 3600),
    "lap": SECONDS // 90,
    "in_lap": SECONDS % 90,
}


def sheet(header, columns, above=""):
    """A ride's table. Each column is a key of `CELLS`, a constant, or its cells."""
    given = columns.split() if isinstance(columns, str) else columns
    cells = [
        CELLS.get(each, [each.strip("_")] * WATTS.size) if isinstance(each, str) else each for each in given
    ]
    return above + header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*cells, strict=True))


def listed(header, rows):
    return header + "\n" + "".join(f"{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Time (s),Power R (W),Power L (W),Power total (W)", "t right left w"),
        ("Zeit,Leistung links,Leistung rechts", "t left right"),
        ("temps,Puissance gauche,Puissance droite,Puissance", "t left right w"),
        ("secs,leftpower,rightpower,Power L/R", "t left right 48"),
        ("Time,Avg Power,Lap Power,Max Power,Power 3s,Current Power", "t mean other other other w"),
        ("Zeit,Durchschnittsleistung,Sollleistung,Leistung", "t mean other w"),
        ("time,motor_power,power,rider_power", "t other other w"),
        ("time,Power (%),Power (W/kg),Work (kJ),TargetPower,Power", "t other per_kg sum other w"),
        ("time,power,watts", "t w w"),
        ("time,power,Pedals (W)", "t 0 w"),
        ("time,Power (kW)", "t kilo"),
        ("time,avg power", "t w"),
        ("ElapsedSeconds,PowerWatts,HeartRate", "t w 140"),
        ("Χρόνος (s),Ισχύς (W)", "t w"),
        ("time,power", "t with_unit"),
        ("mm-dd,hh:mm:ss,Power", "03-may clock w"),
        ("Date,Time,Power", "03/05/2026 clock w"),
        ("Lap,Lap time,Duration,Time,Power", "lap in_lap 1 t w"),
        ("Pause,Strecke,Zeit,Power\nSEC,KM,L_SEC,WATT", "0 sum t w"),
        ("secs,target,power\ns,W,W", "t other w"),
        ("time,sport,stride length,power", "t cycling _ w"),
        ("time,Title,Activity name,power", "t Coffee-run Coffee-run w"),
        ("time,Power peak [W],Power [W],W'", "t other w other"),
        ("time,Avg Power,Peak Power", "t w other"),
        ("time,LPower,RPower", "t left right"),
        ("time,power,left power", "t w left"),
        ("Time (seconds),Watts,Stroke Rate", "t w 88"),
        ("Time,Speed,Speed,Power,Power\ns,mph,kph,W/kg,W", "t 20 32 per_kg w"),
    ],
)
def test_the_riders_power_is_found_among_other_columns(header, columns):
    assert_is_the_ride(fitted({"ride.csv": sheet(header, columns)}))


@pytest.mark.parametrize(
    ("heading", "cells", "how"),
    [
        ("time", SECONDS * 1000, " as milliseconds"),
        ("time", SECONDS * 10**9 + 17 * 10**17, " as nanoseconds"),
        ("time", [f"{at / 60:.6f}" for at in SECONDS], " as minutes"),
        ("timestamp", [f"{46145.375 + at / 86_400:.8f}" for at in SECONDS], " as days"),
        ("Time [s]", clock(SECONDS, "{m:02}:{s:02}:75"), " as minutes, seconds and hundredths"),
        ("time", clock(SECONDS + 32_425, "{h:02}:{m:02}"), " as hours and minutes"),
        ("time", clock(SECONDS + 32_425, "03/05/2026 {h:02}:{m:02}"), ", spread evenly where rows share one"),
        ("time", clock(SECONDS + 3500, "{m:02}:{s:02}.0"), ""),
        ("time", clock(SECONDS + 3500, "{h}:{m}:{s}"), ""),
        ("time", clock(SECONDS, "{h:02}:{m:02}:{s:02}:25"), ""),
        ("time", clock((SECONDS + 43_100) % 43_200 + 3600), ""),
    ],
)
def test_a_clock_is_read_in_the_one_way_that_makes_a_ride(heading, cells, how):
    rider = fitted({"ride.csv": sheet(f"{heading},power", [cells, "w"])})
    assert_is_the_ride(rider, rel=1e-3)
    assert rider.tables["ride.csv"].startswith(f"a ride's power in 'power', by the time in {heading!r}{how}")


@pytest.mark.parametrize(
    ("times", "step"), [(clock(SECONDS * 30), 30), (SECONDS * 60, 60), (SECONDS * 10 + 17 * 10**8, 10)]
)
def test_averages_over_a_regular_step_are_a_ride(times, step):
    steady = 250 + WATTS // 40
    best = fitted({"ride.csv": sheet("Time,Avg Power", [times, steady])}).best_watts
    assert best[1200] == pytest.approx(rolling_best(steady, 1200 // step))


def test_fifty_rows_a_second_are_not_minutes():
    rows = map("{},{}".format, np.arange(3100) / 50, np.repeat(WATTS[:62], 50))
    best = fitted({"ride.csv": listed("time,power", rows)}).best_watts
    assert best[60] == pytest.approx(rolling_best(WATTS[:62], 60))


@pytest.mark.parametrize(
    ("watts", "doubted"),
    [(CURVE[:180], True), (np.repeat(np.arange(400, 100, -20), 20), True), (np.arange(10, 410), False)],
    ids=["all-out", "ramp down", "ramp up"],
)
def test_a_test_whose_power_only_falls_or_rises_is_a_ride(watts, doubted):
    rider = fitted({"test.csv": listed("time,power", map("{},{}".format, SECONDS, watts))})
    assert rider.best_watts[120] == pytest.approx(rolling_best(watts, 120))
    assert ("only falls" in rider.warnings[-1]) == doubted


@pytest.mark.parametrize(
    ("header", "columns", "doubt"),
    [
        ("time,power", [SECONDS * 10, "w"], "took 'time' for seconds"),
        ("time,power", [np.round(SECONDS / 60, 4), "w"], "took 'time' for minutes"),
        ("time,power", [clock(SECONDS + 540, "{m:02}:{s:02}"), "w"], "for minutes and seconds"),
        ("time,Assist level,power", "t 3 w", "took 'power' for the rider's own"),
    ],
)
def test_a_likely_reading_that_is_not_sure_gets_a_warning(header, columns, doubt):
    assert doubt in fitted({"ride.csv": sheet(header, columns)}).warnings[-1]


def test_a_wider_table_of_laps_below_the_samples_is_left_out():
    laps = listed("\nLap,Time,Avg Power", (f"{lap},0:10,900" for lap in range(1, 41)))
    assert_is_the_ride(fitted({"ride.csv": sheet("Time,Watts", "t w") + laps}))


def test_two_dashes_are_a_missing_power():
    rows = (f"{at},{cell}" for at, watts in enumerate(WATTS) for cell in ("--", watts))
    assert_is_the_ride(fitted({"ride.csv": listed("time,power", rows)}))


def test_rows_may_come_in_any_order():
    header, *rows = sheet("time,power", "clock w").splitlines()
    for order in (rows[::-1], sorted(rows, key=lambda row: row[9:]), rows[200:] + rows[:200], rows + rows):
        assert_is_the_ride(fitted({"ride.csv": listed(header, order)}))


SUMMARY = "Name,Sport,Start time,Duration,Average power (W)\nKowalski,{},09:00:00,00:06:40,250\n"


def test_the_samples_are_found_below_a_summary():
    assert_is_the_ride(fitted({"ride.csv": sheet("secs,watts", "t w", SUMMARY.format("CYCLING"))}))


def test_the_totals_below_the_samples_are_left_out():
    rider = fitted({"ride.csv": sheet("Time,Watts", "clock w") + "\nRide_Totals\nWatts_Max,499\n"})
    assert_is_the_ride(rider)
    assert rider.notes == ("ride.csv: left out the rows from 'Ride_Totals', in row 403, to the end",)


def test_a_power_under_unknown_words_gets_a_warning_until_it_is_named():
    files = {"ride.csv": sheet("time,Brake (W)", "t w")}
    assert "took 'Brake (W)' for the rider's own power" in fitted(files).warnings[-1]
    assert fitted(files, columns={"watts": "Brake (W)"}).warnings == fitted(files).warnings[:-1]


def test_only_the_cycling_of_a_triathlon_is_read():
    run = "".join(f"{at},running,450\n" for at in range(400, 410))
    rider = fitted({"race.csv": sheet("time,sport,power", "t cycling w") + run})
    assert_is_the_ride(rider)
    assert rider.notes == ("race.csv: left out the power from running",)


REFUSED = {
    "one leg": (sheet("time,Right power", "t right"), "'Right power' is the power of one leg"),
    "one dead leg": (sheet("time,Power L,Power R", "t left 0"), "'Power L' is the power of one leg"),
    "two meters": (
        sheet("time,Power trainer,Power pedals", "t other w"),
        "trainer' and 'Power pedals' differ",
    ),
    "target": (sheet("time,target power", "t w"), "no power in watts"),
    "per kg": (sheet("time,Power (W/kg)", "t per_kg"), "no power in watts"),
    "per kg below": (sheet("time,Power\ns,W/kg", "t per_kg"), "no power in watts"),
    "per kg unsaid": (sheet("time,Power", "t per_kg"), "too little for watts"),
    "tenths of watts": (sheet("time,Power", [SECONDS, WATTS * 20]), "beyond any rider"),
    "too strong": (sheet("time,Power", [SECONDS, WATTS * 4]), "for 5 min, which is beyond any rider"),
    "mean so far": (sheet("time,Avg Power", "t mean"), "an average or a sum so far"),
    "work so far": (sheet("time,Total power", "t sum"), "an average or a sum so far"),
    "maximum": (sheet("time,Max Power", "t w"), "a maximum"),
    "stated run": (sheet("secs,watts", "t w", SUMMARY.format("TRAIL_RUNNING")), "from running"),
    "stated skiing": (sheet("secs,watts", "t w", "Activity type: Nordic ski\n"), "from skiing"),
    "foot pod": (sheet("time,power,Ground Contact Time (ms)", "t w 240"), "from running"),
    "steps": (sheet("time,power,cadence", "t w 172"), "from running"),
    "unsure total": (sheet("time,Power L,Power D", "t left right"), "no column is surely the total"),
    "intervals": ("Interval,Duration,Avg Power\n1,5:00,400\n2,5:00,390\n3,5:00,380\n", "laps"),
    "fading laps": ("Elapsed,Avg Power\n5:00,400\n10:00,390\n15:00,340\n", "laps"),
    "curve from zero": (listed("secs,watts", map("{},{}".format, range(1800), CURVE)), "may be a ride or"),
    "rowing machine": (sheet("Time (seconds),Watts,Stroke Rate", "t w 28"), "from rowing"),
    "no unit": (sheet("time,power", [SECONDS * 50_000, "w"]), "unit in doubt"),
    "hundredths": (sheet("time,power", [clock(SECONDS * 60), "w"]), "in seconds or in hundredths"),
    "with the motor": (sheet("time,motor power,total power", "t other w"), "no power .* the rider's"),
    "one stamp": (sheet("time,power", "1.74E+09 w"), "never moves on"),
    "uneven minutes": (sheet("time,power", [clock(SECONDS**2 // 99, "1/5 9:{m:02}"), "w"]), "the seconds"),
    "lap timer": (sheet("time,power", "in_lap w"), "time starts again"),
    "laps": ("Lap,Duration,Avg Power\n1,0:10,900\n2,2:00,400\n3,10:00,200\n", "laps"),
    "unnumbered laps": ("Duration,Avg Power\n2:00,150\n0:10,900\n1:50,120\n5:00,380\n4:00,140\n", "laps"),
    "laps by the clock": ("Time,Power\n0:30,150\n0:40,900\n1:10,120\n2:00,380\n22:00,300\n", "laps"),
    "activities": ("Date,Duration,Power\n2026-04-01,0:25:23,430\n2026-04-02,1:53:31,181\n", "activities"),
    "many activities": (sheet("Time,Avg Power", [clock(1800 + SECONDS * 7919 % 3001), "w"]), "activities"),
    "curve or ride": (listed("Time,W", map("{},{}".format, clock(range(1, 1801)), CURVE)), "duration_s=Time"),
    "plain leg": (sheet("time,Power,Power right", [SECONDS, "w", WATTS + 9]), "'Power right' is .* one leg"),
    "dead meter": (sheet("time,power", "t 0"), "only zeros and blanks"),
    "peaks": (sheet("time,Peak Power", "t w"), "a maximum"),
    "same heading": (sheet("time,Power,Power", "t left right"), r"'Power' and 'Power \(column 3\)' differ"),
    "two clocks": (sheet("Time,HR,Time,Power", [SECONDS * 2, "140", "t", "w"]), "each may give time_s"),
    "two riders": (sheet("time,rider,power", [SECONDS // 2, ["Ana", "Bo"] * 200, "w"]), "several riders"),
    "running power": (sheet("time,Running Power (W)", "t w"), "no power in watts"),
    "German rower": (sheet("Zeit,Schlagfrequenz,Leistung", "t 28 w"), "from rowing"),
    "tenths": (listed("time,power", (f"{10 * at},{WATTS[at % 400]}" for at in range(3000))), "unit in doubt"),
    "workout": ("Duration,Power\n10:00,150\n5:00,300\n1:00,400\n15:00,120\n", "a workout's steps"),
    "zones": ("Zone,Time,Avg Power\n1,50:00,120\n2,12:00,260\n3,1:00,400\n", "laps"),
    "round diary": ("Date,Duration,Power\n2026-04-01,1 h,250\n2026-04-02,10 min,470\n", "activities"),
    "named rides": ("Name,Moving Time,Avg Power\na,5411,200\nb,1263,420\nc,312,510\n", "activities"),
    "dump": ("Type,Local Number,Message,Field 1,Value 1\nData,0,record,power,146\n", "give the FIT file"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_table_that_is_not_surely_a_ride_is_refused_with_the_cause(case):
    content, cause = REFUSED[case]
    with pytest.raises(fb.InputError, match=cause):
        fitted({"power.csv": content})


@pytest.mark.parametrize(
    "content",
    [
        "duration_s,best_watts\n0,0\n5,1100\n60,680\n300,470\n1200,420\n",
        "secs,watts\n0,0\n5,1100\n60,680\n300,470\n1200,420\n",
        "time,power\n20:00,420\n5:00,470\n1:00,680\n0:05,1100\n",
        "date,duration,watts\n2026-05-01,300,470\n2026-05-02,5,1100\n2026-05-03,1200,420\n2026-05-04,60,680",
        "Effort,Duration,Power\nsprint,5 s,1100 W\nkilo,1 min,680 W\ntt,5 min,470 W\ntest,20 min,420 W\n",
        "Interval,Peak Power\n5 sec,1100\n1 min,680\n5 min,470\n20 min,420\n",
        "Dauer;Maximale Leistung\n5 s;1100\n1 min;680\n5 min;470\n20 min;420\n",
        "duration,MMP\n5,1100\n60,680\n300,470\n1200,420\n",
    ],
)
def test_best_powers_are_told_by_their_values_and_headings(content):
    assert fitted({"bests.csv": content}).best_watts == BESTS


@pytest.mark.parametrize(
    ("header", "columns"),
    [("duration,power", None), ("secs,best power", None), ("t,p", "duration_s=t,watts=p")],
)
def test_a_curve_for_every_second_is_read_once_its_heading_or_the_user_says_so(header, columns):
    content = listed(header, map("{},{}".format, range(1, 1801), CURVE))
    assert fitted({"curve.csv": content}, columns=columns).best_watts[300] == CURVE[299]


def test_named_columns_are_read_from_the_tables_that_have_them():
    Path("ride.csv").write_text(sheet('Ticks,Power,"Crank, raw"', [SECONDS * 1000, "other", "w"]))
    Path("bests.csv").write_text("duration,watts\n5,900\n1200,200\n")
    flag = ("--columns", "watts=Crank, raw,time_ms=ticks")
    facts = answer("rider ride.csv bests.csv", *flag)
    assert facts["best_watts"]["60"] == pytest.approx(np.convolve(WATTS, np.ones(60) / 60).max())
    assert facts["rides"] == 2
    assert "ride.csv: a ride's power in 'Crank, raw', by the time in 'Ticks'" in printed(
        "rider ride.csv", *flag
    )


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"watts": "Crank"}, "'Crank' for watts, but no table has that heading"),
        ({"wats": "power"}, "did you mean 'watts'"),
        ("power", "must give a heading for each key"),
        (["power"], "must give a heading for each key"),
        ("watts=power,time_s=power", "each heading only once"),
    ],
)
def test_bad_names_of_columns_are_refused(columns, cause):
    with pytest.raises(fb.InputError, match=cause):
        fitted({"ride.csv": sheet("time,power", "t w")}, columns=columns)
