"""How advice words a time, a gap, a place and a stage."""

import math

from fastbreak.advice.document import Items, Section
from fastbreak.inputs.courses.course import Course


def span(seconds: float) -> str:
    """Write a length of time as a commentator says it, such as "3 min 18 s"."""
    whole = round(seconds)
    if whole < 60:
        return f"{seconds:z.1f} s" if seconds < 9.95 else f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02d} s"
    return f"{round(whole / 60) // 60} h {round(whole / 60) % 60:02d} min"


def clock(seconds: float) -> str:
    """Write a length of time as a bike computer shows it, such as "3:18" or "1:03:18"."""
    minutes, whole = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{whole:02d}" if minutes >= 60 else f"{minutes}:{whole:02d}"


def tenths(gap_s: float) -> str:
    """Write a gap to a tenth of a second, or finer if that would show a win as a dead heat."""
    return f"{gap_s:.1g}" if 0 < gap_s < 0.05 else f"{gap_s:,.1f}"


def place(km: float, km_to_go: float) -> tuple[str, str]:
    """Write the km ridden and the km to go. In the last kilometre, both are given to the metre."""
    decimals = 3 if km_to_go < 1 else 1
    return f"{km:.{decimals}f}", f"{km_to_go:.{decimals}f}"


def stage_title(course: Course) -> str:
    """Introduce a stage by its name, length and ascent."""
    name = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in course.name)
    return f"{name}: {(course.length_m or 0) / 1000:.1f} km, {course.ascent_m:,.0f} m of ascent"


def stage_premises(course: Course, *facts: str) -> Section:
    """List what was mended in a stage's file, and then the facts that the advice rests on."""
    return [Items([f"mended: {repair}" for repair in course.mended], "notes"), Items(facts, "facts")]


def at_km(km: float, length_km: float) -> str:
    """Write a place from both ends of the stage, such as "at km 173.6, with 10.6 km to go"."""
    if length_km - km < 1e-6:
        return "on the line"
    return "at km {}, with {} km to go".format(*place(km, length_km - km))


def fate(time_gap_s: float, caught_km: float, length_km: float) -> str:
    """Write how a break ends, such as "wins by 7.3 s". `caught_km` is NaN if it stays away."""
    return (
        f"wins by {span(time_gap_s)}" if math.isnan(caught_km) else f"is caught {at_km(caught_km, length_km)}"
    )


def counted(number: float, noun: str) -> str:
    """Write a number with its noun, such as "1 rider" or "4 riders"."""
    return f"{number:g} {noun}{'' if number == 1 else 's'}"
