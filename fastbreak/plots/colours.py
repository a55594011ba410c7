"""The colour that each code has in every picture, and the colours and keywords that a user asks for."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import Colormap
from matplotlib.patches import Patch

from fastbreak.core.errors import InputError, unknown
from fastbreak.plots import style

MISSING_CODE = -4  # it stands for NaN among the codes of a picture
_CODE_COLOURS = {MISSING_CODE: "#F9E0EA", -3: "#FFFFFF", -2: "#999999", -1: "#000000"} | dict(
    enumerate([style.LIGHT_GREY, style.ORANGE, style.SKY, style.BLUE, style.VERMILION, style.GREEN])
)
# Code 0 of a race is a win, which must not get the grey of "no attack".
_RACE_COLOURS = {"wins": style.SKY, "caught": style.LIGHT_GREY, "dropped": style.ORANGE}


def colour_map(given: Any) -> Colormap:
    if isinstance(given, str) and given not in colormaps:
        raise unknown("cmap", given, colormaps)
    return colormaps.get_cmap(style.COLOUR_MAP if given is None else given)


def spread_over(cmap: Any, count: int) -> list[Any]:
    """Return some colours of a colour map: its first if it is a short list, and else from end to end."""
    colours = colour_map(cmap)
    return [
        colours(at % colours.N if colours.N <= 20 else 0.9 * at / max(count - 1, 1)) for at in range(count)
    ]


def code_colours(names: Mapping[int, str], cmap: Any = None) -> dict[int, Any]:
    """Give each code a colour. A user's colour map leaves those of the unsolved points as they are."""
    known = sorted(names)
    usual = {
        code: _CODE_COLOURS.get(code) or colormaps["tab20b"](at * 3 % 20) for at, code in enumerate(known)
    }
    if cmap is not None:
        solved = [code for code in known if code >= 0]
        return usual | dict(zip(solved, spread_over(cmap, len(solved)), strict=True))
    by_name = _RACE_COLOURS if "wins" in names.values() else {}
    colours = {code: by_name.get(names[code], usual[code]) for code in known}
    is_distinct = len({*colours.values()}) == len(colours)  # a user's codes may be other than a race's
    return colours if is_distinct else usual


def swatch(colour: Any, label: str, alpha: float | None = None) -> Patch:
    return Patch(facecolor=colour, edgecolor=style.GREY, linewidth=0.5, label=label, alpha=alpha)


def code_words(names: Mapping[int, str]) -> dict[int, str]:
    return {code: style.literal(name.replace("_", " ")) for code, name in names.items()}


@contextmanager
def passing_on(looks: Mapping[str, Any]) -> Iterator[None]:
    """Refuse as bad input a keyword that matplotlib refuses."""
    try:
        yield
    except (AttributeError, TypeError, ValueError) as error:
        if not looks or isinstance(error, InputError):
            raise
        raise InputError(f"matplotlib cannot draw this with {', '.join(looks)}: {error}") from None
