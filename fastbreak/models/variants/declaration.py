"""`fastbreak.variant`."""

import keyword
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fastbreak.core.errors import InputError
from fastbreak.modelling.model import AttackModels, Model
from fastbreak.modelling.quantities import Parameter
from fastbreak.modelling.solver import Solver
from fastbreak.models.breakaway import PAPER
from fastbreak.models.breakaway.quantities import ON_THE_FLAT, OPTIMUM_RESULTS, PARAMETERS, RISK, results
from fastbreak.models.variants.laws import ARGUMENTS, Law, Laws, checked_law, read_by, text_of


def variant(
    *,
    parameters: Mapping[str, float | Parameter | None] | Sequence[Parameter] | None = None,
    fatigue: Law | None = None,
    peloton_speed: Law | None = None,
    hazard: Law | None = None,
    objective: Law | None = None,
    name: str = "variant",
) -> Model:
    """Make a model of the paper's flat optimum in which any of four laws is your own.

    Each law is a function that Numba can compile. Its last argument, `p`, has the paper's parameters and the
    new ones as attributes, such as `p.mu`. The time `s` runs from the attack. A law may have steps and kinks.
    If it gives NaN, or is too rough to resolve, the point is `failed`, and a warning names the law.

    Args:
        parameters: the new parameters, each with its default or as a `Parameter`, which can have a domain,
            units and a symbol. By default there is none.
        fatigue: `(s, p)` gives the share of the power above the sustainable that is left. The default is the
            paper's exp(−μs).
        peloton_speed: `(s, p)` gives the peloton's speed from the attack on. The default is 1.
        hazard: `(x, v, p)` multiplies the crash rate at the place x, for a rider at the speed v. The
            default is 1.
        objective: `(gap, risk, p)` gives what is to be least. The default is (1 − β) risk − β gap.
        name: what results record the model as. The default is "variant".

    Returns:
        A `Model` with the results of `optimize`, which every tool takes. `verify` checks it with SciPy.

    Raises:
        InputError: if a law or a parameter cannot serve.

    Examples:
        >>> import fastbreak as fb
        >>> tiring = fb.variant(fatigue=lambda s, p: 1 / (1 + p.mu * s))
        >>> tiring(mu=[0, 10]).attack_position.values.round(3).tolist()
        [0.664, 0.689]
    """
    new = _new_rows({} if parameters is None else parameters)
    paper = [row for row in PARAMETERS.values() if row.name in ON_THE_FLAT]
    names = [row.name for row in (*new, *paper)]
    given = zip(ARGUMENTS, (fatigue, peloton_speed, hazard, objective), strict=True)
    laws = {kind: checked_law(kind, law, names) for kind, law in given if law is not None}
    # The axes that share a ride must come last.
    of_the_ride = {each for kind, law in laws.items() if kind != "objective" for each in read_by(law, names)}
    ride = [*(row for row in new if row.name in of_the_ride), *(row for row in paper if row.name not in RISK)]
    rest = [row for row in (*new, *paper) if row not in ride]

    def declared(name: str, rows: list[Parameter], gives: Sequence[str], summary: str) -> Model:
        load = partial(_load, name, laws, rows, text_of(laws))
        return Model(name, rows, results(*gives), load, summary=summary, source=PAPER, has_users_laws=True)

    best = declared(
        name,
        ride + rest,
        (*OPTIMUM_RESULTS, "energy_used"),
        "Optimal breakaways on a flat stage, under other laws",
    )
    position = replace(PARAMETERS["attack_position"], unset="")
    rider = declared(
        f"{name}-given", [*ride, position, *rest], ["time_gap"], "Given breakaways under other laws"
    )
    return replace(best, attacks=AttackModels(given=rider, best=name, parameters=(position.name,)))


def _new_rows(given: Any) -> list[Parameter]:
    if isinstance(given, Mapping):
        rows = [
            each if isinstance(each, Parameter) else Parameter(name, each) for name, each in given.items()
        ]
        for name, row in zip(given, rows, strict=True):
            if row.name != name:
                raise InputError(f"parameters has {name!r} as the Parameter {row.name!r}: give it one name")
    elif isinstance(given, list | tuple) and all(isinstance(each, Parameter) for each in given):
        rows = list(given)
    else:
        raise InputError(
            f"parameters is {given!r}, but must map new names to defaults, as in {{'kappa': 2.0}}"
        )
    for row in rows:
        if row.name in ON_THE_FLAT:
            raise InputError(
                f"{row.name} is the paper's, so p has it already: give its value when you call the model"
            )
        if isinstance(row.name, str) and keyword.iskeyword(row.name):
            raise InputError(
                f"{row.name!r} is a word of Python, so a law could not read it: choose another name"
            )
    return rows


def _load(name: str, laws: Laws, rows: Sequence[Parameter], text: str, given: Collection[str]) -> Solver:
    from fastbreak.models.variants.solver import solver_of  # Numba is slow to import

    return solver_of(name, laws, rows, text)
