"""`emdlab table`."""

from pathlib import Path

from emdlab.cli.options import Parser
from emdlab.cli.output import warnings_as_remarks

_DESCRIPTION = """Tabulate a statistic of a sweep's runs, ready for a paper. Nothing is solved.

  emdlab table DIR --rows algorithm --columns dataset --uncertainty ci --out FILE.tex

The table is printed, and with --out also written as LaTeX (for booktabs), Markdown or CSV. It uses the labels
of algorithms and datasets, and marks the best cells and those with failed runs."""


def _parser() -> Parser:
    parser = Parser("table", _DESCRIPTION)
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="the output folder of a sweep, or a runs.csv")
    add(
        "--rows", default="algorithm", metavar="COLUMNS", help="such as algorithm,epsilon; default: algorithm"
    )
    add(
        "--columns", default="dataset", metavar="COLUMNS", help="such as dataset,n, or none; default: dataset"
    )
    add("--value", default="ratio", metavar="COLUMNS", help="such as ratio,seconds; default: ratio")
    add(
        "--statistic",
        default="median",
        metavar="NAME",
        help="median (the default), mean, geomean, min or max",
    )
    add("--uncertainty", metavar="NAME", help="ci, quartiles, range, sd or se; default: none")
    add("--best", default="auto", metavar="WHICH", help="what is bold: auto (the default), low, high or none")
    add("--digits", type=int, metavar="N", help="significant digits; default: 4 for ratios, else 3")
    add("--order", metavar="NAMES", help="algorithms or other values that come first, such as mine,greedy")
    add("--filter", action="append", metavar="TEST", help="such as dim=2,3 or 'n>=8'; may be repeated")
    add("--caption", metavar="TEXT", help="with it the LaTeX is a whole table environment")
    add("--out", "-o", type=Path, metavar="FILE", help="ending in .tex, .md or .csv")
    return parser


def main(argv: list[str]) -> int:
    keys = vars(_parser().read(argv))
    from emdlab.findings.tabulation import table

    folder, out = keys.pop("folder"), keys.pop("out")
    keys["columns"] = None if keys["columns"] == "none" else keys["columns"]
    with warnings_as_remarks():
        made = table(folder, **keys)
    if out:
        made.save(out)
    print(made)
    if out:
        print(f"Table: {out}")
    return 0
