"""Messages and progress, on standard error. Users' text is never read as markup."""

import itertools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

_console = Console(
    stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True, force_jupyter=False
)


def say(message: str) -> None:
    """Tell the user what is happening."""
    _console.print(message)


def warn(message: str) -> None:
    """Tell the user what they must not miss."""
    _console.print(f"WARNING: {message}", style="bold yellow")


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a progress bar, and yield the function that advances it."""
    if "ipykernel" in sys.modules:  # a notebook can't move the cursor, but it does honour \r
        done = itertools.count(1)
        try:
            yield lambda: print(
                f"\r{description} {next(done)}/{total}", end="", file=sys.stderr, flush=True
            )
        finally:
            print(file=sys.stderr)
        return
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=_console, refresh_per_second=2) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
