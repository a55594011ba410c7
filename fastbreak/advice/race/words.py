"""How the advice of `fastbreak race` reads."""

import math

import numpy as np

from fastbreak.advice.document import Block, Document, Items, Paragraph, Section, Table, prose
from fastbreak.advice.outcomes import has_outcome
from fastbreak.advice.race.chances import DRAWS
from fastbreak.advice.race.findings import AttackOption, Findings
from fastbreak.advice.race.thresholds import MOST_BREAK_RIDERS, Turning
from fastbreak.advice.situation import LEFT_OUT
from fastbreak.advice.wording import at_km, span

_SPRINT_KM = 2.0
_NO_SPRINT = (
    f"Trust an attack in the last {_SPRINT_KM:g} km less than its numbers say: the model's peloton has no "
    f"lead-out and no sprint. Pass --sprint-km {_SPRINT_KM:g} to leave such attacks out."
)
_COLUMNS = ("at km", "km to go", "wins by", "chance", "away for", "mean W", "crash risk", "")


def document_of(advice: Findings) -> Document:
    is_late = any(each and each.km_to_go < _SPRINT_KM for each in (advice.attack, advice.likeliest))
    details = [
        [] if advice.wins else _remedies(advice),
        _other_places(advice),
        prose(_chances(advice)),
        prose(_margins(advice) if advice.wins else ""),
        prose(_dropped(advice)),
        prose(_NO_SPRINT if is_late else ""),
        prose(LEFT_OUT),
    ]
    return advice.situation.document(_verdict(advice), details, advice.warnings)


def _at(advice: Findings, km: float) -> str:
    return at_km(km, advice.situation.length_km)


def _is_given(advice: Findings) -> bool:
    return "attack_km" in advice.situation.parameters


def _verdict(advice: Findings) -> str:
    attack, riders = advice.attack, advice.situation.parameters["break_riders"]
    who = "The rider" if riders == 1 else f"The break of {riders:g}"
    if attack is None and _is_given(advice):
        return f"The attack {_at(advice, advice.result['attack_km'].item())}, comes too late."
    if attack is None:
        return "No attack survives." + _longest_lived(advice)
    effort = f"{span(attack.duration_s)} at a mean of {attack.mean_watts:,.0f} W"
    if attack.duration_s > 90:
        effort += f", with {attack.first_minute_watts:,.0f} W in the first minute"
    if not attack.wins:
        catch = _at(advice, attack.caught_km)
        return f"The attack {_at(advice, attack.attack_km)}, is caught {catch}, after {effort}."
    beta = advice.situation.parameters["beta"]
    risk = f" Its crash risk is {attack.crash_risk:.3f}, weighed with β = {beta:g}." if beta < 1 else ""
    return (
        f"Attack {_at(advice, attack.attack_km)}. {who} wins by {span(attack.time_gap_s)}. "
        f"The effort is all-out, and lasts {effort}.{_window(advice, attack.attack_km)}{risk}"
    )


def _longest_lived(advice: Findings) -> str:
    lasts = advice.by_place["caught_km"] - advice.by_place["attack_km"]
    if not lasts.max() > 0.15:
        return ""
    km, far = lasts.idxmax().item(), lasts.max().item()
    return f" The one that lasts longest goes at km {km:.1f}, and is caught {far:.1f} km later."


def _window(advice: Findings, attack_km: float) -> str:
    """The unbroken run of winning marks round an attack."""
    km, wins = advice.by_place["attack_km"].values, has_outcome(advice.by_place, "wins").values
    if attack_km not in km:
        return ""
    run = km[wins & (np.cumsum(~wins) == np.count_nonzero(~wins[km < attack_km]))]
    if run.size == 1:
        return " The place matters: it is the only mark there that wins."
    return f" Any attack from km {run[0]:.1f} to km {run[-1]:.1f} wins."


