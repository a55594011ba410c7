"""Containers, imperfect files and tables of other shapes all give the same road."""

import gzip
import json
import re

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.inputs.courses import reading
from fastbreak.inputs.courses.geometry import to_degrees
from tests.courses.route_files import LENGTH, assert_is_the_road, fit, gpx, road, sheet, tcx, trk, zipped

ROAD = road(step=40)
GPX, FIT = gpx(trk(ROAD)), fit(ROAD)
LINE = ROAD[:, [1, 0, 2]].tolist()


def kml(inside):
    marks = f"<Placemark><Point/></Placemark><Placemark>{inside}</Placemark>"
    return f'<kml xmlns:gx="urn:gx"><Folder>{marks}</Folder></kml>'


def line_string(line, comma=","):
    places = " ".join(comma.join(map(str, each)) for each in line)
    return f"<LineString><coordinates>{places}</coordinates></LineString>"


def geojson(kind, coordinates):
    shapes = [{"type": "Point", "coordinates": LINE[0]}, None, {"type": kind, "coordinates": coordinates}]
    return json.dumps({"features": [{"properties": None, "geometry": each} for each in shapes]})


def table(header, row):
    return header + "\n" + "".join(row.format(*each, km=each[3] / 1000) + "\n" for each in ROAD)


def with_size(data, size):
    return data[:4] + size.to_bytes(4, "little") + data[8:]


READ = {
    "export.zip": (zipped({"1_ACTIVITY.fit": FIT, "__MACOSX/._1.fit": "x", "readme.txt": "x"}), ""),
    "nested.zip": (zipped({"a/b.zip": zipped({"c.gpx.gz": gzip.compress(GPX.encode())})}), ""),
    "both.zip": (zipped({"a.gpx": GPX, "a.tcx": tcx(ROAD)}), "1 repeated track"),
    "table.zip": (zipped({"a.csv": sheet(ROAD), "readme.txt": "x"}), ""),
    "line.kml": (kml(line_string(LINE, ", ")), ""),
    "lines.kmz": (zipped({"doc.kml": kml(line_string(LINE[:99]) + line_string(LINE[99:]))}), "joined 2"),
    "track.kml": (
        kml(
            "<gx:Track>"
            + "".join("<gx:coord>{} {} {}</gx:coord>".format(*each) for each in LINE)
            + "</gx:Track>"
        ),
        "",
    ),
    "line.geojson": (geojson("LineString", LINE).encode("utf-16"), ""),
    "lines.json": (geojson("MultiLineString", [LINE[:99], LINE[99:]]), "joined 2"),
    "prefix.gpx": (GPX.replace("<trk>", '<trk a:b="c"><gpxx:colour/>'), "an undeclared prefix"),
    "prefix.tcx": (tcx(ROAD).replace("<Lap>", "<Lap><ns3:LX></ns3:LX>"), "an undeclared prefix"),
    "names.gpx": (gpx(trk(ROAD, name="B&B &amp; &nbsp; <5 %\x02")), "a bare & and a bare < and a control"),
    "tail.gpx": (GPX + "\n<br>Served in 3 ms", "text after the end"),
    "open.fit": (with_size(FIT[:-2], 0), "never closed"),
    "open with a checksum.fit": (with_size(FIT, 0), "never closed"),
    "open within a record.fit": (with_size(FIT[:-2] + bytes([0, 1, 2, 3]), 0), "never closed"),
    "open and padded.fit": (with_size(FIT[:-2], 0) + b"\xff" * 600, "never closed"),
    "stale size.fit": (with_size(FIT[:-2], len(fit(ROAD[:100])) - 14), "never closed"),
    "no checksum.fit": (FIT[:-2], "lacks its checksum"),
    "chained.fit": (fit(ROAD[:99])[:-2] + fit(ROAD[99:]), "lacks its checksum"),
    "chained and open.fit": (fit(ROAD[:99]) + with_size(fit(ROAD[99:])[:-2], 0), "never closed"),
    "no unit.csv": (table("lat,lon,distance,ele_m", "{0},{1},{km},{2}"), "by the positions"),
    "semicircles.csv": (
        "position_lat,position_long,altitude_m\n"
        + "".join(f"{a / 180 * 2**31:.0f},{b / 180 * 2**31:.0f},{c}\n" for a, b, c, _ in ROAD),
        "",
    ),
    "spaces.txt": (table("# distance_m   elevation_m", " {3:8.0f} {2:.3f}"), ""),
    "brackets.txt": (table("Stage 4\nDistance (km) Elevation (m)", "{km} {2}"), ""),
    "bare units.txt": (table("Distance km Elevation m", "{km} {2}"), ""),
    "aligned.txt": (table("Place name   Total distance (km)   Height (m)", "Le Pont   {km}   {2}"), ""),
    "wordy.csv": (
        table(
            "Distance to next (km),Elevation gain (m),Distance (km) from start,Elevation above sea level [m]",
            "1,5,{km},{2}",
        ),
        "",
    ),
    **{
        f"{header[:4]}.csv": (table(header, "{km};{2}").encode(encoding), "")
        for header, encoding in {
            "Odległość [km];Wysokość n.p.m. [m]": "cp1250",
            "Vzdálenost (km);Nadmořská výška (m)": "utf-8",
            "Avstånd (km);Höjd (m)": "cp1252",
            "Km parcourus;Altitude (m)": "utf-8",
            "Расстояние, км;Высота, м": "cp1251",
            "Távolság (km);Magasság (m)": "utf-8",
        }.items()
    },
    "total.csv": (
        table("place,km,m", "Total garage,{km},{2}") + "TOTAL:,25,830\nAverage,6,400\n",
        "row 303.*row 304",
    ),
    "summe.csv": (table("km;m", "{km};{2}") + "Summe;830\n", "a total"),
    "sums.csv": (table("km,m", "{km},{2}") + f"{ROAD[:, 3].sum() / 1000},{ROAD[:, 2].sum()}\n", "a total"),
}


