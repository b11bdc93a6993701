"""What earlier releases stored opens whole. The files in stored/ are as written then; never make them again.

Those with `second` in their name are of the second release, and the others of the first.
"""

import shutil
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import emdlab
from emdlab.lab import Instance
from emdlab.lab.datasets.hunted import read_record
from emdlab.lab.problems.point_costs import independent_cost
from emdlab.lab.running.sweep import publish_tables
from emdlab.lab.store import FILE_NAME, Store
from emdlab.lab.tables import read_tables
from emdlab.report import Results

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def old(shop):
    shop.out.mkdir()
    shutil.copy(STORED / "store-v1.db", shop.out / FILE_NAME)
    return shop.out


def test_an_old_store_shows_all_its_rows(old):
    tables, then = publish_tables(old), pd.read_csv(STORED / "store-v1-runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv(old / "runs.csv")[then.columns], then)
    assert (len(tables.runs), len(tables.skipped), len(tables.stale)) == (13, 2, 0)
    assert tables.runs["run"].is_unique
    assert (tables.runs.groupby("instance")["opt_upper"].nunique() == 1).all()
    assert tables.runs["instance"].nunique() == tables.runs["opt_upper"].nunique()


def test_an_old_stores_instances_answers_and_optima_come_back(old):
    with Store(old) as store:
        results = Results.of(store, read_tables(store))
        for row in results.runs.itertuples():
            instance, answer, optimum = results.instance(row), results.answer(row), results.optimum(row)
            assert isinstance(instance, Instance)
            assert isinstance(answer, emdlab.Transport | emdlab.Alignment)
            assert (answer.value, answer.plan.sum() > 0) == (pytest.approx(row.value), True)
            if row.experiment == "translation":
                moved = instance.b.transformed(optimum.answer)
                assert independent_cost(instance.a, moved, "emd", row.norm) == pytest.approx(row.opt_upper)


def test_a_sweep_into_an_old_store_keeps_its_rows_as_stale(old, shop):
    shop.sweep("algorithm=scaled", "seed=0")
    then = pd.read_csv(STORED / "store-v1-runs.csv")
    assert shop.table()["algorithm"].tolist() == ["scaled"]
    assert shop.table("stale")["value"].tolist() == then["value"].tolist()


def test_a_store_of_the_second_release_keeps_its_rows_and_its_stated_bounds(shop):
    shop.out.mkdir()
    shutil.copy(STORED / "store-v1-second.db", shop.out / FILE_NAME)
    tables, then = publish_tables(shop.out), pd.read_csv(STORED / "store-v1-second-runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv(shop.out / "runs.csv")[then.columns], then)
    assert (len(tables.runs), len(tables.skipped), tables.runs["instance"].nunique()) == (7, 2, 4)
    own = tables.claims.set_index("claim").loc["scaled"]
    assert (own["claimed"], own["verdict"]) == ("2", "violated")

    again = shop.sweep("algorithm=scaled", "factor=3", "seed=0")  # A run keeps its id in a later release.
    assert again["run"].item() == own["worst_run"]
    assert len(shop.table("stale")) == 7


@pytest.mark.parametrize("file", ["instance-v1.json", "instance-v1-second.json"])
def test_an_old_saved_instance_opens(file):
    instance, entries = read_record(str(STORED / file))
    a, b = instance.a, instance.b
    moved = b.transformed(emdlab.Similarity.from_translation(a.center_of_mass - b.center_of_mass))
    assert independent_cost(a, moved, "emd", 2) == pytest.approx(entries["measured"]["value"])


@pytest.mark.parametrize(
    "path",
    [
        *("axes.checked", "backends.open_backend", "bounds.StatedBound", "catalog.Catalog", "clock.CLOCK"),
        *("codec.decode", "config.resolve", "execute.perform", "fingerprint.Fingerprints", "plan.Pairing"),
        *("progress.Meter", "registry.Registry", "rows.judged_rows", "runner.run", "single.Evaluator"),
        *("store.Store", "supervisor.supervise", "tables.write_csv", "tasks.Cell", "tasks.RunTask"),
        *("tasks.digest", "tasks.find", "verdicts.judge", "worker.serve"),
    ],
)
def test_an_old_dotted_path_still_imports(path):
    module, name = path.split(".")
    assert getattr(import_module(f"emdlab.lab.{module}"), name).__module__.startswith("emdlab.")
