"""A dask cluster on this machine, of processes or of threads."""

import logging
from functools import partial

from distributed import LocalCluster

from pipeline.cluster.resources import WORKER_BYTES, usable_memory, usable_workers
from pipeline.cluster.spawning import can_spawn
from pipeline.config.cluster import Cluster

LOOPBACK = "127.0.0.1"
#: A terminal sends Ctrl-C to the workers too, but it is the client that closes them.
IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
COLLECT_SELDOM = "from pipeline.cluster.spawning import collect_seldom\ncollect_seldom()"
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


def start(settings: Cluster, *, threads: bool = False) -> LocalCluster:
    """Start the workers. They run any code sent to them, so they listen on loopback only."""
    count = worker_count(settings)
    local_cluster = partial(
        LocalCluster,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:{settings.dashboard_port}",
        silence_logs=logging.CRITICAL,
    )
    if threads or not can_spawn():
        return local_cluster(
            processes=False,
            protocol="tcp://",  # dask's in-process protocol can't be given a host
            n_workers=1,
            threads_per_worker=count,
            memory_limit=0,  # the memory is that of the user's own process
        )
    return local_cluster(
        n_workers=count,
        threads_per_worker=1,
        memory_limit=max(usable_memory() // count, WORKER_BYTES),
        preload=[IGNORE_CTRL_C, COLLECT_SELDOM],
    )
