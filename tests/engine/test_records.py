"""An input whose values are labels, each spelled out by a long record."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import Field
from fastbreak_sweeps.run.merging import join, to_netcdf
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage
from fastbreak_sweeps.store.stored import read_stored
from tests.engine.files import begin, contents, every_mode, in_modes, loaded
from tests.engine.toys import expected, toy_scan

WINDS = {"calm": 0, "fresh": 1, "gale": 4}


def record(wind):
    return json.dumps({"wind": wind, "place": "Liège", "table": [*range(9000 + wind)]}, ensure_ascii=False)


def released(wind, **inputs):
    """As older files are: the record is only in the identity. The wind takes the place of `a`."""
    scan = toy_scan(wind, **inputs)

    def kernel(block):
        block.inputs = {**block.inputs, "a": np.array(float(wind))}
        scan.kernel(block)

    inputs = {name: scan.inputs[name] for name in "bc"}
    return replace(scan, kernel=kernel, inputs=inputs, identity={"model": "toy", "weather": record(wind)})


def fixed(wind, label="given", **inputs):
    scan = released(wind, **inputs)
    return replace(
        scan,
        inputs=scan.inputs | ({"weather": Field((), np.array(label))} if label else {}),
        labels={"weather_record": Field((), np.array(record(wind)))},
        records={"weather": "weather_record"},
        identity={"model": "toy", "weather": "overridden"},
    )


def several(winds=WINDS, **changes):
    scan = toy_scan(xr.DataArray(list(winds.values()), dims="weather"))

    def kernel(block):
        block.inputs = {**block.inputs, "a": np.vectorize(winds.get, [float])(block.inputs["weather"])}
        scan.kernel(block)

    return replace(
        scan,
        kernel=kernel,
        inputs={"weather": Field(("weather",), np.array(list(winds))), **{n: scan.inputs[n] for n in "bc"}},
        labels={"weather_record": Field(("weather",), np.array([*map(record, winds.values())]))},
        records={"weather": "weather_record"},
        **changes,
    )


def assert_holds(found, winds, float32=False, **inputs):
    for name, wanted in expected(toy_scan(winds, **inputs), float32).items():
        np.testing.assert_array_equal(found[name], wanted, strict=True)
    assert found.weather_record.values.ravel().tolist() == [*map(record, np.ravel(winds).tolist())]


@every_mode
@pytest.mark.parametrize(("scan", "winds"), [(fixed(1), 1), (fixed(1, None), 1), (several(), [0, 1, 4])])
def test_long_records_are_stored(tmp_path, out, storage, scan, winds):
    stream(scan, out, storage)
    assert_holds(loaded(out), winds, storage.float32)
    assert stream(scan, out, storage).already_finished
    with read_stored(out) as stored:
        assert stored.header.identity.get("weather") == (record(1) if winds == 1 else None)
    file = to_netcdf(out, tmp_path / "one.nc") if out.is_dir() else out
    assert_holds(xr.load_dataset(file), winds, storage.float32)


@every_mode
@pytest.mark.parametrize("old", [released, fixed])
def test_a_fixed_record_is_the_same_scan_under_any_label(out, storage, old):
    begin(old(1, b=range(20)), out, storage)
    assert stream(fixed(1, "renamed", b=range(20)), out, storage).resumed
    assert stream(fixed(1, None, b=range(20)), out, storage).already_finished
    assert stream(fixed(1, b=range(21)), out, storage, extend=True).kept == 100
    assert_holds(loaded(out), 1, storage.float32, b=range(21))


@every_mode
@pytest.mark.parametrize("old", [released(1), fixed(1, "gale"), fixed(1, None), several({"fresh": 1})])
@pytest.mark.parametrize("identity", [{}, {"weather": "the paper's"}])
def test_a_record_finds_its_place_on_an_axis(out, storage, old, identity):
    stream(replace(old, identity=identity | old.identity), out, storage)
    new = several(identity={"model": "toy", **identity}, revision="two")
    assert stream(new, out, storage, extend=True).kept == 20
    assert_holds(loaded(out), [0, 1, 4], storage.float32)


@every_mode
def test_fixed_records_are_merged(tmp_path, out, storage):
    parts = {"a.nc": released(4), "b.zarr": fixed(1, "twin"), "c.nc": fixed(1), "d.nc": several({"calm": 0})}
    for name, scan in parts.items():
        stream(scan, tmp_path / name, Storage(storage.float32))
    join(several(WINDS | {"twin": 1}), [tmp_path / name for name in parts], out, storage)
    assert_holds(loaded(out), [0, 1, 4, 1], storage.float32)


@pytest.mark.filterwarnings("ignore:String dimension length")  # xarray's, on saving shorter text
def test_a_saved_selection_has_a_fixed_record(tmp_path, out):
    stream(several(), tmp_path / "first.nc")
    loaded(tmp_path / "first.nc").sel(weather="fresh").to_netcdf(out)
    assert stream(fixed(1), out).already_finished
    assert stream(several(), out, extend=True).kept == 20
    assert_holds(loaded(out), [0, 1, 4])


@in_modes("plain", "zarr")
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (released(2), fixed(1), "weather differs"),
        (fixed(2), fixed(1), "weather differs"),
        (fixed(2, "calm"), several(), "no value of weather here"),
        (replace(released(0), identity={"model": "toy"}), several(), "no value of weather here"),
        (replace(released(0), identity={"model": "toy"}), fixed(0), "weather differs"),
        (replace(released(0), identity={"model": "toy", "weather": "none"}), several(), "no value of"),
        (replace(released(0), identity={"model": "toy", "weather": "none"}), fixed(0), "weather differs"),
        (fixed(0), replace(released(0), identity={"model": "toy"}), "weather differs"),
        (fixed(0), several(identity={"model": "other"}), "model is toy there"),
        (several({"calm": 2}), several(), "weather_record differs"),
        (several({"still": 0}), several(), "weather must keep all the values"),
        (several(), fixed(0), "weather_record differs"),
    ],
)
def test_another_record_is_another_scan(tmp_path, out, storage, old, new, message):
    stream(old, out, storage)
    before = contents(tmp_path)
    for extend in (False, True):
        with pytest.raises(InputError, match=message if extend else "different scan") as error:
            stream(new, out, storage, extend=extend)
        assert "table" not in str(error.value)
    assert contents(tmp_path) == before
