"""`fastbreak.compare`."""

import math
from collections.abc import Hashable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.analysis.comparing.inputs import Pair, notes, other_inputs, shared_points
from fastbreak.analysis.comparing.report import CodeChange, Comparison, Difference
from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.quantities import Tolerance
from fastbreak.modelling.solver import FAILED, FLAGS, PENDING
from fastbreak.request.provenance import model_to_show
from fastbreak.request.recall import upgraded
from fastbreak.results.codes import MISSING, code_names, flag_of, is_flag
from fastbreak.results.datasets import Source, as_result, as_text
from fastbreak_sweeps import Box, block_source, reporting

ROUNDING = 1e-9  # what one kernel may differ by when a grid is cut in another way

Allowed = float | Tolerance


def compare(
    first: Source,
    second: Source,
    *,
    tolerance: Allowed | Mapping[str, Allowed] | None = None,
    progress: bool = True,
) -> Comparison:
    """Say how two results differ, reading them a slab at a time.

    Axes are matched by value, in any order, and values that differ only in their last bits are one. Where
    the axes differ, the points that both have are still compared. The date, the CPU, the run time, the
    versions and the revision are noted, but do not count.

    Args:
        first: a result of any model, the answer of an analysis, a selection from either, or a path.
        second: another.
        tolerance: the error that is allowed: a number, which is both absolute and relative, or a `Tolerance`,
            or a mapping with either for some results. The default is 1e-9, which for a model of your own
            is only relative. The rounding of a float32 result is allowed too.
        progress: whether a long call shows a bar in a terminal or a notebook. The default is True.

    Returns:
        A `Comparison`, which is true only if the two agree. Printing it gives each difference and its place.

    Examples:
        >>> import fastbreak as fb
        >>> import numpy as np
        >>> print(fb.compare(fb.optimize(energy="0.4:2:41"), fb.sweep(energy=np.linspace(0.4, 2, 41))))
        ok: the two agree at all 41 points
    """
    with ExitStack() as stack:
        opened = [
            as_result(each) if isinstance(each, xr.Dataset) else stack.enter_context(as_result(each))
            for each in (first, second)
        ]
        pair, lines = shared_points(*(upgraded(each.copy()) for each in opened))
        names = [
            name
            for name, each in pair[0].data_vars.items()
            if name in pair[1].data_vars and {*each.dims} == {*pair[1][name].dims} and each.size
        ]
        allowed = _tolerances(tolerance, pair[0])
        groups: dict[tuple[Hashable, ...], list[Hashable]] = {}
        for name in names:
            groups.setdefault(pair[0][name].dims, []).append(name)
        found = _Findings(pair, allowed)
        done = 0
        total = sum(pair[0][each[0]].size for each in groups.values())
        with reporting(progress) as report:
            for dims, group in groups.items():
                both = {
                    f"{side}{name}": pair[side][name].variable.transpose(*dims)
                    for name in group
                    for side in (0, 1)
                }
                for box, arrays in block_source(both).blocks():
                    found.add(
                        dims, box, {str(name): (arrays[f"0{name}"], arrays[f"1{name}"]) for name in group}
                    )
                    report(done := done + arrays[f"0{group[0]}"].size, total)
        flag = flag_of(pair[0])
        points = (
            flag.size
            if flag is not None and flag.name in names
            else max((pair[0][name].size for name in names), default=0)
        )
        return Comparison(
            points,
            (*lines, *other_inputs(pair), *found.in_both(PENDING, "are pending")),
            found.changes(),
            found.worst(),
            (*notes(pair), *found.in_both(FAILED, "have failed")),
        )


def _tolerances(given: Any, result: xr.Dataset) -> dict[str, Tolerance]:
    """A user's results may have any scale, so an absolute tolerance could hide every change in them."""
    model = model_to_show(result)
    usual = Tolerance(
        ROUNDING if model.is_built_in or model.has_users_laws or "regime" in result else 0.0, ROUNDING
    )
    names = list(map(str, result.data_vars))
    chosen = given if isinstance(given, Mapping) else {} if given is None else dict.fromkeys(names, given)
    for name, each in chosen.items():
        if name not in names:
            raise unknown("result in tolerance,", name, names)
        parts = (each.absolute, each.relative) if isinstance(each, Tolerance) else (each,)
        if not all(isinstance(part, Real) and 0 <= float(part) < math.inf for part in parts):
            raise InputError(
                f"tolerance is {each!r}, but must be a number >= 0, or a Tolerance of such numbers"
            )
    return dict.fromkeys(names, usual) | {
        name: each if isinstance(each, Tolerance) else Tolerance(each, each) for name, each in chosen.items()
    }


