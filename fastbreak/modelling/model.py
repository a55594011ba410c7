"""How a model is declared: its name, everything that a user may give it, and what it gives.

A declaration imports nothing heavy, so that `--help` stays quick. Its `Solver` may be loaded later.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.options import Option, Setting
from fastbreak.modelling.quantities import Parameter, Result, by_name
from fastbreak.modelling.shipping import SentByValue
from fastbreak.modelling.solver import FLAGS, Solver
from fastbreak.modelling.user_code import module_of, source_of

if TYPE_CHECKING:
    import xarray as xr

# The other keywords and flags of a sweep, and the variables of codes.
_RESERVED = (
    *("study", "model", "out", "cases", "variables", "trajectory", "float32", "compress", "shards", "json"),
    *("overwrite", "extend", "workers", "scheduler", "worker_timeout", "dry_run", "progress", "help", *FLAGS),
)


def can_name_a_row(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier() and name[0] != "_" and name not in _RESERVED


@dataclass(frozen=True, kw_only=True)
class AttackModels:
    """The models that find and ride a model's attacks, which `robustness` and the plots of attacks run.

    Attributes:
        given: the model, or its name, that rides a given attack, and says whether it wins.
        best: the name of the model that finds the best attack, if the rider has a choice.
        parameters: those that state an attack, which `best` finds and `given` takes.
    """

    given: str | Model
    best: str = ""
    parameters: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Model(SentByValue):
    """A model as users meet it. Call it with keywords to compute it in memory, or give it to `sweep`.

    `fastbreak.model` makes one from a function of one point. Make one yourself to share work along axes.

    Attributes:
        name: what a result records it as, and the name of its command.
        parameters: all that it takes, in the order of a result's dimensions.
        results: the numbers that it gives.
        solver: its `Solver`, or a function that takes the names of the keywords that are given and
            returns one. Such a function can put off slow imports.
        summary: one sentence, for the list of commands and a result's title.
        examples: the arguments of some commands, for `--help`.
        source: where it is published, for a result's attribute `references`.

    The other attributes serve fastbreak's own models, and may change.
    """

    name: str
    parameters: Sequence[Parameter]
    results: Sequence[Result]
    solver: Solver | Callable[[Collection[str]], Solver]
    _: KW_ONLY
    summary: str = ""
    examples: Sequence[str] = ()
    source: str = ""
    # Its inputs that are not numbers. Of two presets that set one parameter, the first wins.
    options: tuple[Option, ...] = ()
    # What it can give along a ride.
    traces: tuple[Result, ...] = ()
    attacks: AttackModels | None = None
    # For a parameter that may be unset, the one whose value it then has.
    follows: Mapping[str, str] = field(default_factory=dict)
    # Whether it runs a user's code, though its solver is ours.
    has_users_laws: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and re.fullmatch(r"\w[\w-]*", self.name)):
            raise InputError(f"a model's name is {self.name!r}, but must be letters, digits, '_' and '-'")
        for part, kind in (("parameters", Parameter), ("results", Result)):
            rows = getattr(self, part)
            if not (isinstance(rows, Sequence) and all(isinstance(row, kind) for row in rows)):
                raise InputError(f"the {part} of {self.name} must be a list of fastbreak.{kind.__name__}")
            object.__setattr__(self, part, tuple(rows))
        if not (isinstance(self.solver, Solver) or callable(self.solver)):
            raise InputError(f"the solver of {self.name} is {self.solver!r}, but must be a fastbreak.Solver")
        # Ours may give a parameter as a result too, as when they find an attack that is not given.
        names = [row.name for row in self.parameters]
        names += [] if self.is_built_in else [row.name for row in self.results]
        for name, count in Counter(names).items():
            if count > 1 or name in _RESERVED:
                cause = "twice" if count > 1 else "which fastbreak needs for itself"
                raise InputError(f"{self.name} uses the name {name!r}, {cause}: choose another")
            if not can_name_a_row(name):
                raise InputError(f"{self.name} uses the name {name!r}, but a name must be one plain word")
        if isinstance(self.solver, Solver):
            source_of(self.solver_for(()).solve)  # read now, before its file can be edited

    def __call__(
        self,
        *unnamed: object,
        variables: Iterable[str] | None = None,
        progress: bool = True,
        trajectory: bool = False,
        **parameters: Any,
    ) -> xr.Dataset:
        """Compute the model in memory, on all cores.

        Args:
            variables: the results to keep. By default, all. The status is always kept.
            progress: whether a long call shows a bar in a terminal or a notebook. The default is True.
            **parameters: a number is fixed, a sequence or a range such as "0:1:11" becomes a dimension of
                that name, and a DataArray brings its own dimensions. `cases` takes a table.

        Returns:
            A Dataset of the results, and of `status`.
        """
        if unnamed:
            raise InputError(f"{self.name} is a model, and takes keywords only: {', '.join(self.rows)}")
        # The layer that runs models stands on this one, so it is found by its name.
        solve: Callable[..., xr.Dataset] = resolve_name("fastbreak.api.memory:solve")
        return solve(self, parameters, variables, progress=progress, trajectory=trajectory)

    def __repr__(self) -> str:
        return f"<Model {self.name}({', '.join(self.rows)}) -> {', '.join(self.result_rows)}>"

    @cached_property
    def rows(self) -> dict[str, Parameter]:
        return by_name(self.parameters)

    @cached_property
    def result_rows(self) -> dict[str, Result]:
        return by_name(self.results)

    @cached_property
    def settings(self) -> dict[str, Setting]:
        return {option.name: option for option in self.options if isinstance(option, Setting)}

    @cached_property
    def required(self) -> list[str]:
        """The keywords that must be given."""
        inputs: list[Option | Parameter] = [*self.options, *self.parameters]
        return [each.name for each in inputs if each.is_required]

    @cached_property
    def is_built_in(self) -> bool:
        """Whether it comes with fastbreak. The code of any other may be edited between two runs."""
        return module_of(self.solver).startswith("fastbreak.models.") and not self.has_users_laws

    def solver_for(self, given: Collection[str]) -> Solver:
        """The solver for a request that gives these keywords."""
        solver = self.solver if isinstance(self.solver, Solver) else self.solver(given)
        if not isinstance(solver, Solver):
            raise InputError(f"the solver of {self.name} gave {solver!r}, but must give a fastbreak.Solver")
        if solver.parameters and solver.results:
            return solver
        for name in (name for name in solver.shared if name not in self.rows):
            raise unknown(f"parameter of {self.name} in shared,", name, self.rows)
        parameters, results = solver.parameters or tuple(self.rows), solver.results or tuple(self.results)
        return replace(solver, parameters=parameters, results=results)
