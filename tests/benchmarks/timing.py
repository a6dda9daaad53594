"""The yardstick T, and the measuring of calls and of commands."""

import os
import statistics
import subprocess
import tempfile
import time
import warnings
from contextlib import contextmanager, suppress
from functools import cache

import psutil
from SALib.sample import sobol
from threadpoolctl import threadpool_limits

from tests.waves import BOX

PROBLEM = {"num_vars": len(BOX), "names": list(BOX), "bounds": list(BOX.values())}
BASE_SAMPLES = 200_000


@contextmanager
def one_core():
    """Hold every thread to one CPU, where the system allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)

    def confine(cpus):
        for thread in psutil.Process().threads():
            os.sched_setaffinity(thread.id, cpus)

    confine({min(allowed)})
    try:
        yield
    finally:
        confine(allowed)


def timed(function, *args, **kwargs):
    """Return the seconds that a call takes on one core, and its result."""
    with one_core(), threadpool_limits(1):  # or BLAS's threads would fight over that core
        start = time.perf_counter()
        result = function(*args, **kwargs)
        return time.perf_counter() - start, result


@cache
def default_design():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # 200,000 is no power of two
        return timed(sobol.sample, PROBLEM, BASE_SAMPLES, seed=1)


@cache
def yardstick():
    return statistics.median(
        [default_design()[0], *(default_design.__wrapped__()[0] for _ in range(2))]
    )


def show(what, seconds, note=""):
    print(f"  {what:<48}{seconds:9.2f} s {seconds / yardstick():8.3f} T  {note}")


def watched(what, *command, cwd, env=None):
    """Run a command, and show its time and the peak memory of it and of its largest child."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = psutil.Popen(
            command, cwd=cwd, env=os.environ | (env or {}), stdout=log, stderr=log
        )
        main = child = 0
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                main = max(main, peak_memory(process))
                child = max([child, *map(peak_memory, process.children(recursive=True))])
                process.wait(0.2)
        seconds = time.perf_counter() - start
        log.seek(0)
        assert process.returncode == 0, log.read()
    show(
        what,
        seconds,
        f"{main / 1e6:5.0f} MB" + (f", largest child {child / 1e6:.0f} MB" if child else ""),
    )
    return seconds


def peak_memory(process):
    """Return Linux's high-water mark, which misses no peak between polls; elsewhere, the RSS."""
    with suppress(OSError), open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
        for line in status:
            if line.startswith("VmHWM"):
                return 1024 * int(line.split()[1])
    return process.memory_info().rss
