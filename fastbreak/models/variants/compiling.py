"""Compiles a law into a C function, which the kernel calls by its address."""

import math
from collections import namedtuple
from typing import Any

import numba
from numba import types

from fastbreak.core.caching import SharedCache
from fastbreak.core.errors import InputError
from fastbreak.modelling.fingerprint import Fingerprint
from fastbreak.modelling.scalar.compiling import compiled_for, is_number, type_in_words
from fastbreak.models.variants.laws import ARGUMENTS, Law

_FLOATS = types.CPointer(types.float64)
_SIGNATURE = types.void(_FLOATS, types.int64, _FLOATS, _FLOATS, _FLOATS)
_LOOP = """
def loop(numbers, count, first, second, out):
    p = Parameters({numbers})
    for at in range(count):
        try:
            out[at] = law({arguments}, p)
        except Exception:
            out[at] = nan
"""

_compiled: SharedCache[Any] = SharedCache(128)


def compiled_law(kind: str, law: Law, names: tuple[str, ...]) -> Any:
    """Return the law as a function of arrays, with these parameters. Keep it for as long as it is called."""
    return _compiled.get((kind, names, Fingerprint(law).digest), lambda: _compile(kind, law, names))


def _compile(kind: str, law: Law, names: tuple[str, ...]) -> Any:
    fields = (*names, "none_")  # Numba has no empty named tuple
    holder: Any = namedtuple("Parameters", fields)  # type: ignore[misc]
    count = len(ARGUMENTS[kind]) - 1
    kinds = (*[types.float64] * count, types.NamedUniTuple(types.float64, len(fields), holder))
    inner, returned = compiled_for(law, kind, kinds, "A law may use math, NumPy and functions of your own")
    if not is_number(returned):
        raise InputError(f"{kind} returns {type_in_words(returned)}, but must return one number")
    text = _LOOP.format(
        numbers="".join(f"numbers[{at}], " for at in range(len(names))) + "0.0",
        arguments=", ".join(["first[at]", "second[at]"][:count]),
    )
    namespace = {"law": inner, "Parameters": holder, "nan": math.nan, "__name__": __name__}
    exec(text, namespace)
    return numba.cfunc(_SIGNATURE, error_model="numpy")(namespace["loop"])
