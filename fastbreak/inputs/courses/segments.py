"""Joins the segments of one track: by their times if they have any, and otherwise by where they lie."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastbreak.inputs.courses.geometry import metres
from fastbreak.inputs.courses.parts import MEET_M, TOUCH_M, Part, by_the_clock, end_to_end
from fastbreak.inputs.courses.track import FileTrack, counted

_PAUSE_M = 5000.0  # how far a recording may be paused, or lost in a tunnel
_ON_THE_ROAD_M = 30.0
_LEAP_STEPS = 10  # a leap is this many times the longest other step
_MOST_SEARCHED = 200  # beyond it, segments are only tried in the file's order


def join_segments(segments: Sequence[Part]) -> tuple[list[Part], list[str]]:
    """Return the unbroken runs that the segments make, and whatever was guessed on the way."""
    notes: list[str] = []
    guesses: list[str] = []
    if len(segments) == 1:
        return list(segments), guesses
    chain = by_the_clock(segments, notes)
    if chain is None:
        chain = without_drafts(segments, notes)
        if len(chain) <= _MOST_SEARCHED and not all(
            one.meets(other, TOUCH_M) for one, other in pairwise(chain)
        ):
            chain = _rearranged(_without_strays(chain, guesses), guesses)
        guesses += _doubts(chain)
    groups = [[chain[0]]]
    for before, part in pairwise(chain):
        if before.leads_to(part, _PAUSE_M):
            groups[-1].append(part)
        else:
            groups.append([part])
    joined = [[f"joined {len(group)} segments"] * (len(group) > 1) for group in groups]
    return [
        Part(end_to_end(group, *notes, *note)) for group, note in zip(groups, joined, strict=True)
    ], guesses


def split_at_restarts(track: FileTrack) -> list[FileTrack]:
    """Cut a track into segments wherever it leaps back to its very first point, which no lap does."""
    located = np.flatnonzero(track.located)
    if track.is_table or located.size < 3:
        return [track]
    fixes = track.points[located, :2]
    steps, back = metres(fixes[:-1], fixes[1:]), (fixes[1:] == fixes[0]).all(axis=1)
    back[:-1] &= (fixes[2:] == fixes[1]).all(axis=1)
    back[-1] = False
    leaps = back & (steps > max(MEET_M, _LEAP_STEPS * steps[~back].max()))
    return [
        replace(track, points=points, continues=track.continues or index > 0)
        for index, points in enumerate(np.split(track.points, located[1:][leaps]))
    ]


def without_drafts(parts: Sequence[Part], notes: list[str]) -> list[Part]:
    """Leave out each part that the next one starts with, as when a logger saves all its points again."""
    kept, growing = list(parts[:1]), False
    for part in parts[1:]:
        last = kept[-1].track.points[:, :2]
        longer = len(part.track.points) > len(last) > 1
        # A lap that is followed by the same lap and more may well be ridden twice.
        growing = longer and (growing or not kept[-1].is_lap)
        growing = growing and np.array_equal(last, part.track.points[: len(last), :2], equal_nan=True)
        kept[len(kept) - growing :] = [part]
    if len(kept) < len(parts):
        notes.append(f"left out {counted(len(parts) - len(kept), 'part')} that the next one repeats")
    return kept


def _doubts(chain: Sequence[Part]) -> list[str]:
    doubts = []
    gaps = [one.gap_to(other) for one, other in pairwise(chain) if not one.meets(other)]
    if gaps := [gap for gap in gaps if gap <= _PAUSE_M]:
        doubts.append(f"crossed up to {max(gaps) / 1000:.1f} km between segments in a straight line")
    if any(one.is_lap and other.is_lap and other.lies_on([one]) for one, other in pairwise(chain)):
        doubts.append("took a segment that repeats a loop for another lap")
    return doubts


def _without_strays(segments: Sequence[Part], guesses: list[str]) -> list[Part]:
    kept = list(segments)
    for part in sorted(segments, key=lambda part: (part.length, -segments.index(part))):
        if len(kept) > 1 and _is_stray(kept.index(part), kept):
            kept.remove(part)
    if strays := [part for part in segments if part not in kept]:
        length = sum(part.length for part in strays)
        guesses.append(f"left out {counted(len(strays), 'stray segment')} of {length / 1000:.1f} km")
    return kept


def _is_stray(place: int, segments: Sequence[Part]) -> bool:
    """Say whether a segment is a copy of some of the road, or a scrap that lies beside it."""
    part, before, after = segments[place], segments[:place], segments[place + 1 :]
    others = [*before, *after]
    if (before and before[-1].meets(part, TOUCH_M)) or (after and part.meets(after[0], TOUCH_M)):
        return False
    road = np.concatenate([other.fixes[:, 0] + 1j * other.fixes[:, 1] for other in others])
    if np.isin(part.fixes[:, 0] + 1j * part.fixes[:, 1], road).all() and len(part.fixes) > 2:
        return True
    if part.length > sum(other.length for other in others) / 2:
        return False
    if not any(other.meets(part, TOUCH_M) for other in others) and part.lies_on(others, _ON_THE_ROAD_M):
        return part.length > TOUCH_M or not (before and before[-1].meets(part))
    ends = np.concatenate([other.fixes[[0, -1]] for other in others])
    nearest = metres(part.fixes[[0, -1], None], ends).min()
    if not max(MEET_M, 2 * part.spacing) < nearest <= _PAUSE_M:
        return False
    if before and after:  # the road goes on without it
        return before[-1].meets(after[0])
    return bool(part.length < nearest)


def _rearranged(segments: list[Part], guesses: list[str]) -> list[Part]:
    """Reorder and turn the segments, if that closes most of the gaps that the file's order leaves."""
    count = len(segments)
    # Segment i is number i as it is written, and number count + i when it is turned round.
    starts = np.array([part.fixes[end, :2] for end in (0, -1) for part in segments])
    slack = np.tile([max(TOUCH_M, 2 * part.spacing) for part in segments], 2)
    gaps = metres(np.roll(starts, count, axis=0)[:, None], starts)
    for index, (one, other) in enumerate(pairwise(segments)):
        gaps[index, index + 1] = one.gap_to(other)
    excess = (gaps - np.maximum(slack[:, None], slack)).clip(0)

    written = list(range(count))

    def cost(order: list[int]) -> tuple[float, int, float]:
        """A chain closes as well backwards, so its direction is the one that needs the fewest repairs."""
        turned = [segments[each - count].length for each in order if each >= count]
        repairs = len(turned) + ([each % count for each in order] != written)
        return round(excess[order[:-1], order[1:]].sum(), -1), repairs, round(sum(turned), -1)

    best = min((_nearest_first(first, gaps) for first in range(2 * count)), key=cost)
    # A loop with one pause in it also closes if it starts at the pause.
    rotated = best == written[best[0] :] + written[: best[0]]
    paused = cost(written)[0] < min(_PAUSE_M, sum(part.length for part in segments) / 4)
    if cost(best)[0] >= cost(written)[0] / 4 or (rotated and paused):
        return segments
    if [each % count for each in best] != written:
        guesses.append("put the segments in the order in which their ends meet")
    if turned := sum(each >= count for each in best):
        guesses.append(f"turned {counted(turned, 'segment')} round")
    return [segments[each] if each < count else _turned(segments[each - count]) for each in best]


def _nearest_first(first: int, gaps: np.ndarray) -> list[int]:
    """Chain the segments from one of them, each time to the nearest start. Turning one is a last resort."""
    count = len(gaps) // 2
    penalty, order = np.repeat([0.0, TOUCH_M], count), [first]
    while len(order) < count:
        penalty[order[-1] % count :: count] = np.inf
        order.append(int((gaps[order[-1]] + penalty).argmin()))
    return order


def _turned(part: Part) -> Part:
    return Part(part.track.changed(part.track.points[::-1]))
