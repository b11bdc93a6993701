"""The worst instances that the package keeps are as bad as their files and the manual say."""

from pathlib import Path

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import emdlab
from emdlab.digits import rounded_down
from emdlab.lab.datasets.hunted import read_record, records

PAGE = (Path(__file__).parents[3] / "docs" / "hunt.md").read_text("utf-8")
NAMES = [case["record"] for case in records() if not case["record"].startswith(("rounded_", "coarse_"))]
"""The others are for Ding and Xu's grids, and are tested with those."""


def cost_by_pot(a, b, motion):
    return ot.emd2(np.array(a.shares), np.array(b.shares), cdist(a.points, motion.apply(b.points)))


@pytest.mark.parametrize("name", NAMES)
def test_a_kept_instance_has_its_ratio(name):
    instance, entries = read_record(name)
    a, b, under, ratio = instance.a, instance.b, entries["axes"]["under"], entries["measured"]["ratio"]
    theirs = emdlab.align(a, b, under, method=entries["algorithm"]).transform
    best = emdlab.align(a, b, under, eps=1e-3, max_cells=20_000).transform
    assert cost_by_pot(a, b, theirs) / cost_by_pot(a, b, best) == pytest.approx(ratio, rel=2e-3)
    (line,) = (line for line in PAGE.splitlines() if line.endswith(f"| `{name}` |"))
    assert f"| {rounded_down(ratio)} |" in line
    assert f"| {entries['measured']['bound']:,g} |" in line
