"""Numba's options and disk cache, in one place.

Numba's own cache sits beside the source, misses edits to the functions that a kernel
calls, and is unsafe with concurrent writers or on NFS. Ours is a private folder on the
node's temporary disk, named after the source and filled under a lock.
"""

import functools
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from filelock import FileLock

from locust_model.source import source_digest

P = ParamSpec("P")
R = TypeVar("R")

# Fused multiply-adds are the only liberty: NaN checks stay, and sums keep their order,
# so results don't depend on the vector width.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that other kernels call, inlined so that loops around it vectorise."""
    inlined = numba.njit(forceinline=True, no_cfunc_wrapper=True, **OPTIONS)
    return cast("Callable[P, R]", inlined(function))


def entry_point(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls, on first use and through the disk cache.

    It is compiled once, for the types of its first call's positional arguments.
    """
    compiled: Any = None

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, tuple(map(numba.typeof, args)))
        return cast("R", compiled(*args, **kwargs))

    return call


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    try:
        folder = _cache_folder()
        with FileLock(folder / f"{function.__name__}.lock"):
            return _compile_into(folder, function, signature)
    except OSError:  # a full or read-only disk costs only time
        return numba.njit(signature, **OPTIONS)(function)


def _compile_into(folder: Path, function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return numba.njit(signature, cache=True, **OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous


def _cache_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else 0
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or tempfile.gettempdir(), f"hopperband-{user}")
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if root.lstat().st_uid != user:  # the cache is code, so nobody else may supply it
        raise PermissionError(f"{root} belongs to another user")
    folder = root / source_digest(Path(__file__).parents[1])
    folder.mkdir(exist_ok=True)
    return folder
