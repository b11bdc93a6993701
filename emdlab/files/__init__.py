"""Reading shapes from the files and frames that people have.

`formats` has a module and a row for each format. They turn a file into a table, arrays, a mesh, a map or
records, and the modules of those names turn that into a shape. `writing` saves shapes and plans.
"""

from emdlab.files.reading import read, read_many, read_pair
from emdlab.files.source import ReadOptions, ReadWarning

__all__ = ["ReadOptions", "ReadWarning", "read", "read_many", "read_pair"]
