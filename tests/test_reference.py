"""The reference is true: the example in every docstring runs and prints what it says."""

import doctest
import inspect
import pkgutil
import re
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


LISTED = re.findall(r"^- `(emdlab[\w.]+)`$", (ROOT / "docs" / "reference.md").read_text("utf-8"), re.M)


def test_the_reference_lists_every_exported_name():
    packages = ["emdlab", *(f"emdlab.{name}" for name in ("circle", "claims", "files", "lab", "report"))]
    listed = [pkgutil.resolve_name(name) for name in LISTED]
    exported = [f"{package}.{name}" for package in packages for name in import_module(package).__all__]
    assert [name for name in exported if pkgutil.resolve_name(name) not in listed] == []


def documented(name):
    """The function or class of this name, and the public methods that emdlab gives a class."""
    found = pkgutil.resolve_name(name)
    if not inspect.ismodule(found):
        yield name, found
    if inspect.isclass(found) and found.__name__ != "Store":  # The methods of a store serve only the runner.
        for member, method in inspect.getmembers(found, inspect.isroutine):
            is_ours = (getattr(method, "__module__", "") or "").startswith("emdlab")
            if is_ours and not method.__name__.startswith("_"):
                yield f"{name}.{member}", method


def gaps_in(function):
    text = inspect.getdoc(function) or ""
    if ">>>" not in text:
        yield "an example"
    if inspect.isclass(function) and "__init__" not in vars(function) and "__new__" not in vars(function):
        return
    signature = inspect.signature(function)
    headings = " ".join(re.findall(r"^\**\w+(?:, \**\w+)*(?= : |$)", text, re.M))
    if not (inspect.isclass(function) and "Parameters\n" not in text and "Attributes\n" in text):
        yield from (
            name for name in signature.parameters if name not in ["self", *re.findall(r"\w+", headings)]
        )
    returns = not inspect.isclass(function) and signature.return_annotation not in (None, "None")
    if returns and not re.search("^(Returns|Yields)\n", text, re.M):
        yield "what it returns"


def test_every_docstring_gives_its_parameters_its_result_and_an_example():
    gaps = {name: [*gaps_in(function)] for listed in LISTED for name, function in documented(listed)}
    assert {name: missing for name, missing in gaps.items() if missing} == {}
