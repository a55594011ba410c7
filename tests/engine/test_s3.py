"""Zarr at a URL, against an S3 server of the tests' own on the loopback address."""

import os
import subprocess
import sys
from pathlib import Path

import fsspec
import pytest
import xarray as xr
from s3fs import S3FileSystem

import fastbreak as fb
from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.run.cluster import LOOPBACK, Cluster
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage
from tests.cli.running import answer, printed, refusal
from tests.engine.files import assert_holds, begin, loaded
from tests.engine.toys import OUTPUTS, expected, toy_scan, with_fuse

COMPRESS = Storage(compress=True)
FEW = {name: OUTPUTS[name] for name in ("total", "code")}


@pytest.fixture(scope="module")
def bucket():
    """Every client, in this process or in a worker, is given the endpoint and dummy credentials."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "AWS_MAX_ATTEMPTS": "1",
            "no_proxy": LOOPBACK,
        }.items():
            patch.setenv(name, value)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, Path(__file__).with_name("s3_server.py")], **pipes) as server:
            endpoint = f"http://{LOOPBACK}:{int(server.stdout.readline())}"
            options = {"endpoint_url": endpoint, "key": "dummy", "secret": "dummy"}
            patch.setenv("AWS_ENDPOINT_URL", endpoint)
            for name, value in options.items():
                patch.setenv(f"FSSPEC_S3_{name.upper()}", value)
            patch.setitem(fsspec.config.conf, "s3", options)
            yield "s3://scans"
            server.kill()


def names_at(url):
    return sorted(path.rpartition("/")[2] for path in S3FileSystem().ls(url, refresh=True))


def test_workers_write_to_it_and_one_is_killed_in_mid_scan(bucket, tmp_path):
    url, scan = f"{bucket}/killed/scan.zarr", with_fuse(toy_scan(range(3), outputs=FEW), 1, tmp_path / "fuse")
    stream(scan, url, COMPRESS, cluster=Cluster(workers=1))
    assert not (tmp_path / "fuse").exists()
    xr.testing.assert_equal(xr.open_zarr(url).compute(), expected(scan))
    assert names_at(f"{bucket}/killed") == ["scan.zarr"]


def test_it_resumes_and_is_replaced_there(bucket):
    url, old, new = f"{bucket}/resumed.zarr", toy_scan(1, outputs=FEW), toy_scan(1, range(5), outputs=FEW)
    begin(old, url, COMPRESS, blocks=1)
    assert xr.open_zarr(url).code.values[:, 0].tolist() == [0, 0, -2, -2]
    assert stream(old, url, COMPRESS).resumed == 10
    assert stream(new, url, COMPRESS, extend=True).kept == 20
    assert_holds(url, new)
    assert "resumed.zarr.part" not in names_at(bucket)


def test_the_commands_take_a_url(tmp_path):
    fsspec.filesystem("memory").makedirs("commands", exist_ok=True)
    url = "memory://commands/scan.zarr"
    line = f"sweep --beta 0:1:3 --variables time_gap -o {url}"
    assert answer(line, "--dry-run")["free_bytes"] is None
    assert answer(line)["path"] == url
    assert "holds a different scan" in refusal(line, "--mu", "1")
    assert answer(f"sweep {url} --mu 0,1 --extend")["kept"] == 3
    assert answer("info", url)["points"] == 6
    printed("verify --samples 1", url)
    printed("merge", url, "-o", tmp_path / "merged.nc")
    xr.testing.assert_allclose(
        loaded(tmp_path / "merged.nc"), fb.optimize(beta="0:1:3", mu=[0, 1], variables=["time_gap"])
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("s3://absent/scan.zarr", {}, "does not exist"),
        ("s3://scans/*.zarr", {}, "must not hold"),
        ("s3://scans/shards", {"shards": True}, "can hold only a Zarr store"),
        ("s3://scans/mine", {"overwrite": True}, "give another name"),
        ("s3://scans", {"overwrite": True}, "a whole bucket"),
        (
            "s3://me:secret@scans/scan.zarr",
            {},
            r"s3://me:\*\*\*@scans/scan.zarr: its driver takes credentials",
        ),
        ("nosuchdriver://scans/scan.zarr", {}, "cannot use"),
    ],
)
def test_a_url_that_cannot_be_written_is_refused(bucket, name, options, message):
    S3FileSystem().pipe_file("scans/mine/notes", b"my notes")
    with pytest.raises(InputError, match=message):
        fb.sweep(beta=[0.5], out=name, **options)
    assert S3FileSystem().cat_file("scans/mine/notes") == b"my notes"


def sweep(url, energy, **options):
    with fb.sweep(beta=[0.9], energy=energy, variables=["time_gap"], out=url, **options) as scan:
        return scan.compute()


def assert_is_of(scan, energy):
    xr.testing.assert_allclose(scan, fb.optimize(beta=[0.9], energy=energy, variables=["time_gap"]))


@pytest.mark.filterwarnings("error::UserWarning")
def test_credentials_that_cannot_delete_write_a_scan_but_replace_none(bucket):
    url = "s3://no-delete/scan.zarr"
    assert_is_of(sweep(url, 1.0, overwrite=True), 1.0)
    assert names_at("no-delete") == ["scan.zarr"]
    for energy in (1.2, 1.6):
        with pytest.raises(InputError, match="takes the right to delete"):
            sweep(url, energy, overwrite=True)
    assert_is_of(sweep(url, 1.0), 1.0)


def test_a_policy_of_one_prefix_is_enough(bucket):
    url = "s3://one-prefix/team/scan.zarr"
    sweep(url, [1.0])
    assert_is_of(sweep(url, [1.2], extend=True), [1.0, 1.2])
    assert "cannot use s3://one-prefix/others/scan.zarr: Forbidden" in refusal(
        "sweep --beta 0.5 -o s3://one-prefix/others/scan.zarr"
    )


def test_a_service_that_is_down_is_not_taken_for_an_empty_one(bucket):
    with pytest.raises(InputError, match=r"cannot use s3://down/scan\.zarr: Service Unavailable"):
        fb.open_sweep("s3://down/scan.zarr")
