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
#: From this number on, a step is a job's own script or shell.
SPECIAL_STEPS = 0xFFFFFFF0
#: The folder and the file of a memory limit, in versions 2 and 1 of cgroups.
CGROUP_LIMITS = (("sys/fs/cgroup", "memory.max"), ("sys/fs/cgroup/memory", "memory.limit_in_bytes"))


def usable_cpus(environment: Mapping[str, str] = os.environ) -> int:
    """Return the CPUs that affinity, cgroups and a batch allocation all allow."""
    from dask.system import cpu_count  # dask is slow to import

    limits = dict(environment)
    if "SLURM_CPUS_ON_NODE" in limits and not in_job_step(environment):
        limits.pop("SLURM_CPUS_PER_TASK", None)  # a job's script has the CPUs of all its tasks
    return min([cpu_count(), *_numbers(limits, *CPU_VARIABLES)])


def usable_memory(environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> int:
    """Return the bytes that the machine, cgroups and a SLURM allocation all allow."""
    allowed = slurm_memory(usable_cpus(environment), environment)
    return min(filter(None, [psutil.virtual_memory().total, *_cgroup_limits(root), allowed]))


def slurm_memory(cpus: int, environment: Mapping[str, str] = os.environ) -> int | None:
    """Return the bytes that a SLURM job has on a node where it has so many CPUs, if it says."""
    megabytes = _numbers(environment, "SLURM_MEM_PER_NODE")
    megabytes += [each * cpus for each in _numbers(environment, "SLURM_MEM_PER_CPU")]
    return min(megabytes) * 2**20 if megabytes else None


def in_job_step(environment: Mapping[str, str] = os.environ) -> bool:
    """Return whether `srun` started us, as one task among any others, with a share of the job."""
    step = environment.get("SLURM_STEP_ID", "")
    return step.isdecimal() and int(step) < SPECIAL_STEPS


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
