"""The parameters and results of the paper's breakaway."""

from collections.abc import Collection

from fastbreak.modelling.quantities import (
    COUNT,
    NON_NEGATIVE,
    POSITIVE,
    SHARE,
    Domain,
    Parameter,
    Result,
    by_name,
)


def _physical(name: str, description: str, units: str, number: str, domain: Domain = POSITIVE) -> Parameter:
    """A physical parameter of the rider. Until it is given, the paper's number holds."""
    return Parameter(name, None, domain, description, units, unset=f"follows {number}", replaces=(number,))


# fmt: off
# In the order of a result's dimensions
PARAMETERS = by_name([
    Parameter("air_density", 1.2, POSITIVE, "density of the air", "kg m-3", replaces=("epsilon", "gamma")),
    Parameter("crr", 0.004, NON_NEGATIVE, "rolling-resistance coefficient of all tyres",
              replaces=("rolling",)),
    Parameter("peloton_mass_kg", 75.0, POSITIVE, "mean mass in the peloton, with bikes", "kg",
              replaces=("epsilon", "gamma")),
    Parameter("peloton_cda", 0.25, POSITIVE, "mean drag area in the peloton", "m2",
              replaces=("epsilon", "gamma")),
    Parameter("peloton_watts", 280.0, POSITIVE, "mean power at the road in the peloton", "W",
              replaces=("gamma",)),
    Parameter("epsilon", 0.005, NON_NEGATIVE, "inertia; 0 is the quasi-steady limit, on terrain only",
              symbol="ε"),
    Parameter("gamma", 40.0, NON_NEGATIVE, "gravity over drag", symbol="γ"),
    Parameter("rolling", 0.0, NON_NEGATIVE, "rolling-resistance coefficient", symbol="c_rr"),
    Parameter("refine", 1, Domain(1, 1024, whole=True), "pieces that each RK4 step is cut into"),
    Parameter("steps", None, COUNT, "equal RK4 steps of an attack on terrain",
              unset="each step is sized as the ride goes"),
    Parameter("mass_ratio", 1.0, POSITIVE, "rider's mass over the peloton's mean", symbol="m"),
    _physical("rider_mass_kg", "mass of the rider and bike", "kg", "mass_ratio"),
    Parameter("cd_front", 1.43, POSITIVE, "drag when riding alone", symbol="C₁"),
    _physical("rider_cda", "drag area of the rider alone", "m2", "cd_front"),
    Parameter("drag_floor", 0.05 / 0.9, SHARE, "least drag, as a share of solo drag", symbol="r"),
    Parameter("drag_decay", 0.3166597840134745, NON_NEGATIVE, "how fast drag falls with depth in the peloton",
              symbol="λ"),
    Parameter("cd_lurk", None, POSITIVE, "drag in the peloton", symbol="Cᵢ", unset="follows the drag law",
              at_most="cd_front", replaces=("drag_floor", "drag_decay")),
    Parameter("position", 5, COUNT, "place in the peloton, 1 at the front", symbol="i", at_most="riders"),
    Parameter("sustain_power", None, NON_NEGATIVE, "power that a tired rider settles to", symbol="Pₛ",
              unset="equals the drag in the peloton"),
    _physical("sustain_watts", "power that a tired rider settles to", "W", "sustain_power", NON_NEGATIVE),
    Parameter("max_power", None, POSITIVE, "cap on the attack's peak power", unset="no cap"),
    _physical("max_watts", "cap on the attack's peak power", "W", "max_power"),
    Parameter("mu", 0.0, Domain(0, 10000), "fatigue rate", symbol="μ"),
    _physical("fatigue_s", "time in which power above the sustainable falls to 1/e", "s", "mu"),
    Parameter("energy", 1.2, POSITIVE, "energy budget over what the peloton spends", symbol="E*"),
    _physical("energy_kj", "energy budget for the whole stage", "kJ", "energy"),
    Parameter("attack_power", None, POSITIVE, "peak power of the attack", symbol="P_max",
              unset="the largest allowed"),
    _physical("attack_watts", "peak power of the attack", "W", "attack_power"),
    Parameter("attack_position", None, Domain(0, 1, below=True),
              "share of the course ridden before the attack", symbol="x",
              unset="the earliest that the budget allows"),
    _physical("attack_km", "distance ridden before the attack", "km", "attack_position", NON_NEGATIVE),
    Parameter("riders", 75, COUNT, "riders in the peloton", symbol="N"),
    Parameter("crash_rate", 2.0, NON_NEGATIVE, "crashes a stage", symbol="P(C)"),
    Parameter("omega", 0.5, NON_NEGATIVE, "how fast a crash dies out rearwards", symbol="ω"),
    Parameter("beta", 0.5, Domain(0, 1), "appetite for risk", symbol="β"),
])

