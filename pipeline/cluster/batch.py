"""Workers as jobs of SLURM, PBS, Grid Engine or LSF, through dask-jobqueue.

A job is one worker on one CPU: dask replaces a lost job only if it held a single worker.
"""

import logging
import shlex
import shutil
import signal
import sys
from typing import Any

from distributed.core import Status
from distributed.security import Security

from pipeline.cluster.local import LOOPBACK
from pipeline.config.cluster import Cluster
from pipeline.errors import InputError

#: Workers retire at this share of the time limit, give or take the second.
LIFETIME, STAGGER = 0.8, 0.05
#: Seconds that a worker waits for a scheduler that has gone.
DEATH_TIMEOUT = 60
#: Seconds that a worker may idle, so that it outlasts the pauses between stages.
IDLE_SECONDS = 60
ONE_THREAD = "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1"


def cluster_class(settings: Cluster) -> Any:
    """Return dask-jobqueue's class for this batch system."""
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            f"cluster.kind: {settings.kind} needs dask-jobqueue; install hopperband's `batch` extra"
        ) from None
    signal.signal(signal.SIGINT, on_ctrl_c)  # the import makes Ctrl-C exit 0, as if all were done
    return getattr(dask_jobqueue, f"{settings.kind.upper()}Cluster")


def check_available(settings: Cluster) -> None:
    """Refuse a batch system that this machine can't submit to."""
    command = cluster_class(settings).job_cls.submit_command
    if not shutil.which(command):
        raise InputError(
            f"cluster.kind: {settings.kind} needs `{command}`, which isn't on the PATH"
        )


def job_options(settings: Cluster) -> dict[str, Any]:
    """Return the keywords that make dask-jobqueue's job script."""
    hours, minutes = divmod(settings.time_limit_minutes, 60)
    seconds = 60 * settings.time_limit_minutes
    return {
        "job_name": "hopperband",
        "cores": 1,
        "processes": 1,
        "memory": f"{settings.memory_gb:g}GB",
        "walltime": f"{hours:02d}:{minutes:02d}" + ("" if settings.kind == "lsf" else ":00"),
        "queue": settings.queue,
        "project" if settings.kind in ("sge", "lsf") else "account": settings.account,
        "interface": settings.interface,
        "log_directory": settings.log_folder,
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": [*settings.setup, ONE_THREAD],
        "python": shlex.quote(sys.executable),
        "death_timeout": DEATH_TIMEOUT,
        "worker_extra_args": [
            *("--lifetime", f"{LIFETIME * seconds:.0f}s"),
            *("--lifetime-stagger", f"{STAGGER * seconds:.0f}s"),
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
        ],
    }


def start(settings: Cluster) -> Any:
    """Start a scheduler here. No job is submitted yet."""
    security = Security()

    class Job(cluster_class(settings).job_cls):  # type: ignore[misc]
        async def close(self) -> None:
            await super().close()
            self.status = Status.closed  # dask-jobqueue forgets, and dask asserts it on closing

    try:
        return cluster_class(settings)(
            **job_options(settings),
            job_cls=Job,
            security=security if security.require_encryption else None,
            scheduler_options={"dashboard_address": f"{LOOPBACK}:{settings.dashboard_port}"},
            silence_logs=logging.CRITICAL,
        )
    except (ValueError, RuntimeError) as error:  # such as an unknown interface
        raise InputError(f"cluster: {error}") from None


def submit(cluster: Any, settings: Cluster) -> None:
    """Submit one job now, so that a refusal shows, and more as tasks wait."""

    async def first_job() -> None:
        cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    try:
        cluster.sync(first_job)
    except RuntimeError as error:
        reason = str(error).rpartition("stderr:")[2].strip()
        raise InputError(f"cluster: {settings.kind} refused the job: {reason}") from None
    # Tasks take a second or so, and each that waits is worth a worker.
    cluster.adapt(
        minimum=1,
        maximum=settings.workers,
        target_duration="250ms",
        interval="1s",
        wait_count=IDLE_SECONDS,
    )
