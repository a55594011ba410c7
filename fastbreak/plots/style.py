"""What all pictures share: figures, colours and labels.

Nothing here touches pyplot, or leaves a change in `rcParams`. Symbols are plain Unicode, so no label
needs mathtext.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import any_built_in
from fastbreak.modelling.model import Model
from fastbreak.modelling.quantities import Parameter, Result

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE, "#000000")
GREY, LIGHT_GREY = "#666666", "#E4E4E4"
COLOUR_MAP = "viridis"

SIZE = (6.4, 4.2)  # inches

_LETTERS = ("beta", "gamma", "delta", "epsilon", "mu", "omega")
_UNIT_ENDING = re.compile(r" (s|km|kmh|kg|kj|deg|c)$")
_LETTERS_AN_INCH = 13
_SUBSCRIPTS = str.maketrans("aehijklmnoprstuvx", "ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_WRITTEN = {"degree": "°", "degrees": "°", "degC": "°C", "percent": "%"}
_NAMES = {"cda": "CdA", "crr": "Crr"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")  # these would break an SVG


class _Figure(Figure):
    def savefig(self, fname: Any, **options: Any) -> None:
        """Embed TrueType fonts, since journals refuse matplotlib's usual Type 3."""
        is_a_page = hasattr(fname, "attach_note")  # of a PdfPages, which writes its fonts when it is closed
        with rc_context({} if is_a_page else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """Make a figure that pyplot does not know of, so it opens no window and needs no closing."""
    return _Figure(figsize=size, layout="constrained")


def axes_or_new(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    """Return the user's axes as they are, or make new ones in our style."""
    if ax is None:
        return tidy(new_figure(size).add_subplot())
    if not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}, but must be one matplotlib Axes")
    return ax


def panels(rows: int, columns: int, size: tuple[float, float], **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Make a figure, and list its axes row by row."""
    figure = new_figure(size)
    return figure, [tidy(ax) for ax in figure.subplots(rows, columns, squeeze=False, **sharing).flat]


def tidy(ax: Axes) -> Axes:
    ax.set_prop_cycle(color=PALETTE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=LIGHT_GREY, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def literal(text: object) -> str:
    """Escape a user's text, such as a course's name, so that matplotlib shows it unchanged."""
    return _CONTROL.sub(" ", str(text)).replace("$", r"\$")


def row_of(model: Model, name: str) -> Parameter | Result:
    """Return how a model declares a result or a parameter. Any other name is only a name."""
    return model.result_rows.get(name) or model.rows.get(name) or Result(name)


def symbol(row: Parameter | Result) -> str:
    """Return the symbol of a parameter or result, or its name if it has none."""
    base, _, subscript = row.symbol.partition("_")
    return literal(base + subscript.translate(_SUBSCRIPTS) or row.name)


def short_label(row: Parameter | Result) -> str:
    return symbol(row) if row.symbol else literal(_in_words(row))


def label(row: Parameter | Result, width: int = 44) -> str:
    """Label an axis with a name, its symbol and its units. A Greek letter's name gives way to its meaning."""
    text = row.description.partition(";")[0] if row.name in _LETTERS and row.description else _in_words(row)
    text = literal(text) + f", {symbol(row)}" * bool(row.symbol)
    return textwrap.fill(text if row.units == "1" else f"{text} ({written(row.units)})", width)


def built_in_label(name: str) -> str:
    """Label a parameter or a result of one of fastbreak's own models."""
    return label(row_of(any_built_in(), name))


def setting(row: Parameter | Result, value: object) -> str:
    """Write a value with its symbol and units, such as "β = 0.5", for a legend or a title."""
    shown = f"{value:.6g}" if isinstance(value, float) else literal(value)
    name, units = (symbol(row), "") if row.units == "1" else (_in_words(row), f" {written(row.units)}")
    units = units.strip() if units == " °" else units
    return f"{name.lstrip('_')} = {shown}{units}"  # a legend would skip "_x"


def written(units: str) -> str:
    """Write UDUNITS's form as people do: "km h-1" is km/h, and "kg m-3" is kg/m³."""
    factors = [re.fullmatch(r"([^\W\d]+|%)\^?(-?\d+)?", each) for each in units.split()]
    if not (factors and all(factors)):
        return literal(units)
    above: list[str] = []
    below: list[str] = []
    for name, power in (each.groups("1") for each in factors if each):
        size = power.removeprefix("-")
        text = _WRITTEN.get(name, name) + size.translate(_SUPERSCRIPTS) * (size != "1")
        (above if size == power else below).append(text)
    under = f"({'·'.join(below)})" if len(below) > 1 else "".join(below)
    return ("·".join(above) or "1") + f"/{under}" * bool(below)


def with_symbols(model: Model, text: str) -> str:
    """Rewrite the names of parameters and results in some text, such as "mean of time_gap"."""

    def rewritten(found: re.Match[str]) -> str:
        row = row_of(model, found[0])
        return symbol(row) if row.name in _LETTERS else _in_words(row) if "_" in row.name else row.name

    return literal(re.sub(r"\w+", rewritten, text))


def _in_words(row: Parameter | Result) -> str:
    """Write a name as words, without the units that end it."""
    words = " ".join(_NAMES.get(each, each) for each in row.name.split("_"))
    if row.units == "1":
        return words
    words = _UNIT_ENDING.sub("", words).removesuffix(f" {row.units.lower()}").replace(" watts", " power")
    return words.replace("cp power", "critical power").replace("w prime", "reserve")


def entitle(ax: Axes, phrases: Sequence[str]) -> None:
    """Give the axes a small title, with line breaks between its phrases so that it fits."""
    room = _LETTERS_AN_INCH * ax.get_position().width * ax.figure.figure.get_figwidth()
    lines: list[str] = []
    for phrase in phrases:
        if lines and len(lines[-1]) + len(phrase) < room:
            lines[-1] += f",  {phrase}"
        else:
            lines.append(phrase)
    ax.set_title(",\n".join(lines), fontsize="medium")


def remark(ax: Axes, text: str) -> None:
    """Say across the axes why they are empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def line_looks(own: Mapping[str, Any], asked: Mapping[str, Any]) -> dict[str, Any]:
    """Lay a user's keywords over ours. Theirs may be short forms, such as `lw`."""
    return {**own, **normalize_kwargs(dict(asked), Line2D)}
