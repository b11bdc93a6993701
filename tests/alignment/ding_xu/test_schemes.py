import itertools
import math

import numpy as np
import pytest

from emdlab import InputError, PointSet, Similarity, align
from emdlab.alignment.ding_xu import base_selection, optimum_guided_base
from emdlab.alignment.ding_xu.grids import _ball_count
from emdlab.lab.datasets.points import known_optimum
from tests.alignment.ding_xu.literal import KINDS, RANGE, assert_rebuilt, instance, spread_over
from tests.oracles import cost_of

SCHEMES = ("fptas", "fptas_improved")
BOTH = pytest.mark.parametrize("method", SCHEMES)
TRIANGLE = np.array([[0.0, 0], [4, 0], [0, 3]])


def assert_candidate(a, b, result, method, arguments, eps):
    """The answer is an SOD onto points of the paper's grids, worked out here from the paper's formulas."""
    stats = result.stats
    fixed, moving = (a, b) if stats["moved"] == "b" else (b, a)
    base, radii, indices = list(stats["base"]), np.array(stats["radii"]), np.array(stats["indices"])
    n, m, shares = len(fixed), len(moving), moving.shares[base]
    if arguments["cost"] in ("bottleneck", "hausdorff"):
        m, shares = 1, 1.0
    if method == "fptas":
        assert stats["base"] == base_selection(moving, len(base))

    upper_bound = align(a, b, method="sod", **arguments).value
    assert stats["upper_bound"] == pytest.approx(upper_bound)
    scales = arguments["scale_range"] or (0, math.inf)
    if stats["moved"] == "a" and arguments["under"] == "similarity":
        upper_bound = upper_bound / scales[0] if scales[0] else math.nan
        scales = 1 / scales[1], 1 / scales[0] if scales[0] else math.inf
    if not math.isnan(upper_bound):
        rungs = np.log2(n * upper_bound / (m if arguments["cost"] == "matching" else 1) / shares / radii)
        assert rungs == pytest.approx(np.abs(np.round(rungs)), abs=1e-9)

    spacings = (
        radii
        * eps
        / (8 * 3 ** max(a.dim, len(base)) * math.sqrt(a.dim) * (n * m if method == "fptas" else 1))
    )
    assert stats["spacings"] == pytest.approx(spacings)
    assert indices.dtype.kind == "i"
    assert (np.linalg.norm(indices, axis=1) * spacings <= radii).all()
    reference, scale = fixed.points[list(stats["tuple"])] + spacings[:, None] * indices, 1.0
    if arguments["under"] == "similarity":
        spans = [np.linalg.norm(points[1] - points[0]) for points in (reference, moving.points[base])]
        pinned = stats["moved"] == "a" and stats["scale"] == pytest.approx(scales[1])
        scale = scales[1] if pinned else np.clip(spans[0] / spans[1], *scales)
    assert stats["scale"] == pytest.approx(scale)
    assert_rebuilt(a, b, result, reference, scale)


@pytest.mark.parametrize(
    ("kind", "dim", "under", "eps"),
    spread_over([(2, "similarity", 0.2)], each=len(KINDS))
    + spread_over(
        [(3, "rigid", 1), (2, "rigid", 0.05), (1, "similarity", 0.1), (2, "translation", 0.1)], each=4
    ),
)
def test_the_answer_is_a_candidate_within_the_bound(kind, dim, under, eps):
    a, b, arguments = instance(kind, dim, under)
    arguments["reflections"] = dim == 2 and under == "rigid"
    optimum = align(a, b, eps=eps / 10, **arguments)
    for method in SCHEMES:
        result = align(a, b, method=method, eps=eps, **arguments)
        assert result.value == pytest.approx(cost_of(a, b.transformed(result.transform), arguments["cost"]))
        assert result.lower <= optimum.value
        assert result.value <= (1 + eps / 4) * result.lower + 1e-9
        assert (result.status, result.guarantee.factor) == ("converged", 1 + eps)
        assert result.stats["ended_by"] == "lower_bound"
        assert 0 < result.stats["evaluated"] < result.stats["candidates"]
        assert_candidate(a, b, result, method, arguments, eps)

        # The proof's own candidate leaves room for the search's slack.
        proof = align(a, b, method=method, eps=eps, round_from=optimum.transform, **arguments)
        assert proof.value <= (1 + eps / 2) * optimum.value + 1e-9
        assert (proof.guarantee, proof.stats["ended_by"]) == (None, "rounding")
        assert_candidate(a, b, proof, method, arguments, eps)


@BOTH
def test_similarity_in_space(method):
    a, b, arguments = instance("equal", 3, "similarity")
    result = align(a, b, method=method, eps=1, **arguments)
    assert result.value <= 1.25 * result.lower + 1e-9
    assert_candidate(a, b, result, method, arguments, 1)


