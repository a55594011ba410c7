"""Calls a user's compiled law, and cuts its range into panels on each of which it is smooth."""

import ctypes
import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, type_callable

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.fastmath import cbrt
from fastbreak_kernels.jit import helper, inlined, outlined
from fastbreak_kernels.variant.series import NODES, SHARES, between, tail

Law = Any  # a record of LAW


class Kind(IntEnum):
    FATIGUE = 0
    PELOTON_SPEED = 1
    HAZARD = 2
    OBJECTIVE = 3


class Fault(IntEnum):
    """Why a law gave no answer."""

    NONE = 0
    OUT_OF_RANGE = 1  # it is NaN, infinite or negative
    TOO_ROUGH = 2
    RISES_STEEPLY = 3  # a longer ride on the same energy may then cover less ground
    TOO_SLOW = 4  # the peloton does not finish


MOST_PANELS = 1024
GAUSS = 8
LONGEST_TIME = 16.0  # that the peloton may take over the whole course
_FIRST_WIDTH = 1 / 128  # so no two samples are over 1e-3 apart
_SMOOTH = 1e-10  # of the law's value, which leaves room for its own rounding. Gauss's rule then errs by less.
_NEGLIGIBLE = 1e-15  # an error in an integral, which is how a step is passed
_WIDEST_RATIO = 1.7  # of the cube root of fatigue on a panel, so that the speed is smooth at any peak power
_ROUNDING = 1e-12

_points, _weights = np.polynomial.legendre.leggauss(GAUSS)
_GAUSS_SHARES, _GAUSS_WEIGHTS = (_points + 1) / 2, _weights / 2

LAW = np.dtype(
    [
        ("address", "i8"),  # of the compiled law, or 0 if the paper's needs no call
        ("parameters", "i8"),  # the address of the numbers that it reads
        ("fault", "i8"),
        ("rises", "i8"),
        ("falls", "i8"),
        ("least", "f8"),
        ("count", "i8"),
        ("edges", "f8", MOST_PANELS + 1),
        ("totals", "f8", MOST_PANELS + 1),  # its integral up to each edge
        # At Gauss's points. The first GAUSS are those of the part of a panel that `integral` last ended in.
        ("values", "f8", GAUSS * (MOST_PANELS + 1)),
        ("weights", "f8", GAUSS * (MOST_PANELS + 1)),
        ("first", "f8", NODES),
        ("second", "f8", NODES),
        ("out", "f8", NODES),
    ],
    align=True,
)


def call(address: int, parameters: int, count: int, first: Floats, second: Floats, out: Floats) -> None:
    """Apply a compiled law to `count` pairs of arguments."""
    pointer = ctypes.c_void_p
    law = ctypes.CFUNCTYPE(None, pointer, ctypes.c_int64, pointer, pointer, pointer)(int(address))
    law(int(parameters), count, first.ctypes.data, second.ctypes.data, out.ctypes.data)


@type_callable(call)
def _type_call(context: Context) -> Callable[..., Signature]:
    return lambda address, parameters, count, first, second, out: types.none(
        types.int64, types.int64, types.int64, first, second, out
    )


@lower_builtin(call, types.int64, types.int64, types.int64, types.Array, types.Array, types.Array)
def _emit_call(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    address, parameters, count, *arrays = arguments
    data = [
        context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args[3:], arrays, strict=True)
    ]
    values = [builder.inttoptr(parameters, data[0].type), count, *data]
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in values])
    builder.call(builder.inttoptr(address, kind.as_pointer()), values)
    return context.get_dummy_value()


@inlined
def apply(law: Law, count: int) -> None:
    """Fill `out` from `first` and `second`."""
    call(law.address, law.parameters, count, law.first, law.second, law.out)


@helper
def law_at(law: Law, first: float) -> float:
    if not law.address:
        return 1.0
    law.first[0] = first
    apply(law, 1)
    return float(law.out[0])


@helper
def sample(law: Law, low: float, high: float) -> None:
    """Write into `out` the law at the Chebyshev points of a stretch."""
    for node in range(NODES):
        law.first[node], law.out[node] = between(low, high, SHARES[node]), 1.0
    if law.address:
        apply(law, NODES)


