"""Work on other threads that still stops at a limit or at Ctrl-C.

Only the calling thread may call the user's `progress`, and only the main thread gets signals. So the calling
thread keeps heeding its budget while it waits, and passes a stop on to the others.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from emdlab.limits import Budget, heed

Result = TypeVar("Result")
_WAIT_SECONDS = 0.02


class StoppablePool:
    """Threads whose tasks are abandoned, at their next `heed`, when the pool is closed."""

    def __init__(self, threads: int) -> None:
        self._executor, self._budget = ThreadPoolExecutor(threads), Budget()

    def start(self, task: Callable[[], Result]) -> Callable[[], Result]:
        """Queue a task. Returns a function that waits for its result."""

        def run() -> Result:
            with self._budget.enforced(grace=0.0):
                return task()

        outcome = self._executor.submit(run)
        return lambda: _awaited(outcome)

    def close(self) -> None:
        self._budget.interrupt()
        self._executor.shutdown(cancel_futures=True)


def heeding(work: Callable[[], Result], *, is_long: bool) -> Result:
    """Do one step that cannot be cut up, such as a library's sort or solve, and go on heeding meanwhile.

    If it `is_long` it runs on a thread of its own, so it must release the interpreter's lock. When it is
    abandoned it runs to its end there, and its result is dropped; so it must write to nothing shared.
    """
    if not is_long:
        return work()
    outcome = Future[Result]()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return _awaited(outcome)


def _awaited(outcome: Future[Result]) -> Result:
    while not outcome.done() and not wait([outcome], _WAIT_SECONDS).done:
        heed()
    return outcome.result()
