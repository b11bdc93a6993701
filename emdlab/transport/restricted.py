"""Transport between point sets in which only a share of the mass moves, or only between like labels.

Without `keep`, each label is a transport problem of its own, and is solved as one. With `keep` the labels
compete for the mass that may move, so all pairs go into one table (see `masses.kept_masses`).
"""

from typing import NamedTuple

import numpy as np

from emdlab.claims import Guarantee
from emdlab.errors import FEWER_POINTS, GIVE_LABELS, InputError, Keyword, check_positive, checked_lower
from emdlab.geometry.arrays import EPSILON, Floats, Ints, sums_by
from emdlab.geometry.labels import Labels, shared_codes
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.limits import Budget, require_memory
from emdlab.results import Transport, deferred
from emdlab.transport.dense import dense_transport
from emdlab.transport.exact import EXACT, exact_transport, sparse_plan
from emdlab.transport.masses import kept_masses
from emdlab.transport.resolution import require_resolved
from emdlab.transport.scorer import Pairs

_MOST_NAMED = 6
"""An error names no more labels than this."""


class PairedLabels(NamedTuple):
    """The labels of two sets in one numbering."""

    names: Labels
    a_codes: Ints
    b_codes: Ints
    a_totals: Floats
    """The weight of each label: as a share of its set's total, unless the match is partial."""
    b_totals: Floats

    @property
    def shares(self) -> Floats:
        """Each label's share of the mass that can move."""
        common = np.minimum(self.a_totals, self.b_totals)
        return common / common.sum()


def checked_restrictions(keep: object, by_label: object) -> tuple[float, bool]:
    """The arguments `keep` and `by_label` of an entry point, once they are known to be valid."""
    if not isinstance(by_label, bool | np.bool_):
        raise InputError(Keyword("by_label"), f" must be True or False, not {by_label!r}")
    return check_positive("keep", keep, at_most=1.0), bool(by_label)


def paired_labels(a: PointSet, b: PointSet, *, partial: bool, keep: float = 1.0) -> PairedLabels:
    """Number the labels of both sets alike, and check that the mass to be moved can stay within them.

    Unless `partial`, each set's total counts as 1.
    """
    if a.labels is None or b.labels is None:
        bare = " and ".join(name for name, side in (("a", a), ("b", b)) if side.labels is None)
        raise InputError(
            (Keyword("by_label", True), f" needs a label for each point, and there are none in {bare}"),
            remedy=GIVE_LABELS,
        )
    names, a_codes, b_codes = shared_codes(a.labels, b.labels)
    first = sums_by(a_codes, a.weights if partial else a.shares, len(names))
    second = sums_by(b_codes, b.weights if partial else b.shares, len(names))
    labels = PairedLabels(names, a_codes, b_codes, first, second)
    rounding = a.rounding + b.rounding + EPSILON * (len(a) + len(b))
    gaps = np.abs(first - second) / np.maximum(np.maximum(first, second), np.finfo(float).tiny)
    movable = float(np.minimum(first, second).sum() / min(first.sum(), second.sum()))
    if keep == 1 and (partial or gaps.max() > rounding):
        raise _unequal_labels(labels, gaps >= min(rounding, gaps.max()), movable)
    if keep < 1 and keep > movable * (1 + EPSILON * (len(a) + len(b))):
        raise _unequal_labels(labels, gaps > 0, movable, keep)
    return labels


def _unequal_labels(labels: PairedLabels, differs: Labels, movable: float, keep: float = 1.0) -> InputError:
    """Labels whose numbers of points differ come first: under default weights they upset all the others."""
    names, a_codes, b_codes, first, second = labels
    a_counts, b_counts = (np.bincount(codes, minlength=len(names)) for codes in (a_codes, b_codes))
    culprits = sorted(np.flatnonzero(differs), key=lambda k: a_counts[k] == b_counts[k])
    named = [
        f"{names[k].item()!r} weighs {first[k]:.12g} in a and {second[k]:.12g} in b "
        f"(on {a_counts[k]} and {b_counts[k]} points)"
        for k in culprits[:_MOST_NAMED]
    ]
    more = f", and {len(culprits) - len(named):,} more labels differ" if len(culprits) > len(named) else ""
    need = ("enough weight under like labels for ", Keyword("keep", keep)) if keep < 1 else "equal totals"
    most = float(np.floor(movable * 1e4 + 1e-9)) / 1e4
    keep_less = (
        (", or move less of it by the EMD, with ", Keyword("keep", min(most, 0.9999))) if most > 0 else ""
    )
    return InputError(
        (Keyword("by_label", True), " needs ", need, ", but the label ", ", ".join(named), more),
        remedy=("give each label the same weight in both sets", keep_less),
    )


