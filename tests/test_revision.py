"""The key of a resume follows the code that the model in hand uses, and nothing else."""

import shutil
import sys

import pytest

import fastbreak as fb
from fastbreak.modelling import revision
from fastbreak.request.build import build_scan, with_revision

HILL = fb.Course.from_profile([0, 1], [0, 0.01], length_m=1e4)
REQUESTS = {
    "flat": ("optimize", {}),
    "crashes": ("optimize", {"crashes": {"sectors": [{"start": 0, "end": 0.5, "hazard": 2}]}}),
    "terrain": ("optimize", {"course": HILL}),
    "physical": ("optimize", {"course": HILL, "crr": 0.003}),
    "microstructure": ("microstructure", {"attack_power": 3}),
}
ROOTS = {
    name: with_revision(build_scan(*request)).local_revision.args[0] for name, request in REQUESTS.items()
}
BEFORE = {name: revision.code_revision(roots) for name, roots in ROOTS.items()}


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """A copy of the sources, which the revision reads in place of the real ones."""
    homes = revision._packages()
    for name, home in homes.items():
        shutil.copytree(home, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(revision, "_packages", lambda: {name: tmp_path / name for name in homes})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # two edits in one second could look alike
    return tmp_path


def changed():
    return {
        name for name, roots in ROOTS.items() if revision.code_revision.__wrapped__(roots) != BEFORE[name]
    }


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


def test_comments_docstrings_and_line_ends_do_not_count(copy):
    for path in copy.rglob("*.py"):
        text = path.read_text("utf-8").replace('"""', '"""Reworded. ', 1) + "\n# A remark.\n"
        path.write_bytes(text.replace("\n", "\r\n").encode())
    assert changed() == set()


@pytest.mark.parametrize(
    ("file", "users"),
    [
        ("fastbreak/inputs/courses/course.py", {"terrain", "physical"}),
        ("fastbreak/inputs/crashes.py", {"flat", "crashes", "terrain", "physical"}),
        ("fastbreak/models/breakaway/units/scales.py", {"physical"}),
        ("fastbreak/models/breakaway/terrain_blocks.py", {"terrain", "physical"}),
        ("fastbreak_kernels/microstructure/ride.py", {"microstructure"}),
        ("fastbreak_kernels/flat/direct.py", {"flat", "crashes"}),
        ("fastbreak/models/breakaway/reference/flat.py", set()),
    ],
)
def test_code_counts_for_the_models_that_use_it(copy, file, users):
    append(copy / file, "FACTOR = 2\n")
    assert changed() == users


def test_a_sub_package_is_followed(copy):
    folder = copy / "fastbreak_kernels" / "microstructure"
    (folder / "parts").mkdir()
    (folder / "parts" / "__init__.py").write_text("FACTOR = 1\n")
    append(folder / "ride.py", "from fastbreak_kernels.microstructure import parts\n")
    first = revision.code_revision.__wrapped__(ROOTS["microstructure"])
    (folder / "parts" / "__init__.py").write_text("FACTOR = 2\n")
    assert revision.code_revision.__wrapped__(ROOTS["microstructure"]) != first
