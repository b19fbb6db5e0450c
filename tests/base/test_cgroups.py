"""Container limits, on mock trees laid out as the kernel's documents describe them."""

import math
import os
from pathlib import Path

import psutil
import pytest

import lvwfst
from lvwfst.base import cgroups, cores, memory

MB = 1 << 20
V1_NONE = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Takes the lines of /proc/self/cgroup, and the files under /sys/fs/cgroup."""

    def lay_out(memberships, files):
        (tmp_path / "own").write_text(memberships)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    return lay_out


def test_version_2_takes_the_tightest_of_nested_groups_and_counts_cache_as_free(machine):
    stat = f"anon {90 * MB}\nfile {400 * MB}\nshmem {100 * MB}\nactive_file {100 * MB}\ninactive_file {200 * MB}"
    files = {"pod/memory.max": 500 * MB, "pod/memory.current": 490 * MB, "pod/memory.stat": stat}
    files |= {"pod/job/memory.max": 400 * MB, "pod/job/memory.current": 10 * MB}
    files |= {"pod/job/a:b/memory.max": "max", "pod/job/a:b/memory.high": "max", "other/memory.max": MB}
    files |= {"pod/cpu.max": "150000 100000", "pod/job/cpu.max": "max 100000"}
    machine("0::/pod/job/a:b", files)
    assert (cgroups.memory_left(), cgroups.core_quota()) == (310 * MB, 1.5)
    machine("0::/pod/job/a:b", {"pod/job/memory.high": 5 * MB})
    assert cgroups.memory_left() == 0


def test_version_1_in_a_container_that_mounts_only_its_own_group(machine):
    stat = f"inactive_file {MB}\ntotal_inactive_file {50 * MB}\nhierarchical_memory_limit {200 * MB}"
    files = {
        "memory/memory.limit_in_bytes": V1_NONE,
        "memory/memory.usage_in_bytes": 80 * MB,
        "memory/memory.stat": stat,
    }
    files |= {"cpu/cpu.cfs_quota_us": 25000, "cpu/cpu.cfs_period_us": 50000, "cpu.max": "1 100000"}
    machine("5:cpuset:/\n4:memory:/docker/1\n3:cpu,cpuacct:/docker/1\n0::/docker/1", files)
    assert (cgroups.memory_left(), cgroups.core_quota()) == (170 * MB, 0.5)


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("", {}),
        ("0::/", {}),
        ("0::/", {"memory.max": "max", "memory.current": MB, "cpu.max": "max 100000"}),
        ("0::/", {"memory.max": "", "cpu.max": "5 0"}),
        ("1:cpu,memory:/", {"memory/memory.limit_in_bytes": V1_NONE, "cpu/cpu.cfs_quota_us": -1}),
        ("1:cpu,memory:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}),
    ],
)
def test_no_limit(machine, memberships, files):
    machine(memberships, files)
    assert cgroups.memory_left() == cgroups.core_quota() == math.inf


def test_a_system_without_control_groups(monkeypatch):
    monkeypatch.setattr(cgroups, "OWN_GROUPS", Path("missing"))
    monkeypatch.setattr(cgroups, "ROOT", Path("missing"))
    assert cgroups.memory_left() == cgroups.core_quota() == math.inf and memory.free_memory() > 0


@pytest.mark.parametrize(("quota", "expected"), [(1000, (1, 1, 1)), (250000, (3, 3, 3)), ("max", (32, 8, 16))])
def test_threads_follow_the_quota(machine, monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(32), raising=False)
    monkeypatch.setattr(psutil, "cpu_count", lambda logical: 16)
    machine("0::/", {"cpu.max": f"{quota} 100000"})
    assert (cores.available_cores(), cores.decoding_jobs(None), cores.NetworkThreads().count) == expected


def test_compiling_refuses_what_the_container_has_no_room_for(machine, monkeypatch):
    # What earlier tests left may be freed meanwhile, and that would count as room.
    monkeypatch.setattr(memory.MemoryLimit, "used", 0)
    machine("0::/", {"memory.max": 6 * MB, "memory.current": MB})
    with pytest.raises(lvwfst.Error, match=r"would take about .* the free memory is 5(\.0)? MB"):
        lvwfst.compile_graph("en-us")
