"""Threads that share a stream of jobs. The solvers' kernels release the interpreter's lock."""

import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

from emdlab.errors import InputError
from emdlab.limits import asks_to_stop, check_jobs, thread_count

Job = TypeVar("Job")
CountCallback = Callable[[int, int], bool | None]
"""Called several times a second with the pairs done and their total. Returning True stops the work."""

_REPORT_SECONDS = 0.1


class ThreadPool:
    """`stopping` is set on an error, on Ctrl-C and at the caller's wish. Long jobs must look at it."""

    def __init__(self, n_jobs: int, total: int, progress: CountCallback | None) -> None:
        n_jobs = thread_count(check_jobs(n_jobs))
        if not (progress is None or callable(progress)):
            raise InputError(f"progress must be a function of (done, total), not {progress!r}")
        self.stopping = False
        self.lock = threading.Lock()
        self._size, self._done, self._total, self._progress = max(min(n_jobs, total), 1), 0, total, progress

    def run(self, work: Callable[[Job], int], jobs: Iterable[Job]) -> None:
        """Start the jobs in order. `work` returns the number of pairs that it has settled."""
        waiting, errors = iter(jobs), list[BaseException]()
        ended = [threading.Event() for _ in range(self._size)]

        def serve(end: threading.Event) -> None:
            settled = 0
            try:
                while True:
                    with self.lock:
                        self._done += settled
                        job = None if self.stopping else next(waiting, None)
                    if job is None:
                        return
                    settled = work(job)
            except BaseException as error:
                errors.append(error)
                self.stopping = True
            finally:
                end.set()

        for end in ended:
            threading.Thread(target=serve, args=(end,), daemon=True).start()
        try:
            for end in ended:
                while not end.wait(_REPORT_SECONDS):
                    self._report()
        except BaseException:
            self.stopping = True
            for end in ended:
                end.wait()
            raise
        if errors:
            raise errors[0]
        self._report()

    def _report(self) -> None:
        wish = self._progress is not None and asks_to_stop(self._progress(self._done, self._total))
        self.stopping = self.stopping or (wish and self._done < self._total)
