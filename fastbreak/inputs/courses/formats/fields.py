"""The numbers and times inside XML and JSON. One that cannot be read is NaN."""

import math
from datetime import UTC, datetime

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.track import counted


def number(text: str | None) -> float:
    try:
        return float(text.replace(",", ".")) if text else math.nan  # some writers follow their locale
    except ValueError:
        return math.nan


def seconds(text: str | None) -> float:
    """Return an ISO 8601 time as seconds since 1970. One with no zone counts as UTC."""
    try:
        moment = datetime.fromisoformat(text.strip().upper().removesuffix(" UTC")) if text else None
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else math.nan


def only_waypoints(count: int) -> InputError:
    return InputError(
        f"it holds only {counted(count, 'waypoint')}, and no track or route: export the stage as a track"
    )
