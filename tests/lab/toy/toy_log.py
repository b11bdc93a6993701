"""Counts calls across processes, in a file beside this one."""

import os
from pathlib import Path

HERE = Path(__file__).parent


def note(what, pid=None):
    with open(HERE / "calls.log", "a") as log:
        log.write(f"{what} {pid or os.getpid()}\n")
