"""What is special to Zarr. What it shares with the other stores is tested with them, in every mode."""

import math
import shutil
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
import zarr

import fastbreak as fb
from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import Field
from fastbreak_sweeps.run.merging import to_netcdf
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage, header_of
from fastbreak_sweeps.store.opening import open_scan
from fastbreak_sweeps.store.record import Layout
from fastbreak_sweeps.store.stored import describe, read_stored
from tests.cli.running import answer, refusal
from tests.engine.files import assert_holds, begin, contents, loaded
from tests.engine.toys import assert_same, expected, grid, labelled, toy_scan

COMPRESS = Storage(compress=True)


@pytest.fixture
def out_name():
    return "scan.zarr"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("storage", [COMPRESS, Storage(), Storage(compress=True, float32=True)])
@pytest.mark.parametrize(
    "scan",
    [labelled(), toy_scan(1, 2, 3), toy_scan(range(7), range(5), range(3))],
    ids=["labels", "point", "edge"],
)
def test_plain_xarray_reads_the_store(out, storage, scan):
    stream(scan, out, storage)
    plain, wanted = xr.open_zarr(out).compute(), expected(scan, storage.float32)
    xr.testing.assert_equal(plain, wanted)
    assert dict(plain.dtypes) == dict(wanted.dtypes)
    assert plain.code.flag_meanings == "pending failed low high"


def test_every_reader_shows_what_is_pending(out):
    with dask.config.set(num_workers=1):
        begin(toy_scan(), out, COMPRESS, blocks=8)
    whole = expected(toy_scan())
    wanted = whole.where(whole.a < 4).assign(code=whole.code.where(whole.a < 4, -2))
    assert_same(loaded(out), wanted)
    xr.testing.assert_equal(xr.open_zarr(out).compute(), wanted)
    raw = zarr.open_group(out, mode="r")
    assert np.isnan(raw["total"][4:]).all() and (raw["code"][4:] == -2).all()
    assert (describe(out).finished, describe(out).done) == (False, 80)


def test_a_lost_chunk_is_pending_and_a_damaged_one_is_named(out):
    stream(toy_scan(), out, COMPRESS)
    chunk = out / "ratio" / "c.1.1.0"
    chunk.write_bytes(chunk.read_bytes()[:20] + b"?" + chunk.read_bytes()[21:])
    with pytest.raises(InputError, match=r"c\.1\.1\.0 is damaged"):
        loaded(out)
    chunk.unlink()
    assert (loaded(out).code == -2).sum() == 10
    assert stream(toy_scan(), out, COMPRESS).computed == 10
    assert_holds(out, toy_scan())


@pytest.mark.parametrize("text", ["", "[]", '{"zarr_format": 3, "node_type": "group", "attributes": 1}'])
def test_damaged_metadata_is_refused(out, text):
    stream(toy_scan(), out, COMPRESS)
    (out / "zarr.json").write_text(text)
    with pytest.raises(InputError, match="cannot be read as Zarr"):
        open_scan(out)


@pytest.mark.parametrize("damage", [Path.unlink, lambda chunk: chunk.write_bytes(bytes(52))])
def test_a_damaged_coordinate_is_refused(out, damage):
    stream(toy_scan(), out, COMPRESS)
    damage(out / "a" / "c.0")
    with pytest.raises(InputError, match="damaged"):
        open_scan(out)


def test_a_store_that_lost_a_whole_result_can_only_be_overwritten(out):
    stream(toy_scan(), out, COMPRESS)
    shutil.rmtree(out / "ratio")
    with pytest.raises(InputError, match=r"is damaged.*overwrite to replace it"):
        stream(toy_scan(), out, COMPRESS)
    stream(toy_scan(), out, COMPRESS, overwrite=True)
    assert_holds(out, toy_scan())


def test_readers_and_late_workers_of_a_replaced_scan_are_stopped(out):
    stream(toy_scan(), out, COMPRESS)
    with open_scan(out) as view, read_stored(out) as old:
        stream(toy_scan(range(10, 16)), out, COMPRESS, overwrite=True)
        with pytest.raises(InputError, match="open it again"):
            view.compute()
        with pytest.raises(InputError, match="a worker cannot see the scan"):
            old.store.write(0, {"total": np.zeros(10, np.uint8)})
    assert_holds(out, toy_scan(range(10, 16)))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_users_own_data_is_never_replaced(tmp_path, out):
    stream(toy_scan(), out, COMPRESS)
    xr.Dataset({"mine": 1}).to_zarr(tmp_path / "other.zarr")
    zarr.open_group(out).create_array("mine", shape=(), dtype="f8")
    before = contents(tmp_path)
    for name, message in [(out, "holds mine"), (tmp_path / "other.zarr", "no fastbreak scan")]:
        for option in ("overwrite", "extend"):
            with pytest.raises(InputError, match=message):
                stream(toy_scan(range(7)), name, COMPRESS, **{option: True})
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("save", ["to_netcdf", "to_zarr"])
def test_a_copy_of_an_unfinished_store_opens_but_is_no_scan(tmp_path, out, save):
    begin(toy_scan(), out, COMPRESS)
    getattr(xr.open_zarr(out).compute(), save)(tmp_path / "copy")
    xr.testing.assert_equal(loaded(tmp_path / "copy"), loaded(out))
    with pytest.raises(InputError, match="a copy of one that was saved in another form"):
        stream(toy_scan(), tmp_path / "copy", COMPRESS)


@pytest.mark.parametrize("compress", [False, True])
def test_it_merges_to_the_file_that_one_writer_makes(tmp_path, out, compress):
    stream(labelled(), out, COMPRESS)
    stream(labelled(), tmp_path / "direct.nc", Storage(compress=compress))
    merged = to_netcdf(out, tmp_path / "merged.nc", compress)
    xr.testing.assert_identical(loaded(merged), loaded(tmp_path / "direct.nc"))


