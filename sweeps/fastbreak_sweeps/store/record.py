"""The schema of the record that every stored scan has among its global attributes."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.store.places import Place

FORMAT_VERSION = 1
VERSION_ATTR = "fastbreak_format"
RECORD_ATTR = "fastbreak_scan"
# The keys that are left out when they are empty.
_IF_USED: dict[str, Any] = {"own_sizes": {}, "own_dims": {}, "coordinate_outputs": [], "records": {}}


class Layout(StrEnum):
    """How the results lie on disk. Each layout has its kind of store."""

    FILE = "file"
    SHARDS = "shards"
    ZARR = "zarr"


@dataclass(frozen=True)
class Record:
    """The keys that docs/reference/file-format.md describes. A new key needs a default in `read_record`."""

    sizes: dict[str, int]
    coordinates: list[str]
    outputs: list[str]
    flag: str
    identity: dict[str, str]
    revision: str
    block: list[int]
    token: str
    float32: bool
    compress: bool
    shards: bool
    notes: list[str]
    layout: Layout
    own_sizes: dict[str, int]
    own_dims: dict[str, list[str]]
    coordinate_outputs: list[str]
    records: dict[str, str]

    def attrs(self) -> dict[str, Any]:
        keys = {key: value for key, value in asdict(self).items() if value or key not in _IF_USED}
        return {VERSION_ATTR: np.int32(FORMAT_VERSION), RECORD_ATTR: json.dumps(keys)}


def _is(kind: type) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, kind)


def _list_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(map(fits, value))


def _dict_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, dict) and all(map(fits, value.values()))


def _is_length(value: object) -> bool:
    return isinstance(value, int) and value > 0


_SCHEMA: dict[str, Callable[[Any], bool]] = {
    "sizes": _dict_of(_is_length),
    "coordinates": _list_of(_is(str)),
    "outputs": _list_of(_is(str)),
    "flag": _is(str),
    "identity": _dict_of(_is(str)),
    "revision": _is(str),
    "block": _list_of(_is_length),
    "token": lambda value: isinstance(value, str) and bool(re.fullmatch("[0-9a-f]*", value)),
    "float32": _is(bool),
    "compress": _is(bool),
    "shards": _is(bool),
    "notes": _list_of(_is(str)),
    "layout": lambda value: value in list(Layout),
    "own_sizes": _dict_of(_is_length),
    "own_dims": _dict_of(_list_of(_is(str))),
    "coordinate_outputs": _list_of(_is(str)),
    "records": _dict_of(_is(str)),
}


def read_record(place: Place, attrs: Mapping[str, Any]) -> Record | None:
    """Return the record among these global attributes, or None if there is none. Unknown keys are ignored."""
    version = attrs.get(VERSION_ATTR)
    if not isinstance(version, int | np.integer):
        return None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{place} has format version {version}, but this fastbreak reads only up to "
            f"{FORMAT_VERSION}: upgrade fastbreak"
        )
    damaged = InputError(f"{place} is damaged: its attribute {RECORD_ATTR!r} cannot be read")
    try:
        stored = json.loads(attrs[RECORD_ATTR])
        # The first release wrote neither key, and gave a token only to shards.
        keys = {
            "notes": [],
            "layout": Layout.SHARDS if stored["token"] else Layout.FILE,
            **_IF_USED,
            **stored,
        }
    except (KeyError, TypeError, ValueError):
        raise damaged from None
    if not all(fits(keys.get(key)) for key, fits in _SCHEMA.items()):
        raise damaged
    if len(keys["block"]) != len(keys["sizes"]):
        raise damaged
    if any(dim not in keys["own_sizes"] for dims in keys["own_dims"].values() for dim in dims):
        raise damaged
    keys["layout"] = Layout(keys["layout"])
    return Record(**{key: keys[key] for key in _SCHEMA})


def without_record(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attrs.items() if key not in (VERSION_ATTR, RECORD_ATTR)}
