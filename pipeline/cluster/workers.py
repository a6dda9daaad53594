"""Choose between threads and a dask cluster, by the size of a job."""

from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING

from pipeline.cluster.resources import usable_workers
from pipeline.cluster.threads import Threads
from pipeline.config.cluster import Cluster

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.cluster.pool import Pool

#: Seconds of one core below which worker processes wouldn't pay for their start.
SMALL_JOB = 60


class Workers:
    """Where one run's tasks go. What it starts is closed with `resources`; a `client` isn't."""

    def __init__(
        self, settings: Cluster, resources: ExitStack, client: "Client | None" = None
    ) -> None:
        self._settings, self._resources, self._client = settings, resources, client

    @cached_property
    def pool(self) -> "Pool":
        """The cluster, which all the run's jobs share."""
        from pipeline.cluster.pool import Pool  # dask is slow to import

        return self._resources.enter_context(Pool(self._settings, self._client))

    @property
    def local_count(self) -> int:
        """How many threads or processes may run on this machine."""
        return min(usable_workers(), self._settings.workers or usable_workers())

    def check_available(self) -> None:
        """Refuse, without starting anything, a batch system that can't be used from here."""
        if self._settings.kind != "local":
            self.pool.check_available()

    def for_job(self, seconds: float) -> "Pool | Threads":
        """Return where to run about this much work. A small job gets dask only on request."""
        ours = self._settings
        is_asked = self._client or ours.kind != "local" or ours.workers or ours.dashboard_port
        return self.pool if is_asked or seconds > SMALL_JOB else Threads(self.local_count)
