import itertools
import math

import numpy as np
import pytest

from emdlab import InputError, PointSet, ReferencePoint, Similarity, align
from emdlab.alignment.klein_veltkamp import rotation_apx, sweep
from emdlab.alignment.posing import pose
from emdlab.lab.datasets.points import outliers
from tests.oracles import distances, pot_emd, random_rotation

TRIANGLE = np.array([[0, 0], [4, 0], [0, 3]])
NORMS = [2, 1, math.inf, 1.5]


def by_reference_point(a, b, under="rigid", **options):
    return align(a, b, under, method="reference_point", **options)


def weighted(rng, n, dim):
    return PointSet(rng.normal(size=(n, dim)), 1 + rng.pareto(1.0, n)).normalized()


def moved_copy(rng, points, scale=1.0):
    dim = points.shape[1]
    return scale * rng.permutation(points) @ random_rotation(rng, dim) + rng.normal(size=dim)


def frames(points):
    """A proper frame for each ordered tuple, by QR; only for points in general position."""
    dim = points.shape[1]
    for chosen in itertools.permutations(points, dim - 1):
        frame, triangle = np.linalg.qr(np.transpose(chosen), mode="complete")
        frame[:, :-1] *= np.sign(np.diag(triangle))
        frame[:, -1] *= np.linalg.det(frame)
        yield frame


def pot_at_every_alignment(a, b, under, p, reflections):
    first, second = a.points - a.center_of_mass, b.points - b.center_of_mass
    if under == "similarity":
        second *= (a.shares @ np.linalg.norm(first, axis=1)) / (b.shares @ np.linalg.norm(second, axis=1))
    flips = [np.eye(a.dim), np.diag([1] * (a.dim - 1) + [-1])][: 1 + reflections]
    return min(
        pot_emd(a.with_points(first), b.with_points(second @ source @ flip @ target.T), p)
        for target, source, flip in itertools.product(frames(first), frames(second), flips)
    )


@pytest.mark.parametrize("p", NORMS)
@pytest.mark.parametrize(
    ("dim", "n", "m", "under", "reflections"),
    [
        (2, 9, 7, "rigid", False),
        (2, 5, 6, "similarity", True),
        (3, 4, 4, "rigid", True),
        (3, 5, 4, "similarity", False),
        (4, 4, 4, "rigid", False),
    ],
)
def test_it_is_the_least_cost_over_all_alignments(dim, n, m, under, reflections, p):
    rng = np.random.default_rng([dim, n, m])
    a, b = weighted(rng, n, dim), weighted(rng, m, dim)
    result = by_reference_point(a, b, under, p=p, reflections=reflections)
    assert result.value == pytest.approx(pot_at_every_alignment(a, b, under, p, reflections), rel=1e-9)
    assert result.value == pytest.approx(pot_emd(a, b.transformed(result.transform), p), rel=1e-9)


def ring(n, dim):
    angles = math.tau * np.arange(n) / n
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros((n, dim - 2))])


KINDS = {
    "unrelated": lambda rng, n, dim: (rng.random((n, dim)), rng.random((n - 1, dim))),
    "weighted": lambda rng, n, dim: (weighted(rng, n, dim), weighted(rng, n, dim)),
    "noisy": lambda rng, n, dim: (x := rng.random((n, dim)), moved_copy(rng, rng.normal(x, 0.03))),
    "lattice": lambda rng, n, dim: (rng.integers(0, 3, (n, dim)), rng.integers(0, 3, (n, dim))),
    "needles": lambda rng, n, dim: (
        x := rng.normal(size=(n, dim)) * ([1] + [1e-12] * (dim - 1)),
        moved_copy(rng, x),
    ),
    "rings": lambda rng, n, dim: (ring(n, dim), moved_copy(rng, ring(n - 1, dim), 1.3)),
    "congruent rings": lambda rng, n, dim: (ring(n, dim), moved_copy(rng, ring(n, dim))),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("dim", "n"), [(2, 24), (3, 7), (4, 5)])
def test_pruning_returns_the_very_motion_of_full_enumeration(kind, dim, n):
    for seed, p in enumerate(NORMS):
        a, b = KINDS[kind](np.random.default_rng([seed, dim]), n, dim)
        options = {"under": ("rigid", "similarity")[seed % 2], "p": p, "reflections": seed > 1}
        pruned, full = (by_reference_point(a, b, prune=prune, **options) for prune in (True, False))
        assert pruned.value == full.value
        assert np.array_equal(pruned.transform.rotation, full.transform.rotation)
        assert np.array_equal(pruned.transform.translation, full.transform.translation)


