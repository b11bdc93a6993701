"""STL, VTK, VTU and Gmsh through meshio, with a check that the file is whole."""

import codecs
import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

from emdlab.files.formats.polydata import read_polydata
from emdlab.files.meshes import Mesh, mesh_reading
from emdlab.files.source import Reading, Source, needs
from emdlab.files.text import read_text

_CELL_DIMENSIONS = {
    "vertex": 0,
    "line": 1,
    **dict.fromkeys(("triangle", "quad", "polygon"), 2),
    **dict.fromkeys(("tetra", "pyramid", "wedge", "hexahedron"), 3),
}
CUT_SHORT = "it ends before all that it announces; copy or export it again"


def bytes_of(source: Source) -> bytes:
    """The file's bytes; if it is text that an editor saved with a mark or other line ends, as plain text."""
    data = source.contents().getvalue()
    marked = data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return (
        read_text(source).encode()
        if marked or (b"\r" in data and b"\0" not in data and data.isascii())
        else data
    )


def read_stl(source: Source) -> Reading:
    data = bytes_of(source)
    if len(data) != 84 + 50 * int.from_bytes(data[80:84], "little"):  # The size of a whole binary file.
        data = re.sub(rb"\n\s*\n", b"\n", data.strip().lower())
        if not data.rpartition(b"\n")[2].lstrip().startswith(b"endsolid"):
            raise source.error(CUT_SHORT)
        data = re.sub(rb"[^\x00-\x7f]", b"?", data)
    return mesh_reading(through_meshio(data, "stl", source), source)


def read_vtk(source: Source) -> Reading:
    data = bytes_of(source)
    if re.search(rb"(?mi)^DATASET\s+POLYDATA", data[:1000]):
        return mesh_reading(read_polydata(data), source)
    return mesh_reading(through_meshio(data, "vtk", source), source)


def read_vtu(source: Source) -> Reading:
    return mesh_reading(through_meshio(source.contents().getvalue(), "vtu", source), source)


def read_msh(source: Source) -> Reading:
    return mesh_reading(through_meshio(bytes_of(source), "gmsh", source), source)


def through_meshio(data: bytes, module: str, source: Source) -> Mesh:
    """The format's own reader is called because `meshio.read` prints and exits on a bad file."""
    reader = getattr(needs("meshio", "mesh"), module).read
    complaints = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "mesh")
        path.write_bytes(data)
        with contextlib.redirect_stderr(complaints):
            loaded = reader(str(path))
    unknown = [block.type for block in loaded.cells if block.type not in _CELL_DIMENSIONS]
    if source.options.kind != "points" and (unknown or "cannot handle" in complaints.getvalue()):
        raise source.error(
            f"cells of type {unknown[0] if unknown else 'strip, polyline or the like'} are not read; export "
            "linear cells, or take the vertices with --kind points"
        )
    cells = [(_CELL_DIMENSIONS.get(block.type, 0), np.asarray(block.data)) for block in loaded.cells]
    return Mesh(loaded.points, [(dim, block) for dim, block in cells if dim], dict(loaded.point_data))
