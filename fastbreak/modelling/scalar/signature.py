"""What a user's function takes and returns."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.quantities import FINITE, Domain, Parameter, Result

Ends = Domain | Sequence[float | None]


@dataclass(frozen=True)
class Signature:
    """The name of the model, the function's parameters, and the names of the numbers that it returns.

    Attributes:
        codes: the codes that it may return after those numbers. With none, it returns no code.
    """

    name: str
    parameters: tuple[Parameter, ...]
    results: tuple[str, ...]
    codes: tuple[int, ...]

    @property
    def width(self) -> int:
        return len(self.results) + bool(self.codes)

    def wrong_return(self, found: str) -> InputError:
        wanted = ", ".join([*self.results, *["the code"] * bool(self.codes)])
        count = f"a tuple of {self.width} numbers" if self.width > 1 else "one number"
        return InputError(f"{self.name} returns {found}, but must return {count}: {wanted}")


def parameters_of(function: Callable[..., Any], domains: Mapping[str, Ends]) -> list[Parameter]:
    """One row for each argument. It is a float unless it is annotated as `int`, or its domain is whole."""
    arguments = inspect.signature(function).parameters
    if not arguments:
        raise InputError(f"{function.__name__} has no argument, but a model needs one to sweep")
    for name in domains.keys() - arguments.keys():
        raise unknown("parameter in domains,", name, arguments)
    rows = []
    for name, argument in arguments.items():
        if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            raise InputError(f"{name} is {argument.kind.description}, but each parameter needs a keyword")
        domain = _domain(name, domains.get(name, FINITE))
        domain = replace(domain, whole=True) if argument.annotation in (int, "int") else domain
        if argument.default is None or isinstance(argument.default, bool):
            raise InputError(
                f"the default of {name} is {argument.default}, but must be a number: "
                "use 0 and 1 for a switch, and a number that stands for none"
            )
        rows.append(Parameter(name, None if argument.default is argument.empty else argument.default, domain))
    return rows


def _domain(name: str, given: Ends) -> Domain:
    if isinstance(given, Domain):
        return given
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise InputError(f"the domain of {name} is {given!r}, but must be (low, high) or a fastbreak.Domain")
    low, high = given
    return Domain(FINITE.low if low is None else low, FINITE.high if high is None else high)


def results_of(given: object) -> list[Result]:
    listed: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not (listed and all(isinstance(each, str | Result) for each in listed)):
        raise InputError(f"results is {given!r}, but must list the names of the numbers that are returned")
    return [each if isinstance(each, Result) else Result(each) for each in listed]
