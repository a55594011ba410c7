"""The labelled inputs: course, weather, crashes and rider. Each imports its reader only when it is used."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fastbreak.inputs.courses import PROFILES_PREFIX
from fastbreak.inputs.riders import quantities
from fastbreak.modelling.options import Flag, Keepsakes, Labelled, LabelledInput, Setting

if TYPE_CHECKING:
    import xarray as xr

    from fastbreak.inputs.courses.course import Course
    from fastbreak.inputs.crashes import Crashes
    from fastbreak.inputs.riders.rider import Rider
    from fastbreak.inputs.weather.conditions import Weather


@dataclass(frozen=True, kw_only=True)
class CourseSetting(Setting):
    """A course is too large to go with each point, so its label stands for it. `courses.stored` keeps it.

    Attributes:
        has_geometry: whether the model feels wind and bends, so that they too tell two courses apart.
    """

    has_geometry: bool = False

    def read(self, value: Any) -> Course:
        from fastbreak.inputs.courses.stored import as_course

        return as_course(value)

    def labelled_as(self, value: Course, label: str) -> Course:
        return value if value.name == label else replace(value, name=label)

    def digest(self, value: Course) -> str:
        from fastbreak.inputs.courses.stored import course_digest, geometry_digest

        return geometry_digest(value) if self.has_geometry else course_digest(value)

    def is_same(self, first: Course, second: Course) -> bool:
        from fastbreak.inputs.courses.stored import is_same_course

        return is_same_course(first, second, self.has_geometry)

    def _is_stored(self, label: str, course: Course, attrs: Mapping[str, Mapping[str, Any]]) -> bool:
        """Say whether the attributes of a scan's coordinates hold this course."""
        from fastbreak.inputs.courses.stored import courses_in

        stored = courses_in(attrs.get(self.name, {}))
        return label in stored and self.is_same(stored[label], course)

    @property
    def key(self) -> str:
        return self.name

    def keepsakes(self, given: Labelled) -> Keepsakes:
        from fastbreak.inputs.courses.stored import profile_attrs, profile_copy

        digests = {label: self.digest(course) for label, course in given.values.items()}
        attrs = profile_attrs(given.values, digests)
        identity = {f"the profile of {label}": digest for label, digest in digests.items()}
        near = {
            key: partial(self._is_stored, *each)
            for key, each in zip(identity, given.values.items(), strict=True)
        }
        notes = dict([profile_copy(attrs)])
        return Keepsakes(attrs, identity, labels={}, records={}, notes=notes, attrs={}, near=near)

    def is_keepsake(self, coordinate: Hashable) -> bool:
        return re.fullmatch(PROFILES_PREFIX + "[0-9a-f]{8}", str(coordinate)) is not None

    def upgrade(self, result: xr.Dataset) -> None:
        held = self.name in result.coords and "profile_index" in result[self.name].attrs
        if held and not any(map(self.is_keepsake, result.coords)):
            from fastbreak.inputs.courses.stored import holder_of

            result.coords.update(holder_of(result[self.name].attrs))

    def recalled(self, result: xr.Dataset) -> dict[str, Course]:
        from fastbreak.inputs.courses.stored import courses_of

        return courses_of(
            result[self.name], [result[name] for name in filter(self.is_keepsake, result.coords)]
        )


class _Crashes(Setting):
    table_keys = ("start", "propagation", "sectors")

    def read(self, value: Any) -> Crashes:
        from fastbreak.inputs.crashes import as_crashes

        return as_crashes({} if value is None else value)

    def record(self, value: Crashes) -> dict[str, Any]:
        from fastbreak.inputs.crashes import crashes_table

        return crashes_table(value)

    def label(self, value: Crashes) -> str:
        """A law has no name. Two that differ must not share a label once their results are joined."""
        return f"law_{self.digest(value)[:6]}" if self.record(value) else "paper"

    def replaces(self, value: Crashes) -> Mapping[str, str]:
        return {"omega": "a propagation table"} if value.propagation else {}

    def fixes(self, value: Crashes) -> Mapping[str, tuple[float, str]]:
        return {"riders": (len(value.start), "the length of the start distribution")} if value.start else {}


class _Weather(Setting):
    table_keys = ("path", "start", "name")

    def read(self, value: Any) -> Weather:
        from fastbreak.inputs.weather.reading import as_weather

        return as_weather(value)

    def record(self, value: Weather) -> dict[str, Any]:
        return value.to_record()

    def label(self, value: Weather) -> str:
        stem = value.name.rpartition(".")[0] or value.name
        return f"{stem} {value.start}" if value.start else stem

    def replaces(self, value: Weather) -> Mapping[str, str]:
        return dict.fromkeys(value.gives, "weather")


class _Rider(LabelledInput):
    """A rider is a set of parameters, so a result needs to keep no more than those."""

    table_keys = tuple(row.name for row in (*quantities.REQUIRED, *quantities.OPTIONAL))

    def read(self, value: Any) -> Rider:
        from fastbreak.inputs.riders.rider import as_rider

        return as_rider(value)


COURSE = CourseSetting(
    name="course",
    description="The course to ride, or its route file. Several make the dimension `course`.",
    annotation="Courses",
    metavar="FILE",
    is_file=True,
    flags=(
        Flag(
            "smoothing_m",
            float,
            "METRES",
            "Average each --course's elevations over this width; 0 keeps them.",
        ),
        Flag("track", int, "N", "Read only this track of each --course."),
    ),
)
WEATHER = _Weather(
    name="weather",
    description=(
        "Wind and temperature along the course: a CSV table by km, or a saved Open-Meteo forecast. "
        "Several make the dimension `weather`."
    ),
    annotation="Weathers",
    metavar="FILE",
    is_file=True,
    flags=(
        Flag("start", str, "TIME", "When the race starts, such as 2026-07-19T13:10, for a forecast."),
        Flag("columns", str, "KEY=HEADING,...", "The columns to read in --weather, such as wind_ms=Mast."),
    ),
)
CRASHES = _Crashes(
    name="crashes",
    description=(
        "How crashes start and spread, and the sectors where they are likelier, as `Crashes`. "
        "Several make the dimension `crashes`."
    ),
    annotation="CrashLaws",
)
RIDER = _Rider(
    name="rider",
    description="A rider's TOML file, as `fastbreak rider` writes it. Several make the dimension `rider`.",
    annotation="Riders",
    metavar="FILE",
    is_file=True,
)
