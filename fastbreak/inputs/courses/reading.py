"""From a route file to a course."""

import math
import os
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from fastbreak.core.errors import InputError, naming
from fastbreak.inputs.courses import DEFAULT_SMOOTHING_M
from fastbreak.inputs.courses.course import Course, with_geometry
from fastbreak.inputs.courses.elevations import ADD_ELEVATIONS, check_road, road_profile
from fastbreak.inputs.courses.example import EXAMPLE, EXAMPLE_PROFILE, example_track
from fastbreak.inputs.courses.fixes import distance_along, trusted_fixes
from fastbreak.inputs.courses.formats import archives
from fastbreak.inputs.courses.formats.detection import MAX_BYTES, read_tracks
from fastbreak.inputs.courses.formats.sheet import read_sheet
from fastbreak.inputs.courses.joining import one_track
from fastbreak.inputs.courses.route import Route
from fastbreak.inputs.courses.smoothing import resampled
from fastbreak.inputs.courses.track import FileTrack, counted
from fastbreak.inputs.courses.tunnels import warn_of_walls
from fastbreak.inputs.text.decoding import read_bytes

MAX_LENGTH_M = 5e6
MAX_LAPS = 1000


def read_course(
    path: str | os.PathLike[str],
    *,
    smoothing_m: float = DEFAULT_SMOOTHING_M,
    track: int | None = None,
    name: str | None = None,
    start_km: float = 0.0,
    laps: int = 1,
    lap_km: float | None = None,
) -> Course:
    """Read a route file, mend it and smooth it.

    Args:
        path: a GPX, TCX, FIT, KML, GeoJSON or CSV file of up to 50 MB, which may be gzipped or in a zip.
            "example" is a stage that comes with fastbreak, unless a file has that name.
        smoothing_m: the width over which elevations are averaged, 150 by default. 0 keeps the file's points.
        track: which track to read, from 1. By default the tracks are joined.
        name: the course's label. By default it is the file's name without its suffix.
        start_km: how much to cut from the start, such as a neutralised section. The default is 0.
        laps: how many times the lap is ridden in all. The default is 1.
        lap_km: the length of the lap that the file ends with. By default the whole file is the lap.

    Returns:
        The course. Its `mended` says what was repaired, and what was left that looks wrong.

    Raises:
        InputError: if the file holds no course, or could be read in several ways.

    Examples:
        >>> import fastbreak as fb
        >>> fb.read_course("example", start_km=5)
        <Course 'example': 1151 points, 115.0 km>
    """
    return smoothed_course(
        read_route(path, track=track, start_km=start_km, laps=laps, lap_km=lap_km), smoothing_m, name
    )


