"""The cores and memory that this process may use."""

import contextlib
import functools
import math
import os
from pathlib import Path


def _limit(path: str) -> list[str]:
    try:
        return Path("/sys/fs/cgroup", path).read_text().split()
    except OSError:
        return []


def cores() -> int:
    """Respects CPU affinity (taskset, SLURM) and a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _limit("cpu.max") or _limit("cpu/cpu.cfs_quota_us") + _limit("cpu/cpu.cfs_period_us")
    if len(quota) == 2 and quota[0].isdigit():
        count = min(count, math.ceil(int(quota[0]) / int(quota[1])))
    return count


@functools.cache
def memory() -> float:
    """Bytes of physical memory, or a container's limit. Infinite where the system does not say."""
    limits = [float(word) for word in _limit("memory.max") + _limit("memory/memory.limit_in_bytes") if word.isdigit()]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits, default=math.inf)
