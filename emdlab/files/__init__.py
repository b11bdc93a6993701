"""Reading shapes from the files and frames that people have.

`formats` has a module and a row for each format. They turn a file into a table, arrays, a mesh, a map or
a molecule, and the modules of those names turn that into a shape. `models` chooses among the several shapes
of one file, and `together` checks the files that are compared against each other. `writing` saves shapes and
plans.
"""

from emdlab.files.options import ReadOptions
from emdlab.files.reading import read, read_many, read_models, read_pair
from emdlab.files.source import ReadWarning

__all__ = ["ReadOptions", "ReadWarning", "read", "read_many", "read_models", "read_pair"]
