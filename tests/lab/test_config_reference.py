"""docs/config.md names every key, axis and column that there is."""

import re
from pathlib import Path

import pandas as pd
import pytest

from emdlab import PointSet, Similarity
from emdlab.choices import COSTS, MOTIONS
from emdlab.lab import Instance
from emdlab.lab.config import components
from emdlab.lab.config.axes import RESTRICTIONS, STANDARD
from emdlab.lab.config.catalog import COMPONENTS, Catalog
from emdlab.lab.config.documents import EXPERIMENT_KEYS
from emdlab.lab.config.overrides import SETTINGS
from emdlab.lab.hunt.targets import Effort
from emdlab.lab.running.recovery import recovery_errors
from emdlab.lab.store.fingerprint import Fingerprints
from emdlab.lab.tables.claims import CLAIM_COLUMNS
from emdlab.lab.tables.rows import JUDGED, LEADING, MEASURED

ROOT = Path(__file__).parents[2]


def missing(names, *headings):
    """Those of the names that stand in none of the sections whose headings start so."""
    sections = (ROOT / "docs" / "config.md").read_text("utf-8").split("\n## ")
    text = "".join(section for section in sections if section.startswith(headings))
    return set(names) - set(re.findall(r"`([^`\n]+)`", text))


def test_every_setting():
    catalog = Catalog()
    nested = {
        f"{group}.{key}"
        for group in ("scale", "backend")
        for name in catalog.names(group)
        for key in catalog.read(f"{group}/{name}")[1].keys() - {"name", "description"}
    }
    top = catalog.compose().keys() - {"axes"}
    assert not missing({*SETTINGS, *top, *nested, *(f"hunt.{key}" for key in vars(Effort()))}, "Settings")


@pytest.mark.parametrize(
    ("keys", "sections"),
    [
        (EXPERIMENT_KEYS, ["The keys of an experiment"]),
        (components._ALGORITHM_KEYS, ["The keys of an algorithm"]),
        (components._DATASET_KEYS, ["The keys of an algorithm", "The keys of a dataset"]),
        (CLAIM_COLUMNS, ["The columns of claims.csv"]),
    ],
)
def test_every_key_of_a_file_and_every_column_of_the_claims(keys, sections):
    assert not missing(keys, *sections)


def test_every_axis_of_every_shipped_algorithm_and_dataset(monkeypatch):
    monkeypatch.setattr(Fingerprints, "of", lambda *_: "")
    catalog, registry = Catalog(), components.Registry()
    axes = {*STANDARD, *RESTRICTIONS, *COSTS, *MOTIONS}
    for group in COMPONENTS:
        for name, file in catalog.load(group, catalog.names(group)).items():
            made = getattr(registry, group)(name, file)
            shared = made.problem if group == "algorithm" else made.cases
            axes.update(made.function.axes, made.fixed, shared.axes if shared else ())
    assert not missing(axes, "Axes")


def test_every_column_of_the_runs():
    still, point = Similarity.identity(1), PointSet([0.0])
    errors = recovery_errors(Instance(point, point, motion=still), still)
    assert not missing({*LEADING, *MEASURED, *JUDGED, *errors} - {*STANDARD}, "The columns of runs.csv")
    reproduced = pd.read_csv(ROOT / "results" / "runs.csv", nrows=0).columns
    assert not missing(reproduced, "Axes", "The columns of runs.csv")
