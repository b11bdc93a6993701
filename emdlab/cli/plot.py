"""`emdlab plot`."""

import argparse
import sys
import warnings
from pathlib import Path

from emdlab.cli.options import Parser
from emdlab.errors import InputError, check_choice

_DESCRIPTION = """Draw any columns of a sweep's runs.csv. Nothing is solved.

  emdlab plot DIR --x n --y ratio --hue algorithm --col dataset --out FILE.pdf

`ratio` and `optimum` are drawn as intervals, and the ratio under its proven bounds. Failed runs are marked.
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
    for axis in "xy":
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
    from emdlab.report import style
    from emdlab.report.automatic import file_stem
    from emdlab.report.charts import plot

    folder, out = (
        keys.pop("folder"),
        keys.pop("out") or Path(file_stem(f"{keys['y']}_by_{keys['x']}") + ".pdf"),
    )
    kind = check_choice("ending of --out", out.suffix.lstrip(".").lower(), _FORMATS)
    keys["hue"] = None if keys["hue"] == "none" else keys["hue"]
    keys["pool"] = [name for names in keys["pool"] or () for name in names.split(",")]
    with warnings.catch_warnings(record=True) as caught:
        fig = plot(folder, **keys)
    for warning in caught:
        print(f"emdlab: {warning.message}", file=sys.stderr)
    content = style.rendered(fig, kind)
    try:
        out.expanduser().parent.mkdir(parents=True, exist_ok=True)
        out.expanduser().write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}; choose another --out") from None
    print(*filter(None, (getattr(fig, "note", ""), f"Figure: {out}")), sep="\n")
    return 0
