import sys

import psutil
import pytest

from emdlab import InputError, limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="control groups and these limits are Linux's")
GB = 10**9


@pytest.mark.parametrize(
    ("membership", "mount", "limit", "usage", "cached", "unlimited"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "inactive_file", "max"),
        (
            "4:memory:/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
            2**62,
        ),
    ],
)
def test_the_tightest_control_group_counts(
    tmp_path, monkeypatch, membership, mount, limit, usage, cached, unlimited
):
    for group, most in (("job", GB), ("job/step", unlimited)):
        (folder := tmp_path / mount / group).mkdir(parents=True)
        for name, text in ((limit, most), (usage, GB * 9 // 10), ("memory.stat", f"{cached} {GB // 5}")):
            (folder / name).write_text(f"{text}\n")
    (tmp_path / "cgroup").write_text(f"2:cpu:/other\n{membership}\n")
    monkeypatch.setattr(limits, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    limits.require_memory(0.29 * GB, "a job", "shrink it")
    with pytest.raises(InputError, match=r"0.4 GB of memory and 0.3 GB is free under .*cgroup\); shrink it"):
        limits.require_memory(0.4 * GB, "a job", "shrink it")


def test_ulimit_counts(monkeypatch):
    import resource

    most = psutil.Process().memory_info().vms + GB // 5
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (most if kind == resource.RLIMIT_AS else -1, -1))
    with pytest.raises(InputError, match="free under ulimit -v"):
        limits.require_memory(GB, "a job", "shrink it")
