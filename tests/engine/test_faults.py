"""Each request to an object store fails in turn. The old scan or the new one must survive whole."""

import errno
import itertools
import threading
import warnings
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import dask
import fsspec
import pytest

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store import object_store, workspace
from fastbreak_sweeps.store.header import Storage
from tests.engine.files import loaded
from tests.engine.toys import OUTPUTS, toy_scan

URL = "faulty://bucket/scan.zarr"


class Dead(BaseException):
    """The writer is killed."""


class Objects(fsspec.AbstractFileSystem):
    """An object store in memory. As with s3fs, a refused delete is silent, and `isfile` hides any error."""

    protocol = "faulty"
    files, requests, fault, turn = {}, [], None, threading.Lock()

    def _passes(self, verb, path):
        with self.turn:
            self.requests.append((verb, path))
            return Objects.fault is None or Objects.fault(self.requests)

    def _below(self, path):
        return [name for name in self.files if f"{name}/".startswith(f"{path}/")]

    def info(self, path, **_):
        self._passes("info", path)
        if not self._below(path):
            raise FileNotFoundError(path)
        return {"name": path, "size": 0, "type": "file" if path in self.files else "directory"}

    def ls(self, path, detail=False, **_):
        self._passes("list", path)
        if not self._below(path):
            raise FileNotFoundError(path)
        return sorted({"/".join(name.split("/")[: path.count("/") + 2]) for name in self._below(path)})

    def cat_file(self, path, start=None, end=None, **_):
        self._passes("read", path)
        if path not in self.files:
            raise FileNotFoundError(path)
        return self.files[path][start:end]

    def pipe_file(self, path, value, **_):
        self._passes("write", path)
        self.files[path] = value

    def cp_file(self, source, target, **_):
        self.pipe_file(target, self.files[source])

    def rm(self, path, **_):
        for name in self._below(path):
            if self._passes("delete", name):
                del self.files[name]


fsspec.register_implementation("faulty", Objects, clobber=True)


def fails_once(at):
    def fault(requests):
        if len(requests) == at + 1:
            raise OSError(errno.EBUSY, "Service Unavailable")
        return True

    return fault


def is_refused(at):
    """From then on, so is every request of the same kind."""

    def fault(requests):
        if len(requests) > at and requests[-1][0] == requests[at][0]:
            if requests[-1][0] == "delete":
                return False
            raise PermissionError("Access Denied")
        return True

    return fault


def dies(at):
    def fault(requests):
        if len(requests) > at:
            raise Dead
        return True

    return fault


def fill(block):
    block.store(total=7 * block.inputs["a"], code=0)


def small(*a):
    """Each array of a store costs requests, so this has only three."""
    scan = toy_scan(a, 0, 0, kernel=fill, outputs={name: OUTPUTS[name] for name in ("total", "code")})
    return replace(scan, inputs={"a": scan.inputs["a"]}, shared=frozenset())


def stored_values():
    """Return the values of `a`, once the results are found to belong to them."""
    found = loaded(URL)
    assert found.total.values.tolist() == (7 * found.a.values).tolist() and not found.code.any()
    return found.a.values.tolist()


def dies_in_its_copy(requests):
    if ("write", "bucket/scan.zarr/total/zarr.json") in requests:
        raise Dead
    return True


RUNS = {
    "new": ([1, 2], {}),
    "overwrite": ([5], {"overwrite": True}),
    "extend": ([1, 2], {"extend": True}),
    "extend that was stopped in its copy": ([1, 2], {"extend": True}),
}


@pytest.fixture(autouse=True)
def one_request_at_a_time(monkeypatch):
    """So each run makes the same requests in the same order, and leaves the same files."""
    monkeypatch.setattr(object_store, "COPIES_AT_ONCE", 1)
    with dask.config.set(num_workers=1):
        yield
    restore({})


def use_token(monkeypatch, digit):
    monkeypatch.setattr(workspace, "uuid", SimpleNamespace(uuid4=lambda: SimpleNamespace(hex=digit * 8)))


def restore(files, fault=None):
    Objects.files, Objects.requests, Objects.fault = dict(files), [], fault