def test_rounding_takes_the_proofs_base_and_radii():
    a, b, arguments = instance("b lighter", 2, "rigid")
    optimum = align(a, b, **arguments)
    basic, improved = (align(a, b, method=m, eps=0.5, round_from=optimum.transform).stats for m in SCHEMES)
    gammas = np.array(basic["radii"]) * b.shares[list(basic["base"])] / len(a)
    assert ((optimum.value <= gammas) & (gammas <= 2 * optimum.value)).all()

    placed = b.transformed(optimum.transform)
    assert improved["base"] == optimum_guided_base(a, placed, optimum.value)
    nearest = np.linalg.norm(placed.points[:, None] - a.points, axis=2).min(axis=1)
    v = np.maximum(nearest, optimum.value / (len(b) * b.shares))[list(improved["base"])]
    assert ((v <= improved["radii"]) & (improved["radii"] <= 2 * v)).all()


@pytest.mark.parametrize(
    ("under", "cost", "claims"),
    [
        ("rigid", "emd", ["dx_theorem_2", "dx_theorem_3", "dx_theorem_4"]),
        ("similarity", "emd", ["dx_theorem_5", "dx_theorem_6", "dx_theorem_6"]),
        ("rigid", "matching", ["dx_theorem_2", "dx_theorem_7", "dx_theorem_7"]),
        ("rigid", "bottleneck", ["dx_lemma_8", "dx_theorem_8", "dx_theorem_8"]),
        ("rigid", "hausdorff", ["dx_lemma_8", "dx_theorem_8", "dx_theorem_8"]),
    ],
)
def test_each_guarantee_names_its_theorem(under, cost, claims):
    results = (align(TRIANGLE, TRIANGLE**2, under, method=m, cost=cost, eps=0.5) for m in ("sod", *SCHEMES))
    assert [result.guarantee.claim for result in results] == claims


@BOTH
def test_the_default_eps_reaches_a_closed_form(method):
    angles, steps = 2 * np.pi * np.arange(3) / 3, np.array([0.1, 0.5, 0.3])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    a, b = directions * [[1], [2], [3]], directions * ([1, 2, 3] - steps)[:, None]
    result = align(a, Similarity.from_angle(2.0, about=[3, 1]).apply(b), method=method)
    assert result.lower <= 0.3 <= result.value + 1e-12 <= 0.3 * 1.001


@pytest.mark.parametrize("method", ["sod", *SCHEMES])
class TestAwkwardInput:
    def test_mirror_images_and_scales(self, method):
        mirrored = TRIANGLE * [1, -1]
        proper = align(TRIANGLE, mirrored, method=method, eps=0.5)
        assert proper.value > 0.1
        assert not proper.transform.reflects
        assert align(TRIANGLE, mirrored, method=method, reflections=True).value < 1e-12
        assert align(TRIANGLE, 2 * TRIANGLE, method=method, eps=0.5).transform.scale == 1
        assert align(TRIANGLE, 2 * TRIANGLE, "similarity", method=method).value < 1e-12

    @pytest.mark.parametrize(("unit", "shift"), [(1e-16, 0), (1e16, 0), (1, 1e8)])
    def test_units_and_offsets(self, method, unit, shift):
        a, b = (PointSet(unit * points + shift, np.full(3, unit)) for points in (TRIANGLE, TRIANGLE**2))
        expected = align(TRIANGLE, TRIANGLE**2, method=method, eps=0.01).value
        assert align(a, b, method=method, eps=0.01).value / unit == pytest.approx(expected, rel=0.01)

    @pytest.mark.parametrize("dim", [1, 2, 3])
    @pytest.mark.parametrize(
        ("first", "second", "rigid", "similarity"),
        [
            ([1], [5], 0, 0),
            ([0, 2], [7, 7], 1, 1),
            ([3, 3], [0, 2], 1, 0),
            ([0, 0, 1, 2], [0, 0, 2, 4], 0.75, 0),
        ],
    )
    def test_single_points_duplicates_and_lines(self, method, dim, first, second, rigid, similarity):
        a, b = np.outer(first, np.eye(dim)[0]), np.outer(second, np.ones(dim) / math.sqrt(dim))
        for under, optimum in (("rigid", rigid), ("similarity", similarity)):
            assert align(a, b, under, method=method, eps=0.5).value == pytest.approx(
                optimum, rel=0.125, abs=1e-9
            )

    def test_hausdorff_under_any_scale(self, method):
        """One point cannot cover a triangle's corners closer than its circumradius; two can."""
        arguments = {"method": method, "cost": "hausdorff", "eps": 0.1}
        one, two = (
            align(TRIANGLE, b, "similarity", **arguments).value for b in ([[1, 1]], [[0, 0], [0, 1e-3]])
        )
        assert (one, two) == pytest.approx((4, 3) if method == "sod" else (2.5, 1.5), rel=0.025)

    def test_other_norms_and_unbounded_partial_scaling_are_refused(self, method):
        with pytest.raises(InputError, match=r"Euclidean.*certified"):
            align(TRIANGLE, TRIANGLE, method=method, p=1)
        with pytest.raises(InputError, match="scale_range"):
            align(TRIANGLE, PointSet(TRIANGLE, [1, 1, 1]), "similarity", method=method)


