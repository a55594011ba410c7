"""All that a stored scan holds but its results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import Field, NearTest, Scan, Shapes, output_dtypes, point_bytes
from fastbreak_sweeps.grid.tiling import Tiling, tile_scan
from fastbreak_sweeps.store.encoding import encoded, plain
from fastbreak_sweeps.store.places import Place
from fastbreak_sweeps.store.record import Layout, Record, without_record

MOST_ZARR_BLOCKS = 2**15  # each is a file for every output


@dataclass(frozen=True)
class Storage:
    """The user's options for how results are kept."""

    float32: bool = False
    compress: bool = False
    shards: bool = False


@dataclass(frozen=True, eq=False)
class Header(Shapes):
    """A scan without its kernel. Fields named as in `Scan` mean the same.

    Attributes:
        coords: the coordinates, encoded as netCDF holds them. Those of a stored scan load on demand.
        notes: the names of the coordinates that do not tell scans apart.
        block: the shape of the blocks in which it is computed.
        token: a random name for this copy of the scan, so that a late worker of an abandoned one
            cannot add to it. A single file needs none, since no worker writes to it.
    """

    sizes: Mapping[str, int]
    coords: Mapping[str, xr.Variable]
    notes: tuple[str, ...]
    outputs: Mapping[str, Mapping[str, Any]]
    flag: str
    identity: Mapping[str, str]
    revision: str
    attrs: Mapping[str, Any]
    storage: Storage
    layout: Layout
    block: tuple[int, ...]
    own_sizes: Mapping[str, int]
    own_dims: Mapping[str, tuple[str, ...]]
    coordinate_outputs: frozenset[str]
    records: Mapping[str, str]
    token: str = ""
    near: Mapping[str, NearTest] = field(default_factory=dict)

    @property
    def tiling(self) -> Tiling:
        return Tiling(tuple(self.sizes.values()), self.block)

    @property
    def points(self) -> int:
        return math.prod(self.sizes.values())

    @property
    def dtypes(self) -> dict[str, np.dtype]:
        return output_dtypes(self.outputs, self.flag, self.storage.float32)

    @property
    def point_bytes(self) -> int:
        return point_bytes(self.dtypes, self.own_shapes)

    @property
    def is_joined_at_end(self) -> bool:
        """Whether its shards are only a step on the way to one file, which is so for compressed netCDF."""
        return self.layout is Layout.SHARDS and not self.storage.shards

    @property
    def own_bytes(self) -> int:
        """Roughly what the header takes on disk."""
        variables = self.coords.values()
        attrs = [value for each in (self.attrs, *(v.attrs for v in variables)) for value in each.values()]
        values = sum(each.nbytes for each in variables)
        return 2048 * (len(variables) + len(self.outputs)) + values + sum(map(_attr_bytes, attrs))

    def output_attrs(self, name: str) -> dict[str, Any]:
        """Return an output's attributes, with the list of its coordinates that CF asks for."""
        return {**self.outputs[name], **_listing(self._coordinates_of(name))}

    def _auxiliary(self) -> dict[str, set[str]]:
        """Return the coordinates that are no axis, each with the own dimensions that it lies on."""
        dims = {name: variable.dims for name, variable in self.coords.items()}
        dims |= {name: self.dims_of(name) for name in self.outputs if name in self.coordinate_outputs}
        return {
            name: {dim for dim in self.own_sizes if dim in each}
            for name, each in dims.items()
            if name not in self.sizes and name not in self.own_sizes
        }

    def _coordinates_of(self, name: str) -> list[str]:
        if name in self.coordinate_outputs:
            return []
        return [each for each, own in self._auxiliary().items() if own.issubset(self.dims_of(name))]

    def global_attrs(self) -> dict[str, Any]:
        listed = {each for name in self.outputs for each in self._coordinates_of(name)}
        record = Record(
            sizes=dict(self.sizes),
            coordinates=list(self.coords),
            outputs=list(self.outputs),
            flag=self.flag,
            identity=dict(self.identity),
            revision=self.revision,
            block=list(self.block),
            token=self.token,
            float32=self.storage.float32,
            compress=self.storage.compress,
            shards=self.storage.shards,
            notes=list(self.notes),
            layout=self.layout,
            records=dict(self.records),
            own_sizes=dict(self.own_sizes),
            own_dims={name: list(self.own_dims[name]) for name in self.own_shapes},
            coordinate_outputs=[name for name in self.outputs if name in self.coordinate_outputs],
        )
        return {
            "Conventions": "CF-1.8",
            # No time of day, so that the same command gives the same file.
            "history": f"swept by {self.attrs.get('source', 'fastbreak')}",
            **self.attrs,
            # Here xarray looks for the coordinates that no variable lists.
            **_listing([name for name in self._auxiliary() if name not in listed]),
            **record.attrs(),
        }


