"""Runs a user's function at every point of a block, compiled or as plain Python."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fastbreak.core.caching import SharedCache
from fastbreak.core.errors import InputError
from fastbreak.modelling.fingerprint import Fingerprint
from fastbreak.modelling.scalar.copying import as_plain_python, copied
from fastbreak.modelling.scalar.signature import Signature
from fastbreak.modelling.shipping import SentByValue
from fastbreak.modelling.solver import FAILED, Fields, Numbers, Point, Settings
from fastbreak.modelling.user_code import blaming, described
from fastbreak_sweeps import Block

QUICKEST_SECONDS = 1e-8  # a point that takes less is sized as this
_TRIAL_SECONDS, _TRIAL_POINTS = 0.002, (1, 16, 256, 4096)
_FEW_POINTS = 16
_LARGE_BLOCK, _SHORTEST_ROW = 2**17, 64  # only a cheap function gets such blocks, and repays a loop for them
_LONGEST_PAUSE = 1.0  # seconds; a shorter trial may have been held up, as by the garbage collector

# By fingerprint, since Numba builds a global into its code.
_functions: SharedCache[Any] = SharedCache(32)
_ufuncs: SharedCache[Callable[..., Any]] = SharedCache(128)
_turns: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # a lock for each plain function


@dataclass(frozen=True, eq=False)
class PointByPoint(SentByValue):
    """A `Solver`'s `solve` for a function of one point.

    Attributes:
        function: the user's own, or if it is to be compiled, a copy that later edits do not reach.
    """

    function: Callable[..., Any]
    signature: Signature
    is_compiled: bool

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.function

    def __call__(self, block: Block) -> None:
        inputs = [block.inputs[row.name] for row in self.signature.parameters]
        outputs = [block.result(name).reshape(block.shape) for name in self.signature.results]
        flag = block.out["status"].reshape(block.shape)
        if self.is_compiled:
            self._run(block.shape, inputs, [*outputs, flag])
            if flag.min() < FAILED:  # say why, from the first such point
                _at(
                    copied(self.function, as_plain_python),
                    self.signature,
                    [np.broadcast_to(values, block.shape).flat[flag.argmin()] for values in inputs],
                )
                np.maximum(flag, FAILED, out=flag)
            return
        points = zip(*(np.broadcast_to(values, block.shape).flat for values in inputs), strict=True)
        with _turns.setdefault(self.function, threading.RLock()):  # it may keep its state in globals
            answers = [_at(self.function, self.signature, list(point)) for point in points]
        for values, column in zip((*outputs, flag), zip(*answers, strict=True), strict=True):
            values[...] = np.reshape(column, block.shape)

    def _run(self, shape: tuple[int, ...], inputs: list[np.ndarray], outputs: list[np.ndarray]) -> None:
        """Call the compiled loop on rows of the block's last dimensions. A small block is one row."""
        is_large, axes = math.prod(shape) >= _LARGE_BLOCK, range(len(shape))
        lead = max(axis for axis in axes if math.prod(shape[axis:]) >= _SHORTEST_ROW) if is_large else 0
        varying = tuple(not is_large or math.prod(values.shape[lead:]) > 1 for values in inputs)
        arrays = []
        for values, varies in zip([*inputs, *outputs], [*varying, *[True] * len(outputs)], strict=True):
            outer = values.shape[:lead]
            if varies and values.shape[lead:] != shape[lead:]:
                values = np.broadcast_to(values, outer + shape[lead:])
            arrays.append(
                np.ascontiguousarray(values).reshape(*outer, -1) if varies else values.reshape(outer)
            )
        self._ufunc(varying)(*arrays)

    def prepare(self, inputs: Fields, settings: Settings) -> None:
        """Compile now, so that code which cannot be compiled is refused before anything is written."""
        if self.is_compiled:
            self._ufunc((True,) * len(self.signature.parameters))

    def workload(self, inputs: Fields) -> float:
        """Time a few points from all over the grid, since nothing else says what the function costs.

        No value depends on the blocks. The answer is a power of 4, so that they seldom change either.
        """
        sizes = {
            dim: n for each in inputs.values() for dim, n in zip(each.dims, each.values.shape, strict=True)
        }
        if not self.is_compiled and math.prod(sizes.values()) <= _FEW_POINTS:
            return 1 / QUICKEST_SECONDS  # each may take hours, and so gets a block and no trial
        seconds, draw = 0.0, np.random.default_rng(0).integers
        for count in (each for each in _TRIAL_POINTS if each < math.prod(sizes.values())):
            places = {dim: draw(size, size=count) for dim, size in sizes.items()}
            chosen = {
                name: np.asarray(each.values[tuple(map(places.__getitem__, each.dims))])
                for name, each in inputs.items()
            }
            block = Block((count,), chosen, {"status": np.empty(count, np.int8)}, ())
            if _TRIAL_SECONDS < (spent := self._seconds(block)) < _LONGEST_PAUSE:
                spent = min(spent, self._seconds(block))
            seconds = spent / count
            if spent > _TRIAL_SECONDS:
                break
        return float(4 ** int(math.log(max(seconds / QUICKEST_SECONDS, 1), 4)))

    def _seconds(self, block: Block) -> float:
        start = time.perf_counter()
        with np.errstate(all="ignore"):
            self(block)
        return time.perf_counter() - start

    def _ufunc(self, varying: tuple[bool, ...]) -> Callable[..., Any]:
        from fastbreak.modelling.scalar.compiling import ufunc_of  # Numba is slow to import

        return _ufuncs.get(
            (self._compiled, varying), lambda: ufunc_of(self._compiled, self.signature, varying)
        )

    @cached_property
    def _compiled(self) -> Any:
        from fastbreak.modelling.scalar.compiling import compiled

        return _functions.get(Fingerprint(self).digest, lambda: compiled(self.function, self.signature))


