import csv
import io
import tracemalloc
from pathlib import Path
from subprocess import PIPE

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.results import csv as csv_export
from tests.cli.running import answer, printed, refusal, run, started
from tests.comparing import solved

pytestmark = pytest.mark.usefixtures("folder")


def stored(**keywords):
    with fb.sweep(out="scan.nc", **keywords) as result:
        return result.load()


def rows(line):
    return list(csv.DictReader(io.StringIO(printed(line))))


@pytest.mark.parametrize("float32", [False, True])
def test_every_bit_survives_however_the_grid_is_cut(monkeypatch, float32):
    monkeypatch.setattr(csv_export, "READ_POINTS", 11)
    monkeypatch.setattr(csv_export, "TEXT_POINTS", 3)
    result = stored(**fb.sample(4, energy=(0.2, 1), mu=(0, 1)), beta=np.linspace(0, 1, 7), float32=float32)
    assert answer("export scan.nc -o out.csv")["rows"] == 28
    table, expected = (
        pd.read_csv("out.csv", dtype=str),
        result.to_dataframe().reset_index(),
    )
    assert list(table) == ["sample", "beta", "mu", "energy", *result.data_vars, "regime_name"]
    assert table["time_gap"].isna().any()
    for name in table.columns[:-1]:
        np.testing.assert_array_equal(
            solved(np.array(list(map(float, table[name])), expected[name].dtype)), expected[name]
        )


def test_a_selection_keeps_the_values_that_picked_it():
    result = stored(beta=[0.2, 0.5], mu=[0, 1], position=[1, 5])
    line = "export scan.nc --sel mu=1 --sel beta=0.5 --sel position=5 --variables time_gap"
    gap = repr(result["time_gap"].sel(mu=1, beta=0.5, position=5).item())
    assert rows(line) == [
        {"position": "5", "mu": "1.0", "beta": "0.5", "time_gap": gap, "regime": "2", "regime_name": "win"}
    ]
    assert rows(f"{line} --fixed")[0]["energy"] == "1.2"


def test_samples_keep_their_numbers_in_a_selection():
    stored(**fb.sample(8, energy=(1, 2)))
    whole = rows("export scan.nc")
    assert rows("export scan.nc --sel sample=5") == [whole[5]]
    assert rows("export scan.nc --sel sample=6,2") == [whole[6], whole[2]]


def test_text_stays_text_in_a_spreadsheet():
    risky = ["=1+1", "+x", "-x", "@x", " =x", "\tx", "007", "1-2", "1e5", "TRUE"]
    safe = ["Zoë", 'a,"b"', "two\nlines", "2024 Tour"]
    stored(energy=xr.DataArray(np.full(14, 1.2), coords={"rider": risky + safe}))
    printed("export scan.nc -o out.csv")
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    table = pd.read_csv("out.csv")
    assert table["rider"].tolist() == ["'" + text for text in risky] + safe
    assert (table["objective"] < 0).all()


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(csv_export, "READ_POINTS", 2000)
    monkeypatch.setattr(csv_export, "TEXT_POINTS", 500)
    result = fb.optimize(beta=np.linspace(0, 1, 200), omega=np.linspace(0, 1, 200), variables="time_gap")
    pieces = csv_export.csv_pieces(result, ["omega", "beta", "time_gap", "regime"])
    size = len(next(pieces) + next(pieces))  # which brings in what is imported late
    tracemalloc.start()
    size += sum(map(len, pieces))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 3


def test_no_file_is_replaced_unless_asked(folder):
    stored(beta=[0.2, 0.5])
    Path("out.csv").write_text("mine")
    assert "--overwrite" in refusal("export scan.nc -o out.csv")
    assert "writes CSV" in refusal("export scan.nc -o scan.nc --overwrite")
    assert "the nearest is 0.2" in refusal("export scan.nc --sel beta=0.3 -o out.csv --overwrite")
    assert "did you mean 'time_gap'" in refusal("export scan.nc --variables timegap")
    assert "cannot be written" in refusal("export scan.nc -o absent/out.csv")
    assert Path("out.csv").read_text() == "mine"
    assert printed("export scan.nc -o out.csv --overwrite") == "out.csv: 2 rows\n"
    assert Path("out.csv").read_text() == printed("export scan.nc")
    assert sorted(path.name for path in folder.iterdir()) == ["out.csv", "scan.nc"]


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_reader_that_leaves_early_ends_it_quietly(unbuffered):
    stored(beta=np.linspace(0, 1, 5000))
    with started("export scan.nc", {"PYTHONUNBUFFERED": unbuffered}, stdout=PIPE, stderr=PIPE) as process:
        assert process.stdout.readline().startswith(b"beta,")
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_escape_codes_are_spelt_out_on_stdout_and_kept_in_a_file():
    label = "\x1b]0;Zoë\x07\x9b"
    stored(energy=xr.DataArray([1.2], coords={"rider": [label]}))
    assert rows("export scan.nc")[0]["rider"] == r"\x1b]0;Zoë\x07\x9b"
    printed("export scan.nc -o out.csv")
    assert pd.read_csv("out.csv")["rider"].tolist() == [label]


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.bz2", "a.csv.xz", "a.tsv", "a.tsv.gz"])
def test_the_suffix_picks_the_compression_and_the_delimiter(name):
    stored(energy=xr.DataArray([1.0, 1.2], coords={"rider": ["Zoë", "a\tb"]}))
    printed("export scan.nc -o plain.csv")
    printed("export scan.nc -o", name)
    table = pd.read_csv(name, sep="\t" if ".tsv" in name else ",")  # pandas unpacks by the suffix
    pd.testing.assert_frame_equal(table, pd.read_csv("plain.csv"))


@pytest.mark.parametrize("name", ["a.parquet", "a.csv.zip", "a.json.gz"])
def test_a_suffix_of_another_format_gets_a_warning(name):
    stored(beta=[0.2, 0.5])
    assert "warning: the output is plain CSV" in run("export scan.nc -o", name).stderr
