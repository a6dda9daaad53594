"""What a stage is given."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from pipeline.config.study import Settings
from pipeline.store.results import Results

if TYPE_CHECKING:
    from pipeline.cluster.pool import Pool


@dataclass
class Context:
    """The settings, the results folder and the workers of one run."""

    settings: Settings
    results: Results
    resources: ExitStack
    """Closed when the run ends."""

    @cached_property
    def pool(self) -> "Pool":
        """The workers, shared by the stages of the run."""
        from pipeline.cluster.pool import Pool  # stages without workers needn't import dask

        return self.resources.enter_context(Pool(self.settings.cluster))
