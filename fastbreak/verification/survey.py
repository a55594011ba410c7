"""One pass over a result, which counts its codes, tests the invariants and draws the sample.

Points fall into kinds, by their settings, their code and the look of their results, and the sample takes from
each kind in turn. So a rare regime is checked as surely as a common one, and so is an odd win by 0.
"""

from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fastbreak.results.codes import MISSING
from fastbreak.verification.rules import broken_rules
from fastbreak.verification.subject import Subject, Values


class Drawn(NamedTuple):
    ticket: int  # the lowest are kept
    number: int  # in C order
    values: dict[str, float]


class Survey:
    """`broken` maps each broken rule to the count of its points and the number of the first."""

    def __init__(self, subject: Subject, samples: int, seed: int) -> None:
        self.counts: Counter[str] = Counter()
        self.broken: dict[str, tuple[int, int]] = {}
        self._subject, self._samples = subject, samples
        self._salt = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        self._kinds: dict[int, list[Drawn]] = {}
        for before, stored in subject.boxes():
            missing = subject.missing(stored)
            values = _as_pending(subject, stored, missing) if missing.any() else stored
            if missing.any():
                self.counts[MISSING] += int(np.count_nonzero(missing))
            with np.errstate(all="ignore"):
                self._test(before, values, missing)
            self._draw(before, values)

    def sample(self) -> list[Drawn]:
        """As many points as were asked for, or one of each kind if that is more."""
        rounds = zip_longest(*(self._kinds[kind] for kind in sorted(self._kinds)))
        drawn = [point for each in rounds for point in each if point]
        return drawn[: max(self._samples, len(self._kinds))]

    def _test(self, before: int, values: Values, missing: np.ndarray) -> None:
        flag = values[self._subject.solver.flag]
        for code, meaning in self._subject.solver.meanings.items():
            self.counts[meaning] += int(np.count_nonzero((flag == code) & ~missing))
        for rule, wrong in broken_rules(self._subject, values):
            if wrong.any() and (wrong := wrong & ~missing).any():
                count, first = self.broken.get(rule, (0, before + int(wrong.argmax())))
                self.broken[rule] = (count + int(np.count_nonzero(wrong)), first)

    def _draw(self, before: int, values: Values) -> None:
        kinds = self._kinds_of(values)
        spread = {name: np.broadcast_to(each, kinds.shape) for name, each in values.items()}
        for kind in np.unique(kinds[kinds >= 0]).tolist():
            places = np.flatnonzero(kinds == kind)
            tickets = _scrambled((places + before).astype(np.uint64) + self._salt)
            kept = self._kinds.get(kind, [])
            lowest = np.argpartition(tickets, min(self._samples, tickets.size) - 1)[: self._samples]
            if len(kept) == self._samples:
                lowest = lowest[tickets[lowest] < kept[-1].ticket]
            for ticket, place in zip(tickets[lowest].tolist(), places[lowest].tolist(), strict=True):
                point = {name: each.flat[place].item() for name, each in spread.items()}
                kept.append(Drawn(ticket, before + place, point))
            self._kinds[kind] = sorted(kept)[: self._samples]

    def _kinds_of(self, values: Values) -> np.ndarray:
        """A number for the kind of each point, or −1 where there is no answer to check."""
        solver, results = self._subject.solver, self._subject.results
        flag = values[solver.flag]
        solved = (flag >= 0) & (flag <= max(solver.meanings))
        kinds = np.zeros((), np.int64)
        for name, given in self._subject.origin.settings.items():
            kinds = kinds * len(given) + values[name].astype(np.int64)
        kinds = kinds * (max(solver.meanings) + 1) + np.where(solved, flag, 0).astype(np.int64)
        marks = [np.isnan(values[name]) for name in results]
        marks += [values[name] == 0 for name in results]
        for count, mark in enumerate(marks, 1):
            kinds *= 2
            kinds += mark
            if count % 30 == 0:  # or a model with many results would overflow
                kinds %= 2**31 - 1
        return np.where(solved, kinds, -1)


def _as_pending(subject: Subject, values: Values, missing: np.ndarray) -> Values:
    """Give missing points the code of those that have no answer yet, and inputs that the rules can use."""
    inputs = {
        name: np.where(np.isnan(values[name]), np.nanmax(values[name], initial=1), values[name])
        for name in subject.origin.parameters
    }
    inputs |= {name: np.nan_to_num(values[name]) for name in subject.origin.settings}
    flag = np.where(missing, -2, values[subject.solver.flag])
    return {**values, **inputs, subject.solver.flag: flag}


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """SplitMix64's mixer. A ticket that depends on the point alone makes the sample the same in any slabs."""
    numbers = numbers * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        numbers = (numbers ^ (numbers >> np.uint64(shift))) * np.uint64(factor)
    return numbers ^ (numbers >> np.uint64(31))
