"""Proofs: the time to make one beside `align`'s, the time and memory to check it, and its size."""

import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import emdlab
from emdlab.proof.checker import check_file
from experiments.benchmarks.certified import noisy_copy, unrelated
from experiments.benchmarks.harness import Row, alone, isolated, timed


def proved(name: str, sets: Any, file: Path, repeats: int = 1, **options: Any) -> Row:
    """Proving includes finding the motion and writing the file. The check runs in a process of its own."""
    emdlab.prove(*sets, max_cells=1000, **options)  # Loads the kernels.
    aligning = statistics.median(timed(partial(emdlab.align, *sets, **options))[0] for _ in range(3))
    proving, proof = timed(partial(emdlab.prove, *sets, **options), repeats)
    proving += timed(partial(proof.save, file))[0]
    assert proof.status == "converged"
    checking, peak_mb, _ = isolated(partial(check_file, str(file)))
    note = (
        f"{proving / aligning:.1f} times align's {aligning:.2g} s; {len(proof.entries['leaves']):,} leaves, "
        f"{file.stat().st_size / 1e6:.2g} MB; checked in {checking:.2g} s and {peak_mb:.0f} MB"
    )
    return alone(f"proof, {name}", proving, note=note)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "proof.npz")
        yield proved("2D copy, n=100, eps=0.01", noisy_copy(100, 2), file, 3, eps=0.01)
        yield proved("2D unrelated, n=100, eps=0.01", unrelated(100, 2), file, 3, eps=0.01)
        yield proved("3D copy, n=100, eps=0.01", noisy_copy(100, 3), file, eps=0.01)
        yield proved("3D copy, n=20, eps=0.01", noisy_copy(20, 3), file, eps=0.01)
        yield proved("3D copy, w2, n=100, eps=0.001", noisy_copy(100, 3), file, cost="w2")


if __name__ == "__main__":
    for row in run():
        print(f"{row.job}: {row.seconds:.2g} s, {row.note}", flush=True)
