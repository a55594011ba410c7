"""Values as they lie on disk: coordinates in the types that CF-1.8 allows, and compressed blocks."""

import math
import zlib

import numpy as np
import xarray as xr

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import Field

ZLIB_LEVEL = 1  # higher levels take several times as long, and gain little on floats
PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")
_DECODED = (*PACKING, "dtype", "coordinates")  # attributes that change what a reader makes of a variable


def encoded(name: str, field: Field) -> xr.Variable:
    """Return a coordinate in a form that xarray decodes back to the field."""
    values, kind = field.values, field.values.dtype.kind
    attrs = {
        key: value for key, value in field.attrs.items() if not key.startswith("_") and key not in _DECODED
    }
    if kind == "U":  # CF has no coordinate variable of strings, but takes an array of characters
        text = np.char.encode(values.ravel(), "utf-8")
        chars = text.view("S1").reshape(*values.shape, text.itemsize)
        return xr.Variable((*field.dims, f"{name}_chars"), chars, {**attrs, "_Encoding": "utf-8"})
    if kind == "b":
        return xr.Variable(field.dims, values.astype(np.int8), {**attrs, "dtype": "bool"})
    if kind in "Mm":
        coder = xr.coders.CFDatetimeCoder() if kind == "M" else xr.coders.CFTimedeltaCoder()
        times = coder.encode(xr.Variable(field.dims, values))
        values, attrs = times.values, {**attrs, **times.attrs}
    variable = xr.Variable(field.dims, _classic(values), attrs)
    try:
        xr.coders.CFDatetimeCoder().decode(variable)
    except ValueError:
        raise InputError(
            f"{name} has the units {attrs['units']!r}, which readers of the file would take for a time and "
            "refuse: give a date after 'since', or other units"
        ) from None
    return variable


def _classic(values: np.ndarray) -> np.ndarray:
    """CF-1.8 has no unsigned or 64-bit integers. They are kept only where values would be lost."""
    if values.dtype.kind == "f":
        return values if values.dtype == np.float32 else values.astype(np.float64, copy=False)
    if values.dtype == np.int32 or not -(2**31) < values.min() <= values.max() < 2**31:
        return values
    return values.astype(np.int32)


def plain(values: np.ndarray) -> np.ndarray:
    """Return stored values with their characters joined into strings again."""
    if values.dtype != "S1":
        return values
    return np.char.decode(np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0], "utf-8")


def deflated(values: np.ndarray, block: tuple[int, ...]) -> np.ndarray:
    """Encode a block as HDF5 stores a chunk: padded to full size, shuffled and deflated.

    HDF5 would do this on one thread. Here it runs on every core, and the bytes go into the file as they are.
    """
    planes = np.zeros((values.itemsize, math.prod(block + values.shape[len(block) :])), np.uint8)
    planes[:, : values.size] = values.reshape(-1, 1).view(np.uint8).T
    return np.frombuffer(zlib.compress(planes.data, ZLIB_LEVEL), np.uint8)


def inflated(packed: np.ndarray, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    planes = np.frombuffer(zlib.decompress(packed.data), np.uint8).reshape(dtype.itemsize, -1)
    return planes[:, : math.prod(shape)].T.copy().view(dtype).reshape(shape)
