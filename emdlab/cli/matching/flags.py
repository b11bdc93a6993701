"""The flags of `emdlab match`. Nothing here imports NumPy, so that --help is quick."""

import argparse
import ast
from dataclasses import fields
from typing import Any

from emdlab.choices import COSTS, MOTIONS
from emdlab.errors import InputError
from emdlab.files.options import ALL_KINDS, CLOCKS, DEGREES, ReadOptions

_EXAMPLES = """examples:
  emdlab match a.csv b.csv --under rigid --plot match.png
  emdlab match a.xyz b.xyz --under rigid --cost w2 --by-label --save-moved moved.xyz
  emdlab match scan.ply model.obj --under rigid --max-points 40 --eps 0.05
  emdlab match wells.xlsx county.geojson --columns lon,lat --json
  emdlab match before.csv after.csv --kind grid
  emdlab match monday.txt tuesday.txt --period 360"""

_METHODS = """with a motion: certified (default), reference_point, reference_point_optimal, sod, fptas,
fptas_improved, flow_transformation; without: certified (default), approximate, subdivision, l1_exact;
with --period: certified (default), random_cut"""


def parser() -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        prog="emdlab match",
        usage="emdlab match A B [--under MOTION] [--json] [--plot FILE] [OPTION ...]",
        description="The distance between two shapes, the best motion of B onto A, and a proved lower bound.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    made.add_argument(
        "a", metavar="A", help="a table, array, scan, molecule, mesh, map or image; - for standard input"
    )
    moved = made.add_argument("b", metavar="B", help="the shape that is moved; none if A is a saved instance")
    moved.required = False  # With nargs="?", no flag could stand between A and B.
    _add_problem(made.add_argument_group("the problem").add_argument)
    _add_search(made.add_argument_group("the search").add_argument)
    _add_output(made.add_argument_group("output").add_argument)
    reading = made.add_argument_group(
        "reading", "Given once, a flag is for both files; twice, for A and then B."
    )
    add_reading(reading.add_argument)
    return made


def add_distance(add: Any) -> None:
    """The flags that say which distance is meant, and that `pairwise` shares."""
    add("--under", default="none", choices=("none", *MOTIONS), help="the motions to try (default: none)")
    add("--cost", default="emd", choices=COSTS, help="w2 is the RMSD under the best pairing (default: emd)")
    add(
        "--keep", type=float, metavar="SHARE", help="move only this share of the mass, and leave outliers out"
    )
    add("--by-label", action="store_const", const=True, help="match only like labels, such as elements")
    add("--start", metavar="FILE", help="a motion to try first: the JSON that `emdlab match --json` prints")


