"""A program written against the release gets the same answers. Only new keys may appear."""

import json

import pytest

from tests.release.bf90762 import program


def differences(old, new, place):
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from differences(old[key], new.get(key, "absent"), f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from differences(before, after, f"{place}[{index}]")
    elif new != (pytest.approx(old, rel=1e-5, abs=1e-6, nan_ok=True) if isinstance(old, float) else old):
        yield f"{place} was {old} and is {new}"


def test_the_program_prints_what_it_did(stored):
    before = json.loads((stored / "program.json").read_text())
    assert list(differences(before, json.loads(json.dumps(program.main())), "")) == []
