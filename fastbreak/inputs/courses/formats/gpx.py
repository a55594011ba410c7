"""GPX 1.0 and 1.1: tracks, and routes with the shape that Garmin keeps in their extensions."""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from fastbreak.inputs.courses.formats.fields import number, only_waypoints, seconds
from fastbreak.inputs.courses.geometry import distances
from fastbreak.inputs.courses.sports import sport_called
from fastbreak.inputs.courses.track import FileTrack, as_points, counted

_POWER_TAGS = ("power", "powerinwatts", "watts", "pwr")


def gpx_tracks(root: Element) -> list[FileTrack]:
    tracks = []
    for element in root:
        if element.tag not in ("trk", "rte"):
            continue
        is_route, name = element.tag == "rte", (element.findtext("name") or "").strip()
        sport = sport_called(element.findtext("type") or "")
        segments = [part.findall("rtept" if is_route else "trkpt") for part in (element, *element)]
        for index, points in enumerate(filter(None, segments)):
            track = _route(points) if is_route else FileTrack(as_points(list(map(_row, points))))
            tracks.append(replace(track, name=name, is_route=is_route, continues=index > 0, sport=sport))
    if not tracks and (waypoints := root.findall("wpt")):
        raise only_waypoints(len(waypoints))
    return tracks


def _row(point: Element) -> tuple[float, ...]:
    extras = point.find("extensions")
    fields = list(point if extras is None else extras.iter())
    watts = next((field.text for field in fields if field.tag in _POWER_TAGS), None)
    cadence = next((field.text for field in fields if field.tag in ("cad", "cadence")), None)
    place = number(point.get("lat")), number(point.get("lon")), number(point.findtext("ele"))
    return (*place, math.nan, seconds(point.findtext("time")), number(watts), number(cadence))


def _route(waypoints: list[Element]) -> FileTrack:
    """A route's waypoints, each followed by the points of the road that leads on from it."""
    elements = [each for waypoint in waypoints for each in (waypoint, *waypoint.iter("rpt"))]
    track = FileTrack(as_points(list(map(_row, elements))))
    shape = np.array([each.tag == "rpt" for each in elements])[track.located]
    if not shape.any():
        return track
    points = track.points[track.located]
    known, blank = np.isfinite(points[:, 2]), shape & np.isnan(points[:, 2])
    if not (known.any() and blank.any()):
        return track
    along = distances(points)
    points[blank, 2] = np.interp(along[blank], along[known], points[known, 2])
    return track.changed(
        points,
        f"followed {counted(shape.sum(), 'point')} of the route's shape, with elevations on straight lines "
        f"between its {counted(known.sum(), 'waypoint')}",
    )
