"""A match's result, for people and for scripts."""

from argparse import Namespace
from typing import Any

from emdlab.cli.matching.advice import about_totals
from emdlab.cli.matching.motion import motion_lines, turn_of
from emdlab.cli.matching.solving import Shape
from emdlab.cli.matching.watch import gap_text
from emdlab.cli.output import guarantee_fields
from emdlab.digits import bracket_ends
from emdlab.files.degrees import coordinates_of
from emdlab.geometry.point_set import PointSet
from emdlab.results import Alignment, Transport

_COSTS = {
    "emd": "EMD per unit of mass",
    "ptd": "PTD per unit of mass",
    "w2": "W2, the root mean square distance",
    "matching": "sum over the matching",
    "bottleneck": "longest pair of the matching",
    "hausdorff": "Hausdorff distance from A to B",
}
_REMEDIES = {
    "time_limit": "raise --time-limit or --eps to close the gap",
    "interrupted": "the bracket so far still holds",
    "max_points": "the bracket holds for the full input; raise --max-points to narrow it",
    "cell_limit": "raise --eps, or --option max_cells=N",
    "dimension_limit": "the search cannot close the gap in this many dimensions",
    "precision_limit": "floating point cannot close the gap further",
}


def as_lines(result: Transport, a: Shape, b: Shape, arguments: Namespace) -> dict[str, str]:
    ground = (
        f"L{arguments.p:g}" if arguments.period is None else f"on a circle of period {arguments.period:.10g}"
    )
    ground += ", between like labels" * bool(arguments.by_label)
    exact = result.value - result.lower <= 1e-10 * result.value
    remedy = _REMEDIES.get(result.status)
    lower, value = bracket_ends(result.lower, result.value, 10)
    lines = {
        "value": f"{value}  ({_COSTS[arguments.cost]}, {ground})",
        "lower bound": lower + ("" if exact else f"  (gap {gap_text(result.lower, result.value)})"),
        "status": result.status + (f": {remedy}" if remedy else ""),
        "guarantee": str(result.guarantee or "none beyond lower bound <= optimum <= value"),
    }
    if isinstance(result, Alignment):
        pairs = min(len(a), len(b)) if arguments.cost == "matching" else 1
        moved = coordinates_of(b).reshape(-1, b.dim)
        lines |= motion_lines(result.transform, arguments.under, moved, 1e-10 * result.value / pairs)
    if "clusters" in result.stats:
        lines["clusters"] = "{} for A and {} for B".format(*result.stats["clusters"])
        lines["clusters"] += f", between which the value is {result.stats['cluster_value']:.6g}"
    if (arguments.keep or 1) < 1:
        lines["partial"] = (
            f"{100 * arguments.keep:.6g}% of the lighter set's mass is moved, and the rest left out"
        )
    elif result.partial and arguments.cost == "emd":
        lines["partial"] = about_totals(a, b, arguments)[0]
    elif result.partial:
        lines["partial"] = "the counts differ, so only the smaller set is matched in full"
    return lines


def as_fields(result: Transport, a: Shape, b: Shape, arguments: Namespace) -> dict[str, Any]:
    transform = None
    if isinstance(result, Alignment):
        motion = result.transform
        transform = {name: getattr(motion, name) for name in ("rotation", "scale", "translation", "reflects")}
        transform |= turn_of(motion)
    return {
        **{name: getattr(result, name) for name in ("value", "lower", "status", "partial")},
        "guarantee": guarantee_fields(result.guarantee),
        "transform": transform,
        **{name: getattr(arguments, name) for name in ("under", "cost", "method", "p", "period")},
        "keep": arguments.keep or 1.0,
        "by_label": bool(arguments.by_label),
        "a": _described(a, arguments.a),
        "b": _described(b, arguments.b),
        "stats": result.stats,
    }


def _described(shape: Shape, name: str) -> dict[str, Any]:
    kind = "points" if isinstance(shape, PointSet) else shape.kind
    return {"file": name, "kind": kind, "count": len(shape), "dim": shape.dim, "total": shape.total}
