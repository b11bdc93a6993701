"""The reference is true: the example in every docstring runs and prints what it says."""

import doctest
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import emdlab
from tests.test_layers import MODULES

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = sorted(name for name, path in MODULES.items() if ">>>" in path.read_text("utf-8"))


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    """Every example may assume `import emdlab`, `import numpy as np` and the folder samples/."""
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(import_module(name), globs={"emdlab": emdlab, "np": np}, optionflags=flags)
    assert outcome.attempted and not outcome.failed
