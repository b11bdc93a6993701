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
