"""Draw figures in processes on this machine: it is too brief a job to wait in a queue for."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack

from pipeline import console
from pipeline.cluster.spawning import can_spawn, collect_seldom, spawning
from pipeline.figures.catalogue import render
from pipeline.figures.source import Source

#: More would spend longer importing than they save.
MAX_PROCESSES = 4
#: A process is worth its start for this many figures.
FIGURES_PER_PROCESS = 3

#: One for each process, so that its figures share what it has read.
_source: Source


def draw_all(names: Sequence[str], source: Source, processes: int) -> Iterator[str]:
    """Write the named figures, and yield each that had anything to show."""
    processes = min(processes, MAX_PROCESSES, len(names) // FIGURES_PER_PROCESS)
    with ExitStack() as stack:
        offered: dict[str, Future[bool]] = {}
        if processes > 1 and can_spawn():
            stack.enter_context(spawning())
            spawn = multiprocessing.get_context("spawn")
            helpers = ProcessPoolExecutor(processes - 1, spawn, _start, (source,))
            stack.callback(helpers.shutdown, cancel_futures=True)
            offered = {name: helpers.submit(_render, name) for name in reversed(names)}
        advance = stack.enter_context(console.progress("figures", len(names)))
        for name in names:  # this process works from the front, until it meets its helpers
            is_taken = name in offered and not offered[name].cancel()
            exists = offered[name].result() if is_taken else render(name, source)
            advance()
            if exists:
                yield name


def _render(name: str) -> bool:
    return render(name, _source)


def _start(source: Source) -> None:
    """Leave Ctrl-C to the parent process, and don't outlive it if it is killed."""
    global _source
    _source = source
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
