"""Files compose as `hydra.compose` composes them, and a Hydra program that calls emdlab is left alone."""

import random
from dataclasses import dataclass

import hydra
import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer

from emdlab.lab.config.catalog import Catalog
from emdlab.lab.config.documents import Reader

GROUPS = {"size": ("small", "medium", "large"), "style": ("plain", "fancy")}


def write(folder, path, defaults=(), **axes):
    (folder / path).parent.mkdir(exist_ok=True)
    body = ({"defaults": list(defaults)} if defaults else {}) | {"axes": axes}
    (folder / f"{path}.yaml").write_text(f"# @package _global_\n{yaml.safe_dump(body)}")


def write_groups(folder):
    for group, options in GROUPS.items():
        for option in options:
            write(folder, f"{group}/{option}", **{group: option, "last": option})
    write(
        folder,
        "config",
        ["_self_", {"size": "small"}, {"style": "plain"}, {"experiment": None}],
        last="config",
    )


def both(folder, **choices):
    """The axes of the experiment `top`, by Hydra and by emdlab."""
    with hydra.initialize_config_dir(str(folder), version_base="1.3"):
        theirs = hydra.compose("config", ["experiment=top", *(f"{k}={v}" for k, v in choices.items())])
    ours = Reader(Catalog([folder]), choices).config("config", "top")
    return OmegaConf.to_container(theirs.axes), ours.content["axes"]


def test_of_two_parents_that_override_one_group_the_later_wins(tmp_path):
    write_groups(tmp_path)
    write(tmp_path, "experiment/first", [{"override /size": "medium"}])
    write(tmp_path, "experiment/second", [{"override /size": "large"}])
    write(tmp_path, "experiment/top", ["first", "second"])
    theirs, ours = both(tmp_path)
    assert ours == theirs and ours["size"] == "large"


@pytest.mark.parametrize("seed", range(12))
def test_a_random_tree_of_experiments_composes_as_in_hydra(tmp_path, seed):
    rng = random.Random(seed)

    def experiment(name, depth):
        parents = [f"{name}{at}" for at in range(rng.randint(depth == 0, 2 if depth < 2 else 0))]
        for parent in parents:
            experiment(parent, depth + 1)
        if rng.random() < 0.6:
            parents.insert(rng.randint(0, len(parents)), "_self_")
        overrides = [{f"override /{g}": rng.choice(GROUPS[g])} for g in GROUPS if rng.random() < 0.4]
        axes = dict.fromkeys(rng.sample(["x", "y", "z", "last"], 2), name)
        write(tmp_path, f"experiment/{name}", [*parents, *overrides], **axes)

    write_groups(tmp_path)
    experiment("top", 0)
    if seed % 4 == 0:  # The main config may have the last word on a group too.
        config = (tmp_path / "config.yaml").read_text()
        (tmp_path / "config.yaml").write_text(f"{config}- override size: medium\n")
    theirs, ours = both(tmp_path, **({"style": "fancy"} if seed % 3 == 0 else {}))
    assert ours == theirs


def test_a_hydra_program_that_calls_emdlab_keeps_its_state(shop, monkeypatch):
    @dataclass
    class Schema:
        rate: float = 0.1

    monkeypatch.setattr(ConfigStore.instance(), "repo", dict(ConfigStore.instance().repo))
    ConfigStore.instance().store("config", Schema)
    shop.write("algorithm/twice.yaml", "defaults: [/algorithm/scaled@_here_]\nfactor: 2")
    (shop.conf / "scale").mkdir()  # With this folder the main config is composed anew.
    with hydra.initialize_config_dir(str(shop.conf), job_name="theirs", version_base="1.2"):
        hydra.compose(None)
        monkeypatch.setitem(BaseContainer._resolvers, "now", "their resolver")

        def state():
            name, base = JobRuntime().get("name"), hydra.version.getbase()
            return name, str(base), GlobalHydra.instance().hydra, BaseContainer._resolvers["now"]

        before = state()
        assert len(shop.cells("algorithm=twice", "out=runs/${now:%Y}")) == 3
        assert state() == before and before[:2] == ("theirs", "1.2")
        assert hydra.compose("config").rate == 0.1
