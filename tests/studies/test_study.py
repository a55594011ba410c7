import tomllib

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.core.errors import InputError
from fastbreak.studies.study import read_study
from tests.cli.running import printed
from tests.comparing import solved

STUDY = """\
# Côte de Zoë
model = "thresholds"

[axes]
beta = "0:1:3"
omega = [0.1, "0.5:1:2"]
crash_rate = 3
energy = { start = 1, stop = 100, count = 3, log = true }

[fixed]
drag_decay = 0.25

[sample]
count = 4
seed = 2
mu = [0.1, 10]
position = [1, 9]
log = ["mu"]

[output]
float32 = true
"""


@pytest.fixture
def read(tmp_path):
    def read(text, flags=None, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return read_study(tmp_path / "study.toml", flags)

    return read


def values(study):
    return {name: np.asarray(value).tolist() for name, value in study.parameters.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_gives_its_model_parameters_and_output(read, encoding):
    study = read(STUDY.replace("\n", "\r\n"), encoding=encoding)
    sampled = fb.sample(4, seed=2, mu=(0.1, 10), position=(1, 9), log=["mu"])
    assert (study.model.name, study.output, study.text) == ("thresholds", {"float32": True}, STUDY)
    assert values(study) == {
        "beta": [0, 0.5, 1],
        "omega": [0.1, 0.5, 1],
        "crash_rate": [3],
        "energy": [1, 10, 100],
        "drag_decay": 0.25,
        **{name: each.values.tolist() for name, each in sampled.items()},
    }


def test_flags_override_each_section_and_the_record_gives_the_same_scan(read):
    flags = {
        "model": "optimize",
        "fixed": {"beta": 0.3, "cd_lurk": 0.5},
        "axes": {"mu": "1,2"},
        "output": {"float32": False},
    }
    study = read(STUDY, flags)
    assert (study.model.name, study.output) == ("optimize", {"float32": False})
    assert (values(study)["beta"], values(study)["mu"]) == (0.3, [1, 2])
    assert "drag_decay" not in study.parameters
    assert values(read(study.text)) == values(study)


def test_overriding_all_that_is_sampled_drops_the_sample(read):
    assert "sample" not in tomllib.loads(read(STUDY, {"fixed": {"mu": 1, "position": 2}}).text)


def test_cases_are_found_beside_the_study_and_a_flag_overrides_a_column(read, tmp_path):
    (tmp_path / "riders.csv").write_text("energy,mu\n1,2\n3,4\n")
    assert values(read('cases = "riders.csv"')) == {"energy": [1, 3], "mu": [2, 4]}
    study = read('cases = "riders.csv"', {"fixed": {"mu": 9}})
    assert values(study) == values(read(study.text)) == {"energy": [1, 3], "mu": 9}
    assert values(read('cases = { path = "riders.csv", ignore = ["Mu"] }\nfixed.mu = 9')) == values(study)
    with pytest.raises(InputError, match="mu is a column of"):
        read('cases = "riders.csv"\n[fixed]\nmu = 9')
    assert values(read("[fixed]\nmu = 9", {"cases": str(tmp_path / "riders.csv")}))["mu"] == [2, 4]


def test_crash_tables_and_profiles(read):
    study = read(
        "course = { x = [0, 1], h = [0, 0.01], name = 'ramp' }\n"
        "[crashes]\npropagation = [1, 0.5]\n[[crashes.sectors]]\nstart = 0.2\nend = 0.3\nhazard = 4"
    )
    (crashes,), (course,) = (study.parameters[name].values.values() for name in ("crashes", "course"))
    assert crashes == fb.Crashes(propagation=[1, 0.5], sectors=[fb.Sector(0.2, 0.3, 4)])
    assert (course.name, course.max_gradient) == ("ramp", 0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "sets nothing"),
        ("[axes]\nbeta = 0:1:11", r"not valid TOML.*line 2.*\n.*beta = 0:1:11"),
        ("[axis]\nbeta = [1]", "did you mean 'axes'"),
        ("beta = 0.5", r"must be under \[axes\]"),
        ("compress = true", r"must be under \[output\]"),
        ("[axes]\nEnergy = [1]", "did you mean 'energy'"),
        ("[fixed]\ncrash-rate = 1", "did you mean 'crash_rate'"),
        ("[fixed]\nmu = 1\nmodel = 'evaluate'", "before the first"),
        ("[fixed]\nmu = [1, 2]", r"under \[axes\]"),
        ("[fixed]\nmu = '1'", "must be a number"),
        ("[fixed]\nmu = 1" + "0" * 400, "must be a number"),
        ("[fixed]\nmu = 1\n[axes]\nmu = [2]", "in both"),
        ("[axes]\nmu = [1, true]", "a value of mu is True"),
        ("[axes]\nmu = [[1, 2]]", r"a value of mu is \[1, 2\]"),
        ("[axes]\nmu = { start = 0, stop = 1 }", "has no count"),
        ("[axes]\nmu = { start = 0, stop = 1, cont = 3 }", "did you mean 'count'"),
        ("[output]\nfloat32 = 'no'", "must be true or false"),
        ("[output]\ncompres = true", "did you mean 'compress'"),
        ("[output]\nvariables = [[]]", "a variable is"),
        ("[sample]\nmu = [1, 2]", "has no count"),
        ("[sample]\ncount = 4\nsead = 1", "did you mean 'seed'"),
        ("[crashes]\npropogation = [1]", "did you mean 'propagation'"),
        ("[course]\nx = [0, 1]", "has no h"),
        ("course = [3]", "a course is 3"),
        ("cases = 'absent.csv'", "absent.csv cannot be read"),
    ],
)
def test_a_bad_study_is_refused_by_name(read, text, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        read(text)


def test_routes_are_found_beside_the_study_and_smoothed_as_it_says(read, tmp_path):
    rows = "".join(f"{100 * k},{100 + 4 * (k % 2)}\n" for k in range(101))
    (tmp_path / "bumps.csv").write_text(f"distance_m,elevation_m\n{rows}")
    study = read("course = ['bumps.csv', { path = 'bumps.csv', name = 'raw', smoothing_m = 0 }, 'example']")
    smooth, raw, example = study.parameters["course"].values.values()
    assert (smooth.name, raw.name, example.name) == ("bumps", "raw", "example")
    assert smooth.ascent_m < raw.ascent_m == pytest.approx(200)
    with pytest.raises(InputError, match="did you mean 'smoothing_m'"):
        read("course = { path = 'bumps.csv', smoothing = 0 }")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a" + ".a" * 40_000 + " = 1", "line 1 has a dotted key of more than 32 parts"),
        ("[fixed]\n[a" + """ . "b" .'c'""" * 5_000 + "]", "line 2 has a dotted key"),
        ("".join(f"[t{count}]\n" for count in range(50_001)), "more than 50,000 keys"),
        ("[fixed]\nmu = " + "1" * 5_000, "not valid TOML"),
    ],
    ids=["dotted key", "quoted key", "many tables", "long number"],
)
def test_a_study_beyond_the_limits_is_refused_at_once(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_python_runs_a_study_as_the_command_does_and_its_keywords_override_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    printed("sweep study.toml -o command.nc")
    printed("sweep study.toml --mu 2 --beta 0.4 -o flags.nc")
    with fb.sweep("study.toml", out="python.nc") as found, fb.open_sweep("command.nc") as expected:
        xr.testing.assert_identical(solved(found), expected)
        assert found.study == STUDY
    with fb.open_sweep("flags.nc") as expected:
        lazy = fb.sweep("study.toml", mu=2, beta=0.4)
        xr.testing.assert_equal(solved(lazy), expected)
        assert lazy.min_beta.chunks and "study" not in lazy.attrs
