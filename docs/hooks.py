"""Hooks for MkDocs. The README is the site's first page, and its tables of pages are the menu."""

import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import fastbreak

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
BESIDE_THE_README = ("CONTRIBUTING.md", "LICENSE", "CITATION.cff")
PAGE_ROW = re.compile(r"^\| \[(.+?)\]\((?:docs/)?(.+?)\) \|", re.MULTILINE)


def pages_by_group() -> dict[str, dict[str, str]]:
    """Read the README's section "Manual": under each of its headings, the title and file of each page."""
    manual = README.partition("\n## Manual\n")[2].partition("\n## ")[0]
    groups = (group.partition("\n") for group in manual.split("\n### ")[1:])
    return {heading: dict(PAGE_ROW.findall(table)) for heading, _, table in groups}


def on_config(config: MkDocsConfig) -> MkDocsConfig:
    groups = pages_by_group()
    groups["Reference"]["Python reference"] = "api.md"  # only the site has this page
    config.nav = [{"Home": "index.md"}]
    for heading, pages in groups.items():
        config.nav.append({heading: [{title: name} for title, name in pages.items()]})
    return config


def on_files(files: Files, config: MkDocsConfig) -> Files:
    names = [name for name in fastbreak.__all__ if not name.startswith("_")]
    texts = {
        "index.md": README,
        "api.md": "# Python reference\n\n" + "".join(f"::: fastbreak.{name}\n" for name in names),
        **{name: (ROOT / name).read_text(encoding="utf-8") for name in BESIDE_THE_README},
    }
    for name, text in texts.items():
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))
    return files


class LiveDocstrings(griffe.Extension):
    """Gives each public function the docstring that `help` shows."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        public = getattr(fastbreak, func.name) if func.name in fastbreak.__all__ else None
        if func.docstring and public and func.path == f"{public.__module__}.{func.name}":
            text = re.sub(r"\[default: (.*?)\]", r"Default: \1.", public.__doc__, flags=re.DOTALL)
            func.docstring = griffe.Docstring(
                text, parent=func, parser=func.docstring.parser, parser_options=func.docstring.parser_options
            )