RESULTS = by_name([
    Result("attack_position", "share of the course ridden before the attack", symbol="x"),
    Result("attack_power", "peak power of the attack", symbol="P_max"),
    Result("time_gap", "finishing time ahead of the peloton", symbol="Δt"),
    Result("crash_risk", "expected number of crashes that involve the rider", symbol="R"),
    Result("objective", "weighted crash risk less weighted time gap", symbol="M"),
    Result("energy_used", "energy spent over what the peloton spends"),
    Result("peloton_time", "finishing time of the peloton", symbol="t_p"),
    Result("earliest_attack", "earliest attack that is not caught", symbol="x_min"),
    Result("min_beta", "least appetite for risk that wins", symbol="β*"),
    Result("min_energy", "least energy budget that wins", symbol="E*_min"),
    Result("attack_km", "distance ridden before the attack", "km"),
    Result("attack_watts", "peak power of the attack", "W"),
    Result("time_gap_s", "finishing time ahead of the peloton", "s"),
    Result("energy_used_kj", "energy spent over the whole stage", "kJ"),
    Result("peloton_time_s", "finishing time of the peloton", "s"),
    Result("earliest_attack_km", "earliest attack that is not caught", "km"),
    Result("min_energy_kj", "least energy budget that wins", "kJ"),
])

# What `simulate` gives along the course
TRACES = by_name([
    Result("distance", "share of the course ridden"),
    Result("time", "time since the start"),
    Result("speed", "speed"),
    Result("power", "power"),
    Result("energy_spent", "energy spent so far over what the peloton spends on the stage"),
    Result("gap", "time ahead of the peloton at this point"),
    Result("distance_km", "distance ridden", "km"),
    Result("time_s", "time since the start", "s"),
    Result("speed_kmh", "speed", "km h-1"),
    Result("power_watts", "power", "W"),
    Result("energy_spent_kj", "energy spent so far", "kJ"),
    Result("gap_s", "time ahead of the peloton at this point", "s"),
])
# fmt: on

DRAG = ("cd_front", "drag_floor", "drag_decay", "cd_lurk", "position")
EFFORT = ("sustain_power", "max_power", "mu", "energy")
RISK = ("riders", "crash_rate", "omega", "beta")
ATTACK = ("attack_power", "attack_position")
PHYSICS = ("epsilon", "gamma", "rolling", "refine")  # with the course, they decide the peloton's ride

ON_THE_FLAT = (*DRAG, *EFFORT, *RISK)
ON_TERRAIN = (*PHYSICS, "mass_ratio", *ON_THE_FLAT)
GIVEN_ON_TERRAIN = (*ON_TERRAIN, "steps", *ATTACK)

OPTIMUM_RESULTS = ("attack_position", "attack_power", "time_gap", "crash_risk", "objective")
THRESHOLD_RESULTS = ("earliest_attack", "min_beta", "min_energy")

# Giving any of these parameters switches a model to physical units.
PELOTON = ("air_density", "crr", "peloton_mass_kg", "peloton_cda", "peloton_watts")
PHYSICAL_RIDER = (
    *("rider_mass_kg", "rider_cda", "sustain_watts", "max_watts"),
    *("fatigue_s", "energy_kj", "attack_watts", "attack_km"),
)
PHYSICAL = (*PELOTON, *PHYSICAL_RIDER)

# Each dimensionless result or trace, with the same one in physical units
IN_UNITS = {
    "attack_position": "attack_km",
    "attack_power": "attack_watts",
    "time_gap": "time_gap_s",
    "energy_used": "energy_used_kj",
    "earliest_attack": "earliest_attack_km",
    "min_energy": "min_energy_kj",
    "distance": "distance_km",
    "time": "time_s",
    "speed": "speed_kmh",
    "power": "power_watts",
    "energy_spent": "energy_spent_kj",
    "gap": "gap_s",
}


def any_physical(names: Collection[str]) -> bool:
    return any(name in names for name in PHYSICAL)


def with_physical(names: Collection[str]) -> tuple[str, ...]:
    """These dimensionless parameters, and the physical ones that can take their places."""
    return (*(name for name in PHYSICAL if PARAMETERS[name].replaces[0] in names), *names)


def results(*names: str) -> list[Result]:
    return [RESULTS[name] for name in names]