def run(values, options):
    with warnings.catch_warnings(action="ignore"):
        return stream(small(*values), URL, Storage(compress=True), **options)


def attempt(values, options):
    """Run a sweep that may fail, and return whether it claims success."""
    try:
        run(values, options)
    except InputError as error:
        assert "cannot " in str(error) and "faulty://bucket/scan.zarr" in str(error)
        assert any(cause in str(error) for cause in ("Unavailable", "Denied", "did not delete"))
        assert "damaged" not in str(error) and "overwrite" not in str(error)
    except Dead:
        pass
    else:
        return True
    return False


def check_recovery(files, name, succeeded):
    values, options = RUNS[name]
    restore(files)
    if (succeeded or options) and (found := stored_values()) != values:
        assert found == [1] and not succeeded
        assert run([1], {}).already_finished  # and must not finish the other command's work
        assert stored_values() == [1]
    run(values, options)
    assert stored_values() == values
    assert all(path.startswith("bucket/scan.zarr/") for path in Objects.files)


@pytest.mark.filterwarnings("error:.*may mix the two")
@pytest.mark.parametrize("name", RUNS)
def test_a_request_that_fails_or_is_refused_loses_nothing(name, monkeypatch):
    values, options = RUNS[name]
    use_token(monkeypatch, "a")
    if options:
        run([1], {})
    use_token(monkeypatch, "b")
    if "stopped" in name:
        restore(Objects.files, dies_in_its_copy)
        assert not attempt(values, options) and "bucket/scan.zarr/zarr.json" not in Objects.files
    before = Objects.files
    restore(before)
    run(values, options)
    requests, outcomes = Objects.requests, set()
    for at, (verb, _) in enumerate(requests):
        for fault in (fails_once, is_refused, dies) if verb in ("write", "delete") else (fails_once,):
            restore(before, fault(at))
            succeeded = attempt(values, options)
            assert len(Objects.requests) > at
            outcomes.add((frozenset(Objects.files.items()), succeeded))
    use_token(monkeypatch, "c")
    for files, succeeded in outcomes:
        check_recovery(files, name, succeeded)


def test_a_store_that_was_written_over_another_is_named():
    run([1], {})
    Objects.files["bucket/scan.zarr/code/fastbreak-00000000"] = b""
    with pytest.warns(UserWarning, match="may mix the two"):
        loaded(URL)
    for values, options in (([1], {}), ([1, 2], {"extend": True})):
        with pytest.raises(InputError, match=r"may mix the two.*overwrite"):
            run(values, options)
    run([1], {"overwrite": True})
    assert len([name for name in Objects.files if "fastbreak-" in name]) == 1


def test_a_new_scan_needs_no_right_to_delete_though_it_is_stopped():
    for at in itertools.count():
        restore({}, dies(at))
        if attempt([1], {}):
            break
        if Objects.requests[at][0] == "write":
            restore(Objects.files, lambda requests: requests[-1][0] != "delete")
            run([1], {})
            assert stored_values() == [1]


@pytest.mark.parametrize("name", ["scan.zarr/.env", "scan.zarr/data/.keep", "scan.zarr.part/.env"])
def test_a_hidden_file_is_not_taken_for_nothing(name):
    restore({f"bucket/{name}": b"mine"})
    with nullcontext() if ".part" in name else pytest.raises(InputError, match="give another name"):
        run([1], {"overwrite": True})
    assert Objects.files[f"bucket/{name}"] == b"mine"


def test_a_file_that_was_added_while_a_copy_lay_stopped_is_kept():
    run([1], {})
    restore(Objects.files, dies_in_its_copy)
    assert not attempt([1, 2], {"extend": True})
    restore({**Objects.files, "bucket/scan.zarr/notes.txt": b"mine"})
    with pytest.raises(InputError, match=r"holds notes\.txt"):
        run([1, 2], {"extend": True})
    assert Objects.files.pop("bucket/scan.zarr/notes.txt") == b"mine"
    run([1, 2], {"extend": True})
    assert stored_values() == [1, 2]
