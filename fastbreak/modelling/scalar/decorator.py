"""`fastbreak.model`."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, overload

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.fingerprint import is_dispatcher
from fastbreak.modelling.model import Model
from fastbreak.modelling.quantities import Result, Tolerance
from fastbreak.modelling.scalar.signature import Ends, Signature, parameters_of, results_of
from fastbreak.modelling.solver import Codes, Cost, Solver, code_names
from fastbreak.modelling.user_code import source_of

Function = Callable[..., Any]

_ROUNDING = Tolerance(0.0, 1e-9)  # between a function as Numba compiles it and as Python runs it
_AGREEMENT = Tolerance(1e-12, 1e-6)  # with a reference, which need not give 0 exactly


@overload
def model(function: Function, /, **options: Any) -> Model: ...


@overload
def model(
    *,
    results: str | Sequence[str | Result] | None = None,
    units: Mapping[str, str] | None = None,
    domains: Mapping[str, Ends] | None = None,
    descriptions: Mapping[str, str] | None = None,
    codes: Codes | None = None,
    reference: Function | None = None,
    tolerance: float | Tolerance | None = None,
    name: str | None = None,
    compile: bool = True,
) -> Callable[[Function], Model]: ...


def model(
    function: Function | None = None,
    /,
    *,
    results: str | Sequence[str | Result] | None = None,
    units: Mapping[str, str] | None = None,
    domains: Mapping[str, Ends] | None = None,
    descriptions: Mapping[str, str] | None = None,
    codes: Codes | None = None,
    reference: Function | None = None,
    tolerance: float | Tolerance | None = None,
    name: str | None = None,
    compile: bool = True,
    **unknown_options: Any,
) -> Model | Callable[[Function], Model]:
    """Turn a function of one point into a model, which every tool of fastbreak takes.

    The function's arguments are the parameters, in the order of a result's dimensions. Each is a float,
    unless it is annotated as `int`. Numba compiles the function, and the helpers that it calls.

    Args:
        function: it returns one number or a tuple of them. Leave it out to use this as a decorator.
        results: the names of those numbers. By default there is one, which is named after the model.
        units: the units of any parameter or result, such as {"hill_m": "m"}. By default there are none.
        domains: `(low, high)` or a `Domain` for any parameter. An end may be None. By default a parameter
            takes every finite number.
        descriptions: a few words on any parameter or result, for `--help` and the file. The default is
            its name.
        codes: the names of the codes from 0 up, or an IntEnum. The function then returns a code after its
            results, or -1 for `failed`. By default a point is `ok`, or `failed` if all its results are NaN.
        reference: a plain Python function that takes and returns the same, for `verify`. By default
            `verify` runs the function itself as plain Python.
        tolerance: the relative error that `verify` allows, or a `Tolerance`. The default is 1e-9, or with
            a reference, 1e-6 and an absolute 1e-12.
        name: the model's name. The default is the function's.
        compile: whether to compile the function. With False it runs as plain Python, so it may call
            anything. The default is True.

    Returns:
        The `Model`. Call it with keywords for a Dataset, or give it to `sweep` as `model`.

    Raises:
        InputError: if the function or an argument cannot serve.

    Examples:
        >>> import fastbreak as fb
        >>> @fb.model(results=["hill_s"], units={"hill_s": "s"})
        ... def climb(hill_m=500.0, mass_kg=70.0, watts=300.0):
        ...     return mass_kg * 9.81 * hill_m / watts
        >>> climb(hill_m=[100, 200]).hill_s.values.round(1).tolist()
        [228.9, 457.8]
    """
    for option in unknown_options:
        raise unknown("argument of fastbreak.model,", option, list(inspect.signature(model).parameters)[1:-1])
    tables = {"units": units or {}, "domains": domains or {}, "descriptions": descriptions or {}}
    for option, table in tables.items():
        if not isinstance(table, Mapping):
            raise InputError(f"{option} is {table!r}, but must be a dict whose keys are names")
    if not (reference is None or callable(reference)):
        raise InputError(f"reference is {reference!r}, but must be a function")
    allowed = _tolerance(tolerance, _AGREEMENT if reference else _ROUNDING)

    def declared(function: Function) -> Model:
        plain = function.py_func if is_dispatcher(function) else function  # type: ignore[attr-defined]
        if not inspect.isfunction(plain):
            raise InputError(
                f"fastbreak.model takes a function, and not {function!r}: name the results with results="
            )
        title = name or plain.__name__.replace("<lambda>", "function")
        parameters = parameters_of(plain, domains or {})
        outputs = results_of(title if results is None else results)
        # A Result that the user made keeps a tolerance of its own.
        outputs = [
            replace(row, tolerance=allowed) if row.tolerance is Result.tolerance else row for row in outputs
        ]
        rows = _described([*parameters, *outputs], units=units or {}, description=descriptions or {})
        names = {} if codes is None else code_names(codes)
        inputs = tuple(rows[: len(parameters)])
        signature = Signature(title, inputs, tuple(row.name for row in outputs), tuple(names))
        source_of(plain)  # read now, before its file can be edited
        load = partial(_solver, plain, signature, names or ("ok",), reference, bool(compile))
        summary = " ".join((inspect.getdoc(plain) or "").partition("\n\n")[0].split())
        return Model(title, inputs, rows[len(parameters) :], load, summary=summary)

    return declared if function is None else declared(function)


def _tolerance(given: float | Tolerance | None, default: Tolerance) -> Tolerance:
    if given is None or isinstance(given, Tolerance):
        return given or default
    if not (isinstance(given, Real) and 0 <= given < 1):
        raise InputError(f"tolerance is {given!r}, but must be a relative error from 0 to 1, or a Tolerance")
    return Tolerance(default.absolute, float(given))


def _described(rows: list[Any], **tables: Mapping[str, str]) -> list[Any]:
    names = [row.name for row in rows]
    for field, table in tables.items():
        for name, text in table.items():
            if name not in names:
                raise unknown(f"name with {field},", name, names)
            if not isinstance(text, str):
                raise InputError(f"the {field} of {name} must be text, and not {text!r}")
    return [
        replace(row, **{key: each[row.name] for key, each in tables.items() if row.name in each})
        for row in rows
    ]


def _solver(
    function: Function,
    signature: Signature,
    codes: Codes,
    reference: Function | None,
    is_compiled: bool,
    given: Collection[str],
) -> Solver:
    """The solver of the function as it is now. A notebook may since have changed a constant that it reads."""
    from fastbreak.modelling.scalar.copying import copied  # NumPy is slow to import
    from fastbreak.modelling.scalar.solving import QUICKEST_SECONDS, PointByPoint, Reference

    solve = PointByPoint(copied(function) if is_compiled else function, signature, is_compiled)
    return Solver(
        solve,
        # There is no costly part to repeat, so a block may be as large as its points' cost allows.
        shared=[row.name for row in signature.parameters],
        codes=codes,
        reference=Reference(signature, reference or function, is_the_function=reference is None),
        cost=Cost(0.0, QUICKEST_SECONDS, point_workload=solve.workload, is_timed=True),
        check=solve.prepare,
    )
