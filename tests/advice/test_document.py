from xml.etree import ElementTree

from fastbreak.advice.document import Document, Items, Paragraph, Table, prose
from fastbreak.advice.html import as_html
from fastbreak.advice.text import as_text

DOCUMENT = Document(
    title="Stage",
    premises=[Items(["mended: a spike"], "notes"), Items(["No wind."], "facts")],
    verdict=prose("Attack.", ""),
    details=[
        [Paragraph("Either:"), Items(["more power", "less drag"], "choices")],
        [],
        [Table(("km", "gap", ""), [("", "1  2", "late"), ("100", "3", "")])],
    ],
    warnings=["too hard"],
)


def parsed(document):
    return ElementTree.fromstring(f"<body>{as_html(document)}</body>")


def test_the_text_lays_out_each_kind_of_block():
    assert as_text(DOCUMENT).split("\n") == [
        *("Stage", "  mended: a spike", "No wind.", "", "Attack.", ""),
        *("Either:", "  - more power", "  - less drag", ""),
        *("   km   gap", "       1  2  late", "  100     3"),
    ]


def test_no_line_ends_between_a_number_and_its_unit():
    assert as_text(DOCUMENT._replace(verdict=prose(f"{'x' * 96} 450 W."), details=[])).endswith("x\n450 W.")


def test_the_html_keeps_cells_that_are_empty_or_hold_two_spaces():
    page = parsed(DOCUMENT)
    rows = [[cell.text or "" for cell in row] for row in page.iter("tr")]
    assert rows == [["km", "gap", ""], ["", "1  2", "late"], ["100", "3", ""]]
    assert [each.text for each in page.iter("p")] == ["Attack.", "Warning: too hard.", "Either:"]


def test_the_html_escapes_all_text():
    text = "<script>a & b</script>"
    blocks = [Paragraph(text), Items([text], "facts"), Table([text], [[text]])]
    page = parsed(Document(text, blocks, blocks, [blocks], [text]))
    assert not list(page.iter("script")) and "".join(page.itertext()).count(text) == 14
