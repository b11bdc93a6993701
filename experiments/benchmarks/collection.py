"""Whole collections: `pairwise` beside a loop over SciPy's assignment, and `nearest` beside a full scan."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.ft2font import FT2Font

import emdlab
from emdlab.geometry.arrays import Floats
from emdlab.lab.datasets.glyphs import FONTS, outline_points
from emdlab.lab.datasets.points import random_motion
from experiments.benchmarks import peers
from experiments.benchmarks.harness import Row, alone, scaling, timed, versus

POINTS = 40


def clouds(count: int, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).random((count, 50, 2))


def glyphs(count: int) -> list[emdlab.PointSet]:
    """Outlines of the first letters and digits that all four fonts have, each turned and shifted."""
    rng, folder = np.random.default_rng(0), Path(matplotlib.get_data_path(), "fonts", "ttf")
    codes = set.intersection(*(set(FT2Font(str(folder / file)).get_charmap()) for file in FONTS.values()))
    letters = filter(str.isalnum, map(chr, sorted(codes)))
    return [
        emdlab.PointSet(random_motion(rng, 2, "rigid").apply(outline_points(letter, font, POINTS)))
        for letter, font in itertools.islice(itertools.product(letters, FONTS), count)
    ]


def beside_assignment() -> Iterator[Row]:
    sets, others = clouds(100), clouds(100, seed=1)
    emdlab.pairwise(sets[:2])
    (one, ours), (two, again) = (timed(partial(emdlab.pairwise, sets, others, n_jobs=n), 5) for n in (1, 2))
    peer_seconds, theirs = timed(lambda: [[peers.assignment(a, b) for b in others] for a in sets], 3)
    assert np.array_equal(ours.value, again.value) and np.allclose(ours.value, theirs, rtol=1e-12, atol=0)
    job = "pairwise, 100 x 100 sets, n=50"
    yield versus(job, one, "SciPy's assignment", peer_seconds, proof="both")
    yield alone(f"{job}, two cores", two, note=f"{one / two:.1f}x one core")


def beside_full_scan(count: int = 2000) -> Row:
    sets, query = glyphs(count), outline_points("R", "DejaVu Serif", POINTS, phase=0.1)
    emdlab.nearest(query, sets[:3], under="rigid")
    seconds, ours = timed(partial(emdlab.nearest, query, sets, 10, under="rigid", n_jobs=1))
    scan_seconds, scan = timed(partial(emdlab.pairwise, [query], sets, under="rigid", n_jobs=1))
    assert np.array_equal(ours.indices, np.argsort(scan.value[0], kind="stable")[:10])
    job = f"10 nearest of {count:,} glyphs, rigid, n={POINTS}"
    return versus(job, seconds, "our full scan", scan_seconds, proof="both")


def _matrix(count: int) -> None:
    emdlab.pairwise(clouds(count), clouds(100, seed=1), n_jobs=1)


def run() -> Iterator[Row]:
    yield from beside_assignment()
    yield beside_full_scan()
    yield from scaling("pairwise, n sets against 100", _matrix, 100, partial(_matrix, 1))
