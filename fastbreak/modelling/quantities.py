"""The rows in which a model declares its parameters and results.

Validation, flags, study files, netCDF attributes and the reference page derive from them. This imports
nothing heavy, so that `fastbreak --help` stays quick.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import TypeVar

from fastbreak.core.errors import InputError

MOST_WHOLE = 2**31 - 1  # a result keeps whole numbers as int32


@dataclass(frozen=True)
class Domain:
    """The finite values that a parameter may take.

    Attributes:
        low, high: its ends. By default it has none.
        above: whether `low` itself is left out.
        below: whether `high` itself is left out.
        whole: whether it holds only whole numbers.
    """

    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    above: bool = False
    below: bool = False
    whole: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.low, Real) and isinstance(self.high, Real) and self.low <= self.high):
            raise InputError(f"a domain runs from {self.low!r} to {self.high!r}, but needs low <= high")

    def __contains__(self, value: float) -> bool:
        return bool(
            math.isfinite(value)
            and (value > self.low if self.above else value >= self.low)
            and (value < self.high if self.below else value <= self.high)
            and not (self.whole and (value % 1 or abs(value) > MOST_WHOLE))
        )

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        low, high = max(self.low, -MOST_WHOLE), min(self.high, MOST_WHOLE)
        low, high = (low, high) if self.whole else (self.low, self.high)
        ends = [f"{'>' if self.above else '>='} {low:g}"] * math.isfinite(low)
        ends += [f"{'<' if self.below else '<='} {high:g}"] * math.isfinite(high)
        if len(ends) == 2 and not (self.above or self.below):
            return f"{kind} from {low:g} to {high:g}"
        return f"{kind} {' and '.join(ends)}" if ends else "a finite number"


FINITE = Domain()
NON_NEGATIVE = Domain(0)
POSITIVE = Domain(0, above=True)
COUNT = Domain(1, 1e6, whole=True)
SHARE = Domain(0, 1, above=True)


@dataclass(frozen=True)
class Parameter:
    """A number that a model takes.

    Attributes:
        name: its keyword, and the name of its dimension. As a flag it has hyphens.
        default: the value that holds when it is not given. With none, and no `unset`, it must be given.
        domain: the values that it may take. By default these are all finite numbers.
        description: what it means, in a few words.
        units: its units as UDUNITS writes them, such as "m s-1". A value in other units is converted.
        symbol: how a plot writes it.
        unset: what holds when it has no default and is not given. It is then absent from a block's inputs.
        at_most: the parameter that bounds it from above.
        replaces: the parameters that it takes the place of, which cannot be given with it.
    """

    name: str
    default: float | None = None
    domain: Domain = FINITE
    description: str = ""
    units: str = "1"
    _: KW_ONLY
    symbol: str = ""
    unset: str = ""
    at_most: str = ""
    replaces: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.domain, Domain):
            raise InputError(f"the domain of {self.name} is {self.domain!r}, but must be a Domain")
        is_number = isinstance(self.default, Real) and not isinstance(self.default, bool)
        if self.default is not None and not (is_number and self.default in self.domain):
            raise InputError(f"the default of {self.name} is {self.default!r}, but must be {self.domain}")

    @property
    def is_required(self) -> bool:
        return self.default is None and not self.unset

    @property
    def allowed(self) -> str:
        return f"{self.domain}, at most {self.at_most}" if self.at_most else str(self.domain)

    @property
    def default_in_words(self) -> str:
        return (self.unset or "required") if self.default is None else f"{self.default:.6g}"

    @property
    def help(self) -> str:
        """Its meaning, domain and default, for `--help` and for docstrings."""
        symbol = f"{self.symbol}, " if self.symbol else ""
        units = "" if self.units == "1" else f" ({self.units})"
        default = "required" if self.is_required else f"default: {self.default_in_words}"
        return f"{symbol}{self.description or self.name}{units}: {self.allowed}. [{default}]"


@dataclass(frozen=True)
class Tolerance:
    """A value agrees with the reference within `absolute + relative * |reference|`.

    Attributes:
        absolute, relative: the two parts.
        leeway: how much more two versions of a kernel may differ by, if each may pick another of several
            answers that are equally right. The reference needs none, because it follows the stored answer.
    """

    absolute: float
    relative: float = 0.0
    leeway: float = 0.0


@dataclass(frozen=True)
class Result:
    """A number that a model gives.

    Attributes:
        name: the name of its variable.
        description: what it means, in a few words.
        units: its units as UDUNITS writes them.
        symbol: how a plot writes it.
        tolerance: how far it may be from the reference. The default is a millionth of its value.
        on_request: whether it is given only when `variables` names it.
        known_when_failed: whether it may be a number at a point where the solve failed.
    """

    name: str
    description: str = ""
    units: str = "1"
    _: KW_ONLY
    symbol: str = ""
    tolerance: Tolerance = Tolerance(0.0, 1e-6)
    on_request: bool = False
    known_when_failed: bool = False


Row = TypeVar("Row", bound=Parameter | Result)


def by_name(rows: Iterable[Row]) -> dict[str, Row]:
    return {row.name: row for row in rows}


def attrs_of(row: Parameter | Result) -> dict[str, str]:
    return {"long_name": row.description or row.name, "units": row.units}


def within(tolerances: Mapping[str, Tolerance], *rows: Result) -> tuple[Result, ...]:
    """These results, with the tolerances that one solver keeps."""
    return tuple(replace(row, tolerance=tolerances[row.name]) for row in rows)


def on_request(*rows: Result) -> tuple[Result, ...]:
    return tuple(replace(row, on_request=True) for row in rows)
