"""What only programs written for an earlier release need. `_moved` leads their imports here.

Each imports for itself, so that one old name doesn't load the libraries of all the others.
"""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.config.cluster import Cluster


class Threads:
    """Runs tasks in a plain loop."""

    def __init__(self, count: int) -> None:
        self._count = count

    def start(self) -> None:
        """Do nothing."""

    def size(self) -> int:
        """Return the count that was given."""
        return self._count

    def map(self, task: Any, arguments: Any, description: str) -> Iterable[tuple[int, Any]]:
        """Yield the index and result of each task."""
        from pipeline.cluster.loop import Loop

        return Loop().map(task, arguments, description)


def draw_all(names: Sequence[str], source: Any, processes: int) -> Iterable[str]:
    """Write the named figures in a plain loop, and yield each that had anything to show."""
    from pipeline.figures.catalogue import render

    return (name for name in names if render(name, source))


def is_unit(text: str) -> bool:
    """Return whether text is any unit that can be converted."""
    from locust_model.language.units import _factors, _quantity, _spellings

    return bool(text) and any(_quantity(_factors(x)) is not None for x in _spellings(text))


def is_written_value(text: str) -> bool:
    """Return whether text is a number or a range, with or without a unit."""
    from locust_model.language.numerals import numbers_in

    return bool(numbers_in(text))


def parameter_of(header: str) -> tuple[str | None, str | None]:
    """Return the parameter that a header names, if any, and the unit that it gives, if any."""
    from pipeline.tables.headers import OF_PARAMETERS

    return OF_PARAMETERS.meaning(header)


def score(cells: Iterable[str]) -> int:
    """Return how many different parameters a row names."""
    return len({parameter_of(cell)[0] for cell in cells} - {None})


def best_header(rows: Iterable[tuple[int, Sequence[Any]]], names: Any = None) -> tuple[int, int]:
    """Return the score and line of the first row that names the most quantities."""
    from pipeline.tables.sheet import cell_text

    count = names.score if names else score
    scores = ((count(map(cell_text, cells)), line) for line, cells in rows)
    return max(scores, key=lambda each: each[0], default=(0, 1))


def find_parameters(headers: Sequence[str]) -> dict[str, int]:
    """Return the column of each parameter that a complete form uses, if all are in our units."""
    from pipeline.tables.headers import OF_PARAMETERS
    from pipeline.tables.parameters import choose
    from pipeline.values.units import SAME

    columns = choose(headers, OF_PARAMETERS.find(headers, {}), (), fill=False).columns
    for name, column in columns.items():
        if column.to_ours != SAME:
            raise ValueError(f"the column {headers[column.position]!r} isn't in our unit of {name}")
    return {name: column.position for name, column in columns.items()}


def about_drivers(shapley: "pd.DataFrame", effects: "pd.DataFrame") -> list[Any]:
    """Say what tells most about each output. `effects` shows no cause, so it goes unused."""
    from pipeline.report.drivers import about_shapley

    return about_shapley(shapley, None)


def direction(medians: "pd.Series", rows: "pd.Series") -> int:
    """Return 1 if the medians of successive bins rise steadily, −1 if they fall, or else 0."""
    import numpy as np

    known, steady = medians.notna(), 0.8
    if medians[known].nunique() < 3:
        return 0
    covariance = np.cov(np.arange(known.sum()), medians[known].rank(), aweights=rows[known])
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    return int(np.sign(correlation)) if abs(correlation) > steady else 0


def solved(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Return inputs, of which some may be fixed, with their physical form and their waves."""
    from locust_model.model import PAPER

    return PAPER.solve(inputs)


def start(settings: "Cluster") -> Any:
    """Start dask-jobqueue's cluster here. No job is submitted yet."""
    from pipeline.cluster import batch, jobs, keys, worker

    class Job(batch.cluster_class(settings).job_cls):  # type: ignore[misc]
        def _job_id_from_submit_output(self, out: str) -> str:
            return (jobs.read_id(settings.kind, jobs.Reply(True, out, "")) or "").partition(";")[0]

    security = keys.security()
    return batch.cluster_class(settings)(
        **batch.job_options(settings),
        job_cls=Job,
        security=security if security.require_encryption else None,
        shared_temp_directory=str(Path.cwd()),
        scheduler_options={"dashboard_address": f"{worker.LOOPBACK}:{settings.dashboard_port}"},
    )


def submit(cluster: Any, settings: "Cluster") -> None:
    """Submit one job, and more as tasks wait."""
    cluster.adapt(minimum=1, maximum=settings.workers)


class Vigil:
    """Notices, while no worker is connected, that none is on its way."""

    def __init__(self, cluster: Any, settings: "Cluster") -> None:
        self._cluster, self._settings = cluster, settings

    def look(self) -> None:
        """Stop if every job has ended."""
        from pipeline.cluster import jobs
        from pipeline.errors import RunError

        ids = [job.job_id for job in self._cluster.workers.values() if job.job_id]
        if ids and all(jobs.has_ended(self._settings.kind, job_id) for job_id in ids):
            words = jobs.last_words(self._settings, ids[-1])
            raise RunError(f"the jobs end before their workers connect. {words}")


def last_words(cluster: Any, settings: "Cluster", worker: str) -> str:
    """Quote the log of a worker's job."""
    from pipeline.cluster import jobs

    job = {str(name): job for name, job in cluster.workers.items()}.get(worker)
    return jobs.last_words(settings, job.job_id) if job else f"Read {settings.log_folder}/"


@contextmanager
def spawning() -> Iterator[None]:
    """Keep the processes that are spawned meanwhile from running the user's script again."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {x: main.pop(x) for x in ("__spec__", "__file__") if x in main}
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)


def Extended(table: Any, formulas: Mapping[str, str]) -> Any:
    """Return a table of the paper's model, with its scales and these formulas."""
    from locust_model.model import PAPER
    from pipeline.config.formulas import WithFormulas

    return WithFormulas(table, formulas, PAPER)


def columns_behind(names: Iterable[str], formulas: Mapping[str, str]) -> list[str]:
    """Return the columns of the paper's model that these names need."""
    from locust_model.model import PAPER
    from pipeline.config.formulas import stored_columns

    return stored_columns(names, formulas, PAPER)
