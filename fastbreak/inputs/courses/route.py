"""A mended route in metres, before it is smoothed: the form in which it is cut, repeated and saved."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.geometry import metres

_LAP_CLOSES_M = 300.0
_LAP_LEVEL_M = 30.0  # a barometer may drift this much in a lap
_LAP_SEARCH = 0.1  # the share by which a lap may differ from the length that was given


@dataclass(frozen=True, eq=False)
class Route:
    """A profile and a track, each on its own points.

    Attributes:
        name: the label of its file.
        profile: a row for each point: its distance, which rises from 0, and its elevation.
        fixes: a row for each fix: its distance, latitude and longitude. There may be none.
        mended: what was repaired in its file.
    """

    name: str
    profile: np.ndarray
    fixes: np.ndarray
    mended: tuple[str, ...]

    @property
    def length(self) -> float:
        return float(self.profile[-1, 0])

    def starting_at(self, start: float) -> Self:
        """Return the route from this many metres on."""
        if start > self.length - 1:
            raise InputError(
                f"start_km is {start / 1000:g}, but must be less than the length, {self.length / 1000:.3f} km"
            )
        return replace(self, profile=_from(self.profile, start), fixes=_from(self.fixes, start))

    def with_laps(self, laps: int, lap: float | None) -> Self:
        """Return the route with its last `lap` metres, or all of it, ridden `laps` times."""
        circuit = self.starting_at(0.0 if lap is None else self._lap_start(lap))
        gap = float(metres(circuit.fixes[0, 1:], circuit.fixes[-1, 1:])) if circuit.fixes.size else 0.0
        drift = circuit.profile[-1, 1] - circuit.profile[0, 1]
        if gap > _LAP_CLOSES_M or abs(drift) > _LAP_LEVEL_M:
            miss = f"{gap:,.0f} m from" if gap > _LAP_CLOSES_M else f"{abs(drift):,.0f} m above or below"
            raise InputError(
                f"the lap ends {miss} its start, so it cannot be repeated: "
                "give the length of the finishing circuit with --lap-km (lap_km= in Python)"
            )
        x, h = circuit.profile[1:].T
        profile = np.column_stack([x, h + drift * (1 - x / circuit.length)])
        starts = self.length + circuit.length * np.arange(laps - 1)
        return replace(
            self,
            profile=np.vstack([self.profile, *(profile + np.array([start, 0]) for start in starts)]),
            fixes=np.vstack([self.fixes, *(circuit.fixes[1:] + np.array([start, 0, 0]) for start in starts)]),
        )

    def _lap_start(self, lap: float) -> float:
        """Find where the route passes closest to its finish, about `lap` metres before it."""
        if lap > self.length * (1 + _LAP_SEARCH):
            raise InputError(
                f"lap_km is {lap / 1000:g}, but the route is only {self.length / 1000:.3f} km long"
            )
        if not self.fixes.size:
            return max(self.length - lap, 0.0)
        places = (self.length - lap * np.linspace(1 - _LAP_SEARCH, 1 + _LAP_SEARCH, 2001)).clip(0)
        return float(places[metres(_at(self.fixes, places)[:, 1:], self.fixes[-1, 1:]).argmin()])

    def write_csv(self, path: Path) -> None:
        """Save the route as a table that `read_course` reads."""
        inside = self.fixes[(self.fixes[:, 0] >= 0) & (self.fixes[:, 0] <= self.length)]
        places = np.union1d(self.profile[:, 0].round(2), inside[:, 0].round(2))
        table = np.column_stack([_at(self.profile, places), np.full((places.size, 2), np.nan)])
        table[np.searchsorted(places, inside[:, 0].round(2)), 2:] = inside[:, 1:]
        columns = {
            "distance_m": 2,
            "elevation_m": 4,
            **({"latitude": 8, "longitude": 8} if inside.size else {}),
        }
        lines = [
            ",".join(
                "" if math.isnan(cell) else f"{cell:.{digits}f}"
                for cell, digits in zip(row, columns.values(), strict=False)
            )
            for row in table.tolist()
        ]
        try:
            path.write_text("\n".join([",".join(columns), *lines, ""]), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}") from None


def _at(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Interpolate rows that start with a distance."""
    return np.column_stack([places, *(np.interp(places, rows[:, 0], column) for column in rows.T[1:])])


def _from(rows: np.ndarray, start: float) -> np.ndarray:
    if not rows.size:
        return rows
    kept = np.vstack([_at(rows, np.array([start])), rows[rows[:, 0] > start + 1e-3]])
    kept[:, 0] -= start
    return kept
