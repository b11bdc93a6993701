"""Sweeps and single scored runs from Python."""

import os
from collections.abc import Iterable
from typing import Any

import pandas as pd

from emdlab.lab import runner
from emdlab.lab.config import resolve
from emdlab.lab.model import Instance
from emdlab.lab.single import Evaluator

Folder = str | os.PathLike[str]


def _folders(config_dir: Folder | Iterable[Folder] | None) -> list[Folder]:
    return [config_dir] if isinstance(config_dir, str | os.PathLike) else list(config_dir or ())


def sweep(
    *overrides: str | Iterable[str],
    config_dir: Folder | Iterable[Folder] | None = None,
    progress: bool = True,
    **keywords: Any,
) -> pd.DataFrame:
    """Run a sweep, as `emdlab sweep` does, and return its rows of runs.csv.

    `overrides` are in Hydra's grammar (`"dim=2,3"`), and `keywords` are the same as Python values
    (`dim=[2, 3]`). The store and the CSV files go to `out`; `emdlab.report.write_report(out)` adds figures.
    Failed runs and violated claims are rows, not exceptions.
    """
    words = [word for given in overrides for word in ([given] if isinstance(given, str) else given)]
    request = resolve(words, keywords, config_dirs=_folders(config_dir))
    if request.settings["dry_run"]:
        print(runner.dry_run(request))
        return pd.DataFrame()
    return runner.run(request, progress=progress).runs.reset_index(drop=True)


def evaluate(
    algorithm: str,
    instance: Instance | tuple[Any, Any] | str,
    *,
    config_dir: Folder | Iterable[Folder] | None = None,
    **axes: Any,
) -> dict[str, Any]:
    """Run one algorithm on one instance, or on a dataset's, in this process. Returns the judged row.

    Nothing is stored. For many instances make one `emdlab.lab.single.Evaluator`.
    """
    dataset = instance if isinstance(instance, str) else None
    evaluator = Evaluator(algorithm, axes, dataset=dataset, config_dirs=_folders(config_dir))
    return evaluator.run(None if isinstance(instance, str) else instance).row
