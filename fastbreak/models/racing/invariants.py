"""The invariants of `race` and `chase`."""

import numpy as np

from fastbreak.modelling.invariants import Rules, Slab, differs
from fastbreak.models.breakaway.risk import risk_line
from fastbreak.models.racing.checks import length_km
from fastbreak_kernels.codes import RaceStatus
from fastbreak_kernels.race.duels import LEAST_LEAD


def of_race(slab: Slab) -> Rules:
    values, status, slack = slab.values, slab.codes, slab.slack
    length, sought = length_km(slab.settings), "attack_km" in slab.results or "attack_km" not in values
    wins, dropped = status == RaceStatus.WINS, status == RaceStatus.DROPPED
    yield from slab.defined(["attack_km", "time_gap_s", "crash_risk"], wins if sought else ~dropped)
    yield from slab.defined(["objective"], wins)
    yield from slab.defined(["caught_km"], (status == RaceStatus.CAUGHT) & (not sought))
    yield from slab.defined(["peloton_time_s"], status >= 0)
    attack, gap, risk = (values.get(name) for name in ("attack_km", "time_gap_s", "crash_risk"))
    yield from _outcome(slab, 0.0 if attack is None else attack, length)
    if "peloton_time_s" in values:
        fastest = 3600 * length / values["top_speed_kmh"]
        yield "peloton_time_s is less than top speed allows", values["peloton_time_s"] < fastest * (1 - slack)
    if (dropped_km := values.get("dropped_km")) is not None:
        yield "dropped_km is off the course", (dropped_km < 0) | (dropped_km > length * (1 + slack))
        yield "status is dropped though dropped_km is NaN", dropped & np.isnan(dropped_km)
        if sought:
            yield (
                "status is caught though the rider is dropped",
                (status == RaceStatus.CAUGHT) & (dropped_km >= 0),
            )
        if attack is not None:
            wrong = np.where(dropped, attack < dropped_km * (1 - slack), attack > dropped_km * (1 + slack))
            yield "status disagrees on whether attack_km is past dropped_km", wrong
    if attack is not None and sought:
        last = np.maximum(length - values["sprint_km"], 0.0)
        yield "attack_km is not among those that are sought", (attack < 0) | (attack > last + slack * length)
    if attack is not None and risk is not None:
        line = risk_line(values, slab.settings.get("crashes"))
        scale = line.start + sum(np.abs(slope) for slope in line.slopes)
        yield "crash_risk is not that of attack_km", differs(risk, line.at(attack / length), slack * scale)
    if gap is not None and risk is not None and {"objective", "peloton_time_s"} <= values.keys():
        right = (1 - values["beta"]) * risk - values["beta"] * gap / values["peloton_time_s"]
        wrong = differs(values["objective"], right, slack * (1 + np.abs(risk)))
        yield "objective is not that of crash_risk and time_gap_s", wrong


def of_chase(slab: Slab) -> Rules:
    values, status, slack = slab.values, slab.codes, slab.slack
    length, wins, caught = length_km(slab.settings), status == RaceStatus.WINS, status == RaceStatus.CAUGHT
    yield from slab.defined(["time_gap_s", "safe_lead_s"], wins | caught)
    yield from slab.defined(["caught_km"], caught)
    yield from _outcome(slab, length - values["km_to_go"], length)
    if (safe := values.get("safe_lead_s")) is not None:
        lead, margin = values["lead_s"], slack * (1 + safe)
        wrong = (safe < 0) | (wins & (lead < safe - margin)) | (caught & (lead > safe + margin))
        yield "status disagrees with safe_lead_s", wrong
    for name, most in (("catch_watts", "chase_max_watts"), ("latest_chase_km", "km_to_go")):
        if name in values:
            wrong = (values[name] < 0) | (values[name] > values[most] * (1 + slack))
            yield f"{name} is out of range", wrong
            yield (
                f"{name} is a number though status is dropped",
                (status == RaceStatus.DROPPED) & (values[name] >= 0),
            )


def _outcome(slab: Slab, start_km: np.ndarray | float, line_km: float) -> Rules:
    values, margin = slab.values, slab.slack * line_km
    for name in slab.results:
        yield f"{name} is infinite", np.isinf(values[name])
    if "time_gap_s" in values:
        short = values["time_gap_s"] < LEAST_LEAD * (1 - slab.slack)
        yield "status is wins though time_gap_s is too small", (slab.codes == RaceStatus.WINS) & short
    if (caught := values.get("caught_km")) is not None:
        yield (
            "caught_km is not between the attack and the line",
            (caught < start_km - margin) | (caught > line_km + margin),
        )
