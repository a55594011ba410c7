"""A user's laws: what each takes, which parameters it reads, and its text."""

import dis
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from types import FunctionType
from typing import Any

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.fingerprint import is_dispatcher, names_in
from fastbreak.modelling.scalar.copying import copied
from fastbreak.modelling.user_code import source_of

Law = Callable[..., float]
Laws = Mapping[str, Law]

# In the order of the kernel's kinds of law
ARGUMENTS = {
    "fatigue": ("s", "p"),
    "peloton_speed": ("s", "p"),
    "hazard": ("x", "v", "p"),
    "objective": ("gap", "risk", "p"),
}


def paper_fatigue(s: float, p: Any) -> float:
    return math.exp(-p.mu * s)


def paper_objective(gap: float, risk: float, p: Any) -> float:
    return float((1 - p.beta) * risk - p.beta * gap)


def checked_law(kind: str, law: Any, parameters: Collection[str]) -> Law:
    """Return the law as a Python function, or refuse it."""
    function, form = law.py_func if is_dispatcher(law) else law, ", ".join(ARGUMENTS[kind])
    if not isinstance(function, FunctionType):
        raise InputError(f"{kind} is {law!r}, but must be a function of ({form}), made by def or lambda")
    try:
        bound = inspect.signature(function).bind(*ARGUMENTS[kind])
    except TypeError:
        raise InputError(f"{kind} takes {inspect.signature(function)}, but must take ({form})") from None
    holder = list(bound.arguments)[-1]
    for load, step in pairwise(dis.get_instructions(function)):
        loaded = load.argval[-1] if isinstance(load.argval, tuple) and load.argval else load.argval
        is_of_p = "LOAD_FAST" in load.opname and loaded == holder and step.opname == "LOAD_ATTR"
        if is_of_p and step.argval not in parameters:
            raise InputError(
                f"{kind} reads an {unknown('parameter', step.argval, parameters)}\n"
                f"  If it is a new one, give its default in parameters={{{step.argval!r}: ...}}"
            )
    return function


def read_by(law: Law, parameters: Collection[str]) -> tuple[str, ...]:
    """List the parameters that a law or its helpers name.

    It is compiled with no others, so none is missed.
    """
    named = set(names_in(law.__code__))

    def note(function: FunctionType, dispatcher: Any) -> FunctionType:
        named.update(names_in(function.__code__))
        return function

    copied(law, note)
    return tuple(name for name in parameters if name in named)


def text_of(laws: Laws) -> str:
    """Return the laws as they were written. Lambdas that share a line are shown once."""
    kinds: dict[str, list[str]] = {}
    for kind, law in laws.items():
        kinds.setdefault(source_of(law).rstrip(), []).append(kind)
    return (
        "".join(f"# {', '.join(names)}\n{text}\n" for text, names in kinds.items()) or "# the paper's laws\n"
    )
