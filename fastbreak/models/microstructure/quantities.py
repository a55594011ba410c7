"""The parameters and results of the microstructure."""

from dataclasses import replace

from fastbreak.modelling.quantities import POSITIVE, Parameter, Result
from fastbreak.models.breakaway import quantities as paper

# In the order of a result's dimensions
PARAMETERS = (
    replace(paper.PARAMETERS["epsilon"], domain=POSITIVE),
    paper.PARAMETERS["refine"],
    Parameter("delta", 2e-05, POSITIVE, "rider spacing over course length", symbol="δ"),
    *(paper.PARAMETERS[name] for name in ("mass_ratio", "cd_front", "drag_floor", "drag_decay")),
    replace(paper.PARAMETERS["position"], at_most=""),
    replace(paper.PARAMETERS["attack_power"], unset=""),
)

RESULTS = (
    Result("front_time", "time taken to reach the front"),
    Result("front_speed", "speed on reaching the front"),
    Result("peak_speed", "highest speed at any time"),
    Result("solo_speed", "steady speed alone", symbol="vₛ"),
    Result("settle_time", "time after which the rider is in front and within 1 % of solo speed"),
    Result("time_lost", "delay against an instant attack from the front"),
)

TRACES = (
    Result("time", "time since the attack began"),
    Result("depth", "rider spacings behind the front of the peloton"),
    Result("speed", "speed of the rider"),
)
