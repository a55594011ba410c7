import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

import fastbreak as fb
from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.run import dispatch
from fastbreak_sweeps.run.cluster import LOOPBACK, Cluster, local_cluster
from fastbreak_sweeps.run.lazy import lazy
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.choice import store_class
from fastbreak_sweeps.store.header import Storage
from fastbreak_sweeps.store.opening import open_scan
from fastbreak_sweeps.store.record import Layout
from tests.engine.files import assert_holds, every_mode, in_modes, loaded
from tests.engine.toys import Stop, assert_same, expected, toy_scan, with_fuse, with_gate


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as cluster:
        yield cluster.scheduler_address


@every_mode
def test_a_scheduler_gives_the_same_bits_as_threads(tmp_path, out, address, storage, monkeypatch):
    stream(toy_scan(marks=True), tmp_path / "threads", storage)
    scan, written = toy_scan(marks=True), []
    for store in map(store_class, Layout):
        monkeypatch.setattr(store, "write", lambda *call, write=store.write: written.append(write(*call)))
    stream(scan, out, storage, cluster=Cluster(scheduler=address))
    assert_same(loaded(out), loaded(tmp_path / "threads"))
    assert scan.kernel.shapes == []  # the run on threads has warmed it
    assert len(written) == (0 if storage.shards or out.suffix == ".zarr" else 12)


@in_modes("plain", "shards", "zarr")
def test_an_active_client_is_used(out, address, storage):
    old, new = toy_scan(), toy_scan(range(8), c=range(6))
    with Client(address):
        assert_same(lazy(old).isel(a=[4, 1]), expected(old).isel(a=[4, 1]))
        stream(old, out, storage)
        stream(new, out, storage, extend=True)
        with open_scan(out) as stored:
            assert_same(stored, expected(new))
    assert len(old.kernel.shapes) + len(new.kernel.shapes) <= 1


@pytest.mark.parametrize("storage", [Storage(), Storage(shards=True)])
def test_a_worker_killed_in_mid_scan_costs_nothing(tmp_path, out, address, storage):
    scan = with_fuse(toy_scan(), 3, tmp_path / "fuse")
    stream(scan, out, storage, cluster=Cluster(scheduler=address))
    assert not (tmp_path / "fuse").exists()
    assert_holds(out, scan)


def test_local_workers_leave_ctrl_c_to_their_parent(address):
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        assert set(client.run(signal.getsignal, signal.SIGINT).values()) == {signal.SIG_IGN}


def test_a_worker_with_other_kernels_is_refused(out, address):
    scan = replace(toy_scan(), revision=str(os.getpid()), local_revision=lambda: str(os.getpid()))
    with pytest.raises(InputError, match="a worker has other kernels"):
        stream(scan, out, cluster=Cluster(scheduler=address))


def test_a_lost_scheduler_leaves_a_scan_that_resumes(tmp_path, out):
    scan = with_gate(toy_scan(range(30), pause=0.1), tmp_path / "gate")
    with local_cluster(1) as cluster:

        def progress(done, total):
            if done > 20:
                for client in Client._instances:
                    client._timeout = 0.1  # for which it tries to connect again
                cluster.close()

        with pytest.raises(InputError, match="scheduler was lost"):
            joined = Cluster(scheduler=cluster.scheduler_address)
            stream(scan, out, cluster=joined, progress=progress)
    assert stream(toy_scan(range(30)), out).resumed > 20
    assert_holds(out, toy_scan(range(30)))


def test_local_workers_listen_on_loopback_only(tmp_path, out):
    me, hosts = psutil.Process(), set()

    def progress(done, total):
        if not hosts and done > 10:
            sockets = [each for process in (me, *me.children()) for each in process.net_connections()]
            hosts.update(each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN)
            (tmp_path / "gate").touch()

    scan = with_gate(toy_scan(curve_seconds=1), tmp_path / "gate")
    stream(scan, out, cluster=Cluster(workers=1), progress=progress)
    assert (hosts, len(scan.kernel.shapes)) == ({LOOPBACK}, 1)
    assert_holds(out, scan)


