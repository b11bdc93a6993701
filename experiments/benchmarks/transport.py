"""The plain EMD between large clouds and between images, beside the best solver for each."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

import emdlab
from emdlab.geometry.arrays import Floats
from experiments.benchmarks import peers
from experiments.benchmarks.harness import Row, scaling, timed, versus

_GRAINS = 10**6
"""LEMON takes whole costs: this many to a pixel."""


def _clouds(n: int, dim: int, apart: bool = False) -> tuple[Floats, Floats]:
    """Two samples of one normal distribution, or of two whose centres are 1 apart, which is harder."""
    a, b = np.random.default_rng(0).normal(size=(2, n, dim))
    return a, b * np.linspace(0.5, 1.3, dim) + dim**-0.5 if apart else b


def _images(side: int) -> tuple[np.ndarray, np.ndarray]:
    """Smooth random fields in whole grey levels, with equal totals."""
    rng = np.random.default_rng(0)
    fields = [gaussian_filter(rng.normal(size=(side, side)), side / 16) for _ in range(2)]
    a, b = (
        np.rint((field - field.min()) / (field - field.min()).mean() * 1000).astype(np.int64)
        for field in fields
    )
    (b if a.sum() > b.sum() else a).flat[: abs(a.sum() - b.sum())] += 1
    return a, b


def _emd(a: Any, b: Any, **options: Any) -> float:
    result = emdlab.emd(a, b, **options)
    assert result.status == "converged" and result.value <= (1 + options.get("eps", 1e-9)) * result.lower
    return result.value


def _between_grids(a: np.ndarray, b: np.ndarray, **options: Any) -> float:
    return _emd(emdlab.PointSet.from_grid(a), emdlab.PointSet.from_grid(b), **options)


def _lapjv(a: Floats, b: Floats) -> float:
    """At its quickest: distances by a product of matrices, and its default single precision."""
    from lapjv import lapjv

    costs = a @ (-2 * b.T)
    costs += (a * a).sum(axis=1)[:, None]
    costs += (b * b).sum(axis=1)
    partners = lapjv(np.sqrt(costs, out=costs))[0]
    return float(costs[np.arange(len(a)), partners].mean())


def _lemon(a: np.ndarray, b: np.ndarray, reach: int, p: float) -> tuple[float, float]:
    """The seconds of the solve alone, and its cost, on 4 neighbours (reach 0) or 32 (reach 3)."""
    from pylmcf.graph import Graph

    around = range(-max(reach, 1), max(reach, 1) + 1)
    steps = np.array([(i, j) for i in around for j in around if math.gcd(i, j) == 1 and (reach or not i * j)])
    ends = np.indices(a.shape).reshape(2, -1).T[:, None] + steps
    tails, kinds = np.nonzero(((ends >= 0) & (ends < len(a))).all(axis=2))
    graph = Graph(a.size, tails.astype(np.int32), (ends[tails, kinds] @ [len(a), 1]).astype(np.int32))
    graph.set_edge_costs(np.rint(np.linalg.norm(steps, p, axis=1) * _GRAINS).astype(np.int64)[kinds])
    graph.set_edge_capacities(np.full(len(tails), a.sum()))
    graph.set_node_supply((a - b).ravel())
    return timed(graph.solve)[0], graph.total_cost() / _GRAINS / a.sum()


def _warm_up() -> None:
    for dim in (2, 50):
        _emd(*_clouds(800, dim))
    _between_grids(*_images(48), p=1)


def _clouds_solved(dim: int, options: dict[str, Any], n: int, apart: bool = False) -> None:
    _emd(*_clouds(n, dim, apart), **options)


def _images_solved(options: dict[str, Any], pixels: int) -> None:
    _between_grids(*_images(round(pixels**0.5)), **options)


def _beside_peers() -> Iterator[Row]:
    for job, sets, name, peer, repeats in (
        ("2D, 5,000 points", _clouds(5000, 2), "POT", peers.pot_emd, 1),
        ("2D, 5,000 points, shifted", _clouds(5000, 2, apart=True), "POT", peers.pot_emd, 1),
        ("50D, 1,000 points", _clouds(1000, 50), "lapjv", _lapjv, 7),
        ("50D, 5,000 points", _clouds(5000, 50), "lapjv", _lapjv, 1),
    ):
        seconds, ours = timed(partial(_emd, *sets), max(repeats, 3))
        peer_seconds, theirs = timed(partial(peer, *sets), repeats)
        assert math.isclose(ours, theirs, rel_tol=1e-6)
        yield versus(f"EMD, {job}", seconds, name, peer_seconds, proof="both")
    for side in (128, 512):
        seconds, ours = timed(partial(_between_grids, *_images(side), p=1), 3 if side < 512 else 1)
        peer_seconds, theirs = _lemon(*_images(side), 0, 1)
        assert math.isclose(ours, theirs, rel_tol=1e-9)
        yield versus(f"{side}² images, L1", seconds, "pylmcf", peer_seconds, proof="both")
    seconds, ours = timed(partial(_between_grids, *_images(128), method="approximate", eps=5e-3), 3)
    peer_seconds, theirs = _lemon(*_images(128), 3, 2)
    assert math.isclose(ours, theirs, rel_tol=0.013)
    yield versus("128² images, L2, eps=0.005", seconds, "pylmcf, 32 neighbours", peer_seconds, proof="emdlab")


def run() -> Iterator[Row]:
    _warm_up()
    yield from _beside_peers()
    for dim in (2, 3):
        yield from scaling(f"EMD, {dim}D", partial(_clouds_solved, dim, {}), 10_000, _warm_up)
    yield from scaling("EMD, 50D", partial(_clouds_solved, 50, {}), 2000, _warm_up)
    approximate = {"method": "approximate", "eps": 5e-3}
    for job, options in (("EMD, 2D, shifted", {}), ("EMD, 2D, shifted, eps=0.005", approximate)):
        yield from scaling(job, partial(_clouds_solved, 2, options, apart=True), 10_000, _warm_up)
    yield from scaling("images, L2, eps=0.005", partial(_images_solved, approximate), 128**2, _warm_up)
