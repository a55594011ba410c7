"""Joins the parameters of a stored scan with the values that a user adds to it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.model import Model
from fastbreak.modelling.options import Labelled, LabelledInput, Setting
from fastbreak.modelling.quantities import Parameter
from fastbreak.request.build import expanded_keywords
from fastbreak.request.inputs import checked_field
from fastbreak_sweeps import snapped


def extended(model: Model, stored: Mapping[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Join a stored scan's keywords with new ones. The engine will refuse any that cannot be joined."""
    # Where the stored scan has an axis of a preset, one more value is a further entry, and not a fixed one.
    several = {
        option.name: replace(option.labelled(keywords[option.name]), is_axis=True)
        for option in model.options
        if isinstance(option, LabelledInput) and option.expand and keywords.get(option.name) is not None
        if _columns(stored, option.name) and not _columns(keywords, option.name)
    }
    joined, given = dict(stored), expanded_keywords(model, {**keywords, **several}, stored)
    for name, value in given.items():
        if name in model.settings and name in stored:
            joined[name] = _joined_settings(model.settings[name], stored[name], value)
        elif name in model.rows and name in stored:
            joined[name] = _joined_values(model.rows[name], stored[name], value)
        else:
            joined[name] = value
    for dim, asked in several.items():
        had = next(iter(_columns(stored, dim).values()))[dim].values.tolist()
        if had == [*asked.values][: len(had)]:  # the whole axis is given
            continue
        entries = {
            label: expanded_keywords(model, {**keywords, dim: each}, stored)
            for label, each in asked.values.items()
        }
        for name in _columns(stored, dim) | _columns(given, dim):
            joined[name] = _joined_column(model.rows[name], dim, had, stored[name], entries)
    return joined


def _columns(keywords: Mapping[str, Any], dim: str) -> dict[str, xr.DataArray]:
    return {name: each for name, each in keywords.items() if getattr(each, "dims", ()) == (dim,)}


def _joined_column(
    row: Parameter, dim: str, had: list[str], stored: xr.DataArray, entries: Mapping[str, Mapping[str, Any]]
) -> xr.DataArray:
    """Put the values that the entries of a preset such as `rider` give a parameter after the stored ones."""
    if stored.dims not in ((), (dim,)):  # an axis of its own, which holds for every entry
        return stored
    values = dict(zip(had, np.broadcast_to(stored, len(had)).tolist(), strict=True))
    for label, entry in entries.items():
        given = checked_field(row, entry.get(row.name, values.get(label, stored)))
        if given.dims:
            raise InputError(f"each stored {dim} has one {row.name}, so give one for {label!r} too")
        if values.setdefault(label, given.values.item()) != given.values:
            raise InputError(
                f"the stored scan has another {dim} named {label!r}, with {row.name} = {values[label]:g}: "
                "give the new one a new name"
            )
    return xr.DataArray(list(values.values()), coords={dim: list(values)})


def _joined_values(row: Parameter, stored: xr.DataArray, given: object) -> object:
    name, field = row.name, checked_field(row, given)
    if stored.dims not in ((), (name,)) or field.dims not in ((), (name,)):
        return given if isinstance(given, xr.DataArray) else field.values
    old, asked = np.atleast_1d(stored.values), np.atleast_1d(field.values)
    asked = snapped(asked, old)
    if not stored.dims and not field.dims:
        return asked[0]  # a fixed value becomes an axis only when a sequence asks for it
    if stored.dims and np.isin(asked, old).all():
        return stored
    axis = _joined_axis(old, asked)
    return given if isinstance(given, xr.DataArray) and np.array_equal(axis, field.values) else axis


def _joined_axis(old: np.ndarray, asked: np.ndarray) -> np.ndarray:
    known = np.isin(asked, old)
    steps = np.diff(old if old.size > 1 else asked)
    if (steps > 0).all():
        return np.union1d(old, asked)
    if (steps < 0).all():
        return np.union1d(old, asked)[::-1]
    return asked if np.array_equal(asked[known], old) else np.concatenate([old, asked[~known]])


def _joined_settings(setting: Setting, stored: Labelled, given: object) -> Labelled:
    asked = setting.labelled(given)
    old, new = stored.values, asked.values
    for label in old.keys() & new.keys():
        if not setting.is_same(old[label], new[label]):
            raise InputError(
                f"the stored scan has another {setting.name} named {label!r}: give the new one a new name"
            )
    if not (stored.is_axis or asked.is_axis):
        return asked  # a fixed value becomes an axis only when several ask for it
    if not stored.is_axis and setting.key != setting.name:  # it may take its label from the new axis
        ((label, value),) = old.items()
        old = {next((key for key in new if setting.is_same(new[key], value)), label): value}
    has_all = [label for label in new if label in old] == list(old)
    return Labelled(new if has_all else {**old, **new}, is_axis=True)
