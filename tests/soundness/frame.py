"""The soundness fuzzer: seeded instances against independent oracles, and false bounds that it must catch.

A family is a module of `families/` with

    check(rng)   draws one instance and asserts emdlab's bounds against an oracle that shares no code with it
    SLICE        how many seeds `make test` runs
    LONG         how many `make soundness` runs
    PLANTS       edits that each make a bound false, and each of which must make the slice fail
"""

import pkgutil
import traceback
import zlib
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emdlab.errors import BoundError, InputError

ROOT = Path(__file__).parents[2]
FAMILIES = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent / "families")])]


class Plant(NamedTuple):
    """Replace the only `old` in the file `path` of the package by `new`."""

    path: str
    old: str
    new: str

    def file(self, root):
        return root / "emdlab" / self.path.removeprefix("emdlab/")


class Failure(NamedTuple):
    seed: int
    is_false_bound: bool
    """An oracle disagreed, or emdlab saw the bound pass a real cost. Anything else is a crash."""
    text: str


def family(name):
    return import_module(f"tests.soundness.families.{name}")


def check(name, seed):
    """One instance. Input that rounding swamps, such as points 1e-14 apart, may be refused as such."""
    try:
        family(name).check(np.random.default_rng([zlib.crc32(name.encode()), seed]))
    except InputError as error:
        if "too wide a range" not in str(error):
            raise


def failures(name, seeds):
    for seed in seeds:
        try:
            check(name, seed)
        except Exception as error:
            yield Failure(seed, isinstance(error, AssertionError | BoundError), traceback.format_exc(-2))
