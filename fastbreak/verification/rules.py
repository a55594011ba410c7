"""Tests every point of a slab against the rules of all models, and then those of its own."""

import numpy as np

from fastbreak.modelling.invariants import SLACK, Rules, Slab
from fastbreak.verification.subject import Subject, Values


def broken_rules(subject: Subject, values: Values) -> Rules:
    solver, flag = subject.solver, values[subject.solver.flag]
    slack = SLACK + 4 * max((np.finfo(values[name].dtype).eps for name in subject.results), default=0.0)
    values = {**values, **{name: np.asarray(values[name], float) for name in subject.results}}
    yield f"{solver.flag} is no legal code", ~np.logical_or.reduce([flag == code for code in solver.meanings])
    for name in subject.results:
        if not solver.rows[name].known_when_failed:
            yield f"{name} is a number at a failed or pending point", (flag < 0) & ~np.isnan(values[name])
    if solver.invariants and all(subject.origin.settings.values()):
        for settings, has_them in subject.origin.groups(values):
            for rule, wrong in solver.invariants(
                Slab(values, subject.results, solver.flag, float(slack), settings)
            ):
                yield rule, wrong if has_them.all() else wrong & has_them
