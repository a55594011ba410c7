"""General crashes: a user's own start distribution, propagation law and hazard sectors."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError, unknown


@dataclass(frozen=True)
class Sector:
    """A stretch of the course with its own crashes, such as cobbles or a wet descent.

    Attributes:
        start, end: its ends, as shares of the course.
        hazard: how often crashes happen here, relative to 1 outside all sectors.
        omega_factor: multiplies `omega` here. Below 1, a crash reaches further back.
    """

    start: float
    end: float
    hazard: float = 1.0
    omega_factor: float = 1.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"a sector's {name} is {value!r}, but must be a number >= 0")
            object.__setattr__(self, name, float(value))
        if not self.start < self.end <= 1:
            raise InputError(
                f"a sector runs from {self.start:g} to {self.end:g}, but needs 0 <= start < end <= 1"
            )


@dataclass(frozen=True, init=False)
class Crashes:
    """How crashes start and spread. What is left out follows the paper.

    Args:
        start: a weight for each rider, front first, for how often a crash starts there. The weights
            are scaled to sum to 1, and their count sets `riders`.
        propagation: f(0), f(1), ...: the chance of falling that many places behind the first to fall.
            It starts at 1, never rises, is 0 past its end, and takes the place of `omega`.
        sectors: stretches that do not overlap, as `Sector` or as mappings of its fields. The hazard
            is scaled to a mean of 1, so `crash_rate` stays the number of crashes a stage.
    """

    start: tuple[float, ...] | None
    propagation: tuple[float, ...] | None
    sectors: tuple[Sector, ...]

    def __init__(
        self,
        *,
        start: Iterable[float] | None = None,
        propagation: Iterable[float] | None = None,
        sectors: Iterable[Sector | Mapping[str, float]] = (),
    ) -> None:
        if isinstance(sectors, Mapping | str) or not isinstance(sectors, Iterable):
            raise InputError(f"sectors is {sectors!r}, but must be a list of sectors")
        ordered = sorted((_build(Sector, "sector", each) for each in sectors), key=lambda each: each.start)
        object.__setattr__(self, "start", None if start is None else _shares(start))
        object.__setattr__(self, "propagation", None if propagation is None else _law(propagation))
        object.__setattr__(self, "sectors", tuple(ordered))
        for first, second in pairwise(ordered):
            if second.start < first.end:
                raise InputError(
                    f"the sectors {first.start:g} to {first.end:g} and {second.start:g} to {second.end:g} "
                    "overlap, but must not"
                )
        if propagation is not None and any(sector.omega_factor != 1 for sector in ordered):
            raise InputError("a sector has an omega_factor, but a propagation table takes the place of omega")
        self.stretches()

    def stretches(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Knots from 0 to 1, and between them the hazard density, of mean 1, and the factor on omega."""
        knots = np.unique([0.0, 1.0, *(edge for each in self.sectors for edge in (each.start, each.end))])
        hazards, factors = np.ones(knots.size - 1), np.ones(knots.size - 1)
        for sector in self.sectors:
            index = np.searchsorted(knots, sector.start)
            hazards[index], factors[index] = sector.hazard, sector.omega_factor
        mean = hazards @ np.diff(knots)
        if mean == 0:
            raise InputError("every sector's hazard is 0 and they cover the course: set crash_rate=0 instead")
        return knots, hazards / mean, factors


def as_crashes(value: Crashes | Mapping[str, Any]) -> Crashes:
    """A crash model from itself, or from the table that a study or a result holds."""
    crashes: Crashes = _build(Crashes, "crashes", value)
    return crashes


def crashes_table(crashes: Crashes) -> dict[str, Any]:
    """The inverse of `as_crashes`, fit for JSON and TOML."""
    return {name: list(value) for name, value in asdict(crashes).items() if value}


def _build(kind: Any, label: str, value: object) -> Any:
    if isinstance(value, kind):
        return value
    names = [each.name for each in fields(kind)]
    if not isinstance(value, Mapping):
        raise InputError(f"{label} is {value!r}, but must be a {kind.__name__} or a table of {names}")
    for name in value:
        if name not in names:
            raise unknown(f"{label} key", name, names)
    if kind is Sector:
        for each in fields(kind):
            if each.default is MISSING and each.name not in value:
                raise InputError(f"the sector {dict(value)} has no {each.name}")
    return kind(**value)


def _table(name: str, values: Iterable[float]) -> np.ndarray:
    try:
        table = np.array(list(values))
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 1 or table.size == 0 or table.dtype.kind not in "iuf":
        raise InputError(f"{name} is {values!r}, but must be a list of numbers")
    bad = table[~(np.isfinite(table) & (table >= 0))]
    if bad.size:
        raise InputError(f"{name} holds {bad[0]:g}, but each value must be a number >= 0")
    return table.astype(float)


def _shares(weights: Iterable[float]) -> tuple[float, ...]:
    table = _table("start", weights)
    total = math.fsum(table)
    if not 0 < total < math.inf:
        raise InputError(f"the weights in start sum to {total:g}, but must sum to a number > 0")
    # Shares read back from a result must not be scaled again, or their last bits would drift.
    return tuple((table if abs(total - 1) < 1e-14 else table / total).tolist())


def _law(values: Iterable[float]) -> tuple[float, ...]:
    table = _table("propagation", values)
    if table[0] != 1:
        raise InputError(f"propagation starts at {table[0]:g}, but must start at 1")
    rises = np.flatnonzero(np.diff(table) > 0)
    if rises.size:
        at = rises[0]
        raise InputError(f"propagation rises from {table[at]:g} to {table[at + 1]:g}, but must never rise")
    return tuple(table.tolist())
