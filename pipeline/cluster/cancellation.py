"""Let a long task stop once nobody waits for it. A thread can't be interrupted from outside."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_abandoned: ContextVar[Callable[[], bool]] = ContextVar("is_abandoned", default=lambda: False)


class AbandonedError(Exception):
    """Nobody waits for this task's result any more."""


@contextmanager
def abandoned_when(is_abandoned: Callable[[], bool]) -> Iterator[None]:
    """Give `stop_if_abandoned` its test, for the task that runs in this thread."""
    token = _is_abandoned.set(is_abandoned)
    try:
        yield
    finally:
        _is_abandoned.reset(token)


def stop_if_abandoned() -> None:
    """Raise `AbandonedError` if this task was given up. Call it often in a long loop."""
    if _is_abandoned.get()():
        raise AbandonedError