@dataclass
class _Findings:
    pair: Pair
    allowed: Mapping[str, Tolerance]
    _worst: dict[str, tuple[tuple[float, float], tuple[Any, ...]]] = field(default_factory=dict)
    _beyond: dict[str, int] = field(default_factory=dict)
    _changes: dict[tuple[str, str, str], tuple[int, dict[str, Any]]] = field(default_factory=dict)
    _unsolved: dict[int, int] = field(default_factory=lambda: {PENDING: 0, FAILED: 0})

    def add(
        self, dims: tuple[Hashable, ...], box: Box, arrays: Mapping[str, tuple[np.ndarray, np.ndarray]]
    ) -> None:
        def where(number: int) -> dict[str, Any]:
            at = np.unravel_index(number, [edge.stop - edge.start for edge in box]) if box else ()
            return {
                str(dim): self.pair[0][dim][edge.start + place].values.item()
                for dim, edge, place in zip(dims, box, at, strict=True)
            }

        flags = [name for name in arrays if all(is_flag(each[name]) for each in self.pair)]
        is_changed: Any = np.False_
        for name in flags:
            first, second = (each.ravel() for each in arrays[name])
            is_changed = is_changed | self._add_codes(name, first, second, where)
        for name in (name for name in arrays if name not in flags):
            first, second = (each.ravel() for each in arrays[name])
            error, allowed = _errors(first, second, self.allowed[name])
            error[is_changed & np.isinf(error)] = 0.0  # the change of the code tells of these
            self._beyond[name] = self._beyond.get(name, 0) + int(np.count_nonzero(error > allowed))
            at = int((error / np.maximum(allowed, 1e-300)).argmax() if allowed.any() else error.argmax())
            badness = float(error[at]) / max(float(allowed[at]), 1e-300), float(error[at])
            if name not in self._worst or badness > self._worst[name][0]:
                self._worst[name] = (
                    badness,
                    (float(error[at]), float(allowed[at]), first.item(at), second.item(at), where(at)),
                )

    def _add_codes(self, name: str, first: np.ndarray, second: np.ndarray, where: Any) -> np.ndarray:
        """Codes are compared by their names, which a user's model may have numbered anew."""
        tables = [code_names(each[name]) for each in self.pair]
        words = list(dict.fromkeys([MISSING, *tables[0].values(), *tables[1].values()]))
        numbers = []
        for codes, table in zip((first, second), tables, strict=True):
            lookup = np.zeros(256, np.int32)
            lookup[list(table)] = [words.index(word) for word in table.values()]
            numbers.append(
                lookup[codes if codes.dtype == np.int8 else np.nan_to_num(codes, nan=-128).astype(np.int8)]
            )
        if name in FLAGS:
            for code in self._unsolved:
                self._unsolved[code] += int(np.count_nonzero((first == code) & (second == code)))
        changed = np.flatnonzero(is_changed := numbers[0] != numbers[1])
        kinds = np.unique(
            numbers[0][changed] * len(words) + numbers[1][changed], return_index=True, return_counts=True
        )
        for kind, at, count in zip(*kinds, strict=True):
            key = (name, words[kind // len(words)], words[kind % len(words)])
            before, place = self._changes.get(key) or (0, where(changed[at]))
            self._changes[key] = before + int(count), place
        return np.asarray(is_changed)

    def changes(self) -> tuple[CodeChange, ...]:
        return tuple(CodeChange(*key, *found) for key, found in self._changes.items())

    def worst(self) -> dict[str, Difference]:
        return {name: Difference(*found, self._beyond[name]) for name, (_, found) in self._worst.items()}  # type: ignore[call-arg]

    def in_both(self, code: int, words: str) -> list[str]:
        count = self._unsolved[code]
        return [f"{count:,} point(s) {words} in both, and have no values to compare"] * bool(count)


def _errors(first: np.ndarray, second: np.ndarray, tolerance: Tolerance) -> tuple[np.ndarray, np.ndarray]:
    """Return the error and what is allowed, at each point.

    Anything but numbers is equal or infinitely far.
    """
    if not {first.dtype.kind, second.dtype.kind} <= {*"fiub"}:
        return np.where(as_text(first) == as_text(second), 0.0, np.inf), np.zeros(first.shape)
    rounding = float(np.finfo(np.float32).eps) * any(each.dtype == np.float32 for each in (first, second))
    first, second = first.astype(float, copy=False), second.astype(float, copy=False)
    with np.errstate(invalid="ignore", over="ignore"):
        error, size = abs(first - second), np.maximum(abs(first), abs(second))
        if not (is_plain := np.isfinite(size)).all():
            is_same = (first == second) | (np.isnan(first) & np.isnan(second))
            error = np.where(is_plain, error, np.where(is_same, 0.0, np.inf))
            size = np.where(is_plain, size, 0.0)
    return error, tolerance.absolute + (tolerance.relative + rounding) * size
