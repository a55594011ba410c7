"""Route files of our own making: one road, written in each format."""

import io
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np
from fitdecode.utils import compute_crc
from pyproj import Geod

from fastbreak.inputs.courses.geometry import to_degrees

LENGTH = 12_000.0
MORNING = datetime(2024, 5, 1, 9, tzinfo=UTC).timestamp()


def hills(distance):
    return 400 + 0.01 * distance + 60 * np.sin(distance / 1200)


def road(elevation=hills, *, length=LENGTH, step=20.0, start=(45.0, 6.0)):
    """Rows of latitude, longitude, elevation and distance, along a straight road to the north-east."""
    distance = np.arange(0, length + step / 2, step)
    ones = np.ones_like(distance)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(start[1] * ones, start[0] * ones, 50 * ones, distance)
    return np.column_stack([latitude, longitude, elevation(distance), distance])


def loop(step=20.0):
    """Rows like those of `road`, on a circle with one hill and one dip."""
    distance = np.arange(0, LENGTH + step / 2, step)
    line = LENGTH / (2 * np.pi) * (np.exp(2j * np.pi * distance / LENGTH) - 1)
    elevation = 400 + 60 * np.sin(2 * np.pi * distance / LENGTH)
    return np.column_stack([*to_degrees(line.real, line.imag), elevation, distance])


def timed(rows, start=0.0, watts=np.nan):
    """The rows with a time and a power, for a ride at 10 m/s that starts this long after `MORNING`."""
    return np.column_stack(
        [rows[:, :4], MORNING + start + rows[:, 3] / 10, np.broadcast_to(watts, len(rows))]
    )


def _whole(rows):
    return ([*row, np.nan, np.nan][:6] for row in rows)


def _field(tag, value, inside="{}"):
    if np.isnan(value):
        return ""
    text = datetime.fromtimestamp(value, UTC).isoformat() if tag.lower() == "time" else f"{value:.4f}"
    return inside.format(f"<{tag}>{text}</{tag}>")


def _points(tag, rows):
    return "".join(
        f'<{tag} lat="{lat:.9f}" lon="{lon:.9f}">{_field("ele", ele)}{_field("time", time)}'
        f"{_field('power', watts, '<extensions>{}</extensions>')}</{tag}>\n"
        for lat, lon, ele, _, time, watts in _whole(rows)
    )


def trk(*segments, name="Étape", sport=""):
    inside = "".join(f"<trkseg>{_points('trkpt', rows)}</trkseg>" for rows in segments)
    return f"<trk><name>{name}</name><type>{sport}</type>{inside}</trk>"


def rte(rows):
    return f"<rte>{_points('rtept', rows)}</rte>"


def gpx(*parts, version="1.1"):
    namespace = f"http://www.topografix.com/GPX/{version.replace('.', '/')}"
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="{version}" xmlns="{namespace}">'
    return f"{head}{''.join(parts)}</gpx>"


def tcx(rows, *, course=False, sport="Biking"):
    def field(tag, value):
        return "" if np.isnan(value) else f"<{tag}>{value:.9f}</{tag}>"

    def track(part):
        points = (
            f"<Trackpoint><Position>{field('LatitudeDegrees', lat)}"
            f"{field('LongitudeDegrees', lon)}</Position>"
            f"{field('AltitudeMeters', ele)}{field('DistanceMeters', distance)}"
            f"{_field('Time', time)}{_field('Watts', watts, '<Extensions>{}</Extensions>')}</Trackpoint>\n"
            for lat, lon, ele, distance, time, watts in _whole(part)
        )
        return f"<Track>{''.join(points)}</Track>"

    laps = "".join(f"<Lap>{track(part)}</Lap>" for part in np.array_split(rows, 2))
    body = (
        f"<Courses><Course><Name>Stage</Name>{track(rows)}</Course></Courses>"
        if course
        else f'<Activities><Activity Sport="{sport}">{laps}</Activity></Activities>'
    )
    namespace = "http://www.garmin.com/xmlschemas/TrainingCenterDatabase/v2"
    return f'<TrainingCenterDatabase xmlns="{namespace}">{body}</TrainingCenterDatabase>'


def fit(rows, *, course=False, enhanced=False, indoors=False, sessions=()):
    """A FIT file. Each session is the number of its sport, and its start in seconds after `MORNING`."""

    def define(message, *fields):
        return struct.pack("<BBBHB", 0x40, 0, 0, message, len(fields)) + b"".join(map(bytes, fields))

    def whole(value, blank):
        return blank if np.isnan(value) else round(value)

    body = define(0, (0, 1, 0)) + bytes([0, 6 if course else 4])
    body += define(12, (0, 1, 0), (1, 1, 0)) + bytes([0, 2, 6 if indoors else 7])
    # A device that writes enhanced altitude may leave the plain field in, and blank.
    body += define(
        20,
        (0, 4, 0x85),
        (1, 4, 0x85),
        (78, 4, 0x86),
        (2, 2, 0x84),
        (5, 4, 0x86),
        (253, 4, 0x86),
        (7, 2, 0x84),
    )
    for lat, lon, ele, distance, time, watts in _whole(rows):
        height = (ele + 500) * 5
        body += struct.pack(
            "<BiiIHIIH",
            0,
            *(whole(angle * 2**31 / 180, 0x7FFFFFFF) for angle in (lat, lon)),
            whole(height if enhanced else np.nan, 0xFFFFFFFF),
            whole(np.nan if enhanced else height, 0xFFFF),
            whole(distance * 100, 0xFFFFFFFF),
            whole(time - 631_065_600, 0xFFFFFFFF),
            whole(watts, 0xFFFF),
        )
    for sport, start in sessions:
        body += define(18, (5, 1, 0), (2, 4, 0x86)) + struct.pack(
            "<BBI", 0, sport, round(MORNING + start) - 631_065_600
        )
    data = struct.pack("<BBHI4s", 12, 0x20, 2100, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def sheet(rows, header="distance_m,elevation_m", along=1.0, up=1.0):
    return header + "\n" + "".join(f"{row[3] / along:.7f},{row[2] / up:.4f}\n" for row in rows)


def zipped(files):
    with zipfile.ZipFile(held := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return held.getvalue()


def assert_is_the_road(course, within=0.4):
    assert abs(course.length_m - LENGTH) <= 0.5, course.length_m
    np.testing.assert_allclose(course.h * course.length_m, hills(course.x * LENGTH), atol=within)


def changed(rows, where, column, value):
    rows = rows.copy()
    rows[where, column] = value
    return rows
