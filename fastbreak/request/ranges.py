"""Reads the short forms of an axis, such as `0:1:11`, that flags, studies and keywords use."""

import math
from fractions import Fraction

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak_sweeps import free_memory

_FORMS = "a list (0,1,10), a range (start:stop:count) or a logarithmic range (log:start:stop:count)"
_COPIES = 4  # held at once while an axis is built and checked


def parse_values(name: str, text: str, allowed: str = "a number") -> float | np.ndarray:
    """Read a number, or an axis of numbers and ranges joined by commas. `0.5,` is an axis of one value.

    Args:
        allowed: what a single value must be, for the message.
    """
    try:
        if "," not in text and ":" not in text:
            return _number(text)
        parts = [_part(name, part) for part in text.strip().removesuffix(",").split(",")]
    except InputError:
        raise
    except ValueError:
        brief = text if len(text) <= 60 else f"{text[:57]}..."
        raise InputError(f"{name} is {brief!r}, but must be {allowed}, or {_FORMS}") from None
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def spaced(name: str, start: float, stop: float, count: float, *, log: bool = False) -> np.ndarray:
    """Return `count` values from `start` to `stop`. A value such as 0.3 equals the number typed that way."""
    described = f"{name} runs from {start:.15g} to {stop:.15g}"
    if not math.isfinite(stop - start):
        raise InputError(f"{described}, but both ends must be finite numbers")
    if not (count >= 1 and count % 1 == 0):
        raise InputError(
            f"{name} has a count of {count:.15g}, but the last part of start:stop:count is the number "
            "of values, not a step: a whole number >= 1"
        )
    if log and min(start, stop) <= 0:
        raise InputError(f"{described}, but a logarithmic range needs both ends > 0")
    if count == 1:
        if start != stop:
            raise InputError(f"{described} with a count of 1, but needs 2 values or more to hold both ends")
        return np.array([float(start)])
    require_room(name, count)
    return (_logarithmic if log else _linear)(float(start), float(stop), int(count))


def require_room(name: str, count: float) -> None:
    """Refuse an array of this many values, before it is made, if memory cannot hold it."""
    if count <= 1e6:
        return
    most = free_memory() // (8 * _COPIES)
    if count > most:
        raise InputError(f"{name} has {count:.3g} values, but free memory has room for about {most:.1e}")


def _part(name: str, part: str) -> np.ndarray:
    fields = part.split(":")
    log = len(fields) == 4 and fields[0].strip().lower() == "log"
    if len(fields) == 1:
        return np.array([_number(part)])
    start, stop, count = map(_number, fields[log:])
    return spaced(name, start, stop, count, log=log)


def _number(field: str) -> float:
    if "_" in field:  # Python would read 1_0 as 10
        raise ValueError(field)
    return float(field.replace("−", "-"))


def _linear(start: float, stop: float, count: int) -> np.ndarray:
    # Whole numbers over one denominator: a single division then rounds each value as typing it would.
    first, last = Fraction(repr(start)), Fraction(repr(stop))
    step = (last - first) / (count - 1)
    denominator = math.lcm(first.denominator, step.denominator)
    if (abs(first) + abs(last) + 1) * denominator > 2**53:
        return np.linspace(start, stop, count)
    values = np.arange(count, dtype=float)
    values *= int(step * denominator)
    values += int(first * denominator)
    values /= denominator
    return values


def _logarithmic(start: float, stop: float, count: int) -> np.ndarray:
    values = np.geomspace(start, stop, count)
    with np.errstate(all="ignore"):  # the scale overflows for the tiniest floats, which then stay as they are
        digits = values * 10 ** (5 - np.floor(np.log10(values)))
        short = np.flatnonzero(np.abs(digits - np.rint(digits)) < 1e-13 * digits)
    values[short] = [float(f"{value:.6g}") for value in values[short]]
    values[[0, -1]] = start, stop
    return values
