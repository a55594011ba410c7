"""Polynomials through Chebyshev points, which stand for a function on a stretch and show if it is smooth.

The points include both ends, so that a step in the function cannot hide between an end and its neighbour.
"""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, type_callable
from numpy.polynomial import chebyshev

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.fastmath import estrin
from fastbreak_kernels.jit import inlined, summing

NODES = 16
_POINTS = chebyshev.chebpts2(NODES)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_POINTS, NODES - 1))
_CHEBYSHEV_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly(row), (0, NODES - 1 - degree)) for degree, row in enumerate(np.eye(NODES))]
)
_INTEGRALS = chebyshev.chebval(_POINTS, chebyshev.chebint(np.eye(NODES), lbnd=-1)).T

SHARES = (_POINTS + 1) / 2  # how far along its stretch each point lies
# Row j gives the integral from the start of a stretch of length 1 to its point j.
RUNNING_INTEGRAL = np.ascontiguousarray(_INTEGRALS @ _TO_CHEBYSHEV / 2)


@inlined
def between(low: float, high: float, share: float) -> float:
    """Interpolate, and give each end exactly."""
    return high if share == 1.0 else low + share * (high - low)


@summing
def weighted(weights: Floats, values: Floats, shift: float) -> float:
    """Return Σ weights × (values − shift) over the points."""
    total = 0.0
    for node in range(NODES):
        total += weights[node] * (values[node] - shift)
    return total


@inlined
def tail(values: Floats) -> float:
    """Return the size of the last two Chebyshev terms, which is more than the error of a smooth function."""
    last, before = _TO_CHEBYSHEV[NODES - 1], _TO_CHEBYSHEV[NODES - 2]
    return abs(weighted(last, values, values[0])) + abs(weighted(before, values, values[0]))


@inlined
def fit(values: Floats, scratch: Floats, powers: Floats) -> None:
    """Write the coefficients of the polynomial in z, from −1 to 1. A constant comes out exact."""
    for degree in range(NODES):
        scratch[degree] = weighted(_TO_CHEBYSHEV[degree], values, values[0])
    for degree in range(NODES):
        powers[degree] = weighted(_CHEBYSHEV_TO_POWERS[degree], scratch, 0.0)
    powers[0] += values[0]


def value_at(powers: Floats, z: float) -> float:
    """Evaluate a polynomial of `NODES` coefficients."""
    return float(np.polyval(powers[::-1], z))


@type_callable(value_at)
def _type_value_at(context: Context) -> Callable[..., types.Type]:
    return lambda powers, z: types.float64


@lower_builtin(value_at, types.Array, types.float64)
def _emit_value_at(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    terms = [builder.load(cgutils.gep(builder, data, degree)) for degree in range(NODES)]
    return estrin(builder, arguments[1], terms)