@pytest.mark.parametrize(("dim", "n", "alignments"), [(2, 40, 40 * 40), (3, 8, (8 * 7) ** 2)])
def test_full_enumeration_solves_every_alignment_and_pruning_few(dim, n, alignments):
    a, b = np.random.default_rng(0).random((2, n, dim))
    assert by_reference_point(a, b, prune=False).stats["solves"] == alignments
    assert by_reference_point(a, b).stats["solves"] < alignments / 15


def test_a_sweep_that_is_paused_at_every_step_ends_the_same(monkeypatch):
    a, b = np.random.default_rng(1).random((2, 20, 2))
    whole = by_reference_point(a, b)
    monkeypatch.setattr(rotation_apx, "_ENTRIES_PER_CALL", 0)
    paused = by_reference_point(a, b)
    assert (paused.value, paused.stats) == (whole.value, whole.stats)


@pytest.mark.parametrize("seed", range(10))
def test_any_potentials_give_a_lower_bound(seed):
    rng = np.random.default_rng(seed)
    problem = pose(weighted(rng, 7, 2), weighted(rng, 5, 2))
    scorer, rows, columns = problem.scorer(), rng.normal(scale=0.1, size=7), np.empty(5)
    scorer.cost[:] = distances(problem.a.points, problem.b.points)
    bound = sweep.dual_bound(scorer, rows, columns)
    assert (rows[:, None] + columns <= scorer.cost + 1e-15).all()
    assert bound == pytest.approx(problem.a.shares @ rows + problem.b.shares @ columns)
    assert bound <= pot_emd(problem.a, problem.b) + 1e-15


@pytest.mark.parametrize("dim", [2, 3, 4, 5])
def test_congruent_sets_cost_nothing_whatever_they_span(dim):
    rng = np.random.default_rng(dim)
    for rank, under in itertools.product(range(dim + 1), ("rigid", "similarity")):
        points = rng.normal(size=(6, rank)) @ rng.normal(size=(rank, dim))
        points = np.vstack([points, points.mean(axis=0)])  # One point has no direction.
        copy = moved_copy(rng, points, 1.0 if under == "rigid" else 3.0)
        result = by_reference_point(points, copy, under, p=NORMS[rank % 4])
        assert result.value < 1e-11
        assert not result.transform.reflects


def test_a_set_on_a_line_needs_one_pair_in_any_dimension():
    rng = np.random.default_rng(0)
    line, cloud = np.outer(rng.normal(size=30), rng.normal(size=12)), rng.normal(size=(20, 12))
    assert by_reference_point(line, cloud, prune=False).stats["solves"] == 30 * 20


def test_on_a_line_only_a_reflection_can_turn():
    a, b = [0, 1, 5], [10, 14, 15]
    assert by_reference_point(a, b).value == pytest.approx(4 / 3)
    assert by_reference_point(a, b, reflections=True).value == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("K", [1, 2, 10, 1000])
def test_the_tight_family(K):
    a, b = PointSet([[0, 0], [1, 0]], [1, K]), PointSet([[0, 0], [0, 1]], [1, K])
    result, optimum = by_reference_point(a, b, "translation"), math.sqrt(2) / (K + 1)
    assert result.value == pytest.approx(2 * K / (K + 1) * optimum)
    assert K / (K + 1) * optimum - 1e-9 <= result.lower <= optimum


@pytest.mark.parametrize(
    ("under", "dim", "p", "cost", "factor", "theorem"),
    [
        ("translation", 5, 1, "emd", 2, "4.1"),
        ("rigid", 2, 2, "emd", 4, "4.9"),
        ("rigid", 2, 1, "ptd", 4 * math.sqrt(2), "5.8"),
        ("rigid", 4, 2, "emd", 16, "4.12"),
        ("rigid", 3, math.inf, "emd", 24, "4.13"),
        ("similarity", 2, 2, "ptd", 8, "5.15"),
        ("similarity", 2, 3, "emd", 8 * math.sqrt(2), "4.20"),
        ("similarity", 3, 2, "emd", 16, "4.22"),
        ("similarity", 4, 1, "ptd", 256, "5.19"),
    ],
)
def test_the_guarantee_is_the_papers(under, dim, p, cost, factor, theorem):
    a, b = np.random.default_rng(0).random((2, 4, dim))
    guarantee = by_reference_point(a, b, under, p=p, cost=cost).guarantee
    assert (guarantee.factor, guarantee.additive) == (pytest.approx(factor), 0)
    assert guarantee.theorem == f"Klein-Veltkamp, Theorem {theorem}"


