"""Tell one version of the code from another.

A process runs the code that it imported, whatever the files hold by now. So each package's
source is read once, as the package is imported, and `edited` says what has changed since.

Digests are of the syntax tree, so comments, docstrings and spacing are no part of them. Parsing is
slow, so what it finds is kept in the user's cache folder, under a hash of the source.
"""

import ast
import atexit
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar, cast
from uuid import uuid4

from platformdirs import user_cache_path

#: A module's template has the module's name and this suffix.
TEMPLATE = ".html"

#: A statement that calls a function with such a name only warns of something, or refuses it.
COMPLAINT = re.compile(r"_?(warn|check|refuse|raise)(_\w+)?")

#: By name, such as "locust_model/wave.py": where the file is, and what it held.
_imported: dict[str, tuple[Path, bytes]] = {}


F = TypeVar("F", bound=Callable[..., Any])

#: Where findings are kept, under a line with their checksum, and how many of the latest.
FINDINGS, MOST_FINDINGS = user_cache_path("hopperband", appauthor=False) / "source-digests", 3000


@dataclass(frozen=True)
class _Source:
    """One version of a file. Its `repr` tells it from any other."""

    name: str
    text: bytes

    def __repr__(self) -> str:
        return f"{self.name} {_digest([self.text])}"

    @cached_property
    def tree(self) -> ast.Module:
        return ast.parse(self.text, self.name)


def _kept(function: F) -> F:
    """Keep what a function of plain values returns, as JSON, for later processes too."""

    @cache
    @wraps(function)
    def keeping(*arguments: Any) -> Any:
        asked = _source("locust_model/source.py"), function.__name__, arguments
        key = _digest([ascii(asked).encode()])
        if key not in _findings():
            _findings()[key] = function(*arguments)
        return _findings()[key]

    return cast("F", keeping)


@cache
def _findings() -> dict[str, Any]:
    findings: dict[str, Any] = {}
    with suppress(OSError, ValueError):
        checksum, _, text = FINDINGS.read_bytes().partition(b"\n")
        findings |= json.loads(text) if checksum.decode() == _digest([text]) else {}
    atexit.register(_save, findings, len(findings))
    return findings


def _save(findings: dict[str, Any], known: int) -> None:
    if len(findings) > known:
        with suppress(OSError):
            FINDINGS.parent.mkdir(parents=True, exist_ok=True)
            draft = FINDINGS.with_suffix(f".{uuid4().hex}")
            text = json.dumps(dict(list(findings.items())[-MOST_FINDINGS:])).encode()
            draft.write_bytes(_digest([text]).encode() + b"\n" + text)
            draft.replace(FINDINGS)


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
            waiting += [file for file, _ in _imports(name)]
    templates = {name.removesuffix(".py") + TEMPLATE for name in found}
    return sorted(found | (templates & _imported.keys()))


def imported_digests(names: Iterable[str]) -> dict[str, str]:
    """Return a short hash of each named file, as it was imported."""
    return {name: _code_digest(_source(name)) for name in names}


def partial_digest(name: str, users: frozenset[str]) -> str:
    """Return a short hash of the part of a file that other files can call or read.

    That is its classes' public methods, the functions and constants that `users` import from it,
    and whatever those use in turn.
    """
    imported = {key for user in users for file, key in _imports(user) if file == name}
    return _partial_digest(_source(name), tuple(sorted(imported)))


@_kept
def _partial_digest(source: _Source, imported: tuple[str, ...]) -> str:
    definitions = list(_definitions(source.tree))
    wanted = {key for key, _, is_method in definitions if is_method and key[0] != "_"}
    used = _reached([(key, x) for key, x, _ in definitions], wanted | {*imported}, _is_docstring)
    return _digest([ascii(used).encode()])


def working_digest(entry: str, names: tuple[str, ...]) -> str:
    """Return a short hash of all that the functions of one file can run or read in these files.

    Definitions are followed by name. Messages are left out, and so is whatever only they use.
    """
    return _working_digest(_source(entry), tuple(map(_source, names)))


@_kept
def _working_digest(entry: _Source, sources: tuple[_Source, ...]) -> str:
    definitions = [each for source in sources for each in _all_definitions(source.tree)]
    wanted = {key for key, *_ in _definitions(entry.tree)}
    return _digest([ascii(_reached(definitions, wanted, _is_message)).encode()])


def libraries_behind(names: Iterable[str]) -> set[str]:
    """Return the top-level packages that these files import."""
    sources = (_source(name) for name in names if name.endswith(".py"))
    return {(module or key).partition(".")[0] for x in sources for module, key in _import_lines(x)}


def edited(names: Iterable[str]) -> list[str]:
    """Return those of the named files whose code has changed since they were imported."""
    return list(filter(_is_edited, names))


def solver_digest() -> str:
    """Return a hash of the imported code behind the numbers of `solve_waves`."""
    return _digest(map(str.encode, imported_digests(files_behind("locust_model.wave")).values()))