@BOTH
def test_a_tiny_lighter_set_takes_the_least_scale(method):
    a, b = PointSet(1e-6 * TRIANGLE, [1, 1, 1]), PointSet([[0, 0], [2, 0]], [2, 2])
    result = align(a, b, "similarity", method=method, eps=0.1, scale_range=RANGE)
    assert result.value == pytest.approx(1 / 3, rel=0.025)


@BOTH
def test_a_limit_returns_a_candidate_without_a_guarantee(method):
    a, b = map(PointSet, np.random.default_rng(0).random((2, 6, 3)))
    arguments = {"under": "rigid", "cost": "emd", "scale_range": None}
    for limit, status in (
        ({"time_limit": 1e-9}, "time_limit"),
        ({"progress": lambda _: True}, "interrupted"),
    ):
        result = align(a, b, method=method, eps=0.01, **limit)
        assert (result.status, result.guarantee, result.stats["ended_by"]) == (status, None, "limit")
        assert_candidate(a, b, result, method, arguments, 0.01)
    stopped = align(
        a, b, method=method, eps=1, grid_scale=1e9, search="enumerate", reflections=True, time_limit=1e-9
    )
    assert (stopped.status, stopped.guarantee) == ("time_limit", None)


@BOTH
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eps": 1.5}, r"eps in \(0, 1\].*sod"),
        ({"eps": 0}, "eps"),
        ({"eps": 1e-15}, "finer than floating point"),
        ({"eps": 0.5, "search": "enumerate"}, r"\d\.\d\de\+1\d candidates.*implicit.*grid_scale"),
        ({"search": "enumerated"}, "did you mean 'enumerate'"),
        ({"grid_scale": 0.5}, "1 or more"),
        ({"grid_scale": math.nan}, "grid_scale"),
        ({"max_candidates": -1}, "max_candidates"),
        ({"round_from": np.eye(2)}, "Similarity"),
        ({"round_from": Similarity.mirror(2)}, "reflections=True"),
        ({"round_from": Similarity.identity(2), "search": "enumerate"}, "replaces the search"),
    ],
)
def test_bad_options_are_refused(method, options, message):
    with pytest.raises(InputError, match=message):
        align(TRIANGLE, TRIANGLE**2, method=method, **options)


@BOTH
@pytest.mark.parametrize("dim", [4, 5])
def test_beyond_three_dimensions_a_candidate_is_within_the_factor_of_a_closed_form(method, dim):
    known = known_optimum(np.random.default_rng(dim), dim + 1, dim)
    arguments = {"under": "rigid", "cost": "emd", "scale_range": None}
    result = align(known.a, known.b, method=method, eps=0.2, **arguments)
    assert result.guarantee.factor == 1.2
    assert result.lower <= known.optimum.upper <= result.value * (1 + 1e-9) <= 1.2 * known.optimum.upper
    assert_candidate(known.a, known.b, result, method, arguments, 0.2)


def test_beyond_three_dimensions_grids_that_are_too_coarse_prove_nothing():
    a, b = np.random.default_rng(0).random((2, 5, 4))
    result = align(a, b, method="fptas_improved", eps=0.001, grid_scale=1e9)
    assert (result.status, result.guarantee) == ("dimension_limit", None)
    assert result.value > 1.001 * result.lower > 0


@pytest.mark.parametrize(("radius", "dim"), [(0.5, 3), (7.3, 1), (5, 2), (3.2, 4), (2, 6)])
def test_a_ball_is_counted_without_listing_it(radius, dim):
    axis = range(-int(radius), int(radius) + 1)
    inside = sum(math.hypot(*vector) <= radius for vector in itertools.product(axis, repeat=dim))
    assert _ball_count(radius, dim) == inside


def test_many_dimensions_overflow_nothing():
    a = np.random.default_rng(0).random((4, 15))
    result = align(a, a, method="fptas", eps=1, round_from=Similarity.identity(15))
    assert result.stats["candidates"] == math.inf
    with pytest.raises(InputError, match="700 dimensions"):
        align(np.eye(700)[:2], np.eye(700)[2:4], method="fptas")
