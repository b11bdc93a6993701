"""Klein and Veltkamp's results as runs of a sweep. Every distance in a check is POT's."""

import functools
import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from emdlab.alignment.klein_veltkamp.frames import View, aligning_rotation, view_of
from emdlab.alignment.reference_points import ReferencePoint, as_reference_point
from emdlab.claims import Claim, Setting, all_claims, sharper
from emdlab.claims import klein_veltkamp as claims
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm as length
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.geometry.transform import Similarity
from emdlab.lab.algorithms.alignment import align
from emdlab.lab.model import Check, Instance, Outcome, Score, Skip
from emdlab.lab.problems.alignment_axes import AlignmentAxes, spread_axes
from emdlab.lab.problems.point_costs import independent_cost
from emdlab.results import Alignment

_MOST_SUBSET_PAIRS = 20_000


def _check(
    claim: Claim,
    value: float | None = None,
    against: float | tuple[float, float] | None = None,
    at_least: float | None = None,
    dim: int = 2,
    p: float = 2.0,
) -> Check:
    return Check(claim.guarantee(Setting(d=dim, p=p)), value, against, at_least)


def _distance(a: PointSet, b: PointSet, cost: str, p: float) -> float:
    if cost == "emd" and not equal_totals(a, b):
        raise Skip("the claim needs equal total weights")
    return independent_cost(a, b, cost, p)


def _gap(reference: str, a: PointSet, b: PointSet, p: float = 2.0) -> float:
    point = as_reference_point(reference)
    return float(length(point(a) - point(b), p))


def _parameter(instance: Instance, family: str) -> float:
    """The K or delta of a hard family. A floor under the ratio holds on its own family only."""
    if family not in instance.extras:
        raise Skip(f"the claim is about the dataset {family}")
    return float(instance.extras[family])


@spread_axes
def best_aligning_rotation(
    a: PointSet, b: PointSet, method: str, axes: AlignmentAxes, **options: Any
) -> Outcome:
    """`reference_point`, held to our sharper bound wherever the paper's applies."""
    found = align(a, b, method, *axes, **options)
    if method != "reference_point" or found.guarantee is None or axes.under not in sharper.BY_MOTION:
        return Outcome(found)
    quality = as_reference_point(options.get("reference", "center_of_mass")).quality or math.inf
    setting = Setting(d=a.dim, p=axes.norm, quality=quality)
    return Outcome(found, [Check(sharper.BY_MOTION[axes.under].guarantee(setting))])


@spread_axes
def best_rotation(a: PointSet, b: PointSet, axes: AlignmentAxes, rotation_eps: float = 1e-4) -> Alignment:
    """`reference_point_optimal`, held to the paper's own factor, without the search's 1 + eps."""
    method = "reference_point_optimal"
    found = align(a, b, method, *axes, eps=rotation_eps)
    if found.guarantee is None:
        return found
    return replace(
        found, guarantee=all_claims()[found.guarantee.claim].guarantee(Setting(d=a.dim, p=axes.norm))
    )


def centers_of_mass(a: PointSet, b: PointSet, cost: str = "emd", norm: float = 2.0) -> Score:
    """Theorems 3.4 and 5.2."""
    check = _check(claims.CENTER_OF_MASS[cost], against=_distance(a, b, cost, norm))
    return Score(_gap("center_of_mass", a, b, norm), [check])


def first_moments(a: PointSet, b: PointSet, norm: float = 2.0) -> Score:
    """Lemma 4.16."""
    gap = abs(a.first_moment(p=norm) - b.first_moment(p=norm))
    return Score(gap, [_check(claims.MOMENTS, against=_distance(a, b, "emd", norm))])


def two_scalings(a: PointSet, b: PointSet, rng: Generator, norm: float = 2.0) -> Score:
    """Lemma 4.15, for two random scalings of `a` about a point of `b`."""
    center, scales = b.points[0], rng.uniform(0, 2, 2)
    first, second = (a.transformed(Similarity.from_scale(scale, center)) for scale in scales)
    bound = float(np.ptp(scales)) * a.first_moment(center, norm)
    return Score(_distance(first, second, "emd", norm), [_check(claims.SCALING, against=bound)])


def aligning_rotations(a: PointSet, b: PointSet, norm: float = 2.0, rotation_eps: float = 1e-4) -> Score:
    """Our sharper lemma, and in the plane Lemmas 4.7 and 4.8, about the common centre of mass."""
    aligning = align(a, b, "reference_point", norm=norm)
    best = align(a, b, "reference_point_optimal", norm=norm, eps=rotation_eps)
    value, upper = (_distance(a, b.transformed(found.transform), "emd", norm) for found in (aligning, best))
    lower = upper / (1 + rotation_eps) if best.status == "converged" else 0.0
    papers = [claims.ALIGNING_ROTATION if norm == 2 else claims.ALIGNING_ROTATION_LP] if a.dim == 2 else []
    checks = [_check(claim, None, (lower, upper), dim=a.dim, p=norm) for claim in (*papers, sharper.ROTATION)]
    return Score(value, checks)


