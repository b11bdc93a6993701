"""The SQLite file of an output folder. Each result is committed as it arrives."""

import contextlib
import dataclasses
import datetime
import functools
import json
import os
import queue
import sqlite3
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import emdlab
from emdlab.errors import InputError
from emdlab.lab.store.connection import for_reading, for_writing, is_writable
from emdlab.lab.store.records import Bounds, Cell, Done, readable

FILE_NAME = "store.sqlite"
FORMAT_VERSION = 1
_APPLICATION = int.from_bytes(b"EMDL")
_REPAIR = "run its sweep again"
_WHOLE_RECORDS = (
    {"sizes", "columns"},
    {"value", "seconds", "status", "feasible", "size", "checks", "columns"},
)
"""The keys of a finished optimum's record, and of a finished run's."""
_BREATH = 0.02
"""The seconds between two commits of a sweep, in which another process may have the file."""

_TABLES = (
    "CREATE TABLE sweeps (id INTEGER PRIMARY KEY, started TEXT, version TEXT, config TEXT)",
    # The work done. A key covers the code and the arguments, so a stored result never goes stale.
    """CREATE TABLE results (key TEXT PRIMARY KEY, status TEXT, message TEXT, record TEXT, task TEXT,
        machine TEXT, sweep INTEGER REFERENCES sweeps, answer BLOB, instance BLOB)""",
    # The rows of the tables, each pointing at the result of its run and at that of its optimum.
    """CREATE TABLE cells (id TEXT PRIMARY KEY, experiment TEXT, block TEXT, algorithm TEXT, dataset TEXT,
        axes TEXT, code TEXT, run_key TEXT, optimum_key TEXT, skipped TEXT)""",
    # What a report needs of experiments, algorithms, datasets and the folder itself; the current versions;
    # and the bound that each row's algorithm states.
    "CREATE TABLE notes (kind TEXT, name TEXT, content TEXT, PRIMARY KEY (kind, name))",
)

_Arrival = tuple[tuple[Any, ...], Bounds]
"""A row of `results`, and the bounds that are committed with it."""


class StoreError(OSError):
    """The store cannot be read or written to. What it already holds is safe."""


def _as_json(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else vars(value)


def _row(task: object, done: Done, sweep: int) -> tuple[Any, ...]:
    record, resolved = json.dumps(done.record), json.dumps(task, default=_as_json)
    return (
        done.key,
        done.status,
        done.message,
        record,
        resolved,
        done.machine,
        sweep,
        done.answer,
        done.instance,
    )


def _mapping(text: Any) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError, TypeError):
        return found if isinstance(found := json.loads(text), dict) else None
    return None


def _done(key: str, status: str, message: str, text: Any, task: Any, *rest: Any) -> Done:
    record = _mapping(text)
    if record is None or (status == "ok" and not any(keys <= record.keys() for keys in _WHOLE_RECORDS)):
        return Done(key, "damaged", f"its result in {FILE_NAME} is damaged; {_REPAIR}")
    return dataclasses.replace(Done(key, status, message, record, *rest), task=_mapping(task) or {})


def _cell(*row: Any) -> Cell:
    axes, code = _mapping(row[5]), str(row[6])
    if axes is None or (code.startswith("{") and _mapping(code) is None):
        _say_once(f"a row of {row[3]} on {row[4]} in {FILE_NAME} is damaged; {_REPAIR}")
        return Cell(*row[:5], {}, "{}", skipped=f"its row in {FILE_NAME} is damaged; {_REPAIR}")  # type: ignore[call-arg,misc]
    return Cell(*row[:5], axes, *row[6:])  # type: ignore[call-arg]


@functools.cache
def _say_once(message: str) -> None:
    print(f"emdlab: {message}", file=sys.stderr)


