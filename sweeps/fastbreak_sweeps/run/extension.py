"""A scan that holds finished ones, whose results are copied and not computed again."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.rounding import alike, snapped
from fastbreak_sweeps.grid.scan import Field, Scan
from fastbreak_sweeps.grid.tiling import Box, Tiling, box_shape
from fastbreak_sweeps.run.agreement import code_changed, first_disagreement
from fastbreak_sweeps.run.jobs import BlockSpec, Kept, Piece, whole_block
from fastbreak_sweeps.store.choice import open_dataset
from fastbreak_sweeps.store.differences import differences
from fastbreak_sweeps.store.encoding import PACKING, plain
from fastbreak_sweeps.store.header import Header, Storage, header_of
from fastbreak_sweeps.store.protocol import Store
from fastbreak_sweeps.store.record import Layout
from fastbreak_sweeps.store.stored import Stored


class Extension:
    """Where an old scan lies in the new one.

    An axis may gain values anywhere, but keeps the order of those it had. Fixed inputs may become an axis,
    or one entry of a labelled dimension. On any other dimension the old points lie together, at the start or
    at their entry in `starts`.
    """

    def __init__(
        self, old: Stored, scan: Scan, storage: Storage, verb: str, starts: Mapping[str, int] | None = None
    ) -> None:
        self._scan, self._old, self._refusal = scan, old, f"{old.path} cannot be {verb}"
        self._old_axes = [axis for axis, dim in enumerate(scan.sizes) if dim in old.header.sizes]
        try:
            self.positions = [
                _positions(old.header, scan, dim, (starts or {}).get(dim, 0)) for dim in scan.sizes
            ]
        except LookupError as error:
            raise InputError(f"{self._refusal}: {error}") from None
        # Compression may change, since every block is written anew.
        comparable = replace(storage, compress=old.header.storage.compress, shards=old.header.storage.shards)
        if found := differences(old.header, header_of(self._old_part(old.header), comparable)):
            raise InputError(f"{self._refusal}: {found}")
        if found := _alteration(old, scan):
            raise InputError(
                f"{self._refusal}: {found}. Use the scan that the sweep wrote, and not a changed copy"
            )

    def check_kernels(self) -> None:
        """Refuse results that other kernels made, unless today's give a sample of them again."""
        old = self._old
        if name := first_disagreement(old, self._old_part(old.header)):
            advice = "Restore the code" if self._scan.is_editable else "Use the fastbreak that made it"
            raise InputError(
                f"{self._refusal}: {code_changed(self._scan, 'it was made', name)}. "
                f"{advice}, or compute it all again with overwrite"
            )

    def kept(self, box: Box) -> Kept | None:
        """Return the old results within a box of the new scan, if it has any."""
        source = tuple(
            slice(*np.searchsorted(each, [edge.start, edge.stop]).tolist())
            for each, edge in zip(self.positions, box, strict=True)
        )
        if 0 in box_shape(source):
            return None
        places = [
            each[part] - edge.start for each, part, edge in zip(self.positions, source, box, strict=True)
        ]
        old_box = tuple(source[axis] for axis in self._old_axes)
        return Kept(tuple(places), partial(_fetch, self._old.store, old_box, box_shape(source)))

    def specs(self, tiling: Tiling, run: range) -> list[BlockSpec]:
        """Describe blocks that copy the old results, and compute the rest."""
        return [self._spec(tiling.box(index)) for index in run]

    def _spec(self, box: Box) -> BlockSpec:
        if (kept := self.kept(box)) is None:
            return whole_block(self._scan, box)
        old, every = kept.places, [np.arange(size) for size in box_shape(box)]
        pieces = []
        for axis in range(len(box)):  # each new point belongs to the first axis on which it is new
            places = (*old[:axis], np.delete(every[axis], old[axis]), *every[axis + 1 :])
            if places[axis].size:
                inputs = self._scan.inputs_at([at + edge.start for at, edge in zip(places, box, strict=True)])
                pieces.append(Piece(tuple(map(len, places)), inputs, places))
        return BlockSpec(box_shape(box), pieces, [kept])

    def _old_part(self, old: Header) -> Scan:
        """Return the new scan at the old one's points, where the two must be the same."""
        scan = self._scan
        chosen = {dim: _compact(each) for dim, each in zip(scan.sizes, self.positions, strict=True)}
        chosen |= dict.fromkeys(scan.own_sizes, slice(None))
        sizes = {
            dim: len(each) for dim, each in zip(scan.sizes, self.positions, strict=True) if dim in old.sizes
        }
        kept = {**sizes, **scan.own_sizes}

        def cut(fields: Mapping[str, Field]) -> dict[str, Field]:
            parts = {}
            for name, field in fields.items():
                dims = tuple(dim for dim in field.dims if dim in kept)
                values = field.at(chosen).reshape([kept[dim] for dim in dims])
                was_fixed = name in old.coords and not old.coords[name].ndim
                if was_fixed and alike(values, values.flat[:1]).all():  # it varies only among the new points
                    dims, values = (), np.asarray(values.flat[0])
                parts[name] = Field(dims, values, field.attrs)
            return parts

        # New values of an axis may bring new entries.
        identity = {name: text for name, text in scan.identity.items() if name in old.identity}
        # The old scan has no label for a dimension that it lacks.
        labels = {name: each for name, each in scan.labels.items() if name in kept or name not in scan.sizes}
        part = replace(scan, sizes=sizes, inputs=cut(scan.inputs), labels=cut(labels), identity=identity)
        # An input that the old scan left out had the values of the one that it follows.
        at = part.inputs_at([slice(None)] * len(sizes))
        implied = {name for name in scan.follows if name in at and np.all(at[name] == at[scan.follows[name]])}
        implied -= old.coords.keys()
        return replace(part, inputs={name: each for name, each in part.inputs.items() if name not in implied})


