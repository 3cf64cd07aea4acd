"""`threads=None` counts only the cores that the process may use."""

import math
import os

import pytest
from runtime.child import linux_only

from fastbalance.runtime import cpus
from fastbalance.runtime.run import Run

V1 = "cpu/docker/cpu.cfs_{}_us"


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Lays out the control group files of a machine with 64 cores."""

    def lay_out(membership, files):
        for name, text in (files | {"membership": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(cpus, "_cpu_quota", cpus._cpu_quota.__wrapped__)
    monkeypatch.setattr(cpus, "_GROUPS", tmp_path)
    monkeypatch.setattr(cpus, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    return lay_out


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("", {}, 64),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "400000 100000\n"}, 4),
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "1000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/box\n", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "800000 100000"}, 3),
        ("0::/seen/from/the/host\n", {"cpu.max": "500000 100000"}, 5),
        ("4:cpu,cpuacct:/docker\n", {V1.format("quota"): "600", V1.format("period"): "100"}, 6),
        ("4:cpu,cpuacct:/docker\n", {V1.format("quota"): "-1", V1.format("period"): "100"}, 64),
        ("4:cpuset:/docker\n", {V1.format("quota"): "600", V1.format("period"): "100"}, 64),
        ("nonsense\n\n0::/\n", {"cpu.max": "700000 100000"}, 7),
        ("0::/\n", {"cpu.max": "100000 0"}, 64),
    ],
)
def test_a_container_quota_caps_the_threads(container, membership, files, threads):
    container(membership, files)
    assert Run().threads == threads
    assert Run(threads=9).threads == 9


@linux_only
def test_the_affinity_mask_caps_the_threads(monkeypatch):
    monkeypatch.setattr(cpus, "_cpu_quota", lambda: math.inf)
    allowed = os.sched_getaffinity(0)
    assert Run().threads == len(allowed)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert Run().threads == 1
    finally:
        os.sched_setaffinity(0, allowed)