def _dropped(advice: Findings) -> str:
    if math.isnan(km := advice.result["dropped_km"].item()):
        return "A rider who stays in the peloton is never dropped."
    return f"A rider who stays in the peloton is dropped {_at(advice, km)}, and must attack before that."


def _other_places(advice: Findings) -> Section:
    if not advice.alternatives:
        return prose("No other part of the stage would do." if advice.wins else "")
    lead = Paragraph(f"{'Other places' if advice.wins else 'Places'} that would do:")
    return [lead, Table(_COLUMNS, [_cells(each) for each in advice.alternatives])]


def _chances(advice: Findings) -> str:
    form, chase, wind = advice.uncertainty
    rest = (
        f", the chase by {chase:g} % and the wind by {wind:g} km/h"
        if wind
        else f" and the chase by {chase:g} %"
    )
    stated = f"form uncertain by {form:g} %{rest}"
    opening, attack, best = f"With {stated} (standard deviations),", advice.attack, advice.likeliest
    if best is None:
        return f"{opening} no attack that was tried won in any of {DRAWS} draws."
    elsewhere = f"the best chance is {_percent(best.chance)}, for an attack {_at(advice, best.attack_km)}."
    if attack is None:
        return f"{opening} {elsewhere}"
    own = f"{opening} this attack has a chance of {_percent(attack.chance)}."
    if best.chance <= attack.chance:
        return f"{own} No other has a better one."
    expected = f"wins by {span(best.time_gap_s)}" if best.wins else "is caught"
    return f"{own} But {elsewhere} On the expected day that one {expected}."


def _margins(advice: Findings) -> str:
    given, power, riders = advice.situation.parameters, advice.least_cp, advice.least_break
    if power is None:
        return ""
    text = (
        f"The least critical power with which {'this' if _is_given(advice) else 'any'} attack wins is "
        f"{power.value:,.0f} W; the rider has {given['cp_watts']:,.0f} W."
    )
    if riders is None or given["break_riders"] == 1:
        return text
    if riders.value == given["break_riders"]:
        return f"{text} A smaller break would not do."
    fewer = "The rider alone" if riders.value == 1 else f"A break of {riders.value:g}"
    return f"{text} {fewer} would do too."


def _remedies(advice: Findings) -> Section:
    power, riders, chase = advice.least_cp, advice.least_break, advice.earliest_chase
    useful, useless = [], []
    if power:
        more = power.value - advice.situation.parameters["cp_watts"]
        useful.append(f"a critical power of {power.value:,.0f} W, which is {more:,.0f} W more{_then(power)}")
    else:
        useless.append("any critical power up to the rider's peak")
    if riders:
        useful.append(f"a break of {riders.value:g} such riders{_then(riders)}")
    else:
        useless.append(f"a break of up to {MOST_BREAK_RIDERS} riders")
    if chase:
        late = f"a chase that waits until {chase.value:.1f} km to go" if chase.value else "no chase at all"
        useful.append(late + _then(chase))
    else:
        useless.append("a later chase, since the peloton's tempo alone is too much")
    blocks: list[Block] = []
    for lead, items in {
        "Any one of these would change that:": useful,
        "This would not help:": useless,
    }.items():
        if items:
            blocks += [Paragraph(lead), Items(items, "choices")]
    return blocks


def _then(turning: Turning) -> str:
    return f": attack at km {turning.attack_km:.1f}, and win by {span(turning.time_gap_s)}"


def _percent(chance: float) -> str:
    """A few hundred draws cannot show that anything is certain."""
    return "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else f"{100 * chance:.0f} %"


def _cells(option: AttackOption) -> tuple[str, ...]:
    return (
        f"{option.attack_km:.1f}",
        f"{option.km_to_go:.1f}",
        span(option.time_gap_s),
        _percent(option.chance),
        span(option.duration_s),
        f"{option.mean_watts:,.0f}",
        f"{option.crash_risk:.3f}",
        "beyond human records" if option.beyond_records else "",
    )
