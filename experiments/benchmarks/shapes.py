"""The EMD between shapes: the certified method beside POT on a grid, and how each method scales."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

import emdlab
from emdlab.continuous.cells import Shape
from emdlab.geometry.arrays import Floats
from emdlab.lab.datasets.shapes import filled_glyph, points_in_cube, soup
from experiments.benchmarks import peers
from experiments.benchmarks.harness import Row, alone, scaling, timed, versus


def _soup(n: int, pair: str, dim: int = 2) -> tuple[Shape, Shape]:
    return soup(n, dim, np.random.default_rng(0), pair)


def _square(n: int) -> tuple[Shape, Shape]:
    return points_in_cube(n, 2, np.random.default_rng(0))


def _surfaces(n: int) -> tuple[Shape, Shape]:
    """Two wavy sheets in space, each of about n triangles."""
    flat = _uniform_triangles(round((n / 2) ** 0.5))
    a, b = (
        emdlab.SimplexSet(np.dstack([flat, 0.2 * np.sin(5 * flat[..., axis]) + 0.1 * axis]))
        for axis in (0, 1)
    )
    return a, b


def _uniform_triangles(steps: int) -> Floats:
    corners = np.indices((steps, steps)).reshape(2, -1).T[:, None, None]
    return (corners + np.array([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]])).reshape(
        -1, 3, 2
    ) / steps


def _solve(sets: tuple[Shape, Shape], options: dict[str, Any]) -> str:
    result = emdlab.emd(*sets, **options)
    assert result.status == "converged", result
    return f"{result.stats['cells']:,} cells, proved gap {result.value / result.lower - 1:.1e}"


def _warm_up() -> None:
    for pair in ("points-segments", "segments-segments", "triangles-triangles"):
        emdlab.emd(*_soup(2, pair), method="subdivision", eps=3)
    emdlab.emd(*_soup(2, "triangles-triangles"), eps=0.02)
    emdlab.emd(*_soup(2, "points-segments"), method="l1_exact", p=1)


def _made_and_solved(make: Callable[[int], tuple[Shape, Shape]], options: dict[str, Any], n: int) -> str:
    return _solve(make(n), options)


def _beside_pot(eps: float = 1e-3) -> Row:
    """POT gets the coarsest grid from which on its true error stays within `eps`."""
    points, square = _square(20)
    assert isinstance(points, emdlab.PointSet)

    def with_pot(steps: int) -> float:
        cells = (np.indices((steps, steps)).reshape(2, -1).T + 0.5) / steps
        return peers.pot_emd(points.points, cells, points.shares)

    truth = emdlab.emd(points, square, eps=eps / 10)
    ladder, middle = (64, 48, 40, 32, 28, 24, 20, 16, 12, 8), (truth.lower + truth.value) / 2
    steps = min(takewhile(lambda steps: abs(with_pot(steps) / middle - 1) <= eps, ladder))
    seconds, ours = timed(lambda: emdlab.emd(points, square, eps=eps), repeats=5)
    assert ours.status == truth.status == "converged"
    peer_seconds, _ = timed(partial(with_pot, steps), repeats=5)
    job = f"20 points to a square, eps={eps:g}"
    return versus(job, seconds, f"POT, {steps**2:,} cells", peer_seconds, proof="emdlab")


def run() -> Iterator[Row]:
    _warm_up()
    yield _beside_pot()
    for job, sets, eps in (
        ("50 points to 50 segments", _soup(50, "points-segments"), 1e-4),
        ("filled A to filled B", (filled_glyph("A"), filled_glyph("B")), 1e-2),
    ):
        yield alone(f"{job}, eps={eps:g}", timed(partial(_solve, sets, {"eps": eps}), repeats=3)[0])
    to_segments = partial(_soup, pair="points-segments")
    for job, make, options, usual in (
        ("points to a square", _square, {}, 200),
        ("segments to segments", partial(_soup, pair="segments-segments"), {}, 20),
        ("surface to surface", _surfaces, {}, 1000),
        ("subdivision, eps=1, points to segments", to_segments, {"method": "subdivision", "eps": 1}, 20),
        ("l1_exact, points to segments", to_segments, {"method": "l1_exact", "p": 1}, 4),
    ):
        yield from scaling(job, partial(_made_and_solved, make, options), usual, _warm_up)
