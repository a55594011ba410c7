"""Checks a user's keywords against a model, and describes the request to the engine as a scan."""

import json
from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError, unknown
from fastbreak.core.quantities import PARAMETERS, RESULTS, Parameter
from fastbreak.inputs.courses.stored import as_courses, course_digest, profile_attrs, profile_copy
from fastbreak.modelling.model import Model, Preset
from fastbreak.modelling.revision import code_revision, package_versions, root_modules
from fastbreak.modelling.solver import BoundSolver, Settings, Solver
from fastbreak.models.options import CASES
from fastbreak.models.registry import OPTIONS, find_model
from fastbreak.request.inputs import check_at_most, checked_field, lay_out, name_list, warn_of_columns
from fastbreak.version import __version__
from fastbreak_sweeps import Field, Scan


def build_scan(name: str, keywords: Mapping[str, Any], variables: Iterable[str] | None = None) -> Scan:
    """Check a request for the model called `name`. A keyword that is given as None is unset."""
    model = find_model(name)
    given = expanded_keywords(model, keywords)
    solver = model.solver(given)
    _check_keywords(model, solver, given)
    courses, several = as_courses(given["course"]) if "course" in given else ({}, False)
    values = {each.name: each.read(given[each.name]) for each in model.settings if each.name in given}
    settings = Settings(courses, values)

    fields = _parameter_fields(model, solver, given, settings)
    digest = solver.course_digest or course_digest
    if courses:
        names = np.array(list(courses) if several else next(iter(courses)))
        fields = {"course": Field(("course",) * several, names, profile_attrs(courses, digest)), **fields}
    warn_of_columns(given)
    sizes, inputs, labels = lay_out(fields, given)
    for key, row in model.rows.items():
        if key in inputs and row.at_most in inputs:
            check_at_most(key, row.at_most, inputs)
    if solver.check:
        solver.check(inputs, settings)

    recorded = {
        each.name: json.dumps(each.record(values[each.name]))
        for each in model.settings
        if each.name in values
    }
    outputs = _outputs(solver, inputs, variables)
    workload = solver.workload(inputs, settings, outputs) if solver.workload else 1.0
    return Scan(
        kernel=BoundSolver(solver, settings),
        sizes=sizes,
        inputs=inputs,
        labels=labels,
        notes=dict([profile_copy(inputs["course"].attrs)] if courses else []),
        outputs=outputs,
        flag=solver.flag,
        shared=frozenset(solver.shared),
        identity={
            "crashes": "the paper's",  # what stored scans of any model hold if none is given
            "model": name,
            **recorded,
            **{f"the profile of {label}": digest(course) for label, course in courses.items()},
        },
        local_revision=partial(code_revision, root_modules(solver, settings)),
        attrs={
            "title": solver.title,
            "source": f"fastbreak {__version__}",
            **({"references": model.source} if model.source else {}),
            "package_versions": package_versions(),
            "model": name,
            "inputs": " ".join(inputs),  # so that a tool can tell when a coordinate has been dropped
            **recorded,
        },
        curve_seconds=solver.curve_seconds * workload,
        point_seconds=solver.point_seconds,
        least_curves=solver.least_curves(inputs) if solver.least_curves else 1,
        tolerances={
            key: (each.absolute + each.leeway, each.relative) for key, each in solver.tolerances.items()
        },
    )


def expanded_keywords(model: Model, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are set, with the cases and each preset replaced by the parameters that they give."""
    for key in keywords:
        if key not in PARAMETERS and key not in OPTIONS and key != CASES.name:
            raise unknown(
                "parameter", key, [*model.rows, *(option.name for option in model.options), CASES.name]
            )
    given = {key: value for key, value in keywords.items() if value is not None}
    if CASES.name in given:
        from fastbreak.request.cases import with_cases  # its reader is slow to import

        given = with_cases(given.pop(CASES.name), given)
    for option in model.options:
        if isinstance(option, Preset) and option.name in given:
            given = {**option.expand(given.pop(option.name), model, given), **given}
    return given


def replaced_parameters(model: Model, given: Iterable[str], settings: Settings) -> dict[str, str]:
    """The parameters whose place is taken by something that is given, each with what takes it."""
    replaced = {other: key for key in given if key in model.rows for other in model.rows[key].replaces}
    for setting in model.settings:
        if setting.name in settings.values:
            replaced |= setting.replaces(settings.values[setting.name])
    return replaced


def _check_keywords(model: Model, solver: Solver, given: Mapping[str, Any]) -> None:
    options = [option.name for option in model.options]
    for key in given:
        if key in solver.parameters or key in options:
            continue
        advice = f"it takes {', '.join([*solver.parameters, *options])}"
        if "course" in options and key in model.solver([*given, "course"]).parameters:
            advice = "it applies only with a course"
        raise InputError(f"{key} is given, but {model.name} does not use it: {advice}")
    for key in model.required:
        if key not in given:
            allowed = model.rows[key].allowed if key in model.rows else OPTIONS[key].description
            raise InputError(f"{key} is not given, but {model.name} needs it: {allowed}")


def _parameter_fields(
    model: Model, solver: Solver, given: Mapping[str, Any], settings: Settings
) -> dict[str, Field]:
    """Every parameter that is set, by the user, by a setting or by default, in the table's order."""
    replaced = replaced_parameters(model, given, settings)
    for key, cause in replaced.items():
        if key in given:
            raise InputError(f"{key} is given with {cause}, which takes its place: give only one of them")
    fixed: dict[str, tuple[float, str]] = {}
    for setting in model.settings:
        if setting.name in settings.values:
            fixed |= setting.fixes(settings.values[setting.name])
    fields = {}
    for key, row in model.rows.items():
        if key in given or key in fixed:
            fields[key] = checked_field(row, given[key] if key in given else fixed[key][0])
        elif key in solver.parameters and key not in replaced and row.default is not None:
            default = _default_field(row)
            fields[key] = Field((), default.values.copy(), default.attrs)
    for key, (value, reason) in fixed.items():
        if (other := fields[key].values != value).any():
            raise InputError(f"{key} is {fields[key].values[other].flat[0]}, but must be {value}, {reason}")
    return fields


@cache
def _default_field(row: Parameter) -> Field:
    return checked_field(row, row.default)


def _outputs(
    solver: Solver, inputs: Mapping[str, Field], variables: Iterable[str] | None
) -> dict[str, dict[str, Any]]:
    offered = [key for key in (*solver.results, *solver.optional) if key not in inputs]
    wanted = solver.results if variables is None else name_list("variables", variables)
    for key in () if variables is None else wanted:
        if key not in offered and key != solver.flag:
            raise unknown("variable", key, [*offered, solver.flag])
    outputs: dict[str, dict[str, Any]] = {key: RESULTS[key].attrs for key in offered if key in wanted}
    outputs[solver.flag] = {
        "long_name": RESULTS[solver.flag].description,
        "flag_values": np.array(list(solver.meanings), dtype=np.int8),
        "flag_meanings": " ".join(solver.meanings.values()),
    }
    return outputs
