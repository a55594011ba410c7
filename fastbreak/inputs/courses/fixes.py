"""From GPS fixes, some of them wrong or missing, to the distance along the road."""

from bisect import bisect_right

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.geometry import legs, metres
from fastbreak.inputs.courses.track import FileTrack, counted

_JUMP_M = 100.0  # a shorter step is never suspect
_LEAP_M = 2000.0  # and a longer one among close fixes is no bend in the road
_BREAK_M = 20_000.0  # longer than any tunnel that is raced through
_STRAY_FIXES = 20  # the most that one excursion holds
_SPIKE_TURN = np.radians(75)  # the least angle between the way out and the way back
_LEAST_EXTENT_M = 30.0
_BAROMETER_DRIFT_M = 20.0


def trusted_fixes(track: FileTrack) -> np.ndarray:
    """Which points have a position that is no GPS spike."""
    trusted = track.located.copy()
    fixes = track.points[trusted]
    moved = np.concatenate([[True], (np.diff(fixes[:, :2], axis=0) != 0).any(axis=1)])[: len(fixes)]
    trusted[trusted] = ~_strays(fixes[moved])[np.cumsum(moved) - 1]
    return trusted


def distance_along(track: FileTrack, mended: list[str]) -> np.ndarray:
    """Metres along the road at each point, or NaN where that cannot be known."""
    trusted = trusted_fixes(track)
    if trusted.sum() < 2:
        return _by_odometer_alone(track, mended)
    if spikes := (track.located & ~trusted).sum():
        mended.append(f"ignored {counted(spikes, 'GPS spike')}")
    odometer = _odometer(track)
    if lost := (~track.located).sum():
        means = "by the odometer" if odometer.any() else "in a straight line"
        mended.append(f"bridged {counted(lost, 'point')} with no fix, or one at 0,0, {means}")
    known = np.flatnonzero(trusted)
    fixes = track.points[known]
    if metres(fixes[0], fixes).max() < _LEAST_EXTENT_M:
        raise InputError("it never leaves one spot, as on an indoor ride: use a ride or a route of the road")
    steps = metres(fixes[:-1], fixes[1:])
    _check_gaps(steps, mended)
    # Where fixes are missing the road may bend, and the odometer knows by how much.
    rolled = np.diff(odometer[known])
    unseen = (np.diff(known) > 1) | (steps > max(_JUMP_M, 5 * np.median(steps)))
    along = np.concatenate([[0.0], np.cumsum(np.where(unseen, np.maximum(steps, rolled), steps))])
    if not odometer.any():
        return np.interp(np.arange(trusted.size), known, along, left=np.nan, right=np.nan)
    beyond = odometer - np.clip(odometer, odometer[known[0]], odometer[known[-1]])
    distance = np.interp(odometer, odometer[known], along) + beyond
    distance[known] = along
    return np.maximum.accumulate(distance)


def _odometer(track: FileTrack) -> np.ndarray:
    """The device's own distance, counted on through blanks and resets. It is all 0 if there is none."""
    known = np.flatnonzero(track.odometer > 0)  # a 0 after the start is a blank
    if not known.size:
        return np.zeros(len(track.points))
    if track.odometer[0] == 0:
        known = np.concatenate([[0], known])
    counted_on = np.concatenate([[0.0], np.cumsum(np.diff(track.odometer[known]).clip(0))])
    return np.interp(np.arange(len(track.points)), known, counted_on)


def _by_odometer_alone(track: FileTrack, mended: list[str]) -> np.ndarray:
    if track.indoors and not track.located.any():
        raise InputError("it is an indoor ride, with no positions: use a ride or a route of the real road")
    odometer, heights = _odometer(track), track.elevation[np.nan_to_num(track.elevation) != 0]
    if not odometer.any() or not heights.size or np.ptp(heights) < _BAROMETER_DRIFT_M:
        raise InputError(
            "it has no positions, or only one, as on an indoor ride: use a ride or a route of the real road"
        )
    mended.append("measured the distance by the odometer, since there are no positions")
    return odometer


def _check_gaps(steps: np.ndarray, mended: list[str]) -> None:
    gaps = np.flatnonzero(steps > max(_LEAP_M / 2, 20 * np.median(steps[steps > 0])))
    if not gaps.size:
        return
    widest = gaps[steps[gaps].argmax()]
    where = f"{steps[widest] / 1000:.1f} km at km {steps[:widest].sum() / 1000:.1f}"
    if steps[widest] > _BREAK_M:
        raise InputError(f"it jumps {where}, so it is not one road: cut it there in a route planner")
    mended.append(f"crossed {counted(gaps.size, 'gap')} with no points, the widest of {where}")


def _strays(fixes: np.ndarray) -> np.ndarray:
    """Which fixes lie on a jump away from the road and back, or far off at either end."""
    stray = np.zeros(len(fixes), dtype=bool)
    if len(fixes) < 5:
        return stray
    bearings, steps = legs(fixes[:-1], fixes[1:])
    usual = np.median(steps)
    jumps = np.flatnonzero(steps > max(_JUMP_M, 2.5 * usual)).tolist()
    leaps = steps > max(_LEAP_M, 20 * usual)
    for place, out in enumerate(jumps):
        if stray[out]:
            continue
        for back in jumps[place + 1 : bisect_right(jumps, out + _STRAY_FIXES)]:
            if metres(fixes[out], fixes[back + 1]) > min(steps[out], steps[back]) / 2 + usual * (back - out):
                continue
            if (leaps[out] and leaps[back]) or _is_blip(bearings, steps, out, back):
                stray[out + 1 : back + 1] = True
                break
    # A receiver that has just woken reports where it was last.
    for step in np.flatnonzero(leaps & ~stray[:-1] & ~stray[1:]):
        if step < min(3, steps.size // 4):
            stray[: step + 1] = True
        elif steps.size - 1 - step < min(3, steps.size // 4):
            stray[step + 1 :] = True
    return stray


def _is_blip(bearings: np.ndarray, steps: np.ndarray, out: int, back: int) -> bool:
    """After a hairpin or a turning point the road runs back. After a spike it carries on."""
    jump = min(steps[out], steps[back])
    sides = np.arange(max(out - 6, 0), out), np.arange(back + 1, min(back + 7, steps.size))
    around = steps[np.concatenate([*sides, np.arange(out + 1, back)])]
    # Several points between long steps, with more such steps nearby, are a flight of switchbacks.
    if jump <= 2.5 * (np.median(around) if back == out + 1 else around.max()):
        return False
    # A spike leaves the road and comes back, while a bend between two straights keeps going.
    if abs(np.angle(np.exp(1j * np.radians(bearings[back] - bearings[out])))) < _SPIKE_TURN:
        return False
    # The long steps nearby may be other spikes, which say nothing of where the road heads.
    before, after = (np.exp(1j * np.radians(bearings[side[steps[side] < jump / 2]])) for side in sides)
    if not (before.size and after.size):
        return out == 0 or back == steps.size - 1
    return bool(abs(np.angle(before[-2:].sum() * after[:2].sum().conjugate())) < np.pi / 3)
