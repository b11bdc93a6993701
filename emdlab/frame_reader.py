"""The slot through which the mathematics reads data frames and times without importing the readers.

`PointSet(frame)` reads a data frame by its column names, as `emdlab.files` reads a table. But the readers
make point sets, so `geometry` cannot import them. The package's `__init__` fills this slot instead.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol


class FrameReader(Protocol):
    """What `emdlab.files.frames` offers."""

    def read_frames(
        self,
        frames: Sequence[Any],
        names: Sequence[str],
        *,
        period: float | None = None,
        weighted: bool = True,
    ) -> list[Any]:
        """A point set for each frame, all in the same coordinates."""

    def is_time(self, text: str) -> bool:
        """Whether the text is a time of day or a timestamp."""


_load: Callable[[], FrameReader]


def provide(load: Callable[[], FrameReader]) -> None:
    """Fill the slot. `load` is called only when a frame is met, so that start-up stays quick."""
    global _load
    _load = load


def frame_reader() -> FrameReader:
    return _load()
