"""Worker processes on this machine."""

import logging

from distributed import LocalCluster

from pipeline.cluster.resources import WORKER_BYTES, usable_memory, usable_workers
from pipeline.cluster.spawning import can_spawn
from pipeline.config.cluster import Cluster

LOOPBACK = "127.0.0.1"
#: A terminal sends Ctrl-C to the workers too, but it is the client that closes them.
IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
DASK_SETTINGS = {
    # A killed worker's nanny restarts it, however long that takes; dask would give up on both.
    "distributed.deploy.lost-worker-timeout": "365d",
    "distributed.worker.use-file-locking": False,  # for scratch space that tasks don't use
    # Dask's value has every array mapped afresh, which makes a fit half as slow again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def worker_count(settings: Cluster) -> int:
    """Return how many workers to start."""
    return settings.workers or usable_workers()


def start(settings: Cluster) -> LocalCluster:
    """Start the workers. They run any code sent to them, so they listen on loopback only."""
    workers = worker_count(settings)
    has_processes = can_spawn()  # or else the workers are threads, which share our memory
    return LocalCluster(
        processes=has_processes,
        protocol=None if has_processes else "tcp://",
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=max(usable_memory() // workers, WORKER_BYTES) if has_processes else 0,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:{settings.dashboard_port}",
        preload=[IGNORE_CTRL_C] if has_processes else [],
        silence_logs=logging.CRITICAL,
    )
