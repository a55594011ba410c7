"""GeoJSON: lines, alone or in features and collections."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.formats.fields import only_waypoints, seconds
from fastbreak.inputs.courses.sports import sport_called
from fastbreak.inputs.courses.track import COLUMNS, FileTrack, as_points
from fastbreak.inputs.text.decoding import unicode_text


def geojson_tracks(data: bytes) -> list[FileTrack]:
    try:
        document = json.loads((unicode_text(data) or data.decode("cp1252", "replace")).rstrip("\x1a\x00"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is damaged or cut short ({error}): export it again") from None
    try:
        shapes = list(_shapes(document, {}))
        tracks = [track for shape, properties in shapes for track in _tracks(shape, properties)]
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
        shapes = []
    if not shapes:
        raise InputError("it is JSON, but not the GeoJSON of a line: export the route as GPX")
    if not tracks and (waypoints := sum(shape["type"] == "Point" for shape, _ in shapes)):
        raise only_waypoints(waypoints)
    if any((np.abs(track.points[:, :2]) > (90, 360)).any(axis=1).all() for track in tracks):
        raise InputError("its coordinates are not longitude and latitude in degrees: export it in WGS 84")
    return tracks


def _shapes(
    node: dict[str, Any], properties: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield each geometry, with the properties of the feature that holds it."""
    if "coordinates" in node:
        yield node, properties
    for child in filter(None, node.get("features") or node.get("geometries") or [node.get("geometry")]):
        yield from _shapes(child, node.get("properties") or properties)


def _tracks(shape: dict[str, Any], properties: dict[str, Any]) -> Iterator[FileTrack]:
    if shape["type"] not in ("LineString", "MultiLineString"):
        return
    times = properties.get("coordTimes") or (properties.get("coordinateProperties") or {}).get("times") or []
    lines, clocks = (
        ([shape["coordinates"]], [times]) if shape["type"] == "LineString" else (shape["coordinates"], times)
    )
    name, sport = str(properties.get("name") or ""), sport_called(str(properties.get("type") or ""))
    for index, line in enumerate(lines):
        points = np.full((len(line), len(COLUMNS)), np.nan)
        if line:
            points[:, [1, 0, 2]] = np.array([[*place, math.nan][:3] for place in line], dtype=float)
            if index < len(clocks) and len(clocks[index]) == len(line):
                points[:, 4] = [seconds(str(each)) for each in clocks[index]]
            yield FileTrack(as_points(points), name, continues=index > 0, sport=sport)
