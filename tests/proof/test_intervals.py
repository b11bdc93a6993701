"""The checker's allowances for rounding, against interval arithmetic with 200 bits.

The intervals enclose the exact numbers of docs/proof-lemmas.md, with no allowance. The checker's bounds must
lie on the safe side of them, and close by.
"""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from mpmath import iv

import emdlab
from emdlab.proof import checker

iv.prec = 200


def exact(numbers):
    return np.vectorize(lambda x: iv.mpf(Fraction(x).numerator) / Fraction(x).denominator, [object])(numbers)[
        ()
    ]


def least(*intervals):
    return iv.mpf([min(each.a for each in intervals), min(each.b for each in intervals)])


def greatest(*intervals):
    return -least(*(-each for each in intervals))


def length(vector):
    return iv.sqrt(sum(x**2 for x in vector))


def rotation(angles):
    product = exact(np.eye(3))
    for (i, j), angle in zip([(1, 2), (2, 0), (0, 1)], angles, strict=True):
        turn = exact(np.eye(3))
        turn[i, i], turn[i, j], turn[j, i], turn[j, j] = (
            iv.cos(angle),
            -iv.sin(angle),
            iv.sin(angle),
            iv.cos(angle),
        )
        product = product @ turn
    return product


def sets_of(entries, unit):
    """The points, in three dimensions, and their shares."""
    for name in "ab":
        points, weights = entries[f"{name}_points"], exact(entries[f"{name}_weights"])
        yield exact(np.pad(points, [(0, 0), (0, 3 - points.shape[1])])) / unit, weights / weights.sum()


def relaxed(size, reach, w, mu):
    step = least(size, reach, (1 - w) / (2 * mu)) if mu.a > 0 else least(size, reach)
    ways = [size - (1 - w) * step + mu * step**2]
    if size.a <= reach.b:
        ways.append(mu * size**2 - w * size)
    elif ((1 - w) * size).a < reach.b:
        ways.append(iv.sqrt(w * (2 - w) * (size**2 - reach**2)) + mu * reach**2)
    return least(*ways)


def leaf_bound(entries, cover, box, leaf):
    """Lemma 7 for sets of which all is moved."""
    sides = [(x - shares @ x, shares) for x, shares in sets_of(entries, cover.claim.unit)]
    (a, alpha), (b, beta) = sides[::-1] if entries["exchanged"] else sides
    z, (low, high), (w, mu, *g) = b @ rotation(exact(entries["axes"])).T, np.array(box[1:]), exact(leaf)
    centre = exact((low + high) / 2)
    half = [greatest(*ends) for ends in zip(exact(high) - centre, centre - exact(low), strict=True)]
    scale, growth = centre[6], half[6]
    moved = z @ (exact(cover.frames[box[0]]) @ rotation(centre[3:6])).T * scale + centre[:3]
    in_ball = exact(cover.shift) ** 2 + sum(abs(centre[k]) * (2 * half[k] - abs(centre[k])) for k in range(3))
    slide = least(length(half[:3]), iv.sqrt(greatest(in_ball, iv.mpf(0))))
    tilt, spin = length(half[3:5]), half[5] + half[3] * iv.sin(abs(centre[4]) + half[4])
    chord = 2 * iv.sin(least(length([tilt, spin]), +iv.pi) / 2)
    turn = [least(chord * length(each), tilt * length(each) + spin * length(each[:2])) for each in z]
    swing = [
        iv.sqrt((growth * length(z[j])) ** 2 + scale * (scale + growth) * turn[j] ** 2) for j in range(len(z))
    ]
    moments = (z.T * beta) @ z
    rows = abs(exact(np.eye(3)) * moments.trace() - moments).sum(axis=1)
    turned = least(chord**2 * greatest(*rows), greatest(*rows[:2]) * tilt**2 + rows[2] * spin**2)
    spread = slide**2 + growth**2 * moments.trace() + scale * (scale + growth) * turned
    bend = [scale * chord * each / 2 for each in turn]

    def cost(i, j):
        size, reach = length(moved[j] - a[i]), slide + swing[j]
        if entries["cost"] == "w2":
            loss = spread + 2 * exact(cover.ceiling) * greatest(*bend)
            return (1 - w) * greatest(size - reach, iv.mpf(0)) ** 2 + w * (size**2 - loss)
        return relaxed(size, reach, w, mu) - w * bend[j] - mu * spread

    return alpha @ [least(*(cost(i, j) - g[j] for j in range(len(z)))) for i in range(len(a))] + beta @ g


