"""Pairs of points, segments, triangles and simplices. The axis `pair` names the two kinds."""

import functools
import itertools

import numpy as np
import shapely

from emdlab.continuous.cells import Shape
from emdlab.continuous.cubes import cube_tiles
from emdlab.errors import InputError, check_choice
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.lab.datasets.glyphs import outline, outline_points
from emdlab.lab.model import Skip

KINDS = ("points", "segments", "triangles", "simplices")
PAIRS = tuple(map("-".join, itertools.product(KINDS, KINDS[1:])))
_LETTERS = ("AB", "gS", "eR", "OQ", "kw", "a8")


def orders_of(pair: str, dim: int) -> list[int]:
    kinds = check_choice("pair", pair, PAIRS).split("-")
    orders = [dim if kind == "simplices" else KINDS.index(kind) for kind in kinds]
    if max(orders) > dim:
        raise Skip("triangles need two dimensions")
    return orders


def soup(
    n: int,
    dim: int,
    rng: np.random.Generator,
    pair: str = "points-segments",
    gap: float = 0.0,
    width: float = 1.0,
) -> tuple[Shape, Shape]:
    """n objects on each side with vertices uniform in the unit cube, so that they overlap and cross.

    `b` is moved by `gap` along the first axis. Each object's last vertex keeps the share `width` of its
    distance from the middle of the others, which makes slivers of triangles and simplices.
    """
    sides: list[Shape] = []
    for order, shift in zip(orders_of(pair, dim), (0.0, gap), strict=True):
        vertices = rng.random((n, order + 1, dim)) + shift * np.eye(dim)[0]
        if order > 1:
            vertices[:, -1] = width * vertices[:, -1] + (1 - width) * vertices[:, :-1].mean(axis=1)
        sides.append(SimplexSet(vertices) if order else PointSet(vertices[:, 0]))
    return sides[0], sides[1]


def points_in_cube(n: int, dim: int, rng: np.random.Generator) -> tuple[Shape, Shape]:
    """n uniform points against the solid unit square or cube."""
    return PointSet(rng.random((n, dim))), SimplexSet(cube_tiles(dim))


def glyph_outline(text: str, font: str = "DejaVu Sans") -> SimplexSet:
    return SimplexSet(
        np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in outline(text, font)])
    )


def filled_glyph(text: str, font: str = "DejaVu Sans") -> SimplexSet:
    rings = (
        shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
        for ring in outline(text, font)
        if len(ring) > 3
    )
    triangles = shapely.constrained_delaunay_triangles(functools.reduce(shapely.symmetric_difference, rings))
    return SimplexSet(shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3])


def glyphs(
    n: int, seed: int, pair: str = "points-segments", letters: str | None = None
) -> tuple[Shape, Shape]:
    """Two letters: as n points along the outline, as the outline, or filled. The seed picks the letters."""
    if "simplices" in pair:
        raise Skip("glyphs are points, segments or triangles")
    letters = _LETTERS[seed % len(_LETTERS)] if letters is None else str(letters)
    if len(letters) != 2:
        raise InputError(f"letters must be two characters, one for each side, not {letters!r}")
    makers = (lambda letter: PointSet(outline_points(letter, "DejaVu Sans", n)), glyph_outline, filled_glyph)
    a, b = (makers[order](letter) for order, letter in zip(orders_of(pair, 2), letters, strict=True))
    return a, b
