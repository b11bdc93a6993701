"""A library's long step that holds the interpreter's lock, done in a process that can be ended.

On a thread such a step would keep Ctrl-C and the time limit from being heard, even after it was abandoned.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable

from emdlab.limits import Budget, LimitReached
from emdlab.threads import Result, heeding
from emdlab.transport.sparse.pricing import Stop


def in_own_process(work: Callable[[], Result], stop: Stop, job: str) -> Result | None:
    """The result of `work`, or None if `stop` came first. Both are pickled. `job` names it in an error."""
    paths, pipe = os.pathsep.join(filter(None, sys.path)), subprocess.PIPE
    other = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        env={**os.environ, "PYTHONPATH": paths},
    )
    replies = None
    try:
        with contextlib.suppress(LimitReached), Budget(progress=lambda _: bool(stop())).enforced(grace=0.0):
            replies = heeding(lambda: other.communicate(pickle.dumps(work)), is_long=True)
    finally:
        other.kill()
        other.wait()
    if replies is None or (other.returncode and stop()):  # Ctrl-C at a terminal reaches both processes.
        return None
    if other.returncode:
        complaint = replies[1].decode(errors="replace").strip() or "it may have run out of memory"
        raise RuntimeError(f"{job} failed: {complaint}")
    return pickle.loads(replies[0])


def serve() -> None:
    """The other process: the work comes on standard input, and its result leaves on standard output."""
    pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)
