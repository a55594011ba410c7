"""The options that several models take. They import their readers only when they are used."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from fastbreak.modelling.model import Flag, Option, Setting

if TYPE_CHECKING:
    from fastbreak.inputs.crashes import Crashes

# This is no `Setting`, because it can be swept: a result keeps it as a coordinate.
COURSE = Option(
    name="course",
    description="The course to ride, or its route file. Several make the dimension `course`.",
    annotation="Courses",
    metavar="FILE",
    is_file=True,
    repeatable=True,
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

# Every model takes this one, without declaring it.
CASES = Option(
    name="cases",
    description="A CSV file or a DataFrame with one case a row, whose headings are parameters.",
    annotation="Cases",
)


def _read_crashes(value: Crashes | Mapping[str, Any]) -> Crashes:
    from fastbreak.inputs.crashes import as_crashes

    return as_crashes(value)


def _record_crashes(crashes: Crashes) -> dict[str, Any]:
    from fastbreak.inputs.crashes import crashes_table

    return crashes_table(crashes)


CRASHES = Setting(
    name="crashes",
    description="How crashes start and spread, and the sectors where they are likelier, as `Crashes`.",
    annotation="CrashLaw",
    read=_read_crashes,
    record=_record_crashes,
    replaces=lambda crashes: {"omega": "a propagation table"} if crashes.propagation else {},
    fixes=lambda crashes: (
        {"riders": (len(crashes.start), "the length of the start distribution")} if crashes.start else {}
    ),
)
