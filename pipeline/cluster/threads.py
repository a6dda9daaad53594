"""Run tasks on threads of this process. The kernels release the GIL, and nothing has to start."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from pipeline import console

T = TypeVar("T")


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS's threads from fighting ours, and from changing a result's last digits."""
    limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limits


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
        pool = ThreadPoolExecutor(self._count)
        try:
            with console.progress(description, len(arguments)) as advance:
                running = {pool.submit(task, *each): index for index, each in enumerate(arguments)}
                for future in as_completed(running):
                    yield running.pop(future), future.result()
                    advance()
        finally:
            pool.shutdown(cancel_futures=True)
