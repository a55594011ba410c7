"""From ridden attacks to the results of `evaluate`, on the flat and on terrain alike."""

import numpy as np

from fastbreak.models.breakaway.risk import risk_line
from fastbreak_kernels.codes import AttackStatus
from fastbreak_sweeps import Block


def store_attacks(block: Block, gap_slack: float, **per_curve: np.ndarray) -> None:
    """Store each curve's results, with their risk and objective. Only a viable attack has an objective."""
    ridden = {name: block.on_grid(values) for name, values in per_curve.items()}
    beta, gap = block.inputs["beta"], ridden["time_gap"]
    risk = risk_line(block.inputs, block.settings.get("crashes")).at(ridden["attack_position"])
    counted_gap = np.where((ridden["status"] == AttackStatus.OK) & (gap >= -gap_slack), gap, np.nan)
    block.store(crash_risk=risk, objective=(1 - beta) * risk - beta * counted_gap, **ridden)
