"""The cache of compiled kernels, tried on a small package of its own."""

import errno
import importlib
import sys
import threading
from pathlib import Path

import numba
import pytest

from emdlab import cache_folder, kernel_cache, kernel_key
from emdlab.compiled import needs_compiling

SOURCES = {
    "constants": "from typing import NamedTuple\nSTEP = 1\nclass Two(NamedTuple):\n  x: int\n  y: int\n",
    "callee": (
        "from emdlab.compiled import helper\nfrom tiny.constants import STEP\n"
        "@helper\ndef step(x):\n  'Words.'\n  return x + STEP\ndef unused(): return 5\n"
    ),
    "caller": (
        "from emdlab.compiled import kernel\nfrom tiny.callee import step\n"
        "@kernel\ndef run(two): return step(two.x)\n"
    ),
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the package anew, with one edit, as another process would. Returns a kernel and its input."""
    (tmp_path / "tiny").mkdir()
    (tmp_path / "cache").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernel_cache, "cache_root", lambda: tmp_path / "cache")

    def forget():
        for name in ("tiny", *(f"tiny.{name}" for name in SOURCES)):
            sys.modules.pop(name, None)

    def load(old="", new=""):
        forget()
        for name, source in SOURCES.items():
            (tmp_path / "tiny" / f"{name}.py").write_text(source.replace(old, new))
        importlib.invalidate_caches()
        return importlib.import_module("tiny.caller").run, sys.modules["tiny.constants"].Two(x=10, y=20)

    yield load
    forget()


def outcome(run, two):
    """The kernel's answer, and whether it had to be compiled."""
    return run(two), bool(run.stats.cache_misses)


def test_the_key_covers_all_that_a_kernel_freezes_and_nothing_else(fresh):
    assert outcome(*fresh()) == (11, True)
    for old, new in (("Words.", "Other words."), ("@", "# A comment.\n@"), ("return 5", "return 6")):
        assert outcome(*fresh(old, new)) == (11, False)
    assert outcome(*fresh("STEP = 1", "STEP = 2")) == (12, True)
    assert outcome(*fresh("x + STEP", "x - STEP")) == (9, True)
    assert outcome(*fresh("x: int\n  y: int", "y: int\n  x: int")) == (11, True)
    assert needs_compiling(fresh("@kernel", "@kernel(fastmath=True)")[0])
    assert not needs_compiling(fresh()[0])


def test_another_numba_or_processor_gets_entries_of_its_own(fresh, monkeypatch):
    run, two = fresh()
    run(two)
    codegen = type(run.targetctx.codegen())
    for owner, name, value in ((numba, "__version__", "0.1"), (codegen, "magic_tuple", lambda _: "Z80")):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, value)
            assert needs_compiling(fresh()[0])
    assert not needs_compiling(fresh()[0])


def test_code_compiled_after_a_constant_was_patched_is_not_kept(fresh):
    run, two = fresh()
    assert needs_compiling(run)
    sys.modules["tiny.callee"].STEP = 7
    assert (run(two), outcome(*fresh())) == (17, (11, True))


@pytest.mark.parametrize(
    "damage", [lambda old: b"", lambda old: old[:-99], lambda old: old[:99] + old[:98:-1]]
)
def test_a_damaged_entry_is_compiled_again_and_replaced(fresh, tmp_path, damage):
    outcome(*fresh())
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [outcome(*fresh()), outcome(*fresh())] == [(11, True), (11, False)]


def test_a_full_disk_gives_a_warning_and_leaves_nothing_behind(fresh, tmp_path, monkeypatch):
    def fill(path, content):
        path.write_text("a beginning")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.warns(UserWarning, match="cannot be saved in .*No space left"):
        assert outcome(*fresh()) == (11, True)
    assert not [*(tmp_path / "cache").iterdir()]


@pytest.mark.skipif(sys.platform == "win32", reason="there is no flock")
def test_whoever_lacks_an_entry_waits_for_the_one_who_compiles_it(tmp_path):
    entry, found = tmp_path / "entry.nbc", []

    def second():
        with kernel_cache._turn(entry):
            found.append(entry.exists())

    waiting = threading.Thread(target=second)
    with kernel_cache._turn(entry):
        waiting.start()
        waiting.join(0.1)
        entry.touch()
    waiting.join()
    assert found == [True]


def test_a_key_does_not_depend_on_the_order_of_a_set():
    assert kernel_key.describe({0, 8}, {}) == kernel_key.describe({8, 0}, {})


def test_a_key_covers_the_ends_of_a_constant_slice():
    """From Python 3.14 on, the slice in `x[:2]` is one constant of the bytecode."""
    for kind in (slice, range):
        assert kernel_key.describe(kind(2), {}) != kernel_key.describe(kind(3), {})


def test_a_cache_that_cannot_be_written_falls_back_and_says_so(tmp_path, monkeypatch):
    (tmp_path / "home").write_text("a file, so not even root can make a folder in it")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "home"))
    monkeypatch.setattr(cache_folder.tempfile, "gettempdir", lambda: str(tmp_path))
    monkeypatch.setattr(cache_folder.multiprocessing, "parent_process", lambda: None)
    with pytest.warns(UserWarning, match="cannot be written, so compiled code is kept in .*NUMBA_CACHE_DIR"):
        spare = cache_folder.cache_root.__wrapped__()
    assert spare.parent == tmp_path

    spare.chmod(0o777)  # Others could put code there.
    with pytest.warns(UserWarning, match="is not kept"):
        assert cache_folder.cache_root.__wrapped__() is None
