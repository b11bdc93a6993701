"""How fast the command starts, and time and memory for large files, clustering and streams."""

import contextlib
import io
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import emdlab
from emdlab.cli import main
from emdlab.clustered import solve_clustered
from emdlab.files.writing import write
from experiments.benchmarks.harness import Row, alone, scaling, timed

SAMPLES = Path(__file__).parents[2] / "samples"


def _start_up(job: str, arguments: list[str]) -> Row:
    command = partial(
        subprocess.run, [sys.executable, "-m", "emdlab", *arguments], check=True, capture_output=True
    )
    command()
    seconds, _ = timed(command, repeats=3)
    return alone(job, seconds)


def _cloud(count: int, dim: int = 3) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(count, dim))


def _save_csv(path: Path, count: int) -> None:
    np.savetxt(path, _cloud(count), fmt="%.9g", delimiter=",", header="x,y,z", comments="")


def _save_tokens(path: Path, count: int) -> None:
    positions = np.random.default_rng(0).integers(360, size=count).tolist()
    path.write_text("".join(f"{'ab'[row % 2]},{position}\n" for row, position in enumerate(positions)))


def _save_points(path: Path, count: int) -> None:
    write(path, emdlab.PointSet(_cloud(count)))


def _save_triangles(path: Path, count: int) -> None:
    write(path, emdlab.SimplexSet(_cloud(3 * count).reshape(count, 3, 3)))


def _read(path: Path, count: int) -> None:
    assert len(emdlab.read(path.with_stem(str(count)))) == count


def _stream(path: Path, count: int) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["stream", str(path.with_stem(str(count))), "--period", "360", "--quiet"]) == 0


def _align_clusters(count: int) -> str:
    a = _cloud(count, 2)
    found = solve_clustered(a * [3, 1], a[::-1] * [1, 1.5], "rigid", max_points=100, eps=0.05).result
    return f"bracket {found.lower:.3g} to {found.value:.3g}"


def _on_files(
    job: str, path: Path, save: Callable[[Path, int], None], work: Callable[[Path, int], None], usual: int
) -> Iterator[Row]:
    for count in (10, usual, 10 * usual):
        save(path.with_stem(str(count)), count)
    yield from scaling(job, partial(work, path), usual, partial(work, path, 10))


def run() -> Iterator[Row]:
    birds = [str(SAMPLES / name) for name in ("bird.csv", "bird_moved.csv")]
    yield _start_up("emdlab match --help", ["match", "--help"])
    yield _start_up("emdlab match --under rigid, 60 points", ["match", *birds, "--under", "rigid"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _on_files("read CSV, 3D", folder / "a.csv", _save_csv, _read, 100_000)
        yield from _on_files("read binary PLY", folder / "a.ply", _save_points, _read, 100_000)
        yield from _on_files("read OBJ triangles", folder / "a.obj", _save_triangles, _read, 10_000)
        yield from _on_files("emdlab stream", folder / "a.txt", _save_tokens, _stream, 100_000)
    yield from scaling("--max-points 100, rigid, 2D", _align_clusters, 100_000, partial(_align_clusters, 200))