@pytest.mark.parametrize("method", ["reference_point", "reference_point_optimal"])
class TestBothMethods:
    @pytest.mark.parametrize("seed", range(8))
    def test_bound_and_guarantee_hold_against_a_planted_motion(self, method, seed):
        rng, dim, p = np.random.default_rng(seed), 2 + seed % 2, NORMS[seed // 2]
        a = weighted(rng, 4, dim)
        near = a.with_points(a.points + rng.normal(size=(4, dim)) * 0.01 / a.weights[:, None])
        b = near.transformed(Similarity(random_rotation(rng, dim), 1.7, rng.normal(size=dim)))
        result = align(a, b, "similarity", method=method, p=p, eps=0.05)
        planted = pot_emd(a, near, p)
        assert 0 < result.lower <= planted
        assert result.value <= result.guarantee.factor * planted

    def test_moments_in_the_ground_norm_break_the_theorem(self, method):
        a = PointSet([[1, 0], [-1, 0]])
        b = a.transformed(Similarity.from_angle(math.pi / 4))
        printed = align(a, b, "similarity", method=method, p=1, moments="ground")
        assert printed.value == pytest.approx(1 - math.sqrt(0.5), rel=1e-3)
        assert printed.transform.scale == pytest.approx(math.sqrt(0.5))
        assert (printed.guarantee, printed.lower) == (None, 0)
        assert align(a, b, "similarity", method=method, p=1).value < 1e-10

    def test_a_mirror_image_needs_reflections(self, method):
        proper = align(TRIANGLE, TRIANGLE * [-1, 1], method=method)
        assert proper.value > 0.1
        assert not proper.transform.reflects
        assert align(TRIANGLE, TRIANGLE * [-1, 1], method=method, reflections=True).value < 1e-10

    def test_the_scale_stays_where_it_is_allowed(self, method):
        assert align(TRIANGLE, 2 * TRIANGLE, method=method).transform.scale == 1
        result = align(TRIANGLE, 2 * TRIANGLE, "similarity", method=method, scale_range=(0.75, 3))
        assert result.transform.scale == 0.75
        assert result.value == pytest.approx(0.5 * PointSet(TRIANGLE).first_moment(), rel=1e-3)
        assert result.guarantee is not None

    def test_single_points(self, method):
        spread = align(TRIANGLE, [[7, 7]], "similarity", method=method)
        assert spread.value == pytest.approx(PointSet(TRIANGLE).first_moment())
        assert spread.transform.scale == 1
        assert align([[7, 7]], TRIANGLE, "similarity", method=method).value == pytest.approx(0, abs=1e-12)

    def test_moments_that_throw_light_points_out_of_range_are_refused(self, method):
        b = PointSet(TRIANGLE, [1, 1e-30, 1e-30])
        with pytest.raises(InputError, match="negligible weight"):
            align(TRIANGLE, b, "similarity", method=method)
        clamped = align(TRIANGLE, b, "similarity", method=method, scale_range=(0.1, 10))
        assert clamped.value == pytest.approx(PointSet(TRIANGLE).first_moment())

    def test_unequal_totals_are_refused_but_for_the_ptd(self, method):
        a, b = PointSet(TRIANGLE, [1, 2, 3]), PointSet(TRIANGLE + 1, [2, 4, 6])
        with pytest.raises(InputError, match=r"Theorem 3\.1.*cost='ptd'.*method='certified'"):
            align(a, b, method=method)
        assert align(a, b, method=method, cost="ptd").value < 1e-10

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"cost": "matching"}, "'emd' or cost='ptd'"),
            ({"cost": "bottleneck"}, "'emd' or cost='ptd'"),
            ({"cost": "hausdorff"}, "'emd' or cost='ptd'"),
            ({"moments": "l1"}, "unknown moments"),
            ({"reference": "centre_of_mass"}, "did you mean 'center_of_mass'"),
            ({"reference": np.mean}, r"ReferencePoint\(function, quality\)"),
            ({"prune": "no"}, "prune"),
        ],
    )
    def test_bad_options(self, method, options, message):
        with pytest.raises(InputError, match=message):
            align(TRIANGLE, TRIANGLE, method=method, **options)

    def test_a_stopped_search_has_no_guarantee(self, method):
        a, b = np.random.default_rng(0).random((2, 12, 3))
        result = align(a, b, method=method, time_limit=1e-9)
        assert (result.status, result.guarantee) == ("time_limit", None)
        assert result.value == pytest.approx(pot_emd(PointSet(a), PointSet(result.transform.apply(b))))
        assert result.lower <= by_reference_point(a, b).value


@pytest.mark.parametrize(("unit", "offset", "mass"), [(1e-16, 0, 1e16), (1e16, 0, 1e-16), (1, 1e8, 1)])
def test_units_and_offsets_change_nothing(unit, offset, mass):
    a, b = np.random.default_rng(0).integers(0, 50, (2, 7, 3))
    weights = np.array([1, 0, 2, 1, 1, 3, 1])
    plain = by_reference_point(PointSet(a, weights), PointSet(b, weights), "similarity")
    first, second = (PointSet(side * unit + offset, weights * mass) for side in (a, b))
    assert by_reference_point(first, second, "similarity").value == pytest.approx(plain.value * unit, 1e-7, 0)


