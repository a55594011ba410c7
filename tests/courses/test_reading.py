import gzip
import re

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.core.errors import InputError
from fastbreak.inputs.courses import reading
from tests.courses.route_files import (
    LENGTH,
    assert_is_the_road,
    changed,
    fit,
    gpx,
    road,
    rte,
    sheet,
    tcx,
    trk,
)

ROAD = road()
NAN = np.nan
FIX = slice(0, 2)
NEAR = [1, 100, 102, 105]
ELSEWHERE = road(start=(46.0, 7.0), length=3000)
GERMAN = sheet(ROAD, "Distanz [km],Höhe [m]", 1000).replace(",", ";").replace(".", ",")


def raised(rows, where, by):
    return changed(rows, where, 2, rows[where, 2] + by)


CLEAN = {
    "1.1.gpx": gpx(trk(ROAD)),
    "1.0.gpx": gpx(trk(ROAD), version="1.0"),
    "route.gpx": gpx(rte(ROAD)),
    "UPPER.GPX": "\ufeff \r\n" + gpx(trk(ROAD)),
    "wide.gpx": gpx(trk(ROAD)).replace("UTF-8", "UTF-16").encode("utf-16"),
    "latin.gpx": gpx(trk(ROAD)).replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "misdeclared.gpx": gpx(trk(ROAD)).encode("cp1252"),
    "zipped.gpx.gz": gzip.compress(gpx(trk(ROAD)).encode(), mtime=0),
    "padded.gpx": " " * 5000 + gpx(trk(ROAD)),
    "misnamed.txt": gpx(trk(ROAD)),
    "activity.tcx": "   " + tcx(ROAD),
    "course.tcx": tcx(ROAD, course=True),
    "activity.FIT": fit(ROAD),
    "course.fit": fit(ROAD, course=True),
    "enhanced.fit": fit(ROAD, enhanced=True),
    "padded.fit": fit(ROAD) + bytes(30),
    "metres.csv": sheet(ROAD),
    "km.csv": "Stage 4, by distance\n\n" + sheet(ROAD, " Distance (KM) , Altitude (m)", 1000),
    "miles.csv": sheet(ROAD, "Distance (miles),Elevation (ft)", 1609.344, 0.3048),
    "feet.csv": sheet(ROAD, "DistanceFeet,ElevationFeet", 0.3048, 0.3048),
    "units.csv": sheet(ROAD, "distance,elevation\n[km],[ft]", 1000, 0.3048),
    "notes.csv": sheet(ROAD, "distance,elevation,note\nkm,m,", 1000).replace("0\n", "0,feed\n"),
    "bare.csv": sheet(ROAD, "km,m", 1000),
    "fixes.csv": "lat,lon,ele_m\n" + "".join(f"{a},{b},{c}\n" for a, b, c, _ in ROAD),
    **{f"{name}.csv": GERMAN.encode(name) for name in ("cp1252", "cp850", "mac_roman", "utf-16")},
}


@pytest.mark.parametrize("file", CLEAN)
def test_every_format_gives_the_road_with_nothing_to_mend(read, file):
    course = read(CLEAN[file], file)
    assert_is_the_road(course)
    assert course.mended == ()