def least_quality(a: PointSet, b: PointSet, reference: str = "center_of_mass", norm: float = 2.0) -> Score:
    """Theorem 3.8: a translate's reference point is as far away as the translate."""
    moved = a.transformed(Similarity.from_translation(b.points[0] - a.points[0]))
    check = _check(claims.LEAST_QUALITY, against=_distance(a, moved, "emd", norm), at_least=1.0)
    return Score(_gap(reference, a, moved, norm), [check])


def unequal_totals(a: PointSet, b: PointSet, reference: str = "center_of_mass") -> Score:
    """Theorem 3.1 for a point of each set. The value is how far the reference point moves at no cost."""
    p, q = PointSet(a.points[:1], [1]), PointSet(b.points[:1], [1])
    union = PointSet([a.points[0], b.points[0]], [1, 1])
    jump = sum(_gap(reference, one, union) for one in (p, q) if independent_cost(one, union, "emd", 2) == 0)
    return Score(jump, [_check(claims.NO_REFERENCE_POINT, against=_gap(reference, p, q), at_least=1.0)])


def tightness(a: PointSet, b: PointSet, instance: Instance) -> Outcome:
    """Theorem 4.3."""
    K = _parameter(instance, "kv_tight")
    found = align(a, b, "reference_point", "translation")
    return Outcome(found, [_check(claims.TIGHT, at_least=2 * K / (K + 1))])


def _last_point(points: PointSet) -> Floats:
    return np.array(max(points.points.tolist()))


def pseudo_reference_point(a: PointSet, b: PointSet, instance: Instance) -> Outcome:
    """Theorem 3.3. To match single points at no cost, a rule must pick the same place in C_1 as in C_2.

    The last point in lexicographic order is such a rule, and it commutes with translations.
    """
    K = _parameter(instance, "kv_exchanged_weights")
    found = align(a, b, "reference_point", "translation", reference=ReferencePoint(_last_point))
    return Outcome(found, [_check(claims.NO_PSEUDO_REFERENCE_POINT, at_least=(K - 1) / 2)])


def fermat_weber_jump(a: PointSet, b: PointSet, instance: Instance) -> Outcome:
    """Example 3.13 and Lemma 3.10."""
    delta = _parameter(instance, "kv_light_median")
    found = align(a, b, "reference_point", "translation", reference="fermat_weber")
    jump, distance = _gap("fermat_weber", a, b), _distance(a, b, "emd", 2)
    checks = [
        _check(claims.FERMAT_WEBER_RATIO, at_least=(1 - delta) / delta),
        _check(claims.FERMAT_WEBER_JUMPS, jump, distance, at_least=1 / delta),
    ]
    return Outcome(found, checks)


def ground_moments(a: PointSet, b: PointSet, under: str = "similarity", norm: float = 1.0) -> Outcome:
    """SimilarityApx as printed, with the first moments in the ground norm."""
    if norm == 2:
        raise Skip("for p = 2 the printed algorithm is right; it is reference_point_optimal")
    found = align(a, b, "reference_point_optimal", under, norm=norm, moments="ground")
    return Outcome(found, [_check(claims.GROUND_MOMENTS)])


def unordered_subsets(a: PointSet, b: PointSet) -> Outcome:
    """Section 4.2.2 as printed: one rotation for each two subsets of d - 1 points, taken in index order."""
    size = a.dim - 1
    if size < 2 or not 0 < math.comb(len(a), size) * math.comb(len(b), size) <= _MOST_SUBSET_PAIRS:
        raise Skip(f"it needs 3 or more dimensions, and from 1 to {_MOST_SUBSET_PAIRS:,} pairs of subsets")

    def views(points: PointSet) -> list[View]:
        whole = view_of(points.points - points.center_of_mass, np.eye(a.dim))
        subsets = itertools.combinations(range(len(points)), size)
        return [functools.reduce(View.through, subset, whole) for subset in subsets]

    shift = Similarity.from_translation(a.center_of_mass - b.center_of_mass)
    rotations = itertools.starmap(aligning_rotation, itertools.product(views(a), views(b)))
    motions = (Similarity.from_rotation(rotation, a.center_of_mass) @ shift for rotation in rotations)
    best = min(motions, key=lambda motion: _distance(a, b.transformed(motion), "emd", 2))
    return Outcome(best, [_check(claims.UNORDERED_SUBSETS, dim=a.dim)])
