"""The limits that Linux control groups put on this process, as Docker, Kubernetes, Slurm and systemd set them.

The machine's own figures know nothing of them. Groups nest, and the limit of each one above ours holds too. Version 1
has a tree for each controller, version 2 has one for all, and a machine may mix them.
"""

import math
import os
from pathlib import Path

OWN_GROUPS = Path("/proc/self/cgroup")
ROOT = Path("/sys/fs/cgroup")
# Version 1 writes "no limit" as the largest multiple of a page.
_NO_LIMIT = 1 << 62


def _lines(path: Path) -> list[str]:
    try:
        return os.fsdecode(path.read_bytes()).splitlines()
    except OSError:
        return []


def _number(path: Path, field: int = 0) -> float:
    """A field of a file's one line. Whatever sets no limit is infinite: max, -1, or a file that is missing."""
    fields = " ".join(_lines(path)).split()
    text = fields[field] if field < len(fields) else ""
    return int(text) if text.isdecimal() and int(text) < _NO_LIMIT else math.inf


def _groups(controller: str) -> list[Path]:
    """The folder of our group, and those above it. In a container only the last exists, and is its own group."""
    paths = {}
    for line in _lines(OWN_GROUPS):
        # Version 2 names no controllers, and has those that version 1 has not taken.
        _, controllers, path = line.split(":", 2)
        paths.update(dict.fromkeys(controllers.split(","), path))
    tree = controller if controller in paths else ""
    own = Path(paths.get(tree, "").lstrip("/"))
    return [ROOT / tree / group for group in (own, *own.parents)]


def _room_in(group: Path) -> float:
    counts = {name: int(count) for name, count in map(str.split, _lines(group / "memory.stat"))}
    # Beyond memory.high a job is not killed, but crawls. Version 1 also tells the limit of groups that we cannot see.
    limits = [_number(group / f"memory.{name}") for name in ("max", "high", "limit_in_bytes")]
    limit = min(*limits, counts.get("hierarchical_memory_limit", math.inf))
    if limit >= _NO_LIMIT:
        return math.inf
    used = min(_number(group / "memory.current"), _number(group / "memory.usage_in_bytes"))
    # The system takes cached files back at need. Unlike `file` and `cache`, these counts leave out tmpfs, which stays.
    names = ("active_file", "inactive_file", "slab_reclaimable")
    reclaimable = sum(counts.get(f"total_{name}", counts.get(name, 0)) for name in names)
    return max(limit - max(used - reclaimable, 0), 0) if used < math.inf else limit


def memory_left() -> float:
    """In bytes, or infinite."""
    return min(map(_room_in, _groups("memory")))


def _quota_of(group: Path) -> float:
    quota = min(_number(group / "cpu.max"), _number(group / "cpu.cfs_quota_us"))
    period = min(_number(group / "cpu.max", field=1), _number(group / "cpu.cfs_period_us"))
    return quota / period if 0 < period < math.inf else math.inf


def core_quota() -> float:
    """How many cores' worth of time the process may take, such as 1.5, or infinite."""
    return min(map(_quota_of, _groups("cpu")))
