"""`emdlab show`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from emdlab.cli.options import Parser
from emdlab.cli.output import print_lines, printable, warnings_as_remarks
from emdlab.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from emdlab.findings.study import Study

_DESCRIPTION = """Open one run: its parameters, answer, bracket and verdict, and the command to repeat it.

  emdlab show DIR RUN

RUN is an id from the column `run` of runs.csv, or its first letters. Its instance is saved as RUN.json,
which a sweep reads with `dataset=hunted found=FILE`, and drawn as RUN.png and RUN.pdf."""


def main(argv: list[str]) -> int:
    parser = Parser("show", _DESCRIPTION)
    parser.add_argument("folder", metavar="DIR", type=Path, help="the output folder of a sweep")
    parser.add_argument("run", metavar="RUN", help="the run's id")
    parser.add_argument("--out", "-o", type=Path, metavar="FOLDER", help="for the files; default: DIR/shown")
    options = parser.read(argv)
    from emdlab.findings.repeating import command_for
    from emdlab.findings.run_facts import facts_of
    from emdlab.findings.study import load

    with warnings_as_remarks():
        study = load(options.folder)
    row = study.row(options.run)
    command = command_for(study, row)
    _print({**dict(facts_of(study, row)), "command": command})
    home = options.folder if options.folder.is_dir() else options.folder.parent
    _print(dict(_saved(study, row, command, (options.out or home / "shown").expanduser())))
    return 0


def _print(lines: dict[str, str]) -> None:
    """The facts are printed before anything is drawn. Both parts are aligned alike."""
    print_lines(
        {label.ljust(11): "\n".join(map(printable, text.splitlines())) for label, text in lines.items()}
    )


def _saved(study: Study, row: pd.Series, command: str, folder: Path) -> Iterator[tuple[str, str]]:
    """Write the instance and its picture. What cannot be saved is said so, and is no error."""
    from emdlab.findings.study import NotStored
    from emdlab.lab.tables import write_file
    from emdlab.report import style
    from emdlab.report.run_plot import run_figure

    def write(ending: str, content: bytes) -> str:
        try:
            write_file(file := folder / f"{row['run']}.{ending}", content)
        except OSError:
            raise InputError(f"cannot write in {folder}", remedy="choose another --out") from None
        return str(file)

    try:
        yield "instance", write("json", study.instance_as_json(row, {"command": command}))
    except NotStored as reason:
        yield "instance", f"not saved: {reason}"
    with style.paper_style():
        fig = run_figure(study, row)
        if fig is None:
            yield "picture", "none, as there are no point sets or shapes to draw"
        else:
            yield "picture", ", ".join(write(kind, style.rendered(fig, kind)) for kind in ("png", "pdf"))
