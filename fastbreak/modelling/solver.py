"""The numerical side of a model. The engine needs nothing else to sweep it, nor `verify` to check it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

from fastbreak.core.errors import InputError
from fastbreak.modelling.quantities import Result, by_name

if TYPE_CHECKING:
    from fastbreak.modelling.invariants import Rules, Slab
    from fastbreak_sweeps import Block, Field

Settings = Mapping[str, Any]  # one value of each setting that is given, such as the course, by name
Fields = Mapping[str, "Field"]
Numbers = Mapping[str, float]
Codes = Sequence[str] | Mapping[int, str] | type[IntEnum]

PENDING, FAILED = -2, -1
FLAGS = {"status": "outcome of the solve", "regime": "kind of optimum"}


class Point(dict[str, float]):
    """The parameters of one point by name, as a reference is given them.

    Attributes:
        stored: its stored results. A reference may read them only to choose among equally right answers.
    """

    def __init__(self, parameters: Numbers, stored: Numbers, settings: Settings) -> None:
        super().__init__(parameters)
        self.stored, self.settings = stored, settings


@dataclass(frozen=True)
class Cost:
    """Rough costs, from which the engine sizes its blocks and `verify` sizes its sample.

    Attributes:
        curve_seconds: of one solve.
        point_seconds: of each point that shares a solve.
        reference_seconds: of the reference at one point.
        workload: returns a factor on `curve_seconds`, from a request's inputs, settings and results.
        point_workload: returns a factor on `point_seconds`, from its inputs.
        reference_workload: returns a factor on `reference_seconds`, from its settings.
        least_curves: returns the fewest rows that a block should hold, if neighbouring rows share work.
        is_timed: whether a workload is measured, and so may differ from one run to the next.
    """

    curve_seconds: float = 1e-6
    point_seconds: float = 1e-8
    reference_seconds: float = 0.05
    workload: Callable[[Fields, Settings, Collection[str]], float] | None = None
    point_workload: Callable[[Fields], float] | None = None
    reference_workload: Callable[[Settings], float] | None = None
    least_curves: Callable[[Fields], int] | None = None
    is_timed: bool = False


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The outputs that `trajectory=True` adds to one request, along a last dimension of their own.

    Attributes:
        fill: writes them into a block that is solved.
        point_seconds: the rough cost of that for each point.
        places: the coordinate of the dimension, if it has one.
        coordinates: those of the results that a Dataset shows as coordinates.
    """

    results: tuple[Result, ...]
    dimension: str
    size: int
    fill: Callable[[Block], None]
    point_seconds: float
    places: Field | None = None
    coordinates: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Solver:
    """The code that answers a model, a block of points at a time. Only `solve` is required.

    Attributes:
        solve: takes a `Block`, and stores its results there. Threads call it at once.
        shared: the parameters that can vary without a new solve. A block keeps their axes whole where it
            can, if they come last among the model's parameters.
        codes: the names of the codes from 0 up, a mapping from codes to names, or an IntEnum. The
            default is the one code "ok".
        reference: takes one point's parameters as a dict, and returns a dict of its right results, for
            `verify`. With none, `verify` solves each point of its sample alone.
        cost: the rough seconds that one solve takes, from which the blocks are sized.

    The other attributes serve fastbreak's own models, and may change.
    """

    solve: Callable[[Block], None]
    shared: Collection[str] = ()
    codes: Codes = ("ok",)
    reference: Callable[[Point], Numbers] | None = None
    cost: Cost | float = 1e-6
    # One line, for a result's `title`, and the variable that holds the codes.
    title: str = ""
    flag: str = "status"
    # The names of the parameters that it uses, and its results. By default they are all of the model's.
    parameters: tuple[str, ...] = ()
    results: tuple[Result, ...] = ()
    # Refuses the requests that the rows of the parameters cannot rule out.
    check: Callable[[Fields, Settings], None] | None = None
    # Yields cheap rules, which `verify` tests at every point.
    invariants: Callable[[Slab], Rules] | None = None
    # Lays out a trajectory, from each combination of a request's settings and from its dimensions.
    trajectory: Callable[[Sequence[Settings], Collection[str]], Trajectory] | None = None

    def __post_init__(self) -> None:
        if not callable(self.solve):
            raise InputError(f"solve is {self.solve!r}, but must be a function of a block")
        if not (isinstance(self.cost, Cost) or (isinstance(self.cost, Real) and 0 < self.cost < 1e9)):
            raise InputError(f"cost is {self.cost!r}, but must be the seconds of one solve, a number > 0")
        shared = (self.shared,) if isinstance(self.shared, str) else tuple(self.shared)
        object.__setattr__(self, "shared", shared)
        object.__setattr__(self, "codes", code_names(self.codes))

    @cached_property
    def meanings(self) -> dict[int, str]:
        """What each code means, the engine's own codes included."""
        return {PENDING: "pending", FAILED: "failed", **code_names(self.codes)}

    @cached_property
    def rows(self) -> dict[str, Result]:
        return by_name(self.results)

    @property
    def usual_results(self) -> list[str]:
        """The names of the results that need no request."""
        return [row.name for row in self.results if not row.on_request]

    @property
    def costs(self) -> Cost:
        return self.cost if isinstance(self.cost, Cost) else Cost(curve_seconds=float(self.cost))


def code_names(codes: Codes) -> dict[int, str]:
    """Name each code of a declaration. The members of an IntEnum give their names in lower case."""
    if isinstance(codes, type) and issubclass(codes, IntEnum):
        codes = {int(code): code.name.lower() for code in codes}
    if isinstance(codes, str) or not isinstance(codes, Iterable):
        raise InputError(f"codes is {codes!r}, but must be a list of names, a mapping or an IntEnum")
    names = dict(codes) if isinstance(codes, Mapping) else dict(enumerate(codes))
    taken = ["pending", "failed", "missing", "none"]
    for code, name in names.items():
        if not (isinstance(code, int) and 0 <= code <= 127 and isinstance(name, str) and name.isidentifier()):
            raise InputError(f"the code {code!r} is {name!r}, but codes run from 0 to 127 and have one word")
        if name in taken:
            raise InputError(f"the code {code} is named {name!r}, which is taken. A solve that fails is -1")
        taken.append(name)
    if not names:
        raise InputError("codes is empty, but needs at least one name")
    return dict(sorted(names.items()))
