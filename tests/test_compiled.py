import pytest

from emdlab import compiled


def test_a_kernels_cache_follows_edits_to_its_callees(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_PACKAGE", tmp_path)
    (tmp_path / "caller.py").write_text("from emdlab.callee import f\nfrom emdlab.plain import g\n@kernel")

    def digest(callee, plain):
        (tmp_path / "callee.py").write_text(f"@helper # {callee}")
        (tmp_path / "plain.py").write_text(f"# {plain}")
        compiled._digest.cache_clear()
        return compiled._digest(tmp_path / "caller.py")

    assert digest(1, 1) == digest(1, 2) != digest(2, 1)


def test_a_cache_that_cannot_be_written_falls_back_and_says_so(tmp_path, monkeypatch):
    (tmp_path / "home").write_text("a file, so not even root can make a folder in it")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "home"))
    monkeypatch.setattr(compiled.tempfile, "gettempdir", lambda: str(tmp_path))
    monkeypatch.setattr(compiled.multiprocessing, "parent_process", lambda: None)
    with pytest.warns(UserWarning, match="cannot be written, so compiled code is kept in .*NUMBA_CACHE_DIR"):
        spare = compiled._cache_root.__wrapped__()
    assert spare.parent == tmp_path

    spare.chmod(0o777)  # Others could put code there.
    with pytest.warns(UserWarning, match="is not kept"):
        assert compiled._cache_root.__wrapped__() is None