def _alteration(old: Stored, scan: Scan) -> str:
    """Say how a copy that a user saved would lose data or give wrong values, since raw results are copied."""
    header = old.header
    with open_dataset(old.location.store, decode_cf=False) as raw:
        for name, variable in raw.variables.items():
            if name in header.coords or name in scan.notes:
                continue
            if name not in header.outputs:
                return f"its variable {name} is no part of the scan, and would be lost"
            own = () if header.layout is Layout.SHARDS else header.own_dims.get(str(name), ())
            if (
                variable.dtype != header.dtypes[str(name)]
                or variable.dims != (*raw.variables[header.flag].dims, *own)
                or not all(np.isnan(variable.attrs.get(key, np.nan)).all() for key in PACKING)
            ):
                return f"{name} has been saved in another type, order or encoding"
    return ""


def _positions(old: Header, scan: Scan, dim: str, start: int) -> np.ndarray:
    """Find where the old scan's points lie on one dimension, in rising order."""
    if dim not in old.sizes and (dim in scan.records or dim in scan.labels):
        return _position_of_entry(old, scan, dim)
    if dim not in scan.inputs or dim not in old.coords:
        if dim not in old.sizes:
            raise LookupError(f"it has no dimension {dim}, nor a fixed value of that name")
        return np.arange(start, min(start + old.sizes[dim], scan.sizes[dim]))
    values, had = scan.inputs[dim].values, plain(old.coords[dim].values)
    if had.ndim and dim not in old.sizes:
        raise LookupError(f"{dim} is no axis there")
    had = snapped(had.ravel(), values)
    positions = np.flatnonzero(np.isin(values, had))
    if not np.array_equal(values[positions], had):
        raise LookupError(f"{dim} must keep all the values that it has there, in their order")
    return positions


def _position_of_entry(old: Header, scan: Scan, dim: str) -> np.ndarray:
    """Find the old scan on a new dimension by what each label stands for. A label decides between equals."""
    if dim in scan.records:
        fits = [scan.labels[scan.records[dim]].values == old.identity.get(dim)]
    else:
        fixed = {name: each.values for name, each in old.coords.items() if not each.ndim}
        fixed = {name: fixed[leader] for name, leader in scan.follows.items() if leader in fixed} | fixed
        fits = [each.values == fixed.get(name) for name, each in scan.inputs.items() if each.dims == (dim,)]
    found = np.flatnonzero(np.all(fits, axis=0))
    if not found.size:
        raise LookupError(f"no value of {dim} here is the one that it was made with")
    label = plain(old.coords[dim].values) if dim in old.coords else np.array("")
    return found[[np.isin(scan.coords[dim].values[found], label).argmax()]]


def _compact(positions: np.ndarray) -> slice | np.ndarray:
    unbroken = positions[-1] - positions[0] + 1 == len(positions)
    return slice(positions[0], positions[-1] + 1) if unbroken else positions


def _fetch(store: Store, box: Box, shape: tuple[int, ...], name: str) -> np.ndarray:
    values = store.read(name, box)
    return values.reshape(shape + values.shape[len(box) :])
