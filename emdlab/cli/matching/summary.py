"""A match's result, for people and for scripts."""

import math
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np

from emdlab.cli.matching.solving import Shape
from emdlab.cli.matching.watch import gap_text
from emdlab.cli.output import guarantee_fields
from emdlab.digits import bracket_ends
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.results import Alignment, Transport

_COSTS = {
    "emd": "EMD per unit of mass",
    "ptd": "PTD per unit of mass",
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
_SHOWN_DIMENSIONS = 6


def turn_of(motion: Similarity) -> dict[str, Any]:
    """The rotation in degrees. A motion that reflects negates the last coordinate first, and then turns."""
    turn = motion.rotation @ Similarity.mirror(motion.dim).rotation if motion.reflects else motion.rotation
    if motion.dim == 2:
        return {"degrees": math.degrees(math.atan2(turn[1, 0], turn[0, 0])) + 0.0}
    if motion.dim == 3:
        from scipy.spatial.transform import Rotation

        vector = Rotation.from_matrix(np.array(turn)).as_rotvec(degrees=True)
        angle = float(np.linalg.norm(vector))
        return {"degrees": angle, "axis": vector / angle if angle else np.array([0.0, 0.0, 1.0])}
    angles = np.sort(np.abs(np.angle(np.linalg.eigvals(turn), deg=True)))[::-1]  # Each plane gives two.
    return {"degrees": float(angles[0]), "plane_degrees": angles[: motion.dim // 2 * 2 : 2]}


def _vector(values: Iterable[float], digits: int) -> str:
    return "(" + ", ".join(f"{value + 0.0:.{digits}g}" for value in values) + ")"


def _motion_lines(motion: Similarity, under: str) -> dict[str, str]:
    lines = {}
    if motion.reflects:
        lines["mirror"] = "first negate the last coordinate"
    if under != "translation" and motion.dim > 1:
        turn = turn_of(motion)
        if motion.dim == 2:
            lines["rotation"] = f"{turn['degrees']:.6g} degrees counter-clockwise about the origin"
        elif motion.dim == 3:
            lines["rotation"] = (
                f"{turn['degrees']:.6g} degrees about the axis {_vector(turn['axis'].round(9), 6)}"
            )
        else:
            shown = _vector(turn["plane_degrees"][:_SHOWN_DIMENSIONS].round(6), 6)
            lines["rotation"] = f"{shown} degrees in its widest planes; --json has the matrix"
    if under == "similarity":
        lines["scale"] = f"{motion.scale:.10g}"
    more = " and more; --json has all" * (motion.dim > _SHOWN_DIMENSIONS)
    return lines | {"translation": _vector(motion.translation[:_SHOWN_DIMENSIONS], 10) + more}


def as_lines(result: Transport, a: Shape, b: Shape, arguments: Namespace) -> dict[str, str]:
    ground = (
        f"L{arguments.p:g}" if arguments.period is None else f"on a circle of period {arguments.period:.10g}"
    )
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
        lines |= _motion_lines(result.transform, arguments.under)
    if "clusters" in result.stats:
        lines["clusters"] = "{} for A and {} for B".format(*result.stats["clusters"])
        lines["clusters"] += f", between which the value is {result.stats['cluster_value']:.6g}"
    if result.partial and arguments.cost == "emd":
        lines["partial"] = (
            f"A weighs {a.total:.12g} and B {b.total:.12g}, so only the lighter is matched in full; "
            "--normalize matches all of both"
        )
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
        "a": _described(a, arguments.a),
        "b": _described(b, arguments.b),
        "stats": result.stats,
    }


def _described(shape: Shape, name: str) -> dict[str, Any]:
    kind = "points" if isinstance(shape, PointSet) else shape.kind
    return {"file": name, "kind": kind, "count": len(shape), "dim": shape.dim, "total": shape.total}
