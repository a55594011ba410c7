"""Checks a user's keywords against a model, and describes the request to the engine as a scan."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.binding import BoundSolver
from fastbreak.modelling.discovery import ModelName, any_built_in, find_model
from fastbreak.modelling.model import Model
from fastbreak.modelling.options import CASES, Labelled, Setting
from fastbreak.modelling.quantities import Parameter, attrs_of
from fastbreak.modelling.revision import local_revision, package_versions
from fastbreak.modelling.solver import FLAGS, Fields, Settings, Solver, Trajectory
from fastbreak.modelling.staleness import refresh
from fastbreak.request.carried import warn_of_carried
from fastbreak.request.followers import held_back
from fastbreak.request.inputs import check_at_most, checked_field, lay_out, name_list, warn_of_columns
from fastbreak.request.provenance import model_attrs
from fastbreak.version import __version__
from fastbreak_sweeps import Field, Scan

GivenSettings = Mapping[Setting, Labelled]

_TRACE_TOLERANCE = (1e-6, 1e-6)  # absolute and relative, between two versions of the kernels


def build_scan(
    named: ModelName,
    keywords: Mapping[str, Any],
    variables: Iterable[str] | None = None,
    trajectory: bool = False,
) -> Scan:
    """Check a request for a model. A keyword that is given as None is unset."""
    model = find_model(named)
    given = expanded_keywords(model, keywords)
    solver = model.solver_for(given)
    _check_keywords(model, solver, given)
    settings = {each: each.labelled(given[name]) for name, each in model.settings.items() if name in given}
    kept = [setting.keepsakes(values) for setting, values in settings.items()]
    fields = _parameter_fields(model, solver, given, settings)
    warn_of_columns(given)
    names = {
        setting.name: _label_field(setting.name, values, each.label_attrs)
        for (setting, values), each in zip(settings.items(), kept, strict=True)
        if values.is_axis or setting.key == setting.name or not _is_a_label(setting.name, given)
    }
    reserved = {*model.rows, *model.result_rows, *FLAGS, *names}
    for setting in model.settings.values():  # an array from an earlier result may lie along its axis
        reserved |= {setting.key, *[setting.name] * _is_a_label(setting.key, given)}
    sizes, inputs, labels = lay_out(names | fields, given, reserved)
    for key, row in model.rows.items():
        if key in inputs and row.at_most in inputs:
            check_at_most(key, row.at_most, inputs)

    kernel, outputs = BoundSolver(model.name, solver, settings), _outputs(solver, inputs, variables)
    requests, cost = list(kernel.requests(inputs)), solver.costs
    if not model.is_built_in:
        refresh(solver.solve)
    for request in requests:
        _check_fixed(model, *request)
        if solver.check:
            solver.check(*request)
    warn_of_carried(model, given, inputs, replaced_parameters(model, given, settings))
    workload = max(cost.workload(*request, outputs) for request in requests) if cost.workload else 1.0
    scan = Scan(
        kernel=kernel,
        sizes=sizes,
        inputs=inputs,
        labels=labels | _joined(each.labels for each in kept),
        records=_joined(each.records for each in kept),
        notes=_joined(each.notes for each in kept),
        outputs=outputs,
        flag=solver.flag,
        shared=frozenset(solver.shared),
        identity={
            # Stored scans of any of our models hold this if no crashes are given.
            **({"crashes": "the paper's"} if model.is_built_in else _meanings(inputs, outputs)),
            "model": model.name,
            **_joined(each.identity for each in kept),
        },
        near=_joined(each.near for each in kept),
        is_editable=not model.is_built_in,
        follows=model.follows,
        attrs={
            "title": solver.title or model.summary or model.name,
            "source": f"fastbreak {__version__}",
            **({"references": model.source} if model.source else {}),
            "package_versions": package_versions(),
            **model_attrs(model, solver),
            # So that a tool can tell when a coordinate has been dropped
            "inputs": " ".join([*(each.name for each in settings), *fields]),
            **_joined(each.attrs for each in kept),
        },
        curve_seconds=cost.curve_seconds * workload,
        point_seconds=cost.point_seconds * (cost.point_workload(inputs) if cost.point_workload else 1.0),
        costs_are_timed=cost.is_timed,
        least_curves=cost.least_curves(inputs) if cost.least_curves else 1,
        tolerances={
            row.name: (row.tolerance.absolute + row.tolerance.leeway, row.tolerance.relative)
            for row in solver.results
        },
    )
    return _with_trajectory(scan, [settings for _, settings in requests]) if trajectory else scan


def with_revision(scan: Scan) -> Scan:
    """Add the hash of the code that solves a scan, which every result that a user gets records."""
    bound = BoundSolver.of(scan)
    handed = [value for each in bound.given.values() for value in each.values.values()]
    local = revision_of_solver(bound.solver, handed, bound.trajectory, scan.is_editable)
    revision = local()
    return replace(scan, revision=revision, local_revision=local, attrs={**scan.attrs, "revision": revision})


def revision_of_solver(
    solver: Solver, handed: Iterable[object], trajectory: Trajectory | None, is_editable: bool
) -> Callable[[], str]:
    """Return what gives the revision of a solver that is handed these values of its settings."""
    code: tuple[Any, ...] = (
        solver.solve,
        trajectory and trajectory.fill,
        BoundSolver,
        *dict.fromkeys(map(type, handed)),
    )
    return local_revision(*code) if is_editable else _our_revision(*code)


_our_revision = lru_cache(maxsize=64)(local_revision)  # our own code does not change under a running program


def expanded_keywords(
    model: Model, keywords: Mapping[str, Any], earlier: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The keywords that are set, with the cases and each preset replaced by the parameters that they give.

    Args:
        earlier: the parameters of the result that these keywords go on from, if there is one.
    """
    for key in (key for key in keywords if key not in _keywords_of(model)):
        # One that another of our models takes is no slip of the pen. It is refused later, if it is set.
        if not (model.is_built_in and key in _keywords_of(any_built_in())):
            raise unknown("parameter", key, _keywords_of(model))
    given = {key: value for key, value in keywords.items() if value is not None}
    if CASES.name in given:
        from fastbreak.request.cases import with_cases  # its reader is slow to import

        given = with_cases(model, given.pop(CASES.name), given)
    for option in model.options:
        if option.expand and option.name in given:
            preset = option.expand(given.pop(option.name), model, given)
            given = {**held_back(model, preset, given, earlier or {}), **preset, **given}
    return given


