"""Worker processes under supervision, so that a crash or a time-out costs one run and is blamed on it.

joblib gives up a whole call when one of its processes dies, and has no time limit for one task. So what
joblib runs, in a thread here or on a Dask worker, is `supervise`: it hands the task to a process of its own.
"""

import contextlib
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from emdlab.lab.running.workers.offspring import MARK, end_offspring
from emdlab.lab.store.records import Done

READY, COMPILING, INTERIM, REPLY = b"ready\n", b"compiling\n", b"interim\n", b"reply\n"
IDLE_SECONDS = 150.0
"""A worker idle for this long is not used again, and after twice as long it ends itself."""

_ONE_THREAD = dict.fromkeys(
    (
        "EMDLAB_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
_NO_GPU_IMPORTS = {f"POT_BACKEND_DISABLE_{name}": "1" for name in ("PYTORCH", "JAX", "CUPY", "TENSORFLOW")}


@dataclass(frozen=True)
class Workplace:
    """What all the workers of one sweep have in common."""

    token: str
    config_dirs: tuple[str, ...]
    time_limit: float
    remote: bool


def cut_short(optimum: Done, limit: float) -> Done:
    """The bracket that a search had reached at the time limit. A higher limit searches again."""
    message = f"the search for the optimum passed time_limit={limit:g} s, so its bracket is wider"
    return replace(
        optimum, message=message, record=optimum.record | {"status": "time_limit", "time_limit": limit}
    )


class _Worker:
    def __init__(self, workplace: Workplace) -> None:
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._mark, self._ended = uuid.uuid4().hex, False
        own = {"PYTHONPATH": path, "PYTHONHASHSEED": "0", MARK: self._mark}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from emdlab.lab.running.workers.process import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_NO_GPU_IMPORTS, **os.environ, **_ONE_THREAD, **own},
            start_new_session=True,  # Ctrl-C goes to the sweep alone, which then ends its workers.
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        self._workplace = workplace
        self._ready = False
        self._last_used = time.monotonic()
        self._send(workplace)

    @property
    def usable(self) -> bool:
        return self._process.poll() is None and time.monotonic() - self._last_used < IDLE_SECONDS

    def perform(self, key: str, task: bytes, on_compile: Callable[[], None]) -> Done:
        self._ready = self._ready or self._replies.readline() == READY
        if not self._ready:
            return Done(key, "mismatch", f"a worker process could not start ({self._ending()})")
        self._send(task)
        reached: Done | None = None
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while (header := self._replies.readline()) in (COMPILING, INTERIM, REPLY):
                if header == COMPILING:
                    on_compile()
                    continue
                done: Done = pickle.load(self._replies)
                if header == REPLY:
                    self._last_used = time.monotonic()
                    return done
                reached = replace(done, instance=reached.instance) if reached else done
        if not header.startswith(b"Timeout"):
            return Done(key, "crashed", f"the worker process died ({self._ending()})")
        self._ending()
        if reached is not None:
            return cut_short(reached, self._workplace.time_limit)
        stack = self._replies.read1().decode(errors="replace").rpartition("Thread 0x")[2]  # type: ignore[attr-defined]
        place = re.search(r'File "(.*)", line (\d+)', stack)
        where = f" ({Path(place[1]).name}, line {place[2]})" if place else ""
        limit = self._workplace.time_limit
        return Done(key, "timeout", f"passed time_limit={limit:g} s{where}", {"time_limit": limit})

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # A dead worker shows when its reply is read.
            self._requests.write(pickle.dumps(message))
            self._requests.flush()

    def _ending(self) -> str:
        try:
            code = self._process.wait(5)
        except subprocess.TimeoutExpired:
            return "it stopped answering"
        finally:
            self.kill()
        return f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"

    def kill(self) -> None:
        self._process.kill()
        if not self._ended:
            self._ended = True
            end_offspring(self._process.pid, self._mark)
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for stream in (self._requests, self._replies):
            with contextlib.suppress(OSError):
                stream.close()


@dataclass
class _Crew:
    idle: list[_Worker] = field(default_factory=list)
    busy: set[_Worker] = field(default_factory=set)
    on_compile: Callable[[], None] = lambda: None
    dismissed: bool = False


_CREWS: dict[str, _Crew] = {}
_LOCK = threading.Lock()


def supervise(workplace: Workplace, key: str, task: bytes) -> Done:
    """Have a worker process do a pickled task. The status "mismatch" means that the sweep cannot go on."""
    with _LOCK:
        pool = _CREWS.setdefault(workplace.token, _Crew())
        if pool.dismissed:
            return Done(key, "mismatch", "the sweep has ended")
        while pool.idle and not pool.idle[-1].usable:
            pool.idle.pop().close()
        worker = pool.idle.pop() if pool.idle else _Worker(workplace)
        pool.busy.add(worker)
    done = worker.perform(key, task, pool.on_compile)
    with _LOCK:
        pool.busy.discard(worker)
        if pool.dismissed:
            worker.close()
        else:
            pool.idle.append(worker)
    return done


def announce_compilation(token: str, notify: Callable[[], None]) -> None:
    with _LOCK:
        _CREWS.setdefault(token, _Crew()).on_compile = notify


def dismiss(token: str) -> None:
    """End this process's workers for one sweep."""
    with _LOCK:
        pool = _CREWS.setdefault(token, _Crew())
        pool.dismissed = True
        for worker in pool.busy:
            worker.kill()
        while pool.idle:
            pool.idle.pop().close()
