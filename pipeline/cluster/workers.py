"""Choose where a job runs: on the cluster of the settings, on a local one, or in a plain loop."""

from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING

from pipeline import console
from pipeline.cluster.loop import Loop
from pipeline.cluster.resources import usable_workers
from pipeline.cluster.spawning import can_spawn
from pipeline.config.cluster import Cluster
from pipeline.values.wording import duration

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.cluster.pool import Pool

#: Seconds of one core below which a job would be over before dask had started.
TINY_JOB = 2
#: Seconds of one core below which worker processes wouldn't pay for their start. The kernels
#: release the GIL, so the workers of a shorter job are threads.
SMALL_JOB = 20
#: Seconds of waiting past which the user is told beforehand.
LONG_WAIT = 180


class Workers:
    """Where one run's tasks go. What it starts is closed with `resources`; a `client` isn't."""

    def __init__(
        self, settings: Cluster, resources: ExitStack, client: "Client | None" = None
    ) -> None:
        self._settings, self._resources, self._client = settings, resources, client
        self._is_local = settings.kind == "local" and not client
        self._is_asked = not self._is_local or bool(settings.workers or settings.dashboard_port)
        self._wants_processes = False

    @cached_property
    def pool(self) -> "Pool":
        """The cluster of the settings. If that is local, its workers are processes."""
        if threads := vars(self).pop("_threads", None):  # one local cluster at a time
            threads.close()
        self._wants_processes = True
        return self._open(self._settings, self._client)

    @property
    def local_count(self) -> int:
        """How many threads or processes may run on this machine."""
        return min(usable_workers(), self._settings.workers or usable_workers())

    def check_available(self) -> None:
        """Refuse, without starting anything, a batch system that can't be used from here."""
        if self._settings.kind != "local":
            self.pool.check_available()

    def expect_processes(self) -> None:
        """Note that a later job needs local processes, so that one cluster serves the whole run."""
        self._wants_processes = self.local_count > 1

    def for_job(self, seconds: float) -> "Pool | Loop":
        """Return where to run about this much work. Cluster settings hold for any job."""
        if seconds <= TINY_JOB and not self._is_asked:
            return Loop()
        if self._is_asked or self._wants_processes or seconds > SMALL_JOB:
            return self.pool
        return self._threads

    def announce(self, stage: str, seconds: float, smaller: str) -> None:
        """If this much work will keep the user waiting, say for how long, and how to shrink it."""
        if seconds > LONG_WAIT and seconds / (size := self.pool.size()) > LONG_WAIT:
            console.say(
                f"{stage}: this will take about {duration(seconds / size)} on {size} "
                f"worker{'s' * (size > 1)}. To make it smaller, {smaller}. More workers also help"
            )

    def local_processes(self, count: int) -> "Pool | Loop":
        """Return where to run tasks that can't share a process, and aren't worth a queue.

        If the run has no local processes yet, at most `count` are started.
        """
        if count < 2 or (count := min(count, self.local_count)) < 2 or not can_spawn():
            return Loop()
        if self._is_local and ("pool" in vars(self) or count == self.local_count):
            return self.pool
        port = self._settings.dashboard_port if self._is_local else 0
        return self._open(Cluster(workers=count, dashboard_port=port))

    @cached_property
    def _threads(self) -> "Pool":
        return self._open(self._settings, threads=True)

    def _open(
        self, settings: Cluster, client: "Client | None" = None, *, threads: bool = False
    ) -> "Pool":
        from pipeline.cluster.pool import Pool  # dask is slow to import

        return self._resources.enter_context(Pool(settings, client, threads=threads))
