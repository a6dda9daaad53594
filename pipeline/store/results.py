"""A results folder that can say which of its stages have usable results."""

from typing import Any

from pipeline.store import files
from pipeline.store.declarations import FIGURE_LIST, STAGES
from pipeline.store.files import Provenance
from pipeline.store.folder import Folder
from pipeline.store.freshness import Freshness
from pipeline.store.waves import Waves


class Results(Folder):
    """One results folder."""

    def finished(self, stage: str, waves: Waves | None = None) -> Provenance | None:
        """Return the provenance of a stage's results, or None if it hasn't run.

        Stale results are refused. They are held against the folder's rows, whatever `waves` is.
        """
        stored, headline = Freshness(self), STAGES[stage].writes[0]
        if not stored.has_run(stage):
            return None
        stored.require(headline)
        return stored.record(headline)

    def finished_stages(self) -> dict[str, Provenance]:
        """Return the provenance of each stage that has usable rows or tables."""
        return Freshness(self).finished()

    def figures(self, stored: Freshness | None = None) -> dict[str, Any]:
        """Return the list of figures, or refuse if they weren't drawn from the present tables."""
        (stored or Freshness(self)).require(FIGURE_LIST)
        return dict(self.read_json(self.figure_list)["figures"])

    def write_metrics(self, waves: Waves | None = None) -> None:
        """Gather the headline numbers of the folder's usable tables, whatever `waves` is."""
        files.write_json(self.metrics_file, Freshness(self).metrics())
