"""Lets flags override a study. The flags arrive in the same form as a study does."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from fastbreak.modelling.model import Model
from fastbreak.studies.document import Document
from fastbreak.studies.sections import PARAMETER_SECTIONS, cases_entry


def displaced(model: Model, names: Iterable[str]) -> set[str]:
    """Return these parameters, and those that cannot be given with one of them."""
    given = set(names)
    replaced = {other for name in given if name in model.rows for other in model.rows[name].replaces}
    # `max_watts` only stands in for `max_power`, so it goes too. A parameter with a default, such as
    # `peloton_watts`, has other effects, so it stays and the model refuses the pair.
    stand_ins = {name for name, row in model.rows.items() if row.default is None and given & {*row.replaces}}
    return given | replaced | stand_ins


def overridden(
    model: Model, study: Document, flags: Document, names: Iterable[str], columns: Collection[str]
) -> Document:
    """Merge the flags into the study, and remove from it whatever they override.

    Args:
        names: the parameters that the flags set.
        columns: the parameters in the study's own table of cases.
    """
    gone = displaced(model, names)
    merged = {**study, **flags}
    for section in (*PARAMETER_SECTIONS, "output"):
        kept = {key: value for key, value in study.get(section, {}).items() if key not in gone}
        merged[section] = {**kept, **flags.get(section, {})}
    if gone.intersection(study.get("sample", {})):
        merged["sample"] = _remaining_sample(model, merged["sample"], gone)
    if "cases" in study and "cases" not in flags and (lost := gone.intersection(columns)):
        path, ignore = cases_entry(study)
        merged["cases"] = {"path": path, "ignore": [*ignore, *sorted(lost.difference(ignore))]}
    return {key: value for key, value in merged.items() if value != {} or key == "summary"}


def _remaining_sample(model: Model, table: Mapping[str, Any], gone: set[str]) -> dict[str, Any]:
    if not model.rows.keys() & table.keys():
        return {}
    log = table.get("log")
    return (
        {**table, "log": [name for name in log if str(name) not in gone]}
        if isinstance(log, list)
        else {**table}
    )
