"""Nothing is lost: real sweeps are interrupted, killed, starved of disk and run side by side."""

import contextlib
import os
import resource
import shutil
import signal
import sqlite3
from pathlib import Path

import pandas as pd
import psutil
import pytest

from emdlab import InputError
from emdlab.cli import main
from emdlab.lab.store import FILE_NAME, FORMAT_VERSION, Store
from emdlab.lab.tables import read_tables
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
        *overrides, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2)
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


def journal_of(folder):
    return {1: "rollback", 2: "wal"}[(folder / FILE_NAME).read_bytes()[18]]


def test_the_write_ahead_log_is_not_used_and_an_old_store_drops_it_only_when_written_to(tmp_path):
    shutil.copy(Path(__file__).parent / "stored" / "store-v1.db", tmp_path / FILE_NAME)
    before = (tmp_path / FILE_NAME).read_bytes()
    with Store(tmp_path) as store:
        assert len(store.cells()) == 15
        assert (os.listdir(tmp_path), (tmp_path / FILE_NAME).read_bytes()) == ([FILE_NAME], before)
        assert journal_of(tmp_path) == "wal"
        store.note("folder", {"touched": True})
        assert (journal_of(tmp_path), len(store.cells())) == ("rollback", 15)
    with Store(tmp_path / "new ?#%20", create=True) as store:
        assert journal_of(store.folder) == "rollback"


@pytest.mark.parametrize("killed", [False, True])
def test_a_read_only_folder_is_read_and_left_alone(tmp_path, monkeypatch, capsys, killed):
    live, folder = tmp_path / "live", tmp_path / "kept"
    live.mkdir()
    shutil.copy(Path(__file__).parent / "stored" / "store-v1.db", live / FILE_NAME)
    with contextlib.closing(sqlite3.connect(live / FILE_NAME, isolation_level=None)) as db:
        if killed:  # This change is in the log alone.
            db.execute("DELETE FROM cells WHERE experiment = 'translation'")
        shutil.copytree(live, folder, ignore=shutil.ignore_patterns("*-shm"))
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    access = os.access  # Permissions do not bind a superuser.
    monkeypatch.setattr(
        os, "access", lambda p, mode: access(p, mode) and not (mode == os.W_OK and "kept" in str(p))
    )
    before = (folder / FILE_NAME).read_bytes()
    with Store(folder) as store:
        assert len(read_tables(store).runs) == (3 if killed else 13)
    assert main(["figures", str(folder)]) == 2
    assert "is read-only; draw it elsewhere" in capsys.readouterr().err
    if killed:
        assert main(["figures", str(folder), "--out", str(tmp_path / "mine")]) == 0
        assert len(pd.read_csv(tmp_path / "mine" / "runs.csv")) == 3
    assert (folder / FILE_NAME).read_bytes() == before
    folder.chmod(0o755)


def test_a_damaged_row_is_named_and_the_next_sweep_mends_it(shop):
    shop.sweep("algorithm=scaled")
    whole = shop.table()
    with Store(shop.out) as store:
        first, second, third = store.cells()
    with contextlib.closing(sqlite3.connect(shop.out / FILE_NAME)) as db, db:
        db.execute("UPDATE results SET record = substr(record, 1, 9) WHERE key = ?", [first.run_key])
        db.execute("UPDATE results SET record = '{}' WHERE key = ?", [second.optimum_key])
        db.execute("UPDATE cells SET axes = x'ff00' WHERE id = ?", [third.id])
        db.execute("UPDATE notes SET content = '{' WHERE kind = 'experiment'")
    with Store(shop.out) as store:
        tables = read_tables(store)
    assert tables.runs["status"].tolist() == ["damaged", "damaged"]
    assert "is damaged; run its sweep again" in tables.skipped["reason"].item()
    shop.calls()
    shop.sweep("algorithm=scaled")
    assert shop.calls() == {"scaled": 1, "optimum": 1}
    pd.testing.assert_frame_equal(shop.table(), whole)


def test_what_an_algorithm_starts_ends_with_its_run(shop):
    shop.write("algorithm/fertile.yaml", "_target_: toy_methods.fertile\nproblem: toy_problem")
    runs = shop.sweep("algorithm=fertile", "seed=0", "ending=hangs,dies,returns", time_limit=2)
    assert runs["status"].tolist() == ["crashed", "timeout", "converged"]
    assert runs["threads"].dropna().tolist() == ["1"]
    children = [pid for name, pid in shop.log() if name == "child"]
    assert len(children) == 9
    wait_until(lambda: all(map(is_gone, children)), 10)