def test_a_scheduler_that_does_not_answer_is_named(out):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind((LOOPBACK, 0))
        nobody = f"tcp://{LOOPBACK}:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach the scheduler at {nobody}"):
            stream(toy_scan(), out, cluster=Cluster(scheduler=nobody))
    assert list(out.parent.iterdir()) == []


def test_ctrl_c_while_workers_start_is_quiet(tmp_path, out):
    script = f"""
import os, signal, sys
if __name__ != "__main__":  # a worker imports this script as it starts
    os.killpg(0, signal.SIGINT)  # as a terminal does
else:
    from fastbreak_sweeps.run.cluster import Cluster
    from fastbreak_sweeps.run.streaming import stream
    from tests.engine.toys import toy_scan
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        stream(toy_scan(), {str(out)!r}, cluster=Cluster(workers=1))
    except KeyboardInterrupt:
        sys.exit(130)
"""
    (tmp_path / "script.py").write_text(script)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, tmp_path / "script.py"]
    parent = subprocess.run(command, env=environment, capture_output=True, start_new_session=True)
    assert (parent.stderr, parent.returncode) == (b"", 130)
    assert stream(toy_scan(), out).resumed


def test_a_cluster_that_loses_its_last_worker_says_so_and_stops(tmp_path, out, caplog, monkeypatch):
    monkeypatch.setattr(dispatch, "RECOUNT_SECONDS", 0.05)
    scan = with_gate(toy_scan(range(100), pause=0.05), tmp_path / "gate")
    with in_process(1) as cluster:

        def progress(done, total):
            if done > 20:
                cluster.scale(0)

        joined = Cluster(scheduler=cluster.scheduler_address, worker_timeout=0.2)
        with pytest.raises(InputError, match=r"no worker for 0\.2 s.*finished blocks are kept"):
            stream(scan, out, cluster=joined, progress=progress)
    (tmp_path / "gate").touch()
    assert "has lost its last worker: waiting for one, for up to 0.2 s" in caplog.text
    assert stream(toy_scan(range(100)), out).resumed > 20


def test_an_adaptive_cluster_grows(out):
    sizes = []
    with in_process(0) as cluster:
        cluster.adapt(minimum=0, maximum=4, interval="50ms")

        def progress(done, total):
            sizes.append(len(cluster.scheduler.workers))
            if max(sizes) > 2:
                raise Stop

        with pytest.raises(Stop):
            joined = Cluster(scheduler=cluster.scheduler_address)
            stream(toy_scan(range(500), pause=0.03, curve_seconds=1), out, cluster=joined, progress=progress)


def in_process(workers):
    """Workers that are threads of this process start at once."""
    addresses = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "protocol": "tcp"}
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=False, silence_logs=50, **addresses
    )


def test_a_worker_that_cannot_see_the_file_says_so(out):
    stream(toy_scan(), out)
    with open_scan(out) as stored:
        out.unlink()
    with in_process(1) as cluster, Client(cluster), pytest.raises(InputError, match="workers do not share"):
        stored.total.max().compute()


BARE_CLUSTER = f"""
import sys
sys.modules["fastbreak_sweeps"] = None  # as if it were not installed
from distributed import LocalCluster
options = dict(host="{LOOPBACK}", dashboard_address="{LOOPBACK}:0", protocol="tcp", processes=False)
cluster = LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=50, **options)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""


def test_a_cluster_without_fastbreak_is_named_in_a_line(out):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", BARE_CLUSTER], **pipes) as bare:
        with Client(bare.stdout.readline().strip()):
            with pytest.raises(InputError, match="a worker lacks fastbreak"):
                stream(toy_scan(), out)
            with pytest.warns(UserWarning, match="the scheduler has no fastbreak"):
                fb.sweep(beta=[0.2, 0.5])
        bare.kill()
