"""What the engine is asked to compute: a kernel, the inputs that it varies over, and its outputs."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastbreak_sweeps.grid.block import Block

FAILED = -1
PENDING = -2

Where = Sequence[slice | np.ndarray]  # positions on each dimension
NearTest = Callable[[Mapping[str, Mapping[str, Any]]], bool]


@dataclass(frozen=True, eq=False)
class Field:
    """Numbers or strings on some of a scan's dimensions, in the scan's order. A scalar has none."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any] = field(default_factory=dict)

    def at(self, chosen: Mapping[str, slice | np.ndarray]) -> np.ndarray:
        """The values on the product of the positions chosen on each dimension."""
        picks = [chosen[dim] for dim in self.dims]
        # Slices go first, since they copy nothing.
        values = view(self.values, tuple(pick if isinstance(pick, slice) else slice(None) for pick in picks))
        for axis, pick in enumerate(picks):
            if not isinstance(pick, slice):
                values = values.take(pick, axis)
        return values


class Shapes:
    """The shapes of the outputs, for a scan and for the header of a stored one."""

    sizes: Mapping[str, int]
    outputs: Mapping[str, Mapping[str, Any]]
    own_sizes: Mapping[str, int]
    own_dims: Mapping[str, tuple[str, ...]]

    def dims_of(self, name: str) -> tuple[str, ...]:
        return (*self.sizes, *self.own_dims.get(name, ()))

    def own_shape(self, name: str) -> tuple[int, ...]:
        """The shape of an output at one point."""
        return tuple(self.own_sizes[dim] for dim in self.own_dims[name]) if name in self.own_dims else ()

    @property
    def own_shapes(self) -> dict[str, tuple[int, ...]]:
        """`own_shape` of each output that has dimensions of its own."""
        return {name: self.own_shape(name) for name in self.outputs if self.own_dims.get(name)}

    @property
    def point_values(self) -> int:
        """The number of values that a point has, in all outputs."""
        return sum(math.prod(self.own_shape(name)) for name in self.outputs)


@dataclass(frozen=True, eq=False)
class Scan(Shapes):
    """A grid of independent points.

    Attributes:
        kernel: fills a block's outputs. It pickles by reference, and threads may call it at once.
        sizes: the dimensions, slowest first.
        inputs: what the kernel reads. Each becomes a coordinate of the result.
        labels: further coordinates, which the kernel does not read. They may lie on own dimensions too.
        outputs: the attributes of each output. All are float64 but `flag`, which is int8.
        flag: the output that holds a code for each point. Its attributes list the engine's codes too.
        shared: inputs that can vary without repeating the costly part of the work.
        identity: all else that decides the values, as text. Scans that differ in it are different scans.
        near: for an entry of `identity` that is a digest of computed floats, a test of whether a stored scan
            with another digest differs by rounding alone. It takes the attributes of each stored coordinate.
        revision: changes whenever the kernel's results may have.
        attrs: global attributes. They describe the result and do not decide it.
        curve_seconds: rough cost of the costly part, to size blocks.
        point_seconds: rough cost of each further point that shares it.
        costs_are_timed: whether those costs were measured, and so may differ from one run to the next.
        least_curves: the fewest rows that a block should hold, for a kernel whose rows share work.
        local_revision: gives the revision of the process that calls it, so that a worker with other
            code is refused. It pickles by reference.
        tolerances: the absolute and the relative error that each float output may have. Another
            revision may add to a stored scan if it gives the stored values again within them.
        notes: the attributes of further scalar coordinates, which describe the result and do not decide
            it. xarray keeps a coordinate through operations that drop global attributes.
        own_sizes: dimensions that only some outputs have. They are no part of the grid, and a block always
            holds them whole.
        own_dims: the own dimensions of each output that has any, which come after the grid's. The flag has
            none.
        coordinate_outputs: the outputs that a Dataset presents as coordinates.
        records: for an input whose values are mere labels, the text coordinate in `labels` that spells out
            what each stands for. A scalar record is stored as that input's entry in `identity`, and then
            neither coordinate tells scans apart.
        is_editable: its kernel is a user's code, which may be edited at any time. Stored results are then
            always checked, even if they are finished, and may differ by rounding alone.
        follows: for an input that may be absent, the input whose values it then has.
    """

    kernel: Callable[[Block], None]
    sizes: Mapping[str, int]
    inputs: Mapping[str, Field]
    outputs: Mapping[str, Mapping[str, Any]]
    flag: str
    labels: Mapping[str, Field] = field(default_factory=dict)
    shared: frozenset[str] = frozenset()
    identity: Mapping[str, str] = field(default_factory=dict)
    near: Mapping[str, NearTest] = field(default_factory=dict)
    revision: str = ""
    attrs: Mapping[str, Any] = field(default_factory=dict)
    curve_seconds: float = 1e-6
    point_seconds: float = 1e-8
    costs_are_timed: bool = False
    least_curves: int = 1
    local_revision: Callable[[], str] | None = None
    tolerances: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    own_sizes: Mapping[str, int] = field(default_factory=dict)
    own_dims: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    coordinate_outputs: frozenset[str] = frozenset()
    records: Mapping[str, str] = field(default_factory=dict)
    is_editable: bool = False
    follows: Mapping[str, str] = field(default_factory=dict)

    @property
    def coords(self) -> dict[str, Field]:
        """The coordinates of the result, in order."""
        notes = {name: Field((), np.zeros((), np.int8), attrs) for name, attrs in self.notes.items()}
        # xarray's concat looks no further than the first coordinate that only one of the datasets has.
        records = {name: self.labels[name] for name in self.records.values()}
        return {**records, **self.inputs, **self.labels, **notes}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def points(self) -> int:
        return math.prod(self.sizes.values())

    def inputs_at(self, where: Where) -> dict[str, np.ndarray]:
        """The inputs as a block takes them, on the product of the positions chosen on each dimension."""
        chosen = dict(zip(self.sizes, where, strict=True))
        return {name: _aligned(each, chosen) for name, each in self.inputs.items()}


def output_dtypes(outputs: Iterable[str], flag: str, float32: bool = False) -> dict[str, np.dtype]:
    floats = np.dtype(np.float32 if float32 else np.float64)
    return {name: np.dtype(np.int8) if name == flag else floats for name in outputs}


def point_bytes(dtypes: Mapping[str, np.dtype], own_shapes: Mapping[str, tuple[int, ...]]) -> int:
    return sum(dtype.itemsize * math.prod(own_shapes.get(name, ())) for name, dtype in dtypes.items())


def view(values: np.ndarray, box: tuple[slice, ...]) -> np.ndarray:
    """`values[box]`, but still an array where there are no dimensions."""
    return values[box] if box else values


def _aligned(field: Field, chosen: Mapping[str, slice | np.ndarray]) -> np.ndarray:
    if not field.dims:
        return field.values
    return field.at(chosen)[tuple(slice(None) if dim in field.dims else None for dim in chosen)]
