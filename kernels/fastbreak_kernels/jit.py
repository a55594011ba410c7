"""The decorators that compile kernels, and the one place that sets the compiler's options."""

import gc
import logging
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted, register_jitable

try:
    from fastbreak_kernels import numba_hooks
except ImportError as error:
    numba_hooks = None  # type: ignore[assignment]
    warnings.warn(
        f"fastbreak cannot cache its kernels with Numba {numba.__version__} ({error}), so each process "
        "compiles them again. Results are not affected. Numba 0.68 is known to work.",
        RuntimeWarning,
        stacklevel=1,
    )

Function = TypeVar("Function", bound=Callable[..., Any])

# Without nnan and ninf, NaN and infinity keep their meaning. Without reassoc, sums that are
# ordered to avoid cancellation stay in that order.
OPTIONS: dict[str, Any] = {"fastmath": {"nsz", "arcp", "contract", "afn"}, "error_model": "numpy"}


class _CompileListener(event.Listener):
    """Logs each compile of ours, so that a command can explain the wait, and pauses garbage collection.

    The compiler makes millions of objects, and collecting among them takes a tenth of its time.
    """

    paused_by: object = None

    def on_start(self, event: event.Event) -> None:
        dispatcher = event.data["dispatcher"]
        if str(dispatcher.py_func.__module__).startswith(f"{__package__}."):
            logging.getLogger("fastbreak.compile").info("compiling %s", dispatcher.py_func.__name__)
            if gc.isenabled():
                self.paused_by = dispatcher
                gc.disable()

    def on_end(self, event: event.Event) -> None:
        if event.data["dispatcher"] is self.paused_by:
            self.paused_by = None
            gc.enable()


event.register("numba:compile", _CompileListener())


def _options(kind: str) -> dict[str, Any]:
    if numba_hooks:
        return OPTIONS | {"no_cfunc_wrapper": True, "pipeline_class": numba_hooks.PIPELINES[kind]}
    return OPTIONS | {"forceinline": kind == "inlined"}


def kernel(function: Function) -> Function:
    """Make an entry point from Python. It is serial, releases the GIL, and is cached on disk."""
    return _entry_point(function)


def in_place_kernel(function: Function) -> Function:
    """Make a kernel that writes into the arrays that it is given, and so compiles sooner.

    Neither it nor its helpers may create an array, and it may not return one.
    """
    return _entry_point(function, _nrt=False)


def _entry_point(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, **_options("kernel"), **options)(function)
    if numba_hooks and is_jitted(dispatcher):
        numba_hooks.cache_on_disk(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Make a function that is compiled when a kernel calls it, and is plain Python otherwise."""
    return cast(Function, register_jitable(**_options("helper"))(function))


def inlined(function: Function) -> Function:
    """Make a helper that is always inlined, so that a loop around it can vectorise."""
    return cast(Function, register_jitable(**_options("inlined"))(function))


def outlined(function: Function) -> Function:
    """Make a helper that is never inlined. A long one with several callers then compiles only once."""
    return cast(Function, register_jitable(**_options("outlined"))(function))


def summing(function: Function) -> Function:
    """Make a helper whose sums may be reordered, so that a loop which adds up its terms can vectorise."""
    return _helper_with("reassoc", function)


def comparing(function: Function) -> Function:
    """Make a helper that must never meet NaN, so that a loop which finds extremes can vectorise."""
    return _helper_with("nnan", function)


def _helper_with(flag: str, function: Function) -> Function:
    options = _options("helper") | {"fastmath": OPTIONS["fastmath"] | {flag}}
    return cast(Function, register_jitable(**options)(function))