TUNNEL = np.interp(ROAD[:, 3], [3600, 3900, 4200], [0, 150, 0])
MESA = np.interp(ROAD[:, 3], [3500, 3600, 4000, 4100], [0, 90, 90, 0])
FAULTY = {
    "segments": (gpx(trk(ROAD[:200], [], ROAD[200:])), "joined 2 segments"),
    "tracks": (gpx(trk(ROAD[:200]), trk(ROAD[199:])), "joined 2 tracks"),
    "shuffled": (gpx(trk(ROAD[400:]), trk(ROAD[:200]), trk(ROAD[200:400])), "order in which their ends"),
    "overlapping tracks": (gpx(trk(ROAD[:310]), trk(ROAD[300:])), "10 points where parts overlap"),
    "overlapping segments": (gpx(trk(ROAD[:350], ROAD[300:])), "50 points where parts overlap"),
    "copied segment": (gpx(trk(ROAD[:150], ROAD[:150], ROAD[150:])), "150 points where parts overlap"),
    "finale again": (gpx(trk(ROAD), trk(ROAD[-20:])), "20 points where parts overlap"),
    "route beside blanks": (gpx(rte(ROAD), trk(changed(ROAD, ..., 2, -999))), "used the route"),
    "cold barometer": (gpx(trk(raised(ROAD, slice(15), -60))), "step of 60 m near the start"),
    "last step": (gpx(trk(raised(ROAD, slice(-4, None), 150))), "step of 150 m near the finish"),
    "copied": (gpx(trk(ROAD), trk(ROAD)), "1 repeated track"),
    "route too": (gpx(rte(ROAD[::100]), trk(ROAD)), "left out a route"),
    "route only has heights": (gpx(rte(ROAD), trk(changed(ROAD, ..., 2, NAN))), "used the route"),
    "missing": (gpx(trk(changed(ROAD, slice(5, 500, 3), 2, NAN))), "165 missing elevations"),
    "empty": (gpx(trk(changed(ROAD, 7, 2, 1))).replace("<ele>1.0000</ele>", "<ele/>"), "1 missing elevation"),
    "zeros": (gpx(trk(changed(ROAD, [9, 50, 51, 52, 54, 300], 2, 0))), "6 stray elevations"),
    "zeros at the ends": (gpx(trk(changed(ROAD, [0, -1], 2, 0))), "2 stray elevations"),
    "null island": (gpx(trk(np.insert(ROAD, [0, 0, 70, 601], 0, axis=0))), "4 points with no fix"),
    "repeats": (gpx(trk(np.repeat(ROAD, 3, axis=0))), "1,202 repeated points"),
    "spikes": (gpx(trk(raised(raised(ROAD, [40, 90, 91], 80), 300, -25))), "4 points in elevation spikes"),
    "first spike": (gpx(trk(raised(ROAD, 0, 120))), "1 point in elevation spikes"),
    "plateau": (gpx(trk(raised(ROAD, slice(185, 205), 300))), "20 points in elevation spikes"),
    "tunnel": (gpx(trk(raised(ROAD, ..., TUNNEL))), "tunnel, at km 3.9"),
    "flat-topped tunnel": (gpx(trk(raised(ROAD, ..., MESA))), "tunnel, at km 3.8"),
    "GPS spike": (gpx(trk(changed(ROAD, 100, 0, ROAD[100, 0] + 0.003))), "1 GPS spike"),
    "GPS spikes": (gpx(trk(changed(ROAD, NEAR, 0, ROAD[NEAR, 0] + 0.004))), "4 GPS spikes"),
    "sparse spike": (gpx(trk(raised(ROAD[::10], 19, 30))), "1 point in elevation spikes"),
    "GPS leap": (gpx(trk(changed(ROAD, slice(100, 104), 1, 9.0))), "4 GPS spikes"),
    "stale first fix": (gpx(trk(np.vstack([ELSEWHERE[:1], ROAD]))), "1 GPS spike"),
    "FIT dropouts": (fit(changed(ROAD, np.r_[:60, 200:300, 580:601], FIX, NAN)), "181 points.*odometer"),
    "TCX dropouts": (tcx(changed(ROAD, slice(200, 300), FIX, NAN)), "100 points.*odometer"),
    "odometer only": (tcx(changed(ROAD, ..., FIX, NAN)), "by the odometer"),
    "checksum": (fit(ROAD)[:-2] + b"\0\1", "checksum"),
    "no unit": (sheet(ROAD, "km,elevation", 1000), "to be in metres"),
}


@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_file_gives_the_same_road_and_says_what_was_mended(read, fault):
    content, report = FAULTY[fault]
    course = read(content, "stage")
    assert_is_the_road(course, within=1.3)
    assert re.search(report, "; ".join(course.mended))


def test_the_odometer_measures_a_bend_that_the_gps_missed(read):
    rows = changed(ROAD, slice(200, 300), FIX, NAN)
    rows[:, 3] += np.interp(rows[:, 3], [4000, 6000], [0, 700])
    assert read(fit(rows), "ride.fit").length_m == pytest.approx(LENGTH + 700, abs=0.5)


