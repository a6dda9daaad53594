"""Run tasks one after another, here, where the work would be over before dask had started."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from pipeline import console

T = TypeVar("T")


def in_order(finished: Iterable[tuple[int, T]]) -> list[T]:
    """Return the results of a `map`, in the order of its arguments."""
    found = dict(finished)
    return [found[index] for index in sorted(found)]


class Loop:
    """A plain loop with the methods of a `Pool`."""

    def start(self) -> None:
        """Do nothing: there is nothing to start."""

    def size(self) -> int:
        """Return how many tasks run at once."""
        return 1

    def map(
        self, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]], description: str
    ) -> Iterator[tuple[int, T]]:
        """Yield the index and result of `task(*each)` in turn, behind a progress bar."""
        if not arguments:
            return
        with console.progress(description, len(arguments)) as advance:
            for index, each in enumerate(arguments):
                yield index, task(*each)
                advance()
