"""Reads a study file as TOML, and checks its keys and the types of their values."""

import re
import tomllib
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from fastbreak.core.errors import InputError, unknown
from fastbreak.inputs.text.decoding import legacy_texts, read_bytes, unicode_text
from fastbreak.modelling.discovery import any_built_in

Document = dict[str, Any]

MAX_BYTES = 20_000_000
# tomllib takes a kilobyte for each part of a key, and memory that grows as the square of a key's parts.
MOST_KEYS, MOST_KEY_PARTS = 50_000, 32

_KEY = re.compile(r"=|^[ \t]*\[", re.MULTILINE)
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"(?:{_KEY_PART}){{{MOST_KEY_PARTS}}}")

_KINDS: dict[type, str] = {
    str: "text in quotation marks",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    list: "a list",
    dict: "a table",
}
_SECTIONS: dict[str, tuple[type, ...]] = {
    **{option.name: (str, dict, list) for option in any_built_in().options},
    "model": (str,),
    "axes": (dict,),
    "fixed": (dict,),
    "sample": (dict,),
    "cases": (str, dict),
    "crashes": (dict, list),
    "output": (dict,),
    "summary": (dict,),
}
_SUMMARY = {
    "by": (list, str),
    "of": (list, str),
    "quantiles": (list, str, float),
    "rank_error": (float,),
    "bins": (int, list, str, dict),
}
_OUTPUT = {
    "path": (str,),
    "variables": (list,),
    **dict.fromkeys(("trajectory", "float32", "compress", "shards"), (bool,)),
}


def read_study_text(path: Path) -> str:
    """Read the file's text, in whichever encoding an editor saved it."""
    data = read_bytes(path, MAX_BYTES)
    text = unicode_text(data)
    if text is None:
        encoding, text = next(legacy_texts(data))
        if not all(line.partition("#")[0].isascii() for line in text.split("\n")):
            warnings.warn(f"{path} is not UTF-8, and is read as {encoding}: check its names", stacklevel=2)
    return text.rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")


def parse_study(text: str) -> Document:
    _check_limits(text)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}{_offending_line(text, str(error))}") from None
    for key in document:
        if key in any_built_in().rows:
            raise InputError(f"{key} stands alone, but must be under [axes], [fixed] or [sample]")
        if key in _OUTPUT:
            raise InputError(f"{key} stands alone, but must be under [output]")
    check_table("the study", document, _SECTIONS)
    check_table("[output]", document.get("output", {}), _OUTPUT)
    check_table("[summary]", document.get("summary", {}), _SUMMARY)
    for name in document.get("output", {}).get("variables", []):
        check_kind("a variable", name, (str,))
    if not document:
        raise InputError("the study sets nothing: give it [axes], [sample] or cases")
    return document


def check_table(
    label: str, table: Mapping[str, Any], kinds: Mapping[str, tuple[type, ...]], needs: Collection[str] = ()
) -> None:
    """Refuse a key that is unknown, of the wrong kind or missing."""
    for key, value in table.items():
        if key not in kinds:
            raise unknown_key(label, key, kinds)
        check_kind(f"{key} in {label}", value, kinds[key])
    for key in needs:
        if key not in table:
            raise InputError(f"{label} has no {key}, but needs {', '.join(needs)}")


def check_kind(label: str, value: Any, kinds: tuple[type, ...]) -> None:
    whole_as_float = type(value) is int and float in kinds and abs(value) < 2**63
    if type(value) not in kinds and not whole_as_float:
        brief = repr(value) if len(repr(value)) <= 60 else f"{repr(value)[:57]}..."
        raise InputError(f"{label} is {brief}, but must be {' or '.join(_KINDS[kind] for kind in kinds)}")


def unknown_key(label: str, key: str, allowed: Collection[str]) -> InputError:
    if key in _SECTIONS and key not in allowed:  # TOML puts a key in the last table opened above it
        return InputError(f"{key} is in {label}, but must come before the first [table] of the study")
    return InputError(f"in {label}, {unknown('key', key, allowed)}")


def _check_limits(text: str) -> None:
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"line {line} has a dotted key of more than {MOST_KEY_PARTS} parts, which is the limit"
        )
    if sum(1 for _ in _KEY.finditer(text)) > MOST_KEYS:
        raise InputError(f"the study has more than {MOST_KEYS:,} keys, which is the limit: use cases instead")


def _offending_line(text: str, message: str) -> str:
    number = message.rpartition("at line ")[2].partition(",")[0]
    lines = text.split("\n")
    return f"\n  {lines[int(number) - 1].strip()[:100]!r}" if number.isdigit() else ""
