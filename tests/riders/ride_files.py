"""Rides of our own making, and their best powers by the obvious method."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import fastbreak as fb
from tests.courses.route_files import MORNING, road

WATTS = np.random.default_rng(3).integers(0, 500, 400).astype(float)
SECONDS = np.arange(WATTS.size)


def ride(watts, start=0, outdoors=False):
    rows = road(length=10 * (len(watts) - 1), step=10)
    return np.column_stack(
        [rows if outdoors else rows * np.nan, MORNING + start + np.arange(len(watts)), watts]
    )


def fitted(files, **options):
    for name, content in files.items():
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(action="ignore"):
        return fb.fit_rider(list(files), **options)


def rolling_best(watts, seconds):
    return np.convolve(watts, np.ones(seconds) / seconds, "valid").max()


def assert_is_the_ride(rider, watts=WATTS, rel=1e-5):
    assert max(rider.best_watts) == 300
    assert rider.best_watts == pytest.approx(
        {at: rolling_best(watts, at) for at in rider.best_watts}, rel=rel
    )
