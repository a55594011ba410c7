"""The parameters and results of `race`, `chase` and `pace`."""

from collections.abc import Collection
from dataclasses import replace

from fastbreak.inputs.riders import quantities as rider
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
from fastbreak.models.breakaway import quantities as paper

# fmt: off
# In the order of a result's dimensions
PARAMETERS = by_name([
    replace(paper.PARAMETERS["crr"], replaces=()),
    replace(paper.PARAMETERS["peloton_mass_kg"], replaces=()),
    Parameter("temperature_c", 20.0, Domain(-50, 60), "temperature of the air at the start", "degC"),
    Parameter("wind_kmh", 0.0, Domain(0, 200), "wind as forecast, 10 m above the ground", "km h-1"),
    Parameter("wind_from_deg", 0.0, Domain(-360, 720), "where the wind comes from, clockwise from north",
              "degree"),
    Parameter("wind_share", 0.6, Domain(0, 5), "share of the forecast wind at a rider's height"),
    Parameter("drivetrain", 0.976, SHARE, "share of the power at the pedals that reaches the road",
              symbol="η"),
    Parameter("top_speed_kmh", 80.0, Domain(0, 1000, above=True), "speed that nobody passes", "km h-1"),
    Parameter("grip", 0.7, POSITIVE, "sideways acceleration in a bend, over gravity"),
    Parameter("braking", 0.4, POSITIVE, "deceleration ahead of a bend, over gravity"),
    Parameter("bunch_cornering", 0.9, SHARE, "peloton's speed in a bend over a break's"),
    Parameter("tempo_cda", 0.21, POSITIVE, "mean drag area of those who lead the peloton", "m2"),
    Parameter("tempo_watts", 335.0, POSITIVE, "mean power of those who lead the peloton", "W"),
    Parameter("finale_watts", 390.0, POSITIVE, "mean power that leads the peloton in the finale", "W"),
    Parameter("finale_km", 15.0, NON_NEGATIVE, "length of the finale", "km"),
    paper.PARAMETERS["refine"],
    Parameter("draft", 0.6, SHARE, "drag on a wheel, as a share of drag alone"),
    rider.ENDURANCE,
    rider.ENDURANCE_S,
    rider.RIDER_MASS_KG,
    rider.RIDER_CDA,
    paper.PARAMETERS["drag_floor"],
    paper.PARAMETERS["drag_decay"],
    paper.PARAMETERS["position"],
    Parameter("echelon_riders", 10, Domain(0, 1e6, whole=True), "riders who fit across the road"),
    Parameter("break_riders", 1, COUNT, "riders like this one who share the work in the break"),
    rider.CP_WATTS,
    rider.W_PRIME_KJ,
    rider.MAX_WATTS,
    Parameter("chasers", 6, COUNT, "riders who share the work of the chase"),
    Parameter("chase_cda", 0.29, POSITIVE, "drag area of a chaser alone", "m2"),
    Parameter("chase_cp_watts", 400.0, POSITIVE, "critical power of a chaser", "W",
              at_most="chase_max_watts"),
    Parameter("chase_w_prime_kj", 20.0, POSITIVE, "work that a chaser can do above critical power", "kJ"),
    Parameter("chase_max_watts", 1000.0, POSITIVE, "peak power of a chaser", "W"),
    Parameter("chase_endurance", None, SHARE, "share of a chaser's critical power that lasts all day",
              unset="the value of endurance, but never one from a rider's file"),
    Parameter("chase_endurance_s", None, POSITIVE,
              "time in which the rest of a chaser's critical power fades to 1/e", "s",
              unset="the value of endurance_s, but never one from a rider's file"),
    Parameter("reaction_s", 15.0, NON_NEGATIVE, "time from the attack until the chase begins", "s"),
    Parameter("chase_km", None, NON_NEGATIVE, "distance to go before which no chase begins", "km",
              unset="the chase does not wait"),
    Parameter("sprint_km", 1.0, NON_NEGATIVE, "distance to go after which no attack is sought", "km"),
    Parameter("km_to_go", None, Domain(0.001), "distance that the break has still to ride", "km"),
    Parameter("lead_s", None, NON_NEGATIVE, "lead of the break now", "s"),
    Parameter("start_kmh", 20.0, POSITIVE, "speed at the start of a time trial", "km h-1"),
    replace(paper.PARAMETERS["attack_km"], unset="the best attack is sought", replaces=()),
    paper.PARAMETERS["riders"],
    paper.PARAMETERS["crash_rate"],
    paper.PARAMETERS["omega"],
    replace(paper.PARAMETERS["beta"], default=1.0),
])