def whole_digest() -> str:
    """Return a short hash of every file of our packages, as it was imported."""
    return _digest(name.encode() + _imported[name][1] for name in sorted(_imported))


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
def _source(name: str) -> _Source:
    return _Source(name, _imported[name][1])


@cache
def _imports(name: str) -> list[tuple[str | None, str]]:
    """Return, for each name that a file imports, the file of ours that has it, and the name."""
    return [
        (_file_of(f"{module}.{key}") or _file_of(module) if module else _file_of(key), key)
        for module, key in _import_lines(_source(name))
    ]


@_kept
def _import_lines(source: _Source) -> list[list[str]]:
    """Return the module and the name of each import. A plain `import x` has only the name."""
    found = []
    for node in _statements(source.tree.body):
        if isinstance(node, ast.Import):
            found += [["", x.name] for x in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = source.name.split("/")[: -node.level] if node.level else []
            module = ".".join(filter(None, [*package, node.module]))
            found += [[module, x.name] for x in node.names]
    return found


def _statements(block: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Yield statements at any depth. `ast.walk` would take far longer, over their expressions."""
    for node in block:
        yield node
        for field in ("body", "orelse", "finalbody", "handlers", "cases"):
            yield from _statements(getattr(node, field, ()))


def _definitions(owner: ast.Module | ast.ClassDef) -> Iterator[tuple[str, ast.stmt, bool]]:
    """Yield each function, method and constant: its name, its code, and whether it is a method."""
    in_class = isinstance(owner, ast.ClassDef)
    for node in owner.body:
        if isinstance(node, ast.ClassDef):
            yield from _definitions(node)
        elif isinstance(node, ast.FunctionDef):
            yield node.name, node, in_class
        elif not in_class:
            for x in ast.walk(node):
                if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store):
                    yield x.id, node, False


def _reached(
    definitions: list[tuple[str, ast.AST]], wanted: set[str], is_skipped: Callable[[object], bool]
) -> list[list[object]]:
    """Outline the definitions of the wanted names, and of every name that those mention in turn.

    A string counts as a mention too, since `getattr` may be given it.
    """
    outlines: dict[int, list[object]] = {}
    waiting, seen = wanted, set(wanted)
    while waiting:
        new = {
            i: _outline(x, is_skipped) for i, (key, x) in enumerate(definitions) if key in waiting
        }
        values = (x[0] for words in new.values() for x in words if isinstance(x, tuple) and x)
        waiting = {x for x in values if isinstance(x, str)} - seen
        outlines, seen = outlines | new, seen | waiting
    return [outlines[index] for index in sorted(outlines)]


def _all_definitions(tree: ast.Module) -> Iterator[tuple[str, ast.AST]]:
    """Yield `_definitions` and classes' constants. What is used unnamed goes by its class."""
    yield from ((key, node) for key, node, _ in _definitions(tree) if not key.startswith("__"))
    for owner in (x for x in tree.body if isinstance(x, ast.ClassDef)):
        for node in (*owner.bases, *owner.body):
            if isinstance(node, ast.Assign):
                yield from (
                    (x.id, node) for x in ast.walk(node.targets[0]) if isinstance(x, ast.Name)
                )
            elif isinstance(node, ast.AnnAssign) and "ClassVar" in ast.unparse(node.annotation):
                yield ast.unparse(node.target), node
            elif getattr(node, "name", "__").startswith("__"):
                yield owner.name, node


def _is_message(node: object) -> bool:
    match node:
        case ast.Raise() | ast.Call(func=ast.Name(id="Quantity")):
            return True
        case ast.Expr(value=ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name))):
            return bool(COMPLAINT.fullmatch(name))
    return _is_docstring(node)


def _is_edited(name: str) -> bool:
    file, held = _imported[name]
    try:
        now = _read(file)
        return now != held and _code_digest(_Source(name, now)) != _code_digest(_source(name))
    except (FileNotFoundError, SyntaxError, ValueError):
        return True


@_kept
def _code_digest(source: _Source) -> str:
    if source.name.endswith(TEMPLATE):
        return _digest([source.text])
    return _digest([ascii(_outline(source.tree, _is_docstring)).encode()])


def _outline(tree: object, is_skipped: Callable[[object], bool]) -> list[object]:
    """Return a syntax tree as a flat list, in which each name or value stands in a tuple.

    Unlike `ast.dump`, this leaves out empty fields, of which each version of Python adds some.
    """
    words: list[object] = []

    def add(node: object) -> None:
        if isinstance(node, list):
            for each in node:
                add(each)
        elif not isinstance(node, ast.AST):
            words.append((node,))
        elif not is_skipped(node):
            words.append(type(node).__name__)
            for name in node._fields:
                if (value := getattr(node, name, None)) is not None and value != []:
                    words.append(name)
                    add(value)
            words.append(())

    add(tree)
    return words


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _read(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")


def _digest(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]
