"""The SQLite file of an output folder. Each result is committed as it arrives."""

import contextlib
import datetime
import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import emdlab
from emdlab.errors import InputError
from emdlab.lab.store.records import Cell, Done

FILE_NAME = "store.sqlite"
FORMAT_VERSION = 1
_APPLICATION = int.from_bytes(b"EMDL")
_PATIENCE = 120.0

_TABLES = (
    "CREATE TABLE sweeps (id INTEGER PRIMARY KEY, started TEXT, version TEXT, config TEXT)",
    # The work done. A key covers the code and the arguments, so a stored result never goes stale.
    """CREATE TABLE results (key TEXT PRIMARY KEY, status TEXT, message TEXT, record TEXT, task TEXT,
        machine TEXT, sweep INTEGER REFERENCES sweeps, answer BLOB, instance BLOB)""",
    # The rows of the tables, each pointing at the result of its run and at that of its optimum.
    """CREATE TABLE cells (id TEXT PRIMARY KEY, experiment TEXT, block TEXT, algorithm TEXT, dataset TEXT,
        axes TEXT, code TEXT, run_key TEXT, optimum_key TEXT, skipped TEXT)""",
    # What a report needs of experiments, algorithms and the folder itself, and the current versions.
    "CREATE TABLE notes (kind TEXT, name TEXT, content TEXT, PRIMARY KEY (kind, name))",
)


class StoreError(OSError):
    """The store cannot be written to. What it already holds is safe."""


def _as_json(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else vars(value)


class Store:
    def __init__(self, folder: str | os.PathLike[str], *, create: bool = False) -> None:
        folder = Path(folder)
        self.folder, self._file = folder, folder / FILE_NAME
        if not create and not self._file.is_file():
            raise InputError(f"{folder} holds no {FILE_NAME}; give the folder that a sweep wrote (its out=)")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make the folder {folder}: {error.strerror}; choose another out="
            ) from None
        with self._reporting():
            self._db = sqlite3.connect(self._file, timeout=_PATIENCE, isolation_level=None)
            try:
                self._prepare()
            except BaseException:
                self._db.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def _prepare(self) -> None:
        if self._is_blank():
            self._use_write_ahead_log()
            with self._transaction():
                if self._is_blank():  # Another sweep may have come first.
                    for table in _TABLES:
                        self._db.execute(table)
                    self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
                    self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        if self._number("PRAGMA application_id") != _APPLICATION:
            raise InputError(f"{self._file} is not an emdlab store; choose another out=")
        if (version := self._number("PRAGMA user_version")) != FORMAT_VERSION:
            raise InputError(
                f"{self._file} has format {version}, and this emdlab reads format {FORMAT_VERSION}; "
                "upgrade emdlab, or choose another out="
            )
        self._db.execute("PRAGMA synchronous = NORMAL")

    def _use_write_ahead_log(self) -> None:
        deadline = time.monotonic() + _PATIENCE
        while True:  # SQLite does not wait for the lock that this switch needs.
            try:
                self._db.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    def _is_blank(self) -> bool:
        return self._number("SELECT count(*) FROM sqlite_master") == 0

    def _number(self, query: str) -> int:
        return int(self._db.execute(query).fetchone()[0])

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise StoreError(
                f"cannot write {self._file}: {error}. Finished runs are kept; "
                "make room or allow writing, then run the same command to resume"
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{self._file} is damaged ({error}); move it away, or choose another out="
            ) from None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._reporting(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def _select(self, query: str, *values: Any) -> list[Any]:
        with self._reporting():
            return self._db.execute(query, values).fetchall()

    def begin_sweep(
        self,
        config: Mapping[str, Any],
        cells: Iterable[Cell],
        replace: Iterable[str],
        versions: Mapping[str, str] | None = None,
    ) -> int:
        """Record a sweep and its cells. Others stay, unless they are of an experiment in `replace`."""
        rows = [(*(json.dumps(v) if k == "axes" else v for k, v in vars(cell).items()),) for cell in cells]
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        with self._transaction():
            self._db.executemany("DELETE FROM cells WHERE experiment = ?", [(name,) for name in replace])
            self._db.executemany("REPLACE INTO cells VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
            self._note("version", versions or {})
            sweep = (started, emdlab.__version__, json.dumps(config))
            return self._db.execute("INSERT INTO sweeps VALUES (NULL, ?, ?, ?)", sweep).lastrowid or 0

    def add(self, task: object, done: Done, sweep: int) -> None:
        resolved = json.dumps(task, default=_as_json)
        row = (done.key, done.status, done.message, json.dumps(done.record), resolved, done.machine, sweep)
        with self._reporting():
            self._db.execute(
                "REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, done.answer, done.instance)
            )

    def results(self) -> dict[str, Done]:
        """Every result, without its answer and instance."""
        rows = self._select("SELECT key, status, message, record FROM results")
        return {key: Done(key, status, message, json.loads(record)) for key, status, message, record in rows}

    def result(self, key: str) -> Done:
        query = "SELECT status, message, record, answer, instance, machine FROM results WHERE key = ?"
        ((status, message, record, *rest),) = self._select(query, key)
        return Done(key, status, message, json.loads(record), *rest)

    def cells(self) -> list[Cell]:
        rows = self._select("SELECT * FROM cells")
        return [Cell(*row[:5], json.loads(row[5]), *row[6:]) for row in rows]  # type: ignore[call-arg]

    def notes(self, kind: str) -> dict[str, Any]:
        rows = self._select("SELECT name, content FROM notes WHERE kind = ? ORDER BY name", kind)
        return {name: json.loads(content) for name, content in rows}

    def note(self, kind: str, contents: Mapping[str, Any]) -> None:
        with self._transaction():
            self._note(kind, contents)

    def _note(self, kind: str, contents: Mapping[str, Any]) -> None:
        rows = [(kind, name, json.dumps(content)) for name, content in contents.items()]
        self._db.executemany("REPLACE INTO notes VALUES (?, ?, ?)", rows)

    @contextlib.contextmanager
    def publishing(self) -> Iterator[None]:
        """Take turns with other sweeps at writing the folder's files, so that the last has all the runs."""
        lock = self.folder / ".publishing.lock"
        with self._reporting(), contextlib.closing(sqlite3.connect(lock, timeout=3600)) as turn:
            turn.execute("BEGIN EXCLUSIVE")
            yield
