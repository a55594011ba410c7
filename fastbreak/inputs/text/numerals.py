"""Numbers as spreadsheets write them: with a decimal point or a decimal comma, and grouped digits."""

import re

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})


def _pattern(mark: str, groupers: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<grouper>[{groupers}])\d{{3}}(?:(?P=grouper)\d{{3}})*|\d+"
    digits = rf"(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"(?P<number>[+-]?(?:{digits})(?:[eE][+-]?\d+)?)(?P<percent> ?%)?")


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number. `1.234` has two, which differ."""
    text = cell.translate(_SIGNS).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    values = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            number = match["number"].replace(match["grouper"] or " ", "").replace(mark, ".")
            values[mark] = float(number) / 100 if match["percent"] else float(number)
    return values


def proven_mark(cell: str) -> str | None:
    """The decimal mark, if the cell is a number under only one."""
    values = readings(cell) if "." in cell or "," in cell else {}
    return next(iter(values)) if len(values) == 1 else None
