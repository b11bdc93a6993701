"""`emdlab verify`."""

from collections import Counter
from pathlib import Path

from emdlab.cli.options import Parser
from emdlab.errors import InputError, check_positive
from emdlab.limits import check_jobs
from emdlab.progress import Meter

_DESCRIPTION = """Check a proof, a saved worst case, or every verdict in the folder of a sweep.

  emdlab verify proof.npz               a proof from `emdlab match --save-proof` or `emdlab.prove`
  emdlab verify hunted/instances        the worst cases that `emdlab hunt` saved
  emdlab verify results                 cost each stored answer again, and prove what its verdict needs

The exit code is 1 if a proof is refused or a verdict fails. No algorithm is run and nothing is written."""
_MOST_SHOWN = 20


def main(argv: list[str]) -> int:
    parser = Parser("verify", _DESCRIPTION)
    add = parser.add_argument
    add("paths", metavar="PATH", type=Path, nargs="+", help="a proof, a saved worst case or a folder")
    add(
        "--time-limit", type=float, default=60.0, metavar="SECONDS", help="to prove one optimum (default: 60)"
    )
    add("--n-jobs", type=int, default=-1, metavar="N", help="processes for a folder (default: one a core)")
    add("--list", action="store_true", help="also print the outcome of every run")
    options = parser.read(argv)
    time_limit, n_jobs = check_positive("--time-limit", options.time_limit), check_jobs(options.n_jobs)
    passed = [
        _verify_runs(path, time_limit, n_jobs, options.list) if path.is_dir() else _verify_file(path)
        for path in [found for given in options.paths for found in _contents(given.expanduser())]
    ]
    return 0 if all(passed) else 1


def _contents(path: Path) -> list[Path]:
    """What a path stands for: a file, a folder of runs, or else the proofs and worst cases in a folder."""
    if not path.exists():
        raise InputError(f"{path} does not exist", remedy="give a proof, a saved worst case or a folder")
    if not path.is_dir() or (path / "store.sqlite").exists():
        return [path]
    if (path / "runs.csv").exists():
        raise InputError(
            f"{path} has the tables of a sweep, but not its store.sqlite, which holds the answers",
            remedy="run the sweep again; for emdlab's own results, `make verify` does that",
        )
    if files := sorted([*path.glob("*.npz"), *path.glob("*.json")]):
        return files
    raise InputError(f"{path} holds no runs, proofs or worst cases", remedy="give the out= of a sweep")


def _verify_file(path: Path) -> bool:
    from emdlab.proof import checker

    return checker.main(str(path)) == 0


def _verify_runs(folder: Path, time_limit: float, n_jobs: int, list_all: bool) -> bool:
    from emdlab.lab.verification import verify_folder

    with Meter(noun="runs") as meter:
        reviews = verify_folder(folder, time_limit, n_jobs, meter.update)
    counts = Counter(review.outcome for review in reviews)
    failed = [review for review in reviews if review.outcome == "failed"]
    tally = ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in ("verified", "failed", "not covered"))
    print(f"{folder}: {tally}, of {len(reviews):,} in all")
    reasons = Counter(review.reason for review in reviews if review.outcome == "not covered")
    for reason, count in reasons.most_common():
        print(f"{count:>7,} not covered: {reason}")
    for review in reviews if list_all else failed[:_MOST_SHOWN]:
        print(f"run {review.run} {review.outcome}{': ' * bool(review.reason)}{review.reason}")
    if len(failed) > _MOST_SHOWN and not list_all:
        print(f"and {len(failed) - _MOST_SHOWN:,} more; --list prints them all")
    return not failed
