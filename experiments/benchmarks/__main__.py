"""`python -m experiments.benchmarks [MODULE ...]`: measure, and rewrite the tables and the figure.

Naming modules runs only those, and keeps the other rows of results/benchmarks.csv.
"""

import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "EMDLAB_THREADS"):
    os.environ[_threads] = "1"  # Before any library reads it.

import dataclasses
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd

from emdlab.errors import InputError, check_choice
from experiments.benchmarks import publish
from experiments.benchmarks.harness import Row

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def main(chosen: list[str]) -> int:
    found = [module.name for module in pkgutil.iter_modules([str(HERE)])]
    known = [name for name in found if name not in ("__main__", "harness", "peers", "publish")]
    try:
        modules = [check_choice("benchmark", name, known) for name in chosen or known]
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    path = ROOT / "results" / "benchmarks.csv"
    path.parent.mkdir(exist_ok=True)
    rows = pd.read_csv(path).to_dict("records") if chosen and path.exists() else []
    rows = [row for row in rows if row.keys() >= vars(Row("", "")).keys()]  # Others cannot be shown.
    for name in modules:
        rows = [row for row in rows if row["module"] != name and row["module"] in known]
        for row in import_module(f"experiments.benchmarks.{name}").run():
            beside = (
                f", {publish.verdict(row.peer_seconds / row.seconds)} than {row.peer}" if row.peer else ""
            )
            print(f"{name}: {row.job}: {row.seconds:.3g} s{beside}; {row.note}", flush=True)
            measured = dataclasses.asdict(row) | {"ratio": row.peer_seconds / row.seconds}
            rows.append({"module": name, **measured, "hardware": publish.hardware()})
        table = pd.DataFrame(rows).sort_values("module", kind="stable")
        table.astype({"n": "Int64"}).to_csv(path, index=False, float_format="%.4g")
    table = pd.read_csv(path)
    publish.draw(table, path)
    publish.rewrite_page(table, ROOT / "docs" / "benchmarks.md")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
