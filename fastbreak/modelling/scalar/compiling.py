"""Compiles a user's function into a generalised ufunc, and says in a few lines why that fails."""

import dis
import inspect
import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba import types

from fastbreak.core.errors import InputError
from fastbreak.modelling.fingerprint import Fingerprint, is_dispatcher
from fastbreak.modelling.scalar.copying import copied
from fastbreak.modelling.scalar.signature import Signature
from fastbreak.modelling.solver import FAILED
from fastbreak.modelling.user_code import quoted_line

UNUSUAL = -3  # the function raised, or returned a code that it does not have: plain Python will say which

# No fastmath, so that the function means what it does in Python, and an index out of range raises.
# Dask is the one level of parallelism.
_OPTIONS = {"nopython": True, "error_model": "numpy", "boundscheck": True, "parallel": False}

# A ufunc needs an argument for each input and output, so its loop is written for each function.
_LOOP = """
def loop({inputs}, {outputs}, flag):
    for at in range(flag.size):
        try:
            returned = function({values})
            {stores}
            code = {code}
        except Exception:
            code = {unusual}
        if code < 0:
            {blanks}
        flag[at] = code
"""


def compiled(function: Any, signature: Signature) -> Any:
    """Return the function compiled for one point, or refuse it."""
    advice = "To run it as plain Python, which is slower, give compile=False to fastbreak.model"
    inner, returned = compiled_for(function, signature.name, _kinds(signature), advice)
    parts = _parts(returned)
    if len(parts) != signature.width or not all(map(is_number, parts)):
        raise signature.wrong_return(type_in_words(returned))
    return inner


def compiled_for(function: Any, name: str, kinds: tuple[Any, ...], advice: str) -> tuple[Any, Any]:
    """Return a function compiled for arguments of these types, and the type that it returns."""
    inner = copied(function, _jitted)
    inner = inner if is_dispatcher(inner) else _jitted(inner, None)  # only a user's function is copied
    defaults = tuple(map(types.Omitted, inner.py_func.__defaults__ or ()))
    spare = inner.py_func.__code__.co_argcount - len(kinds)
    try:
        inner.compile(kinds + (defaults[-spare:] if spare > 0 else ()))
    except Exception as error:  # Numba raises errors of many kinds for code that it cannot take
        raise InputError(_refusal(name, inner, error, advice)) from None
    _refuse_float_ranges(name, inner)
    return inner, inner.nopython_signatures[0].return_type


def is_number(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Float | types.Boolean | types.IntEnumMember)


def ufunc_of(function: Any, signature: Signature, varying: tuple[bool, ...]) -> Callable[..., Any]:
    """Return a ufunc from the parameters to the results and the code. It releases the GIL.

    It takes a contiguous row of each parameter that is `varying`, and one number of any other, so that its
    loop can use the processor's vector instructions.
    """
    kinds = _kinds(signature)
    inputs = [kind[::1] if varies else kind for kind, varies in zip(kinds, varying, strict=True)]
    outputs = [*(types.float64[::1] for _ in signature.results), types.int8[::1]]
    layout = (
        f"{','.join('(n)' if varies else '()' for varies in varying)}->{','.join(['(n)'] * len(outputs))}"
    )
    loop = _loop(
        function,
        signature,
        varying,
        isinstance(function.overloads[kinds].signature.return_type, types.BaseTuple),
    )
    ufunc: Callable[..., Any] = numba.guvectorize([(*inputs, *outputs)], layout)(loop).ufunc
    return ufunc


def _kinds(signature: Signature) -> tuple[Any, ...]:
    return tuple(types.int64 if row.domain.whole else types.float64 for row in signature.parameters)


def _jitted(function: FunctionType, dispatcher: Any) -> Any:
    code, arguments = function.__code__, inspect.signature(function).parameters.values()
    if code.co_kwonlyargcount and not code.co_flags & inspect.CO_VARARGS:  # Numba takes these badly
        last = itertools.takewhile(lambda each: each.default is not each.empty, reversed(list(arguments)))
        function.__defaults__, function.__kwdefaults__ = tuple(each.default for each in last)[::-1], None
        count = code.co_argcount + code.co_kwonlyargcount
        function.__code__ = code.replace(co_argcount=count, co_kwonlyargcount=0)
    chosen = {} if dispatcher is None else {"locals": dispatcher.locals, **dispatcher.targetoptions}
    return numba.jit(function, **{**chosen, **_OPTIONS})


