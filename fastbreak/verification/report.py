"""What `verify` found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Worst:
    """The sampled value that uses most of its tolerance, or passes it by most.

    Attributes:
        error: its distance from the reference. Infinite if only one is NaN, and 1 for another code.
        allowed: the tolerance there.
        where: its label on each dimension, or its position on one that has no labels.
    """

    error: float
    allowed: float
    stored: float
    reference: float
    where: Mapping[str, Any]


@dataclass(frozen=True)
class Report:
    """The outcome of `verify`. It is true only if `ok`.

    Attributes:
        points: how many the result has. All were tested against the invariants.
        counts: the points with each code, by meaning, `failed` and `pending` included.
        sampled: the points that were recomputed, by the same meanings.
        worst: the worst error of each result.
        mismatches: a line for each way in which the result is wrong.
        checker: what the sample was compared with, in words.
    """

    model: str
    points: int
    counts: Mapping[str, int]
    sampled: Mapping[str, int]
    worst: Mapping[str, Worst]
    mismatches: tuple[str, ...]
    checker: str = "SciPy"

    @property
    def ok(self) -> bool:
        """Whether every point has an answer, and none was found wrong."""
        return not (self.mismatches or self.counts["failed"] or self.counts["pending"])

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        """The verdict, in a line for each problem."""
        lines = [f"mismatch: {line}" for line in self.mismatches]
        for meaning in ("failed", "pending"):
            if count := self.counts[meaning]:
                lines.append(f"{meaning}: no answer to check at {count:,} of {self.points:,} points")
        sampled = f"{sum(self.sampled.values()):,} of {self.points:,} points"
        if count := self.counts.get("missing", 0):
            lines.append(f"missing: {count:,} of {self.points:,} points are masked or empty")
        if self.ok and not self.sampled:
            lines.append("ok: no point is inconsistent, but none is of a kind that SciPy can recompute")
        elif not self.mismatches:
            lines.append(
                f"{'ok' if self.ok else 'incomplete'}: a sample of {sampled} agrees with {self.checker}"
            )
        return "\n".join(lines)
