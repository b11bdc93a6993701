"""A digest changes with every edit that a run can feel, and with few others."""

import sys
from importlib import import_module
from pathlib import Path

import pytest

import emdlab
from emdlab.lab.api import Evaluator
from emdlab.lab.store import source_parts
from emdlab.lab.store.fingerprint import Fingerprints


@pytest.fixture
def digest_after(tmp_path, monkeypatch):
    """Writes files into a package, and gives the digest of the function `f` in its `main` module."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "printed").mkdir()
    (tmp_path / "printed" / "__init__.py").touch()

    def write(**files):
        for name, text in files.items():
            (tmp_path / "printed" / f"{name}.py").write_text(text)
        return Fingerprints().of("printed.main.f")

    return write


G = "def g(): return @@"
"""In each case, @@ is what gets edited."""


@pytest.mark.parametrize(
    ("main", "other"),
    [
        ("def f(): return @@", ""),
        (f"{G}\ndef f(): return g()", ""),
        (f"{G}\nf = g", ""),
        ("X = @@\nY = [X]\ndef f(y=Y): return y", ""),
        ("def f():\n from . import other\n other.g()", G),
        ("import printed.other\ndef f(): printed.other.g()", G),
        ("from .other import g as h\ndef f(): h()", G),
        ("from .other import g as f", G),
        ("from .other import *\ndef f(): g()", G),
        ("from . import other\ndef f(): return other", G),
        ("import printed.other\ndef f(): return printed.other", G),
        ("from . import other\ndef f(): getattr(other, 'g')()", G),
        ("from . import other\ndef f(name): other.__dict__[name]()", G),
        (f"{G}\ndef f(name): globals()[name]()", ""),
        (f"import sys\n{G}\ndef f(name): getattr(sys.modules[__name__], name)()", ""),
        ("from importlib import import_module\ndef f(name): import_module(name)", G),
        ("from hydra.utils import call\ndef f(node): call(node)", G),
        ("import pickle\nclass C: x = @@\ndef f(data): pickle.loads(data)", ""),
        ("T = []\n@T.append\ndef g(): return @@\ndef f(): T[0]()", ""),
        (f"T = {{}}\n{G}\nT['a'] = g\ndef f(): T['a']()", ""),
        ("class B: ...\nclass C(B): x = @@\ndef f(): return B.registered", ""),
        ("class C:\n def m(self): return @@\ndef f(): return C()", ""),
        ("from . import other\ndef f(): ...", "import random\nunused = random.seed(@@)"),
        ("import random\ndef g(x=random.seed(@@)): ...\ndef f(): ...", ""),
        ("def f():\n '@@'\n return f.__doc__", ""),
        ("def f(): return @@ +", ""),
    ],
)
def test_an_edit_that_the_function_can_reach_counts(digest_after, main, other):
    first, second = (
        digest_after(main=main.replace("@@", x), other=other.replace("@@", x)) for x in ("1", "22")
    )
    assert first != second


@pytest.mark.parametrize(
    ("main", "other"),
    [
        ("def f(): ...", "print(@@)"),
        ("def f(): return  1  # @@", ""),
        ("'@@'\nX = 1\n'@@'\nclass C:\n '@@'\ndef f():\n '@@'\n return C, X", ""),
        (f"{G}\nX = @@\nclass C: x = @@\ndef f(): ...", ""),
        ("from .other import g, h\ndef f(): h()", f"{G}\ndef h(): ..."),
        ("def g():\n from . import other\ndef f(): ...", "print(@@)"),
        ("from math import x@@\nimport scipy.x@@\ndef f(): ...", ""),
        ("import emdlab\ndef exact(): return @@\ndef f(a, b): return emdlab.emd(a, b)", ""),
    ],
)
def test_docstrings_and_code_out_of_reach_do_not_count(digest_after, main, other):
    first, second = (
        digest_after(main=main.replace("@@", x), other=other.replace("@@", x)) for x in ("1", "22")
    )
    assert first == second


@pytest.mark.parametrize(
    "source",
    [
        "import emdlab, numpy\ndef f(): emdlab.align(numpy.load(), open().read())",
        "import emdlab as el\ndef f(): el.align()",
        "from emdlab import align\ndef f(): align()",
    ],
)
def test_emdlabs_lazy_names_lead_to_the_solver_and_not_beyond(digest_after, source):
    digest_after(main=source)
    modules = Fingerprints().reached("printed.main.f")
    assert {"emdlab.alignment.api", "emdlab.alignment.klein_veltkamp", "emdlab.transport.simplex"} <= {
        *modules
    }
    beyond = ("emdlab.circle", "emdlab.report", "emdlab.files", "numpy")
    assert not [name for name in modules if name.startswith(beyond)]


@pytest.mark.parametrize(
    ("algorithm", "dataset", "axes"),
    [
        ("reference_point", "noisy_copy", {"n": 4, "under": "translation"}),
        ("quadtree_flow", "uniform", {"n": 4}),
        ("random_cut", "circle_uniform", {"n": 4}),
    ],
)
def test_every_function_that_a_real_run_calls_is_in_its_digests(algorithm, dataset, axes):
    evaluator, called = Evaluator(algorithm, axes, dataset=dataset), set()
    assert evaluator.run().row["status"] == "converged"  # Importing and compiling are no part of a run.
    tasks = (evaluator._bracket, evaluator._run)
    perform = import_module("emdlab.lab.running.tasks").perform
    sys.setprofile(lambda frame, *_: called.add((frame.f_globals.get("__name__"), frame.f_code)))
    try:
        [perform(task) for task in tasks]
    finally:
        sys.setprofile(None)

    calls = (tasks[1].source.call, tasks[0].optimum, tasks[1].algorithm, tasks[1].score)
    targets = ["emdlab.lab.running.tasks.perform", *(call.target for call in calls)]
    fingerprints, package = Fingerprints(), Path(emdlab.__file__).parent
    covered = {
        (module, name)
        for target in targets
        for module, parts in fingerprints.reached(target).items()
        for name, _ in parts
    }
    definitions = {
        (module, code.co_qualname.partition(".")[0])
        for module, code in called
        if module not in (None, "emdlab") and Path(code.co_filename).is_relative_to(package)
    }
    prunable = {
        (module, name)
        for module, name in definitions
        if name in dict(fingerprints.reached(f"{module}.*")[module])
    }
    assert len(prunable) > 20 and prunable <= covered
    assert {module for module, _ in definitions} <= {module for module, _ in covered}


def test_parts_that_are_kept_on_disk_are_the_same_follow_an_edit_and_survive_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(source_parts, "cache_root", lambda: tmp_path)
    file = tmp_path / "norms.py"
    file.write_text("import numpy as np\ndef f(x): return np.abs(x)")

    def read():
        return source_parts.read_source.__wrapped__("emdlab.norms", file)

    first = read()
    (entry,) = (tmp_path / "sources").iterdir()
    assert read() == first
    entry.write_bytes(entry.read_bytes()[:-9])
    assert read() == first
    file.write_text("import numpy as np\ndef f(x): return np.sign(x)")
    assert read().parts != first.parts