def _loop(
    function: Any, signature: Signature, varying: tuple[bool, ...], is_tuple: bool
) -> Callable[..., None]:
    outputs = [f"out{at}" for at in range(len(signature.results))]
    values = [f"returned[{at}]" if is_tuple else "returned" for at in range(signature.width)]
    if signature.codes:
        choices = (f"{code} if {values[-1]} == {code} else " for code in (*signature.codes, FAILED))
        code = "".join(choices) + str(UNUSUAL)
    else:
        code = f"{FAILED} if {' and '.join(f'isnan({each}[at])' for each in outputs)} else 0"
    text = _LOOP.format(
        inputs=", ".join(f"in{at}" for at in range(len(signature.parameters))),
        values=", ".join(f"in{place}{'[at]' * varies}" for place, varies in enumerate(varying)),
        outputs=", ".join(outputs),
        stores="; ".join(f"{out}[at] = {value}" for out, value in zip(outputs, values, strict=False)),
        code=code,
        unusual=UNUSUAL,
        blanks="; ".join(f"{out}[at] = nan" for out in outputs),
    )
    namespace = {"function": function, "nan": math.nan, "isnan": math.isnan, "__name__": __name__}
    exec(text, namespace)
    return namespace["loop"]


def _parts(kind: Any) -> list[Any]:
    return list(getattr(kind, "types", [kind])) if isinstance(kind, types.BaseTuple) else [kind]


def type_in_words(kind: Any) -> str:
    if isinstance(kind, types.Optional | types.NoneType):
        return "None" + " on some paths" * isinstance(kind, types.Optional)
    if isinstance(kind, types.BaseTuple) and all(map(is_number, _parts(kind))):
        return f"a tuple of {len(kind)}"
    return "one number" if is_number(kind) else str(kind)


def _refuse_float_ranges(name: str, function: Any) -> None:
    """Numba cuts a float that is given to `range` down to a whole number, where Python refuses it."""
    for dispatcher in Fingerprint(function).dispatchers:
        for typed in (each.type_annotation for each in dispatcher.overloads.values()):
            for call in (each for each in typed.calltypes if getattr(each, "op", "") == "call"):
                is_range = getattr(typed.typemap[call.func.name], "typing_key", None) in (range, numba.prange)
                if is_range and any(isinstance(typed.typemap[each.name], types.Float) for each in call.args):
                    raise InputError(
                        f"{name} gives a float to range. Annotate a whole-number parameter as int, or "
                        f"round the value.\n  {quoted_line(call.loc.filename, call.loc.line)}"
                    )


def _refusal(name: str, function: Any, error: Exception, advice: str) -> str:
    """Cut Numba's pages down to the cause and the user's line."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    causes = (each.strip() for each in text.splitlines() if each.strip() and not each.startswith("Failed in"))
    cause = re.split(r": Cannot determine|\. Raised from", next(causes, type(error).__name__))[0].rstrip(":.")
    cause = re.sub(r"of type Module\(<module '([\w.]+)'.*", r"of \1", cause)
    if cause.startswith("No implementation") and (called := re.search(r">>> (.*)", text)):
        cause = f"there is no compiled {called[1]}"
    if re.search(r"(getitem|zeros|empty|ones|linspace)\(.*float64\)+$", cause):
        cause += ". If a parameter is a whole number, annotate it as int"
    line = quoted_line(*_place(function, text, cause))
    return f"Numba cannot compile {name}: {cause[:200]}. {advice}.\n  {line}"


def _place(function: Any, text: str, cause: str) -> tuple[str, int]:
    """The user's line that Numba names first, which is the deepest, or else the first that fits the cause."""
    codes = [each.py_func.__code__ for each in Fingerprint(function).dispatchers]
    for file, line in re.findall(r'File "(.+?)", line (\d+)', text):
        for code in codes:
            if Path(file).name == Path(code.co_filename).name:
                return code.co_filename, int(line)
    for code in codes:
        for step in dis.get_instructions(code):
            fits = step.opname == "LOAD_GLOBAL" and f"'{step.argval}'" in cause
            is_unsupported = step.opname in cause or ("WITH" in step.opname and "with" in cause)
            if (fits or is_unsupported) and step.positions and step.positions.lineno:
                return code.co_filename, step.positions.lineno
    return codes[-1].co_filename, codes[-1].co_firstlineno