def read_route(
    path: str | os.PathLike[str], *, track: int | None, start_km: float, laps: int, lap_km: float | None
) -> Route:
    """Do all that `read_course` does but the smoothing."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r}, but must be the path of a route file")
    _check_number("start_km", start_km)
    _check_count("track", 1 if track is None else track)
    _check_count("laps", laps)
    if lap_km is not None:
        _check_number("lap_km", lap_km)
        if laps == 1 or lap_km < 0.01:
            raise InputError(
                f"lap_km is {lap_km:g} and laps is {laps}, but a lap needs a length and laps > 1"
            )
    shipped = os.fspath(path) == EXAMPLE and not Path(path).is_file()
    file = EXAMPLE_PROFILE if shipped else Path(path).expanduser()
    mended: list[str] = []
    tracks = _tracks(read_bytes(file, MAX_BYTES), str(file), mended)
    with naming(file):
        route = _mended_route(one_track(tracks, track), _label(file), mended)
        if shipped:
            route = replace(route, fixes=np.column_stack(example_track(route.length)))
        if laps > 1:
            lap = None if lap_km is None else lap_km * 1000
            if laps > MAX_LAPS:
                raise InputError(f"laps is {laps}, but must be at most {MAX_LAPS:,}")
            _check_length(route.length + (laps - 1) * (lap or route.length))
            route = route.with_laps(laps, lap)
        return route.starting_at(start_km * 1000) if start_km else route


def smoothed_course(route: Route, smoothing_m: float, name: str | None = None) -> Course:
    _check_number("smoothing_m", smoothing_m)
    x, h = route.profile.T
    mended = list(route.mended)
    warn_of_walls(x, h, mended)
    if smoothing_m:
        x, h = resampled(x, h, float(smoothing_m))
    length = float(x[-1])
    course = Course.from_profile(
        x / length, h / length, name=route.name if name is None else name, length_m=length
    )
    if len(route.fixes) > 1:
        course = with_geometry(course, route.fixes[:, 0], route.fixes[:, 1:])
    return replace(course, mended=(*mended,))


def _check_number(name: str, value: object) -> None:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= float(value) < math.inf):
        raise InputError(f"{name} is {value!r}, but must be a number >= 0")


def _check_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} is {value!r}, but must be a whole number >= 1")


def _tracks(data: bytes, source: str, mended: list[str]) -> list[FileTrack]:
    """Return the tracks of a file, or of all the route files that it packs."""
    with naming(source):
        data = archives.gunzipped(data, MAX_BYTES)
        files = _unzipped(data) if archives.is_zip(data) else {"": data}
    tracks = []
    for member, content in files.items():
        where = f"{source}/{member}" if member else source
        with naming(where):
            found = read_tracks(content, where, mended)
        tracks += [
            replace(each, member=member)
            for each in ([read_sheet(content, where)] if found is None else found)
        ]
    return tracks


def _unzipped(data: bytes, nested: bool = False) -> dict[str, bytes]:
    """Return the files of the best kind in a zip: tracks, or else zips, or else tables."""
    kinds = [
        archives.TRACK_SUFFIXES,
        () if nested else archives.ARCHIVE_SUFFIXES,
        (".csv", ".tsv"),
        (".json", ".xml"),
        (".txt",),
    ]
    files: dict[str, bytes] = {}
    size = 0
    with archives.open_zip(data) as archive:
        for name in next(filter(None, (archives.members(archive, kind) for kind in kinds)), []):
            content = archives.read_member(archive, name, MAX_BYTES)
            inner = _unzipped(content, True) if archives.is_zip(content) and not nested else {"": content}
            files |= {f"{name}/{member}".rstrip("/"): each for member, each in inner.items()}
            if (size := size + sum(map(len, inner.values()))) > MAX_BYTES:
                raise archives.too_large(MAX_BYTES)
    if not files:
        raise InputError("it is a zip that holds no GPX, TCX, FIT, KML, GeoJSON or CSV file")
    return files


def _mended_route(track: FileTrack, name: str, mended: list[str]) -> Route:
    mended += track.notes
    distance = _typed_distance(track, mended) if track.is_table else distance_along(track, mended)
    # Zeros that a person typed are a level course. From a device or a planner they are blanks.
    if not (np.isfinite(track.elevation).any() if track.is_table else track.has_elevation):
        blanks = track.elevation[np.isfinite(track.elevation)]
        but = f" but {blanks[0]:zg}" if blanks.size else ""
        raise InputError(f"it has no elevations{but}: {ADD_ELEVATIONS}")
    placed = np.isfinite(distance)
    _check_length(np.ptp(distance[placed]) if placed.any() else 0.0)
    x, h = road_profile(distance, track.elevation, mended)
    check_road(x, h)
    fixed = trusted_fixes(track) & placed
    fixes = np.column_stack([distance[fixed] - distance[placed][0], track.points[fixed, :2]])
    return Route(name, np.column_stack([x, h]), fixes, (*mended,))


def _typed_distance(track: FileTrack, mended: list[str]) -> np.ndarray:
    if blank := np.isnan(track.odometer).sum():
        mended.append(f"dropped {counted(blank, 'row')} with no distance")
    return track.odometer


def _check_length(length: float) -> None:
    if length > MAX_LENGTH_M:
        raise InputError(
            f"it is {length / 1000:.6g} km long, past the limit of {MAX_LENGTH_M / 1000:,.0f} km: "
            "check its units"
        )


def _label(file: Path) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in archives.inner_name(file).stem)
