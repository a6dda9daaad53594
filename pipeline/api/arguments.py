"""From Python's arguments to the command's, and from the command's errors to Python's."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from locust_model.model import Model
from pipeline.config.load import Layer, nested, read_layers
from pipeline.config.yaml_file import read_yaml
from pipeline.errors import InputError, RunError, explained

PathLike: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")

FLAGS = {
    "--overwrite": "overwrite=True",
    "--out": "out=",
    "--config": "config=",
    "--encoding": "encoding=",
}


def as_path(path: PathLike) -> Path:
    """Return a path, with `~` read as a shell would read it."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises for `~$book.xlsx`)


def expanded(given: T) -> T | Path:
    """Return `as_path` of a path, and anything else as it is."""
    return as_path(given) if isinstance(given, str | os.PathLike) and str(given) else given


def layers_of(
    settings: Mapping[str, Any] | PathLike | None,
    config: PathLike | None,
    cluster: PathLike | None,
    model: Model | None = None,
) -> list[Layer]:
    """Return the sources of the settings, the weakest first."""
    cluster = cluster or os.environ.get("HOPPERBAND_CLUSTER")
    layers = read_layers(as_path(config) if config else None, as_path(cluster) if cluster else None)
    if isinstance(settings, str | os.PathLike):
        layers.append(Layer(str(settings), read_yaml(as_path(settings))))
    elif isinstance(settings, Mapping | None):
        layers += [
            Layer("settings", nested(str(k), _plain(x))) for k, x in (settings or {}).items()
        ]
    else:
        raise InputError(f"settings: expected a dict or a file, not {settings!r}")
    return layers if model is None else [*layers, Layer("", {"model": model})]


@contextmanager
def translated() -> Iterator[None]:
    """Raise the command's errors, with a note on any flag that they name."""
    try:
        with explained():
            yield
    except RunError as error:
        if flags := [f"{flag} is {word}" for flag, word in FLAGS.items() if flag in str(error)]:
            error.add_note(f"In Python, {', and '.join(flags)}")
        raise


def _plain(value: Any) -> Any:
    """Turn NumPy's numbers and arrays into Python's."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value
