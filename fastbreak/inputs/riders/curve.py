"""Fits the all-out power of the racing models to a rider's best powers, as docs/guides/riders.md says."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import brentq, least_squares

from fastbreak.core.errors import InputError
from fastbreak.inputs.riders import quantities
from fastbreak.inputs.riders.efforts import duration_in_words

FITTED_S = (5, 1800)
TWO_PARAMETER_S = (120, 1200)
LONG_S = 3600

_ENDURANCE = float(quantities.ENDURANCE.default or 0)
_ENDURANCE_S = float(quantities.ENDURANCE_S.default or 0)
# CP, W′ in kJ, and the peak above CP, over CP. They decide only what the efforts leave open.
_TYPICAL = np.array([1.0, 0.06, 1.8])
_PULL_TO_TYPICAL = 1e-3
_SHORTFALL = 0.06
_STAGE_S = 4 * 3600


def all_out_watts(
    seconds: np.ndarray,
    cp_watts: float,
    w_prime_kj: float,
    max_watts: float,
    endurance: float = _ENDURANCE,
    endurance_s: float = _ENDURANCE_S,
) -> np.ndarray:
    """Return the mean power of a fresh rider who goes all-out for these times."""
    all_day, reserve = endurance * cp_watts, 1000 * w_prime_kj
    slow = (cp_watts - all_day) * endurance_s * -np.expm1(-seconds / endurance_s)
    fast = reserve * -np.expm1(-seconds * (max_watts - cp_watts) / reserve)
    return all_day + (slow + fast) / seconds


def within(
    best: Mapping[float, float], least: float, most: float = math.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Return the durations in this range, and their best powers."""
    durations = sorted(each for each in best if least <= each <= most)
    return np.array(durations, dtype=float), np.array([best[each] for each in durations])


def fit_curve(best: Mapping[float, float]) -> dict[str, float]:
    """Return `cp_watts`, `w_prime_kj`, `max_watts` and `endurance`. Long efforts may only raise the last."""
    seconds, watts = within(best, *FITTED_S)
    if seconds.size < 2 or seconds[-1] < 60:
        raise InputError(
            "the fit needs best powers for two durations or more from 5 s to 30 min, "
            "one of them 1 min or more: give longer rides, or check the unit of the durations"
        )
    long_seconds, long_watts = within(best, LONG_S)

    def shortfall(endurance: float) -> float:
        curve = all_out_watts(long_seconds, *_fit(seconds, watts, endurance), endurance)
        return float((long_watts / curve - 1).max(initial=-1))

    endurance = _ENDURANCE
    if shortfall(endurance) > 0:
        endurance = 1.0 if shortfall(1.0) >= 0 else round(brentq(shortfall, endurance, 1.0, xtol=1e-5), 3)
    cp_watts, w_prime_kj, max_watts = _fit(seconds, watts, endurance)
    return {
        "cp_watts": round(cp_watts, 1),
        "w_prime_kj": round(w_prime_kj, 2),
        "max_watts": round(max_watts, 1),
        "endurance": endurance,
    }


def _fit(seconds: np.ndarray, watts: np.ndarray, endurance: float) -> tuple[float, float, float]:
    """Find the least squares of the relative errors."""

    def unpacked(logs: np.ndarray) -> tuple[float, float, float]:
        cp_watts, w_prime_kj, above = np.exp(logs).tolist()
        return cp_watts, w_prime_kj, cp_watts + above

    def errors(logs: np.ndarray) -> np.ndarray:
        misses = np.log(all_out_watts(seconds, *unpacked(logs), endurance) / watts)
        return np.concatenate([misses, _PULL_TO_TYPICAL * (logs - logs[0] - np.log(_TYPICAL))])

    start = np.log(_TYPICAL * max(watts[-1], 2.0))
    return unpacked(least_squares(errors, start, bounds=(np.log([1, 0.1, 1]), np.log([3000, 200, 5000]))).x)


def fit_errors(best: Mapping[float, float], fit: Mapping[str, float]) -> dict[float, float]:
    """Return the share by which each fitted best power lies above the curve."""
    seconds, watts = within(best, *FITTED_S)
    return dict(zip(seconds.tolist(), (watts / all_out_watts(seconds, **fit) - 1).tolist(), strict=True))


def two_parameter_fit(best: Mapping[float, float]) -> dict[str, float] | None:
    """Fit the textbook P = CP + W′ / t to the efforts from 2 to 20 minutes, if there are two."""
    seconds, watts = within(best, *TWO_PARAMETER_S)
    if seconds.size < 2:
        return None
    reserve, cp_watts = np.polyfit(1 / seconds, watts, 1).tolist()
    return {"cp_watts": round(cp_watts, 1), "w_prime_kj": round(reserve / 1000, 2)}


def is_assumed(endurance: float) -> bool:
    """Whether no long effort moved `endurance` from its default."""
    return endurance == _ENDURANCE


def _endurance_doubt(best: Mapping[float, float], fit: Mapping[str, float]) -> str:
    """Hold the curve against the best for about as long as a stage lasts. Say nothing if they are close."""
    seconds = min(within(best, _STAGE_S / 2)[0], key=lambda each: abs(each - _STAGE_S), default=_STAGE_S)
    watts = float(all_out_watts(np.array(seconds), **fit))
    credit = f"it credits the rider with {watts:.0f} W for {duration_in_words(seconds)}"
    if seconds not in best:
        return f"{credit}, and the files hold no effort of {duration_in_words(_STAGE_S / 2)} or more"
    is_close = best[seconds] / watts - 1 >= -2 * _SHORTFALL
    return "" if is_close else f"{credit}, but the best in the files is {best[seconds]:.0f} W"


def loose_values(best: Mapping[float, float], fit: Mapping[str, float]) -> list[str]:
    """Say which values the efforts do not pin down, and what effort would."""
    errors, cp_watts = fit_errors(best, fit), fit["cp_watts"]
    reserve_s = 1000 * fit["w_prime_kj"] / cp_watts
    # Each value has the efforts that decide it, and a test of whether a rider who went all-out could have it.
    checks = {
        "max_watts": (5, 15, "a sprint of 5 to 15 s", 1.9 < fit["max_watts"] / cp_watts < 8),
        "w_prime_kj": (60, 300, "an effort of 1 to 5 min", 20 < reserve_s < 180),
        "cp_watts": (600, 1800, "an effort of 10 to 30 min", 20 < reserve_s < 180),
    }
    warnings = []
    for name, (least, most, effort, plausible) in checks.items():
        misses = [error for seconds, error in errors.items() if least <= seconds <= most]
        if not misses:
            warnings.append(f"{name} is not pinned down: the files do not hold {effort}")
        elif not plausible or np.mean(misses) < -_SHORTFALL:
            warnings.append(f"{name} is not pinned down: the files seem to lack {effort} that was all-out")
        elif (worst := min(misses)) < -2 * _SHORTFALL:
            duration = duration_in_words(next(seconds for seconds in errors if errors[seconds] == worst))
            warnings.append(
                f"{name} may be too low: the best for {duration} lies {-worst:.0%} under the fit, "
                "so it was probably not all-out"
            )
    if is_assumed(fit["endurance"]) and (doubt := _endurance_doubt(best, fit)):
        warnings.append(f"endurance is not pinned down, so {_ENDURANCE:g} is assumed: {doubt}")
    if len(errors) < 3:
        warnings.append("two best powers cannot pin down three values: add one for another duration")
    return warnings
