import pytest

from emdlab.errors import BoundError, checked_lower
from tests.soundness.frame import FAMILIES, ROOT, failures, family


@pytest.mark.parametrize("name", FAMILIES)
def test_no_bound_is_false(name):
    found = list(failures(name, range(family(name).SLICE)))
    assert not found, f"seeds {[each.seed for each in found]}\n{found[0].text}"


@pytest.mark.parametrize("name", FAMILIES)
def test_every_plant_still_has_its_place(name):
    assert family(name).PLANTS
    for plant in family(name).PLANTS:
        assert plant.file(ROOT).read_text("utf-8").count(plant.old) == 1, plant


def test_a_lower_bound_may_pass_the_value_by_rounding_only():
    assert [checked_lower(lower, 1.0, 1e-12) for lower in (-3.0, 0.5, 1 + 1e-13)] == [0.0, 0.5, 1.0]
    for lower in (1 + 1e-11, float("nan")):
        with pytest.raises(BoundError, match="bug in emdlab"):
            checked_lower(lower, 1.0, 1e-12)


@pytest.mark.parametrize("seed", [13390, 19728])
def test_potentials_are_feasible_after_a_tall_first_tree_and_beside_huge_ones(seed):
    assert not list(failures("transport", [seed]))
