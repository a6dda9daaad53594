"""What holds around every task, in whichever thread or process it runs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from pipeline.cluster.cancellation import abandoned_when

T = TypeVar("T")

_lock, _limits, _holders = threading.Lock(), ExitStack(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS's threads from fighting ours, and from changing a result's last digits.

    With MKL or OpenMP a limit holds only in the thread that set it, so each task sets its own.
    With other builds it holds for the process, so only the last task to end may lift it.
    """
    global _holders
    with _lock:
        _limits.enter_context(threadpool_limits(1, "blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()


def run_task(is_abandoned: Callable[[], bool], task: Callable[..., T], *arguments: Any) -> T:
    """Run a task in this thread. It may stop early once `is_abandoned` says so."""
    with one_blas_thread(), abandoned_when(is_abandoned):
        return task(*arguments)
