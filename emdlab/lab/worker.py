"""The worker process. It does one task at a time for the supervisor that started it (`supervisor.py`).

Tasks arrive pickled on standard input. Replies leave on standard output, each after a header line.
"""

import contextlib
import dataclasses
import faulthandler
import json
import os
import pickle
import platform
import queue
import sys
import threading
from typing import IO, Any

from emdlab.compiled import on_first_compilation
from emdlab.lab.clock import CLOCK
from emdlab.lab.execute import perform
from emdlab.lab.fingerprint import Fingerprints, library_versions
from emdlab.lab.supervisor import COMPILING, IDLE_SECONDS, READY, REPLY, Workplace
from emdlab.lab.tasks import Call, Done, Task, find

_LONGEST_TIMER = 1e9


class _Watchdog:
    """Ends the process at the time limit, even inside a loop that never lets go of the interpreter.

    Compilation does not count. Workers on one machine take turns at it, since Numba's cache is not safe
    against two writers, and the second then finds the kernel there.
    """

    def __init__(self, workplace: Workplace, channel: IO[bytes]) -> None:
        self._workplace, self._channel = workplace, channel
        self._deadline: float | None = None
        self._turn: int | None = None
        CLOCK.on_pause, CLOCK.on_resume = self._pause, self._resume

    def start(self) -> None:
        self._deadline = CLOCK.now() + min(self._workplace.time_limit, _LONGEST_TIMER)
        self._resume()

    def stop(self) -> None:
        self._deadline = None
        faulthandler.cancel_dump_traceback_later()

    def _pause(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        with contextlib.suppress(
            ImportError, OSError
        ):  # Windows has no flock, and a cluster not this folder.
            import fcntl

            self._turn = os.open(self._workplace.folder, os.O_RDONLY)
            fcntl.flock(self._turn, fcntl.LOCK_EX)

    def _resume(self) -> None:
        if self._turn is not None:
            os.close(self._turn)
            self._turn = None
        if self._deadline is not None:
            left = max(self._deadline - CLOCK.now(), 1e-3)
            faulthandler.dump_traceback_later(left, exit=True, file=self._channel)


def _receive(stream: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    """The stream ends when the supervisor does, however it died, and then so does this process."""
    try:
        while True:
            inbox.put(pickle.load(stream))
    finally:
        os._exit(0)


def _calls(task: Task) -> list[Call]:
    return [task.source.call, *(part for part in vars(task).values() if isinstance(part, Call))]


def serve() -> None:
    incoming, channel = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a user's function prints must not pass for a reply.
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(incoming, inbox), daemon=True).start()

    def send(message: bytes) -> None:
        channel.write(message)
        channel.flush()

    workplace: Workplace = inbox.get()
    sys.path[:0] = workplace.config_dirs
    machine = {"host": platform.node(), "platform": platform.platform(), "cores": os.cpu_count()}
    described = json.dumps({**machine, "python": platform.python_version(), **library_versions()})
    watchdog, fingerprints = _Watchdog(workplace, channel), Fingerprints()
    on_first_compilation(lambda: send(COMPILING))
    send(READY)
    with contextlib.suppress(queue.Empty):
        while True:
            task: Task = pickle.loads(inbox.get(timeout=2 * IDLE_SECONDS))
            calls = _calls(task)
            stale = [call for call in calls if workplace.remote and fingerprints.of(call.target) != call.code]
            if stale:
                done = Done(
                    task.key, "mismatch", f"{machine['host']} lacks this version of {stale[0].target}"
                )
            else:
                with contextlib.suppress(Exception):  # Importing is not timed; the task reports a failure.
                    for call in calls:
                        find(call.target)
                watchdog.start()
                done = perform(task)
                watchdog.stop()
            sys.stdout.flush()
            send(REPLY + pickle.dumps(dataclasses.replace(done, machine=described)))
    os._exit(0)
