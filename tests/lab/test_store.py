"""Nothing is lost: real sweeps are interrupted, killed, starved of disk and run side by side."""

import contextlib
import resource
import signal
import sqlite3

import pandas as pd
import psutil
import pytest

from emdlab import InputError
from emdlab.lab.store import FILE_NAME, FORMAT_VERSION, Store
from tests.lab.workshop import Workshop, wait_until

GATED = ("algorithm=gated", "seed=range(6)")


def stored(shop):
    with Store(shop.out) as store:
        return len(store.results())


def is_gone(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    shop = Workshop(tmp_path_factory.mktemp("uninterrupted"))
    shop.write("open", "")
    shop.sweep(*GATED)
    return shop.table()


@pytest.mark.parametrize(("blow", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_finished_runs_survive_and_the_resumed_table_is_the_same(shop, uninterrupted, blow, code):
    with shop.start(
        *GATED, "n_jobs=2", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as sweep:
        # Three runs are through, and both workers wait at the gate, each having found its optimum.
        wait_until(lambda: [name for name, _ in shop.log()].count("gated") == 5 and stored(shop) == 8)
        sweep.send_signal(blow)
        _, errors = sweep.communicate(timeout=60)
    assert sweep.returncode == code
    assert "Traceback" not in errors
    wait_until(lambda: all(is_gone(pid) for _, pid in shop.log()))

    shop.calls()
    shop.write("open", "")
    shop.sweep(*GATED)
    assert shop.calls() == {"gated": 3, "optimum": 1}
    pd.testing.assert_frame_equal(shop.table(), uninterrupted)


def test_a_full_disk_gets_one_line_and_the_sweep_resumes(shop):
    overrides = ("algorithm=scaled", "seed=range(100)")
    with shop.start(
        *overrides, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (400_000,) * 2)
    ) as sweep:
        _, errors = sweep.communicate(timeout=120)
    assert sweep.returncode == 1
    assert errors.splitlines()[-1].startswith("emdlab: cannot write")
    kept = stored(shop)
    assert 0 < kept < 200
    shop.calls()
    assert (shop.sweep(*overrides)["verdict"] == "holds").sum() == 100
    assert shop.calls().total() == 200 - kept


def test_two_sweeps_on_one_folder_leave_all_the_rows_of_both(shop):
    with (
        shop.start("algorithm=gated", "gate=0", "seed=range(0,150)") as first,
        shop.start("algorithm=gated", "gate=0", "seed=range(100,250)") as second,
    ):
        wait_until(lambda: len({pid for name, pid in shop.log() if name == "gated"}) == 2)
        shop.write("open", "")
        assert (first.wait(120), second.wait(120)) == (0, 0)
    assert shop.table()["seed"].tolist() == list(range(250))
    with contextlib.closing(sqlite3.connect(shop.out / FILE_NAME)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (f"PRAGMA user_version = {FORMAT_VERSION + 1}", "upgrade emdlab"),
        ("PRAGMA application_id = 1", "not an emdlab"),
    ],
)
def test_a_store_of_another_kind_is_refused_and_left_alone(tmp_path, statement, message):
    with Store(tmp_path, create=True):
        pass
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.execute(statement)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match=message):
        Store(tmp_path, create=True)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_damaged_or_missing_store_is_named(tmp_path):
    with pytest.raises(InputError, match="holds no store"):
        Store(tmp_path)
    (tmp_path / FILE_NAME).write_text("not a database, but somebody's notes")
    with pytest.raises(InputError, match="is damaged"):
        Store(tmp_path, create=True)