@dataclass(frozen=True, eq=False)
class Reference:
    """A `Solver`'s `reference`: the user's own, or else their function as plain Python."""

    signature: Signature
    function: Callable[..., Any]
    is_the_function: bool

    def __call__(self, point: Point) -> Numbers:
        signature, answer = self.signature, _at if self.is_the_function else _answer_of
        with np.errstate(all="ignore"):
            found = answer(self.function, signature, [point[row.name] for row in signature.parameters])
        return dict(zip((*signature.results, "status"), found, strict=True))


def _at(function: Callable[..., Any], signature: Signature, point: list[Any]) -> list[float]:
    """The results and the code at one point, in plain Python. It warns of a point that fails so."""
    try:
        return _answer_of(function, signature, point)
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:
        message = f"{signature.name} has failed at one point or more, with {described(error)}"
        warnings.warn(message, stacklevel=1)
        return [*[math.nan] * len(signature.results), FAILED]


def _answer_of(function: Callable[..., Any], signature: Signature, point: list[Any]) -> list[float]:
    """Call a function at one point, and return its results and its code.

    It is given NumPy's floats, so that a division by 0 gives infinity, as it does when it is compiled.
    """
    keywords = {
        row.name: int(value) if row.domain.whole else np.float64(value)
        for row, value in zip(signature.parameters, point, strict=True)
    }
    try:
        returned = function(**keywords)
    except (ArithmeticError, ValueError):
        raise
    except Exception:
        with blaming(f"the model {signature.name} stopped at {_in_words(keywords)}"):
            raise
    parts = list(returned) if isinstance(returned, tuple | list) else [returned]
    numbers = [each[()] if isinstance(each, np.ndarray) else each for each in parts]
    if len(parts) != signature.width or not all(isinstance(each, Real | np.bool_) for each in numbers):
        raise signature.wrong_return(f"{repr(returned)[:60]} at {_in_words(keywords)}")
    results = [float(each) for each in numbers[: len(signature.results)]]
    code = numbers[-1] if signature.codes else FAILED * all(map(math.isnan, results))
    if code not in (*(signature.codes or (0,)), FAILED):
        raise InputError(
            f"{signature.name} returns the code {code} at {_in_words(keywords)}, "
            f"but has only {[FAILED, *signature.codes]}"
        )
    return [*([math.nan] * len(results) if code == FAILED else results), int(code)]


def _in_words(keywords: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value:.10g}" for name, value in keywords.items())
