"""Sweeps and single scored runs from Python."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from emdlab.errors import InputError
from emdlab.lab.config.axes import STANDARD, checked, nearest_key
from emdlab.lab.config.catalog import Catalog
from emdlab.lab.config.components import Registry
from emdlab.lab.config.documents import Reader, unless_foreign
from emdlab.lab.config.request import resolve
from emdlab.lab.config.values import plain
from emdlab.lab.model import Instance, Optimum
from emdlab.lab.running.pairing import Pairing
from emdlab.lab.running.plan import combinations, grid_of
from emdlab.lab.running.stated_bounds import StatedBounds
from emdlab.lab.running.sweep import dry_run, run
from emdlab.lab.running.tasks import as_instance, perform
from emdlab.lab.store import Store, codec
from emdlab.lab.store.records import Cell, stored_optimum
from emdlab.lab.tables.ids import IDS
from emdlab.lab.tables.rows import Row, judged_rows

Folder = str | os.PathLike[str]
_OF_A_FOLDER = ("cell", *IDS, "experiment", "block")
"""The columns that only a stored run has."""


def _folders(config_dir: Folder | Iterable[Folder] | None) -> list[Folder]:
    return [config_dir] if isinstance(config_dir, str | os.PathLike) else list(config_dir or ())


def sweep(
    *overrides: str | Iterable[str],
    config_dir: Folder | Iterable[Folder] | None = None,
    progress: bool = True,
    **keywords: Any,
) -> pd.DataFrame:
    """Run algorithms over datasets and axes, and judge each run against the certified optimum.

    This is the command ``emdlab sweep``. Each run is stored in the folder `out` as it arrives, and a run that
    is stored there already is not done again. The CSV files are written there too;
    ``emdlab.report.write_report(out)`` adds the figures and the page. docs/config.md lists every key.

    Parameters
    ----------
    *overrides : str or iterable of str
        Settings and axes in Hydra's grammar, such as ``"dim=2,3"``.
    config_dir : path or iterable of paths, optional
        Folders with your own algorithms, datasets and experiments. Their code is run.
    progress : bool, default True
        Whether to show the count of runs and the progress on standard error.
    **keywords
        Settings and axes as Python values, such as ``dim=[2, 3]``, ``seed=range(5)`` or ``n_jobs=2``. A list
        or a range gives an axis several values. Keywords beat `overrides`.

    Returns
    -------
    pandas.DataFrame
        This sweep's rows of runs.csv. A failed run or a violated bound is a row, and no exception: look at
        the columns `status` and `verdict`. With ``fail_fast=True`` the rows end at the first failure. With
        ``dry_run=True`` the runs are only counted, and the frame is empty.

    Raises
    ------
    InputError
        If a key, a value or a config file is wrong, or if no combination applies.
    OSError
        If the store cannot be written to. The finished runs are kept.

    Warns
    -----
    emdlab.lab.ConfigWarning
        If the config can run, but probably does not say what was meant.

    Examples
    --------
    >>> runs = emdlab.sweep(
    ...     "algorithm=exact,greedy", dataset="uniform", n=6, dim=2, seed=range(2), n_jobs=1, progress=False
    ... )
    >>> runs[["algorithm", "seed", "verdict"]]
      algorithm  seed   verdict
    0     exact     0     holds
    1     exact     1     holds
    2    greedy     0  no_bound
    3    greedy     1  no_bound
    """
    words = [word for given in overrides for word in ([given] if isinstance(given, str) else given)]
    request = resolve(words, keywords, config_dirs=_folders(config_dir))
    if request.settings["dry_run"]:
        print(dry_run(request))
        return pd.DataFrame()
    runs = run(request, progress=progress).runs.reset_index(drop=True)
    with Store(request.out) as store:
        runs.attrs["algorithms"] = store.notes("algorithm")  # The labels and colours, for `emdlab.plot`.
        runs.attrs["datasets"] = store.notes("dataset")
    return runs


@dataclass(frozen=True)
class Evaluation:
    """What `Evaluator.run` found on one instance.

    Attributes
    ----------
    row : dict
        A row of runs.csv, without its ids. A run that does not apply has only the `status` "skipped" and a
        `message`.
    checks : list of dict
        Its rows of checks.csv.
    answer
        The algorithm's answer, as the store would keep it.
    optimum : Optimum or None
        The bracket around the optimum, if the problem has one.

    Examples
    --------
    >>> from emdlab.lab.api import Evaluator
    >>> Evaluator("greedy", {}).run(([0, 2], [1.5, 3.5])).optimum.upper
    1.5
    """

    row: Row
    checks: list[Row]
    answer: Any
    optimum: Optimum | None


class Evaluator:
    """One algorithm with one value for each axis, ready to be judged on many instances in this process.

    It reads the config once, stores nothing, and can be pickled.

    Parameters
    ----------
    algorithm : str
        The name of an algorithm's file.
    axes : mapping
        One value for each axis that is not to have its default.
    dataset : str, optional
        The dataset whose instance `run` uses when it is given none.
    config_dirs : iterable of paths, optional
        Folders with your own algorithms and datasets.

    Raises
    ------
    InputError
        If a name or an axis is unknown, or the algorithm does not apply to these values.

    Examples
    --------
    >>> from emdlab.lab.api import Evaluator
    >>> greedy = Evaluator("greedy", {"norm": 1})
    >>> [greedy.run(([0, 2], [shift, 2 + shift])).row["value"] for shift in (0.5, 1.5)]
    [0.5, 2.0]
    """

    def __init__(
        self,
        algorithm: str,
        axes: Mapping[str, Any],
        *,
        dataset: str | None = None,
        config_dirs: Iterable[Folder] = (),
    ) -> None:
        self._catalog, registry = Catalog(config_dirs), Registry()
        own = unless_foreign(self._catalog, "config", lambda name: Reader(self._catalog).config(name)).content
        self._catalog.around = own.get("axes", {}) | own
        source = dataset or "none"
        config = self._catalog.compose(algorithm=[algorithm], dataset=[source])
        with self._catalog.importable():
            self.algorithm = registry.algorithm(algorithm, config["algorithm"][algorithm])
            made = registry.dataset(source, config["dataset"][source])
            if dataset is None:
                made = dataclasses.replace(
                    made, name="given", data=(self.algorithm.problem.data or ("any",))[0]
                )
            pairing = Pairing(self.algorithm, made, "")
            for name in axes:
                if name not in (known := sorted({*pairing.known_axes, *STANDARD})):
                    raise InputError(f"unknown axis {name!r}; {nearest_key(name, known)}")
            given = {**config["axes"], **axes}
            grid = grid_of({name: checked(name, [plain(value)]) for name, value in given.items()}, pairing)
            (values,) = combinations(grid, pairing)
            if (reason := pairing.objection(values)) is not None:
                raise InputError(reason)
            case = next(iter(pairing.cases(values)), {})
        self._bracket, self._run = pairing.tasks(values, case)
        self._cell = Cell(
            "", "", "", algorithm, made.name, pairing.shown(values), "", self._run.key, self._bracket.key
        )

    def run(self, instance: Instance | tuple[Any, Any] | None = None) -> Evaluation:
        """Bracket the optimum of an instance, run the algorithm on it, and judge the answer.

        Parameters
        ----------
        instance : Instance or pair, optional
            It replaces the dataset's. Give it an `optimum` to save the search for one.

        Returns
        -------
        Evaluation
            An exception in the algorithm is not raised: it gives the row the status "error".

        Examples
        --------
        >>> from emdlab.lab.api import Evaluator
        >>> Evaluator("greedy", {"n": 5}, dataset="uniform").run().row["status"]
        'converged'
        """
        given = None if instance is None else as_instance(instance, self._run.source.data)
        with self._catalog.importable(afresh=False):
            optimum = perform(self._bracket, given)
            results = [optimum]
            if optimum.status == "ok":
                results.append(perform(dataclasses.replace(self._run, optimum=optimum), given))
        bounds = StatedBounds([self._cell], {self.algorithm.name: self.algorithm}).of(results[-1])
        rows = judged_rows([self._cell], {done.key: done for done in results}, bounds)
        row = rows.runs[0] if rows.runs else {"status": "skipped", "message": rows.skipped[0]["reason"]}
        answer = codec.decode(results[1].answer) if len(results) > 1 else None
        shown = {name: value for name, value in row.items() if name not in _OF_A_FOLDER}
        return Evaluation(shown, rows.checks, answer, stored_optimum(optimum.record, optimum.answer))


def evaluate(
    algorithm: str,
    instance: Instance | tuple[Any, Any] | str,
    *,
    config_dir: Folder | Iterable[Folder] | None = None,
    **axes: Any,
) -> dict[str, Any]:
    """Run one algorithm on one instance in this process, and judge it as a sweep would.

    Nothing is stored, and there is no time limit. A breakpoint in the algorithm works. For many instances,
    make one `Evaluator`.

    Parameters
    ----------
    algorithm : str
        The name of an algorithm's file.
    instance : Instance, pair or str
        The two sets, or the name of a dataset that makes them.
    config_dir : path or iterable of paths, optional
        Folders with your own algorithms and datasets.
    **axes
        One value for each axis that is not to have its default, such as ``under="translation"``.

    Returns
    -------
    dict
        The run's row of runs.csv, without its ids. An exception in the algorithm gives it the `status`
        "error" and a `message`.

    Raises
    ------
    InputError
        If a name or an axis is unknown, or the algorithm does not apply to these values.

    Examples
    --------
    Greedy pairs 2 with 1.5 first, and must then carry 0 all the way to 3.5:

    >>> from emdlab.lab.api import evaluate
    >>> row = evaluate("greedy", ([0, 2], [1.5, 3.5]))
    >>> row["value"], row["opt_upper"], row["verdict"]
    (2.0, 1.5, 'no_bound')
    """
    dataset = instance if isinstance(instance, str) else None
    evaluator = Evaluator(algorithm, axes, dataset=dataset, config_dirs=_folders(config_dir))
    return evaluator.run(None if isinstance(instance, str) else instance).row
