"""Ending the processes that an algorithm started, when its worker ends."""

import contextlib
import os
import signal

MARK = "EMDLAB_WORKER"
"""An environment variable with a value of its own in each worker. What the worker starts inherits it."""


def end_offspring(worker: int, mark: str) -> None:
    """End what carries the worker's mark, as a daemon still does, and then the worker's process group."""
    import psutil

    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):  # It has ended, or is another user's.
            if process.pid != worker and process.environ().get(MARK) == mark:
                process.kill()
    with contextlib.suppress(OSError, AttributeError):  # The group is empty, or the system has none.
        os.killpg(worker, signal.SIGKILL)