def distance_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for those of --keep, --by-label and --start that were given."""
    options = {name: getattr(arguments, name) for name in ("keep", "by_label", "start")}
    if arguments.start is not None:
        from emdlab.cli.matching.motion import read_motion

        options["start"] = read_motion(arguments.start)
    return {name: value for name, value in options.items() if value is not None}


def _add_problem(add: Any) -> None:
    add_distance(add)
    add(
        "-p", "--p", "--norm", type=float, default=2.0, metavar="P", help="ground norm, 1 to inf (default: 2)"
    )
    add("--reflections", action="store_true", help="allow B to be mirrored")
    add(
        "--scale-range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the scales a similarity may have"
    )
    add("--normalize", action="store_true", help="give both sets mass 1, so that all of each is matched")
    add("--period", type=float, help="the data lie on a circle of this circumference; 24 for times of day")


def _add_search(add: Any) -> None:
    add("--method", default="certified", help=_METHODS)
    add("--eps", type=float, help="the relative gap to close (default: 0.001 with a motion, else 0.01)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the bracket so far")
    add("--n-jobs", type=int, metavar="N", help="threads of the search for a motion (default: one a core)")
    add("--max-points", type=int, metavar="N", help="cluster each side to N points, and widen the bracket")
    add(
        "--option", action="append", default=[], metavar="NAME=VALUE", help="a further argument of the method"
    )


def _add_output(add: Any) -> None:
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help="draw the shapes, the alignment and the plan (png, pdf, svg)")
    add(
        "--save-moved", metavar="FILE", help="save B after its motion (csv, xyz, npz, ply, obj, geojson, ...)"
    )
    add("--save-plan", metavar="FILE", help="save the plan (csv, tsv, npz)")
    add("--save-proof", metavar="FILE", help="save a proof of the bracket, for `emdlab verify` (npz)")
    add("-q", "--quiet", action="store_true", help="say nothing on standard error but warnings and errors")


def add_reading(add: Any) -> None:
    def each(flag: str, text: str, **more: Any) -> None:
        add(flag, action="append", help=text, **more)

    each("--columns", "the coordinates, by name or number: x,y or 2-4", metavar="LIST")
    each("--weights", "the column, array or property with the weights, or none", metavar="NAME")
    each("--labels", "the column or array with each point's label; atoms have their elements", metavar="NAME")
    add("--no-hydrogens", action="append_const", const=False, dest="hydrogens", help="leave out H, D and T")
    add("--header", action="append_const", const=True, help="the first full row names the columns")
    add("--no-header", action="append_const", const=False, dest="header", help="the first full row is data")
    each("--skip-rows", "pass over this many lines at the top", type=int, metavar="N")
    each("--delimiter", "one character, tab or space", metavar="CHAR")
    each("--decimal", "the decimal mark: . or ,", choices=(".", ","), metavar="MARK")
    each("--comments", "what starts a comment line, or none (default: # %% //)", metavar="MARKS")
    each("--encoding", "of text without a byte-order mark (default: UTF-8, else cp1252)", metavar="NAME")
    each("--sheet", "the sheet of a workbook, by name or number", metavar="NAME")
    each("--key", "the array of an npz or mat file; of TPS: landmarks, curves or all", metavar="NAME")
    each("--model", "one of several models, frames or specimens, by name or number", metavar="NAME")
    each("--specimens", "the column that tells a table's specimens apart, or none", metavar="NAME")
    each("--tps-scale", "the factor for a TPS file, in place of its SCALE", type=_factor, metavar="FACTOR")
    each("--kind", "what to take from a mesh or a map; grid: the cells are masses", choices=ALL_KINDS)
    add("--transpose", action="append_const", const=True, help="each point is a column, or samples are a row")
    add("--no-transpose", action="append_const", const=False, dest="transpose", help="each point is a row")
    each("--clock", "with --period, numbers are times: 2345 or 23.45, Unix's, or Excel's", choices=CLOCKS)
    each("--degrees", "project longitudes and latitudes to metres, or keep them", choices=DEGREES)
    each("--ink", "which pixels of an image carry the mass", choices=("dark", "light"))
    each(
        "--threshold",
        "pixels with no more than this share of ink are background",
        type=float,
        metavar="SHARE",
    )
    each("--format", "the format, if the extension does not show it: csv, xlsx, ply, ...", metavar="EXT")


def _factor(text: str) -> float | None:
    return float(text) if text else None


def read_options(arguments: argparse.Namespace) -> tuple[ReadOptions, ReadOptions]:
    """The reading options of A and of B. An empty value leaves the choice to the reader."""
    flags = {**vars(arguments), "period": [getattr(arguments, "period", None)]}
    given = {field.name: flags[field.name] or [None] for field in fields(ReadOptions)}
    for name, values in given.items():
        if len(values) > 2:
            raise InputError(f"give --{name.replace('_', '-')} once for both files, or twice, for A and B")
    first, second = (
        ReadOptions.of({name: values[side] for name, values in given.items() if values[side] != ""})
        for side in (0, -1)
    )
    return first, second


def method_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Each --option, with numbers, lists, true and false read as such."""
    options = {}
    for text in arguments.option:
        name, equals, value = text.partition("=")
        name = name.replace("-", "_")
        if not equals or not name.isidentifier():
            raise InputError(f"write --option as NAME=VALUE, not {text!r}")
        if name in {*vars(arguments), "progress", "plan"}:
            raise InputError(f"{name} is not for --option; see its own flag in `emdlab match --help`")
        try:
            options[name] = ast.literal_eval({"true": "True", "false": "False"}.get(value, value))
        except (ValueError, SyntaxError):
            options[name] = value
    return options
