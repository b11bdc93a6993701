"""The formats that are read, by extension. A reader's module is imported when it is first needed."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from emdlab.errors import InputError, check_choice
from emdlab.files.source import Reading, Source


class Format(NamedTuple):
    title: str
    reader: str
    """A function of this package, from a `Source` to a `Reading`."""
    options: tuple[str, ...]
    """The fields of `ReadOptions` that it heeds."""
    memory: int = 8
    """Roughly how many bytes of memory each byte of the file takes while it is read."""

    def read(self, source: Source) -> Reading:
        module, _, function = self.reader.rpartition(".")
        return getattr(import_module(f"emdlab.files.{module}"), function)(source)


_SHEET = ("columns", "weights", "header", "skip_rows", "decimal")
_MESH = ("kind", "weights", "encoding")
_TEXT = Format("a table", "tables.points.read_delimited", (*_SHEET, "delimiter", "comments", "encoding"), 2)
_IMAGES = ("png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "pbm", "pgm", "ppm")

FORMATS = {
    **dict.fromkeys(("csv", "tsv", "txt", "dat", "xyz"), _TEXT),
    **dict.fromkeys(("xlsx", "xlsm"), Format("a workbook", "tables.points.read_xlsx", (*_SHEET, "sheet"))),
    "npy": Format("an npy array", "arrays.read_npy", ("columns", "weights", "kind"), 1),
    "npz": Format("an npz archive", "arrays.read_npz", ("columns", "weights", "kind", "key"), 1),
    "obj": Format("OBJ", "mesh_text.read_obj", _MESH, 20),
    "off": Format("OFF", "mesh_text.read_off", _MESH, 20),
    "ply": Format("PLY", "mesh_libraries.read_ply", _MESH),
    "stl": Format("STL", "mesh_libraries.read_stl", _MESH),
    "vtk": Format("VTK", "mesh_libraries.read_vtk", _MESH),
    "vtu": Format("VTU", "mesh_libraries.read_vtu", _MESH),
    "msh": Format("a Gmsh mesh", "mesh_libraries.read_msh", _MESH),
    **dict.fromkeys(("geojson", "json", "geojsonl"), Format("GeoJSON", "maps.read_geojson", _MESH, 20)),
    "wkt": Format("WKT", "maps.read_wkt", ("kind", "encoding")),
    **dict.fromkeys(_IMAGES, Format("an image", "images.read_image", ("ink", "threshold"), 1)),
}

_ELSEWHERE = {
    **dict.fromkeys(("xls", "ods", "numbers", "parquet"), "save it as xlsx or CSV"),
    **dict.fromkeys(("pkl", "pickle"), "a pickle can run code, so save the array as npy"),
    **dict.fromkeys(("shp", "gpkg", "kml", "svg", "dxf"), "convert it to GeoJSON or WKT"),
    **dict.fromkeys(("pcd", "las", "laz", "glb", "gltf", "vtp"), "convert it to PLY"),
}


def extension(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix.removeprefix(".")


def format_of(path: Path, named: str | None) -> Format:
    """The format that is named, or else the extension's. Any other file is taken for a table."""
    if named is not None:
        return FORMATS[check_choice("format", str(named).lower().removeprefix("."), FORMATS)]
    if extension(path) in _ELSEWHERE:
        raise InputError(f"{path}: .{extension(path)} files are not read; {_ELSEWHERE[extension(path)]}")
    return FORMATS.get(extension(path), _TEXT)
