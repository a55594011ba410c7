"""From a ride's recorded power to its best mean power for each duration."""

import numpy as np

from fastbreak.inputs.courses.track import counted, runs

DURATIONS_S = (
    *(1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 300, 420, 600, 720, 900, 1200, 1500, 1800),
    *(2700, 3600, 5400, 7200, 10_800, 14_400, 18_000, 21_600),
)
MOST_WATTS = 2600.0

_NEW_RIDE_S = 3 * 3600.0
_DROPOUT_S = 5.0  # a gap this short is never a pause
# No road rider stays above these watts for these seconds. A meter that sticks does.
_STUCK = ((2000.0, 15.0), (1500.0, 30.0), (1100.0, 60.0), (750.0, 300.0))
_LONE_WATTS = 1400.0
_LONE_SAMPLES = 3
_LONE_RATIO = 3.0


def duration_in_words(seconds: float) -> str:
    """Write a duration in the largest unit that it is a whole number of, such as "90 s" or "20 min"."""
    size, unit = next((each for each in ((3600, "h"), (60, "min")) if seconds % each[0] == 0), (1, "s"))
    return f"{seconds / size:g} {unit}"


def best_means(time: np.ndarray, watts: np.ndarray, notes: list[str]) -> dict[float, float]:
    """Return the best mean power for each of `DURATIONS_S` that the recording lasts.

    Args:
        time: each sample's time in seconds, in any order.
        watts: each sample's power, or NaN where there is none.
        notes: receives a note if spikes are dropped.
    """
    # Blanks among many samples are coasting or a lost signal. Between few samples they are sparse recording.
    kept = np.isfinite(time) & (np.isfinite(watts) | (np.isfinite(watts).mean() > 0.6))
    time, first = np.unique(time[kept], return_index=True)
    watts = _without_spikes(time, np.nan_to_num(watts[kept][first]).clip(0), notes)
    best: dict[float, float] = {}
    cuts = np.flatnonzero(np.diff(time) > _NEW_RIDE_S) + 1
    for times, powers in zip(np.split(time - time[:1], cuts), np.split(watts, cuts), strict=True):
        if times.size > 1:
            for duration, mean in _ride_means(times, powers).items():
                best[duration] = max(mean, best.get(duration, 0.0))
    return best


def _ride_means(time: np.ndarray, watts: np.ndarray) -> dict[float, float]:
    """Each sample stands for the time since the last one, unless the recording was paused in between."""
    gaps = np.diff(time)
    usual = float(np.median(gaps))
    pause = max(_DROPOUT_S, min(2 * float(np.quantile(gaps, 0.98)), 2 * usual + 10))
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


def _without_spikes(time: np.ndarray, watts: np.ndarray, notes: list[str]) -> np.ndarray:
    """Replace each run of impossible samples by the lower of its neighbours."""
    spike = watts > MOST_WATTS
    for level, longest in _STUCK:
        for start, stop in runs(watts > level):
            spike[start:stop] |= time[stop - 1] - time[start] >= longest
    padded = np.pad(watts, 1)
    for start, stop in runs(watts > _LONE_WATTS):
        brief = (
            stop - start <= _LONE_SAMPLES and time[min(stop, time.size - 1)] - time[start] <= _LONE_SAMPLES
        )
        spike[start:stop] |= brief and watts[start:stop].min() > _LONE_RATIO * max(
            padded[start], padded[stop + 1]
        )
    if not spike.any():
        return watts
    spikes, mended = runs(spike), watts.copy()
    for start, stop in spikes:
        beside = [watts[index] for index in (start - 1, stop) if 0 <= index < watts.size]
        mended[start:stop] = min(beside, default=0.0)
    notes.append(f"dropped {counted(len(spikes), 'impossible spike')} of up to {watts[spike].max():,.0f} W")
    return mended
