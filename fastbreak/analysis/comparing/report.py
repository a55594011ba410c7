"""What `compare` found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastbreak.results.datasets import place_in_words


@dataclass(frozen=True)
class Difference:
    """The point at which a variable uses most of its tolerance, or passes it by most.

    Attributes:
        error: the distance between `first` and `second`. It is infinite if only one is a number.
        allowed: the tolerance there.
        where: the point's label on each dimension, or its position on one that has no labels.
        beyond: how many points are beyond the tolerance.
    """

    error: float
    allowed: float
    first: Any
    second: Any
    where: Mapping[str, Any]
    beyond: int


@dataclass(frozen=True)
class CodeChange:
    """The `count` of points whose code goes from `first` to `second`, and the place of one of them."""

    variable: str
    first: str
    second: str
    count: int
    where: Mapping[str, Any]


@dataclass(frozen=True)
class Comparison:
    """The outcome of `compare`. It is true only if `ok`.

    Attributes:
        points: how many the two results share, all of which were compared.
        inputs: a line for each way in which their models, parameters, settings or variables differ.
        codes: each change of a code. Each has `variable`, `first`, `second`, `count` and `where`.
        worst: for each result, its worst `error`, what is `allowed` there, the values `first` and `second`,
            the place `where`, and the count of points `beyond` the tolerance.
        notes: what differs but does not count, such as the versions, the revision, the date and the CPU.
    """

    points: int
    inputs: tuple[str, ...]
    codes: tuple[CodeChange, ...]
    worst: Mapping[str, Difference]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether the inputs and the codes are the same, and every value is within the tolerance."""
        return not (self.inputs or self.codes or any(each.beyond for each in self.worst.values()))

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        """The verdict, after a line for each difference."""
        lines = [f"input: {line}" for line in self.inputs]
        lines += [
            f"code: {each.variable} goes from {each.first} to {each.second} at {_points(each.count)}, "
            f"such as {place_in_words(each.where)}"
            for each in self.codes
        ]
        lines += [
            f"value: {name} differs at {_points(each.beyond)}, most at {place_in_words(each.where)}: "
            f"{_value(each.first)} against {_value(each.second)}"
            for name, each in self.worst.items()
            if each.beyond
        ]
        if self.ok:
            return f"ok: the two agree at all {_points(self.points)}"
        is_alike = self.points and len(lines) == len(self.inputs)
        verdict = f"they share {_points(self.points)}" + ", and agree there" * bool(is_alike)
        return "\n".join([*lines, f"different: {verdict}"])


def _points(count: int) -> str:
    return f"{count:,} point{'s' * (count != 1)}"


def _value(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
