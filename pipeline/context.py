"""What a stage is given."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from locust_model.source import imported_digests
from pipeline.cluster.resources import usable_workers
from pipeline.cluster.threads import Threads
from pipeline.config.study import Settings
from pipeline.declarations import STAGES, WAVES, code_of, module_of
from pipeline.store.files import Provenance
from pipeline.store.freshness import Freshness
from pipeline.store.results import Results

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.cluster.pool import Pool

#: Seconds of one core below which worker processes wouldn't pay for their start.
SMALL_JOB = 60


@dataclass
class Context:
    """The settings, the results folder and the workers of one run."""

    settings: Settings
    results: Results
    resources: ExitStack
    """Closed when the run ends."""
    client: "Client | None" = None
    """The user's own, which stays open."""

    @cached_property
    def pool(self) -> "Pool":
        """The workers, shared by the stages of the run."""
        from pipeline.cluster.pool import Pool  # stages without workers needn't import dask

        return self.resources.enter_context(Pool(self.settings.cluster, self.client))

    def workers(self, seconds: float) -> "Pool | Threads":
        """Return where to run about this much work. A small job gets dask only on request."""
        cluster = self.settings.cluster
        is_asked = (
            self.client or cluster.kind != "local" or cluster.workers or cluster.dashboard_port
        )
        return self.pool if is_asked or seconds > SMALL_JOB else Threads(usable_workers())

    @property
    def local_processes(self) -> int:
        """How many processes may run on this machine, for work that needs no cluster."""
        return min(usable_workers(), self.settings.cluster.workers or usable_workers())

    def begin(self, name: str, *, checksums: bool = False) -> tuple[Freshness, Provenance]:
        """Refuse what a stage can't read. Return the folder, and what to record in its files."""
        stage, stored = STAGES[name], Freshness(self.results, checksums=checksums)
        for path in stage.reads:
            stored.require(path)
        sections = self.settings.sections(stage.settings)
        made = (
            stored.waves.provenance(**sections) if WAVES in stage.reads else {"settings": sections}
        )
        code = imported_digests(code_of(module_of(name)))
        return stored, made | {"made_from": stored.sources(name), "code": code}
