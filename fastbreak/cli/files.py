"""Writes the file that a command's `-o`, or a flag like it, names."""

from pathlib import Path

from fastbreak.cli.output import note
from fastbreak.results.saving import draft_of


def starts_with(out: Path, signature: str) -> bool:
    """Whether a file is an earlier output of ours, which may be replaced without asking."""
    if not out.is_file():
        return False
    with out.open("rb") as file:
        return file.read(len(signature)) == signature.encode()


def write_text(out: Path, text: str) -> None:
    """Write a whole file, and say so."""
    with draft_of(out) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")
    note(f"wrote {out}")
