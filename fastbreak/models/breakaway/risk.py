"""Crash risk as a function of the attack position."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastbreak.inputs.crashes import Crashes
from fastbreak_kernels.peloton import riders_ahead


class RiskLine(NamedTuple):
    """R(x) = start + Σ slopes[j] × (the length of stretch j that lies before x).

    Stretch j runs from knots[j] to knots[j + 1]. The paper's crashes have one stretch, and a slope
    k ≥ 0. With general crashes a slope can be negative. `start` and the slopes broadcast to the block.
    """

    knots: np.ndarray
    start: np.ndarray
    slopes: list[np.ndarray]

    def at(self, x: np.ndarray) -> np.ndarray:
        if len(self.slopes) == 1:
            return self.start + self.slopes[0] * x
        risk = self.start
        for left, right, slope in zip(self.knots[:-1], self.knots[1:], self.slopes, strict=True):
            risk = risk + slope * (np.clip(x, left, right) - left)
        return risk


def risk_line(inputs: Mapping[str, np.ndarray], crashes: Crashes | None) -> RiskLine:
    if crashes is None:
        alone = inputs["crash_rate"] / inputs["riders"]
        slope = alone * riders_ahead(inputs["omega"], inputs["position"])
        return RiskLine(np.array([0.0, 1.0]), alone, [slope])
    knots, hazards, omega_factors = crashes.stretches()
    rate = inputs["crash_rate"]
    alone = 1.0 / inputs["riders"] if crashes.start is None else np.array(crashes.start[0])
    slopes = [
        rate * hazard * _added_exposure(inputs, crashes, factor)
        for hazard, factor in zip(hazards, omega_factors, strict=True)
    ]
    return RiskLine(knots, rate * alone, slopes)


def _added_exposure(inputs: Mapping[str, np.ndarray], crashes: Crashes, omega_factor: float) -> np.ndarray:
    """H(i) − H(1), where H(i) = Σ f(i − k) s_k over k ≤ i."""
    position = inputs["position"].astype(np.int64)
    if crashes.propagation is not None:
        law = np.array(crashes.propagation)
        if crashes.start is None:
            behind = np.concatenate([[0.0], np.cumsum(law[1:])])
            return behind[np.minimum(position, law.size) - 1] / inputs["riders"]
        return np.convolve(crashes.start, law)[position - 1] - crashes.start[0]
    omega = inputs["omega"] * omega_factor
    if crashes.start is None:
        return riders_ahead(omega, position) / inputs["riders"]
    passed_on = np.exp(-omega)
    exposure = np.zeros(np.broadcast_shapes(omega.shape, position.shape))
    for place, share in enumerate(crashes.start[: position.max()], start=1):
        exposure = np.where(place <= position, exposure * passed_on + share, exposure)
    return exposure - crashes.start[0]
