"""Outputs with dimensions of their own."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid import limits
from fastbreak_sweeps.grid.block import Block
from fastbreak_sweeps.grid.scan import Field
from fastbreak_sweeps.grid.tiling import tile_scan
from fastbreak_sweeps.run import streaming
from fastbreak_sweeps.run.cluster import Cluster
from fastbreak_sweeps.run.estimate import estimate
from fastbreak_sweeps.run.lazy import lazy
from fastbreak_sweeps.run.memory import compute
from fastbreak_sweeps.run.merging import join, to_netcdf
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage
from fastbreak_sweeps.store.opening import open_scan
from fastbreak_sweeps.store.stored import describe
from tests.engine.files import begin, cf_faults, contents, every_mode, in_modes, loaded
from tests.engine.toys import assert_same, expected_traces, toy_scan, traced

CASES = xr.DataArray([2.0, 3, 1, 5, 4], dims="case")
SCANS = {
    "a grid": {},
    "blocks cut short": {"a": range(7), "b": 1},
    "one point": {"a": 1, "b": 2, "c": 3},
    "lengths of 1": {"b": 2, "c": 3, "steps": 1, "parts": 1},
    "one value": {"a": 1, "b": 2, "c": 3, "steps": 1, "parts": 1},
    "scattered": {"a": CASES, "b": CASES},
}
every_scan = pytest.mark.parametrize("given", SCANS.values(), ids=SCANS)


@every_scan
def test_in_memory(given):
    scan, reports = traced(**given), []
    assert_same(compute(scan, lambda *counts: reports.append(counts)), expected_traces(scan))
    assert reports[-1] == (scan.points, scan.points)


@pytest.mark.parametrize("given", [SCANS["a grid"], SCANS["one point"]])
def test_the_memory_check_counts_them_before_any_work(monkeypatch, given):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**8)
    scan = traced(**given, steps=2000, parts=10_000)
    with pytest.raises(InputError, match=f"{scan.points} points and needs"):
        compute(scan)
    assert not scan.kernel.shapes


@pytest.mark.parametrize(("steps", "fewest", "most"), [(2000, 200, 450), (10**6, 1, 1)])
def test_blocks_are_bounded_in_bytes(steps, fewest, most):
    scan = traced(range(1000), range(1000), range(100), steps=steps, parts=5, least_curves=64)
    assert fewest <= math.prod(tile_scan(scan, most_blocks=10).block) <= most


@pytest.mark.parametrize(
    ("shape", "given", "seen"),
    [
        ((2, 3, 4), (2, 3, 4), (2, 12)),
        ((2, 3, 4), (2, 12), (2, 12)),
        ((2, 3, 4), (24,), (2, 12)),
        ((2, 3, 4), (2, 3, 4, 5, 6), (2, 12, 5, 6)),
        ((2, 3, 4), (2, 3, 4, 1), (2, 12, 1)),
        ((2, 3, 4), (2, 12, 5), (2, 12, 5)),
        ((2, 3, 1), (2, 3, 1), (2, 3)),
        ((2,), (2, 1), (2, 1)),
        ((2,), (2, 5), (2, 1, 5)),
        ((2,), (2, 1, 5), (2, 1, 5)),
        ((), (1, 1), (1, 1)),
        ((), (5,), (1, 1, 5)),
    ],
)
def test_a_block_infers_them(shape, given, seen):
    values = np.zeros(given)
    inputs = {"a": np.ones(shape[:1] + (1,) * (len(shape) - 1))}
    block = Block(shape, inputs, {"x": values}, ())
    block.store(x=3)
    assert block.out["x"].shape == seen and (values == 3).all()
    assert block.settings == {} and Block(shape, inputs, {}, (), {"law": "x"}).settings == {"law": "x"}


def assert_holds(path, scan, storage):
    assert_same(loaded(path), expected_traces(scan, storage.float32))


def plain(path):
    return xr.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4")


@every_scan
@pytest.mark.parametrize("float32", [False, True])
def test_lazy(given, float32):
    scan = traced(**given)
    dataset = lazy(scan, float32)
    assert not scan.kernel.shapes
    assert_same(dataset, expected_traces(scan, float32))
    assert scan.kernel.points == scan.points


@pytest.mark.parametrize(
    ("selections", "points"),
    [
        ([{"step": 3}], 120),
        ([{"step": [5, 0, 0]}, {"a": 2}], 20),
        ([{"part": 1, "step": slice(None, None, -2)}, {"b": [3, 1], "step": -1}, {"c": 0}], 12),
        ([{"a": 1, "b": 2, "c": 3}, {"part": 0}], 1),
        ([{"a": 1, "b": 2, "c": 3, "part": 1, "step": 4}], 1),
    ],
)
def test_a_lazy_selection_computes_its_own_points_once(selections, points):
    scan = traced()
    found, wanted = lazy(scan), expected_traces(scan)
    for each in selections:
        found, wanted = found.isel(each), wanted.isel(each)
    assert_same(found, wanted)
    assert scan.kernel.points == points


@pytest.mark.parametrize("chosen", [{"a": CASES.astype(int), "step": CASES.astype(int)}, {"step": slice(0)}])
def test_selections_that_xarray_makes_itself(chosen):
    assert_same(lazy(traced()).isel(chosen), expected_traces(traced()).isel(chosen))


@every_mode
@every_scan
def test_stored(out, storage, given):
    scan = traced(**given)
    assert stream(scan, out, storage).computed == scan.points
    assert_holds(out, scan, storage)
    assert stream(scan, out, storage).already_finished
    found = describe(out)
    assert (found.sizes, found.own_sizes) == (scan.sizes, scan.own_sizes)
    assert sum(found.counts.values()) == found.done == scan.points
    if not storage.shards:
        assert_same(plain(out), expected_traces(scan, storage.float32))


@in_modes("plain", "compress")
def test_a_file_keeps_to_cf(out, storage):
    stream(traced(), out, storage)
    assert not cf_faults(out)


@every_mode
def test_coordinates_that_no_result_lies_along(out, storage):
    def kernel(block):
        block.store(code=0, clock=block.inputs["b"][..., None] * np.arange(7))

    scan = traced(kernel=kernel)
    scan = replace(scan, outputs={name: scan.outputs[name] for name in ("clock", "code")})
    stream(scan, out, storage)
    assert stream(scan, out, storage).already_finished
    for found in [compute(scan), lazy(scan), loaded(out), *([] if storage.shards else [plain(out)])]:
        assert list(found.data_vars) == ["code"] and "coordinates" not in found.attrs
        xr.testing.assert_identical(found.clock.compute(), expected_traces(scan).clock)


@every_mode
def test_an_unfinished_scan_is_blank_where_pending_and_resumes(out, storage):
    scan = traced()
    begin(scan, out, storage)
    found = loaded(out)
    done = found.code != -2
    assert 0 < done.sum() < scan.points and "clock" in found.coords
    wanted = expected_traces(scan, storage.float32).reset_coords("clock")
    for name in scan.own_dims:
        np.testing.assert_array_equal(found[name], wanted[name].where(done))
    assert stream(scan, out, storage).resumed == done.sum()
    assert_holds(out, scan, storage)


@every_mode
def test_another_revision_must_give_every_value_again(out, storage):
    def kernel(block):
        traced().kernel(block)
        block.out["forces"][..., -1, -1] += 1

    begin(traced(), out, storage)
    with pytest.raises(InputError, match="other values of forces"):
        stream(traced(revision="two", kernel=kernel), out, storage)
    with pytest.warns(UserWarning, match="They agree"):
        stream(traced(revision="two"), out, storage)
    assert_holds(out, traced(), storage)


def test_on_a_cluster(tmp_path):
    from distributed import Client

    from fastbreak_sweeps.run.cluster import local_cluster

    with local_cluster(1) as workers, Client(workers, set_as_default=False) as client:
        cluster = Cluster(scheduler=workers.scheduler_address)
        for name, storage in {"a.nc": Storage(), "a.zarr": Storage(), "a": Storage(True, True, True)}.items():
            for scan in (traced(), traced(range(-2, 9))):
                stream(scan, tmp_path / name, storage, cluster=cluster, extend=True)
                assert_holds(tmp_path / name, scan, storage)
        found = lazy(traced()).isel(step=[1, 2]).compute(scheduler=client)
    assert_same(found, expected_traces(traced()).isel(step=[1, 2]))


def with_heights(scan):
    """With a label that lies on the grid and on an own dimension."""
    heights = np.add.outer(scan.inputs["a"].values, np.arange(7))
    return replace(scan, labels={**scan.labels, "height": Field((*scan.inputs["a"].dims, "step"), heights)})


@every_mode
@pytest.mark.parametrize("old", [{"a": [1, 4], "c": [0, 3]}, SCANS["one point"]])
def test_extended(out, storage, old):
    old, new = with_heights(traced(**old)), with_heights(traced())
    stream(old, out, storage)
    assert stream(new, out, storage, extend=True).kept == old.points
    assert new.kernel.points == new.points - old.points
    assert_holds(out, new, storage)


@every_mode
def test_joined(tmp_path, out, storage):
    sources = [tmp_path / name for name in ("first.nc", "second.zarr")]
    for source, a in zip(sources, (2, [0, 1, 3, 4, 5]), strict=True):
        stream(traced(a), source, Storage(storage.float32, compress=True))
    join(scan := traced(), sources, out, storage)
    assert not scan.kernel.shapes
    assert_holds(out, scan, storage)


@in_modes("shards", "small_shards", "zarr")
@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("given", [SCANS["blocks cut short"], SCANS["one point"]])
def test_written_as_one_file(tmp_path, out, storage, compress, given):
    stream(scan := traced(**given), out, storage)
    to_netcdf(out, tmp_path / "one.nc", compress)
    assert_same(plain(tmp_path / "one.nc"), expected_traces(scan, storage.float32))


@in_modes("plain", "shards", "zarr")
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps": 8}, "speed at each point is 7 along step there but 8 along step here"),
        ({"parts": 3}, "forces at each point is 2 along part by 7 along step there but 3 along part"),
        ({"own_dims": {}}, "speed at each point is 7 along step there but 1 here"),
        ({"labels": traced().labels | {"step": Field(("step",), np.arange(7.0))}}, "a value of step is 0.5"),
    ],
)
def test_other_own_dimensions_are_refused(tmp_path, out, storage, changes, message):
    stream(traced(), out, storage)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"different scan.*{message}"):
        stream(traced(**changes), out, storage)
    with pytest.raises(InputError, match=f"cannot be extended.*{message}"):
        stream(traced(range(8), **changes), out, storage, extend=True)
    with pytest.raises(InputError, match=f"cannot be merged.*{message}"):
        join(traced(**changes), [out], tmp_path / "joined.nc", Storage())
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda scan: scan.isel(part=0), "forces at each point is 7 along step there"),
        (lambda scan: scan.isel(part=[0]), "forces at each point is 1 along part"),
        (lambda scan: scan.transpose(..., "step", "part"), "forces has been saved in another"),
        (lambda scan: scan.transpose("step", ...), "has been saved in another"),
    ],
)
def test_a_changed_copy_opens_but_is_not_extended(tmp_path, out, change, message):
    stream(traced(), tmp_path / "first.nc")
    change(loaded(tmp_path / "first.nc")).to_netcdf(out)
    xr.testing.assert_equal(loaded(out), change(expected_traces(traced())))
    with pytest.raises(InputError, match=message):
        stream(traced(range(8)), out, extend=True)


def test_a_large_file_opens_in_chunks_that_all_results_share(out):
    stream(traced(steps=5000), out)
    with open_scan(out) as found:
        assert found.chunks["step"] == (5000,) and len(found.chunks["a"]) > 1 and found.clock.chunks


def test_the_estimate_and_the_limits_count_them(out, monkeypatch):
    scan, point_values = traced(steps=2000), 4 * 2000 + 3
    found = estimate(scan, Storage(), out)
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"needs 7\.7\d MB of disk"):
        patch.setattr(limits, "free_disk", lambda folder: 7 * 10**6)
        stream(scan, out)
    asked = []
    monkeypatch.setattr(streaming, "most_threads", lambda block, values: asked.append(values))
    stream(scan, out)
    assert asked == [point_values]
    assert found.points == 120 and found.bytes == pytest.approx(out.stat().st_size, rel=0.01)


def test_a_scan_without_them_has_no_new_key(out):
    stream(toy_scan(), out)
    attrs = xr.load_dataset(out, decode_cf=False).attrs
    assert attrs["fastbreak_scan"].endswith('"notes": [], "layout": "file"}') and "coordinates" not in attrs