def test_a_long_gap_is_crossed_and_reported(read):
    course = read(gpx(trk(np.delete(ROAD, slice(200, 299), axis=0))))
    assert course.length_m == pytest.approx(LENGTH)
    assert course.mended == ("crossed 1 gap with no points, the widest of 2.0 km at km 4.0",)


def test_switchbacks_with_few_points_are_road(read):
    corners = [
        (45 + 0.0003 * (4 * turn + k) / 4, 6 + 0.004 * (turn % 2)) for turn in range(9) for k in range(4)
    ]
    course = read(gpx(trk([(lat, lon, 900, 0) for lat, lon in corners])))
    assert course.mended == () and course.length_m > 8 * 315


def test_a_turning_point_and_a_second_lap_are_road(read):
    lap = np.vstack([ROAD[:100], ROAD[120:121], ROAD[99::-1]])
    assert read(gpx(trk(lap))).length_m == pytest.approx(4800)
    assert read(gpx(trk(lap), trk(lap))).length_m == pytest.approx(9600)
    unclosed = lap[:-5]
    assert read(gpx(trk(unclosed, unclosed))).length_m == pytest.approx(9500)


@pytest.mark.parametrize(
    "elevation",
    [
        lambda d: np.round(4 * np.sin(d / 900)),
        lambda d: np.clip(0.08 * (d - 5000), 0, None),
        lambda d: np.clip(0.06 * (np.abs(d - 6000) - 2000), 0, None),
        lambda d: -400 + 0.02 * d,
        lambda d: 100 + 0.25 * np.clip(d - 5000, 0, 600),
    ],
    ids=["polder", "from the beach", "along the beach", "below the sea", "a wall"],
)
def test_sea_level_and_steep_roads_are_not_faults(read, elevation):
    course = read(gpx(trk(road(elevation))), smoothing_m=0)
    assert course.mended == ()
    np.testing.assert_allclose(course.h * course.length_m, elevation(ROAD[:, 3]), atol=1e-3)


@pytest.mark.parametrize("heights", [(0, 0, 400, 400), (300, 0, 300, 0), (0, 0, 0, 0)])
def test_a_few_typed_rows_are_taken_as_they_are(read, heights):
    rows = "".join(f"{km},{height}\n" for km, height in zip((10, 15, 20, 30), heights, strict=True))
    course = read("km,elevation_m\n" + rows, "typed.csv", smoothing_m=0)
    assert (course.length_m, course.mended) == (20_000, ())
    np.testing.assert_allclose(course.h * 20_000, heights)