@helper
def panel_of(law: Law, place: float) -> int:
    """Return the panel that holds a place. Past the end, that is the last one."""
    low, high = 0, law.count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if law.edges[middle] <= place else (low, middle)
    return low


@outlined
def integral(law: Law, panel: int, end: float) -> tuple[float, float]:
    """Return the law's integral up to a place in a panel, and its value there."""
    start = law.edges[panel]
    for node in range(GAUSS):
        law.first[node] = start + _GAUSS_SHARES[node] * (end - start)
    law.first[GAUSS] = end
    apply(law, GAUSS + 1)
    total = 0.0
    for node in range(GAUSS):
        law.values[node], law.weights[node] = law.out[node], _GAUSS_WEIGHTS[node] * (end - start)
        total += law.values[node] * law.weights[node]
    if not 0.0 <= total < math.inf:
        law.fault = Fault.OUT_OF_RANGE.value
    return law.totals[panel] + total, law.out[GAUSS]


@helper
def _is_smooth(law: Law, kind: int, low: float, high: float, speed: float) -> bool:
    """Test a stretch.

    A hazard is tested at the peloton's speed and at another, since either may hide a step.
    """
    for turn in range(2 if kind == Kind.HAZARD.value else 1):
        for node in range(NODES):
            law.second[node] = speed if turn else 1.0
        sample(law, low, high)
        least, most = math.inf, 0.0
        for node in range(NODES):
            value = law.out[node]
            if not 0.0 <= value < math.inf:
                law.fault = Fault.OUT_OF_RANGE.value
                return False
            if node:
                law.rises |= value > law.second[0] * (1.0 + _ROUNDING)
                law.falls |= value < law.second[0] * (1.0 - _ROUNDING)
            law.second[0], law.least = value, min(law.least, value)
            law.out[node] = cbrt(max(value, 1e-300)) if kind == Kind.FATIGUE.value else value
            least, most = min(least, law.out[node]), max(most, law.out[node])
        error = tail(law.out)
        if error > _SMOOTH * most and error * (high - low) > _NEGLIGIBLE * max(most, 1.0):
            return False
        if kind == Kind.FATIGUE.value and most > _WIDEST_RATIO * least and most * (high - low) > 1e-13:
            return False
    return True


@outlined
def lay_panels(law: Law, kind: int, end: float, speed: float) -> None:
    """Cut 0 to `end` into panels, or set `fault`. The peloton's panels stop once it has ridden the course."""
    law.fault = law.rises = law.falls = law.count = 0
    law.edges[0] = law.totals[0] = low = 0.0
    width, law.least = _FIRST_WIDTH, math.inf
    while low < end and not (kind == Kind.PELOTON_SPEED.value and law.totals[law.count] > 1.0 - _ROUNDING):
        high = min(low + width, end)
        if high == low or law.count == MOST_PANELS:
            law.fault = Fault.TOO_ROUGH.value
        elif _is_smooth(law, kind, low, high, speed):
            if not (law.count and _is_smooth(law, kind, law.edges[law.count - 1], high, speed)):
                law.count += 1
            _close_panel(law, high)
            low, width = high, min(2.0 * width, _FIRST_WIDTH)
        else:
            width /= 2.0
        if law.fault:
            return
    if kind == Kind.PELOTON_SPEED.value and law.totals[law.count] <= 1.0 - _ROUNDING:
        law.fault = Fault.TOO_SLOW.value
    if kind == Kind.FATIGUE.value and _rises_steeply(law):
        law.fault = Fault.RISES_STEEPLY.value


@inlined
def _close_panel(law: Law, high: float) -> None:
    for node in range(NODES):
        law.second[node] = 1.0
    law.edges[law.count], law.totals[law.count] = high, integral(law, law.count - 1, high)[0]
    for node in range(GAUSS):
        law.values[GAUSS * law.count + node] = law.values[node]
        law.weights[GAUSS * law.count + node] = law.weights[node]


@inlined
def _rises_steeply(law: Law) -> bool:
    """Say whether the last speed squared can pass three times its mean over the distance, or starts as 0."""
    energy = distance = 0.0
    for node in range(GAUSS, GAUSS * (law.count + 1)):
        speed = cbrt(max(law.values[node], 1e-300))
        energy += law.weights[node] * law.values[node]
        distance += law.weights[node] * speed
        if not speed * speed * distance < 3.0 * energy:
            return True
    return False
