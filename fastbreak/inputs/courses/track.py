"""The points of a route file or a ride file, before they become a course or a rider's power."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

PLACEHOLDERS = (0.0, -1.0, -500.0, -999.0, -9999.0, 9999.0)  # what writers put for an unknown elevation
COLUMNS = ("latitude", "longitude", "elevation", "odometer", "time", "watts", "cadence")


@dataclass(frozen=True, eq=False)
class FileTrack:
    """One run of points. What the file leaves out is NaN.

    Attributes:
        points: a row for each point, with the `COLUMNS`, in degrees, metres, seconds since 1970, W and rpm.
        name: what the file calls it.
        is_route: whether it is a GPX route, which planners write beside the fuller track.
        continues: whether it is a later segment of the track before it.
        sport: "cycling", another sport, or "" if the file does not say.
        is_table: whether a table gave its distances, which then count for more than its positions.
        indoors: whether the file says that it was ridden indoors.
        member: the file inside an archive that it came from.
        notes: what was done to it, to be reported if it is used.
    """

    points: np.ndarray
    name: str = ""
    is_route: bool = False
    continues: bool = False
    sport: str = ""
    is_table: bool = False
    indoors: bool = False
    member: str = ""
    notes: tuple[str, ...] = ()

    @property
    def elevation(self) -> np.ndarray:
        return self.points[:, 2]

    @property
    def odometer(self) -> np.ndarray:
        return self.points[:, 3]

    @property
    def time(self) -> np.ndarray:
        return self.points[:, 4]

    @property
    def watts(self) -> np.ndarray:
        return self.points[:, 5]

    @property
    def cadence(self) -> np.ndarray:
        return self.points[:, 6]

    @cached_property
    def located(self) -> np.ndarray:
        """Which points have a position. A receiver with no fix writes 0,0."""
        latitude, longitude = np.abs(self.points[:, :2]).T
        return (latitude <= 90) & (longitude <= 360) & (np.maximum(latitude, longitude) > 1e-5)

    @property
    def has_elevation(self) -> bool:
        return not np.isin(np.nan_to_num(self.elevation), PLACEHOLDERS).all()

    def changed(self, points: np.ndarray, *notes: str) -> Self:
        """Return the track with other points, and with notes that say why."""
        return replace(self, points=points, notes=(*self.notes, *notes))


def as_points(rows: ArrayLike | Iterable) -> np.ndarray:
    """Return rows of all the `COLUMNS` as an array, with NaN for whatever is not finite."""
    points = np.array(rows, dtype=float).reshape(-1, len(COLUMNS))
    return np.where(np.isfinite(points), points, np.nan)


def runs(chosen: np.ndarray) -> list[tuple[int, int]]:
    """Return the start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('x') else 's'}"
