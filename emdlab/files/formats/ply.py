"""PLY through trimesh, with a check that the file is whole."""

import io
import re
from typing import Any

import numpy as np

from emdlab.files.cells import simplices_of
from emdlab.files.formats.meshio_meshes import CUT_SHORT, bytes_of, through_meshio
from emdlab.files.meshes import Mesh, in_blocks, mesh_reading
from emdlab.files.source import Reading, Source, counted, needs


def read(source: Source) -> Reading:
    loader = needs("trimesh.exchange.ply", "mesh")
    header, end, body = bytes_of(source).partition(b"end_header")
    if not (header.startswith(b"ply") and end):
        raise source.error("a PLY file starts with a header from `ply` to `end_header`; check --format")
    header = re.sub(rb"(?m)^(?:comment.*|\s*)\n", b"", header)
    header = re.sub(rb"(?m)^element +\w+ +0\s*\n(?:property .*\n)*", b"", header)  # PCL writes an empty face.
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
        mesh = through_meshio(header + end + body, "ply", source)
        if sum(len(block) for _, block in mesh.cells) != int(plain_faces[1]):
            raise source.error(CUT_SHORT) from None
        return mesh_reading(_without_holes(mesh, source), source)
    return mesh_reading(_without_holes(_ply_mesh(loaded["metadata"]["_ply_raw"], source), source), source)


def _without_holes(mesh: Mesh, source: Source) -> Mesh:
    """A scanner saves the pixels without a return as vertices that are not finite. No cell may use one."""
    seen = np.isfinite(mesh.vertices).all(axis=1)
    if seen.all() or not all(simplices_of(seen, block).all() for _, block in mesh.cells):
        return mesh
    source.warn(f"passed over {counted(int((~seen).sum()), 'point')} marked NaN or infinite")
    renumbered = np.cumsum(seen) - 1
    cells = [(dim, renumbered[block]) for dim, block in mesh.cells]
    return Mesh(mesh.vertices[seen], cells, {name: field[seen] for name, field in mesh.vertex_data.items()})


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
