import gc
import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.analysis import sobol

EVERYTHING = ["attack_position", "attack_power", "time_gap", "crash_risk", "objective", "regime"]

# Each with the variables that it must go through.
ANALYSES = {
    "best_setting": (lambda scan: fb.best_setting(scan, "position").compute(), EVERYTHING),
    "boundaries": (lambda scan: fb.boundaries(scan, "beta", tolerance=0.01), ["regime"]),
    "sensitivity": (lambda scan: fb.sensitivity(scan, samples=64), ["time_gap", "regime"]),
}


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "scan.nc"
    axes = {"position": range(2, 66), "energy": np.linspace(0.6, 2, 10), "beta": np.linspace(0, 1, 1000)}
    fb.sweep(**axes, out=path).close()
    with xr.open_dataset(path, chunks={"position": 1}) as stored:
        yield stored


def collect_and_compute(*arguments, **options):
    gc.collect()
    return dask.get(*arguments, **options)


def peak_bytes(analysis, scan):
    """Garbage is collected before each computation and at no other time, or the peak would vary by 30 %."""
    gc.freeze()  # so that a collection is quick
    gc.disable()
    tracemalloc.start()
    try:
        with dask.config.set(scheduler=collect_and_compute):
            analysis(scan)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        gc.enable()
        gc.unfreeze()


@pytest.mark.parametrize("name", ANALYSES)
def test_memory_does_not_keep_pace_with_the_file(scan, name, monkeypatch):
    monkeypatch.setattr(sobol, "RESAMPLES", 9)
    analysis, read = ANALYSES[name]
    part = scan.isel(position=slice(16))
    analysis(part)  # imports and compiles
    more_data = scan[read].nbytes - part[read].nbytes
    assert peak_bytes(analysis, scan) - peak_bytes(analysis, part) < more_data / 2
