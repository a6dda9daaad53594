"""How the Python processes that we start are set up, on this machine or on another."""

import atexit
import gc
import os
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]
#: Without -P, a `pipeline.py` in the user's folder would hide ours.
PYTHON = (sys.executable, "-P")
#: Each worker has one CPU, and the libraries would otherwise start a thread for every core.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
#: Between collections; Python's default is 700. Large libraries make millions as they load.
YOUNG_OBJECTS = 50_000


def import_path() -> list[str]:
    """Return what PYTHONPATH must begin with, to run this checkout and not an installed one."""
    return [] if Path(sysconfig.get_path("purelib")) == ROOT else [str(ROOT)]


def child_environment() -> dict[str, str]:
    """Return the environment for a process that we start here."""
    folders = filter(None, [*import_path(), os.environ.get("PYTHONPATH")])
    return os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(folders)}


def collect_seldom() -> None:
    """In a process of our own, save the fifth of its time that goes to finding no garbage."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def import_seaborn_alone() -> None:
    """In a process of our own that only draws, spare seaborn the second that SciPy takes to load.

    SciPy is optional for seaborn, which needs it only for plots that we don't draw.
    """
    if "scipy" not in sys.modules:
        sys.modules["scipy"] = None  # type: ignore[assignment]
        try:
            import_module("seaborn")
        finally:
            del sys.modules["scipy"]
