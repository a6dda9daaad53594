"""Draw every figure whose tables are there."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from pipeline import console
from pipeline.cluster.resources import usable_workers
from pipeline.config.design import fingerprint
from pipeline.context import Context
from pipeline.figures.catalogue import CATALOGUE, FORMATS, render
from pipeline.figures.source import Source
from pipeline.store import files
from pipeline.store.guard import check_files_are_ours

#: More would spend longer importing than they save.
MAX_PROCESSES = 4


def run(context: Context) -> None:
    """Write `figures/`, with `figures.json` to list what was drawn, and from which tables."""
    results = context.results
    sources = results.finished_stages()
    paths = {
        name: [results.figures_folder / f"{name}.{suffix}" for suffix in FORMATS]
        for name in CATALOGUE
    }
    check_files_are_ours(path for pair in paths.values() for path in pair)
    for stage in sorted({entry.stage for entry in CATALOGUE.values()} - set(sources)):
        console.say(f"figures: leaving out those of `{stage}`, which hasn't run")

    names = [name for name, entry in CATALOGUE.items() if entry.stage in sources]
    source = Source(results, context.settings.figures)
    drawn = {}
    results.figure_list.unlink(missing_ok=True)  # it would vouch for a half-finished folder
    # Drawing stays on this machine: it is too brief to wait in a queue for.
    processes = min(usable_workers(), MAX_PROCESSES)
    with (
        ProcessPoolExecutor(
            processes, multiprocessing.get_context("spawn"), _follow_parent
        ) as pool,
        console.progress("figures", len(names)) as advance,
    ):
        for name, exists in zip(names, pool.map(render, names, repeat(source)), strict=True):
            if exists:
                drawn[name] = {
                    "section": CATALOGUE[name].section,
                    "caption": CATALOGUE[name].caption,
                }
            advance()

    for name in paths.keys() - drawn.keys():
        for path in paths[name]:
            path.unlink(missing_ok=True)  # left from another study
    settings = {"figures": source.settings.model_dump()}
    record = {"settings": settings, "sources": fingerprint(sources), "figures": drawn}
    files.write_json(results.figure_list, files.stamp(record))


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent process, and don't outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
