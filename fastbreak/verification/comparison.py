"""One stored point against the reference."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.modelling.quantities import Domain, Tolerance
from fastbreak.modelling.solver import Numbers, Point
from fastbreak.modelling.user_code import blaming
from fastbreak.request.inputs import checked_field
from fastbreak.verification.subject import Subject

ROUNDING = 1e-12  # the least relative change of the parameters that is tried at a boundary
NUDGE = 1e-6  # the most, where every tolerance has a unit and so says nothing of a relative change
LARGEST_NUDGE = 1e-4  # however wide the tolerances are


class Difference(NamedTuple):
    error: float  # infinite where only one side is NaN
    allowed: float
    stored: float
    reference: float

    @property
    def fits(self) -> bool:
        return self.error <= self.allowed

    @property
    def badness(self) -> tuple[float, float]:
        return (self.error / self.allowed if self.allowed else 0.0 if self.fits else math.inf), self.error


def compare(subject: Subject, values: Numbers, *, near_boundaries: bool) -> dict[str, Difference]:
    """How far each stored result, and the flag, is from the reference.

    On a boundary between regimes, rounding decides which side a solver takes. With `near_boundaries`, a
    point that disagrees is therefore also right if it is among the answers of its nearest neighbours.
    """
    point = {name: values[name] for name in subject.origin.parameters}
    for name, value in point.items():
        checked_field(subject.origin.model.rows[name], value)
    answers = [_reference(subject, point, values)]
    plain = _differences(subject, values, answers)
    if not near_boundaries or all(each.fits for each in plain.values()):
        return plain
    flag = subject.solver.flag
    for neighbour in _neighbours(subject, point):
        with suppress(ArithmeticError, ValueError):  # no answer there excuses nothing
            answers.append(_reference(subject, neighbour, values))
        if alike := [answer for answer in answers if answer[flag] == values[flag]]:
            near = _differences(subject, values, alike)
            if all(each.fits for each in near.values()):
                return near
    return plain


def _reference(subject: Subject, point: Numbers, values: Numbers) -> Numbers:
    stored = {name: values[name] for name in (*subject.results, subject.solver.flag)}
    origin, solver = subject.origin, subject.solver
    if solver.reference is None:  # a point that is solved alone shares no work with any other
        columns = {name: np.full((1, 1), value) for name, value in point.items()}
        return {
            name: each.item() for name, each in origin.solve(origin.model, columns, subject.results).items()
        }
    given = Point(point, stored, origin.settings_at(values))
    if origin.model.is_built_in:
        return solver.reference(given)
    with blaming(f"the reference of {origin.model.name} stopped"):
        answer = dict(solver.reference(given))
    if len(codes := [code for code in solver.meanings if code >= 0]) == 1:
        answer.setdefault(solver.flag, codes[0])
    for name in stored.keys() - answer.keys():
        raise InputError(f"the reference of {origin.model.name} gives no {name}")
    return answer


def _differences(subject: Subject, values: Numbers, answers: Sequence[Numbers]) -> dict[str, Difference]:
    flag = subject.solver.flag
    differences = {
        flag: Difference(float(values[flag] != answers[0][flag]), 0.0, values[flag], answers[0][flag])
    }
    for name in subject.results:
        right = _nearest(values[name], [answer[name] for answer in answers])
        tolerance, dtype = subject.solver.rows[name].tolerance, subject.dataset.variables[name].dtype
        differences[name] = _difference(values[name], right, tolerance, dtype)
    return differences


def _nearest(value: float, answers: list[float]) -> float:
    """The closest to `value` within the span of the answers."""
    numbers = [answer for answer in answers if not math.isnan(answer)]
    if math.isnan(value) or not numbers:
        return numbers[0] if len(numbers) == len(answers) else math.nan
    return min(max(value, min(numbers)), max(numbers))


def _difference(stored: float, right: float, tolerance: Tolerance, dtype: np.dtype) -> Difference:
    stored, right = float(stored), float(right)
    if not (math.isfinite(stored) and math.isfinite(right)):
        with np.errstate(over="ignore"):
            same = np.array_equal(stored, dtype.type(right), equal_nan=True)
        return Difference(0.0 if same else math.inf, tolerance.absolute, stored, right)
    limits = np.finfo(dtype)
    rounding = float(limits.eps) * abs(right) + float(limits.smallest_subnormal)
    allowed = tolerance.absolute + tolerance.relative * abs(right) + rounding
    return Difference(abs(stored - right), allowed, stored, right)


def _neighbours(subject: Subject, point: Numbers) -> Iterator[Numbers]:
    """Points on either side of any boundary near this one: within rounding, then within the tolerance."""
    rows = subject.solver.results
    shares = [row.tolerance.absolute + row.tolerance.relative for row in rows if row.units == "1"]
    if not subject.origin.model.is_built_in:  # a wider nudge would excuse what the user's tolerance does not
        shares += [row.tolerance.relative for row in rows]
    tightest = min(min(shares, default=NUDGE), LARGEST_NUDGE)
    directions = np.random.default_rng(0).uniform(-1, 1, (2, len(point)))
    sizes = [ROUNDING, -ROUNDING, tightest, -tightest]
    if subject.is_slow:
        directions, sizes = directions[:1], sizes[2:]
    for size in sizes:
        for direction in directions:
            steps = zip(point.items(), (size * direction).tolist(), strict=True)
            yield {
                name: _moved(subject.origin.model.rows[name].domain, value, step)
                for (name, value), step in steps
            }


def _moved(domain: Domain, value: float, step: float) -> float:
    moved = value * (1 + step)
    return moved if not domain.whole and domain.low < moved < domain.high and value != domain.high else value
