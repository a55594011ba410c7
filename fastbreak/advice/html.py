"""Renders a document as HTML. All its text is escaped, since a route file names the stage."""

from collections.abc import Iterable
from html import escape

from fastbreak.advice.document import Block, Document, Items, Paragraph, Section


def as_html(document: Document) -> str:
    """The whole document as a fragment, which takes its style from the notebook or page that holds it."""
    return "\n".join([_each("h3", [document.title]), section_html(document.premises), body_html(document)])


def body_html(document: Document) -> str:
    """The verdict, the warnings and the details."""
    return "\n".join(
        [
            f'<div class="headline">{section_html(document.verdict)}</div>',
            *(f'<p class="warning">Warning: {escape(each)}.</p>' for each in document.warnings),
            *(section_html(section) for section in document.details if section),
        ]
    )


def section_html(section: Section) -> str:
    return "\n".join(map(_block, section))


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return _each("p", [block.text])
    if isinstance(block, Items):
        return f"<ul>{_each('li', block.items)}</ul>" if block.items else ""
    head = f"<thead><tr>{_each('th', block.headings)}</tr></thead>"
    rows = "".join(f"<tr>{_each('td', row)}</tr>\n" for row in block.rows)
    return f'<div class="table"><table>\n{head}\n<tbody>\n{rows}</tbody></table></div>'


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
