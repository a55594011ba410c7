"""The numerical side of a model. The engine needs nothing else to sweep it, nor `verify` to check it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

    from fastbreak.inputs.courses.course import Course
    from fastbreak.inputs.crashes import Crashes
    from fastbreak.modelling.invariants import Rules, Slab
    from fastbreak_sweeps import Block, Field, Scan

Point = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Settings:
    """The inputs of a request that are not numbers.

    Attributes:
        courses: by label. A block's input `course` holds these labels.
        values: each `Setting` that was given, by name, as its `read` returned it.
    """

    courses: Mapping[str, Course] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)

    @property
    def course(self) -> Course:
        """The only course, as a reference is given it."""
        (course,) = self.courses.values()
        return course

    @property
    def crashes(self) -> Crashes | None:
        return self.values.get("crashes")


@dataclass(frozen=True)
class Tolerance:
    """A value agrees with the reference within `absolute + relative * |reference|`.

    Two versions of the kernels may differ by `leeway` more, if each may pick another of several answers that
    are equally right. The reference needs no leeway, because it follows the stored answer.
    """

    absolute: float
    relative: float = 0.0
    leeway: float = 0.0

    def times(self, scale: float) -> Tolerance:
        """Return the tolerance of the same result in other units."""
        return Tolerance(self.absolute * scale, self.relative, self.leeway * scale)


@dataclass(frozen=True, eq=False, kw_only=True)
class Solver:
    """A kernel, its results and its checks. Its functions stand at the top of a module, so that they pickle.

    Attributes:
        title: one line, for a result's `title`.
        results: the float results that are given by default, less any that is also a given parameter.
        codes: the values of the flag. Their names, in lower case, are their meanings.
        solve: fills a block. A parameter that is not set is absent from the block's inputs.
        reference: returns the right results for one point, the flag among them, by SciPy alone. It takes
            the point's parameters, its stored results, and settings that hold only its course. It may
            read the stored results only to choose among answers that are equally right.
        tolerances: how far each float result may be from the reference.
        flag: the name of the variable that holds the codes, `status` or `regime`.
        parameters: the model's parameters that this solver uses. By default it uses all of them.
        optional: the float results that are given on request.
        shared: the parameters that can vary without a new solve.
        check: refuses the requests that the table of parameters cannot rule out.
        invariants: yields cheap rules, which `verify` tests at every point.
        known_when_failed: the results that may be numbers at a point where the solve failed.
        course_digest: hashes all that it reads of a course, if that is more than the profile.
        trajectory: returns the variables that `trajectory=True` adds, from the scan and its result.
        curve_seconds: the rough cost of one solve, from which the engine sizes its blocks.
        point_seconds: the rough cost of each point that shares a solve.
        workload: returns a factor on `curve_seconds`, from a request's inputs, settings and results.
        least_curves: returns the fewest rows that a block should hold, if neighbouring rows share work.
        reference_seconds: the rough cost of `reference`, from which `verify` sizes its sample.
        reference_workload: returns a factor on `reference_seconds`, from a request's settings.
    """

    title: str
    results: tuple[str, ...]
    codes: type[IntEnum]
    solve: Callable[[Block, Settings], None]
    reference: Callable[[Point, Point, Settings], Point]
    tolerances: Mapping[str, Tolerance]
    flag: str = "status"
    parameters: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()
    check: Callable[[Mapping[str, Field], Settings], None] | None = None
    invariants: Callable[[Slab], Rules] | None = None
    known_when_failed: tuple[str, ...] = ()
    course_digest: Callable[[Course], str] | None = None
    trajectory: Callable[[Scan, xr.Dataset, Settings], xr.Dataset] | None = None
    curve_seconds: float = 1e-6
    point_seconds: float = 1e-8
    workload: Callable[[Mapping[str, Field], Settings, Collection[str]], float] | None = None
    least_curves: Callable[[Mapping[str, Field]], int] | None = None
    reference_seconds: float = 0.05
    reference_workload: Callable[[Settings], float] | None = None

    @property
    def meanings(self) -> dict[int, str]:
        """What each code means, the engine's own codes included."""
        return {-2: "pending", -1: "failed", **{int(code): code.name.lower() for code in self.codes}}


@dataclass(frozen=True, eq=False)
class BoundSolver:
    """A solver with the settings of one request. It is the kernel that the engine calls."""

    solver: Solver
    settings: Settings

    def __call__(self, block: Block) -> None:
        with np.errstate(all="ignore"):  # NaN and infinity are results here, and flags say why
            self.solver.solve(block, self.settings)

    @staticmethod
    def of(scan: Scan) -> BoundSolver:
        assert isinstance(scan.kernel, BoundSolver)
        return scan.kernel
