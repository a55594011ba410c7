"""A course: its profile in the model's units, and its geometry."""

from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from fastbreak.core.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Course:
    """Heights joined by straight lines. Make one with `read_course`, `from_profile` or `from_positions`.

    Attributes:
        x: distance as a share of the course, rising from 0 to 1.
        h: height at each x, in course lengths, so that its slope is the gradient.
        name: its label along the dimension `course`.
        length_m: its real length, if it has one.
        mended: what was repaired in the file that it came from.
        heading_deg: the direction of each straight piece, clockwise from north, if it is known.
        positions: the latitude and longitude at each x, in degrees, if they are known.
        bends: a row for each bend, in order: its start and its end from the course's start, and its
            radius, all in metres. Between the bends the road counts as straight.
    """

    x: np.ndarray
    h: np.ndarray
    name: str = "course"
    length_m: float | None = None
    mended: tuple[str, ...] = ()
    heading_deg: np.ndarray | None = None
    positions: np.ndarray | None = None
    bends: np.ndarray = field(default_factory=lambda: frozen(np.empty((0, 3))))

    @classmethod
    def from_profile(
        cls,
        x: ArrayLike,
        h: ArrayLike,
        *,
        name: str = "course",
        length_m: float | None = None,
        heading_deg: ArrayLike | None = None,
        bends: ArrayLike | None = None,
    ) -> Self:
        """Make a course through the points (x, h). It is never smoothed.

        Args:
            x: distances as shares of the course, rising from 0 to 1.
            h: the height at each x, in course lengths.
            name: the course's label, "course" by default.
            length_m: its real length. By default it has none.
            heading_deg: its direction, clockwise from north: one value, or one for each piece between
                two points. By default it has none, and then takes no wind.
            bends: a start, an end and a radius in metres for each bend, in order. By default it has none.

        Returns:
            The course.

        Examples:
            >>> import fastbreak as fb
            >>> fb.Course.from_profile([0, 0.5, 1], [0, 0.02, 0], length_m=20_000, heading_deg=90).ascent_m
            400.0
        """
        xs, hs = _column("x", x), _column("h", h)
        if xs.size != hs.size:
            raise InputError(f"x has {xs.size} values and h has {hs.size}, but they must have as many")
        if abs(xs[0]) > 1e-12 or abs(xs[-1] - 1) > 1e-12:
            raise InputError(
                f"x runs from {xs[0]:g} to {xs[-1]:g}, but must run from 0 to 1: "
                "divide both x and h by the course's length"
            )
        xs[0], xs[-1] = 0.0, 1.0
        back = np.flatnonzero(np.diff(xs) <= 0)
        if back.size:
            raise InputError(f"x goes from {xs[back[0]]:g} to {xs[back[0] + 1]:g}, but must always rise")
        if not isinstance(name, str) or not name:
            raise InputError(f"name is {name!r}, but must be some text")
        length_m = None if length_m is None else _length(length_m)
        headings = None if heading_deg is None else _headings(heading_deg, xs.size - 1)
        return cls(frozen(xs), frozen(hs), name, length_m, (), headings, None, _bends(bends, length_m))

    @classmethod
    def from_positions(
        cls, latitude: ArrayLike, longitude: ArrayLike, elevation_m: ArrayLike, *, name: str = "course"
    ) -> "Course":
        """Make a course through points on the map. Its profile is neither mended nor smoothed.

        Args:
            latitude: each point's latitude in degrees.
            longitude: each point's longitude in degrees.
            elevation_m: each point's elevation, or one value for a level road.
            name: the course's label, "course" by default.

        Returns:
            The course, with its length, headings and bends found as for a route file.

        Examples:
            >>> import fastbreak as fb
            >>> fb.Course.from_positions([45.0, 45.1], [5.0, 5.0], [200, 300])
            <Course 'course': 2 points, 11.1 km>
        """
        from fastbreak.inputs.courses.geometry import distances  # its libraries are slow to import

        north, east = _column("latitude", latitude), _column("longitude", longitude)
        height = _numbers("elevation_m", _in_units("elevation_m", elevation_m, "m"))
        height = _column("elevation_m", height if height.ndim else np.full(north.size, height))
        if not north.size == east.size == height.size:
            raise InputError(
                f"latitude, longitude and elevation_m have {north.size}, {east.size} and {height.size} "
                "values, but they must have as many"
            )
        if np.abs(north).max() > 90 or np.abs(east).max() > 360:
            raise InputError("latitude and longitude must be in degrees, within ±90 and ±360")
        fixes = np.column_stack([north, east])
        along = distances(fixes)
        if (steps := np.diff(along)).min() < 1e-3:
            raise InputError(f"point {steps.argmin() + 1} repeats the one before it, but each must move on")
        length = float(along[-1])
        course = cls.from_profile(along / length, height / length, name=name, length_m=length)
        return with_geometry(course, along, fixes)

    @property
    def gradient(self) -> np.ndarray:
        """Rise over run of each straight piece."""
        return np.diff(self.h) / np.diff(self.x)

    @property
    def max_gradient(self) -> float:
        """The steepest gradient, up or down, as a fraction."""
        return float(np.abs(self.gradient).max())

    @property
    def ascent_m(self) -> float | None:
        """The total climb, if the course has a real length."""
        return None if self.length_m is None else float(np.diff(self.h).clip(0).sum() * self.length_m)

    def __repr__(self) -> str:
        length = "" if self.length_m is None else f", {self.length_m / 1000:.1f} km"
        return f"<Course {self.name!r}: {self.x.size} points{length}>"


