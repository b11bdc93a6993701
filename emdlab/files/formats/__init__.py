"""The table of formats. A reader's module is imported when it is first needed."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from emdlab.errors import check_choice
from emdlab.files.options import ALL_KINDS, KINDS
from emdlab.files.source import Contents, Source
from emdlab.files.text import opening


class Format(NamedTuple):
    title: str
    extensions: str
    reader: str
    """A module of this package whose function `read` gives a `Source`'s `Contents`, or module.function."""
    options: str
    """The fields of `ReadOptions` that it heeds, beside those that all do."""
    kinds: tuple[str, ...] = ("points",)
    mark: str = ""
    """A pattern for the start of a file, which gives the format away where the extension does not."""
    extra: str = ""
    """The extra that installs its library."""
    memory: int = 20
    """Roughly how many bytes of memory each byte of the file takes while it is read."""

    def read(self, source: Source) -> Contents:
        module, _, function = self.reader.partition(".")
        return getattr(import_module(f"{__name__}.{module}"), function or "read")(source)


_ARRAY = "columns weights labels model specimens transpose clock"
_SHEET = f"{_ARRAY} header skip_rows decimal"
_TEXT = f"{_SHEET} delimiter comments encoding"
_MESH = "weights encoding"
_MODELS = "model decimal encoding"
_CELLS = ("points", "grid")
_REMARKS = r"\s*+(?:#.*\s+)*+"
_HEADER = r".*\b[xX]\W+[yY]\b"
_ATOM = r"[A-Za-z]{1,2}\d*+(?:[ \t,;]++[^\s\d]*+\d[^\s,;]*+){3}|[1-9]\d?(?:[ \t]+-?\d+\.\d+){3}[ \t]*\n"

# fmt: off
TABLE = Format("a table", "csv tsv txt dat", "table", _TEXT, _CELLS, memory=2)
SCAN = Format("a scan", "xyz asc pts xyzi xyzn xyzrgb", "table.read_scan", _TEXT, _CELLS, memory=2)
IMAGE = Format("an image", "png jpg jpeg gif bmp tif tiff webp pbm pgm ppm", "image", "ink threshold", _CELLS,
               r".PNG\n|.PNG\r|...\x00.JFIF|GIF8[79]a|P[1-6]\n\s*+(?:#.*\s+)*+\d+ \d+\s", memory=1)
ROWS = (
    TABLE,
    Format("a workbook", "xlsx xlsm", "table.read_xlsx", f"{_SHEET} sheet", _CELLS, extra="excel", memory=8),
    Format("an npy array", "npy", "npy", _ARRAY, ALL_KINDS, r".NUMPY", memory=1),
    Format("an npz archive", "npz", "npy.read_npz", f"{_ARRAY} key", ALL_KINDS, memory=1),
    Format("a MATLAB file", "mat", "mat", f"{_TEXT} key", ALL_KINDS, r"MATLAB \d\.\d MAT-file", "matlab", 4),
    SCAN,
    Format("PCD", "pcd", "pcd", _MESH, mark=rf"{_REMARKS}(?:VERSION .*\s+)?FIELDS ", extra="scans"),
    Format("LAS", "las laz", "las", "weights", mark="(?s)LASF.{20}\x01", extra="scans"),
    Format("an XYZ molecule", "xyz extxyz", "xyz", _MODELS,
           mark=r"\s*\d+[ \t,;]*\n.*\b(?i:Properties) *=|"
                rf"\s*\d+[ \t,;]*\n(?![ \t]*(?:{_ATOM})|{_HEADER}).*\n\s*[A-Z]{{0,3}}(?:{_ATOM})"
                rf"|\s*\d+ *\n(?!{_HEADER}) *[A-Za-z].*\n[ \t]*[1-9]\d?(?:[ \t]+\S*\d){{3}}\s*\n"),
    Format("PDB or PQR", "pdb ent pdbqt pqr", "pdb", _MODELS,
           mark=r"(?s:.*\n)?(?:ATOM +|HETATM *)\d+ .*\d\.\d{3}|HEADER {4}.{40}\d\d-[A-Z]{3}-\d\d"),
    Format("SDF", "sdf sd mol", "sdf", _MODELS, mark=r"(?:.*\n){0,8}[ \d]{6,}V[23]000\s"),
    Format("TPS landmarks", "tps", "tps", f"{_MODELS} key tps_scale",
           mark=r"(?i)(?:.*\n){0,5}[ \t]*LM3? *= *\d"),
    Format("braced landmarks", "pts", "braced", "decimal encoding",
           mark=r"(?i)(?:.*\n){0,5}[ \t]*n_points *:|\s*\{\s*\n\s*-?\d"),
    Format("an ESRI grid", "asc", "esri", "decimal encoding", _CELLS,
           r"(?i)(?:.*\n){0,5}[ \t]*n(?:cols|rows)[ \t,;]+\d"),
    Format("OBJ", "obj", "obj", _MESH, KINDS,
           r"\s*(?:(?:#|[og] |mtllib ).*\s+)*+(?:v .*\s+)++(?:v[tn]|f) "),
    Format("OFF", "off", "off", _MESH, KINDS, r"\s*C?N?OFF\s+\d+ \d+ \d+\s"),
    Format("PLY", "ply", "ply", _MESH, KINDS, r"ply\s+format ", "mesh", 8),
    Format("STL", "stl", "meshio_meshes.read_stl", _MESH, KINDS, r"solid.*\s+facet normal", "mesh", 8),
    Format("VTK", "vtk", "meshio_meshes.read_vtk", _MESH, KINDS, r"# vtk DataFile", "mesh", 8),
    Format("VTU", "vtu", "meshio_meshes.read_vtu", _MESH, KINDS, extra="mesh", memory=8),
    Format("a Gmsh mesh", "msh", "meshio_meshes.read_msh", _MESH, KINDS, r"\$MeshFormat", "mesh", 8),
    Format("JSON", "geojson geojsonl json", "geojson", f"{_MESH} {_ARRAY}", ALL_KINDS,
           r'\s*\{\s*"(?:type"|format": *"emdlab-instance")'),
    Format("WKT", "wkt", "wkt", "encoding", KINDS),
    IMAGE,
)

