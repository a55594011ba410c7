import re
from pathlib import Path

import numpy as np
import pytest

from fastbreak.paper.catalogue import FIGURES, file_stem
from fastbreak.paper.numbers import paper_numbers
from tests.cli.running import answer, printed, refusal
from tests.plots.reading import line_of

PAGE = Path(__file__).parents[2] / "docs" / "models" / "paper.md"


def test_the_command_writes_every_figure_that_the_page_shows(tmp_path):
    report = answer("figures --dpi 30 -o", tmp_path / "new")
    shown = re.findall(r"\]\(\.\./figures/(.*?)\)", PAGE.read_text(encoding="utf-8"))
    assert [Path(path).name for path in report["paths"]] == shown and len(shown) == 11
    assert all(Path(path).read_bytes().startswith(b"\x89PNG") for path in report["paths"])
    assert round(report["numbers"][0]["ours"], 4) == 0.0949


def test_the_pages_numbers_are_the_codes():
    text, numbers = PAGE.read_text(encoding="utf-8"), paper_numbers()
    table = text.partition("| quantity | paper | ours |\n| --- | --- | --- |\n")[2].partition("\n\n")[0]
    assert table.splitlines() == [f"| {each.quantity} | {each.paper} | {each.shown} |" for each in numbers]
    quoted = re.findall(r"\b0\.\d{4,}", text.partition("## Corrections")[2].partition("## The figures")[0])
    assert quoted and set(quoted) <= {each.shown for each in numbers}


def test_our_numbers_bear_out_the_paper_but_for_the_corrections():
    def agrees(claim, ours):
        word, _, digits = claim.rpartition(" ")
        if word in ("above", "below"):
            return ours > float(digits) if word == "above" else ours < float(digits)
        if word in ("about", "near"):
            return ours == pytest.approx(float(digits), rel=0.1)
        return not word and round(ours, len(digits.partition(".")[2])) == float(digits)

    differing = [each.shown for each in paper_numbers() if not agrees(each.paper, each.ours)]
    assert differing == ["0.1064", "0.5763", "1.243", "1.36", "0.002857", "2.667e-05"]


@pytest.mark.parametrize("number", FIGURES, ids=file_stem)
def test_every_panel_has_data_and_labels(number):
    for ax in FIGURES[number]().axes:
        if ax.get_label() != "<colorbar>":
            assert ax.has_data() and ax.get_xlabel()
            assert any(each.get_ylabel() for each in ax.get_shared_y_axes().get_siblings(ax))
            assert all(np.isfinite(line.get_ydata()).any() for line in ax.lines if len(line.get_ydata()))


def test_figures_2_and_3_are_the_papers_formulas():
    power, position = line_of(FIGURES[2]().axes[0], "E* = 1.2")
    effort = 1.43 ** (1 / 3) * power ** (2 / 3)
    np.testing.assert_allclose(position, (effort - 1.2) / (effort - 0.46), atol=1e-10)
    _, gap = line_of(FIGURES[3]().axes[0], "E* = 1.2")
    np.testing.assert_allclose(gap, (0.46 - 1.2) / (effort - 0.46) * (np.cbrt(1.43 / power) - 1), atol=1e-10)


def test_some_figures_can_be_picked_by_number_or_name(tmp_path):
    printed("figures fatigue 3 --format svg -o", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fig03-time-gap.svg", "fig09-fatigue.svg"]
    assert "did you mean 'fatigue'" in refusal("figures fatige -o", tmp_path)
    assert "must be a folder" in refusal("figures -o", tmp_path / "fig03-time-gap.svg")
