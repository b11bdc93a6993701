"""Writing shapes and transport plans. A file appears whole or not at all."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emdlab.errors import InputError
from emdlab.files.source import needs
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.replacing import replacing as replacing

Shape = PointSet | SimplexSet

PLAN_FORMATS = ("csv", "tsv", "npz")
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_MESH_CELLS = ("vertex", "line", "triangle", "tetra")


def check_destination(path: str | os.PathLike[str], formats: Sequence[str] | None, what: str) -> Path:
    """Refuse a file that cannot be written, which is best known before the work is done."""
    target = Path(path).expanduser()
    if formats is not None and target.suffix.lower().removeprefix(".") not in formats:
        raise InputError(
            f"{target}: {what} can be saved as {', '.join(formats)}; end the name in one of them"
        )
    if target.is_dir():
        raise InputError(f"{target}: this is a folder; name a file in it")
    if not target.parent.is_dir():
        raise InputError(f"{target}: there is no folder {target.parent}; create it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{target}: there is no permission to write here; choose another place")
    return target


def formats_for(shape: Shape) -> list[str]:
    """The formats that hold all of a shape: none that would drop its weights or a coordinate."""
    order, even, spatial = _order(shape), _weights(shape) is None, shape.dim in (2, 3)
    fits = {
        ("csv", "tsv", "txt"): order == 0,
        ("xyz",): even and spatial and _labels(shape) is not None,
        ("npz",): True,
        ("npy",): even,
        ("obj", "off"): even and spatial and order <= 2,
        ("ply",): spatial and (order == 0 or (even and order == 2)),
        ("stl",): even and spatial and order == 2,
        ("vtk", "vtu"): spatial and (even or order == 0),
        ("geojson",): spatial and order <= 2,
        ("wkt",): even and spatial and order <= 2,
    }
    return [name for names, holds in fits.items() if holds for name in names]


def check_shape_destination(path: str | os.PathLike[str], shape: Shape) -> Path:
    target = check_destination(path, formats_for(shape), "this shape")
    if _WRITERS[target.suffix.lower()] is _write_mesh:
        needs("meshio", "mesh")
    if target.suffix.lower() == ".xyz":
        for label in dict.fromkeys(_labels(shape) or ()):
            if not re.fullmatch(r"[^\s#,;][^\s,;]*", label):
                raise InputError(
                    f"{target}: the label {label!r} would not be read back from XYZ as one word",
                    remedy="rename it, or save the shape as npz",
                )
    return target


def write(path: str | os.PathLike[str], shape: Shape) -> None:
    """Save a shape in the format that the extension names, so that `emdlab.read` gives it back.

    Every digit is kept. The file appears whole or not at all, and replaces one of the same name.

    Parameters
    ----------
    path : str or path-like
        A name that ends in csv, tsv, txt, xyz, npy, npz, obj, off, ply, stl, vtk, vtu, geojson or wkt.
        An npz file holds any shape. An xyz file is for labelled points of equal weight, such as a molecule.
        Only these two keep labels.
    shape : PointSet or SimplexSet
        What to save. Molecule and mesh formats give a planar shape z = 0.

    Raises
    ------
    InputError
        If the format would lose the weights or a coordinate, its extra is not installed, or the file cannot
        be written. The message lists the formats that would do.

    Examples
    --------
    >>> from emdlab.files.writing import write
    >>> write("monoxide.xyz", emdlab.PointSet([[0, 0, 0], [1.128, 0, 0]], labels=["C", "O"]))
    >>> emdlab.read("monoxide.xyz").labels.tolist()
    ['C', 'O']
    """
    target = check_shape_destination(path, shape)
    with replacing(target) as draft:
        _WRITERS[target.suffix.lower()](draft, shape)


def write_plan(path: str | os.PathLike[str], plan: Any) -> None:
    """Save a plan as rows of `a,b,mass`, which count the inputs' rows from 0, or as SciPy's sparse npz."""
    from scipy import sparse

    target = check_destination(path, PLAN_FORMATS, "a plan")
    moves = sparse.csr_array(plan.by_object() if hasattr(plan, "by_object") else plan).tocoo()
    with replacing(target) as draft:
        if draft.suffix == ".npz":
            sparse.save_npz(draft, moves)
        else:
            rows = zip(moves.row.tolist(), moves.col.tolist(), moves.data.tolist(), strict=True)
            _write_rows(draft, ["a", "b", "mass"], (row for row in rows if row[2]))


def _order(shape: Shape) -> int:
    return 0 if isinstance(shape, PointSet) else shape.order


def _weights(shape: Shape) -> Floats | None:
    """The weights or densities, unless they are what a reader would assume."""
    weights, usual = (shape.weights, 1 / len(shape)) if isinstance(shape, PointSet) else (shape.density, 1)
    return None if (weights == usual).all() else weights


def _labels(shape: Shape) -> list[str] | None:
    labels = shape.labels if isinstance(shape, PointSet) else None
    return None if labels is None else list(map(str, labels))


def _corners(shape: Shape) -> Floats:
    return shape.points[:, None] if isinstance(shape, PointSet) else shape.vertices


def _indexed(shape: Shape) -> tuple[Floats, Ints]:
    """Vertices in space, each once, and the cells between them."""
    corners = np.pad(_corners(shape), [(0, 0), (0, 0), (0, 3 - shape.dim)])
    if isinstance(shape, PointSet):
        return corners[:, 0], np.arange(len(shape))[:, None]
    vertices, places = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return vertices, places.reshape(len(shape), -1)


def _write_rows(path: Path, names: list[str], rows: Iterable[Sequence[float]]) -> None:
    delimiter = _DELIMITERS[path.suffix]
    with path.open("w", encoding="utf-8") as text:
        text.write(delimiter.join(names) + "\n")
        text.writelines(delimiter.join(map(repr, row)) + "\n" for row in rows)


def _write_table(path: Path, shape: Any) -> None:
    names = list("xyz"[: shape.dim]) if shape.dim <= 3 else [f"x{j + 1}" for j in range(shape.dim)]
    weights = _weights(shape)
    table = shape.points if weights is None else np.column_stack([shape.points, weights])
    _write_rows(path, names if weights is None else [*names, "weight"], (row.tolist() for row in table))


def _write_xyz(path: Path, shape: Shape) -> None:
    """The comment makes it extended XYZ, whose labels are read back as they are, and others can ignore it."""
    atoms = zip(_labels(shape) or (), _indexed(shape)[0].tolist(), strict=True)
    with path.open("w", encoding="utf-8") as text:
        text.write(f"{len(shape)}\nProperties=species:S:1:pos:R:3\n")
        text.writelines(f"{label} {x!r} {y!r} {z!r}\n" for label, (x, y, z) in atoms)


def _write_arrays(path: Path, shape: Shape) -> None:
    weights = _weights(shape)
    if isinstance(shape, PointSet):
        arrays: dict[str, Any] = {"points": shape.points, "weights": weights, "labels": shape.labels}
    else:
        arrays = {"vertices": shape.vertices, "density": weights}
    if path.suffix == ".npy":
        np.save(path, next(iter(arrays.values())))
    else:
        np.savez(path, **{name: array for name, array in arrays.items() if array is not None})


def _write_mesh_text(path: Path, shape: Shape) -> None:
    vertices, cells = _indexed(shape)
    cells = cells if _order(shape) else cells[:0]
    if path.suffix == ".obj":
        keyword = "f" if _order(shape) == 2 else "l"
        lines = [["v", *vertex] for vertex in vertices.tolist()] + [
            [keyword, *cell] for cell in (cells + 1).tolist()
        ]
    else:
        counted_cells = ([len(cell), *cell] for cell in cells.tolist())
        lines = [["OFF"], [len(vertices), len(cells), 0], *vertices.tolist(), *counted_cells]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines), encoding="utf-8")


def _write_mesh(path: Path, shape: Shape) -> None:
    vertices, cells = _indexed(shape)
    weights = _weights(shape)
    cloud = path.suffix == ".ply" and _order(shape) == 0
    blocks = [] if cloud else [(_MESH_CELLS[_order(shape)], cells.astype(np.int32))]
    data = {} if weights is None else {"weight": weights}
    needs("meshio", "mesh").write_points_cells(path, vertices, blocks, point_data=data)


def _write_map(path: Path, shape: Shape) -> None:
    import shapely

    corners = _corners(shape)
    geometries = (shapely.points, shapely.linestrings, shapely.polygons)[_order(shape)](
        corners if _order(shape) else corners[:, 0]
    )
    if path.suffix == ".wkt":
        path.write_text("\n".join(shapely.to_wkt(geometries, rounding_precision=-1)) + "\n", encoding="utf-8")
        return
    masses = shape.weights if isinstance(shape, PointSet) else shape.density * shape.measures
    even = _weights(shape) is None
    features = [
        {
            "type": "Feature",
            "geometry": geometry.__geo_interface__,
            "properties": {} if even else {"weight": mass},
        }
        for geometry, mass in zip(geometries, masses.tolist(), strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n", encoding="utf-8")


_WRITERS: dict[str, Callable[[Path, Shape], None]] = {
    **dict.fromkeys(_DELIMITERS, _write_table),
    ".xyz": _write_xyz,
    **dict.fromkeys((".npy", ".npz"), _write_arrays),
    **dict.fromkeys((".obj", ".off"), _write_mesh_text),
    **dict.fromkeys((".ply", ".stl", ".vtk", ".vtu"), _write_mesh),
    **dict.fromkeys((".geojson", ".wkt"), _write_map),
}
