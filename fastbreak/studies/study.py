"""Puts a scan together from a study file, with flags or Python keywords laid over it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from fastbreak.core.errors import InputError, naming
from fastbreak.modelling.discovery import DEFAULT_MODEL, any_built_in, find_model, installed_model
from fastbreak.modelling.model import Model
from fastbreak.request.case_table import parameter_columns, read_cases
from fastbreak.request.cases import case_parameters, refuse_overlap
from fastbreak.studies.document import Document, parse_study, read_study_text
from fastbreak.studies.overrides import overridden
from fastbreak.studies.sections import anchored, cases_entry, keywords


@dataclass(frozen=True, eq=False)
class Study:
    """What to compute, and how to store it.

    Attributes:
        model: None if the study names none.
        parameters: keywords for the model.
        output: the keys of `[output]` that are set.
        text: the study as TOML, for the result to record.
        summary: the keys of `[summary]`, if the study asks for statistics in place of its points.
    """

    model: Model | None
    parameters: dict[str, Any]
    output: dict[str, Any]
    text: str
    summary: dict[str, Any] | None = None


def study_of_flags(model: Model | None, flags: Document, under: Mapping[str, Any] | None = None) -> Study:
    """Make a study of the flags alone. `under` holds other parameters, which may bound the cases."""
    return _resolved(model, flags, as_text(model, flags), "as a flag", under or {})


def read_study(
    path: Path,
    flags: Document | None = None,
    given: Mapping[str, Any] | None = None,
    model: Model | None = None,
) -> Study:
    """Read the study in a file. Any flags, any keywords `given` in Python, and a model override it."""
    flags, given, text = flags or {}, given or {}, read_study_text(path)
    with naming(path):
        document = parse_study(text)
        model = model or model_of_study(path, {**document, **flags})
    known = model or any_built_in()
    names = overriding_names(known, flags, given)
    with naming(path):
        own = anchored({key: each for key, each in document.items() if key not in given}, path.parent)
        overrides_a_column = names and "cases" in own and "cases" not in flags
        columns = (
            parameter_columns(known, read_cases(known, cases_entry(own)[0])) if overrides_a_column else {}
        )
        merged = overridden(known, own, flags, names, columns)
        record = "" if given else as_text(model, merged) if changes_the_scan(flags) else text
        study = _resolved(model, merged, record, "elsewhere in the study or its flags", given)
    return replace(study, parameters={**study.parameters, **given})


def model_of_study(path: Path, document: Document) -> Model | None:
    """Load the model that a study names. A file of any other name could be passed off as a result."""
    if (named := document.get("model")) is None:
        return None
    if path.suffix.lower() == ".toml":
        return find_model(named, path.parent)
    if ":" in named:
        raise InputError(
            f"model is {named!r}, but only a study whose name ends in .toml may name code to run"
        )
    return installed_model(named)


def overriding_names(model: Model, flags: Document, given: Mapping[str, Any]) -> list[str]:
    """List the parameters that the flags or the keywords set, by name or in a table of cases."""
    cases = {**flags, **given}.get("cases")
    columns = {} if cases is None else parameter_columns(model, read_cases(model, cases))
    return [
        *flags.get("axes", {}),
        *flags.get("fixed", {}),
        *columns,
        *(name for name in given if name in model.rows),
    ]


def changes_the_scan(flags: Document) -> bool:
    return bool(_without_path(flags))


def as_text(model: Model | None, document: Document) -> str:
    return tomli_w.dumps({"model": model.name if model else DEFAULT_MODEL, **_without_path(document)})


def _without_path(document: Document) -> Document:
    """Leave out the output's path, which says nothing of what the result holds."""
    output = {key: value for key, value in document.get("output", {}).items() if key != "path"}
    return {
        key: value for key, value in {**document, "output": output}.items() if value != {} or key == "summary"
    }


def _resolved(
    model: Model | None, document: Document, text: str, elsewhere: str, under: Mapping[str, Any]
) -> Study:
    known = model or any_built_in()  # an extension takes its model from the stored scan
    given = keywords(known, document)
    if "cases" in document:
        path, ignore = cases_entry(document)
        table = read_cases(known, path)
        refuse_overlap(known, table, given, elsewhere, ignore)
        given |= case_parameters(known, table, {**under, **given}, ignore)
    return Study(model, given, document.get("output", {}), text, document.get("summary"))
