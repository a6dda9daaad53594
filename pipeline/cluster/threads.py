"""Run tasks on threads of this process. The kernels release the GIL, and nothing has to start."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from threading import Event
from typing import Any, TypeVar

from pipeline import console
from pipeline.cluster.tasks import one_blas_thread, run_task

__all__ = ["Threads", "one_blas_thread"]

T = TypeVar("T")


class Threads:
    """Stands in for a `Pool`, where a job would be over before worker processes had paid off."""

    def __init__(self, count: int) -> None:
        self._count = count

    def start(self) -> None:
        """Do nothing: threads are always there."""

    def size(self) -> int:
        """Return how many tasks run at once."""
        return self._count

    def map(
        self, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]], description: str
    ) -> Iterator[tuple[int, T]]:
        """Yield the index and result of `task(*each)` as each finishes, behind a progress bar."""
        if not arguments:
            return
        pool, abandoned = ThreadPoolExecutor(self._count), Event()
        try:
            with console.progress(description, len(arguments)) as advance:
                running = {
                    pool.submit(run_task, abandoned.is_set, task, *each): index
                    for index, each in enumerate(arguments)
                }
                for future in as_completed(running):
                    yield running.pop(future), future.result()
                    advance()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