def _listing(coordinates: list[str]) -> dict[str, str]:
    # Readers split the list at spaces, so a name with one cannot be in it.
    listed = " ".join(name for name in coordinates if " " not in name)
    return {"coordinates": listed} if listed else {}


def _attr_bytes(value: object) -> int:
    return len(value) if isinstance(value, str) else np.asarray(value).nbytes


def header_of(scan: Scan, storage: Storage, layout: Layout = Layout.FILE) -> Header:
    coords = {name: encoded(name, each) for name, each in scan.coords.items()}
    for name, variable in coords.items():
        if variable.dtype == "S1" and (taken := variable.dims[-1]) in (*coords, *scan.sizes, *scan.own_sizes):
            raise InputError(f"the name {taken!r} is needed in the file for the text of {name!r}: rename it")
    header = Header(
        sizes=scan.sizes,
        coords=coords,
        notes=tuple(scan.notes),
        outputs=scan.outputs,
        flag=scan.flag,
        identity=scan.identity,
        revision=scan.revision,
        attrs=scan.attrs,
        storage=storage,
        layout=layout,
        block=tile_scan(scan, most_blocks=MOST_ZARR_BLOCKS if layout is Layout.ZARR else math.inf).block,
        own_sizes=scan.own_sizes,
        own_dims=scan.own_dims,
        coordinate_outputs=scan.coordinate_outputs,
        records=scan.records,
        near=scan.near,
    )
    return _with_fixed_records(header)


def stored_header(place: Place, raw: xr.Dataset, record: Record) -> Header:
    """Build the header from a stored scan's undecoded variables.

    A user may have saved a selection together with the record, so the variables have the last word.
    """
    found = {str(name): variable for name, variable in raw.variables.items()}
    if record.flag not in found:
        raise InputError(f"{place} is only part of a scan: it has no variable {record.flag!r}")
    flag = found[record.flag]
    if not flag.size:
        raise InputError(f"{place} is only part of a scan: it has no points")
    for key in ("flag_values", "flag_meanings"):
        if key not in flag.attrs:
            raise InputError(f"{place} is damaged: {record.flag} has lost its attribute {key!r}")
    sizes, own_sizes = record.sizes, record.own_sizes
    own_dims = {name: tuple(dims) for name, dims in record.own_dims.items() if name in found}
    if record.layout is not Layout.SHARDS:  # whose header has the outputs as scalars
        sizes = {str(dim): size for dim, size in flag.sizes.items()}
        own_sizes = {dim: raw.sizes[dim] for dim in own_sizes if dim in raw.sizes}
        own_dims = {
            name: tuple(dim for dim in dims if dim in found[name].dims) for name, dims in own_dims.items()
        }
    header = Header(
        sizes=sizes,
        coords={name: _as_encoded(name, found[name]) for name in record.coordinates if name in found},
        notes=tuple(record.notes),
        outputs={name: found[name].attrs for name in record.outputs if name in found},
        flag=record.flag,
        identity=record.identity,
        revision=record.revision,
        attrs={key: value for key, value in without_record(raw.attrs).items() if key != "coordinates"},
        storage=Storage(float32=record.float32, compress=record.compress, shards=record.shards),
        layout=record.layout,
        block=tuple(record.block),
        own_sizes=own_sizes,
        own_dims=own_dims,
        coordinate_outputs=frozenset(record.coordinate_outputs),
        records=record.records,
        token=record.token,
    )
    return _with_fixed_records(header)


def _with_fixed_records(header: Header) -> Header:
    """Compare a scalar record as identity and not as a coordinate, since older files hold it only so."""
    for name, record in header.records.items():
        if record in header.coords and header.coords[record].ndim == 1:  # its characters alone
            notes = [each for each in (name, record) if each in header.coords and each not in header.notes]
            identity = {**header.identity, name: plain(header.coords[record].values).item()}
            header = replace(header, identity=identity, notes=(*header.notes, *notes))
    return header


def _as_encoded(name: str, variable: xr.Variable) -> xr.Variable:
    """Encode booleans, which xarray always decodes, and the strings of a Zarr store or a saved copy."""
    if variable.dtype.kind not in "bOU":
        return variable
    values = variable.values if variable.dtype == bool else variable.values.astype(str)
    return encoded(name, Field(tuple(map(str, variable.dims)), values, variable.attrs))
