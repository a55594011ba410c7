"""exp, log, cbrt and atan in plain arithmetic, good to a few units in the last place.

A call to the C library stops a loop from vectorising. These have no calls and no branches. NaN in
gives NaN out.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, type_callable

from fastbreak_kernels.jit import inlined

# ln 2 in two parts, the first short enough that its product with any exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_ONE_BITS = 1023 << 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

_EXPM1_RATIO = tuple(1 / math.factorial(k + 1) for k in range(13))
_ATANH_RATIO = tuple(1 / (2 * k + 1) for k in range(10))
# The series of atan(y)/y in y², economised with Chebyshev polynomials on 0 ≤ y² ≤ 1/3.
_ATAN_RATIO = (
    1.0,
    -0.3333333333333249,
    0.19999999999833035,
    -0.14285714272702466,
    0.11111110580509158,
    -0.09090896082744777,
    0.07692100067838221,
    -0.06664401606295886,
    0.058649561329230805,
    -0.05167542102188998,
    0.04383552995755563,
    -0.0327207252854716,
    0.018157092681022776,
    -0.005309531203865519,
)


def _other_view(value: Any) -> Any:
    """Return a float's bits as an integer, or the reverse."""
    return np.float64(value).view(np.int64) if isinstance(value, float) else np.int64(value).view(np.float64)


@type_callable(_other_view)
def _type_other_view(context: Context) -> Callable[..., types.Type]:
    return lambda value: types.int64 if isinstance(value, types.Float) else types.float64


@lower_builtin(_other_view, types.Number)
def _emit_other_view(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Return Σ coefficients[k] xᵏ."""
    return float(np.polyval(coefficients[::-1], x))


@type_callable(polynomial)
def _type_polynomial(context: Context) -> Callable[..., types.Type]:
    return lambda x, coefficients: types.float64


@lower_builtin(polynomial, types.float64, types.UniTuple)
def _emit_polynomial(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    return estrin(builder, arguments[0], cgutils.unpack_tuple(builder, arguments[1]))


def estrin(builder: ir.IRBuilder, x: ir.Value, terms: list[ir.Value]) -> ir.Value:
    """Write out Estrin's scheme, since LLVM leaves a long loop rolled and then vectorises nothing."""
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        joined = [builder.fadd(low, builder.fmul(high, x)) for low, high in pairs]
        terms, x = joined + terms[2 * len(joined) :], builder.fmul(x, x)
    return terms[0]


@inlined
def _exp_parts(x: float) -> tuple[float, float, float]:
    """Return k, (e^r − 1)/r and e^x, where x = k ln 2 + r."""
    held = -708.0 if x < -708.0 else 709.0 if x > 709.0 else x
    k = np.floor(held * (1 / math.log(2)) + 0.5)
    r = (held - k * _LN2_HIGH) - k * _LN2_LOW
    ratio = polynomial(r, _EXPM1_RATIO)
    # Adding 2^52 leaves the whole number in the low bits, with no conversion instruction.
    scale = _other_view(_other_view(k + (2.0**52 + 1023.0)) << 52)
    return k, ratio, 0.0 if x < -708.0 else math.inf if x > 709.0 else (1.0 + r * ratio) * scale


@inlined
def exp(x: float) -> float:
    """Return e^x, which is 0 below −708 and infinite above 709."""
    return _exp_parts(x)[2]


@inlined
def decay(x: float) -> tuple[float, float]:
    """Return e^−x and its mean since 0, (1 − e^−x)/x, which stays accurate as x → 0."""
    k, ratio, left = _exp_parts(-x)
    return left, ratio if k == 0.0 else (1.0 - left) / x


@inlined
def _split(x: float) -> tuple[float, float]:
    """Return k and m, where x = 2^k m and m is between √½ and √2."""
    biased = (_other_view(x) + (_ONE_BITS - _ROOT_HALF_BITS)) >> 52
    mantissa = _other_view(_other_view(x) - (biased << 52) + _ONE_BITS)
    return _other_view(biased | (1075 << 52)) - (2.0**52 + 1023.0), mantissa


@inlined
def log(x: float) -> float:
    """Return ln x, for finite x above 1e-307."""
    k, mantissa = _split(x)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    return k * math.log(2) + 2.0 * z * polynomial(z * z, _ATANH_RATIO) if x > 0.0 else math.nan


@inlined
def log1p_ratio(y: float) -> float:
    """Return ln(1 + y)/y, for finite y above −1. It is 1 at 0."""
    k, mantissa = _split(1.0 + y)
    near = k == 0.0
    half_step = 1.0 / (2.0 + y if near else mantissa + 1.0)
    z = (y if near else mantissa - 1.0) * half_step
    series = 2.0 * polynomial(z * z, _ATANH_RATIO)
    return series * half_step if near else (k * math.log(2) + series * z) / y


@inlined
def atan_ratio(y: float) -> float:
    """Return atan(y)/y, for |y| ≤ 1/√3. It is 1 at 0."""
    return polynomial(y * y, _ATAN_RATIO)


@inlined
def inverse_cbrt(x: float) -> float:
    """Return x^(−1/3), for finite x above 1e-307."""
    # A float's bits are nearly its logarithm, so a third of them, negated, is within 4 %.
    third = (((_other_view(x) >> 32) & 0x7FFFFFFF) * 0x55555556) >> 32
    root = _other_view((0x553EF0FF - third) << 32)
    for _ in range(2):
        miss = 1.0 - (x * root) * (root * root)
        root += (root * miss) * (1 / 3 + miss * (2 / 9 + miss * (14 / 81)))
    return root


@inlined
def cbrt(x: float) -> float:
    """Return x^(1/3), for 0 and for finite x above 1e-307."""
    root = inverse_cbrt(x)
    return x * root * root if x >= 0.0 else math.nan