ENTITY = gpx(trk(ROAD, name="&a;")).replace("\n<gpx", "<!DOCTYPE gpx [<!ENTITY a {}>]><gpx", 1)
STILL = changed(ROAD, ..., FIX, (45, 6))
REFUSED = {
    "none.gpx": (gpx(trk(changed(ROAD, ..., 2, NAN))), "no elevations: add them"),
    "zero.gpx": (gpx(trk(changed(ROAD, ..., 2, 0))), "no elevations but 0"),
    "blank.fit": (fit(changed(ROAD, ..., 2, -500)), "no elevations but -500"),
    "blank.gpx": (gpx(trk(changed(ROAD, ..., 2, -9999))), "no elevations but -9999"),
    "step.gpx": (gpx(trk(raised(ROAD, slice(300, None), 400))), "jumps 40. m within 20 m at km 6.0"),
    "unfinished.csv": ("km,m\n0,100\n5,200\n100,\n", "no elevations from km 5.0 to km 100.0"),
    "half.gpx": (gpx(trk(changed(ROAD, slice(300, None), 2, 0))), "no elevations from km 6.0 to km 12.0"),
    "waypoints.gpx": (gpx('<wpt lat="1" lon="2"/>'), "only 1 waypoint"),
    "bare.gpx": (gpx(trk([])), "no points"),
    "point.gpx": (gpx(trk(ROAD[:1])), "only one"),
    "unrelated.gpx": (gpx(trk(ROAD), trk(ELSEWHERE)), r"--track N.*2: 'Étape' \(3.0 km\)"),
    "other route.gpx": (gpx(rte(ELSEWHERE), trk(ROAD)), "do not join"),
    "far segment.gpx": (gpx(trk(ROAD, ELSEWHERE)), "do not join"),
    "transfer.gpx": (gpx(trk(np.vstack([ROAD, ELSEWHERE]))), "jumps .* km at km 12.0"),
    "trainer.fit": (fit(changed(ROAD, ..., FIX, NAN), indoors=True), "indoor ride"),
    "trainer.tcx": (tcx(changed(road(lambda d: 80 + d / 4000), ..., FIX, NAN)), "indoor ride"),
    "still.gpx": (gpx(trk(STILL)), "indoor ride"),
    "cut.gpx": (gpx(trk(ROAD))[:5000], "cut short"),
    "cut.fit": (fit(ROAD)[:5000], "cut short"),
    "entity.gpx": (ENTITY.format('"text"'), "entities"),
    "external.gpx": (ENTITY.format('SYSTEM "beside.txt"'), "entities"),
    "page.gpx": ("<html></html>", "neither GPX nor TCX"),
    "text.fit": ("Not found", "not a FIT file"),
    "unitless.csv": (sheet(ROAD, "Distance,Elevation"), r"'Distance \(km\)'"),
    "miles.csv": (sheet(ROAD, "miles,elevation", 1609.344), "'elevation' names no unit"),
    "gain.csv": (sheet(ROAD, "distance_m,elevation_gain_m"), "'elevation_gain_m' in row 1, but no elevation"),
    "backwards.csv": (sheet(ROAD[::-1]), "row 3, column 'distance_m': the distance falls"),
    "long.csv": (sheet(ROAD, "km,m"), "12000 km long"),
    "short.csv": (sheet(ROAD, along=1000), "check its units"),
    "open.csv": ("km,m\n0,5\n1,9\n,20\n", "row 4, column 'km': the start and the finish need"),
    "row.csv": ("km,m\n0,5\n", "no length"),
}


@pytest.mark.parametrize("file", REFUSED)
def test_a_file_with_no_course_is_refused_with_the_cause(read, file):
    content, cause = REFUSED[file]
    with pytest.raises(InputError, match=cause) as refusal:
        read(content, file)
    assert str(refusal.value).count(file) == 1


def test_one_of_several_tracks_can_be_picked(read):
    content = gpx(trk(ELSEWHERE), trk(ROAD))
    assert_is_the_road(read(content, track=2))
    with pytest.raises(InputError, match="track is 3, but the file holds 1:"):
        read(content, track=3)
    with pytest.raises(InputError, match="track is 2, but the file holds"):
        read(sheet(ROAD), "stage.csv", track=2)


def test_a_file_past_the_limit_is_refused_zipped_or_not(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 20_000)
    for file in ("1.1.gpx", "zipped.gpx.gz"):
        with pytest.raises(InputError, match=r"limit of 0\.02 MB"):
            read(CLEAN[file], file)


def test_damaged_fit_bytes_give_a_course_or_a_refusal(read):
    rng, whole = np.random.default_rng(1), fit(ROAD[:60])
    for _ in range(150):
        data = bytearray(whole)
        data[rng.integers(12, 120)] = rng.integers(256)
        try:
            assert np.isfinite(read(bytes(data), "ride.fit").h).all()
        except InputError as error:
            assert "ride.fit" in str(error)


def test_the_name_is_the_files_unless_given(read):
    assert read(CLEAN["1.1.gpx"], "Stage 4.gpx").name == "Stage 4"
    assert read(CLEAN["1.1.gpx"], name="queen stage").name == "queen stage"


def test_the_example_is_shipped_and_gives_way_to_a_file(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = fb.read_course("example")
    assert (example.name, example.length_m, example.mended) == ("example", 120_000, ())
    read(sheet(ROAD), "example")
    assert_is_the_road(fb.read_course("example"))
