"""Import our own packages, even in a folder that holds a user's own `pipeline`."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).parents[1]


def load(module: str) -> ModuleType:
    """Import a module from the packages beside this one."""
    name = module.partition(".")[0]
    if name not in sys.modules:
        sys.path.insert(0, str(ROOT))
        try:
            import_module(name)
        finally:
            sys.path.remove(str(ROOT))
    elif not _is_ours(theirs := sys.modules[name]):
        raise ImportError(f"hopperband has a package `{name}`; rename your own, {theirs!r}")
    return import_module(module)


def _is_ours(package: ModuleType) -> bool:
    ours = (ROOT / package.__name__).resolve()
    return any(Path(folder).resolve() == ours for folder in getattr(package, "__path__", ()))
