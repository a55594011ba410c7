"""Resampling and smoothing of a profile."""

import math

import numpy as np

_SIGMA_A_WIDTH = 1 / math.sqrt(8 * math.log(2))  # for a Gaussian's full width at half its height
_FINE_M = 5.0
_LEAST_PIECES = 200


def resampled(x: np.ndarray, h: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The smoothed profile on as few points as hold its detail, since each adds to the cost of a ride."""
    step = min(max(width * 2 / 3, _FINE_M), 100.0, (x[-1] - x[0]) / _LEAST_PIECES)
    return smoothed(x, h, width=width, step=step)


def smoothed(x: np.ndarray, h: np.ndarray, *, width: float, step: float) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian average `width` wide at half its height, on even steps of about `step`.

    The line from start to finish is taken out, and the rest is mirrored upside down about both ends.
    So the ends keep their elevations, and a constant gradient passes through unchanged.
    """
    length = x[-1] - x[0]
    pieces, cuts = max(round(length / step), 1), math.ceil(step / _FINE_M)
    fine = np.linspace(x[0], x[-1], pieces * cuts + 1)
    line = np.linspace(h[0], h[-1], fine.size)
    rest = np.interp(fine, x, h) - line
    mirrored = np.concatenate([rest, -rest[-2:0:-1]])
    frequency = np.fft.rfftfreq(mirrored.size, fine[1] - fine[0])
    gain = np.exp(-2 * (np.pi * _SIGMA_A_WIDTH * min(width, 100 * length) * frequency) ** 2)
    rest = np.fft.irfft(np.fft.rfft(mirrored) * gain, mirrored.size)[: fine.size]
    rest[[0, -1]] = 0.0
    return fine[::cuts], (line + rest)[::cuts]