def test_a_name_that_would_leave_the_store_is_refused(tmp_path, out):
    with pytest.raises(InputError, match="cannot store a coordinate named"):
        stream(toy_scan(labels={"../up": Field((), np.array(1.0))}), out)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("shape", "shared"),
    [((10**5, 10**5), 0), ((305_000, 32_769), 0), ((10**3, 5 * 10**3, 20, 101), 2), ((10,) * 10, 0)],
)
@pytest.mark.parametrize("curve_seconds", [1e-7, 1e-5, 0.1, 10])
def test_1e10_points_make_under_half_a_million_files(shape, shared, curve_seconds):
    header = header_of(grid(shape, shared, curve_seconds=curve_seconds), COMPRESS, Layout.ZARR)
    assert math.prod(shape) > 0.99e10
    assert 6 * len(header.tiling) < 500_000


def cut_root(out):
    (out / "zarr.json").write_bytes((out / "zarr.json").read_bytes()[:100])


def lose_root(out):
    (out / "zarr.json").unlink()


def save_again(out):
    copy = xr.open_zarr(out).compute()
    shutil.rmtree(out)
    copy.to_zarr(out)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    ("damage", "cause"), [(cut_root, "is damaged"), (lose_root, "lost its zarr.json"), (save_again, "a copy")]
)
def test_overwrite_is_advised_only_where_it_works(out, damage, cause):
    stream(toy_scan(), out, COMPRESS)
    damage(out)
    (out / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=f"{cause}.*delete it yourself"):
        stream(toy_scan(), out, COMPRESS)
    with pytest.raises(InputError, match=r"holds notes\.txt"):
        stream(toy_scan(), out, COMPRESS, overwrite=True)
    (out / "notes.txt").unlink()
    with pytest.raises(InputError, match=f"{cause}.*overwrite to replace it"):
        stream(toy_scan(), out, COMPRESS)
    stream(toy_scan(), out, COMPRESS, overwrite=True)
    assert_holds(out, toy_scan())


def test_shards_with_a_cut_header_can_be_overwritten(tmp_path):
    out, storage = tmp_path / "shards", Storage(shards=True)
    stream(toy_scan(), out, storage)
    (out / "header.nc").write_bytes(b"\x89HDF")
    stream(toy_scan(), out, storage, overwrite=True)
    assert_holds(out, toy_scan())


def test_a_store_that_lost_its_marker_is_still_a_scan(out):
    stream(toy_scan(), out, COMPRESS)
    for lost in (*out.glob("code/fastbreak-*"), out / "ratio" / "c.1.1.0"):
        lost.unlink()
    assert (describe(out).finished, describe(out).done) == (False, 110)
    assert stream(toy_scan(), out, COMPRESS).computed == 10
    assert stream(toy_scan(range(7)), out, COMPRESS, extend=True).kept == 120
    assert_holds(out, toy_scan(range(7)))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_variable_that_xarray_adds_leaves_the_scan_whole(out):
    course = fb.Course.from_profile([0, 1], [0, 0.01])
    request = {"model": "evaluate", "course": course, "attack_position": [0.3, 0.5], "out": out}
    before = fb.sweep(**request).compute()
    (2 * before.time_gap).rename("mine").to_zarr(out, mode="a")
    xr.testing.assert_identical(fb.sweep(**request).compute().drop_vars("mine"), before)
    with pytest.raises(InputError, match="holds mine, which is no part of its scan"):
        fb.sweep(**request, overwrite=True)
    with pytest.warns(UserWarning, match="leaves out mine"):
        fb.merge_sweeps(out, out.with_suffix(".nc")).close()
    shutil.rmtree(out / "mine")
    assert list(fb.sweep(**request, beta=[0.1], extend=True)) == list(before)
    (2 * fb.open_sweep(out).time_gap).rename("mine").compute().to_zarr(out, mode="a")
    (marker,) = out.glob("*/fastbreak-*")
    marker.write_bytes(b"")  # as in a store of version 0.2
    with pytest.raises(InputError, match=r"lost its global attributes.*mode='a'"):
        fb.open_sweep(out)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_values_that_xarray_appends_to_an_axis_are_read_rightly(out):
    stream(toy_scan(), out, COMPRESS)
    whole = expected(toy_scan(c=range(7)))
    whole.isel(c=[5, 6]).to_zarr(out, append_dim="c")
    xr.testing.assert_equal(loaded(out), whole)


def test_a_zipped_store_is_named(out):
    stream(toy_scan(), out, COMPRESS)
    archive = shutil.make_archive(out, "zip", out.parent, out.name)
    with pytest.raises(InputError, match="is a zip archive: unpack it"):
        open_scan(archive)
    assert "is a zip archive" in refusal("sweep --mu 2 --extend", archive)
    assert_holds(f"zip://{out.name}::{archive}", toy_scan())


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_copy_that_lost_a_chunk_is_not_called_finished(tmp_path, out):
    fb.sweep(beta=[0.9], energy=[0.1, 1.5]).chunk(energy=1).to_zarr(out)
    assert not (out / "attack_position" / "c" / "0" / "0").exists()  # all NaN, so xarray left it out
    assert answer("info", out)["finished"]
    (out / "attack_position" / "c" / "1" / "0").unlink()
    assert "lacks chunks of attack_position" in refusal("info", out)
    assert "only what a sweep wrote can be resumed, extended" in refusal(f"sweep --mu 2 --extend -o {out}")
    shutil.rmtree(out / "energy" / "c")
    assert "its coordinate energy has lost a chunk" in refusal("verify", out)