def replaced_parameters(model: Model, given: Iterable[str], settings: GivenSettings) -> dict[str, str]:
    """The parameters whose place is taken at every point, each with what takes it."""
    replaced = {other: key for key in given if key in model.rows for other in model.rows[key].replaces}
    for setting, labelled in settings.items():
        tables = [setting.replaces(value) for value in labelled.values.values()]
        replaced |= {
            key: each[key] for each in tables for key in each if all(key in other for other in tables)
        }
    return replaced


def refuse_taken_names(scan: Scan, names: Iterable[str]) -> None:
    """Refuse inputs whose own dimensions or labels have one of the names that a trajectory needs."""
    for name in names:
        if name in scan.sizes or name in scan.labels:
            raise InputError(
                f"an input has a dimension or coordinate {name!r}, as a trajectory has: rename it"
            )


@lru_cache(maxsize=64)
def _keywords_of(model: Model) -> dict[str, None]:
    return dict.fromkeys([*model.rows, *(option.name for option in model.options), CASES.name])


def _joined(tables: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    return {key: value for table in tables for key, value in table.items()}


def _meanings(inputs: Fields, outputs: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """What a user's numbers stand for. An edit to that would relabel stored values, and change none."""
    attrs = {**{name: field.attrs for name, field in inputs.items()}, **outputs}
    units = {f"the unit of {name}": each["units"] for name, each in attrs.items() if "units" in each}
    (flag,) = (each for each in outputs.values() if "flag_values" in each)
    codes = zip(flag["flag_values"], flag["flag_meanings"].split(), strict=True)
    return units | {f"the code {code}": meaning for code, meaning in codes if code >= 0}


def _label_field(name: str, given: Labelled, attrs: Mapping[str, Any]) -> Field:
    labels = list(given.values)
    return Field((name,), np.array(labels), attrs) if given.is_axis else Field((), np.array(labels[0]), attrs)


def _is_a_label(name: str, given: Mapping[str, Any]) -> bool:
    """Say whether the user's own arrays have a dimension, or a coordinate that varies, of this name."""
    arrays = (each for each in given.values() if hasattr(each, "coords"))
    return any(name in each.dims or (name in each.coords and each[name].ndim) for each in arrays)


def _check_keywords(model: Model, solver: Solver, given: Mapping[str, Any]) -> None:
    options = {option.name: option for option in model.options}
    for key in given:
        if key in solver.parameters or key in options:
            continue
        advice = f"it takes {', '.join([*solver.parameters, *options])}"
        for name in model.settings:
            if key in model.solver_for([*given, name]).parameters:
                advice = f"it applies only with a {name}"
        raise InputError(f"{key} is given, but {model.name} does not use it: {advice}")
    for key in model.required:
        if key not in given:
            allowed = model.rows[key].allowed if key in model.rows else options[key].description
            raise InputError(f"{key} is not given, but {model.name} needs it: {allowed}")


def _parameter_fields(
    model: Model, solver: Solver, given: Mapping[str, Any], settings: GivenSettings
) -> dict[str, Field]:
    """Every parameter that is set, by the user, by a setting or by default, in the model's order."""
    replaced = replaced_parameters(model, given, settings)
    for key, cause in replaced.items():
        if key in given:
            raise InputError(f"{key} is given with {cause}, which takes its place: give only one of them")
    values = dict(given)
    for setting, labelled in settings.items():
        tables = [setting.fixes(value) for value in labelled.values.values()]
        for key in {key for table in tables for key in table} - given.keys():
            column = [table[key][0] if key in table else model.rows[key].default for table in tables]
            values[key] = xr.DataArray(column, dims=setting.name) if len({*column}) > 1 else column[0]
    fields = {}
    for key, row in model.rows.items():
        if key in values:
            fields[key] = checked_field(row, values[key])
        elif key in solver.parameters and key not in replaced and row.default is not None:
            default = _default_field(row)
            fields[key] = Field((), default.values.copy(), default.attrs)
    return fields


def _check_fixed(model: Model, inputs: Fields, settings: Settings) -> None:
    for name, value in settings.items():
        for key, (fixed, reason) in model.settings[name].fixes(value).items():
            for other in inputs[key].values[inputs[key].values != fixed][:1]:
                raise InputError(f"{key} is {other}, but must be {fixed}, {reason}")


@lru_cache(maxsize=1024)
def _default_field(row: Parameter) -> Field:
    return checked_field(row, row.default)


def _outputs(solver: Solver, inputs: Fields, variables: Iterable[str] | None) -> dict[str, dict[str, Any]]:
    offered = [key for key in solver.rows if key not in inputs]
    wanted = solver.usual_results if variables is None else name_list("variables", variables)
    for key in () if variables is None else wanted:
        if key not in offered and key != solver.flag:
            raise unknown("variable", key, [*offered, solver.flag])
    outputs: dict[str, dict[str, Any]] = {key: attrs_of(solver.rows[key]) for key in offered if key in wanted}
    outputs[solver.flag] = {
        "long_name": FLAGS[solver.flag],
        "flag_values": np.array(list(solver.meanings), dtype=np.int8),
        "flag_meanings": " ".join(solver.meanings.values()),
    }
    return outputs


def _with_trajectory(scan: Scan, settings: list[Settings]) -> Scan:
    bound = BoundSolver.of(scan)
    if not bound.solver.trajectory:
        raise InputError(f"trajectory is asked for, but {bound.name} has none")
    traced = bound.solver.trajectory(settings, scan.sizes)
    names = [row.name for row in traced.results]
    refuse_taken_names(scan, [traced.dimension, *names])
    return replace(
        scan,
        kernel=replace(bound, trajectory=traced),
        labels={**scan.labels, **({traced.dimension: traced.places} if traced.places else {})},
        outputs={**scan.outputs, **{row.name: attrs_of(row) for row in traced.results}},
        own_sizes={traced.dimension: traced.size},
        own_dims=dict.fromkeys(names, (traced.dimension,)),
        coordinate_outputs=frozenset(traced.coordinates),
        point_seconds=scan.point_seconds + traced.point_seconds,
        tolerances={**scan.tolerances, **dict.fromkeys(names, _TRACE_TOLERANCE)},
    )
