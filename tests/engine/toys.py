"""Small NumPy kernels, and the values that they must give."""

import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import xarray as xr

from fastbreak_sweeps.grid.scan import Field, Scan
from fastbreak_sweeps.run.memory import as_dataset

OUTPUTS = {
    "total": {"long_name": "a sum", "units": "1"},
    "ratio": {"long_name": "a ratio", "units": "1"},
    "code": {
        "long_name": "outcome",
        "flag_values": np.array([-2, -1, 0, 1], np.int8),
        "flag_meanings": "pending failed low high",
    },
}
MODES = {
    "plain": {},
    "float32": {"float32": True},
    "compress": {"compress": True},
    "shards": {"shards": True},
    "small_shards": {"shards": True, "compress": True, "float32": True},
    "zarr": {"compress": True},
}


def formula(a, b, c):
    total = 100 * a + 7 * b + c / 3
    code = np.where(a == 3, -1, total > 150)
    return {"total": total, "ratio": np.where(code < 0, np.nan, total / (1 + b)), "code": code}


@dataclass
class Toy:
    """`c` is its shared input. With `marks`, a value shows how its block was cut, as rounding can."""

    pause: float = 0.0
    marks: bool = False
    shapes: list = field(default_factory=list)
    events: dict = field(default_factory=dict)  # what happens before a block with this value of `a`

    def __call__(self, block):
        time.sleep(self.pause)
        for value, happen in self.events.items():
            if value in block.inputs["a"]:
                happen()
        self.shapes.append(block.shape)
        results = formula(*(block.per_point(block.inputs[name]) for name in "abc"))
        for name, out in block.out.items():
            out[...] = results[name] + (out.size if self.marks and name == "total" else 0)

    @property
    def points(self):
        return sum(int(np.prod(shape)) for shape in self.shapes)


def toy_scan(a=range(6), b=range(4), c=range(5), *, pause=0.0, marks=False, **changes):
    """By default 12 blocks, of two curves each."""
    inputs = {}
    for name, given in {"a": a, "b": b, "c": c}.items():
        values = np.array(given, float)
        dims = getattr(given, "dims", (name,) * values.ndim)
        inputs[name] = Field(dims, values, {"long_name": f"the input {name}", "units": "1"})
    sizes = {dim: n for each in inputs.values() for dim, n in zip(each.dims, each.values.shape, strict=True)}
    scan = Scan(
        Toy(pause, marks),
        sizes,
        inputs,
        OUTPUTS,
        "code",
        shared=frozenset("c"),
        identity={"model": "toy"},
        revision="one",
        attrs={"title": "A toy", "source": "the tests"},
        curve_seconds=0.003,
    )
    return replace(scan, **changes)


LABELS = {
    "rider": np.array(["Zoë", "", "=1+1"]),
    "number": np.array([3, 1, 2]),
    "count": np.array([1, 2, 3], np.uint8),
    "wet": np.array([True, False, True]),
    "day": np.array(["2026-07-04", "2026-07-05", "2026-07-09"], "datetime64[ns]"),
    "lead": np.array([30, 60, 95], "timedelta64[s]"),
    "grade": np.array([0.5, np.nan, 2], np.float32),
}


def labelled(**extra):
    scan = toy_scan(xr.DataArray([2.0, 3, 1], dims="rider"), 2)
    labels = {
        name: Field(("rider",), values, {"long_name": name}) for name, values in (LABELS | extra).items()
    }
    labels["course"] = Field((), np.array("Liège"), {"long_name": "β", "profile": np.arange(20_000.0)})
    return replace(scan, labels=labels)


def grid(shape, shared=0, **costs):
    """A scan with an axis for each dimension, the last `shared` of which share their solve."""
    names = [f"x{axis}" for axis in range(len(shape))]
    inputs = {name: Field((name,), np.broadcast_to(0.0, n)) for name, n in zip(names, shape, strict=True)}
    sizes = dict(zip(names, shape, strict=True))
    return Scan(print, sizes, inputs, {}, "", shared=frozenset(names[len(names) - shared :]), **costs)


