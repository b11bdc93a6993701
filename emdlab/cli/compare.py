"""`emdlab compare`."""

from pathlib import Path

from emdlab.cli.options import Parser
from emdlab.cli.output import warnings_as_remarks
from emdlab.cli.plot import figure_format, write_figure

_DESCRIPTION = """Compare algorithms with a baseline on the instances that both ran on. No optimum is needed.

  emdlab compare DIR --baseline NAME --value seconds --by dataset

A win is a lower value, and a failed run loses. The ratio is the geometric mean of the algorithm's value over
the baseline's. The p-values are of Wilcoxon's signed-rank test, with Holm's correction for their number."""


def _parser() -> Parser:
    parser = Parser("compare", _DESCRIPTION)
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="the output folder of a sweep, or a runs.csv")
    add(
        "--baseline", default="reference_point", metavar="NAME", help="an algorithm; default: reference_point"
    )
    add("--value", default="value", metavar="COLUMN", help="value (the default), seconds, error or another")
    add("--by", action="append", metavar="COLUMN", help="compare each of its values apart; may be repeated")
    add("--filter", action="append", metavar="TEST", help="such as dim=2,3 or 'n>=8'; may be repeated")
    add("--out", "-o", type=Path, metavar="FILE", help="write the comparison as tex, md or csv")
    add("--profile", type=Path, metavar="FILE", help="draw the performance profile as pdf, png or svg")
    add("--against", default="best", metavar="WHAT", help="the profile's reference: best or optimum")
    return parser


def main(argv: list[str]) -> int:
    options = _parser().read(argv)
    from emdlab.findings.comparison import compare
    from emdlab.findings.study import read_runs
    from emdlab.report.comparisons import explained, readable, save_comparison
    from emdlab.report.terminal import print_frame

    with warnings_as_remarks():
        runs, looks = read_runs(options.folder, options.filter)
    runs.attrs = dict(looks)
    found = compare(runs, options.baseline, options.value, options.by and ",".join(options.by))
    if options.profile:
        from emdlab.report.profile_plot import performance_profile

        figure_format(options.profile, "--profile")
        profile = performance_profile(runs, options.value, options.against)
    shown = readable(found, looks)
    explanation = explained(found, runs, options.baseline, options.value, looks)
    if options.out:
        save_comparison(found, shown, explanation, options.out)
    print_frame(shown)
    print(f"\n{explanation}")
    if options.out:
        print(f"Table: {options.out}")
    if options.profile:
        write_figure(profile, options.profile, "--profile")
    return 0
