"""The paper's method: SLSQP over position, finishing time and peak power, with `quad` for the distance."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize

from fastbreak.models.breakaway.quantities import PARAMETERS

DEFAULTS = {name: row.default for name, row in PARAMETERS.items() if row.default is not None}
CD_FRONT, FLOOR, DECAY = DEFAULTS["cd_front"], DEFAULTS["drag_floor"], DEFAULTS["drag_decay"]
RISK_ALONE = DEFAULTS["crash_rate"] / DEFAULTS["riders"]


def least_objective(position: float, mu: float, energy: float, omega: float, beta: float) -> float:
    lurk = CD_FRONT * (FLOOR + (1 - FLOOR) * math.exp(-DECAY * (position - 1)))
    if energy <= lurk:
        return math.nan
    slope = RISK_ALONE * (math.expm1(-omega * position) / math.expm1(-omega) - 1)
    gradient = np.array([(1 - beta) * slope, beta, 0.0])

    def balances(unknowns: np.ndarray) -> list[float]:
        x, finish, peak = unknowns.tolist()
        time, excess = max(finish - x, 0.0), peak - lurk
        fading = -math.expm1(-mu * time) / mu if mu else time
        ridden = quad(lambda s: ((lurk + excess * math.exp(-mu * s)) / CD_FRONT) ** (1 / 3), 0, time)[0]
        return [lurk * finish + excess * fading - energy, x + ridden - 1]

    # Start from the steady attack that is best at the paper's defaults, with a peak to cover fatigue.
    distance = min((energy - lurk) / (1.9 * CD_FRONT - lurk), 0.9)
    start = [1 - distance, 1 - 0.27 * distance, 2.6 * CD_FRONT + 0.6 * mu * (energy - lurk)]
    found = minimize(
        lambda unknowns: gradient @ unknowns - beta + (1 - beta) * RISK_ALONE,
        start,
        jac=lambda _: gradient,
        method="SLSQP",
        bounds=[(0, 1), (0, 1), (lurk, None)],
        constraints={"type": "eq", "fun": balances},
        options={"ftol": 1e-12, "maxiter": 200},
    )
    return float(found.fun)
