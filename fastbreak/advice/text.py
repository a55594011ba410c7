"""Renders a document for a terminal."""

import re
import textwrap

from fastbreak.advice.document import Block, Document, Items, Paragraph

_WIDTH = 100
_MARKERS = {"choices": "  - ", "facts": "", "notes": "  "}
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(?:h|min|s|km|W|%)\W)|(?:(?<=\bkm)|(?<=\bmin)) (?=\d)")


def as_text(document: Document, *, keep_units: bool = True) -> str:
    """All but the warnings, which go to stderr. With `keep_units`, no line ends between number and unit."""
    title = Items([document.title], "facts")
    sections = [[title, *document.premises], document.verdict, *document.details]
    return "\n\n".join(
        "\n".join(line for block in section for line in _lines(block, keep_units))
        for section in sections
        if section
    )


def _lines(block: Block, keep_units: bool) -> list[str]:
    if isinstance(block, Paragraph):
        text = _BEFORE_A_UNIT.sub("\0", block.text) if keep_units else block.text
        return [line.replace("\0", " ") for line in textwrap.wrap(text, _WIDTH, break_on_hyphens=False)]
    if isinstance(block, Items):
        return [_MARKERS[block.kind] + item for item in block.items]
    rows = [block.headings, *block.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [("  " + "  ".join(map(str.rjust, row, widths))).rstrip() for row in rows]
