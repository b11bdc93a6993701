"""Alignment by reference points: `lower`, `guarantee`, our sharper factors, and the bounds that prune.

A factor of 2 or more hides a small error, so some instances come from families on which the factors are
tight, and the pruned search is compared with POT at the alignments themselves.
"""

import itertools

import numpy as np

from emdlab import PointSet, align
from emdlab.alignment.posing import pose
from emdlab.claims import sharper
from tests.soundness.frame import Plant
from tests.soundness.instances import Case, Motion, draw, pick, rotation
from tests.soundness.motions import cost_at, upper_bound

SLICE, LONG = 150, 6_000

_HERE = "alignment/klein_veltkamp"
PLANTS = [
    Plant(
        "claims/klein_veltkamp.py",
        '_ANY, "c + 1", lambda s: s.quality + 1)\nRIGID_O',
        '_ANY, "", lambda s: 1.9)\nRIGID_O',
    ),
    Plant("claims/sharper.py", "else 2 ** (d / 2) / math.sqrt(3)", "else 2 ** (d / 2) / 1.8"),
    Plant("claims/sharper.py", "return min(1 + _turning(d),", "return min(0.7 + _turning(d),"),
    Plant(f"{_HERE}/methods.py", "lower = answer.lower / factor", "lower = 1.1 * answer.lower / factor"),
    Plant(f"{_HERE}/methods.py", '("euclidean", "ground")) == "euclidean"', '("euclidean", "ground")) == ""'),
    Plant(f"{_HERE}/rotation_apx.py", " * norm_ratio(2.0, self.problem.p, self.problem.dim)", ""),
    Plant(
        f"{_HERE}/rotation_apx.py", "return max(float(slope), self.tie)", "return max(slope / 2, self.tie)"
    ),
    Plant(f"{_HERE}/frames.py", "(radius - b.radii[j]) ** 2", "radius**2 + b.radii[j] ** 2"),
    Plant(f"{_HERE}/sweep.py", "return total / scorer.moved", "return 1.2 * total / scorer.moved"),
]

_SIZES = {
    1: (1, 2, 3, 6),
    2: (1, 2, 3, 4, 6, 9),
    3: (1, 2, 3, 4, 5),
    4: (2, 3, 4),
    5: (2, 3, 4),
    8: (1, 2, 3),
}
_MOST_ALIGNMENTS = 30


def _tight(rng):
    """Far, light points that drag the centre, or mass that leaves a heavy middle; in any flat."""
    dim, heavy, under = (
        pick(rng, (2, 2, 2, 3, 4)),
        10 ** rng.uniform(1.5, 3),
        pick(rng, ("translation", "rigid", "similarity")),
    )
    a = np.outer([1, -1, heavy, -heavy], np.eye(dim)[0])
    b, first, second = a.copy(), np.array([heavy, heavy, 1, 1]), np.array([heavy, heavy, 1, 1])
    b[2:, :2] += rng.normal([1, 1.4], 0.1)
    if under == "similarity":
        a = b = np.outer([-1, 0, 1], np.eye(dim)[0])
        first, second = np.array([heavy, heavy**2 + 1, heavy]), np.array([heavy, heavy**2, heavy + 1])
    frame, turn = rotation(rng, dim), np.eye(dim) if under == "translation" else rotation(rng, dim)
    options = under, "emd", pick(rng, (2.0, 2.0, 2.0, 1.0, np.inf)), False, None
    return Case(a @ frame, first, b @ frame @ turn, second, *options, Motion(turn, 1.0, np.zeros(dim)))


def _frames(offsets):
    """A proper frame for each ordered tuple of d - 1 points that is well away from degenerate."""
    for chosen in itertools.permutations(offsets, offsets.shape[1] - 1):
        frame, triangle = np.linalg.qr(np.transpose(chosen), mode="complete")
        if np.abs(np.diag(triangle)).min() > 0.05 * np.abs(offsets).max():
            frame[:, :-1] *= np.sign(np.diag(triangle))
            frame[:, -1] *= np.linalg.det(frame)
            yield frame


def _some_alignments(case, rng, scale):
    """Motions that the search must have tried or rightly dropped."""
    sides = (case.a, case.a_weights), (case.b, case.b_weights)
    a_center, b_center = (np.average(points, 0, weights) for points, weights in sides)
    targets = list(_frames(case.a[case.a_weights > 0] - a_center))
    sources = list(_frames(case.b[case.b_weights > 0] - b_center))
    for index in rng.permutation(len(targets) * len(sources))[:_MOST_ALIGNMENTS]:
        turn = targets[index % len(targets)] @ sources[index // len(targets)].T
        yield Motion(turn, scale, a_center - scale * turn @ b_center)


def check(rng):
    dim = pick(rng, (1, 2, 2, 2, 3, 3, 3, 4, 5, 8))
    usual = draw(rng, (dim,), _SIZES[dim], cost=("emd", "ptd"), partial=(False,))
    case = _tight(rng) if rng.random() < 0.12 else usual
    a, b = PointSet(case.a, case.a_weights), PointSet(case.b, case.b_weights)
    problem = pose(a, b, **case.options)
    results = [aligned := align(a, b, **case.options, method="reference_point")]
    if a.dim <= 3 or rng.random() < 0.3:
        results.append(align(a, b, **case.options, method="reference_point_optimal", eps=0.01, max_cells=500))
    upper = upper_bound(case, rng, *(result.transform for result in results))
    rounding = 16 * problem.tolerance * problem.value_unit
    for result in results:
        assert result.lower <= upper
        if guarantee := result.guarantee:
            assert result.value <= guarantee.factor * upper + guarantee.additive + rounding
    if case.under == "translation" or a.dim == 1:
        return

    assert aligned.value <= sharper.BY_MOTION[case.under].factor(problem.setting) * upper + rounding
    assert aligned.value == align(a, b, **case.options, method="reference_point", prune=False).value
    if min(a.first_moment(), b.first_moment() * aligned.transform.scale) > 1e6 * rounding:
        for motion in _some_alignments(case, rng, aligned.transform.scale):
            assert aligned.value <= cost_at(case, motion) * (1 + 1e-6) + 100 * rounding
