"""The CPUs and memory that this process may really use."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil

WORKER_BYTES = 10**9
#: Where SLURM, PBS, Grid Engine and LSF say how many CPUs a job was given.
CPU_VARIABLES = (
    *("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"),
    *("NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC"),
)
#: The folder and the file of a memory limit, in versions 2 and 1 of cgroups.
CGROUP_LIMITS = (("sys/fs/cgroup", "memory.max"), ("sys/fs/cgroup/memory", "memory.limit_in_bytes"))


def usable_cpus(environment: Mapping[str, str] = os.environ) -> int:
    """Return the CPUs that affinity, cgroups and a batch allocation all allow."""
    from dask.system import cpu_count  # dask is slow to import

    return min([cpu_count(), *_numbers(environment, *CPU_VARIABLES)])


def usable_memory(environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> int:
    """Return the bytes that the machine, cgroups and a SLURM allocation all allow."""
    megabytes = _numbers(environment, "SLURM_MEM_PER_NODE")
    megabytes += [
        mb * usable_cpus(environment) for mb in _numbers(environment, "SLURM_MEM_PER_CPU")
    ]
    return min(
        [psutil.virtual_memory().total, *_cgroup_limits(root), *(mb * 2**20 for mb in megabytes)]
    )


def usable_workers() -> int:
    """Return how many workers fit, leaving one worker's memory for this process."""
    return max(1, min(usable_cpus(), usable_memory() // WORKER_BYTES - 1))


def _numbers(environment: Mapping[str, str], *names: str) -> list[int]:
    texts = (environment.get(name, "") for name in names)
    return [int(text) for text in texts if text.isdecimal() and int(text) > 0]


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the limits of this process's cgroups and their parents; dask reads only the top."""
    membership = root / "proc/self/cgroup"
    for line in membership.read_text().splitlines() if membership.exists() else []:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for level in (group, *group.parents):
            for folder, name in CGROUP_LIMITS:
                path = root / folder / level / name
                if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdecimal():
                    yield int(text)
