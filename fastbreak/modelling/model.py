"""How a model is declared: its name, and everything that a user may give it.

A declaration imports nothing heavy, so that `--help` stays quick. The numerical side is a `Solver`,
which is loaded only when the model is run.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fastbreak.core.quantities import PARAMETERS, Parameter

if TYPE_CHECKING:
    from fastbreak.modelling.solver import Solver


@dataclass(frozen=True)
class Flag:
    """A command-line flag that says how to read an option's file, such as `--track` for `--course`."""

    name: str
    type: type
    metavar: str
    description: str


@dataclass(frozen=True, kw_only=True)
class Option:
    """An input that is not a number. It is a keyword in Python, a key in a study, and a flag.

    Attributes:
        description: what it means, in one sentence.
        annotation: the name of its type in `request/value_types.py`, or `str`.
        metavar: what `--help` calls its value. With none, it has no flag.
        is_file: whether text given for it is a path, which in a study starts from the study's folder.
        repeatable: whether its flag may be repeated, which gives a list.
        flags: further flags. If one is used, the value is a table of `path` and those flags.
    """

    name: str
    description: str
    annotation: str
    metavar: str = ""
    is_file: bool = False
    repeatable: bool = False
    flags: tuple[Flag, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Setting(Option):
    """An option that reaches the solver, and that a result keeps as JSON in an attribute of its name.

    Attributes:
        read: returns the solver's object from what a user gives, from a record, or from that object itself.
        record: turns that object into plain lists and tables.
        replaces: returns the parameters that the object takes the place of, each with a name for the cause.
        fixes: returns the parameters whose value the object decides, each with that value and the reason.
    """

    read: Callable[[Any], Any]
    record: Callable[[Any], Any]
    replaces: Callable[[Any], Mapping[str, str]] = lambda value: {}
    fixes: Callable[[Any], Mapping[str, tuple[float, str]]] = lambda value: {}


@dataclass(frozen=True, kw_only=True)
class Preset(Option):
    """An option that stands for several parameters. A result keeps only the parameters.

    Attributes:
        expand: takes the user's value, the model and the keywords so far, and returns more keywords.
            A keyword that is already given keeps its value.
    """

    expand: Callable[[Any, Model, Mapping[str, Any]], Mapping[str, Any]]


@dataclass(frozen=True, kw_only=True)
class AttackModels:
    """The models that find and ride a model's attacks, which `robustness` and the plots of attacks run.

    Attributes:
        given: the name of the model that rides a given attack, and says whether it wins.
        best: the name of the model that finds the best attack, if the rider has a choice.
        parameters: those that state an attack, which `best` finds and `given` takes.
    """

    given: str
    best: str = ""
    parameters: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A model as users meet it. Its command, its keywords and their checks follow from this.

    Attributes:
        summary: one sentence, for the list of commands.
        parameters: the names of all that it takes from the table of parameters. Any other is refused.
        load: takes the names of the keywords that are given, and imports and returns the right solver.
        examples: the arguments of some commands, for `--help`.
        own_rows: rows that it uses in place of the table's, made by `own_row`.
        required: the keywords that must be given.
        options: its inputs that are not numbers. Of two presets that set one parameter, the first wins.
        attacks: the models that find and ride its attacks, if it is about attacks that win or lose.
        source: where the model is published, for a result's attribute `references`.
    """

    name: str
    summary: str
    parameters: tuple[str, ...]
    load: Callable[[Collection[str]], Solver]
    examples: tuple[str, ...] = ()
    own_rows: tuple[Parameter, ...] = ()
    required: tuple[str, ...] = ()
    options: tuple[Option, ...] = ()
    attacks: AttackModels | None = None
    source: str = ""

    @cached_property
    def rows(self) -> dict[str, Parameter]:
        """Its parameters with its own defaults and domains, in the order of the table."""
        own = {row.name: row for row in self.own_rows}
        return {name: own.get(name, row) for name, row in PARAMETERS.items() if name in self.parameters}

    @property
    def settings(self) -> list[Setting]:
        return [option for option in self.options if isinstance(option, Setting)]

    def solver(self, given: Collection[str]) -> Solver:
        """The solver for a request that gives these keywords."""
        solver = self.load(given)
        return solver if solver.parameters else replace(solver, parameters=self.parameters)


def own_row(name: str, **changes: Any) -> Parameter:
    """A row of the table of parameters, with the default, domain or wording that one model needs."""
    return replace(PARAMETERS[name], **changes)
