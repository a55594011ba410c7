"""KML: lines, and the recorded tracks of Google's extension."""

import math
import re
from itertools import chain, repeat
from xml.etree.ElementTree import Element

from fastbreak.inputs.courses.formats.fields import number, only_waypoints, seconds
from fastbreak.inputs.courses.track import FileTrack, as_points


def kml_tracks(root: Element) -> list[FileTrack]:
    tracks = []
    for placemark in root.iter("placemark"):
        lines = [_rows(each) for each in placemark.iter() if each.tag in ("linestring", "track")]
        name = (placemark.findtext("name") or "").strip()
        tracks += [
            FileTrack(as_points(rows), name, continues=index > 0)
            for index, rows in enumerate(filter(None, lines))
        ]
    if not tracks and (waypoints := list(root.iter("point"))):
        raise only_waypoints(len(waypoints))
    return tracks


def _rows(line: Element) -> list[tuple[float, ...]]:
    if line.tag == "track":
        places = [(each.text or "").split() for each in line.findall("coord")]
    else:
        tuples = " ".join((line.findtext("coordinates") or "").split())
        places = [each.split(",") for each in re.sub(" ?, ?", ",", tuples).split()]
    # Such a line's third number is its height above the ground, which says nothing of the road.
    above_ground = (line.findtext("altitudemode") or "").strip().startswith("relative")
    times = chain((seconds(each.text) for each in line.findall("when")), repeat(math.nan))
    rows: list[tuple[float, ...]] = []
    for place, time in zip(places, times, strict=False):
        longitude, latitude, elevation = map(number, [*place, "", "", ""][:3])
        height = math.nan if above_ground else elevation
        rows.append((latitude, longitude, height, math.nan, time, math.nan, math.nan))
    return rows
