"""Zarr on FTP and SFTP servers of the tests' own, whose password must never be shown or stored."""

import pickle
import subprocess
import sys
import traceback
from pathlib import Path
from urllib.parse import quote

import fsspec
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak_sweeps.errors import InputError, without_passwords
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage
from fastbreak_sweeps.store.places import full_path
from tests.cli.running import answer, printed, refusal
from tests.engine.files import assert_holds, begin, contents, names
from tests.engine.toys import OUTPUTS, expected, toy_scan

PASSWORD = "hush/hush@1"
FEW = {name: OUTPUTS[name] for name in ("total", "code")}


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    command = [sys.executable, Path(__file__).with_name("file_servers.py"), folder, PASSWORD]
    with (
        pytest.MonkeyPatch.context() as patch,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server,
    ):
        patch.setitem(fsspec.config.conf, "sftp", {"allow_agent": False, "look_for_keys": False})
        ports = dict(zip(("ftp", "sftp"), map(int, server.stdout.readline().split()), strict=True))
        login = f"ana:{quote(PASSWORD, safe='')}"
        yield folder, {scheme: f"{scheme}://{login}@127.0.0.1:{port}" for scheme, port in ports.items()}
        server.kill()


@pytest.fixture(params=["ftp", "sftp"])
def served(request, servers, tmp_path):
    """A new folder, and its URL."""
    folder = servers[0] / tmp_path.name
    folder.mkdir()
    return folder, f"{servers[1][request.param]}/{folder.name}"


def test_a_scan_resumes_and_is_extended_there(served):
    folder, url = served[0], f"{served[1]}/scan.zarr"
    old, new, storage = toy_scan(1, outputs=FEW), toy_scan(1, range(5), outputs=FEW), Storage(compress=True)
    begin(old, url, storage, blocks=1)
    assert stream(old, url, storage).resumed == 10
    full_path(url).driver[0]._connection.ftp.close()  # as after a long silence
    (folder / "scan.zarr.part").mkdir()
    (folder / "scan.zarr.part" / f"{0:032}.tmp").touch()  # as a write that failed leaves
    assert stream(new, url, storage, extend=True).kept == 20
    assert_holds(pickle.loads(pickle.dumps(full_path(url))), new)
    xr.testing.assert_equal(xr.open_zarr(folder / "scan.zarr").compute(), expected(new))
    assert names(folder) == ["scan.zarr"]


def test_a_link_is_deleted_and_not_what_it_leads_to(served):
    folder, url = served[0], f"{served[1]}/latest.zarr"
    stream(toy_scan(1, 2, outputs=FEW), folder / "first.zarr")
    before = contents(folder / "first.zarr")
    (folder / "latest.zarr").symlink_to("first.zarr")
    for a in (2, 3):
        stream(toy_scan(a, 2, outputs=FEW), url, overwrite=True)
        (folder / "latest.zarr" / ".notes").symlink_to(folder / "first.zarr")
    assert contents(folder / "first.zarr") == before
    assert names(folder) == ["first.zarr", "latest.zarr"]


def test_no_command_shows_or_stores_the_password(served, tmp_path):
    folder, url = served[0], f"{served[1]}/scan.zarr"
    study = tmp_path / "study.toml"
    study.write_text(f'[axes]\nbeta = [0.5]\n[output]\nvariables = ["time_gap"]\npath = "{url}"\n')
    said = [
        printed("sweep", study),
        str(answer("info", url)),
        refusal(f"sweep --mu 1 -o {url}"),
        refusal(f"sweep --mu 1 -o {served[1]}/absent/scan.zarr"),
        refusal(f"optimize --course {url}"),
        refusal(f"export {url} -o {url}.csv"),
    ]
    assert all("ana:***@127.0.0.1" in text for text in said)
    assert "hush" not in str([said, contents(folder)])


@pytest.mark.parametrize(
    ("password", "cause"),
    [
        ("hushed", "Authentication failed"),
        ("24 hush@hush::hush", "Authentication failed"),
        ("[hush", "percent-encode"),
        ("hush/hush", "percent-encode"),
    ],
)
def test_a_wrong_password_is_not_shown(served, password, cause):
    url = served[1].replace(quote(PASSWORD, safe=""), password)
    with pytest.raises(InputError, match=cause) as caught:
        fb.sweep(beta=[0.5], out=f"{url}/scan.zarr")
    assert "hush" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(("name", "cause"), [("busy", "450 Try again"), ("private", "550 Not enough")])
def test_a_refusal_of_ftp_is_not_taken_for_a_missing_file(servers, name, cause):
    (servers[0] / name).touch()
    with pytest.raises(InputError, match=cause):
        fb.open_sweep(f"{servers[1]['ftp']}/{name}")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("ftp://me:p@ss:w/rd@host:21/a is gone", "ftp://me:***@host:21/a is gone"),
        ("/home/sftp:/me@lab:two words@host/a", "/home/sftp:/me@lab:***@host/a"),
        ("ftp://me@host:21/a: ask me@lab", None),
        ("ftp://me:2024 and@ more@host/a", "ftp://me:***@host/a"),
        ('path = "ftp://me:word@host/a"#me@lab', 'path = "ftp://me:***@host/a"#me@lab'),
        ("ftp://me:***@host/run@3.zarr", None),
        ("https://host:8443/@me", None),
    ],
)
def test_only_a_password_is_hidden(text, shown):
    assert without_passwords(text) == (shown or text)
