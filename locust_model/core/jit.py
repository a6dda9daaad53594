"""Numba's options and disk cache, in one place.

Numba's own cache sits beside the source, misses edits to the functions that a kernel
calls, and is unsafe with concurrent writers or on NFS. Ours is a private folder on the
node's temporary disk, filled under a lock. It is named after the functions and constants that
are compiled, and not after their files, which may have been edited since they were imported.
"""

import functools
import hashlib
import os
import pickle
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock

P = ParamSpec("P")
R = TypeVar("R")

# Fused multiply-adds are the only liberty: NaN checks stay, and sums keep their order,
# so results don't depend on the vector width.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}

#: Numba's cache folder is a global, which two threads must not set at once.
_compiling = threading.Lock()


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that other kernels call, inlined so that loops around it vectorise."""
    is_private = function.__name__.startswith("_")  # Python never calls it; wrappers compile slowly
    inlined = numba.njit(
        forceinline=True, no_cfunc_wrapper=True, no_cpython_wrapper=is_private, **OPTIONS
    )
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
            with _compiling:
                compiled = compiled or _compile(function, tuple(map(numba.typeof, args)))
        return cast("R", compiled(*args, **kwargs))

    return call


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    try:
        folder = _cache_root() / f"{function.__name__}-{_digest(function)}"
        with FileLock(f"{folder}.lock", fallback_to_soft=False):
            try:
                return _compile_into(folder, function, signature)
            except (EOFError, pickle.UnpicklingError):  # a crash or a full disk cut a file short
                shutil.rmtree(folder)
                return _compile_into(folder, function, signature)
    except OSError:  # a full, read-only or lockless disk costs only time
        return numba.njit(signature, **OPTIONS)(function)


def _compile_into(folder: Path, function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return numba.njit(signature, cache=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous


def _cache_root() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else 0
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or tempfile.gettempdir(), f"hopperband-{user}")
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if root.lstat().st_uid != user:  # the cache is code, so nobody else may supply it
        raise PermissionError(f"{root} belongs to another user")
    return root


def _digest(function: Callable[..., Any]) -> str:
    pieces = [OPTIONS, *_ingredients(function, {}, set())]
    return hashlib.sha256(repr(pieces).encode()).hexdigest()[:16]


def _ingredients(value: Any, names: dict[str, Any], seen: set[object]) -> Iterator[object]:
    """Yield all that Numba builds into a kernel: its code, and what the code's names stand for."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        yield value.__qualname__, value.__defaults__
        if value not in seen:
            seen.add(value)
            yield from _ingredients(value.__code__, value.__globals__, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        used = [names[name] for name in value.co_names if name in names]
        for module in [x for x in used if isinstance(x, ModuleType)]:
            if module.__name__.startswith("locust_model"):
                used += [vars(module)[name] for name in value.co_names if name in vars(module)]
        for each in (*value.co_consts, *used):
            yield from _ingredients(each, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    else:
        yield value.__name__ if isinstance(value, ModuleType) else getattr(value, "_fields", value)
