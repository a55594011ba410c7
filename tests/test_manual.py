"""The manual's examples run, and its links lead somewhere.

A page's `python` blocks share a namespace. In `console` blocks, the lines that start with `$ fastbreak`
are run. Each line of output shown under one must be printed, in that order, with its numbers right to the
last digit shown, and `...` stands for any text. A block with a title is saved under that name.
On the pages in `PRINTING`, a comment after a `print` is what it prints. `<!-- not run -->`
before a block skips it.
"""

import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

from docs.hooks import pages_by_group
from fastbreak.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r'^(<!-- not run -->\n+)?```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL
)
COMMAND = re.compile(r"^\$ fastbreak (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
NUMBER = r"-?\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[-+]?\d+)?"


def is_shown_as(printed, shown):
    """Whether a line has the words shown, and numbers within one unit of the last digit shown."""
    words = re.split(NUMBER, " ".join(shown.split()))
    pattern = f"({NUMBER})".join(re.escape(each).replace(re.escape("..."), ".*") for each in words)
    if not (found := re.fullmatch(pattern, " ".join(printed.split()))):
        return False
    for pair in zip(re.findall(NUMBER, shown), found.groups(), strict=True):
        wanted, got = (Decimal(each.replace(",", "")) for each in pair)
        digit = wanted.as_tuple().exponent
        if abs(wanted - got) > (Decimal(10) ** digit if digit else 0):
            return False
    return True


def first_missing(shown, output):
    printed = iter(output.splitlines())
    for line in shown.splitlines():
        if line.strip() not in ("", "...") and not any(is_shown_as(each, line) for each in printed):
            return line
    return None


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("gap  1,204.51 s\nwin 3", True),
        ("gap ... s\n...", True),
        ("gap 1,204.53 s", False),
        ("win 4", False),
        ("escape 3", False),
        ("win 3\ngap 1,204.50 s", False),
    ],
)
def test_shown_output_is_compared_with_what_is_printed(shown, agrees):
    assert (first_missing(shown, "gap 1,204.50 s\nmore\nwin 3") is None) == agrees


def examples(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, title, text) for skip, kind, title, text in found if not skip and (title or kind in RUN)]


RUN = ("python", "console")
PRINTING = ("analysis.md", "comparing.md", "curves.md", "new-law.md", "statistics.md")


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "sweeps" / "studies", tmp_path / "sweeps" / "studies")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for kind, title, text in examples(page):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), namespace)
            if page.name in PRINTING:
                said = re.findall(r"^print.*  # (.*)", text, re.MULTILINE)
                assert capsys.readouterr().out.splitlines() == said
        else:
            for line, shown in COMMAND.findall(text.replace("\\\n", " ")):
                result = CliRunner().invoke(main, shlex.split(line, comments=True), catch_exceptions=False)
                assert result.exit_code == 0, f"fastbreak {line}\n{result.output}"
                assert first_missing(shown, result.output) is None, f"fastbreak {line}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_menu_in_the_readme_has_every_page_once():
    listed = [name for pages in pages_by_group().values() for name in pages.values()]
    written = [page.relative_to(ROOT).as_posix().removeprefix("docs/") for page in PAGES[1:]]
    assert sorted(listed) == sorted(written)
