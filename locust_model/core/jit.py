"""Numba's options and disk cache, in one place.

Numba's own cache sits beside the source, misses edits to the functions that a kernel
calls, and is unsafe with concurrent writers or on NFS. Ours is a private folder on the
node's temporary disk, filled under a lock. It is named after the functions and constants that
are compiled, and not after their files, which may have been edited since they were imported.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core.cgutils import ir
from numba.extending import intrinsic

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


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a large function that other kernels call. Not being inlined, it is compiled once."""
    called = numba.njit(no_cfunc_wrapper=True, no_cpython_wrapper=True, **OPTIONS)
    return cast("Callable[P, R]", called(function))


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
                signature = tuple(map(numba.typeof, args))
                jit = functools.partial(numba.njit, signature, no_cfunc_wrapper=True, **OPTIONS)
                compiled = compiled or _compile(function, jit)
        return cast("R", compiled(*args, **kwargs))

    return call


def callback(source: str, names: Mapping[str, Any], record: np.dtype[Any]) -> Any:
    """Compile the source of `def apply(record)`, which uses these `names`, through the disk cache.

    Other kernels reach it by `call_back` and its `address`, so they need no compiling for it.
    """
    module = ModuleType(f"hopperband_{hashlib.sha256(source.encode()).hexdigest()[:16]}")
    with _compiling:
        try:  # Numba caches only what has a file
            path = _cache_root() / f"{module.__name__}.py"
            with contextlib.suppress(FileExistsError), path.open("x") as file:
                file.write(source)
        except OSError:
            path = Path(module.__name__)
        vars(module).update(names)
        exec(compile(source, path, "exec"), vars(module))
        sys.modules[module.__name__] = module
        # No fused multiply-adds here: with them, a − a wouldn't always be 0.
        signature = numba.void(numba.from_dtype(record))
        jit = functools.partial(numba.cfunc, signature, error_model="numpy")
        return _compile(module.apply, jit) if path.exists() else jit()(module.apply)


def _call_back(typing_context: Any, address: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [arguments[1].type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return numba.void(address, record), generate


#: In a kernel, apply the `callback` at an address to a record.
call_back: Callable[[int, Any], None] = intrinsic(_call_back)


def _compile(function: Callable[..., Any], jit: Callable[..., Any]) -> Any:
    try:
        folder = _cache_root() / f"{function.__name__}-{_digest(function)}"
        with FileLock(f"{folder}.lock", fallback_to_soft=False):
            try:
                return _compile_into(folder, function, jit)
            except (EOFError, pickle.UnpicklingError):  # a crash or a full disk cut a file short
                shutil.rmtree(folder)
                return _compile_into(folder, function, jit)
    except OSError:  # a full, read-only or lockless disk costs only time
        return jit()(function)


def _compile_into(folder: Path, function: Callable[..., Any], jit: Callable[..., Any]) -> Any:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return jit(cache=True)(function)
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
