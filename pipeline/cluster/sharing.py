"""Let the tasks in one process share something that is slow to make and too large to send."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

T = TypeVar("T")

_alive: "WeakValueDictionary[str, Shared[Any]]" = WeakValueDictionary()


class Shared(Generic[T]):
    """A task's argument, whose value is made once in each process that asks for it.

    Only `make` travels. The value lives as long as a task in that process refers to it, so
    nothing stays behind on a cluster that outlives the run.
    """

    def __init__(self, make: Callable[[], T], key: str | None = None) -> None:
        self._make, self._key = make, key or uuid4().hex
        self._lock = threading.Lock()
        self._value: T | None = None
        _alive[self._key] = self

    def get(self) -> T:
        """Return this process's value."""
        with self._lock:
            if self._value is None:
                self._value = self._make()
            return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._make, self._key)


def _arrive(make: Callable[[], T], key: str) -> Shared[T]:
    return _alive.get(key) or Shared(make, key)
