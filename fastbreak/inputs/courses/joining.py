"""From a file's tracks, segments and routes to the one line that is the stage."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses import GUESS, WARNING
from fastbreak.inputs.courses.clock import in_time_order, split_by_day
from fastbreak.inputs.courses.parts import Part, by_the_clock, end_to_end
from fastbreak.inputs.courses.segments import join_segments, split_at_restarts, without_drafts
from fastbreak.inputs.courses.sports import CYCLING, sports_of
from fastbreak.inputs.courses.track import FileTrack, counted

_MOST_COMPARED = 30  # beyond it, tracks are only tried in the file's order


def one_track(tracks: Sequence[FileTrack], choice: int | None) -> FileTrack:
    """Return the track numbered `choice` from 1, or else all the cycling end to end."""
    if not tracks:
        raise InputError("it holds no points: export the stage as a track")
    tracks = [
        segment
        for track, sport in zip(tracks, sports_of(tracks), strict=True)
        for day in split_by_day(in_time_order(replace(track, sport=sport)))
        for segment in split_at_restarts(day)
    ]
    if len(tracks) == 1 and choice in (None, 1):
        return tracks[0]
    parts, spares = _numbered(tracks)
    if not parts:
        return _without_positions(_cycling(tracks, []) if choice is None else tracks, choice)
    if choice is not None:
        if choice > len(parts) + len(spares):
            raise InputError(f"track is {choice}, but the file holds {_listed([*parts, *spares])}")
        return [*parts, *spares][choice - 1].track
    notes: list[str] = []
    blind = [track for track in tracks if not track.located.any()]
    wanted = set(_cycling([*(part.track for part in parts), *blind], notes))
    ridden, blind = (
        [part for part in parts if part.track in wanted],
        [each for each in blind if each in wanted],
    )
    if not ridden:
        track = _without_positions(blind, None)
        return track.changed(track.points, *notes)
    if blind:
        points = sum(len(track.points) for track in blind)
        notes.append(
            f"left out {counted(len(blind), 'track')} of {counted(points, 'point')} with no positions"
        )
    if (joined := _joined(ridden, notes)) is None:
        days = any(one.is_on_another_day(other) for one, other in pairwise(ridden))
        cause = "it holds rides on different days" if days else "its tracks do not join into one course"
        raise InputError(f"{cause}. Pick one with --track N (track=N in Python): it holds {_listed(parts)}")
    return joined


def _numbered(tracks: Sequence[FileTrack]) -> tuple[list[Part], list[Part]]:
    """Return the tracks with their segments joined, and then the segments whose joining was a guess."""
    groups: list[list[Part]] = []
    for track in tracks:
        if not (groups and track.continues):
            groups.append([])
        if track.located.any():
            groups[-1].append(Part(track))
    joined = [(segments, *join_segments(segments)) for segments in groups if segments]
    whole = sum(len(runs) for _, runs, _ in joined)
    parts: list[Part] = []
    spares: list[Part] = []
    for segments, runs, guesses in joined:
        if guesses:
            first = whole + len(spares) + 1
            note = (
                f"{' and '.join(guesses)}, {GUESS}: "
                f"--track {first} to {first + len(segments) - 1} read the segments one by one"
            )
            runs = [Part(run.track.changed(run.track.points, note)) for run in runs]
            spares += segments
        parts += runs
    return parts, spares


def _cycling(tracks: Sequence[FileTrack], notes: list[str]) -> Sequence[FileTrack]:
    """Leave out the other sports, if the file holds cycling too."""
    others = [track.sport for track in tracks if track.sport not in ("", CYCLING)]
    if not others:
        return tracks
    sports = ", ".join(sport[:30] for sport in dict.fromkeys(others))
    if not any(track.sport == CYCLING for track in tracks):
        if len({track.sport for track in tracks}) > 1:
            notes.append(
                f"{WARNING}no track is marked as cycling, so {sports} stayed in: --track N reads one"
            )
        return tracks
    notes.append(f"used the cycling, and left out {counted(len(others), 'track')} of other sports: {sports}")
    return [track for track in tracks if track.sport in ("", CYCLING)]


def _joined(parts: list[Part], notes: list[str]) -> FileTrack | None:
    """Join the tracks in the order in which they were ridden, if there is just one such order."""
    distinct = _without_copies(_without_routes(parts, notes), notes)
    timed = by_the_clock(distinct, notes)
    distinct = timed or without_drafts(distinct, notes)
    chain = _in_riding_order(distinct)
    if chain is None:
        # Without elevations, choosing would not help, and their lack is reported next.
        return None if any(part.track.has_elevation for part in parts) else distinct[0].track
    if len(chain) > 1:
        order = "" if chain == distinct else ", in the order in which their ends meet"
        guess = "" if timed and not order else f", {GUESS}: --track N reads one of them"
        notes.append(f"joined {len(chain)} tracks{order}{guess}")
    return end_to_end(chain, *notes)


def _without_positions(tracks: Sequence[FileTrack], choice: int | None) -> FileTrack:
    if choice is None and len(tracks) > 1:
        raise InputError(
            f"its {len(tracks)} tracks have no positions to join them by: pick one with --track N"
        )
    if (choice or 1) > len(tracks):
        raise InputError(f"track is {choice}, but the file holds {counted(len(tracks), 'track')}")
    return tracks[(choice or 1) - 1]


def _without_routes(parts: list[Part], notes: list[str]) -> list[Part]:
    """Of a route and a track of the same road, keep the track unless only the route has elevations."""
    routes = [part for part in parts if part.track.is_route]
    tracks = [part for part in parts if not part.track.is_route]
    if not tracks or len(parts) > _MOST_COMPARED:
        return parts
    if not (copies := [route for route in routes if route.lies_on(tracks)]):
        return parts
    if any(part.track.has_elevation for part in tracks):
        notes.append("used the track, and left out a route of the same road")
        return [part for part in parts if part not in copies]
    notes.append("used the route, since the track of the same road has no elevations")
    return routes


def _without_copies(parts: list[Part], notes: list[str]) -> list[Part]:
    if len(parts) > _MOST_COMPARED:
        return parts
    kept: list[Part] = []
    for part in sorted(parts, key=lambda part: not part.track.has_elevation):
        if not any(part.repeats(other) for other in kept):
            kept.append(part)
    if len(kept) < len(parts):
        notes.append(f"left out {counted(len(parts) - len(kept), 'repeated track')}")
    return [part for part in parts if part in kept]


def _in_riding_order(parts: list[Part]) -> list[Part] | None:
    """The file's own order if the ends meet in it, or else the only order in which they do."""
    if all(one.leads_to(other) for one, other in pairwise(parts)):
        return parts
    if len(parts) > _MOST_COMPARED:
        return None
    chain = [part for part in parts if not any(other.leads_to(part) for other in parts if other is not part)]
    if len(chain) != 1:
        return None
    while len(chain) < len(parts):
        following = [part for part in parts if part not in chain and chain[-1].leads_to(part)]
        if len(following) != 1:
            return None
        chain += following
    return chain


def _listed(parts: Sequence[Part]) -> str:
    names = [part.track.member or part.track.name or part.track.sport or "unnamed" for part in parts[:10]]
    shown = [
        f"{number}: {name[:30]!r} ({part.length / 1000:.1f} km)"
        for number, (part, name) in enumerate(zip(parts, names, strict=False), start=1)
    ]
    return ", ".join(shown) + (f" and {len(parts) - 10} more" if len(parts) > 10 else "")
