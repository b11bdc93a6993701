"""`emdlab pairwise`: the matrix of distances among files, and its heat map."""

from __future__ import annotations

import argparse
import csv
import io
import math
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import emdlab
from emdlab.cli.matching.flags import (
    add_distance,
    add_reading,
    distance_options,
    method_options,
    read_options,
)
from emdlab.cli.output import Remarks, print_json
from emdlab.errors import InputError
from emdlab.progress import CtrlC, Meter

if TYPE_CHECKING:
    from emdlab.collection.matrix import Distances
    from emdlab.files.source import Reading

_EXAMPLES = """examples:
  emdlab pairwise shapes/*.csv --under rigid --out matrix.csv --plot matrix.png
  emdlab pairwise new/*.png --against known/*.png --out matrix.npy
  emdlab pairwise wings.tps --under similarity"""
_FORMATS = {"out": ("csv", "tsv", "npy"), "save_lower": ("csv", "tsv", "npy"), "plot": ("png", "pdf", "svg")}
_PASSED_ON = ("cost", "p", "method", "eps", "time_limit", "reflections", "scale_range")


def _parser() -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        prog="emdlab pairwise",
        usage="emdlab pairwise FILE ... [--under MOTION] [--out FILE] [--plot FILE] [OPTION ...]",
        description="The distance from each file to each other. With a motion, the column's file is moved.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    made.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="as for match; or one file of many specimens",
    )
    made.add_argument("--against", nargs="+", default=[], metavar="FILE", help="the columns, if they differ")
    add = made.add_argument_group("each pair, as in `emdlab match`").add_argument
    add_distance(add)
    add("-p", "--p", "--norm", type=float, metavar="P", help="ground norm, 1 to inf (default: 2)")
    add("--reflections", action="store_const", const=True, help="allow mirror images")
    add("--scale-range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the scales of a similarity")
    add("--normalize", action="store_true", help="give every set mass 1, so that all of each is matched")
    add("--method", help="default: certified")
    add("--eps", type=float, help="the relative gap to close")
    add("--time-limit", type=float, metavar="SECONDS", help="for each pair")
    add(
        "--option", action="append", default=[], metavar="NAME=VALUE", help="a further argument of the method"
    )
    add = made.add_argument_group("output").add_argument
    add("--out", metavar="FILE", help="save the matrix (csv, tsv, npy); by default it is printed as CSV")
    add("--save-lower", metavar="FILE", help="save the matrix of proved lower bounds")
    add("--plot", metavar="FILE", help="draw a heat map (png, pdf, svg)")
    add("--json", action="store_true", help="print one JSON object")
    add("--n-jobs", type=int, default=-1, metavar="N", help="threads (default: one for each core)")
    add("-q", "--quiet", action="store_true", help="say nothing on standard error but warnings and errors")
    add_reading(made.add_argument_group("reading, for all files").add_argument)
    return made


def main(argv: list[str]) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    from emdlab.cli.matching.advice import in_flags
    from emdlab.cli.matching.origin import origin_fields, origin_lines

    remarks, paths = Remarks(arguments.quiet), [*arguments.files, *arguments.against]
    targets = _targets(arguments, paths)
    rows, columns, readings = _read(arguments, remarks)
    shapes = [reading.shape for reading in readings]
    if arguments.normalize:
        shapes = [shape.normalized() if isinstance(shape, emdlab.PointSet) else shape for shape in shapes]
    given = {name: getattr(arguments, name) for name in _PASSED_ON if getattr(arguments, name) is not None}
    meter, ctrl_c = Meter(shown=not arguments.quiet, noun="pairs"), CtrlC()

    def progress(done: int, total: int) -> bool:
        meter.update(done, total)
        return ctrl_c.pressed

    with meter, ctrl_c, in_flags():
        found = emdlab.pairwise(
            dict(zip(rows, shapes, strict=False)),
            dict(zip(columns, shapes[len(rows) :], strict=True)) or None,
            under=arguments.under,
            n_jobs=arguments.n_jobs,
            progress=progress,
            **given | distance_options(arguments) | method_options(arguments),
        )
    _remark_on(found, bool(columns), (arguments.keep or 1) < 1, remarks)
    labels, named = (rows, columns or rows), list(zip(rows + columns, readings, strict=True))
    if arguments.json:
        read = [{"name": name, **origin_fields(reading)} for name, reading in named]
        print_json({"rows": labels[0], "columns": labels[1], **vars(found), "read": read, **remarks.fields})
    else:
        for label, text in origin_lines(named).items():  # Standard output is for the matrix alone.
            print(f"{label} of {text}".replace("\n", "; of "), file=sys.stderr)
        if not arguments.out:
            print(_table(found.value, *labels, ","), end="")
    _save(found, labels, targets, arguments, remarks)
    return 130 if found.status == "interrupted" else 0


