import pytest

from emdlab.lab.store.fingerprint import Fingerprints


@pytest.fixture
def digest_after(tmp_path, monkeypatch):
    """Writes files into a package, and gives the digest of its `main` module."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "printed").mkdir()

    def write(**files):
        for name, text in files.items():
            (tmp_path / "printed" / f"{name}.py").write_text(text)
        return Fingerprints().of("printed.main.f")

    return write


def test_only_code_that_is_imported_counts(digest_after):
    first = digest_after(
        __init__="", main="def f():\n    from . import near", near="import printed.far", far="x = 1"
    )
    assert digest_after(unused="y = 2") == first
    assert digest_after(far="x  =  1  # A comment.") == first
    assert digest_after(far="x = 22") != first


def test_an_import_by_computed_name_may_mean_any_sibling(digest_after):
    first = digest_after(
        __init__="", main="from importlib import import_module\nimport_module(name)", other="x = 1"
    )
    assert digest_after(other="x = 22") != first


@pytest.mark.parametrize(
    "source", ["import emdlab\nemdlab.align", "import emdlab as el\nel.align", "from emdlab import align"]
)
def test_emdlabs_lazy_names_lead_to_the_solver_and_not_beyond(digest_after, source):
    digest_after(__init__="", main=source)
    modules = Fingerprints().modules("printed.main")
    assert {
        "emdlab.alignment.api",
        "emdlab.alignment.klein_veltkamp",
        "emdlab.transport.simplex",
    } <= modules.keys()
    assert not [name for name in modules if name.startswith(("emdlab.circle", "emdlab.report", "numpy"))]
