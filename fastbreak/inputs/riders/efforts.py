"""From a ride's recorded power to its best mean power for each duration."""

import numpy as np

from fastbreak.core.errors import InputError

DURATIONS_S = (
    *(1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 300, 420, 600, 720, 900, 1200, 1500, 1800),
    *(2700, 3600, 5400, 7200, 10_800, 14_400, 18_000, 21_600),
)
DROPOUT_S = 5.0  # a gap this short is never a pause

_NEW_RIDE_S = 3 * 3600.0
# Well above the best that any road rider has done for these seconds.
_BEYOND_ANYONE = {60: 1300.0, 300: 800.0, 1200: 650.0, 3600: 580.0}
_LEAST_PEAK_WATTS = 30.0


def duration_in_words(seconds: float) -> str:
    """Write a duration in the largest unit that it is a whole number of, such as "90 s" or "20 min"."""
    size, unit = next((each for each in ((3600, "h"), (60, "min")) if seconds % each[0] == 0), (1, "s"))
    return f"{seconds / size:g} {unit}"


def best_means(time: np.ndarray, watts: np.ndarray) -> dict[float, float]:
    """Return the best mean power for each of `DURATIONS_S` that a mended recording lasts."""
    best: dict[float, float] = {}
    cuts = np.flatnonzero(np.diff(time) > _NEW_RIDE_S) + 1
    for times, powers in zip(np.split(time - time[:1], cuts), np.split(watts, cuts), strict=True):
        if times.size > 1:
            for duration, mean in _ride_means(times, powers).items():
                best[duration] = max(mean, best.get(duration, 0.0))
    return best


def check_could_be_ridden(best: dict[float, float]) -> None:
    """Refuse best powers that show a wrong column or unit."""
    if not any(best.values()):
        raise InputError("its power lasts less than a second: check the unit of its times")
    if (peak := max(best.values())) < _LEAST_PEAK_WATTS:
        raise InputError(f"its power is never over {peak:.3g}, which is too little for watts: check its unit")
    for seconds, most in _BEYOND_ANYONE.items():
        if over := [duration for duration in best if duration >= seconds and best[duration] > most]:
            raise InputError(
                f"it gives {best[over[0]]:,.0f} W for {duration_in_words(over[0])}, which is beyond any "
                "rider: check the units of its time and its power"
            )


def _ride_means(time: np.ndarray, watts: np.ndarray) -> dict[float, float]:
    """Each sample stands for the time since the last one, unless the recording was paused in between."""
    gaps = np.diff(time)
    usual = float(np.median(gaps))
    pause = max(DROPOUT_S, min(2 * float(np.quantile(gaps, 0.98)), 2 * usual + 10))
    held = np.concatenate([[usual], np.where(gaps > pause, usual, gaps)])
    work = np.cumsum(watts * held)
    edges = np.maximum.accumulate(np.column_stack([time - held, time]).ravel())
    done = np.column_stack([np.append(0.0, work[:-1]), work]).ravel()
    means: dict[float, float] = {}
    for duration in DURATIONS_S:
        if duration <= (edges[-1] - edges[0]) + 1e-6:
            # The work done is straight between the edges, so the best window starts or ends on one.
            ending, starting = (
                done - np.interp(edges - duration, edges, done),
                np.interp(edges + duration, edges, done) - done,
            )
            means[duration] = float(max(ending.max(), starting.max())) / duration
    return means
