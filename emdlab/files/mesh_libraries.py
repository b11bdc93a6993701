"""PLY through trimesh; STL, VTK, VTU and Gmsh through meshio. Both need a check that the file is whole."""

import codecs
import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from emdlab.files.meshes import Mesh, in_blocks, mesh_reading
from emdlab.files.polydata import read_polydata
from emdlab.files.source import Reading, Source, needs
from emdlab.files.text import read_text

_CELL_DIMENSIONS = {
    "vertex": 0,
    "line": 1,
    **dict.fromkeys(("triangle", "quad", "polygon"), 2),
    **dict.fromkeys(("tetra", "pyramid", "wedge", "hexahedron"), 3),
}
_CUT_SHORT = "it ends before all that it announces; copy or export it again"


def _bytes_of(source: Source) -> bytes:
    """The file's bytes; if it is text that an editor saved with a mark or other line ends, as plain text."""
    data = source.contents().getvalue()
    marked = data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return (
        read_text(source).encode()
        if marked or (b"\r" in data and b"\0" not in data and data.isascii())
        else data
    )


def read_ply(source: Source) -> Reading:
    loader = needs("trimesh.exchange.ply", "mesh")
    header, end, body = _bytes_of(source).partition(b"end_header")
    if not (header.startswith(b"ply") and end):
        raise source.error("a PLY file starts with a header from `ply` to `end_header`; check --format")
    header = re.sub(rb"(?m)^(?:comment.*|\s*)\n", b"", header)
    if b"format ascii" in header:
        body = re.sub(rb"\n\s*\n", b"\n", body)
        if len(body.strip().splitlines()) != sum(map(int, re.findall(rb"element \w+ +(\d+)", header))):
            raise source.error("it has more or fewer lines than its header announces; export it again")
        header = re.sub(rb"property float(?:32)? ", b"property double ", header)  # Keep every written digit.
    try:
        loaded = loader.load_ply(io.BytesIO(header + end + body), skip_materials=True, fix_texture=False)
    except ValueError:
        plain_faces = re.search(rb"(?s)binary.*face (\d+)\s+property list \w+ \w+ vertex_indices\s+$", header)
        if not plain_faces:
            raise
        # Binary faces of mixed sizes are beyond trimesh; meshio reads them if they have no other property.
        mesh = _through_meshio(header + end + body, "ply", source)
        if sum(len(block) for _, block in mesh.cells) != int(plain_faces[1]):
            raise source.error(_CUT_SHORT) from None
        return mesh_reading(mesh, source)
    return mesh_reading(_ply_mesh(loaded["metadata"]["_ply_raw"], source), source)


def _ply_mesh(elements: dict[str, Any], source: Source) -> Mesh:
    def properties(name: str) -> dict[str, Any]:
        element = elements.get(name, {"length": 0})
        return {key: element["data"][key] for key in element["properties"]} if element["length"] else {}

    if "tristrips" in elements:
        raise source.error("triangle strips are not read; export plain faces")
    data = properties("vertex")
    axes = [np.ravel(data.pop(axis)) for axis in "xyz" if axis in data]
    mesh = Mesh(np.column_stack(axes) if axes else np.empty((0, 3)), vertex_data=data)
    if edges := properties("edge"):
        mesh.cells.append((1, np.column_stack([np.ravel(edges["vertex1"]), np.ravel(edges["vertex2"])])))
    if faces := properties("face"):
        corners = faces["vertex_indices" if "vertex_indices" in faces else "vertex_index"]
        corners = corners["f1"] if corners.dtype.names else corners
        mesh.cells += (
            in_blocks(2, list(corners)) if corners.dtype == object else [(2, np.atleast_2d(corners))]
        )
    return mesh


def read_stl(source: Source) -> Reading:
    data = _bytes_of(source)
    if len(data) != 84 + 50 * int.from_bytes(data[80:84], "little"):  # The size of a whole binary file.
        data = re.sub(rb"\n\s*\n", b"\n", data.strip().lower())
        if not data.rpartition(b"\n")[2].lstrip().startswith(b"endsolid"):
            raise source.error(_CUT_SHORT)
        data = re.sub(rb"[^\x00-\x7f]", b"?", data)
    return mesh_reading(_through_meshio(data, "stl", source), source)


def read_vtk(source: Source) -> Reading:
    data = _bytes_of(source)
    if re.search(rb"(?mi)^DATASET\s+POLYDATA", data[:1000]):
        return mesh_reading(read_polydata(data), source)
    return mesh_reading(_through_meshio(data, "vtk", source), source)


def read_vtu(source: Source) -> Reading:
    return mesh_reading(_through_meshio(source.contents().getvalue(), "vtu", source), source)


def read_msh(source: Source) -> Reading:
    return mesh_reading(_through_meshio(_bytes_of(source), "gmsh", source), source)


def _through_meshio(data: bytes, module: str, source: Source) -> Mesh:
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
