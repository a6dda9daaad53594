"""Choose where a job runs: on the cluster of the settings, on a local one, or in a plain loop."""

import os
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING

from pipeline import console
from pipeline.cluster import allocation
from pipeline.cluster.loop import Loop
from pipeline.cluster.resources import usable_workers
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
    """Where one run's tasks go. What it starts is closed with `resources`; a `client` isn't.

    Under DVC every job goes to the one cluster that the stages share, whatever its size.
    """

    def __init__(
        self, settings: Cluster, resources: ExitStack, client: "Client | None" = None
    ) -> None:
        self._settings, self._resources, self._client = settings, resources, client
        self._is_default = settings.kind == "local" and not client
        self._is_local = self._is_default and not allocation.nodes(settings)
        self._is_shared = "DVC_STAGE" in os.environ
        self._is_asked = not self._is_local or bool(settings.workers or settings.dashboard_port)
        self._wants_processes = self._has_many_jobs = False

    @cached_property
    def pool(self) -> "Pool":
        """The cluster of the settings. If that is local, its workers are processes."""
        from pipeline.cluster.pool import Pool  # dask is slow to import

        if threads := vars(self).pop("_threads", None):  # one local cluster at a time
            threads.close()
        self._wants_processes = True
        pool = Pool(self._settings, self._client, for_many_jobs=self._has_many_jobs)
        return self._resources.enter_context(pool)

    @property
    def local_count(self) -> int:
        """How many threads or processes may run on this machine."""
        return min(usable_workers(), self._settings.workers or usable_workers())

    def check_available(self) -> None:
        """Refuse a batch system that can't be used from here, and say what we use of a job."""
        if not self._is_default:
            self.pool.check_available()
        if not self._client and (said := allocation.describe(self._settings)):
            is_spread = self._is_default and not self._is_local
            (console.say if is_spread else console.warn)(said)

    def start_early(self) -> None:
        """Let a local cluster start while DVC goes on to the first stage that needs it."""
        if self._is_local and self._is_shared:
            self.pool.launch()

    def expect_many_jobs(self) -> None:
        """Note that more than one job will come, so that the first asks for every worker."""
        self._has_many_jobs = True

    def expect_processes(self) -> None:
        """Note that a later job needs local processes, so that one cluster serves the whole run."""
        self._wants_processes = self.local_count > 1

    def for_job(self, seconds: float) -> "Pool | Loop":
        """Return where to run about this much work. Cluster settings hold for any job."""
        if self._is_asked or self._is_shared:
            return self.pool
        if seconds <= TINY_JOB:
            return Loop()
        return self.pool if self._wants_processes or seconds > SMALL_JOB else self._threads

    def announce(self, stage: str, seconds: float, smaller: str) -> None:
        """If this much work will keep the user waiting, say for how long, and how to shrink it."""
        if seconds > LONG_WAIT and seconds / (size := self.pool.size()) > LONG_WAIT:
            console.say(
                f"{stage}: this will take about {duration(seconds / size)} on {size} "
                f"worker{'s' * (size > 1)}. To make it smaller, {smaller}. More workers also help"
            )

    def local_processes(self, count: int) -> "Pool | Loop":
        """Return where to run tasks that can't share a process, and aren't worth a queue.

        Unless the run's own cluster is local, at most `count` processes are started.
        """
        if count < 2 or (count := min(count, self.local_count)) < 2:
            return Loop()
        from pipeline.cluster.pool import Pool

        if self._is_local and (
            self._is_shared or "pool" in vars(self) or count == self.local_count
        ):
            return self.pool
        port = self._settings.dashboard_port if self._is_local else 0
        apart = Pool(Cluster(workers=count, dashboard_port=port), apart=True)
        return self._resources.enter_context(apart)

    @cached_property
    def _threads(self) -> "Pool":
        from pipeline.cluster.pool import Pool

        return self._resources.enter_context(Pool(self._settings, threads=True))
