"""`emdlab stream`: the circular EMD of a stream, in one pass and constant memory."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emdlab.cli.output import Remarks, guarantee_fields, print_json, print_lines
from emdlab.errors import InputError
from emdlab.files.source import ReadOptions, Source

if TYPE_CHECKING:
    from emdlab.circle import CircularSketch

_SETTINGS = ("period", "eps", "delta", "seed", "method")
_EXAMPLES = """examples:
  emdlab stream tokens.csv --period 86400
  emdlab stream monday.csv --period 86400 --save monday.sketch
  emdlab stream monday.sketch tuesday.sketch --save week.sketch"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="emdlab stream",
        description="Estimate the EMD between a and b on a circle, from lines of side,position[,count].\n"
        "Positions are integers or times, and a negative count deletes.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "files", nargs="*", metavar="FILE", help="lines, or saved sketches to merge (default: standard input)"
    )
    add("--period", type=int, help="the number of positions on the circle (default: that of a saved sketch)")
    add("--eps", type=float, help="the relative error allowed (default: 0.1)")
    add("--delta", type=float, help="the chance of a larger error (default: 0.01)")
    add("--seed", type=int, help="sketches merge only if they share it (default: 0)")
    add("--method", choices=("shift", "paper"), help="default: shift, which is far smaller")
    add("--save", metavar="FILE", help="save the sketch, to be merged or continued later")
    add("--json", action="store_true", help="print one JSON object")
    add("-q", "--quiet", action="store_true", help="say nothing on standard error but warnings and errors")
    return parser


def main(argv: list[str]) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    from emdlab.files.writing import check_destination, replacing

    remarks = Remarks(arguments.quiet)
    notify = remarks.note
    sources = [Source(Path(name), ReadOptions(), notify, remarks.warn) for name in arguments.files or ["-"]]
    saved = [source for source in sources if _is_sketch(source)]
    lines = [source for source in sources if source not in saved]
    target = arguments.save and check_destination(arguments.save, None, "a sketch")
    if target and target.is_file() and any(s.path.is_file() and target.samefile(s.path) for s in lines):
        raise InputError(f"{target}: --save would replace this input; choose another name")
    given = {name: getattr(arguments, name) for name in _SETTINGS if getattr(arguments, name) is not None}
    sketch = _merged(saved, given)
    for source in lines:
        _feed(sketch, replace(source, options=ReadOptions(period=sketch.period)))
    if target:
        with replacing(target) as draft:
            draft.write_bytes(sketch.to_bytes())
        notify(f"saved the sketch as {target}")
    try:
        estimate = sketch.estimate()
    except InputError as error:
        if not target:
            raise
        estimate = None  # A shard need not balance on its own.
        notify(f"no estimate yet: {error}")
    _report(sketch, estimate, remarks, arguments.json)
    return 0


def _is_sketch(source: Source) -> bool:
    """Only regular files are looked into, since looking would use up a pipe."""
    from emdlab.circle.state import MAGIC

    if source.is_stdin or (source.path.exists() and not source.path.is_file()):
        return False
    with source.parsing("a stream"), source.open() as stream:
        return stream.read(len(MAGIC)) == MAGIC


def _merged(saved: list[Source], given: dict[str, Any]) -> CircularSketch:
    """The saved sketches as one, or an empty sketch if there are none."""
    from emdlab.circle import CircularSketch

    merged = None
    for source in saved:
        with source.parsing("a sketch"):
            sketch = CircularSketch.from_bytes(source.contents().getvalue())
            for name, value in given.items():
                if getattr(sketch, name) != value:
                    raise InputError(
                        f"it was made with --{name} {getattr(sketch, name)}, not {value}; leave the flag out"
                    )
            if merged is None:
                merged = sketch
            else:
                merged.merge(sketch)
    if merged is None and "period" not in given:
        raise InputError("say how many positions the circle has, for example --period 360")
    return merged or CircularSketch(**given)


def _feed(sketch: CircularSketch, source: Source) -> None:
    from emdlab.files.text import open_text
    from emdlab.files.tokens import batches

    with source.parsing("a stream"), open_text(source) as text:
        for batch in batches(text, source):
            sketch.update(*batch)


def _report(sketch: CircularSketch, estimate: float | None, remarks: Remarks, as_json: bool) -> None:
    """The estimate is within 1 +- eps of the EMD, so the EMD lies between its two quotients."""
    lower, upper = (
        (None, None) if estimate is None else (estimate / (1 + sketch.eps), estimate / (1 - sketch.eps))
    )
    a_count, b_count = sketch.counts
    if as_json:
        bracket = {"value": estimate, "lower": lower, "upper": upper}
        status = "incomplete" if estimate is None else "estimated"
        settings = {name: getattr(sketch, name) for name in _SETTINGS}
        sizes = {"counts": {"a": a_count, "b": b_count}, "nbytes": sketch.nbytes}
        print_json(
            {
                **bracket,
                "status": status,
                **settings,
                **sizes,
                "warnings": remarks.fields["warnings"],
                "guarantee": guarantee_fields(sketch.guarantee),
            }
        )
        return
    lines = {}
    if estimate is not None:
        chance = f"with probability {1 - sketch.delta:.10g} ({sketch.guarantee.theorem})"
        lines = {"estimate": f"{estimate:.6g} per point", "EMD": f"{lower:.6g} to {upper:.6g}, {chance}"}
    lines["points"] = f"{a_count:,} in a, {b_count:,} in b"
    lines["sketch"] = f"{sketch.nbytes:,} bytes; " + ", ".join(
        f"{name} {getattr(sketch, name)}" for name in _SETTINGS
    )
    print_lines(lines)
