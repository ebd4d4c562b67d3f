"""Studies on local processes, and on a real Dask cluster on loopback."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import distributed
import psutil
import pytest
from devices import PROGRAM, codes, finished_points, same, small_ladder, write
from distributed import Client, LocalCluster

import qwip_cli
from qwip_cli.studies.workers import cluster, pool
from qwip_cli.studies.workers.pool import open_workers

SPEC = small_ladder(scan={"vary": {"design.barrier_nm": list(range(50, 62))}})


def local_cluster(count):
    return LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_scan():
    with local_cluster(2) as cluster:
        victim = psutil.Process(cluster.workers[0].pid)
        killed = []

        def kill_one(done, total):
            if done >= 3 and not killed:
                killed.append(done < total)
                victim.kill()

        found = qwip_cli.scan(SPEC, scheduler=cluster.scheduler_address, progress=kill_one)
    assert killed == [True]
    assert same(found.scan, qwip_cli.scan(SPEC).scan)
    assert "failed-points" not in codes(found)


def test_a_worker_with_another_qwip_or_none_is_refused_even_if_it_joins_late(tmp_path):
    def age():
        import qwip_cli

        qwip_cli.__version__ = "0.0.1"

    def hide():
        sys.modules["qwip_cli"] = None

    def fail():
        import qwip_cli.studies.evaluate

        qwip_cli.studies.evaluate.measured = lambda *_: {}["the real cause"]

    with local_cluster(1) as cluster, Client(cluster, set_as_default=False) as client:
        options = {"scheduler": cluster.scheduler_address, "resume_file": tmp_path / "points"}
        with pytest.raises(qwip_cli.InputError, match=r"a worker has qwip 0\.0\.1"):
            qwip_cli.scan(SPEC, progress=lambda *_: client.run(age), **options)
        with pytest.raises(qwip_cli.InputError, match=r"the worker tcp.* has qwip 0\.0\.1"):
            qwip_cli.scan(SPEC, **options)
        client.run(hide)
        with pytest.raises(qwip_cli.InputError, match="no qwip installed"):
            qwip_cli.scan(SPEC, **options)
        client.restart()
        client.run(fail)
        with pytest.raises(qwip_cli.NoAnswerError, match="KeyError: 'the real cause'"):
            qwip_cli.scan(SPEC, **options)


def test_a_cluster_with_no_workers_says_so(monkeypatch, caplog):
    monkeypatch.setenv("QWIP_WORKER_WAIT_S", "0.5")
    with local_cluster(0) as cluster, pytest.raises(qwip_cli.NoAnswerError, match="has had no workers"):
        qwip_cli.scan(SPEC, scheduler=cluster.scheduler_address)
    assert "waiting" in caplog.text


def test_a_lost_scheduler_is_one_line_and_the_same_scan_goes_on(qwip):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    dask, address = [sys.executable, "-m", "dask"], f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scan = ["scan", write(small_ladder()), "--vary", "design.barrier_nm=50:70:20", "-o", "scan.h5"]
    scheduler = subprocess.Popen([*dask, "scheduler", *local, "--port", str(port)], stderr=subprocess.DEVNULL)
    worker = subprocess.Popen(
        [*dask, "worker", address, *local, "--no-nanny", "--nthreads", "1"], stderr=subprocess.DEVNULL
    )
    try:
        with subprocess.Popen([*PROGRAM, *scan, "--scheduler", address], stderr=subprocess.PIPE, text=True) as study:
            while not finished_points() and study.poll() is None:
                time.sleep(0.01)
            scheduler.kill()
            errors = [line for line in study.communicate(timeout=90)[1].splitlines() if "waiting" not in line]
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    assert (study.returncode, len(errors), "the scheduler was lost" in errors[0]) == (3, 1, True), errors
    assert finished_points()
    assert qwip(*scan).code == 0
    assert not Path("scan.h5.resume").exists()


def test_a_frozen_worker_and_a_silent_scheduler_end_in_one_line(monkeypatch, caplog):
    monkeypatch.setenv("QWIP_WORKER_WAIT_S", "1")
    with local_cluster(1) as frozen:
        victim = psutil.Process(frozen.workers[0].pid)
        try:
            with pytest.raises(qwip_cli.NoAnswerError, match="has not answered for 1 s"):
                qwip_cli.scan(SPEC, scheduler=frozen.scheduler_address, progress=lambda *_: victim.suspend())
        finally:
            victim.resume()
    assert "does not answer" in caplog.text
    # The system accepts connections for a frozen scheduler, as it does for this socket.
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(qwip_cli.NoAnswerError, match="not answered"):
        qwip_cli.scan(SPEC, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_another_dask_is_refused_with_both_versions(qwip, monkeypatch):
    with local_cluster(0) as other:
        versions = {"packages": {"distributed": "2021.1.0"}}
        monkeypatch.setitem(other.scheduler.handlers, "versions", lambda **_: versions)
        done = qwip("scan", write(SPEC), "--scheduler", other.scheduler_address)
    assert done.code == 2
    assert f"has Dask 2021.1.0, and this qwip has {distributed.__version__}" in done.err


def test_a_local_worker_that_dies_while_idle_is_reported_as_a_busy_one_is():
    with open_workers(2) as workers:
        psutil.Process(workers.result(workers.submit(os.getpid))).kill()
        with pytest.raises(qwip_cli.NoAnswerError, match="a worker was lost"):
            while True:
                workers.result(workers.submit(time.sleep, 0.01))
        with pytest.raises(qwip_cli.NoAnswerError, match="a worker was lost"):
            workers.submit(os.getpid)


def test_windows_gets_no_more_processes_than_it_can_wait_on(monkeypatch):
    monkeypatch.setattr(pool, "sys", type("Windows", (), {"platform": "win32"}))
    with open_workers(100) as workers:
        assert workers.window() == 2 * 61
