"""`emdlab diff`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emdlab.cli.options import Parser
from emdlab.cli.output import printable, warnings_as_remarks

if TYPE_CHECKING:
    from emdlab.findings.differences import Diff

_DESCRIPTION = """Compare two folders run by run, as when a co-author has repeated a sweep.

  emdlab diff DIR OTHER

They agree if they have the same runs, with values, optima and verdicts that are the same as far as their
brackets can tell. Times are not compared. Differences in code and in versions are named, but are no
disagreement by themselves. Exit codes: 0 they agree, 1 they do not, 2 bad input."""

_MOST_LINES = 10


def main(argv: list[str]) -> int:
    parser = Parser("diff", _DESCRIPTION)
    parser.add_argument("folders", nargs=2, metavar="DIR", type=Path, help="the output folders of two sweeps")
    parser.add_argument("--all", action="store_true", help=f"list more than {_MOST_LINES} runs of each kind")
    options = parser.read(argv)
    from emdlab.findings.differences import diff
    from emdlab.findings.study import load

    with warnings_as_remarks():
        found = diff(*map(load, options.folders))
    for line in _lines(found, options.folders, None if options.all else _MOST_LINES):
        print(printable(line))
    return 0 if found.agree else 1


def _lines(found: "Diff", folders: Sequence[Path], most: int | None) -> Iterator[str]:
    def listed(title: str, lines: list[str]) -> Iterator[str]:
        if lines:
            yield f"{title}: {len(lines):,}"
            yield from (f"  {line}" for line in lines[:most])
            yield from ["  ... (--all lists them)"] * (len(lines[:most]) < len(lines))

    yield f"{folders[0]} against {folders[1]}: {found.common:,} runs in common."
    for kind in dict.fromkeys(one.kind for one in found.differences):
        lines = [f"{_named(one.row)}: {one.detail}" for one in found.differences if one.kind == kind]
        yield from listed(f"Runs whose {kind} differs", lines)
    for folder, rows in zip(folders, found.alone, strict=True):
        yield from listed(f"Runs only in {folder}", [_named(row) for row in rows])
    if counts := Counter(one.kind for one in found.excused):
        kinds = ", ".join(f"the {kind} of {count:,} runs" for kind, count in counts.items())
        yield f"Unequal, but within their brackets: {kinds}."
    if found.code:
        yield f"The code differs: {', '.join(found.code)}."
    if found.versions:
        yield f"The versions differ: {'; '.join(found.versions)}."
    yield "They agree." if found.agree else "They differ."


def _named(row: Mapping[str, Any]) -> str:
    from emdlab.findings.settings import spelled

    axes = (f"{name}={spelled(row[name])}" for name in ("n", "epsilon", "seed") if spelled(row[name]))
    return f"{row['run']} ({', '.join([row['algorithm'], row['dataset'], *axes])})"
