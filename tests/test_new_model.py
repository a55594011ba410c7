"""The manual's recipe for a new model works, on a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import fastbreak

RECIPE = Path(__file__).parents[1] / "docs" / "guides" / "adding-a-model.md"
STEP = re.compile(r'^```(\w+) title="(.+?)"\n(.*?)^```$', re.MULTILINE | re.DOTALL)

SESSION = """
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import fastbreak as fb
from fastbreak.api.sweep_request import prepare
from fastbreak.cli.main import main


def command(line):
    outcome = CliRunner().invoke(main, line.split())
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def stop(done, total):
    if done:
        raise KeyboardInterrupt


assert "Give the time to the top" in command("--help")
assert "[default: 70]" in " ".join(command("climb --help").split())
assert json.loads(command("climb --hill-m 300 --json"))["hill_s"] == pytest.approx(70 * 9.80665)
for name, value in {"course": "example", "energy_kj": 3000, "crashes": {}, "beta": 0.5}.items():
    with pytest.raises(fb.InputError, match=f"{name} is given, but climb does not use it"):
        fb.sweep(model="climb", **{name: value})

grid = {"hill_m": np.arange(1, 1001), "rider_mass_kg": np.arange(1, 101)}
with suppress(KeyboardInterrupt):
    prepare("climb", grid, out="climb.nc").stream(stop)
assert 0 < fb.verify("climb.nc", samples=1).counts["pending"] < 100_000
scan = fb.sweep(model="climb", out="climb.nc", **grid).load()
assert fb.verify(scan, samples=5)
assert fb.plot(scan).get_xlabel()
assert len(command("export climb.nc --sel hill_m=300").splitlines()) == 101
command("plot climb.nc -o climb.png")
command("sweep climb.nc --rider-mass-kg 120 --extend")
Path("study.toml").write_text('model = "climb"\\naxes.hill_m = [100, 200]')
command("sweep study.toml -o study.nc")
command("verify study.nc")

scan.hill_s[3, 4] = -1
assert "hill_s is not above 0" in str(fb.verify(scan, samples=1))
"""


def patched(text, diff):
    """The text with each added line of a diff put after the line that precedes it there."""
    for anchor, added in re.findall(r"^ (.*\n)((?:\+.*\n)+)", diff, re.MULTILINE):
        assert text.count(f"\n{anchor}") == 1, anchor
        text = text.replace(f"\n{anchor}", f"\n{anchor}" + re.sub(r"(?m)^\+", "", added))
    return text


def test_a_model_added_by_the_recipe_works_with_every_tool(tmp_path):
    shutil.copytree(Path(fastbreak.__file__).parent, tmp_path / "fastbreak")
    for kind, name, text in STEP.findall(RECIPE.read_text(encoding="utf-8")):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(patched(path.read_text("utf-8"), text) if kind == "diff" else text, "utf-8")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", SESSION], cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
