"""Make sure that a worker would compute just what the client would."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from distributed import get_worker

import locust_model
from locust_model.source import source_digest
from pipeline.errors import InputError
from pipeline.store.files import library_versions

RUN_BY_WORKERS = ("checks", "experiments.py", "sampling.py", "stages/evaluate.py", "store")


@cache
def describe() -> dict[str, str]:
    """Return the versions that matter. Dask's own check leaves out Numba and our code."""
    package = Path(__file__).parents[1]
    return library_versions() | {
        "python": library_versions()["python"].rpartition(".")[0],
        "distributed": version("distributed"),
        "solver": source_digest(Path(locust_model.__file__).parent),
        "pipeline": source_digest(*(package / name for name in RUN_BY_WORKERS)),
    }


def check(worker: str, theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    """Raise an error that names each version in which a worker differs."""
    differing = [
        f"{name} is {theirs.get(name, 'missing')} there and {expected} here"
        for name, expected in ours.items()
        if theirs.get(name) != expected
    ]
    if differing:
        raise InputError(
            f"worker {worker} has other versions: {'; '.join(differing)}. "
            "Install the same hopperband and libraries on every node"
        )


def run_checked(ours: Mapping[str, str], task: Callable[..., Any], *args: Any) -> Any:
    """Run a task on a worker, which may have joined after the first check."""
    check(get_worker().address, describe(), ours)
    return task(*args)
