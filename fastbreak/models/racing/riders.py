"""From parameters to the bodies of a break and a chase, and to the states in which they set off."""

import numpy as np

from fastbreak.models.racing.cases import Case
from fastbreak.models.racing.quantities import in_force
from fastbreak.models.racing.stage import RaceStage, metres
from fastbreak_kernels.peloton import drag
from fastbreak_kernels.race.forces import Body, bodies, shared_drag
from fastbreak_kernels.race.stepping import FAST, PLACE, TIME
from fastbreak_kernels.race.tempo import Follower, TempoRide, ride_tempo


def break_body(case: Case) -> np.ndarray:
    """The fields of `Body` for the riders of the break."""
    drag_area = case["rider_cda"] * shared_drag(case["break_riders"], case["draft"])
    return _body(case, "", case["rider_mass_kg"], drag_area)


def chase_body(case: Case) -> np.ndarray:
    """The fields of `Body` for the chasers."""
    drag_area = case["chase_cda"] * shared_drag(case["chasers"], case["draft"])
    return _body(case, "chase_", case["peloton_mass_kg"], drag_area)


def _body(case: Case, prefix: str, mass: float, drag_area: np.ndarray) -> np.ndarray:
    return bodies(
        mass=mass,
        drag_area=drag_area,
        critical_power=case[f"{prefix}cp_watts"],
        reserve=1000.0 * case[f"{prefix}w_prime_kj"],
        peak_power=case[f"{prefix}max_watts"],
        endurance=case[in_force(f"{prefix}endurance", case)],
        endurance_time=case[in_force(f"{prefix}endurance_s", case)],
        drivetrain=case["drivetrain"],
    )


def lurk(stage: RaceStage, case: Case) -> TempoRide:
    """The ride of a rider who stays in the peloton."""
    sheltered = float(drag(np.array(1.0), case["drag_floor"], case["drag_decay"], case["position"]))
    alone = Body(*break_body({**case, "break_riders": 1}))
    follower = Follower(alone, sheltered, case["position"] <= case["echelon_riders"], capped=False)
    return ride_tempo(stage.peloton.road, stage.peloton.tempo, stage.peloton.refine, follower)


def lead_at_tempo(stage: RaceStage, case: Case, start: np.ndarray) -> TempoRide:
    """The ride of a break that leaves in the state `start`, and then keeps to the peloton's tempo speed."""
    follower = Follower(Body(*break_body(case)), 1.0, in_echelon=True, capped=True)
    return ride_tempo(stage.peloton.road, stage.peloton.tempo, stage.peloton.refine, follower, start)


def attack_states(passing: np.ndarray, before: TempoRide) -> np.ndarray:
    """The states in which a rider goes all-out after the ride `before`, from the peloton's states there."""
    # That ride took steps of its own, so the speed and the time are taken from the peloton's.
    return np.hstack([passing[:, :FAST], before.at_places(passing[:, PLACE])[:, FAST:]])


def chase_states(stage: RaceStage, case: Case, attacks: np.ndarray) -> np.ndarray:
    """The states in which the chase begins, from the peloton's states at the attacks."""
    reaction = case.get("reaction_s", 0.0)
    states = stage.peloton.at_times(attacks[:, TIME] + reaction) if reaction else attacks.copy()
    if "chase_km" in case:
        earliest = max(stage.length - float(metres(case["chase_km"])), 0.0)
        states[states[:, PLACE] < earliest] = stage.peloton.at_places(np.array([earliest]))
    return states