def test_a_hopeless_enumeration_is_refused_unless_it_may_stop():
    a, b = np.random.default_rng(0).random((2, 40, 6))
    with pytest.raises(InputError, match=r"1e16 alignments.*time_limit"):
        by_reference_point(a, b)
    reports = []
    result = by_reference_point(
        a, b, time_limit=600, progress=lambda at: reports.append(at) or len(reports) > 5
    )
    assert result.status == "interrupted"
    assert result.value == pytest.approx(reports[-1].value)


@pytest.mark.parametrize("under", ["rigid", "similarity"])
def test_the_best_rotation_beats_a_fine_grid_and_says_how_exact_it_is(under):
    rng = np.random.default_rng(3)
    a, b = weighted(rng, 5, 2), weighted(rng, 4, 2)
    result = align(a, b, under, method="reference_point_optimal", eps=1e-4)
    moved = b.transformed(result.transform)
    assert moved.center_of_mass == pytest.approx(a.center_of_mass)
    turns = (Similarity.from_angle(angle, a.center_of_mass) for angle in np.linspace(0, math.tau, 300))
    assert result.value <= (1 + 1e-4) * min(pot_emd(a, moved.transformed(turn)) for turn in turns)
    assert result.guarantee.factor == pytest.approx({"rigid": 2, "similarity": 4}[under] * (1 + 1e-4))
    assert "1 + eps" in result.guarantee.theorem


@pytest.mark.parametrize(("dim", "under"), [(4, "rigid"), (5, "similarity")])
def test_beyond_three_dimensions_the_best_rotation_keeps_the_centres_together(dim, under):
    """One far point drags a centre, so that a search which could shift would find something cheaper."""
    a, b = outliers(np.random.default_rng(dim), dim + 1, dim)
    result = align(a, b, under, method="reference_point_optimal", eps=1e-3)
    assert result.guarantee.factor == pytest.approx({"rigid": 2, "similarity": 4}[under] * 1.001)
    assert b.transformed(result.transform).center_of_mass == pytest.approx(a.center_of_mass)
    assert 1.02 * align(a, b, under, eps=0.01).value < result.value
    assert result.value <= 1.001 * align(a, b, under, method="reference_point").value


def test_the_best_rotation_of_a_plane_in_four_dimensions_may_turn_it_over():
    a, b = np.random.default_rng(1).random((2, 5, 2))
    flat = align(a, b, method="reference_point_optimal", eps=1e-5, reflections=True)
    lifted = align(*(np.pad(x, ((0, 0), (0, 2))) for x in (a, b)), method="reference_point_optimal", eps=1e-4)
    assert lifted.status == "converged"
    assert 0.9 * flat.value < lifted.value <= 1.0001 * flat.value


def test_a_translation_needs_no_rotation():
    assert align(np.eye(4), np.eye(4), "translation", method="reference_point_optimal").guarantee.factor == 2


def test_a_users_reference_point_sees_their_coordinates_and_sets_the_factor():
    seen = []

    def beside_center(points):
        seen.append(points.points)
        return points.center_of_mass + np.array([points.first_moment(), 0])

    a, b = TRIANGLE + 1000, 3 * TRIANGLE
    result = by_reference_point(a, b, "translation", reference=ReferencePoint(beside_center, quality=3))
    assert seen == [pytest.approx(a), pytest.approx(b, abs=1e-12)]
    assert result.transform.translation == pytest.approx(
        beside_center(PointSet(a)) - beside_center(PointSet(b))
    )
    assert result.guarantee.factor == 4
    assert by_reference_point(a, b, "translation", reference=ReferencePoint(beside_center)).guarantee is None


def test_a_false_quality_cannot_raise_the_lower_bound():
    first_point = ReferencePoint(lambda points: points.points[0], quality=1)
    result = by_reference_point(TRIANGLE, TRIANGLE[::-1], "translation", reference=first_point)
    assert (result.value, result.lower) == (pytest.approx(3), 0)


def test_a_fixed_offset_gives_the_same_translation():
    """Theorem 3.5."""
    shifted = ReferencePoint(lambda points: points.center_of_mass + np.array([5, -2]), quality=1)
    values = (
        by_reference_point(TRIANGLE, [[1, 1], [2, 5]], "translation", reference=r).value
        for r in (shifted, "center_of_mass")
    )
    assert next(values) == pytest.approx(next(values))


def test_fermat_weber_points_are_brought_together_and_turned_about():
    a = PointSet(TRIANGLE, [5, 1, 1])
    b = PointSet([[9, 9], [9, 11], [8, 9]], [5, 1, 1])
    result = by_reference_point(a, b, reference="fermat_weber")
    assert result.transform.apply([9, 9]) == pytest.approx([0, 0], abs=1e-12)
    assert result.guarantee is None