RESULTS = by_name([
    *paper.results("crash_risk", "objective", "attack_km", "time_gap_s", "peloton_time_s"),
    Result("caught_km", "distance ridden when the break is caught", "km"),
    Result("dropped_km", "distance ridden when a rider who stays in the peloton is dropped", "km"),
    Result("safe_lead_s", "least lead that is not caught", "s"),
    Result("catch_watts", "least critical power of the chasers that catches the break", "W"),
    Result("latest_chase_km", "least distance to go from which the chase catches the break", "km"),
    Result("time_s", "least time to the line", "s"),
    Result("mean_watts", "mean power of the fastest plan", "W"),
    Result("all_out_time_s", "time to the line when riding all-out", "s"),
    Result("steady_time_s", "time to the line at the best steady power", "s"),
    Result("steady_watts", "best steady power", "W"),
])

TRACES = by_name([
    *(paper.TRACES[name] for name in ("distance_km", "time_s", "speed_kmh", "power_watts", "gap_s")),
    Result("fast_reserve", "share of the fast reserve, W′, that is left", symbol="w"),
    Result("slow_reserve", "share of the slow reserve that is left", symbol="f"),
    Result("elapsed_s", "time since the effort began", "s"),
    Result("peloton_speed_kmh", "speed of the peloton", "km h-1"),
])
# fmt: on

# The parameters, grouped by the rides that depend on them
WIND = ("wind_kmh", "wind_from_deg")
# The road, the air and the peloton's tempo
STAGE = (
    *("crr", "drivetrain", "top_speed_kmh", "grip", "braking", "bunch_cornering"),
    *("temperature_c", *WIND, "wind_share"),
    *("peloton_mass_kg", "tempo_cda", "tempo_watts", "finale_watts", "finale_km", "refine"),
)
# The break, and its rider while in the peloton
RIDER = (
    *("draft", "rider_mass_kg", "rider_cda", "break_riders"),
    *("cp_watts", "w_prime_kj", "max_watts", "endurance", "endurance_s"),
    *("position", "drag_floor", "drag_decay", "echelon_riders"),
)
CHASERS = (
    *("draft", "chase_cda", "chasers"),
    *("chase_cp_watts", "chase_w_prime_kj", "chase_max_watts", "chase_endurance", "chase_endurance_s"),
)
FOLLOWS = {"chase_endurance": "endurance", "chase_endurance_s": "endurance_s"}
_IN_A_PELOTON = (
    *("bunch_cornering", "peloton_mass_kg", "tempo_cda", "tempo_watts", "finale_watts", "finale_km"),
    *("position", "drag_floor", "drag_decay", "echelon_riders"),
)
TIME_TRIAL = (*(name for name in (*STAGE, *RIDER) if name not in _IN_A_PELOTON), "start_kmh")
RISK = ("riders", "crash_rate", "omega", "beta")

RACE_RESULTS = (
    "attack_km",
    "time_gap_s",
    "crash_risk",
    "objective",
    "caught_km",
    "dropped_km",
    "peloton_time_s",
)
CHASE_RESULTS = ("time_gap_s", "caught_km")
CHASE_THRESHOLDS = ("safe_lead_s", "catch_watts", "latest_chase_km")
PACE_RESULTS = ("time_s", "mean_watts", "all_out_time_s", "steady_time_s", "steady_watts")


def in_force(name: str, given: Collection[str]) -> str:
    """The parameter itself, or if it is unset, the one that it follows."""
    return name if name in given else FOLLOWS.get(name, name)


def of_the_chase(given: Collection[str]) -> list[str]:
    """The parameters that the ride of a chase depends on, beside those of the stage."""
    return [in_force(name, given) for name in (*CHASERS, "reaction_s", "chase_km")]


def results(*names: str) -> list[Result]:
    return [RESULTS[name] for name in names]
