"""Opening the SQLite file: on a network file system, in a folder that is read-only, or as 0.1.0 left it.

The store uses SQLite's rollback journal, which needs only file locks. emdlab 0.1.0 used the write-ahead log,
which needs memory that all users of the file share, and a folder that even a reader can write to. Such a
file is read as it is, and changes its journal when it is first written to.
"""

import contextlib
import os
import shutil
import sqlite3
import tempfile
from pathlib import Path

PATIENCE = 120.0
"""The seconds to wait for another process's lock."""

_LEFTOVERS = ("-wal", "-journal")


def is_writable(file: Path) -> bool:
    return os.access(file.parent, os.W_OK) and (os.access(file, os.W_OK) or not file.exists())


def for_reading(file: Path, cleanup: contextlib.ExitStack) -> sqlite3.Connection:
    leftovers = [path for path in (Path(f"{file}{end}") for end in _LEFTOVERS) if path.exists()]
    if _has_write_ahead_log(file) and not leftovers:
        return _connect(file, "immutable=1")
    if is_writable(file):  # SQLite may have to finish what a killed sweep left.
        return _connect(file, "mode=rw")
    if not leftovers or not _is_abandoned(file):
        return _connect(file, "mode=ro")
    scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    for path in (file, *leftovers):
        shutil.copyfile(path, scratch / path.name)
    return _connect(scratch / file.name, "mode=rw")


def for_writing(file: Path) -> sqlite3.Connection:
    if _has_write_ahead_log(file):
        # This fails only while 0.1.0 has the file open, on a file system where the log works.
        with (
            contextlib.suppress(sqlite3.OperationalError),
            contextlib.closing(_connect(file, "mode=rw", 1)) as db,
        ):
            db.execute("PRAGMA locking_mode = EXCLUSIVE")  # Then the log is read without shared memory.
            db.execute("PRAGMA journal_mode = DELETE")
    return _connect(file, "mode=rwc")


def _connect(file: Path, mode: str, patience: float = PATIENCE) -> sqlite3.Connection:
    address = f"{file.absolute().as_uri()}?{mode}"
    db = sqlite3.connect(address, timeout=patience, isolation_level=None, check_same_thread=False, uri=True)
    db.text_factory = lambda text: text.decode(errors="replace")
    return db


def _has_write_ahead_log(file: Path) -> bool:
    """Byte 18 of the header says so. To ask SQLite would start the log."""
    with contextlib.suppress(OSError), file.open("rb") as stream:
        return stream.read(19)[18:] == b"\x02"
    return False


def _is_abandoned(file: Path) -> bool:
    """Whether a journal is a killed sweep's, which a reader cannot roll back, and not a running one's."""
    with contextlib.closing(_connect(file, "mode=ro")) as db:
        try:
            db.execute("SELECT count(*) FROM sqlite_master")
        except sqlite3.OperationalError:
            return True
    return False
