"""`make soundness`: run each family long, then show that its slice catches each planted false bound."""

import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "EMDLAB_THREADS"):
    os.environ[_threads] = "1"  # Before any library reads it.

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from joblib import Parallel, delayed

from tests.soundness.frame import FAMILIES, ROOT, failures, family

_CHUNK = 250
_FIRST_CATCH = """
import sys
from tests.soundness.frame import failures, family
found = failures(sys.argv[1], range(family(sys.argv[1]).SLICE))
print(next((f"caught at seed {each.seed}" for each in found if each.is_false_bound), "MISSED"))
"""


def _failures_among(name, seeds):
    return list(failures(name, seeds))


def run_long(name, seeds, parallel):
    """Returns the number of failures."""
    start = time.perf_counter()
    chunks = (seeds[first : first + _CHUNK] for first in range(0, len(seeds), _CHUNK))
    found = [each for part in parallel(delayed(_failures_among)(name, c) for c in chunks) for each in part]
    for each in found[:10]:
        print(f"tests.soundness.frame.check({name!r}, {each.seed}) fails:\n{each.text}")
    print(f"{name}: {len(seeds):,} instances, {len(found)} failed, {time.perf_counter() - start:.0f} s")
    return len(found)


def try_plant(name, plant):
    """Run the family's slice on a copy of the project with one false bound. Returns whether it failed."""
    with tempfile.TemporaryDirectory() as folder:
        for part in ("emdlab", "conf", "tests"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        file = plant.file(Path(folder))
        file.write_text(file.read_text("utf-8").replace(plant.old, plant.new), "utf-8")
        done = subprocess.run(
            [sys.executable, "-c", _FIRST_CATCH, name], cwd=folder, capture_output=True, text=True
        )
    outcome = done.stdout.strip() if done.returncode == 0 else f"CRASHED\n{done.stderr[-1000:]}"
    print(f"{name}: {plant.path}: {plant.old.strip()[:50]!r}: {outcome}", flush=True)
    return outcome.startswith("caught")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soundness", description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--plants-only", action="store_true")
    parser.add_argument("--no-plants", action="store_true")
    parser.add_argument("--count", type=int, help="instances of each family, in place of its own number")
    parser.add_argument("--path", default="", help="only the plants whose path has this in it")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default one for each core")
    args = parser.parse_args()
    if unknown := set(args.families) - set(FAMILIES):
        parser.error(f"no family {unknown.pop()!r}; choose from {', '.join(FAMILIES)}")
    sys.stdout.reconfigure(line_buffering=True)
    names, bad = args.families or FAMILIES, 0
    if not args.plants_only:
        seeds = {name: range(args.count or family(name).LONG) for name in names}
        bad = sum(run_long(name, seeds[name], Parallel(args.jobs)) for name in names)
        print(f"{sum(map(len, seeds.values())):,} instances, {bad} failed")
    if not args.no_plants:
        plants = [(name, plant) for name in names for plant in family(name).PLANTS if args.path in plant.path]
        caught = Parallel(args.jobs, prefer="threads")(delayed(try_plant)(*each) for each in plants)
        print(f"{sum(caught)} of {len(plants)} planted false bounds caught")
        bad += len(plants) - sum(caught)
    return int(bad > 0)


if __name__ == "__main__":
    sys.exit(main())
