import logging
import subprocess
import sys
import warnings

import click
import numpy as np
import pytest

import fastbreak as fb
from fastbreak.cli import main
from fastbreak.cli.main import command_names
from fastbreak.cli.output import say, say_json
from tests.cli.running import answer, printed, refusal, run

HEAVY = {"numba", "dask", "xarray", "scipy", "matplotlib"}


@pytest.fixture
def doing(monkeypatch):
    """Makes `fastbreak optimize` do something else."""

    def doing(action):
        flag = click.Option(["--json"], is_flag=True, expose_value=False)
        monkeypatch.setattr(
            main, "load_command", lambda name: click.Command(name, callback=action, params=[flag])
        )
        return "optimize"

    return doing


def raising(error):
    def action():
        raise error

    return action


def imported_by(*args):
    command = [sys.executable, "-X", "importtime", "-m", "fastbreak", *args]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


@pytest.mark.parametrize("command", [[], *([name] for name in command_names())])
def test_help_imports_nothing_heavy(command):
    modules = imported_by(*command, "--help")
    assert "click" in modules
    assert not modules & HEAVY


def test_help_and_version():
    assert printed("--version") == f"fastbreak {fb.__version__}\n"
    assert all(f"  {name} " in printed("") for name in command_names())
    text = " ".join(printed("optimize --help").split())
    assert "--beta VALUES β, appetite for risk: a number from 0 to 1. [default: 0.5]" in text
    assert "--attack-power" not in text


def test_near_misses_get_a_suggestion():
    assert "did you mean 'optimize'" in refusal("optimise")
    assert "'--energy'" in refusal("optimize --enrgy 1")
    assert "'--crash-rate'" in refusal("optimize --crash_rate 1")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (fb.InputError("no good"), "error: no good"),
        (PermissionError(13, "Permission denied", "a.nc"), "error: a.nc: Permission denied"),
        (fb.InputError("a\x1b[2Jb\x9bc\u202ed\r"), r"error: a\x1b[2Jb\x9bc\u202ed\r"),
    ],
)
def test_an_error_is_one_plain_line(doing, error, message):
    assert refusal(doing(raising(error))) == message


@pytest.mark.parametrize("error", [ValueError("shapes differ"), KeyError("mu"), RuntimeError("no luck")])
def test_a_bug_has_its_own_exit_code_and_a_traceback(doing, error):
    outcome = run(doing(raising(error)))
    assert outcome.exit_code == 70
    assert "Traceback" in outcome.stderr and repr(error).partition("(")[0] in outcome.stderr


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt(), 130), (BrokenPipeError(), 141)])
def test_an_interruption_ends_quietly(doing, error, code):
    outcome = run(doing(raising(error)))
    assert (outcome.exit_code, outcome.output) == (code, "")


def test_compiling_is_announced_once_on_stderr(doing):
    log = logging.getLogger("fastbreak.compile")
    outcome = run(doing(lambda: [log.info("compiling %s", name) for name in "ab"]))
    assert (outcome.stdout, outcome.stderr.count("compiling")) == ("", 1)


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_plain_line(doing):
    assert run(doing(lambda: warnings.warn("mind\x07", stacklevel=1))).stderr == "warning: mind\\x07\n"


def test_results_hold_no_control_characters(doing):
    assert printed(doing(lambda: say("é\x1b]0;x\x07\nb"))) == "é\\x1b]0;x\\x07\nb\n"


def test_json_is_strict(doing):
    value = {"a": np.array([[1.5, np.nan], [np.inf, -np.inf]]), "b": np.int8(3), "c": (float("nan"),)}
    assert answer(doing(lambda: say_json(value))) == {"a": [[1.5, None], [None, None]], "b": 3, "c": [None]}
