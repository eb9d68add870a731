import os

import pytest

from rands_fast.support import machine
from tests.suite import command

SLURM_2 = {
    "proc/self/cgroup": "0::/slurm/job_7/step_0",
    "proc/self/mountinfo": "30 23 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw",
    "sys/fs/cgroup/slurm/memory.max": "9000000",
    "sys/fs/cgroup/slurm/job_7/memory.max": "5000000",
    "sys/fs/cgroup/slurm/job_7/cpu.max": "250000 100000",
    "sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max",
    "sys/fs/cgroup/slurm/job_7/step_0/cpu.max": "max 100000",
    "sys/fs/cgroup/slurm/job_8/memory.max": "1",
}
NESTED_1 = {
    "proc/self/cgroup": "4:memory:/docker/a/unit\n3:cpu,cpuacct:/docker/a/unit\n0::/",
    "proc/self/mountinfo": "1 0 0:1 /docker/a /cg/memory rw - cgroup cgroup rw,memory\n"
    "2 0 0:2 /docker/a /cg/cpu,cpuacct rw shared:3 - cgroup cgroup rw,cpu,cpuacct",
    "cg/memory/unit/memory.limit_in_bytes": "5000000",
    "cg/cpu,cpuacct/cpu.cfs_quota_us": "300000",
    "cg/cpu,cpuacct/cpu.cfs_period_us": "100000",
    "cg/cpu,cpuacct/unit/cpu.cfs_quota_us": "-1",
    "cg/cpu,cpuacct/unit/cpu.cfs_period_us": "100000",
}
ROOT_ONLY = {"sys/fs/cgroup/memory.max": "5000000", "sys/fs/cgroup/cpu.max": "300000 100000"}


@pytest.mark.parametrize("files", [SLURM_2, NESTED_1, ROOT_ONLY])
def test_limits_follow_the_processs_own_cgroup(tmp_path, monkeypatch, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(machine, "_quotas", machine._quotas.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.memory.__wrapped__(), machine.cores()) == (5_000_000, 3)


def test_without_the_compiler_there_is_a_message():
    done = command("run", "kn", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert (done.returncode, "NUMBA_DISABLE_JIT" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
