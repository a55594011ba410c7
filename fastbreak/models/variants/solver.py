"""The solvers of a variant: its optimum, and whether a given attack wins."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastbreak.modelling.invariants import Rules, Slab
from fastbreak.modelling.quantities import Parameter, Tolerance, on_request, within
from fastbreak.modelling.scalar.copying import copied
from fastbreak.modelling.shipping import SentByValue
from fastbreak.modelling.solver import Cost, Fields, Numbers, Point, Settings, Solver
from fastbreak.models.breakaway import invariants
from fastbreak.models.breakaway.quantities import DRAG, EFFORT, OPTIMUM_RESULTS, results
from fastbreak.models.breakaway.rider import rider_of
from fastbreak.models.breakaway.risk import risk_line
from fastbreak.models.variants.compiling import compiled_law
from fastbreak.models.variants.laws import ARGUMENTS, Laws, paper_fatigue, paper_objective, read_by
from fastbreak_kernels.codes import RaceStatus, Regime
from fastbreak_kernels.flat.riders import FlatRiders
from fastbreak_kernels.variant import optimum
from fastbreak_kernels.variant.curve import Optima
from fastbreak_kernels.variant.laws import LONGEST_TIME, Fault
from fastbreak_sweeps import Block

_OF_THE_RIDE = ("fatigue", "peloton_speed", "hazard")
_FAULTS = {
    Fault.OUT_OF_RANGE: "is NaN, infinite or negative somewhere on the course, or raises an error",
    Fault.TOO_ROUGH: "is too rough to resolve",
    Fault.RISES_STEEPLY: "starts at 0 or rises so steeply that an attack has no one largest peak power",
    Fault.TOO_SLOW: f"does not bring the peloton to the line by the time {LONGEST_TIME:g}",
}
_TOLERANCES = {
    "attack_position": Tolerance(1e-6, 1e-7, leeway=1e-4),
    "attack_power": Tolerance(0.0, 1e-5),
    "time_gap": Tolerance(1e-7, 1e-7),
    "crash_risk": Tolerance(1e-7, 1e-7),
    "objective": Tolerance(1e-7, 1e-7),
    "energy_used": Tolerance(1e-6, 1e-6),
}


@dataclass(frozen=True, eq=False)
class UnderLaws(SentByValue):
    """Solves blocks with copies of a user's laws, which later edits do not reach.

    Attributes:
        source_text: the laws as they were written, for a result to record.
    """

    name: str
    laws: Laws
    rows: tuple[Parameter, ...]
    source_text: str

    @cached_property
    def _called(self) -> Laws:
        """The laws that the kernel calls. It has a quicker way for the paper's objective and risk."""
        objective = {"objective": paper_objective} if "hazard" in self.laws else {}
        return {"fatigue": paper_fatigue, **objective, **self.laws}

    @cached_property
    def reads(self) -> dict[str, tuple[str, ...]]:
        names = [row.name for row in self.rows]
        found = {kind: read_by(law, names) for kind, law in self._called.items()}
        return {"peloton_speed": (), "hazard": (), "objective": ("beta",), **found}

    @cached_property
    def _compiled(self) -> dict[str, Any]:
        return {kind: compiled_law(kind, law, self.reads[kind]) for kind, law in self._called.items()}

    @property
    def shared(self) -> list[str]:
        """The parameters that the ride does not depend on."""
        costly = {
            *DRAG,
            *EFFORT,
            "attack_position",
            *(name for kind in _OF_THE_RIDE for name in self.reads[kind]),
        }
        return [row.name for row in self.rows if row.name not in costly]

    def prepare(self, inputs: Fields, settings: Settings) -> None:
        """Compile now, so that a law which cannot be compiled is refused before anything is written."""
        used = {*DRAG, *EFFORT, "riders", "crash_rate", "omega"} - {"mu"}
        used.update(name for kind in {*self._compiled, "objective"} for name in self.reads[kind])
        for row in (row for row in self.rows if row.name in inputs.keys() - used):
            if row.default is not None and (inputs[row.name].values != row.default).any():
                warnings.warn(f"no law of {self.name} reads {row.name}, so it changes nothing", stacklevel=2)

    def __call__(self, block: Block) -> None:
        values, risk = self._values(block), risk_line(block.inputs, None)
        read = (values[name] for name in self.reads["objective"])
        rows, (alone, added, *weights) = block.point_tables(risk.start, risk.slopes[0], *read, 0.0)
        points = optimum.Points(rows, np.stack(weights, axis=-1).astype(float), alone, added)
        spent = block.out.get("energy_used", np.empty((0, 0)))
        out = Optima(*map(block.result, OPTIMUM_RESULTS), spent, block.out["regime"])  # type: ignore[call-arg]
        self._warn(optimum.solve(_riders(block), self._kernel_laws(block, values), points, out))

    def _values(self, block: Block) -> dict[str, Any]:
        """What a law finds in `p`. A parameter whose place another takes is NaN."""
        unset = dict.fromkeys((row.name for row in self.rows), np.nan)
        return {**unset, **block.inputs, **rider_of(block.inputs)._asdict()}

    def _kernel_laws(self, block: Block, values: Mapping[str, Any]) -> optimum.Laws:
        addresses = [self._compiled[kind].address if kind in self._compiled else 0 for kind in ARGUMENTS]
        tables = (
            np.stack(
                [block.per_curve(each) for each in (*map(values.__getitem__, self.reads[kind]), 0.0)], axis=-1
            )
            for kind in _OF_THE_RIDE
        )
        return optimum.Laws(optimum.law_records(addresses), *tables)

    def _warn(self, faults: np.ndarray) -> None:
        for kind, fault in zip((*ARGUMENTS, "the ride under its laws"), faults.tolist(), strict=True):
            if fault:
                is_nan = kind == "objective" and fault == Fault.OUT_OF_RANGE
                cause = "is NaN or −∞ for a viable attack, or raises an error" if is_nan else _FAULTS[fault]
                warnings.warn(f"{self.name} has failed at one point or more: {kind} {cause}", stacklevel=1)


