"""Let the tasks in one process share something that is slow to make and too large to send."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

T = TypeVar("T")

_alive: "WeakValueDictionary[str, Shared[Any]]" = WeakValueDictionary()
#: The latest to arrive, which must outlive their task to serve the next.
_recent: "deque[Shared[Any]]" = deque(maxlen=4)
_arriving = threading.Lock()


class Shared(Generic[T]):
    """A task's argument, whose value is made once in each process that asks for it.

    Only `make` travels. `Pool.map` has the workers forget the value when its tasks are done.
    """

    def __init__(self, make: Callable[[], T], key: str | None = None) -> None:
        self._make, self.key = make, key or uuid4().hex
        self._lock = threading.Lock()
        self._value: T | None = None
        _alive[self.key] = self

    def get(self) -> T:
        """Return this process's value."""
        with self._lock:
            if self._value is None:
                self._value = self._make()
            return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._make, self.key)


def forget(keys: Iterable[str]) -> None:
    """Free the values that this process has made."""
    for shared in filter(None, map(_alive.get, keys)):
        shared._value = None


def _arrive(make: Callable[[], T], key: str) -> Shared[T]:
    with _arriving:
        _recent.append(_alive.get(key) or Shared(make, key))
        return _recent[-1]
