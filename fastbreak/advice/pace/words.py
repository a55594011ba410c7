"""How the advice of `pace` reads."""

from collections.abc import Sequence

from fastbreak.advice.document import Document, Paragraph, Section, Table, prose
from fastbreak.advice.pace.cue_sheet import Cue, CueSheet
from fastbreak.advice.situation import Solved
from fastbreak.advice.wording import at_km, clock, counted, span

ON_A_LIMIT = "Ease off wherever a bend or top speed holds the rider back; the times allow for that."
_NOT_CONVERGED = "the search has not converged: the plan can be ridden, but a faster one may exist"
_LEFT_OUT = "Altitude changes the air but not the legs, and riders who take turns are alike and cooperate."
_NO_CHASE = "The chase is ignored, so a plan that starts gently may be caught: 'fastbreak race' judges that."
_COLUMNS = ("from km", "km to go", "slope", "ride at", "for", "km/h", "clock", "W′ left")


def document_of(plan: Solved, sheet: CueSheet, warnings: Sequence[str]) -> Document:
    details: list[Section] = [
        [Paragraph("Cue sheet:"), sheet_table(sheet)],
        prose(f"{rounding(plan, sheet)} {ON_A_LIMIT}"),
        prose(f"{_NO_CHASE} {_LEFT_OUT}" if "attack_km" in plan.parameters else _LEFT_OUT),
    ]
    return plan.situation.document(verdict(plan), details, warnings)


def verdict(plan: Solved) -> str:
    """The fastest plan, against the two simpler ways to ride."""
    time, mean_watts, all_out, steady, steady_watts = (
        plan.result[name].item()
        for name in ("time_s", "mean_watts", "all_out_time_s", "steady_time_s", "steady_watts")
    )
    length_km, from_km = plan.situation.length_km, plan.parameters.get("attack_km")
    what = "the time trial" if from_km is None else f"the attack {at_km(from_km, length_km)},"
    kmh = 3600 * (length_km - (from_km or 0.0)) / time
    text = (
        f"The fastest plan for {what} takes {clock(time)}, at {kmh:.1f} km/h and a mean of "
        f"{mean_watts:,.0f} W. Riding all-out takes {span(all_out - time)} longer."
    )
    if all_out - steady < 0.05:
        return f"{text} No steady power does better than that."
    return (
        f"{text} The best steady power, {steady_watts:,.0f} W for as long as the legs give it, "
        f"takes {span(steady - time)} longer."
    )


def rounding(plan: Solved, sheet: CueSheet) -> str:
    """What the cue sheet costs."""
    cost = sheet.cost_s(plan.result)
    text = (
        f"Rounding the plan to {counted(len(sheet.cues), 'power')} costs {span(cost)}, or "
        f"{100 * cost / plan.result['time_s'].item():.2f} %."
    )
    is_slower = sheet.time_s > plan.result["all_out_time_s"] + 0.05
    return f"{text} Here it is faster to ride all-out than to follow the sheet." if is_slower else text


def search_warnings(plan: Solved) -> list[str]:
    """The warnings about the search, and not about its inputs."""
    return [_NOT_CONVERGED] if plan.outcome == "not_converged" else []


def sheet_table(sheet: CueSheet) -> Table:
    return Table(_COLUMNS, [_cells(cue, sheet.starts_all_out and cue is sheet.cues[0]) for cue in sheet.cues])


def _cells(cue: Cue, all_out: bool) -> tuple[str, ...]:
    return (
        f"{cue.from_km:.2f}".removesuffix("0"),
        f"{cue.km_to_go:.1f}",
        f"{cue.gradient_percent:z.1f} %",
        "all-out" if all_out else f"{cue.watts:,.4g} W",
        clock(cue.duration_s),
        f"{cue.speed_kmh:.1f}",
        clock(cue.elapsed_s),
        f"{100 * cue.fast_reserve:z.0f} %",
    )
