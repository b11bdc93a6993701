"""The EMD between shapes: the certified method's goals, its lead over POT, and how each method scales."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import emdlab
from emdlab.continuous.cells import Shape
from emdlab.geometry.arrays import Floats
from emdlab.lab.datasets.shapes import filled_glyph, points_in_cube, soup
from experiments.benchmarks.harness import Row, isolated, timed, versus

_GOAL_SECONDS, _GOAL_MB = 10, 2000


def _soup(n: int, pair: str, dim: int = 2) -> tuple[Shape, Shape]:
    return soup(n, dim, np.random.default_rng(0), pair)


def _square(n: int) -> tuple[Shape, Shape]:
    return points_in_cube(n, 2, np.random.default_rng(0))


def _surfaces(steps: int) -> tuple[Shape, Shape]:
    """Two wavy sheets in space, each of 2 steps^2 triangles."""
    flat = _uniform_triangles(steps)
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


def _measured(sets: tuple[Shape, Shape], **options: Any) -> tuple[float, float, str]:
    return isolated(partial(_solve, sets, options), _warm_up)


def _beside_pot() -> Row:
    import ot
    from scipy.spatial.distance import cdist

    points, square = _square(20)
    assert isinstance(points, emdlab.PointSet)

    def with_pot() -> float:
        cells = _uniform_triangles(128).mean(axis=1)
        masses = np.full(len(cells), 1 / len(cells))
        return float(ot.emd2(points.shares, masses, cdist(points.points, cells), numItermax=10**9))

    seconds, ours = timed(lambda: emdlab.emd(points, square, eps=1e-3), repeats=5)
    peer_seconds, theirs = timed(with_pot)
    assert ours.status == "converged" and ours.lower * (1 - 1e-3) <= theirs <= ours.value
    job, peer = "20 points to a square, certified to 1e-3", "POT on 32,768 uniform cells"
    return versus(job, seconds, peer, peer_seconds, 30, f"{ours.stats['cells']:,} cells")


def run() -> Iterator[Row]:
    _warm_up()
    yield _beside_pot()
    for job, sets, eps in (
        ("50 points to 50 segments, certified to 1e-4", _soup(50, "points-segments"), 1e-4),
        ("20 points to a square, certified to 1e-3", _square(20), 1e-3),
        ("filled A to filled B, certified to 1e-2", (filled_glyph("A"), filled_glyph("B")), 1e-2),
    ):
        seconds, peak, note = _measured(sets, eps=eps)
        met = seconds < _GOAL_SECONDS and peak < _GOAL_MB
        yield Row("goal", job, seconds, peak_mb=peak, target=f"{_GOAL_SECONDS} s, 2 GB", met=met, note=note)
    scalings: list[tuple[str, tuple[int, int], Any, dict[str, Any]]] = [
        ("certified 1e-2, {n} points to a square", (200, 2000), _square, {}),
        ("certified 1e-2, {n} segments to {n}", (20, 200), partial(_soup, pair="segments-segments"), {}),
        ("certified 1e-2, two surfaces of 2 x {n}^2 triangles", (22, 70), _surfaces, {}),
        (
            "subdivision, eps 1, {n} points to {n} segments",
            (20, 200),
            partial(_soup, pair="points-segments"),
            {"method": "subdivision", "eps": 1},
        ),
        (
            "l1_exact, {n} points to {n} segments",
            (4, 40),
            partial(_soup, pair="points-segments"),
            {"method": "l1_exact", "p": 1},
        ),
    ]
    for job, sizes, make, options in scalings:
        for n in sizes:
            seconds, peak, note = _measured(make(n), **options)
            yield Row("scaling", job.format(n=n), seconds, peak_mb=peak, note=note)
