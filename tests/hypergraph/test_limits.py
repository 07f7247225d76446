import os
from pathlib import Path

import psutil
import pytest

from hypergraph import InputError, random_regular
from hypergraph.support import limits
from hypergraph.support.checks import in_units

MB = 2**20
JOB = "slurm/job_7"
V2 = {"cgroup": f"0::/{JOB}/step_0", "mountinfo": "30 23 0:26 / HERE/v2 rw - cgroup2 cgroup2 rw"}
V1 = {
    "cgroup": f"4:memory:/{JOB}/step_0\n3:cpuset:/other\n2:cpu,cpuacct:/{JOB}\n0::/",
    "mountinfo": "31 23 0:27 / HERE/memory rw shared:9 - cgroup cgroup rw,memory\n"
    "32 23 0:28 / HERE/cpu rw - cgroup cgroup rw,cpu,cpuacct",
}
DOCKER_V1 = {name: text.replace(" / ", f" /{JOB} ") for name, text in V1.items()}


@pytest.fixture
def machine(monkeypatch):
    """A mock /proc/self and cgroup folders, on a machine with 64 cores."""

    def build(files, **variables):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text.replace("HERE", os.getcwd()) + "\n")
        for name, value in variables.items():
            monkeypatch.setenv(f"SLURM_{name}", value)

    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(limits, "_PROCESS", Path.cwd())
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    limits.memory_limit.cache_clear()
    yield build
    limits.memory_limit.cache_clear()


@pytest.mark.parametrize(
    "files",
    [
        V2 | {
            f"v2/{JOB}/step_0/memory.max": "max", f"v2/{JOB}/memory.max": str(50 * MB),
            "v2/slurm/memory.max": str(90 * MB), "v2/slurm/job_8/memory.max": "1",
            f"v2/{JOB}/step_0/cpu.max": "max 100000", "v2/slurm/cpu.max": "250000 100000",
        },
        V2 | {"cgroup": "0::/", "v2/memory.max": str(50 * MB), "v2/cpu.max": "150000 50000"},
        V1 | {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            f"memory/{JOB}/memory.limit_in_bytes": str(50 * MB),
            "memory/other/memory.limit_in_bytes": "1",
            "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000",
            f"cpu/{JOB}/cpu.cfs_quota_us": "300000", f"cpu/{JOB}/cpu.cfs_period_us": "100000",
        },
        DOCKER_V1 | {
            "memory/step_0/memory.limit_in_bytes": str(50 * MB),
            "cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000",
        },
    ],
    ids=["SLURM v2", "Docker v2", "SLURM v1", "Docker v1"],
)  # fmt: skip
def test_the_tightest_cgroup_above_the_process_binds(files, machine):
    machine(files)
    assert (limits.memory_limit(), limits.available_cores()) == (50 * MB, 3)
    with pytest.raises(InputError, match=r"job has 52\.4 MB"):
        random_regular(5, 49, 10**6)


@pytest.mark.parametrize(
    ("variables", "memory", "cores"),
    [
        ({"MEM_PER_NODE": "50", "CPUS_ON_NODE": "8", "CPUS_PER_TASK": "2"}, 50 * MB, 2),
        ({"MEM_PER_CPU": "10", "CPUS_ON_NODE": "8"}, 80 * MB, 8),
        ({"MEM_PER_NODE": "0", "CPUS_ON_NODE": "many"}, psutil.virtual_memory().total, 64),
        ({}, psutil.virtual_memory().total, 64),
    ],
)
def test_slurm_without_cgroups(variables, memory, cores, machine):
    machine({}, **variables)
    assert (limits.memory_limit(), limits.available_cores()) == (memory, cores)


def test_a_size_has_three_digits_in_its_own_unit():
    sizes = {0: "0 bytes", 999: "999 bytes", 999_700: "1 MB", 2**33: "8.59 GB", 5e13: "50 TB"}
    assert {size: in_units(size) for size in sizes} == sizes
