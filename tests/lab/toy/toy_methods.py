import os
import random
import re
import signal
import subprocess
import sys
import time

import numpy as np
from toy_log import HERE, note

from emdlab.lab import Instance, Outcome, Skip


def numbers(rng, n):
    return n + rng.random(), None


def listed():
    return [{"file": file} for file in sorted(HERE.glob("*.txt"))]


def from_file(file):
    number = float(file.read_text())
    return Instance(number, None, optimum=number)


def scaled(a, b, factor=1.5):
    note("scaled")
    return a * factor


def within(a, b, rng, epsilon):
    note("within")
    return a * (1 + epsilon * (rng.random() + random.random() + np.random.rand()) / 3)  # noqa: NPY002


def informed(a, b, optimum):
    return optimum.answer * 1.5


def gated(a, b, seed, gate=3):
    """From the seed `gate` on, waits for the test to open the gate."""
    note("gated")
    deadline = time.monotonic() + 120
    while seed >= gate and not (HERE / "open").exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    return a * 1.5


def fertile(a, b, ending):
    """Starts a process without its environment, a daemon and a fork."""
    for how in ({"env": {"PATH": os.environ["PATH"]}}, {"start_new_session": True}):
        note("child", subprocess.Popen(["sleep", "60"], **how).pid)
    if (fork := os.fork()) == 0:
        time.sleep(60)
        os._exit(0)
    note("child", fork)
    if ending == "dies":
        os._exit(1)
    time.sleep(60 * (ending == "hangs"))
    return Outcome(a, columns={"threads": os.environ["EMDLAB_THREADS"]})


def unruly(a, b, fault):
    note("unruly")
    if fault == "raises":
        raise RuntimeError("out of ideas")
    if fault == "exits":
        sys.exit(3)
    if fault == "dies":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "spins":  # This never lets go of the interpreter lock.
        re.match(r"(a+)+$", "a" * 80 + "b")
    if fault == "skips":
        raise Skip("not today")
    if fault == "prints":
        print("reply")
    return {"cheats": a / 2, "babbles": float("nan")}.get(fault, a)
