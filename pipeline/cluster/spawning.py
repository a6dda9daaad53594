"""Start Python processes quickly, from anybody's script or notebook, and leave no trace."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

ROOT = str(Path(__file__).parents[2])
#: Between collections; Python's default is 700. Large libraries make millions as they load.
YOUNG_OBJECTS = 50_000


@contextmanager
def spawning() -> Iterator[None]:
    """Hold while processes may be spawned, and until they have ended.

    A spawned process would run the user's script again, and import by the script's path, where
    a `pipeline` of theirs may stand. Dask also sets variables for it in our own environment.
    """
    from multiprocessing import resource_tracker

    main, environment = vars(sys.modules["__main__"]), dict(os.environ)
    tracker: Any = resource_tracker._resource_tracker
    with ExitStack() as undo:
        if tracker._fd is None:  # we will start multiprocessing's helper, which would stay
            undo.callback(tracker._stop)
            undo.callback(gc.collect)  # or it would be started again, to forget a lock
        undo.callback(_restore, environment)
        hidden: dict[str, Any] = {x: main[x] for x in ("__spec__", "__file__") if x in main}
        undo.callback(lambda: main.update(hidden))
        main["__spec__"] = None
        main.pop("__file__", None)
        if any(map(_hides_ours, sys.path)):
            sys.path.insert(0, ROOT)
            undo.callback(sys.path.remove, ROOT)
        yield


def can_spawn() -> bool:
    """Return whether this process may have children. A `multiprocessing.Pool`'s may not."""
    from multiprocessing import current_process

    return not current_process().daemon


def collect_seldom() -> None:
    """In a process of our own, save the fifth of its time that goes to finding no garbage."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def _hides_ours(folder: str) -> bool:
    names = (name + suffix for name in ("pipeline", "locust_model") for suffix in ("", ".py"))
    return any(Path(folder, x).exists() for x in names) and not Path(folder).samefile(ROOT)


def _restore(environment: dict[str, str]) -> None:
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)
