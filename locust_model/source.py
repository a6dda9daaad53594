"""Tell one version of the code from another.

A process runs the code that it imported, whatever the files hold by now. So each package's
source is read once, as the package is imported, and `edited` says what has changed since.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

#: A module's template has the module's name and this suffix.
TEMPLATE = ".html"

#: By name, such as "locust_model/wave.py": where the file is, and what it held.
_imported: dict[str, tuple[Path, bytes]] = {}


def remember(package: Path) -> None:
    """Record a package's source. Its `__init__` calls this before it imports anything else."""
    for file in _source_files(package):
        _imported.setdefault(file.relative_to(package.parent).as_posix(), (file, _read(file)))


def files_behind(module: str, *, skipping: tuple[str, ...] = ()) -> list[str]:
    """Name the files of a module and of all that it imports from our packages, at any depth.

    Files whose names start with one of `skipping` are neither listed nor followed.
    """
    found, waiting = set(), [_file_of(module)]
    while waiting:
        name = waiting.pop()
        if name and name not in found and not name.startswith(skipping):
            found.add(name)
            waiting += _imports(name)
    templates = {name.removesuffix(".py") + TEMPLATE for name in found}
    return sorted(found | (templates & _imported.keys()))


def imported_digests(names: Iterable[str]) -> dict[str, str]:
    """Return a short hash of each named file, as it was imported."""
    return {name: _digest([_imported[name][1]]) for name in names}


def edited(names: Iterable[str]) -> list[str]:
    """Return those of the named files that have changed since they were imported."""
    files = {name: _imported[name] for name in names}
    return [name for name, (at, held) in files.items() if not at.exists() or _read(at) != held]


def solver_digest() -> str:
    """Return a hash of the imported code behind the numbers of `solve_waves`."""
    return _digest(_imported[name][1] for name in files_behind("locust_model.wave"))


def source_digest(*paths: Path) -> str:
    """Return a short hash of source files and folders as they are now."""
    groups = (_source_files(path) if path.is_dir() else [path] for path in paths)
    return _digest(_read(file) for files in groups for file in files)


def _source_files(package: Path) -> Iterator[Path]:
    """Yield what Python could import. That leaves out hidden files and editors' backups."""
    for folder, folders, names in os.walk(package):
        folders[:] = sorted(filter(str.isidentifier, set(folders) - {"__pycache__"}))
        for file in (Path(folder, name) for name in sorted(names)):
            if file.suffix in (".py", TEMPLATE) and file.stem.isidentifier():
                yield file


def _file_of(module: str) -> str | None:
    stem = module.replace(".", "/")
    return next((name for name in (f"{stem}.py", f"{stem}/__init__.py") if name in _imported), None)


@cache
def _imports(name: str) -> list[str | None]:
    import ast

    found = []
    for node in ast.walk(ast.parse(_imported[name][1], name)):
        if isinstance(node, ast.Import):
            found += [_file_of(alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = name.split("/")[: -node.level] if node.level else []
            module = ".".join(filter(None, [*package, node.module]))
            found += [_file_of(f"{module}.{x.name}") or _file_of(module) for x in node.names]
    return found


def _read(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")


def _digest(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]
