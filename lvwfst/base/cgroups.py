"""The limits that Linux control groups put on this process, as Docker, Kubernetes, Slurm and systemd set them.

The machine's own figures know nothing of them. Groups nest, and the limit of each one above ours holds too. Version 1
has a tree for each controller, version 2 has one for all, and a machine may mix them.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

OWN_PROCESS = Path("/proc/self")
# Version 1 writes "no limit" as the largest multiple of a page.
_NO_LIMIT = 1 << 62


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return os.fsdecode(path.read_bytes()).splitlines()
    return []


def _numbers(path: Path) -> list[float]:
    """Those of a file's one line. Whatever sets no limit is infinite: max, -1, or a file that is missing."""
    fields = " ".join(_lines(path)).split() or [""]
    return [int(field) if field.isdecimal() and int(field) < _NO_LIMIT else math.inf for field in fields]


def _unescaped(field: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field))


def _groups(controller: str) -> Iterator[Path]:
    """The folder of our group, and those above it as far as they are mounted."""
    # A line is ID:CONTROLLERS:PATH. Version 2 names no controllers, and has those that version 1 has not taken.
    entries = [fields for line in _lines(OWN_PROCESS / "cgroup") if len(fields := line.split(":", 2)) == 3]
    paths = {name: Path(path) for _, names, path in entries for name in names.split(",")}
    is_version_1 = controller in paths
    if (own := paths.get(controller if is_version_1 else "")) is None:
        return
    for line in _lines(OWN_PROCESS / "mountinfo"):
        # ID PARENT DEVICE ROOT POINT OPTIONS... - TYPE SOURCE OPTIONS
        if not (mount := re.fullmatch(r"(?:\S+ ){3}(\S+) (\S+) .*? - (cgroup2?) \S* (\S+)", line)):
            continue
        if mount[3] == "cgroup" and controller in mount[4].split(",") if is_version_1 else mount[3] == "cgroup2":
            # A container mounts only its own part of the tree. In a namespace, ".." marks a group outside that part.
            root, point = _unescaped(mount[1]), _unescaped(mount[2])
            if own.is_relative_to(root) and ".." not in (below := own.relative_to(root)).parts:
                yield from (point / group for group in (below, *below.parents))


def _room_in(group: Path) -> float:
    pairs = (line.split() for line in _lines(group / "memory.stat"))
    counts = {pair[0]: int(pair[1]) for pair in pairs if len(pair) == 2 and pair[1].isdecimal()}
    # Beyond memory.high a job is not killed, but crawls. Version 1 also tells the limit of groups that we cannot see.
    limits = [_numbers(group / f"memory.{name}")[0] for name in ("max", "high", "limit_in_bytes")]
    limit = min(*limits, counts.get("hierarchical_memory_limit", math.inf))
    if limit >= _NO_LIMIT:
        return math.inf
    used = min(_numbers(group / f"memory.{name}")[0] for name in ("current", "usage_in_bytes"))
    # The system takes cached files back at need. Unlike `file` and `cache`, these counts leave out tmpfs, which stays.
    names = ("active_file", "inactive_file", "slab_reclaimable")
    reclaimable = sum(counts.get(f"total_{name}", counts.get(name, 0)) for name in names)
    return max(limit - max(used - reclaimable, 0), 0) if used < math.inf else limit


def memory_left() -> float:
    """In bytes, or infinite."""
    return min(map(_room_in, _groups("memory")), default=math.inf)


def _quota_of(group: Path) -> float:
    version_1 = (_numbers(group / f"cpu.cfs_{name}_us")[0] for name in ("quota", "period"))
    quota, period = version_2 if len(version_2 := _numbers(group / "cpu.max")) == 2 else version_1
    return quota / period if 0 < period < math.inf else math.inf


def core_quota() -> float:
    """How many cores' worth of time the process may take, such as 1.5, or infinite."""
    return min(map(_quota_of, _groups("cpu")), default=math.inf)
