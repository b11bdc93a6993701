"""How fast the command starts, and time and memory for large files, clustering and streams."""

import contextlib
import io
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import emdlab
from emdlab.cli import main
from emdlab.clustered import solve_clustered
from emdlab.files.writing import write
from experiments.benchmarks.harness import Row, isolated, timed

SAMPLES = Path(__file__).parents[2] / "samples"
SIZES = (100_000, 1_000_000)


def _start_up(job: str, arguments: list[str], target: float) -> Row:
    command = partial(
        subprocess.run, [sys.executable, "-m", "emdlab", *arguments], check=True, capture_output=True
    )
    command()
    seconds, _ = timed(command, repeats=3)
    return Row("goal", job, seconds, target=f"{target:g} s", met=seconds <= target)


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


def _count(path: Path) -> int:
    return len(emdlab.read(path))


def _stream(path: Path) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["stream", str(path), "--period", "360", "--quiet"]) == 0


def _align_clusters(count: int) -> str:
    a = _cloud(count, 2)
    found = solve_clustered(a * [3, 1], a[::-1] * [1, 1.5], "rigid", max_points=100, eps=0.05).result
    return f"bracket {found.lower:.3g} to {found.value:.3g}"


def _scaling(
    job: str,
    path: Path,
    save: Callable[[Path, int], None],
    work: Callable[[Path], Any],
    sizes: tuple[int, int],
) -> Iterator[Row]:
    small = path.with_stem("small")
    save(small, 10)
    for count in sizes:
        save(path, count)
        seconds, peak, answer = isolated(partial(work, path), partial(work, small))
        assert answer in (None, count)
        note = f"{path.stat().st_size / 1e6:.1f} MB"
        yield Row("scaling", job.format(f"{count:,}"), seconds, peak_mb=peak, note=note)


def run() -> Iterator[Row]:
    birds = [str(SAMPLES / name) for name in ("bird.csv", "bird_moved.csv")]
    yield _start_up("emdlab --help", ["--help"], 0.5)
    yield _start_up("emdlab match --help", ["match", "--help"], 0.5)
    yield _start_up(
        "emdlab match --under rigid, 60 points, from the shell", ["match", *birds, "--under", "rigid"], 2
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _scaling("read CSV, {} points in 3D", folder / "a.csv", _save_csv, _count, SIZES)
        yield from _scaling("read binary PLY, {} points", folder / "a.ply", _save_points, _count, SIZES)
        yield from _scaling(
            "read OBJ, {} triangles", folder / "a.obj", _save_triangles, _count, (10_000, 100_000)
        )
        yield from _scaling(
            "emdlab stream, {} lines, period 360", folder / "a.txt", _save_tokens, _stream, SIZES
        )
    for count in SIZES:
        seconds, peak, note = isolated(partial(_align_clusters, count), partial(_align_clusters, 200))
        yield Row(
            "scaling", f"--max-points 100, rigid, plane, {count:,} points", seconds, peak_mb=peak, note=note
        )
