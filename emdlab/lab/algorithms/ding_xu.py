"""Ding and Xu's algorithms, where a sweep checks more than `align` reports."""

from typing import Any

from emdlab.claims import Setting
from emdlab.claims.ding_xu import RIGID_UPPER_BOUND, SHARPER_UPPER_BOUND, scheme_claim
from emdlab.geometry.point_set import PointSet
from emdlab.lab.algorithms.alignment import align
from emdlab.lab.model import Check, Optimum, Outcome, Skip
from emdlab.lab.problems.alignment_axes import DEFAULT_AXES, AlignmentAxes, spread_axes


@spread_axes
def sod(a: PointSet, b: PointSet, axes: AlignmentAxes) -> Outcome:
    """Where Theorem 2 applies, the sharper bound is checked too."""
    result = align(a, b, "sod", *axes)
    if result.guarantee is None or result.guarantee.claim != RIGID_UPPER_BOUND.key:
        return Outcome(result)
    moved = b if result.stats["moved"] == "b" else a
    return Outcome(result, [Check(SHARPER_UPPER_BOUND.guarantee(Setting(d=a.dim, m=len(moved))))])


@spread_axes
def rounded_optimum(
    a: PointSet,
    b: PointSet,
    optimum: Optimum,
    method: str,
    epsilon: float,
    grid_scale: float = 1.0,
    axes: AlignmentAxes = DEFAULT_AXES,
) -> Outcome:
    """The certified optimum, rounded onto a scheme's grids as its proof does.

    Enumeration meets this candidate and so returns no more. That makes it a test of the theorem itself.
    """
    if optimum.answer is None:
        raise Skip("the instance's optimum comes without a motion to round")
    options: dict[str, Any] = {"epsilon": epsilon, "grid_scale": grid_scale, "round_from": optimum.answer}
    result = align(a, b, method, *axes, **options)
    guarantee = scheme_claim(axes.under, axes.cost, method == "fptas_improved").guarantee(
        Setting(eps=epsilon)
    )
    return Outcome(result, [Check(guarantee)] if grid_scale == 1 else [])