REFUSED = (
    ("an old or foreign workbook", "xls xlsb ods numbers", "", "save it as xlsx or CSV"),
    ("a data frame", "parquet feather arrow rds rdata dta sav", "PAR1\x15|ARROW1\0", "save it as CSV"),
    ("a pickle", "pkl pickle pt pth", "", "it can run code, so save the array as npy"),
    ("HDF5 or NetCDF", "h5 hdf5 nc", ".HDF\r?\n", "save the array as npy, with h5py or xarray"),
    ("a map", "shp gpkg kml kmz gpx gml dxf", "", "convert it to GeoJSON, with ogr2ogr"),
    ("a drawing", "svg", "", "convert it to GeoJSON or WKT, or export it as PNG"),
    ("a GRASS grid", "", r"\s*north:.*\s+south:", "convert it, with gdal_translate -of AAIGrid"),
    ("a scan", "e57 ptx fls", "ASTM-E57", "convert it to PLY or LAS, with CloudCompare"),
    ("a mesh", "glb gltf vtp fbx dae 3mf wrl", "", "convert it to PLY, with MeshLab"),
    ("a CAD model", "step stp iges igs", "ISO-10303-21", "export it as STL"),
    ("a crystallographic file", "cif mmcif", rf"{_REMARKS}data_\S+{_REMARKS}(?:_\w|loop_)",
     "convert it to PDB, with gemmi convert"),
    ("a molecule", "mol2 gro cube gjf mae", r"(?s:.*\n)?@<TRIPOS>", "convert it to XYZ, with Open Babel"),
    ("a Tinker molecule", "txyz arc", r"\s*\d+.*\n\s*1 +[A-Z]\w{0,2}(?: +-?\d+\.\d+){3}(?: +\d+){2}",
     "convert it to XYZ, with Open Babel"),
    ("a landmark file", "nts fcsv", "", "export it as TPS, or as CSV with the columns x, y and z"),
    ("a volume image", "nii nrrd dcm mha mrc fits", "NRRD0|SIMPLE  =", "save it as npy, and say --kind grid"),
    ("a Matrix Market file", "mtx", "%%MatrixMarket", "save the dense array as npy"),
)
"""Known formats that are not read: a title, extensions, a mark, and how to convert them."""
# fmt: on

FORMATS = {name: row for row in reversed(ROWS) for name in row.extensions.split()}
"""By extension. Where formats share one, the first has it, and the others go by their marks."""


def extension(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix.removeprefix(".")


def format_of(source: Source) -> Format:
    """The format that --format or the extension names. For plain text, its content decides."""
    named = source.options.format
    name = extension(source.path) if named is None else str(named).lower().removeprefix(".")
    found = FORMATS.get(name if named is None else check_choice("format", name, FORMATS), TABLE)
    if found not in (TABLE, SCAN) or (found is TABLE and named is not None):
        return found
    if name == "xls" and re.match(r"(?!\s*<)[^\0]*\t[^\0]*\Z", opening(source)[:512]):
        return TABLE  # ImageJ and other programs give this extension to text with tabs.
    start = "" if any(name in row[1].split() for row in REFUSED) else opening(source)
    for title, extensions, mark, remedy in REFUSED:
        if name in extensions.split() or (mark and re.match(mark, start)):
            suffix = f" (.{name})" if name in extensions.split() else ""
            raise source.error(f"this is {title}{suffix}, which is not read; {remedy}")
    return next((row for row in ROWS if row.mark and re.match(row.mark, start)), found)


def is_cut_as_a_table(found: Format, source: Source) -> bool:
    """Whether columns or lines are picked by number from a text format, which then is just a table."""
    columns = source.options.columns
    by_number = columns is not None and not re.search(r"[A-Za-z]", str(columns))
    is_text = "decimal" in found.options.split() and "columns" not in found.options.split()
    return is_text and (by_number or source.options.skip_rows is not None)