def restricted_transport(
    a: PointSet,
    b: PointSet,
    p: float,
    *,
    partial: bool,
    mass: float,
    keep: float = 1.0,
    by_label: bool = False,
    budget: Budget | None = None,
    eps: float = 0.0,
) -> Transport:
    """As `exact_transport`, for the share `keep` of `mass`, and with `by_label` between like labels only.

    If either restriction applies, the result has no potentials.
    """
    if keep == 1 and not by_label:
        return exact_transport(a, b, p, partial=partial, mass=mass, budget=budget, eps=eps)
    labels = paired_labels(a, b, partial=partial, keep=keep) if by_label else None
    if keep == 1 and labels is not None:
        return _label_by_label(a, b, p, labels, mass, budget or Budget(), eps)
    return _kept(a, b, p, labels, partial, keep, mass, budget or Budget())


def _label_by_label(
    a: PointSet, b: PointSet, p: float, labels: PairedLabels, mass: float, budget: Budget, eps: float
) -> Transport:
    """Solve each label's own problem, and weigh the results by the mass that both sets have of it."""
    shares, parts, plans = labels.shares, [], []
    for share, rows, columns in zip(shares, *members_by_label(labels), strict=True):
        if share > 0:
            own = PointSet(a.points[rows], a.weights[rows]), PointSet(b.points[columns], b.weights[columns])
            parts.append(exact_transport(*own, p, partial=False, mass=share, budget=budget.child(), eps=eps))
            plan = parts[-1].plan.tocoo()
            plans.append((rows[plan.row], columns[plan.col], plan.data))
    value, lower = shares[shares > 0] @ np.array([(part.value, part.lower) for part in parts])
    status = next((part.status for part in parts if part.status != "converged"), parts[0].status)
    guarantee = (
        EXACT if all(part.guarantee == EXACT for part in parts) else Guarantee(1 + eps, theorem="certified")
    )
    pairs = Pairs(*map(np.concatenate, zip(*plans, strict=True)))
    return Transport(
        value=float(value),
        lower=float(lower) * (1 - EPSILON * len(parts)),
        plan=deferred(sparse_plan, pairs, np.arange(len(a)), np.arange(len(b)), mass, (len(a), len(b))),
        status=status,
        guarantee=guarantee if status == "converged" else None,
    )


def members_by_label(labels: PairedLabels) -> list[list[Ints]]:
    """For each of the two sets, the rows of each label."""
    return [
        np.split(codes.argsort(kind="stable"), np.bincount(codes, minlength=len(labels.names)).cumsum()[:-1])
        for codes in (labels.a_codes, labels.b_codes)
    ]


def _kept(
    a: PointSet,
    b: PointSet,
    p: float,
    labels: PairedLabels | None,
    partial: bool,
    keep: float,
    mass: float,
    budget: Budget,
) -> Transport:
    rows, columns = a.weights.nonzero()[0], b.weights.nonzero()[0]
    points, others = a.points[rows], b.points[columns]
    job = f"keeping part of {len(rows):,} and {len(columns):,} points"
    require_memory(18.0 * len(rows) * len(columns), job, FEWER_POINTS)
    first, second = (a.weights, b.weights) if partial else (a.shares, b.shares)
    masses = kept_masses(first[rows], second[columns], keep)
    codes = None if labels is None else (labels.a_codes[rows], labels.b_codes[columns])
    answer = dense_transport(points, others, p, masses, budget, codes)

    # A solve that was stopped may still use forbidden pairs, or move more than it has to.
    pairs = answer.pairs
    if codes is not None:
        pairs = Pairs(*(field[codes[0][pairs.rows] == codes[1][pairs.columns]] for field in pairs))
    if labels is not None and pairs.shares.sum() < 1 - 1e-9:
        allowed = _label_by_label(a, b, p, labels, keep * mass, budget, 0.0)
        value, plan = allowed.value, allowed.plan
    else:
        pairs = pairs._replace(shares=pairs.shares / pairs.shares.sum())
        value = float(pairs.shares @ norm(points[pairs.rows] - others[pairs.columns], p))
        plan = deferred(sparse_plan, pairs, rows, columns, keep * mass, (len(a), len(b)))
    allowance = 2 * masses.error * answer.diameter
    lower = checked_lower(answer.lower - allowance, value, 2.0**-46 * value + allowance)
    if answer.status == "converged":
        require_resolved(value - lower, value, points, others)
    guarantee = EXACT if answer.status == "converged" else None
    return Transport(
        value=value, lower=lower, plan=plan, status=answer.status, guarantee=guarantee, partial=True
    )
