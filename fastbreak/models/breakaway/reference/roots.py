"""Roots by bracketing, to full precision however small they are."""

from collections.abc import Callable

from scipy.optimize import brentq


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=2000))


def rising_root(function: Callable[[float], float], guess: float) -> float:
    """The positive root of a rising function, bracketed by widening from a guess."""
    too_small = function(guess) < 0
    factor = 2.0 if too_small else 0.5
    while 0 < guess < float("inf"):
        near, guess = guess, guess * factor
        if (function(guess) < 0) != too_small:
            return root_between(function, near, guess)
    raise ArithmeticError("the function has no root among the positive floats")
