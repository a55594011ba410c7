"""The rider of one point, which is a mapping of the parameters that are set."""

import math
from collections.abc import Mapping

Point = Mapping[str, float]


def drag_at_depth(point: Point, depth: float) -> float:
    """C(z) = C₁ (r + (1 − r) e^(−λ max(z, 0))), at z rider spacings behind the front."""
    shelter = -math.expm1(-point["drag_decay"] * max(depth, 0.0))
    return point["cd_front"] * (1 - (1 - point["drag_floor"]) * shelter)


def lurking_drag(point: Point) -> float:
    """Cᵢ, the drag in the peloton, which on the flat is also the power spent there."""
    if "cd_lurk" in point:
        return float(point["cd_lurk"])
    return drag_at_depth(point, point["position"] - 1)
