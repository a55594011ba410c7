"""What advice says, with no layout. `text` and `html` render it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple


class Paragraph(NamedTuple):
    text: str


class Items(NamedTuple):
    """A list of `choices` for the reader, of `facts` that stand alone, or of `notes` on the line above."""

    items: Sequence[str]
    kind: Literal["choices", "facts", "notes"]


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = Paragraph | Items | Table
Section = Sequence[Block]  # blocks that belong together, such as a table and the words that introduce it


class Document(NamedTuple):
    """One piece of advice.

    Attributes:
        premises: what it takes as given.
        details: all that follows the verdict. A section may be empty.
        warnings: those that its words do not give.
    """

    title: str
    premises: Section
    verdict: Section
    details: Sequence[Section]
    warnings: Sequence[str]


def prose(*texts: str) -> Section:
    """A paragraph for each text that is not empty."""
    return [Paragraph(text) for text in texts if text]
