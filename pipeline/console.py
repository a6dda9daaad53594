"""Messages and progress, on standard error. Users' text is never read as markup.

A notebook would keep each message as an output of its own, so there a stage has one line, which is
written again as the stage goes on. Warnings still stand apart.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

_console = Console(
    stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True, force_jupyter=False
)


class _Line:
    """One output of a notebook."""

    def __init__(self, stage: str) -> None:
        self._stage, self._said = stage, list[str]()
        self._handle: Any = None

    def add(self, message: str) -> None:
        text = message.removeprefix(f"{self._stage}: ").rstrip(".")
        self._said.append(f"{text[:1].upper()}{text[1:]}.")
        self.show("…")

    def show(self, state: str) -> None:
        data = {"text/plain": " ".join([f"{self._stage}:", *self._said, state]).strip()}
        if self._handle:
            self._handle.update(data, raw=True)
        else:
            self._handle = sys.modules["IPython.display"].display(data, raw=True, display_id=True)


_line: ContextVar[_Line | None] = ContextVar("line", default=None)


def say(message: str) -> None:
    """Tell the user what is happening."""
    if line := _line.get():
        line.add(message)
    elif _in_notebook():
        print(message)
    else:
        _console.print(message)


def warn(message: str) -> None:
    """Tell the user what they must not miss."""
    _console.print(f"WARNING: {message}", style="bold yellow")


@contextmanager
def stage(name: str) -> Iterator[None]:
    """In a notebook, gather what is said into one line."""
    if not _in_notebook() or _line.get():
        yield
        return
    token, state = _line.set(line := _Line(name)), "Stopped."
    line.show("…")
    try:
        yield
        state = "Done."
    finally:
        _line.reset(token)
        line.show(state)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a progress bar, and yield the function that advances it."""
    if _in_notebook():
        with stage(description):
            line, done = _line.get() or _Line(description), iter(range(1, total + 1))
            yield lambda: line.show(f"{next(done)}/{total}")
        return
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=_console, refresh_per_second=2) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return hasattr(shell, "kernel")
