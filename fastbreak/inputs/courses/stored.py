"""Courses in a request and in a result.

A result keeps its courses as attributes of the coordinate `course`, which add no dimension and cost
nothing for each point. xarray keeps only the first result's attributes when it joins several. So a copy
stands on a scalar coordinate that is named after what it holds, and a joined result has all the copies.
"""

import hashlib
import json
import math
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses import GUESS, PROFILES_PREFIX, WARNING
from fastbreak.inputs.courses.course import Course, frozen

if TYPE_CHECKING:
    import xarray as xr

_GEOMETRY = {"heading_deg": (), "positions": (2,), "bends": (3,)}  # the shape of a row of each
# What one route file may differ by between types of CPU: a hundred times the most seen in real files or more,
# and at most a millimetre of road.
_ROUNDING = {"x": 1e-12, "h": 1e-12, "length_m": 1e-5, "heading_deg": 1e-5, "positions": 1e-10, "bends": 1e-3}


def course_digest(course: Course) -> str:
    """Identify a course by its profile alone, for the paper's models. Stored scans hold this digest."""
    return hashlib.sha256(
        course.x.tobytes() + course.h.tobytes() + repr(course.length_m).encode()
    ).hexdigest()


def geometry_digest(course: Course) -> str:
    """Identify a course by all that it holds, for the models that feel wind and bends."""
    parts = (course.heading_deg, course.positions, course.bends)
    held = b"|".join(b"" if part is None else part.tobytes() for part in parts)
    return hashlib.sha256(course_digest(course).encode() + held).hexdigest()


def is_same_course(first: Course, second: Course, has_geometry: bool) -> bool:
    """Say whether two courses differ by rounding alone, which their digests cannot tell."""
    for key, allowed in _ROUNDING.items():
        pair = getattr(first, key), getattr(second, key)
        if (key in _GEOMETRY and not has_geometry) or all(each is None for each in pair):
            continue
        if any(each is None for each in pair) or np.shape(pair[0]) != np.shape(pair[1]):
            return False
        error = np.subtract(*pair)
        if (abs((error + 180) % 360 - 180 if key == "heading_deg" else error) > allowed).any():
            return False
    return True


def courses_in(attrs: Mapping[str, Any]) -> dict[str, Course]:
    """Return the courses that the attributes of one coordinate hold, by label."""
    return {name: course for name, _, course in _entries(attrs)}


def profile_attrs(courses: Mapping[str, Course], digests: Mapping[str, str]) -> dict[str, Any]:
    """Return the attributes of the coordinate `course`: the arrays end to end, and an index to them.

    Args:
        courses: the courses by label.
        digests: for each label, what tells its course from another for the model in hand.
    """
    index = [
        {
            "name": name,
            "points": course.x.size,
            "length_m": course.length_m,
            "digest": digests[name],
            **{key: len(part) for key in _GEOMETRY if (part := getattr(course, key)) is not None},
        }
        for name, course in courses.items()
    ]
    attrs: dict[str, Any] = {"long_name": "name of the course", "profile_index": json.dumps(index)}
    for key in ("x", "h", *_GEOMETRY):
        parts = [part.ravel() for course in courses.values() if (part := getattr(course, key)) is not None]
        if any(part.size for part in parts):
            attrs[f"profile_{key}"] = np.concatenate(parts)
    return attrs


def profile_copy(attrs: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the name and the attributes of the scalar coordinate that copies these of `course`."""
    held = json.dumps(sorted((name, digest) for name, digest, _ in _entries(attrs)))
    name = PROFILES_PREFIX + hashlib.sha256(held.encode()).hexdigest()[:8]
    return name, {**attrs, "long_name": "holder of the profiles of the courses"}


def holder_of(attrs: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Return that coordinate, for a result that was stored without it."""
    name, copy = profile_copy(attrs)
    return {name: ((), np.int8(0), copy)}


def courses_of(labels: "xr.DataArray", holders: Iterable["xr.DataArray"]) -> dict[str, Course]:
    """Return the course behind each label of a result's coordinate `course`, in order of first use.

    Raises:
        InputError: if a label's profile is lost, or if the result holds two different ones for it.
    """
    found: dict[str, dict[str, Course]] = {}
    for holder in (labels, *holders):
        for name, digest, course in _entries(holder.attrs):
            found.setdefault(name, {}).setdefault(digest, course)
    if not found:
        raise InputError(
            "the coordinate 'course' has lost the attributes that hold its profiles: "
            "open the result again, and keep its attributes (keep_attrs=True)"
        )
    courses = {}
    for label in dict.fromkeys(labels.values.ravel().tolist()):
        if label == "" or label != label:  # a hole in a join, or a line with no best course
            continue
        if label not in found:
            raise InputError(
                f"the result has lost the profile of the course {label!r}, and holds only those of "
                f"{', '.join(map(repr, found))}: do not rename or mask its courses, keep its coordinates "
                f"{PROFILES_PREFIX}*, and open a file with fb.open_sweep before you join it to another"
            )
        courses[label], *others = found[label].values()
        # Where the digest is of the profile alone, the model does not feel the geometry.
        has_geometry = others and course_digest(courses[label]) not in found[label]
        if not all(is_same_course(courses[label], each, bool(has_geometry)) for each in others):
            raise InputError(
                f"the result joins scans of two different courses that are both named {label!r}: "
                "give each course its own name when you compute it"
            )
    return courses


def _entries(attrs: Mapping[str, Any]) -> list[tuple[str, str, Course]]:
    """Read each course's name, digest and course from the attributes of one coordinate."""
    if "profile_index" not in attrs:
        return []
    used: Counter[str] = Counter()

    def take(key: str, rows: int, *columns: int) -> np.ndarray:
        start = used[key]
        used[key] += rows * math.prod(columns)
        values = np.atleast_1d(attrs[f"profile_{key}"] if rows else [])[start : used[key]]
        return frozen(np.array(values, dtype=float).reshape(rows, *columns))

    entries = []
    try:
        for entry in json.loads(attrs["profile_index"]):
            x, h = take("x", entry["points"]), take("h", entry["points"])
            course = Course.from_profile(x, h, name=entry["name"], length_m=entry["length_m"])
            geometry: dict[str, Any] = {
                key: take(key, entry[key], *shape) for key, shape in _GEOMETRY.items() if key in entry
            }
            entries.append(
                (course.name, entry.get("digest") or course_digest(course), replace(course, **geometry))
            )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the result is damaged: its profiles cannot be read ({error})") from None
    return entries


def as_course(value: object) -> Course:
    if isinstance(value, Course):
        return value
    if isinstance(value, str | os.PathLike):
        from fastbreak.inputs.courses.reading import read_course  # its parsers are slow to import

        course = read_course(value)
        for doubt in (note for note in course.mended if note.startswith(WARNING) or GUESS in note):
            warnings.warn(
                f"{value}: {doubt.removeprefix(WARNING)}", stacklevel=2
            )  # nobody sees `mended` here
        return course
    raise InputError(f"course is {value!r}, but must be a Course, the path of a route file, or several")