def expected(scan, float32=False):
    """By xarray's broadcasting, with none of the engine's blocks."""
    inputs = xr.broadcast(*(xr.DataArray(each.values, dims=each.dims) for each in scan.inputs.values()))
    results = formula(*(each.transpose(*scan.sizes).values for each in inputs))
    kinds = dict.fromkeys(results, np.float32 if float32 else np.float64) | {"code": np.int8}
    return as_dataset(scan, {name: np.asarray(results[name], kinds[name]) for name in scan.outputs})


def assert_same(found, wanted):
    """Values to the bit, types and labels, and all attributes but the global ones."""
    found = found.compute()
    xr.testing.assert_identical(found.drop_attrs(deep=False), wanted.drop_attrs(deep=False))
    for name in wanted.data_vars:
        assert found[name].values.tobytes() == wanted[name].values.tobytes()


def with_gate(scan, file):
    """The same scan, which cannot end before the file exists, however slow the test is to act."""
    scan.kernel.events[scan.inputs["a"].values.max()] = partial(wait_for, file)
    return scan


def wait_for(file):
    while not file.exists():
        time.sleep(0.01)


def with_fuse(scan, a, file):
    """The same scan. The first process that reaches this value of `a` deletes the file, and dies."""
    file.touch()
    scan.kernel.events[a] = partial(die_once, file)
    return scan


def die_once(file):
    with suppress(FileNotFoundError):
        file.unlink()
        time.sleep(0.3)  # only for speed: Dask takes 30 s to give up on a result that was not yet fetched
        os.kill(os.getpid(), signal.SIGKILL)


class Stop(Exception):
    pass


def stop_after(scan, blocks):
    """The same scan, with a kernel that raises once it has filled that many blocks."""
    tickets = iter(range(blocks))

    def kernel(block):
        if next(tickets, None) is None:
            raise Stop
        scan.kernel(block)

    return replace(scan, kernel=kernel)


TRACE_OUTPUTS = {
    "speed": {"long_name": "a trace", "units": "1"},
    "clock": {"long_name": "a coordinate that differs from point to point", "units": "1"},
    "forces": {"long_name": "several traces", "units": "1"},
}


@dataclass
class Tracer(Toy):
    """Also fills outputs along `step`, and along `part` and `step`."""

    def __call__(self, block):
        self.shapes.append(block.shape)
        results = formula(*(block.inputs[name] for name in "abc"))
        total = np.asarray(results["total"])
        parts, steps = map(np.arange, block.out["forces"].shape[2:])
        block.store(**results, forces=total[..., None, None] * parts[:, None] - steps)
        block.store(clock=block.inputs["b"][..., None] * steps)
        block.out["speed"][...] = block.per_point(total)[:, :, None] + steps / 7


def traced(*inputs, steps=7, parts=2, **changes):
    """`step` has a coordinate and a further label, and `part` has neither."""
    labels = {
        "step": Field(("step",), np.arange(steps) / 2, {"long_name": "a step", "units": "1"}),
        "slope": Field(("step",), np.arange(steps) % 3.0, {"long_name": "a slope", "units": "1"}),
    }
    own = {
        "kernel": Tracer(),
        "outputs": TRACE_OUTPUTS | OUTPUTS,
        "labels": labels,
        "own_sizes": {"part": parts, "step": steps},
        "own_dims": {"speed": ("step",), "clock": ("step",), "forces": ("part", "step")},
        "coordinate_outputs": frozenset({"clock"}),
    }
    return toy_scan(*inputs, **own | changes)


def expected_traces(scan, float32=False):
    """By xarray alone."""
    coords = {name: (each.dims, each.values, each.attrs) for name, each in scan.coords.items()}
    a, b, c = xr.broadcast(*(xr.DataArray(each.values, dims=each.dims) for each in scan.inputs.values()))
    part, step = (xr.DataArray(np.arange(scan.own_sizes[dim]), dims=dim) for dim in ("part", "step"))
    found = {name: a.copy(data=np.array(x)) for name, x in formula(a.values, b.values, c.values).items()}
    found |= {"speed": found["total"] + step / 7, "clock": b * step, "forces": found["total"] * part - step}
    kinds = dict.fromkeys(found, np.float32 if float32 else np.float64) | {"code": np.int8}
    results = {
        name: found[name].astype(kinds[name]).assign_attrs(scan.outputs[name]) for name in scan.outputs
    }
    return xr.Dataset(results, coords).set_coords(scan.coordinate_outputs)
