"""Which runs had the same input, and which inputs are independent of each other.

An *instance* is one input to one problem: two sets, with the norm, the motion and the cost. A *draw* is the
instances that a dataset made from one seed, at whatever size or noise. They share random numbers, so each
draw counts once in an interval or a test. An instance that no seed made, such as a pair of files, is a draw
by itself.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from emdlab.findings.settings import REPEATS, SIZES, axes_of, groups, varying

_FILES = tuple(name for name in REPEATS if name != "seed")
_OF_THE_PROBLEM = (*SIZES, *REPEATS, "under", "cost", "reflections", "scale_range", "keep", "by_label")
_OF_NO_INSTANCE = ("experiment", "block", "algorithm", "epsilon")


def with_instances(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with the columns `instance` and `draw`, whose values serve only to tell rows apart."""
    if "instance" not in runs or runs["instance"].isna().any():
        runs = runs.assign(instance=pd.concat(_inferred_instances(runs)))
    seeds = runs["seed"] if "seed" in runs else pd.Series(float("nan"), runs.index)
    # A seed that only an algorithm took is blank, or different, in the instance's other runs.
    seeded = seeds.notna() & (seeds.fillna(-1).groupby(runs["instance"]).transform("nunique") == 1)
    for name in (name for name in _FILES if name in runs):
        seeded &= runs[name].isna()
    shared = _numbered(runs, [name for name in ("dataset", "seed") if name in runs])
    return runs.assign(draw=shared.where(seeded, -1 - _numbered(runs, ["instance"])))


def _inferred_instances(runs: pd.DataFrame) -> Iterator[pd.Series]:
    """For a table without the column `instance`, such as one that an earlier release or a user wrote."""
    for at, (_, own) in enumerate(groups(runs, ["dataset"] if "dataset" in runs else [])):
        names = [name for name in axes_of(own) if _describes_instance(own, name)]
        if {*names} & {*_FILES}:
            names = [name for name in names if name != "seed"]
        yield f"{at}-" + _numbered(own, names).astype(str)


def _describes_instance(runs: pd.DataFrame, name: str) -> bool:
    """Every algorithm has a value on such an axis, and their values are not simply one for each."""
    if name in _OF_NO_INSTANCE or name.startswith(("opt_", "algorithm.")):
        return False
    values = runs[name].groupby(runs.get("algorithm", pd.Series(0, runs.index))).nunique()
    if name == "m":  # It follows from the others, unless it was swept. A run that failed early has none.
        return bool(runs[name].notna().all())
    return bool(values.all()) and (
        name in _OF_THE_PROBLEM or len(values) == 1 or runs[name].nunique() < values.sum()
    )


def _numbered(runs: pd.DataFrame, names: list[str]) -> pd.Series:
    if not names:
        return pd.Series(0, runs.index)
    return runs.groupby(names, dropna=False, sort=False, observed=True).ngroup()


def swept_parameters(runs: pd.DataFrame) -> list[str]:
    """The axes, such as epsilon, at several values of which an algorithm ran on one instance."""
    return varying(runs, ["algorithm", "instance"], skip=(*SIZES, "experiment"))


def without_repeated_rows(runs: pd.DataFrame, shown: Sequence[str] = ()) -> pd.DataFrame:
    """A run that several experiments or blocks share has a row in each. Keep one, unless they are `shown`."""
    places = [name for name in ("experiment", "block") if name in runs and name not in shown]
    if not places:
        return runs
    same = [name for name in (*axes_of(runs), "value", "seconds") if name in runs and name not in places]
    place = _numbered(runs, places)
    return runs[place == place.groupby(_numbered(runs, same)).transform("first")]