def with_geometry(course: Course, along: np.ndarray, fixes: np.ndarray) -> Course:
    """Return a course that has a length with the geometry of its track, as `track_geometry` finds it."""
    from fastbreak.inputs.courses.geometry import track_geometry  # its libraries are slow to import

    assert course.length_m is not None
    found = track_geometry(course.x * course.length_m, along, fixes)
    geometry: dict[str, Any] = {name: frozen(values) for name, values in found.items()}
    return replace(course, **geometry)


def frozen(values: np.ndarray) -> np.ndarray:
    """Make an array read-only, since caches rely on a course never changing."""
    values.flags.writeable = False
    return values


def _length(length_m: object) -> float:
    length = np.asarray(_in_units("length_m", length_m, "m"))
    if length.ndim or length.dtype.kind not in "iuf" or not 0 < length < np.inf:
        raise InputError(f"length_m is {length_m!r}, but must be a number > 0")
    return cast(float, length.item())  # JSON takes no NumPy


def _headings(heading_deg: ArrayLike, pieces: int) -> np.ndarray:
    given = _numbers("heading_deg", _in_units("heading_deg", heading_deg, "degree"))
    if given.shape not in ((), (1,), (pieces,)) or not np.isfinite(given).all():
        raise InputError(f"heading_deg must be one finite number, or one for each of the {pieces} pieces")
    return frozen(np.broadcast_to(given, pieces) % 360 % 360)  # the first gives 360 for a tiny negative


def _bends(bends: ArrayLike | None, length_m: float | None) -> np.ndarray:
    rows = _numbers("bends", np.empty(0) if bends is None else _in_units("bends", bends, "m"))
    if not rows.size:
        return frozen(rows.reshape(0, 3))
    if length_m is None:
        raise InputError("bends are in metres, so the course needs a length_m")
    if rows.ndim != 2 or rows.shape[1] != 3 or not (np.isfinite(rows).all() and (rows[:, 2] > 0).all()):
        raise InputError("bends must be rows of a start, an end and a radius > 0, all in metres")
    steps = np.diff([0.0, *rows[:, :2].ravel(), length_m])
    if (steps < 0).any() or (steps[1::2] == 0).any():
        raise InputError(
            f"bends must each end after they start, and follow one another between 0 and {length_m:g} m"
        )
    return frozen(rows)


def _in_units(name: str, value: object, units: str) -> object:
    if type(value) in (int, float, np.float64, np.ndarray):  # reading a route file must not wait for xarray
        return value
    from fastbreak.core.units import without_units
    from fastbreak.modelling.discovery import built_in_descriptions

    return without_units(name, value, units, built_in_descriptions)


def _numbers(name: str, values: object) -> np.ndarray:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers") from None


def _column(name: str, values: object) -> np.ndarray:
    column = _numbers(name, values)
    if column.ndim != 1 or column.size < 2:
        raise InputError(f"{name} has the shape {column.shape}, but must be a list of two numbers or more")
    bad = np.flatnonzero(~np.isfinite(column))
    if bad.size:
        raise InputError(f"{name}[{bad[0]}] is {column[bad[0]]}, but must be a finite number")
    return column
