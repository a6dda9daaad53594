"""The `hopperband` command: `commands` has the arguments, and the other modules print."""

from pipeline.cli.commands import main

__all__ = ["main"]