class Store:
    """The SQLite file of an output folder, open for the length of a ``with`` block.

    `emdlab.load` is the simpler way to read a folder. A store is needed only as the argument of `read_tables`
    and `Results.of`; its own methods serve the runner.

    Parameters
    ----------
    folder : path
        The folder that a sweep wrote.
    create : bool, default False
        Whether to make the folder and the file if they are missing.

    Raises
    ------
    InputError
        If the folder holds no store, or one that is damaged or of a later format.

    Examples
    --------
    >>> from emdlab.lab.store import Store
    >>> with Store("empty", create=True) as store:
    ...     store.writable
    True
    """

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
        self.writable, self._writing = is_writable(self._file), False
        if create:
            self._require_writable("choose another out=")
        with contextlib.ExitStack() as cleanup, self._reporting("write" if create else "read"):
            self._db = for_reading(self._file, cleanup) if self._file.exists() else for_writing(self._file)
            cleanup.callback(lambda: self._db.close())
            self._prepare()
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _require_writable(self, remedy: str) -> None:
        if not self.writable:
            raise InputError(f"{self.folder} is read-only; {remedy}")

    def _prepare(self) -> None:
        if self._is_blank():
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

    def _is_blank(self) -> bool:
        return self._number("SELECT count(*) FROM sqlite_master") == 0

    def _number(self, query: str) -> int:
        return int(self._db.execute(query).fetchone()[0])

    @contextlib.contextmanager
    def _reporting(self, action: str = "write") -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            if action == "read":
                raise StoreError(
                    f"cannot read {self._file}: {error}; it needs permission and file locks"
                ) from None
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
        self._require_writable("copy it to a place of your own")
        with self._reporting():
            if not self._writing:
                self._db.close()
                self._db, self._writing = for_writing(self._file), True
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                yield

    def _select(self, query: str, *values: Any) -> list[Any]:
        with self._reporting("read"):
            return self._db.execute(query, values).fetchall()

    def _write(self, statement: str, rows: Iterable[tuple[Any, ...]]) -> None:
        """SQLite takes only text that is valid UTF-8, which a message or a file's name need not be."""
        valid = ([readable(value) if isinstance(value, str) else value for value in row] for row in rows)
        self._db.executemany(statement, valid)

    def begin_sweep(
        self,
        config: Mapping[str, Any],
        cells: Iterable[Cell],
        replace: Iterable[str],
        versions: Mapping[str, str] | None = None,
        *,
        drop: Iterable[str] = (),
        bounds: Bounds | None = None,
    ) -> int:
        """Record a sweep, its cells and their `bounds`, and return its number.

        Other cells stay, unless their experiment is in `replace` or their id in `drop`.
        """
        rows = [(*(json.dumps(v) if k == "axes" else v for k, v in vars(cell).items()),) for cell in cells]
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        with self._transaction():
            self._write("DELETE FROM cells WHERE experiment = ?", [(name,) for name in replace])
            self._write("DELETE FROM cells WHERE id = ?", [(cell,) for cell in drop])
            self._write("REPLACE INTO cells VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
            self._note("bound", bounds or {})
            self._note("version", versions or {})
            sweep = (started, emdlab.__version__, json.dumps(config))
            return self._db.execute("INSERT INTO sweeps VALUES (NULL, ?, ?, ?)", sweep).lastrowid or 0

    def add(self, task: object, done: Done, sweep: int) -> None:
        self._add([(_row(task, done, sweep), {})])

    def _add(self, arrivals: list[_Arrival]) -> None:
        with self._transaction():
            for row, bounds in arrivals:
                self._write("REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", [row])
                self._note("bound", bounds)

    @contextlib.contextmanager
    def adding(self, sweep: int) -> Iterator[Callable[[object, Done, Bounds], None]]:
        """`add` for many results, each with its rows' bounds. Nothing else may use the store meanwhile.

        A commit waits for the disk, so a thread makes them, and those that arrive meanwhile share the next.
        """
        waiting: queue.SimpleQueue[_Arrival | None] = queue.SimpleQueue()
        failures: list[Exception] = []

        def commit() -> None:
            try:
                while (first := waiting.get()) is not None:
                    time.sleep(_BREATH)
                    rows = [first, *(waiting.get() for _ in range(waiting.qsize()))]
                    self._add([row for row in rows if row is not None])
                    if rows[-1] is None:
                        return
            except Exception as error:
                failures.append(error)

        def add(task: object, done: Done, bounds: Bounds) -> None:
            if failures:
                raise failures[0]
            waiting.put((_row(task, done, sweep), bounds))

        writer = threading.Thread(target=commit)
        writer.start()
        try:
            yield add
        finally:
            waiting.put(None)
            writer.join()
        if failures:
            raise failures[0]

    def results(self) -> dict[str, Done]:
        """Every result, without its answer and instance."""
        rows = self._select("SELECT key, status, message, record, task FROM results")
        return {row[0]: _done(*row) for row in rows}

    def result(self, key: str) -> Done:
        columns = "key, status, message, record, task, answer, instance, machine"
        (row,) = self._select(f"SELECT {columns} FROM results WHERE key = ?", key)
        return _done(*row)

    def sweeps(self) -> list[dict[str, Any]]:
        """The settings and the experiments of each sweep, the earliest first."""
        return [_mapping(config) or {} for (config,) in self._select("SELECT config FROM sweeps ORDER BY id")]

    def machines(self) -> dict[str, dict[str, Any]]:
        """By each result's key, the machine that made it, and its versions of emdlab and the libraries."""
        query = "SELECT key, machine, version FROM results JOIN sweeps ON sweep = id"
        return {key: {**(_mapping(text) or {}), "emdlab": own} for key, text, own in self._select(query)}

    def cells(self) -> list[Cell]:
        return [_cell(*row) for row in self._select("SELECT * FROM cells")]

    def notes(self, kind: str) -> dict[str, Any]:
        notes = {}
        for name, content in self._select(
            "SELECT name, content FROM notes WHERE kind = ? ORDER BY name", kind
        ):
            try:
                notes[name] = json.loads(content)
            except (ValueError, TypeError):
                _say_once(f"{self._file}: the {kind} note on {name!r} is damaged; {_REPAIR}")
        return notes

    def note(self, kind: str, contents: Mapping[str, Any]) -> None:
        with self._transaction():
            self._note(kind, contents)

    def _note(self, kind: str, contents: Mapping[str, Any]) -> None:
        rows = [(kind, name, json.dumps(content)) for name, content in contents.items()]
        self._write("REPLACE INTO notes VALUES (?, ?, ?)", rows)

    @contextlib.contextmanager
    def publishing(self) -> Iterator[None]:
        """Take turns with other sweeps at writing the folder's files, so that the last has all the runs."""
        self._require_writable(f"draw it elsewhere with `emdlab figures {self.folder} --out DIR`")
        lock = self.folder / ".publishing.lock"
        with self._reporting(), contextlib.closing(sqlite3.connect(lock, timeout=3600)) as turn:
            turn.execute("BEGIN EXCLUSIVE")
            yield
