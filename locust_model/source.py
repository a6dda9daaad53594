"""Tell one version of the code from another."""

import hashlib
from pathlib import Path


def source_digest(*paths: Path) -> str:
    """Return a short hash of Python files and folders, whatever their line endings."""
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def solver_digest() -> str:
    """Return a hash of the code behind the numbers of `solve_waves`."""
    here = Path(__file__).parent
    return source_digest(
        *(here / name for name in ("core", "parameters.py", "quantities.py", "wave.py"))
    )
