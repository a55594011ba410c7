"""Whether two scans are the same, and if not, how they differ."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fastbreak_sweeps.grid.rounding import SAME_VALUE, alike
from fastbreak_sweeps.grid.tiling import slabs
from fastbreak_sweeps.store.encoding import plain
from fastbreak_sweeps.store.header import Header

MOST_SHOWN = 4
SAME_PLACE = 1e-9  # relative, on a dimension of the results' own, whose values a kernel has worked out
LONGEST_SHOWN = 30  # characters: anything longer is a digest or a table


def differences(stored: Header, asked: Header) -> str:
    """Say in words how the scans differ, or return "". Revisions, notes and layouts are not compared."""
    found = [*_settings(stored, asked), *_own_dimensions(stored, asked), *_coordinates(stored, asked)]
    if not found and list(stored.sizes.items()) != list(asked.sizes.items()):
        found.append(_contrast("the grid", dict(stored.sizes), dict(asked.sizes)))
    if set(stored.outputs) != set(asked.outputs):
        found.append(_contrast("variables", ",".join(stored.outputs), ",".join(asked.outputs)))
    more = [f"and {len(found) - MOST_SHOWN} more"] if len(found) > MOST_SHOWN else []
    return "; ".join(found[:MOST_SHOWN] + more)


def _contrast(name: str, stored: object, asked: object) -> str:
    return f"{name} is {stored} there but {asked} here"


def _settings(stored: Header, asked: Header) -> Iterator[str]:
    attrs = {name: each.attrs for name, each in stored.coords.items()}
    for name in {**stored.identity, **asked.identity}:
        old, new = (each.identity.get(name, "absent") for each in (stored, asked))
        if old != new and not (name in stored.identity and name in asked.near and asked.near[name](attrs)):
            yield f"{name} differs" if max(len(old), len(new)) > LONGEST_SHOWN else _contrast(name, old, new)
    for name, was_on in vars(stored.storage).items():
        if was_on != getattr(asked.storage, name):
            yield _contrast(name, *(("on", "off") if was_on else ("off", "on")))


def _own_dimensions(stored: Header, asked: Header) -> Iterator[str]:
    """Name only the first output that differs, since the others mostly do so in the same way."""
    for name in filter(stored.outputs.__contains__, asked.outputs):
        old, new = (
            " by ".join(f"{each.own_sizes[dim]} along {dim}" for dim in each.own_dims.get(name, ())) or "1"
            for each in (stored, asked)
        )
        if old != new:
            yield _contrast(f"the number of values of {name} at each point", old, new)
            return


def _coordinates(stored: Header, asked: Header) -> Iterator[str]:
    notes, records = {*stored.notes, *asked.notes}, {*stored.records.values(), *asked.records.values()}
    for name in {**stored.coords, **asked.coords}:
        old, new = _joined(stored.coords.get(name)), _joined(asked.coords.get(name))
        if name in notes and all(each is None or not each.ndim for each in (old, new)):
            continue
        if found := _coordinate(name, old, new, SAME_PLACE if name in asked.own_sizes else SAME_VALUE):
            yield f"{name} differs" if name in records else found


def _coordinate(name: str, old: xr.Variable | None, new: xr.Variable | None, relative: float) -> str:
    if old is None or new is None or old.shape != new.shape:
        return _contrast(name, _outline(old), _outline(new))
    if old.dims != new.dims:
        return _contrast(name, f"along {old.dims}", f"along {new.dims}")
    if pair := _first_mismatch(old, new, old.dims == (name,), relative):
        return _contrast(f"a value of {name}" if old.ndim else name, *map(repr, pair))
    if (units := old.attrs.get("units")) != new.attrs.get("units") and " since " in str(units):
        return _contrast(name, f"in {units}", f"in {new.attrs.get('units')}")
    return ""


def _joined(variable: xr.Variable | None) -> xr.Variable | None:
    if variable is None or variable.dtype != "S1":
        return variable
    return xr.Variable(variable.dims[:-1], plain(variable.values))


def _outline(variable: xr.Variable | None) -> str:
    if variable is None:
        return "unset"
    first, last = (variable[(end,) * variable.ndim].values.item() for end in (0, -1))
    if variable.size == 1:
        return repr([first] if variable.ndim else first)
    return f"{variable.size} values from {first!r} to {last!r}"


def _first_mismatch(
    stored: xr.Variable, asked: xr.Variable, is_axis: bool, relative: float
) -> tuple[object, object] | None:
    for box in slabs(stored.shape):  # scattered points can be too many to load at once
        old, new = stored[box].values.ravel(), asked[box].values.ravel()
        unequal = np.flatnonzero(~alike(old, new, is_axis, relative))
        if unequal.size:
            return old.item(unequal[0]), new.item(unequal[0])
    return None