@pytest.mark.parametrize("file", READ)
def test_it_gives_the_road(read, file):
    content, report = READ[file]
    course = read(content, file)
    assert_is_the_road(course)
    assert re.search(report, "; ".join(course.mended)) if report else course.mended == ()


REFUSED = {
    "cut chain.fit": (fit(ROAD[:150]) + fit(ROAD[150:])[:900], "later part of the file are missing"),
    "cut header.fit": (fit(ROAD[:150]) + FIT[:9], "ends within its header"),
    "login.gpx": ("<!DOCTYPE html>\n<html><body>Log in<br>", "web page"),
    "cut and slipped.gpx": (gpx(trk(ROAD, name="B&B"))[:5000], "cut short"),
    "outside.gpx": (gpx(trk(ROAD, name="&a;")).replace("\n<gpx", '<!DOCTYPE gpx SYSTEM "a.dtd"><gpx'), "XML"),
    "two.zip": (zipped({"a.gpx": gpx(trk(ROAD[:150])), "b.gpx": gpx(trk(ROAD[150:]))}), "--track.*'b.gpx'"),
    "photos.zip": (zipped({"a.jpg": "x"}), "holds no GPX"),
    "cut.zip": (zipped({"a.gpx": GPX})[:900], "cannot be unzipped"),
    "sheet.xlsx": (zipped({"[Content_Types].xml": "<a/>"}), "save the sheet as CSV"),
    "flat.kml": (kml(line_string([each[:2] for each in LINE])), "no elevations"),
    "points.geojson": (geojson("Point", LINE[0]), "only 2 waypoints"),
    "metres.geojson": (geojson("LineString", [[6e5, 5e6, 1], [7e5, 5e6, 1]]), "degrees"),
    "other.json": ('{"features": 3}', "not the GeoJSON of a line"),
    "power.csv": (
        "Minutes,Watts,Km\n0,200,0\n1,200,1\n",
        "'Minutes', 'Watts', 'Km' in row 1, but no elevation",
    ),
    "heights.txt": ("point height_m\n1 200\n2 210\n", "'point', 'height_m' in row 1, but no distance"),
    "to go.csv": ("km to go,elevation_m\n9,200\n0,210\n", "but no distance"),
    "numbers.csv": ("0,200\n1,210\n2,220\n", "has no header"),
    "micro.csv": ("lat,lon,ele\n45000000,6000000,1\n45100000,6000000,2\n", "not in degrees"),
}


@pytest.mark.parametrize("file", REFUSED)
def test_it_is_refused_with_the_cause(read, file):
    content, cause = REFUSED[file]
    with pytest.raises(fb.InputError, match=cause):
        read(content, file)


