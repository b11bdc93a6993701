"""`emdlab match`: the distance between two files, the best motion, its proof and a picture."""

from __future__ import annotations

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from emdlab.cli.matching.flags import parser
from emdlab.cli.output import Remarks, print_json, print_lines
from emdlab.errors import InputError
from emdlab.files.source import Notify

if TYPE_CHECKING:
    from emdlab.cli.matching.solving import Shape, Solved
    from emdlab.cli.matching.watch import WatchedSearch

_PLOT_FORMATS = ("png", "pdf", "svg")
_SEARCH_EPS = 1e-3
_SLOW_SEARCH = 500
_SLOW_W2 = 2000
_SLOW_DISTANCE = 50_000


def main(argv: list[str]) -> int:
    arguments = parser().parse_args(argv)
    from emdlab.cli.matching import advice, origin, solving, summary
    from emdlab.cli.matching.watch import Watch
    from emdlab.geometry.point_set import PointSet

    remarks = Remarks(arguments.quiet)
    notify = remarks.note
    solving.check_flags(arguments)
    readings = origin.read_a_and_b(arguments, remarks)
    given = [reading.shape for reading in readings]
    a = solving.to_be_aligned(given[0], arguments.a, arguments, remarks.warn)
    b = solving.to_be_aligned(given[1], arguments.b, arguments, remarks.warn)
    solving.check_shapes(a, b, arguments)
    _check_outputs(arguments, given[1])
    clustered = solving.needs_clusters(a, b, arguments)
    if not clustered:
        _warn_if_large(a, b, arguments, notify)
    first, second = (s.normalized() if arguments.normalize and isinstance(s, PointSet) else s for s in (a, b))
    subject = "optimum of the clusters" if clustered else "optimum"
    watch = Watch(quiet=arguments.quiet, subject=subject, search=_search(a, b, arguments))
    totals, typed = advice.about_totals(first, second, arguments)
    if typed:
        remarks.warn(totals)
    with watch.running(), advice.in_flags(totals):
        solved = solving.solve(first, second, arguments, watch)
    if watch.gave_up and not watch.interrupted and solved.result.status == "interrupted":
        remarks.warn(watch.gave_up)
        solved = solved._replace(result=replace(solved.result, status="time_limit"))
    if arguments.json:
        fields = summary.as_fields(solved.result, first, second, arguments)
        for side, reading in zip("ab", readings, strict=True):
            fields[side] |= origin.origin_fields(reading)
        print_json(fields | remarks.fields)
    else:
        lines = summary.as_lines(solved.result, first, second, arguments)
        print_lines(lines | origin.origin_lines(zip("AB", readings, strict=True)))
    _save(solved, given[1], arguments, notify)
    return 130 if solved.result.status == "interrupted" else 0


def _search(a: Shape, b: Shape, arguments: Namespace) -> WatchedSearch | None:
    """Only a large certified search whose end no flag has set may be given up."""
    from emdlab.cli.matching.watch import WatchedSearch
    from emdlab.files.degrees import coordinates_of

    if arguments.under == "none":
        return None
    # A proof's lower bound stays at 0 while the motion is sought, so its end cannot be forecast.
    is_steady = arguments.method == "certified" and not arguments.save_proof
    eps = (arguments.eps or _SEARCH_EPS) if is_steady else None
    large = (
        min(max(len(a), len(b)), arguments.max_points or math.inf) > _SLOW_SEARCH and arguments.cost != "w2"
    )
    open_ended = arguments.eps is None and arguments.time_limit is None
    return WatchedSearch(arguments.under, coordinates_of(b).reshape(-1, b.dim), eps, large and open_ended)


def _check_outputs(arguments: Namespace, b: Shape) -> None:
    """A long search must not end in a file that cannot be written, nor replace an input."""
    from emdlab.files.writing import PLAN_FORMATS, check_destination, check_shape_destination

    targets = [
        arguments.plot and check_destination(arguments.plot, _PLOT_FORMATS, "a plot"),
        arguments.save_plan and check_destination(arguments.save_plan, PLAN_FORMATS, "a plan"),
        arguments.save_proof and check_destination(arguments.save_proof, ("npz",), "a proof"),
        arguments.save_moved and check_shape_destination(arguments.save_moved, b),
    ]
    taken = [Path(name).expanduser() for name in (arguments.a, arguments.b)]
    for target in filter(None, targets):
        for other in taken:
            if target.resolve() == other.resolve() or (
                target.exists() and other.exists() and target.samefile(other)
            ):
                raise InputError(f"{target}: this is already an input or an output; choose another name")
        taken.append(target)


def _warn_if_large(a: Shape, b: Shape, arguments: Namespace, notify: Notify) -> None:
    moving = arguments.under != "none"
    quick = not moving and (a.dim == 1 or arguments.cost == "hausdorff")
    if len(a) * len(b) <= (_SLOW_SEARCH if moving else _SLOW_DISTANCE) ** 2 or quick:
        return
    sizes, certified = f"{len(a):,} against {len(b):,}", arguments.method == "certified"
    if arguments.cost == "w2":
        if len(a) * len(b) > _SLOW_W2**2:
            notify(f"{sizes} may take long; --max-points or --time-limit answers sooner")
    elif moving and certified:
        notify(f"{sizes}: the motion is found early, and its proof takes long; --eps or --time-limit ends it")
    else:
        exact = not moving and certified and arguments.cost in ("emd", "ptd")
        sooner = "--method approximate" if exact else "--max-points"
        notify(f"{sizes} may take long; {sooner} or --time-limit answers sooner")


def _save(solved: Solved, b: Shape, arguments: Namespace, notify: Notify) -> None:
    from emdlab.files.writing import replacing, write, write_plan
    from emdlab.results import Alignment

    result = solved.result
    if arguments.save_moved and isinstance(result, Alignment):
        write(arguments.save_moved, b.transformed(result.transform))
        notify(f"saved the moved shape as {arguments.save_moved}")
    if arguments.save_plan:
        write_plan(arguments.save_plan, result.plan)
        notify(f"saved the plan as {arguments.save_plan}")
    if solved.proof is not None:
        solved.proof.save(arguments.save_proof)
        notify(f"saved the proof as {arguments.save_proof}")
    if arguments.plot:
        from emdlab.report.match_plot import render_match

        target = Path(arguments.plot).expanduser()
        names = Path(arguments.a).name, Path(arguments.b).name
        with replacing(target) as draft:
            draft.write_bytes(
                render_match(result, solved.a, solved.b, names, arguments.period, draft.suffix[1:])
            )
        notify(f"saved the plot as {target}")
