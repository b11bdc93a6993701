"""The progress of a sweep on standard error: a bar on a terminal, and an occasional line in a log."""

import datetime
import threading
import time
from typing import Self

COMPILING = "Compiling the solvers. This happens once; later runs start at once."
_LOG_INTERVAL = 20.0


class Meter:
    def __init__(self, total: int, *, shown: bool = True) -> None:
        from rich import progress
        from rich.console import Console

        self._console = Console(stderr=True, quiet=not shown, highlight=False, markup=False)
        self._live = shown and total > 0 and (self._console.is_terminal or self._console.is_jupyter)
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("remaining"),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            speed_estimate_period=300,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("", total=total)
        self._total, self._done = total, 0
        self._started = self._logged = time.monotonic()
        self._unannounced = threading.Lock()

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def say(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    def compiling(self) -> None:
        if self._unannounced.acquire(blocking=False):
            self.say(COMPILING)

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        if self._live:
            self._bar.advance(self._task)
        elif now - self._logged >= _LOG_INTERVAL:
            self._logged = now
            left = (now - self._started) * (self._total - self._done) / self._done
            self.say(
                f"{self._done}/{self._total} done, about {datetime.timedelta(seconds=round(left))} remaining"
            )
