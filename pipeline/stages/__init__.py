"""The stages. Each is a module with `run(context)`; they pass files, and never call each other."""

from pipeline.store.declarations import STAGES, Stage

__all__ = ["STAGES", "Stage"]
