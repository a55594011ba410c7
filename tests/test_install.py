"""The main job runs from an install outside the checkout."""

import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import fastbreak as fb
from tests.test_manual import BLOCK, COMMAND, first_missing

ROOT = Path(__file__).parents[1]
PACKAGES = {"fastbreak", "fastbreak_kernels", "fastbreak_sweeps"}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def install(source, target, folders=(*PACKAGES, "bin")):
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", target]
    run(sys.executable, "-m", "pip", "install", *options, source)
    assert {path.name for path in target.iterdir() if path.suffix != ".dist-info"} == {*folders}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which the wheel is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    install(next(folder.glob("fastbreak_cycling-*.whl")), folder / "site")
    return folder / "site"


def test_a_wheel_is_typed(site, tmp_path):
    right = [
        *(f"reveal_type(fb.{name})" for name in fb.__all__),
        "fb.optimize(beta=[0.1, 0.5], energy=1, mu='0:1:3', course='stage.gpx').time_gap",
        "fb.sweep(model='evaluate', out='scan.nc', attack_km=range(3), cases='riders.csv')",
        "fb.optimize(**fb.sample(4, mu=(0, 1)))",
    ]
    functions = [name for name in fb.__all__ if inspect.isfunction(getattr(fb, name))]
    wrong = [
        "fb.optimise(beta=1)",
        "fb.microstructure(energy=1)",
        "fb.optimize(beta=object())",
        "fb.verify('scan.nc').okay",
        *(f"fb.{name}(betta=1)" for name in functions),
    ]
    (tmp_path / "user.py").write_text("\n".join(["import fastbreak as fb", *right, *wrong]))
    # Only the wheel is read, and NumPy for its types. Following the other libraries would take a minute.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nfollow_imports = skip\n"
        "[mypy-fastbreak.*,fastbreak_sweeps.*,numpy.*]\nfollow_imports = silent\n"
    )
    environment = {**os.environ, "PYTHONPATH": str(site)}
    command = [sys.executable, "-m", "mypy", "user.py"]
    said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert said.count("Revealed type is") == len(fb.__all__), said
    assert 'Revealed type is "Any"' not in said
    assert {int(line) for line in re.findall(r"user.py:(\d+): error", said)} == {
        2 + len(right) + index for index in range(len(wrong))
    }, said
    # The others take the keywords of a user's model or of matplotlib, and fail here for lack of an argument.
    assert said.count('Unexpected keyword argument "betta"') == len(
        {*functions} - {"calibrate", "model", "plot", "sample", "sweep"}
    )


def test_the_main_job_runs_from_a_wheel(site, tmp_path):
    env = {**os.environ, "PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    outside = {"cwd": tmp_path, "env": env}
    where = f"import {', '.join(PACKAGES)}; print({', '.join(f'{name}.__file__' for name in PACKAGES)})"
    assert run(sys.executable, "-c", where, **outside).stdout.count(str(site)) == 3

    fastbreak = (sys.executable, site / "bin" / "fastbreak")
    grid = ["--beta", "0:1:101", "--energy", "0.4:2:5", "--mu", "0,1,10", "--position", "1:10:4"]
    assert "compiling" in run(*fastbreak, "sweep", *grid, "-o", "scan.nc", **outside).stderr
    run(*fastbreak, "verify", "scan.nc", "--samples", "10", **outside)
    assert "compiling" not in run(*fastbreak, "sweep", *grid, "-o", "again.nc", **outside).stderr
    assert "km" in run(*fastbreak, "course", "example", **outside).stdout


def test_the_guides_to_a_model_of_your_own_work_from_a_wheel(site, tmp_path):
    def fastbreak(line):
        return run(sys.executable, site / "bin" / "fastbreak", *shlex.split(line), **outside).stdout

    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": f"{site}{os.pathsep}{tmp_path / 'more'}"}}
    pages = [ROOT / "docs" / "guides" / f"{name}-a-model.md" for name in ("adding", "sharing")]
    blocks = [block for page in pages for block in BLOCK.findall(page.read_text(encoding="utf-8"))]
    script = "".join(text for _, kind, title, text in blocks if kind == "python" and not title)
    for title, text in [("script.py", script), *((title, text) for _, _, title, text in blocks if title)]:
        assert not re.search(r"fastbreak[._]\w+ import|import fastbreak[._]|fb\._", text), "an internal name"
        (tmp_path / title).parent.mkdir(exist_ok=True)
        (tmp_path / title).write_text(text, encoding="utf-8")
    assert "agrees with climb" in run(sys.executable, "script.py", **outside).stdout
    install(tmp_path / "hills", tmp_path / "more", ["hills.py"])
    (tmp_path / "more" / "broken-1.dist-info").mkdir()
    (tmp_path / "more/broken-1.dist-info/METADATA").write_text("Name: broken\nVersion: 1\n")
    (tmp_path / "more/broken-1.dist-info/entry_points.txt").write_text(
        "[fastbreak.models]\nlost = nowhere:LOST\noptimize = nowhere:LOST\n"
    )
    # The manual's own test runs every command but those that need the package, so two stand for the rest.
    first, *_, packaged = (COMMAND.findall(text) for _, kind, _, text in blocks if kind == "console")
    for line, shown in [*first[:2], *packaged, ("optimize --json", "")]:
        assert first_missing(shown, fastbreak(line)) is None, line
    assert "This model cannot be loaded" in fastbreak("--help")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_git_url_installs_every_committed_source(tmp_path):
    install(f"git+{ROOT.as_uri()}", tmp_path)
    committed = run("git", "ls-tree", "-r", "--name-only", "HEAD", cwd=ROOT).stdout.split()
    homes = ("fastbreak/", "kernels/fastbreak_kernels/", "sweeps/fastbreak_sweeps/")
    sources = [
        name.removeprefix("kernels/").removeprefix("sweeps/") for name in committed if name.startswith(homes)
    ]
    assert sources
    assert [name for name in sources if not (tmp_path / name).exists()] == []


@pytest.mark.parametrize("name", fb.__all__)
def test_every_public_name_loads(name):
    assert getattr(fb, name).__doc__
