"""How the advice of `chase` reads."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from fastbreak.advice.document import Document, Paragraph, Section, Table, prose
from fastbreak.advice.efforts import BreakEffort
from fastbreak.advice.situation import LEFT_OUT, Solved
from fastbreak.advice.wording import clock, counted, fate, span

_CHECKPOINTS_KM = (100, 75, 50, 40, 30, 20, 15, 10, 5, 3, 1)


def document_of(
    advice: Solved, effort: BreakEffort | None, by_chasers: Sequence[xr.Dataset], warnings: Sequence[str]
) -> Document:
    if effort is None:
        km = advice.parameters["attack_km"]
        dropped = f"These riders are dropped before km {km:g}, so no break leaves there."
        return advice.situation.document(dropped, [prose(LEFT_OUT)], warnings)
    needs = " ".join([_safe_lead(advice), _power(advice), _wait(advice)])
    details = [prose(needs), _checkpoints(advice), _by_chasers(advice, by_chasers), prose(LEFT_OUT)]
    return advice.situation.document(_verdict(advice, effort), details, warnings)


def _verdict(advice: Solved, effort: BreakEffort) -> str:
    given, caught_km = advice.parameters, advice.result["caught_km"].item()
    ending = fate(advice.result["time_gap_s"].item(), caught_km, advice.situation.length_km)
    ending = f"stays away, and {ending}" if math.isnan(caught_km) else ending
    waits = given.get("chase_km", math.inf) < given["km_to_go"]
    return (
        f"The break {ending}. It has {counted(given['break_riders'], 'rider')}, away since km "
        f"{given['attack_km']:g}, and leads by {span(given['lead_s'])} with {given['km_to_go']:g} km to "
        f"go. It rides all-out from here, at a mean of {effort.mean_watts:,.0f} W for "
        f"{span(effort.duration_s)}. The chasers ride all-out {'once they begin' if waits else 'too'}."
    )


def _safe_lead(advice: Solved) -> str:
    exact, lead = advice.result["safe_lead_s"].item(), advice.parameters["lead_s"]
    if exact <= 0.1 + 1e-6:
        return "Any lead is safe here, since the lead never falls below what it is now."
    safe = math.ceil(exact)
    against = f"{span(abs(safe - lead))} {'more' if safe > lead else 'less'} than" if safe != lead else "what"
    return f"A lead of {span(safe)} is safe here, which is {against} the break has."


def _power(advice: Solved) -> str:
    watts, has = advice.result["catch_watts"].item(), advice.parameters["chase_cp_watts"]
    if math.isnan(watts):
        return "No critical power up to the chasers' peak would catch it."
    if watts == 0:
        return "Chasers of any critical power catch it."
    needs = f"To catch it, the chasers need a critical power of {math.ceil(watts):,} W"
    return f"{needs}; they have {has:,.0f} W."


def _wait(advice: Solved) -> str:
    latest, now = advice.result["latest_chase_km"].item(), advice.parameters["km_to_go"]
    if math.isnan(latest):
        return "It is too late for these chasers, wherever they begin."
    if latest == 0:
        return "The peloton's tempo alone brings the break back, so the chase need never begin."
    if advice.outcome == "wins":
        return f"They would catch it if they began with {latest:.1f} km to go."
    if latest >= now - 0.05:
        return "The chase cannot wait: it must begin now."
    return f"The chase can wait until {latest:.1f} km to go, and no longer."


def _checkpoints(advice: Solved) -> Section:
    """The lead to expect on the way, against which the car can check the race."""
    length, start = advice.situation.length_km, advice.parameters["km_to_go"]
    end = length - advice.result["caught_km"].fillna(length).item()
    shown = [km for km in _CHECKPOINTS_KM if end < km < start - 0.1]
    leads = np.interp(length - np.array(shown), advice.result["distance_km"], advice.result["gap_s"])
    table = Table(("km to go", *map(str, shown)), [("lead", *map(clock, leads))])
    return [Paragraph("The lead to expect:"), table] if shown else []


def _by_chasers(advice: Solved, points: Sequence[xr.Dataset]) -> Section:
    rows = []
    for row in points:
        to_go = advice.situation.length_km - row["caught_km"].item()
        ending = (
            f"wins by {span(row['time_gap_s'].item())}"
            if math.isnan(to_go)
            else f"is caught with {to_go:.1f} km to go"
        )
        rows.append((f"{row['chasers'].item():g}", ending, clock(math.ceil(row["safe_lead_s"].item()))))
    return [Paragraph("With more or fewer chasers:"), Table(("chasers", "the break", "safe lead"), rows)]