def pair(dim, seed):
    rng = np.random.default_rng(seed)
    a, weights = rng.random((4, dim)), rng.uniform(0.1, 1, 4)
    return emdlab.PointSet(a, weights), emdlab.PointSet(a + 0.02 * rng.normal(size=a.shape), weights)


def moved(sets, scale, shift):
    return [each.with_points(each.points * scale + shift) for each in sets]


CASES = {
    "plane": (pair(2, 0), "rigid", {"eps": 1e-4}),
    "far away": (moved(pair(2, 1), 1, 1e7), "similarity", {"eps": 1e-3}),
    "tiny": (moved(pair(2, 2), 1e-250, 0), "translation", {"eps": 1e-6}),
    "space": (pair(3, 3), "similarity", {"eps": 0.5}),
    "w2": (pair(3, 4), "rigid", {"eps": 1e-6, "cost": "w2"}),
}


@pytest.mark.parametrize("name", CASES)
def test_each_bound_is_on_the_safe_side_of_its_exact_value(name):
    sets, under, options = CASES[name]
    entries = emdlab.prove(*sets, under, **options).entries
    cover = checker.Cover(claim := checker.Statement(entries), entries)
    boxes, leaves = list(cover.leaf_boxes(iter(entries["splits"]))), entries["leaves"]
    bounds = cover.bounds(*map(np.array, zip(*boxes, strict=True)), leaves)
    size = cover.a_radius**claim.power
    for k in [*bounds.argsort()[:3], *range(0, len(boxes), 1 + len(boxes) // 4)]:
        truth = leaf_bound(entries, cover, boxes[k], leaves[k])
        assert bounds[k] <= truth.a and truth.b <= bounds[k] + 1e-6 * size

    # Newton's iteration takes the matrix to the nearest rotation, doubling the digits at each step.
    (a, _), (b, _), turn = *sets_of(entries, 1), exact(np.eye(3))
    turn[: claim.dim, : claim.dim] = exact(entries["rotation"])
    for _ in range(4):
        turn = turn @ (3 * exact(np.eye(3)) - turn.T @ turn) / 2
    b = b @ turn.T * exact(entries["scale"]) + exact(np.pad(entries["translation"], (0, 3 - claim.dim)))
    shares = next(sets_of(entries, 1))[1]  # Both sets have these weights, so pairing them in order is a plan.
    assert [pair[:2].tolist() for pair in entries["plan"]] == [[k, k] for k in range(4)]
    cost = shares @ [length(gap) ** claim.power for gap in a - b]
    assert cost.b <= (exact(entries["value"]) ** claim.power).a


@pytest.mark.parametrize("seed", range(10))
def test_a_plain_bracket_holds_the_exact_fraction(seed):
    a, b = np.random.default_rng(seed).normal(size=(2, 4, 3)) * 10.0 ** (30 * seed - 150) + seed % 2
    gaps = np.vectorize(Fraction, [object])(a)[:, None] - np.vectorize(Fraction, [object])(b)
    for p, table in ((1, abs(gaps).sum(axis=2)), (np.inf, abs(gaps).max(axis=2))):
        optimum = min(table[range(4), order].sum() for order in itertools.permutations(range(4))) / 4
        proof = emdlab.prove(a, b, None, p=p)
        assert proof.check() and Fraction(proof.lower) <= optimum <= Fraction(proof.value)
