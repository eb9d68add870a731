"""The cores and memory that this process may use."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_BYTES_A_COMPILER = 500e6


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's own cgroup and of all above it, in version 1 or 2. Each may set a limit."""
    mounts = [line.split() for line in _lines(_ROOT / "proc/self/mountinfo") if " - cgroup" in line]
    for line in _lines(_ROOT / "proc/self/cgroup") or ["0::/", f"1:{controller}:/"]:
        _, names, own = line.split(":", 2)
        if names and controller not in names.split(","):
            continue
        places = [(m[3], m[4]) for m in mounts if (controller in m[-1].split(",") if names else "cgroup2" in m[-4:-1])]
        for top, point in places or [("/", f"/sys/fs/cgroup/{controller if names else ''}")]:
            group = PurePosixPath(own)
            below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            yield from (_ROOT / point.lstrip("/") / part for part in (below, *below.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """Words such as "max" and "-1" set no limit, and are left out."""
    return [int(word) for file in files for line in _lines(group / file) for word in line.split() if word.isdigit()]


def cores() -> int:
    """Respects CPU affinity and the quota of a container, a SLURM job or a systemd unit."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([count, *_quotas()])


@functools.cache
def _quotas() -> list[int]:
    found = (_numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for group in _groups("cpu"))
    return [math.ceil(quota[0] / quota[1]) for quota in found if len(quota) == 2]


@functools.cache
def memory() -> float:
    """Bytes of physical memory, or the least limit of a cgroup. Infinite where the system does not say."""
    limits = [limit for group in _groups("memory") for limit in _numbers(group, "memory.max", "memory.limit_in_bytes")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits, default=math.inf)


def compilers(threads: int | None) -> int:
    """How many processes may compile at once."""
    return int(max(1, min(threads or cores(), cores(), memory() / _BYTES_A_COMPILER)))
