"""A problem in the paper's terms: B is the set that every plan covers, and B is what moves."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.ding_xu.bases import Base, base_selection
from emdlab.alignment.ding_xu.placing import Stage, place
from emdlab.alignment.problem import Problem
from emdlab.claims import Claim, Guarantee
from emdlab.errors import InputError, Keyword
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.transform import Similarity
from emdlab.limits import heed


class Variant(NamedTuple):
    """One run of an algorithm: on B or on its mirror image, with the scale kept within a range."""

    mirrored: bool
    least_scale: float
    most_scale: float

    @property
    def scales(self) -> bool:
        return self.least_scale < self.most_scale


class Roles:
    """`a` and `b` are the paper's A and B: the problem's own, or those swapped if its `a` is the lighter."""

    def __init__(self, problem: Problem) -> None:
        if problem.p != 2:
            raise InputError(
                (
                    "Ding and Xu's algorithms are Euclidean, so they need ",
                    Keyword("p", 2),
                    ", not ",
                    Keyword("p", problem.p),
                ),
                remedy=(Keyword("method", "certified"), " takes any norm"),
            )
        self.problem = problem
        self.swapped = not problem.b_is_covered
        if problem.under == "similarity" and self.swapped and problem.scale_range is None:
            problem = replace(problem, scale_range=_hausdorff_scales(problem))
        self.posed = problem.swapped() if self.swapped else problem
        self.a, self.b = self.posed.a, self.posed.b
        steps = {"translation": 1, "rigid": problem.dim, "similarity": max(problem.dim, 2)}[problem.under]
        self.base = base_selection(self.b, steps)
        """Base-Selection's base. Every base has as many points."""
        self.variants = [
            Variant(mirrored, *scales)
            for scales in self._scale_ranges()
            for mirrored in (False, True)[: 1 + problem.reflections]
        ]
        self._scorer = self.posed.scorer()

    def _scale_ranges(self) -> list[tuple[float, float]]:
        """When the sets are swapped, the caller's `b` at its smallest gets a rigid run of its own.

        The paper's analysis bounds the cost in A's units, and the caller's is that over the scale. Either
        the optimum has this scale, or B is wide enough for its base to fix the scale to a small factor.
        """
        if self.problem.under != "similarity":
            return [(1.0, 1.0)]
        least, most = self.posed.scale_range or (0.0, math.inf)
        if len(self.base) == 1 or least == most:
            only = most if self.swapped else min(max(1.0, least), most)
            return [(only, only)]
        return [(least, most), (most, most)] if self.swapped else [(least, most)]

    def guarantee(self, claim: Claim) -> Guarantee:
        return claim.guarantee(self.posed.setting)

    def stage(self, variant: Variant, base: Base) -> Stage:
        points, dim = self.b.points.copy(), self.b.dim
        if variant.mirrored:
            points[:, -1] *= -1
        return Stage(
            scorer=self._scorer,
            targets=self.a.points.copy(),
            movers=np.ascontiguousarray(points.T),
            shares=self.b.shares,
            base=points[list(base)],
            least_scale=variant.least_scale,
            most_scale=variant.most_scale,
            balanced=not self.problem.partial,
            per_scale=self.swapped,
            rotation=np.empty((dim, dim)),
            matrix=np.empty((dim, dim)),
            shift=np.empty(dim),
            axes=np.empty((dim + 1, dim)),
            moved=np.empty((dim, len(points))),
        )

    def placement(self, variant: Variant, base: Base, reference: Floats) -> Similarity:
        """The motion of B that SOD or OSTD gives for a tuple."""
        stage = self.stage(variant, base)
        scale = place(stage, reference)
        if variant.mirrored:
            stage.rotation[:, -1] *= -1
        return Similarity(stage.rotation, scale, stage.shift)

    def exchange(self, motion: Similarity) -> Similarity:
        """A motion of B as one of the problem's `b`, or the other way round."""
        if not self.swapped:
            return motion
        least = 1 / self.variants[0].most_scale
        return Similarity(motion.rotation, motion.scale or least, motion.translation).inv()

    def describe(self, variant: Variant, base: Base, rows: Base, placement: Similarity) -> dict[str, Any]:
        """What a caller needs to repeat the SOD, in the caller's row numbers and units."""
        return {
            "moved": "a" if self.swapped else "b",
            "mirrored": variant.mirrored,
            "base": tuple(self.posed.b_rows[list(base)].tolist()),
            "tuple": tuple(self.posed.a_rows[list(rows)].tolist()),
            "scale": self.posed.to_caller(placement).scale,
        }


def _hausdorff_scales(problem: Problem) -> tuple[float, float]:
    """A range of scales of `b` that holds an optimum of the Hausdorff distance, but for rounding.

    Below it `b` is one point to within the tolerance. Above it any two points of `b` are more than three
    diameters of `a` apart, so that a placement worth having uses one point, which it can at any scale.
    """
    places = np.unique(problem.b.points, axis=0)
    width = 2 * float(norm(problem.a.points - problem.a.points[0]).max())
    if len(places) == 1 or width == 0:
        return 1.0, 1.0
    closest = math.inf
    for row in range(1, len(places)):
        heed()
        closest = min(closest, float(norm(places[:row] - places[row]).min()))
    most = 3 * width / closest
    return min(problem.tolerance / 4, most), most
