"""The Dask backend, on a scheduler and two workers that the test starts on the loopback address."""

import contextlib
import subprocess
import sys
import threading

import pandas as pd
import psutil
import pytest

from emdlab import InputError
from emdlab.lab.store import Store
from tests.lab.workshop import TIMINGS, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture
def scheduler():
    """The scheduler runs in this process, and serves nothing but the loopback address."""
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **options) as cluster:
        yield cluster


@contextlib.contextmanager
def worker_process(address, folder):
    flags = [
        "--host=127.0.0.1",
        "--nthreads=1",
        "--no-nanny",
        "--no-dashboard",
        f"--local-directory={folder}",
    ]
    command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_worker",
        address,
        *flags,
        "--dashboard-address=127.0.0.1:0",
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_gives_the_same_rows_although_a_worker_is_killed(shop, scheduler, tmp_path):
    address = scheduler.scheduler_address
    overrides = ("algorithm=gated,within", "seed=range(12)")
    with (
        worker_process(address, tmp_path) as doomed,
        worker_process(address, tmp_path) as survivor,
        shop.start(
            *overrides, "backend=dask", f"backend.address={address}", "backend.workers=2", "backend.wait=100"
        ) as sweep,
    ):

        def waits_at_the_gate():
            children = {child.pid for child in psutil.Process(doomed.pid).children()}
            last_calls = {pid: name for name, pid in shop.log()}
            return [name for name, _ in shop.log()].count("gated") >= 4 and any(
                last_calls.get(pid) == "gated" for pid in children
            )

        wait_until(waits_at_the_gate)
        doomed.kill()
        doomed.wait()
        shop.write("open", "")
        _, errors = sweep.communicate(timeout=120)
        assert sweep.returncode == 0, errors
        assert not psutil.Process(survivor.pid).children()

    shop.sweep(*overrides, out=tmp_path / "local")
    local = pd.read_csv(tmp_path / "local" / "runs.csv").drop(columns=TIMINGS)
    pd.testing.assert_frame_equal(shop.table(), local, check_exact=True)
    assert len(local) == 36


def test_a_cluster_without_workers_or_an_address_is_bad_input(shop, scheduler):
    with pytest.raises(InputError, match="needs the scheduler's address"):
        shop.sweep("backend=dask")
    with pytest.raises(InputError, match="fewer than 1 workers"):
        shop.sweep("backend=dask", f"backend.address={scheduler.scheduler_address}", "backend.wait=2")


def test_a_lost_scheduler_ends_the_sweep_and_keeps_what_was_done(shop, scheduler, tmp_path):
    def close_at_the_gate():
        wait_until(lambda: [name for name, _ in shop.log()].count("gated") == 4)
        scheduler.close()

    overrides = (
        "algorithm=gated",
        "seed=range(4)",
        "backend=dask",
        f"backend.address={scheduler.scheduler_address}",
    )
    with distributed.Client(scheduler) as client, worker_process(scheduler.scheduler_address, tmp_path):
        client.wait_for_workers(1, timeout=100)
        client.close()
        closer = threading.Thread(target=close_at_the_gate)
        closer.start()
        with pytest.raises(ConnectionError, match="stopped answering"):
            shop.sweep(*overrides, "backend.wait=2")
        closer.join()
    with Store(shop.out) as store:
        assert store.results()