def test_the_limit_holds_for_all_that_a_zip_unpacks_to(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", len(GPX) + 100)
    for files in ({"a.gpx": GPX + " " * 200}, {"a.gpx": GPX, "b.gpx": GPX}):
        with pytest.raises(fb.InputError, match="unzipped, it is larger than the limit"):
            read(zipped(files), "stage.zip")


def test_a_garmin_route_follows_its_shape(read):
    zigzag = np.transpose(to_degrees(300.0 * np.arange(21), 400.0 * (np.arange(21) % 2)))
    shapes = [
        "".join(f'<x:rpt lat="{a}" lon="{b}"/>' for a, b in zigzag[at + 1 : at + 10]) for at in (0, 10, 20)
    ]
    points = "".join(
        f'<rtept lat="{a}" lon="{b}"><ele>{ele}</ele>'
        f'<extensions><x:r xmlns:x="urn:x">{shape}</x:r></extensions></rtept>'
        for (a, b), ele, shape in zip(zigzag[::10], (100, 300, 200), shapes, strict=True)
    )
    course = read(gpx(f"<rte>{points}</rte>"), smoothing_m=0)
    assert (course.length_m, course.ascent_m) == pytest.approx((10_000, 200), abs=0.1)


def test_a_table_with_distances_takes_its_geometry_from_its_positions(read):
    course = read(table("km,m,lat,lon", "{km},{2},{0},{1}"), "stage.csv")
    assert np.array_equal(course.h, read(table("km,m", "{km},{2}"), "stage.csv").h)
    assert course.heading_deg == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize("degrees", [10, 27, 45, 60])
def test_close_points_in_a_bend_between_long_straights_are_no_spike(read, degrees):
    steps = np.array([8] * 30 + [150] + [7] * 9 + [120] + [7] * 30)
    heading = np.radians(np.interp(np.arange(steps.size), [30, 40, 50], [0, degrees, 0]))
    line = np.append(0, np.cumsum(steps * np.exp(1j * heading)))
    course = read(gpx(trk([(a, b, 100, 0) for a, b in zip(*to_degrees(line.real, line.imag), strict=True)])))
    assert course.mended == () and course.length_m == pytest.approx(steps.sum(), abs=0.1)


HILLS = {
    "peak": lambda u: np.minimum(u, 1 - u),
    "round": lambda u: np.sin(np.pi * u) ** 2 / np.pi,
    "plateau": lambda u: np.minimum(np.minimum(u, 1 - u), 0.25),
    "two peaks": lambda u: np.interp(u, [0, 0.3, 0.5, 0.7, 1], [0, 0.3, 0.2, 0.3, 0]),
    "lopsided": lambda u: np.interp(u, [0, 0.3, 1], [0, 0.3, 0]),
}


@pytest.mark.parametrize("shape", HILLS)
@pytest.mark.parametrize(("length", "step"), [(4200, 20), (7000, 150), (600, 150), (1000, 100)])
def test_the_mountain_over_a_tunnel_goes_whole(read, shape, length, step):
    for gradient in (0, 0.03):
        rows = road(lambda d, rise=gradient: 500 + rise * d, step=step)
        rows[:, 2] += 0.45 * length * HILLS[shape](((rows[:, 3] - 3030) / length).clip(0, 1))
        course = read(gpx(trk(rows)))
        assert course.ascent_m == pytest.approx(gradient * LENGTH, abs=12) and course.max_gradient < 0.1


def test_the_road_between_two_tunnels_stays(read):
    hills = np.interp(ROAD[:, 3], [1000, 3000, 5000, 6000, 7000, 9000, 11_000], [0, 800, 0, 60, 0, 800, 0])
    course = read(gpx(trk(road(lambda d: 500 + hills, step=40))), smoothing_m=0)
    assert course.ascent_m == pytest.approx(60, abs=2)


def test_a_wall_that_is_left_gets_a_warning_with_its_place(read):
    course = read(gpx(trk(road(lambda d: 100 + 0.28 * np.clip(d - 5000, 0, 1000)))))
    assert re.fullmatch(r"warning: .* too steep for a road at km 5\.5, with up to 28%.*", *course.mended)


def test_a_long_flank_that_no_road_keeps_up_gets_a_warning(read):
    course = read(gpx(trk(road(lambda d: 100 + 0.22 * np.clip(d - 5000, 0, 3000)))))
    assert re.fullmatch(r"warning: .* too steep for a road at km 6\.5, with up to 22%.*", *course.mended)


@pytest.mark.parametrize(("unit", "metres"), [("Fuß", 0.3048), ("pieds", 0.3048), ("cm", 0.01), ("mm", 1e-3)])
def test_an_elevation_in_a_rarer_unit_is_not_taken_for_metres(read, unit, metres):
    course = read(f"km,Altitude ({unit})\n0,0\n10,{200 / metres:.4f}\n", "stage.csv")
    assert course.ascent_m == pytest.approx(200, abs=0.01)


@pytest.mark.parametrize(
    ("label", "length_km"),
    [("Stage total", 10), ("Total for the day", 10), ("Totaux", 10), ("Overall", 10), ("Total garage", 14)],
)
def test_a_total_with_further_words_is_no_point(read, label, length_km):
    course = read(f"place,km,elevation_m\nA,0,100\nB,4,150\nC,10,300\n{label},14,200\n", "stage.csv")
    assert course.length_m == pytest.approx(1000 * length_km)
