"""The price of time, and the Lagrange condition that says which ride is the best at a price."""

import math

import numpy as np

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.jit import inlined


def price_of(beta: Floats, risk_slope: Floats) -> Floats:
    """Return s = β/(β + (1 − β) k). It is 1 if k = 0, and infinite if waiting always pays."""
    weight = beta + (1.0 - beta) * risk_slope
    if weight.min() > 0.0:
        return beta / weight
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(risk_slope == 0.0, 1.0, np.where(weight > 0.0, beta / weight, np.inf))


@inlined
def budget_price(lurk: float, first: float, last: float) -> float:
    """Return the price at which a ride with these end speeds, on the whole budget, is the optimum.

    This is the Lagrange condition of docs/models/model.md.
    """
    return first * last * (first + last) / (first * first + first * last + last * last - lurk)


@inlined
def steady_speed(lurk: float, price: float) -> float:
    """Invert `budget_price` at constant power, which gives the larger root of 2v³ = s (3v² − lurk).

    With t² = 1 − √lurk/s and v = s (3 − (1 − tg)²)/2 the cubic becomes g² (3 − tg) = 2, whose root
    stays simple and between 0.8 and 1. Below s = √lurk there is no root, and this returns s.
    """
    t = math.sqrt(max(1.0 - math.sqrt(lurk) / price, 0.0))
    g = 0.8165 + t * (0.111 + t * 0.0725)
    for _ in range(3):
        g -= (g * g * (3.0 - t * g) - 2.0) / (g * (6.0 - 3.0 * t * g))
    return price * (1.0 + t * g * (1.0 - 0.5 * t * g))
