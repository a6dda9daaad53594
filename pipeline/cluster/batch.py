"""Workers as jobs of SLURM, PBS, Grid Engine or LSF, through dask-jobqueue.

A job is one worker on one CPU: dask replaces a lost job only if it held a single worker.
"""

import logging
import shlex
import shutil
import signal
import sys
import sysconfig
from pathlib import Path
from typing import Any

import dask.config
from distributed.core import Status
from distributed.security import Security
from ruamel.yaml import YAML

from pipeline import console
from pipeline.cluster import jobs
from pipeline.cluster.local import LOOPBACK
from pipeline.config.cluster import Cluster
from pipeline.config.directives import replaced
from pipeline.errors import InputError, RunError

#: Workers retire at this share of the time limit, give or take the second.
LIFETIME, STAGGER = 0.8, 0.05
#: Seconds that a worker waits for a scheduler that has gone.
DEATH_TIMEOUT = 60
#: Seconds that a worker may idle, so that it outlasts the pauses between stages.
IDLE_SECONDS = 60
ONE_THREAD = "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1"
NO_LOCKS = "export DASK_DISTRIBUTED__WORKER__USE_FILE_LOCKING=False"
#: The keys of a user's jobqueue.yaml that describe the site, and ask nothing for a job.
SITE_KEYS = ("local-directory", "shared-temp-directory", "lsf-units", "use-stdin")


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


def dask_settings(settings: Cluster) -> dict[str, Any]:
    """Return dask's settings for the run, with dask-jobqueue's own defaults for the jobs."""
    package = sys.modules[cluster_class(settings).__module__].__file__ or ""
    defaults = YAML(typ="safe").load(Path(package).with_name("jobqueue.yaml"))["jobqueue"]
    section, ours = f"jobqueue.{settings.kind}", defaults[settings.kind]
    theirs = {key.replace("_", "-"): value for key, value in dask.config.get(section).items()}
    if ignored := [key for key in theirs if key not in SITE_KEYS and theirs[key] != ours.get(key)]:
        console.say(f"Not using dask's {section} ({', '.join(ignored)}): `cluster` decides")
    return {
        section: ours | {key: theirs[key] for key in SITE_KEYS if key in theirs},
        "distributed.deploy.lost-worker-timeout": "3s",  # soon replace a job that is gone
    }


def lifetime(settings: Cluster) -> float:
    """Return the seconds after which a worker retires."""
    return LIFETIME * 60 * settings.time_limit_minutes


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
        "job_script_prologue": [*settings.setup, ONE_THREAD, NO_LOCKS, *_import_path()],
        "job_directives_skip": replaced(settings.kind, settings.directives + settings.omit),
        "python": f"{shlex.quote(sys.executable)} -P",  # or a user's pipeline.py would hide ours
        "death_timeout": DEATH_TIMEOUT,
        "worker_extra_args": [
            *("--lifetime", f"{lifetime(settings):.0f}s"),
            *("--lifetime-stagger", f"{STAGGER * seconds:.0f}s"),
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
        ],
    }


def start(settings: Cluster) -> Any:
    """Start a scheduler here. No job is submitted yet."""
    security = Security()

    class Job(cluster_class(settings).job_cls):  # type: ignore[misc]
        refusal = ""

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError) as error:
                said = str(error).rpartition("stdout:")[2].replace("stderr:", "")
                self.refusal = f"{settings.kind} refused the job: {' '.join(said.split())}"
                raise InputError(f"cluster: {self.refusal}") from None

        async def _submit_job(self, script: str) -> Any:
            if getattr(self, "use_stdin", False):  # dask-jobqueue would discard LSF's reason
                return await self._call(["sh", "-c", f'{self.submit_command} < "$0"', script])
            return await super()._submit_job(script)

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
    except (ValueError, RuntimeError, OSError) as error:  # such as an unknown interface
        raise InputError(f"cluster: {error}") from None


def submit(cluster: Any, settings: Cluster) -> None:
    """Submit one job now, so that a refusal shows, and more as tasks wait."""

    async def first_job() -> None:
        cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    cluster.sync(first_job)
    # Tasks take a second or so, and each that waits is worth a worker.
    cluster.adapt(
        minimum=1,
        maximum=settings.workers,
        target_duration="250ms",
        interval="1s",
        wait_count=IDLE_SECONDS,
    )


class Vigil:
    """Notices, while no worker is connected, that none is on its way."""

    def __init__(self, cluster: Any, settings: Cluster) -> None:
        self._cluster, self._settings = cluster, settings
        self._ended: list[Any] = []

    def look(self) -> None:
        """Stop if every job has ended, and had at the last look: dask replaces no such job."""
        before, self._ended = self._ended, []
        known = list(self._cluster.workers.values())
        if all(x.refusal or jobs.has_ended(self._settings.kind, x.job_id) for x in known):
            self._ended = known
        if known and known == before == self._ended:
            last = known[-1]
            raise RunError(
                last.refusal
                or "the jobs end before their workers connect; check cluster.setup and "
                f"cluster.interface. {jobs.last_words(self._settings, last.job_id)}"
            )


def last_words(cluster: Any, settings: Cluster, worker: str) -> str:
    """Quote the log of a worker's job."""
    job = {str(name): job for name, job in cluster.workers.items()}.get(worker)
    return jobs.last_words(settings, job.job_id) if job else f"Read {settings.log_folder}/"


def _import_path() -> list[str]:
    """Make workers run this very checkout, and not another that is installed."""
    root = Path(__file__).parents[2]
    if root == Path(sysconfig.get_path("purelib")):
        return []
    return [f'export PYTHONPATH={shlex.quote(str(root))}"${{PYTHONPATH:+:$PYTHONPATH}}"']
