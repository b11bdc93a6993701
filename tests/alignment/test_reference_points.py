import math

import numpy as np
import pytest

from emdlab import InputError, PointSet, ReferencePoint, Similarity
from emdlab.alignment.reference_points import center_of_mass, fermat_weber
from tests.oracles import random_rotation


@pytest.mark.parametrize(
    ("points", "weights", "expected"),
    [
        ([[3, 4]], None, [3, 4]),
        ([[0, 0], [2, 2]], None, [1, 1]),
        ([0, 1, 3, 50], None, [2]),
        ([[0, 0], [0, 0], [5, 1]], None, [0, 0]),
        ([[0, 0], [2, 0], [1, 0.1]], None, [1, 0.1]),
        ([[-1, 0], [1, 0], [0, 9]], None, [0, 1 / math.sqrt(3)]),
        ([[0, 0], [9, 9], [0, 2], [2, 0]], None, [1, 1]),
        ([[0, 0], [1, 0], [0.25, 0], [7, 7]], [1, 1, 1e-9, 0], [0.25, 0]),
    ],
)
def test_fermat_weber_points_in_closed_form(points, weights, expected):
    assert fermat_weber(PointSet(points, weights)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_the_fermat_weber_point_is_least_and_moves_with_its_set(seed):
    rng = np.random.default_rng(seed)
    dim, n = 2 + seed % 4, 3 + seed % 9
    points = PointSet(rng.normal(size=(n, dim)) * 0.1 ** np.arange(dim), 1 + rng.pareto(2, n))
    point = fermat_weber(points)
    for step in 10.0 ** -np.arange(8):
        assert points.first_moment(point) <= points.first_moment(rng.normal(point, step)) + 1e-15
    motion = Similarity(random_rotation(rng, dim), 1e-16 if seed % 2 else 1e16, np.zeros(dim))
    assert motion.inv().apply(fermat_weber(points.transformed(motion))) == pytest.approx(point, abs=1e-9)


def test_the_centre_of_mass_follows_affine_maps_but_not_projective_ones():
    """Theorems 3.4 and 3.7."""
    triangle = np.array([[0.0, 0], [4, 0], [0, 3]])

    def commutes(mapping):
        image = center_of_mass(PointSet([mapping(corner) for corner in triangle]))
        return np.allclose(image, mapping(center_of_mass(PointSet(triangle))))

    assert commutes(lambda x: np.array([[1, 2], [0, 3]]) @ x + 1)
    assert not commutes(lambda x: x / (1 + x[0]))


@pytest.mark.parametrize(
    ("function", "quality", "message"),
    [
        ("center_of_mass", 1, "needs a function"),
        (center_of_mass, 0.5, r"Theorem 3\.8"),
        (center_of_mass, math.nan, "quality"),
        (lambda _: [1, 2, 3], 1, r"shape \(2,\)"),
        (lambda _: [1, math.nan], 1, "NaN"),
    ],
)
def test_bad_reference_points(function, quality, message):
    with pytest.raises(InputError, match=message):
        ReferencePoint(function, quality)(PointSet([[0, 0]]))
