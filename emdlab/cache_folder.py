"""Where emdlab keeps what it can work out again: compiled code, and the analysis of its own source."""

import contextlib
import functools
import multiprocessing
import os
import tempfile
import warnings
from pathlib import Path


def _can_keep(folder: Path, *, private: bool) -> bool:
    """Whether files can be made in `folder`. A cache is code, so in a shared place it must be ours alone."""
    try:
        folder.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        status = folder.lstat()
    except OSError:
        return False
    return not private or os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o077)


@functools.cache
def cache_root() -> Path | None:
    """The user's cache folder; if that is read-only, one among the temporary files; or else none."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    wanted = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / "emdlab"
    if _can_keep(wanted, private=False):
        return wanted
    spare = None
    with contextlib.suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"emdlab-kernels-{os.getuid() if os.name == 'posix' else 0}")
        spare = folder if _can_keep(folder, private=True) else None
    if multiprocessing.parent_process() is None:  # A sweep's workers would each say it again.
        instead = f"is kept in {spare}" if spare else "is not kept, and every run compiles again"
        warnings.warn(
            f"{wanted} cannot be written, so compiled code {instead}; set NUMBA_CACHE_DIR to choose a folder",
            stacklevel=1,
        )
    return spare