def _read(arguments: argparse.Namespace, remarks: Remarks) -> tuple[list[str], list[str], list[Reading]]:
    """The labels of the rows and of the columns, and the shapes. One file alone gives its specimens."""
    from emdlab.files.reading import model_readings, readings_of

    paths, (options, second) = [*arguments.files, *arguments.against], read_options(arguments)
    if options != second:
        raise InputError("a reading flag is for all files here; give it once")
    notes: list[str] = []
    try:
        if len(paths) == 1:
            models = model_readings(paths[0], options, notes.append, remarks.warn)
            return _labels(list(models)), [], [model._replace(model=None) for model in models.values()]
        readings = readings_of(paths, options, notes.append, remarks.warn)
        return _labels(arguments.files), _labels(arguments.against), readings
    finally:
        _note_once(notes, remarks)


def _targets(arguments: argparse.Namespace, inputs: list[str]) -> dict[str, Path]:
    """Long work must not end in a file that cannot be written, nor replace an input."""
    from emdlab.files.writing import check_destination

    targets: dict[str, Path] = {}
    for flag, formats in _FORMATS.items():
        if getattr(arguments, flag):
            target = check_destination(
                getattr(arguments, flag), formats, "a plot" if flag == "plot" else "a matrix"
            )
            for other in (*(Path(name).expanduser() for name in inputs), *targets.values()):
                both_exist = target.exists() and other.exists()
                if target.samefile(other) if both_exist else target.resolve() == other.resolve():
                    raise InputError(f"{target}: this is already an input or an output; choose another name")
            targets[flag] = target
    return targets


def _note_once(notes: list[str], remarks: Remarks) -> None:
    """What the reader says of many files alike takes one line."""
    files = defaultdict(list)
    for note in notes:
        name, colon, text = note.partition(": ")
        files[colon + text].append(name)
    for text, names in files.items():
        remarks.note(names[0] + f" and {len(names) - 1:,} more" * (len(names) > 1) + text)


def _labels(paths: list[str]) -> list[str]:
    """The paths as typed, each once, printable, and never read as a formula by a spreadsheet."""
    seen, labels = Counter[str](), []
    for path in paths:
        label = "./" * (path.startswith(tuple("=+-@")) and path != "-")
        label += "".join(letter if letter.isprintable() else "?" for letter in path)
        while seen[label]:
            seen[label] += 1
            label = f"{label} ({seen[label]})"
        seen[label] = 1
        labels.append(label)
    return labels


def _remark_on(found: Distances, rectangular: bool, keeps_part: bool, remarks: Remarks) -> None:
    if found.partial and not keeps_part:
        remarks.warn(
            "some totals differ, so only the lighter set is matched in full; --normalize matches all"
        )
    if found.status == "interrupted":
        remarks.warn("interrupted; the pairs that were not finished are empty")
    elif found.status != "converged":
        remarks.warn(
            f"some pairs stopped at their {found.status}; --save-lower gives the other end of each bracket"
        )
    if not (found.symmetric or rectangular):
        remarks.note("this distance is not symmetric, so each pair was solved both ways")


def _table(matrix: Any, rows: list[str], columns: list[str], delimiter: str) -> str:
    """Every digit is kept. A pair that was not finished is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["", *columns])
    for label, row in zip(rows, matrix.tolist(), strict=True):
        writer.writerow([label, *("" if math.isnan(entry) else entry for entry in row)])
    return text.getvalue()


def _save(
    found: Distances,
    labels: tuple[list[str], list[str]],
    targets: dict[str, Path],
    arguments: argparse.Namespace,
    remarks: Remarks,
) -> None:
    import numpy as np

    from emdlab.files.writing import replacing

    for flag, target in targets.items():
        matrix, kind = found.lower if flag == "save_lower" else found.value, target.suffix[1:].lower()
        with replacing(target) as draft:
            if flag == "plot":
                from emdlab.report.heat_map import render_heat_map

                motion = "" if arguments.under == "none" else f" under {arguments.under} motion"
                name = (
                    arguments.cost.upper()
                    if arguments.cost in ("emd", "ptd", "w2")
                    else f"{arguments.cost} cost"
                )
                draft.write_bytes(render_heat_map(matrix, *labels, name + motion, kind))
            elif kind == "npy":
                with draft.open("wb") as file:
                    np.save(file, matrix)
            else:
                draft.write_text(_table(matrix, *labels, "," if kind == "csv" else "\t"), "utf-8")
        remarks.note(f"saved {target}")
