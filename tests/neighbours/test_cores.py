"""Control groups, laid out as the kernel shows them."""

import pytest

from pairgp.cores import usable_cores

V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("system", "own", "mounted", "quotas", "cores"),
    [
        (V2, "0::/", "/", {".": 150}, 2),
        (V2, "0::/", "/", {".": "max"}, 32),
        (V2, "0::/", "/", {".": 6400}, 32),
        (V2, "0::/pod/box/job", "/", {"pod": 300, "pod/box": 800, "pod/box/job": "max", "other": 100}, 3),
        (V1, "4:cpu,cpuacct:/pod/box\n3:cpuset:/other\n0::/", "/", {".": -1, "pod": 400, "other": 100}, 4),
        (V1, "4:cpu,cpuacct:/docker/box", "/docker/box", {".": 50}, 1),
        (V1, "4:cpu,cpuacct:/docker/box/job", "/docker/box", {".": 800, "job": 500}, 5),
        (V1, "unreadable", "/", {".": 100}, 32),
    ],
)
def test_the_tightest_quota_counts(tmp_path, monkeypatch, system, own, mounted, quotas, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(32), raising=False)
    monkeypatch.setattr("pairgp.cores._OWN", tmp_path)
    (tmp_path / "cgroup").write_text(own)
    (tmp_path / "mountinfo").write_text(f"30 25 0:26 {mounted} {tmp_path}/groups rw shared:4 - {system}\n")
    for group, quota in quotas.items():
        (folder := tmp_path / "groups" / group).mkdir(parents=True, exist_ok=True)
        files = {"cpu.max": f"{quota} 100"} if system == V2 else {"cpu.cfs_quota_us": quota, "cpu.cfs_period_us": 100}
        for name, text in files.items():
            (folder / name).write_text(f"{text}\n")
    assert usable_cores() == cores
