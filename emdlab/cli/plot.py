"""`emdlab plot`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from emdlab.cli.options import Parser
from emdlab.cli.output import warnings_as_remarks
from emdlab.errors import InputError, check_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DESCRIPTION = """Draw any columns of a sweep's runs.csv. Nothing is solved.

  emdlab plot DIR --x n --y ratio --hue algorithm --col dataset --out FILE.pdf

`ratio` and `optimum` are drawn as intervals, and the ratio under its bounds. Failed runs are marked.
Runs that differ in their dataset or in a parameter are separate series, unless --pool names it."""

_FORMATS = ("pdf", "png", "svg")


def _parser() -> Parser:
    parser = Parser("plot", _DESCRIPTION)
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="the output folder of a sweep, or a runs.csv")
    add("--x", default="n", metavar="COLUMN", help="default: n")
    add("--y", default="ratio", metavar="COLUMN", help="default: ratio")
    add("--hue", default="algorithm", metavar="COLUMN", help="a colour for each value; default: algorithm")
    add("--col", metavar="COLUMN", help="a column of panels for each value")
    add("--row", metavar="COLUMN", help="a row of panels for each value")
    add("--filter", action="append", metavar="TEST", help="such as dim=2,3 or 'n>=8'; may be repeated")
    add("--pool", action="append", metavar="COLUMN", help="draw its values as one series; may be repeated")
    add("--order", metavar="NAMES", help="algorithms or other values that come first, such as mine,greedy")
    add("--band", default="range", metavar="KIND", help="range (the default), quartiles, ci or none")
    add("--bounds", action=argparse.BooleanOptionalAction, default=True, help="draw the ratio's bounds")
    add("--fit", action="store_true", help="draw each series' power law, with its exponent")
    add("--slope", action="append", type=float, metavar="K", help="a line that grows as x^K; may be repeated")
    for axis in "xy":
        add(f"--{axis}lim", metavar="LOW,HIGH", help="the axis's ends; one may be left empty")
        add(f"--log{axis}", action=argparse.BooleanOptionalAction, help="default: chosen from the data")
    add("--width", type=float, metavar="INCHES")
    add("--height", type=float, metavar="INCHES")
    add("--style", action="append", help="a matplotlib style, by its name or file; may be repeated")
    for text in ("title", "xlabel", "ylabel"):
        add(f"--{text}", metavar="TEXT")
    add("--mathtext", action="store_true", help="read $...$ in those three as mathematics")
    add("--out", "-o", type=Path, metavar="FILE", help=f"{', '.join(_FORMATS)}; default: Y_by_X.pdf")
    return parser


def main(argv: list[str]) -> int:
    keys = vars(_parser().read(argv))
    from emdlab.report.automatic import file_stem
    from emdlab.report.charts import plot

    folder, out = (
        keys.pop("folder"),
        keys.pop("out") or Path(file_stem(f"{keys['y']}_by_{keys['x']}") + ".pdf"),
    )
    figure_format(out, "--out")
    keys["hue"] = None if keys["hue"] == "none" else keys["hue"]
    keys["pool"] = [name for names in keys["pool"] or () for name in names.split(",")]
    with warnings_as_remarks():
        fig = plot(folder, **keys)
    write_figure(fig, out, "--out")
    return 0


def figure_format(file: Path, flag: str) -> str:
    return check_choice(f"ending of {flag}", file.suffix.lstrip(".").lower(), _FORMATS)


def write_figure(fig: "Figure", file: Path, flag: str) -> None:
    """Save a figure in the `file` that was given with `flag`, and print its note and where it is."""
    from emdlab.report import style

    content = style.rendered(fig, figure_format(file, flag))
    try:
        file.expanduser().parent.mkdir(parents=True, exist_ok=True)
        file.expanduser().write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}; choose another {flag}") from None
    print(*filter(None, (getattr(fig, "note", ""), f"Figure: {file}")), sep="\n")
