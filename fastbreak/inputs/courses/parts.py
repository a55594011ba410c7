"""A track or a segment as a part of a stage: where it runs, when, and how it meets the others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastbreak.inputs.courses.clock import FASTEST_M_S, clock_of, is_another_day
from fastbreak.inputs.courses.fixes import trusted_fixes
from fastbreak.inputs.courses.geometry import metres
from fastbreak.inputs.courses.track import FileTrack, counted

MEET_M = 500.0
TOUCH_M = 100.0
_SAME_ROAD_M = 250.0


class Part:
    """A track that has positions, with those of them that can be trusted."""

    def __init__(self, track: FileTrack) -> None:
        self.track = track
        self.trusted = trusted_fixes(track)
        self.fixes = track.points[self.trusted]
        self.steps = metres(self.fixes[:-1], self.fixes[1:])
        self.length = float(self.steps.sum())
        self.spacing = float(np.median(self.steps)) if self.steps.size else 0.0
        self.clock = clock_of(track)

    def gap_to(self, other: "Part") -> float:
        return 0.0 if other.overlap_with(self) else float(metres(self.fixes[-1], other.fixes[0]))

    def meets(self, other: "Part", within: float = MEET_M) -> bool:
        """Say whether the other starts where this one ends."""
        return self.gap_to(other) <= max(within, 2 * self.spacing, 2 * other.spacing)

    def leads_to(self, other: "Part", within: float = MEET_M) -> bool:
        """Say whether the other meets this one, and may belong to the same ride."""
        same_file = self.track.member == other.track.member
        return same_file and self.meets(other, within) and not self.is_on_another_day(other)

    def is_on_another_day(self, other: "Part") -> bool:
        if self.clock is None or other.clock is None:
            return False
        early, late = sorted((self.clock, other.clock), key=lambda clock: clock[0])
        return is_another_day(early[-1], late[0], self.fixes[0, 1])

    def lies_on(self, others: Sequence["Part"], within: float = _SAME_ROAD_M) -> bool:
        """Say whether it runs along the others' road, to within half the step between their points."""
        road = np.concatenate([other.fixes for other in others])
        steps = [np.maximum(np.append(each.steps, 0), np.append(0, each.steps)) for each in others]
        reach = within + np.concatenate(steps) / 2
        sample = self.fixes[np.linspace(0, len(self.fixes) - 1, 9).astype(int)]
        return all((metres(fix, road) <= reach).any() for fix in sample)

    def overlap_with(self, earlier: "Part") -> int:
        """Count its first points that are the earlier part's last ones again. A second lap has none."""
        mine, theirs = self.track.points[:, :2], earlier.track.points[:, :2]
        shared = theirs[np.flatnonzero((theirs == mine[0]).all(axis=1)).max(initial=0) :]
        if len(shared) < 2 or not np.array_equal(shared, mine[: len(shared)]):
            return 0
        if self.clock is not None and earlier.clock is not None and self.clock[0] > earlier.clock[-1]:
            return 0 if earlier.is_lap else len(shared)
        goes_back = metres(shared[:-1], shared[1:]).sum() <= 3 * metres(shared[0], shared[-1])
        return len(shared) if goes_back or metres(shared[0], shared[-1]) > MEET_M + 2 * self.spacing else 0

    @property
    def is_lap(self) -> bool:
        return bool(metres(self.fixes[0], self.fixes[-1]) <= max(MEET_M, 2 * self.spacing) < self.length / 2)

    def repeats(self, other: "Part") -> bool:
        """Say whether it is a copy of the other. A second lap of a circuit is not."""
        same_ends = (metres(self.fixes[[0, -1]], other.fixes[[0, -1]]) < _SAME_ROAD_M).all()
        if self.track.member != other.track.member:
            return (
                bool(same_ends)
                and abs(self.length / max(other.length, 1) - 1) < 0.05
                and self.lies_on([other])
            )
        closes = metres(other.fixes[-1], self.fixes[0]) <= max(MEET_M, 2 * self.spacing, 2 * other.spacing)
        return bool(same_ends and not closes) and self.lies_on([other])


def end_to_end(parts: Sequence[Part], *notes: str) -> FileTrack:
    """Join the parts in this order. Points where one overlaps the last are ridden once."""
    pieces = [parts[0].track.points]
    pieces += [after.track.points[after.overlap_with(before) :] for before, after in pairwise(parts)]
    own = list(dict.fromkeys(note for part in parts for note in part.track.notes))
    if twice := sum(len(part.track.points) for part in parts) - sum(map(len, pieces)):
        own.append(f"left out {counted(twice, 'point')} where parts overlap")
    return replace(parts[0].track, points=np.concatenate(pieces), notes=(*notes, *own))


def by_the_clock(parts: Sequence[Part], notes: list[str]) -> list[Part] | None:
    """Return the parts in the order of their times, less what they repeat of each other.

    The answer is None if a part has no times, or if the road shows that the times are made up.
    """
    clocks = {part: part.clock for part in parts if part.clock is not None}
    if len(clocks) < len(parts):
        return None
    ordered = sorted(parts, key=lambda part: clocks[part][0])
    kept, twice = ordered[:1], 0
    for part in ordered[1:]:
        last, clock = kept[-1], clocks[part]
        again = clock <= clocks[last][-1]
        if again.sum() > 1:
            if not _agree(part, again, kept):
                return None
            twice += again.sum()
            if part.track.has_elevation and not last.track.has_elevation:
                kept.pop()
            elif not part.trusted[~again].any():
                continue
            else:
                part = Part(part.track.changed(part.track.points[~again]))
                clocks[part] = clock[~again]
        elif last.gap_to(part) > MEET_M + 2 * part.spacing + FASTEST_M_S * (clock[0] - clocks[last][-1]):
            return None
        kept.append(part)
    if total_gap(kept) > total_gap(parts) + TOUCH_M:
        return None
    if twice:
        notes.append(f"left out {counted(twice, 'point')} stored twice with the same time")
    if ordered != list(parts):
        notes.append("put its parts in the order of their times")
    return kept


def total_gap(parts: Sequence[Part]) -> float:
    """Sum the gaps between the parts, beyond the usual step from one point to the next."""
    return sum(
        max(one.gap_to(other) - 2 * max(one.spacing, other.spacing), 0) for one, other in pairwise(parts)
    )


def _agree(part: Part, again: np.ndarray, earlier: Sequence[Part]) -> bool:
    """Say whether these points of a part are where the earlier parts were at the same times."""
    mine, theirs = part.track.points[again & part.trusted], np.concatenate([each.fixes for each in earlier])
    mine, theirs = mine[np.isfinite(mine[:, 4])], theirs[np.isfinite(theirs[:, 4])]
    if not (mine.size and theirs.size):
        return False
    then = np.column_stack([np.interp(mine[:, 4], theirs[:, 4], theirs[:, axis]) for axis in (0, 1)])
    return bool(np.quantile(metres(mine[:, :2], then), 0.9) <= TOUCH_M + earlier[-1].spacing / 2)