class _Given(UnderLaws):
    def __call__(self, block: Block) -> None:
        gaps, codes = np.empty(block.curves), np.empty(block.curves, np.int8)
        faults = np.zeros(optimum.UNRESOLVED + 1, np.int8)
        laws = self._kernel_laws(block, self._values(block))
        positions = block.per_curve(block.inputs["attack_position"])
        optimum.ride_given(_riders(block), laws, positions, gaps, codes, faults)
        block.store(time_gap=block.on_grid(gaps), status=block.on_grid(codes))
        self._warn(faults)


@dataclass(frozen=True, eq=False)
class _Reference:
    """SciPy, with the user's own functions as plain Python."""

    laws: Laws
    names: tuple[str, ...]

    def __call__(self, point: Point) -> Numbers:
        from fastbreak.models.variants.reference import search  # SciPy is slow to import

        with np.errstate(all="ignore"):
            return (search.given if "attack_position" in point else search.optimum)(
                point, self.laws, self.names
            )


def _riders(block: Block) -> FlatRiders:
    return FlatRiders(*map(block.per_curve, rider_of(block.inputs)))


def _invariants(slab: Slab) -> Rules:
    yield from invariants.of_any_optimum(slab)
    if (x := slab.values.get("attack_position")) is not None:
        yield "attack_position is off the course", (x < 0) | (x > 1)


def solver_of(name: str, laws: Laws, rows: Sequence[Parameter], text: str) -> Solver:
    """The solver of the laws as they are now. A notebook may since have changed a constant that they read."""
    is_given = any(row.name == "attack_position" for row in rows)
    solve = (_Given if is_given else UnderLaws)(
        name, {kind: copied(law) for kind, law in laws.items()}, (*rows,), text
    )
    common: dict[str, Any] = {
        "solve": solve,
        "shared": solve.shared,
        "reference": _Reference(laws, tuple(row.name for row in rows)),
        "check": solve.prepare,
    }
    if is_given:
        codes = {int(code): code.name.lower() for code in (RaceStatus.WINS, RaceStatus.CAUGHT)}
        cost = Cost(5e-6, reference_seconds=0.05)
        return Solver(**common, codes=codes, results=within(_TOLERANCES, *results("time_gap")), cost=cost)
    is_searched = not {"hazard", "objective"}.isdisjoint(laws)
    return Solver(
        **common,
        results=within(_TOLERANCES, *results(*OPTIMUM_RESULTS), *on_request(*results("energy_used"))),
        flag="regime",
        codes=Regime,
        invariants=_invariants,
        cost=Cost(1e-3 if "hazard" in laws else 3e-5, 5e-7 if is_searched else 2e-8, reference_seconds=0.5),
    )
