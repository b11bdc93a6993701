"""The worker process. It does one task at a time for the supervisor that started it.

Tasks arrive pickled on standard input. Replies leave on standard output, each after a header line.
"""

import contextlib
import faulthandler
import json
import math
import os
import pickle
import platform
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, Any

from emdlab.compiled import on_first_compilation
from emdlab.lab.config.functions import Call
from emdlab.lab.running.clock import CLOCK
from emdlab.lab.running.tasks import OptimumTask, Task, perform
from emdlab.lab.running.workers.offspring import MARK, end_offspring
from emdlab.lab.running.workers.supervisor import (
    COMPILING,
    IDLE_SECONDS,
    INTERIM,
    READY,
    REPLY,
    Workplace,
    cut_short,
)
from emdlab.lab.store.fingerprint import FRAME_READERS, Fingerprints, library_versions
from emdlab.lab.store.records import READERS, Done

_FINGERPRINTS = Fingerprints()
_LONGEST_TIMER = 1e9
_LEAST_GRACE = 1.0
"""The seconds that a search which was told to stop has for measuring its best solution."""


class _Watchdog:
    """Ends the process at the time limit, even inside a loop that never lets go of the interpreter."""

    def __init__(self, channel: IO[bytes]) -> None:
        self._channel = channel
        self._deadline: float | None = None

    @contextlib.contextmanager
    def limit(self, seconds: float) -> Iterator[None]:
        self._deadline = CLOCK.now() + min(seconds, _LONGEST_TIMER)
        self._arm()
        yield
        self._deadline = None
        faulthandler.cancel_dump_traceback_later()

    @contextlib.contextmanager
    def suspended(self) -> Iterator[None]:
        faulthandler.cancel_dump_traceback_later()
        try:
            yield
        finally:
            self._arm()

    def _arm(self) -> None:
        if self._deadline is not None:
            left = max(self._deadline - CLOCK.now(), 1e-3)
            faulthandler.dump_traceback_later(left, exit=True, file=self._channel)


def _stamped(done: Done, **changes: Any) -> Done:
    """A result, with the version of the readers of data frames if this process has ever been handed one.

    An earlier task counts too, since a user's module may have kept what was read then.
    """
    if FRAME_READERS in sys.modules:
        changes["record"] = done.record | {READERS: _FINGERPRINTS.of_frame_readers()}
    return replace(done, **changes)


class _Search:
    """Stops a search for the optimum at the time limit. The supervisor is told its bracket now and then,
    in case it does not stop and the watchdog must end it."""

    def __init__(self, limit: float, send: Callable[[bytes], None]) -> None:
        self.stopped = False
        self._send, self._deadline = send, CLOCK.now() + limit
        self._interval = min(limit / 20, 5.0)
        self._due, self._sent = CLOCK.now(), False

    def __call__(self, reached: Done) -> bool:
        self.stopped = CLOCK.now() >= self._deadline
        lower, upper = reached.record["lower"], reached.record["upper"]
        if lower <= upper < math.inf and (self.stopped or CLOCK.now() >= self._due):
            with CLOCK.paused():  # The watchdog writes to the same stream.
                self._send(
                    INTERIM
                    + pickle.dumps(_stamped(reached, instance=None if self._sent else reached.instance))
                )
            self._due, self._sent = CLOCK.now() + self._interval, True
        return self.stopped


def _limited(task: Task, limit: float, watchdog: _Watchdog, send: Callable[[bytes], None]) -> Done:
    stoppable, search = isinstance(task, OptimumTask) and task.stoppable, _Search(limit, send)
    with watchdog.limit(limit + max(limit / 4, _LEAST_GRACE) if stoppable else limit):
        done = perform(task, interim=search)
    return cut_short(done, limit) if search.stopped and done.status == "ok" else done


def _receive(stream: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    """The stream ends when the supervisor does, however it died, and then so does this process."""
    try:
        while True:
            inbox.put(pickle.load(stream))
    finally:
        _end()


def _end() -> None:
    try:
        end_offspring(os.getpid(), os.environ[MARK])
    finally:
        os._exit(0)


def _keep_from_forks(*streams: IO[bytes]) -> None:
    """A forked child that held the pipes open would hide this process's death from the supervisor."""
    if hasattr(os, "register_at_fork"):
        void, handles = os.open(os.devnull, os.O_RDWR), [stream.fileno() for stream in streams]
        os.register_at_fork(after_in_child=lambda: [os.dup2(void, handle, False) for handle in handles])


def _calls(task: Task) -> list[Call]:
    return [task.source.call, *(part for part in vars(task).values() if isinstance(part, Call))]


def serve() -> None:
    incoming, channel = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a user's function prints must not pass for a reply.
    _keep_from_forks(incoming, channel)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(incoming, inbox), daemon=True).start()

    def send(message: bytes) -> None:
        channel.write(message)
        channel.flush()

    workplace: Workplace = inbox.get()
    sys.path[:0] = workplace.config_dirs
    machine = {"host": platform.node(), "platform": platform.platform(), "cores": os.cpu_count()}
    described = json.dumps({**machine, "python": platform.python_version(), **library_versions()})
    watchdog = _Watchdog(channel)
    CLOCK.around_pause = watchdog.suspended
    CLOCK.pause_for_imports()
    on_first_compilation(lambda: send(COMPILING))
    send(READY)
    with contextlib.suppress(queue.Empty):
        while True:
            task: Task = pickle.loads(inbox.get(timeout=2 * IDLE_SECONDS))
            calls = _calls(task) if workplace.remote else []
            stale = [call.target for call in calls if _FINGERPRINTS.of(call.target) != call.code]
            if stale:
                done = Done(task.key, "mismatch", f"{machine['host']} lacks this version of {stale[0]}")
            else:
                done = _limited(task, workplace.time_limit, watchdog, send)
            sys.stdout.flush()
            send(REPLY + pickle.dumps(_stamped(done, machine=described)))
    _end()
