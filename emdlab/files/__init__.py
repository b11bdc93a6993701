"""Reading shapes from the files that people have. `emdlab.files.writing` saves shapes and plans."""

from emdlab.files.reading import read, read_pair
from emdlab.files.source import ReadOptions

__all__ = ["ReadOptions", "read", "read_pair"]
