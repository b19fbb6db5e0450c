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
V2 = "30 23 0:26 {root} {point} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = "36 30 0:31 {root} {point} rw,nosuid - cgroup cgroup rw,{controllers}"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Takes the lines of /proc/self/cgroup, each mount as (folder, root, controllers), and the groups' files."""

    def lay_out(memberships, mounts, files):
        lines = ["22 1 8:1 / / rw - ext4 /dev/sda1 rw"]
        for folder, root, controllers in mounts:
            point = str(tmp_path / folder).replace(" ", r"\040")
            lines.append((V1 if controllers else V2).format(root=root, point=point, controllers=controllers))
        for name, text in {"cgroup": memberships, "mountinfo": "\n".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "OWN_PROCESS", tmp_path)
    return lay_out


def test_version_2_takes_the_tightest_of_nested_groups_and_counts_cache_as_free(machine):
    stat = f"anon {90 * MB}\nfile {400 * MB}\nshmem {100 * MB}\nactive_file {100 * MB}\ninactive_file {200 * MB}"
    files = {"c g/pod/memory.max": 500 * MB, "c g/pod/memory.current": 490 * MB, "c g/pod/memory.stat": stat}
    files |= {"c g/pod/job/memory.max": 400 * MB, "c g/pod/job/memory.current": 10 * MB}
    files |= {"c g/pod/job/a:b/memory.max": "max", "c g/pod/job/a:b/memory.high": "max", "c g/other/memory.max": MB}
    files |= {"c g/pod/cpu.max": "150000 100000", "c g/pod/job/cpu.max": "max 100000"}
    machine("0::/pod/job/a:b", [("c g", "/", "")], files)
    assert (cgroups.memory_left(), cgroups.core_quota()) == (310 * MB, 1.5)
    machine("0::/pod/job/a:b", [("c g", "/", "")], {"c g/pod/job/memory.high": 5 * MB})
    assert cgroups.memory_left() == 0


def test_version_1_in_a_container_that_mounts_only_its_own_group(machine):
    stat = f"inactive_file {MB}\ntotal_inactive_file {50 * MB}\nhierarchical_memory_limit {200 * MB}"
    files = {"mem/memory.limit_in_bytes": V1_NONE, "mem/memory.usage_in_bytes": 80 * MB, "mem/memory.stat": stat}
    files |= {"cpu/cpu.cfs_quota_us": 25000, "cpu/cpu.cfs_period_us": 50000, "unified/cpu.max": "1 100000"}
    mounts = [("set", "/", "cpuset"), ("mem", "/docker/1", "memory"), ("cpu", "/docker/1", "cpu,cpuacct")]
    machine(
        "5:cpuset:/\n4:memory:/docker/1\n3:cpu,cpuacct:/docker/1\n0::/docker/1",
        [*mounts, ("unified", "/", "")],
        files,
    )
    assert (cgroups.memory_left(), cgroups.core_quota()) == (170 * MB, 0.5)


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("", {}),
        ("0::/", {}),
        ("0::/", {"two/memory.max": "max", "two/memory.current": MB, "two/cpu.max": "max 100000"}),
        ("0::/", {"two/memory.max": "", "two/memory.stat": "a\nb c d", "two/cpu.max": "5 0"}),
        ("0::/../outside", {"two/memory.max": MB, "outside/memory.max": MB}),
        ("1:cpu,memory:/", {"one/memory.limit_in_bytes": V1_NONE, "one/cpu.cfs_quota_us": -1}),
        ("1:cpu,memory:/", {"one/cpu.cfs_quota_us": -1, "one/cpu.cfs_period_us": 100000}),
    ],
)
def test_no_limit(machine, memberships, files):
    machine(memberships, [("one", "/", "cpu,memory"), ("two", "/", "")], files)
    assert cgroups.memory_left() == cgroups.core_quota() == math.inf


def test_a_system_without_control_groups(monkeypatch):
    monkeypatch.setattr(cgroups, "OWN_PROCESS", Path("missing"))
    assert cgroups.memory_left() == cgroups.core_quota() == math.inf and memory.free_memory() > 0


@pytest.mark.parametrize(("quota", "expected"), [(1000, (1, 1, 1)), (250000, (3, 3, 3)), ("max", (32, 8, None))])
def test_threads_follow_the_quota(machine, monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(32), raising=False)
    monkeypatch.setattr(psutil, "cpu_count", lambda logical: 16)
    machine("0::/", [("two", "/", "")], {"two/cpu.max": f"{quota} 100000"})
    assert (cores.available_cores(), cores.decoding_jobs(None), cores.thread_limit()) == expected


def test_compiling_refuses_what_the_container_has_no_room_for(machine, monkeypatch):
    # What earlier tests left may be freed meanwhile, and that would count as room.
    monkeypatch.setattr(memory.MemoryLimit, "used", 0)
    machine("0::/", [("two", "/", "")], {"two/memory.max": 6 * MB, "two/memory.current": MB})
    with pytest.raises(lvwfst.Error, match=r"would take about .* the free memory is 5(\.0)? MB"):
        lvwfst.compile_graph("en-us")
