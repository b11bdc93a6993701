"""What has broken under other releases of Python or a library. `make test-minimum` tries the oldest."""

import sqlite3
import warnings

import numpy as np
import pandas as pd
import pytest

from emdlab.findings.settings import groups
from emdlab.lab.store import Store


def test_sqlite_gets_its_options_by_name_as_python_3_15_demands(tmp_path, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda database, **options: connect(database, **options))
    with Store(tmp_path, create=True) as store, store.publishing():
        assert store.cells() == []


def test_runs_with_a_blank_axis_are_grouped_in_every_pandas():
    runs = pd.DataFrame({"algorithm": ["greedy", "sinkhorn", "sinkhorn"], "epsilon": [np.nan, 0.2, 0.1]})
    for names in (["epsilon"], ["algorithm", "epsilon"]):
        assert [own.index.item() for _, own in groups(runs, names)] == [0, 2, 1]


@pytest.mark.parametrize("category", [DeprecationWarning, FutureWarning])
def test_a_deprecation_in_our_own_code_fails_the_tests(category):
    with pytest.raises(category):
        warnings.warn_explicit("going away", category, "rows.py", 1, module="emdlab.lab.tables.rows")
