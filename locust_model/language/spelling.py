"""Errors that say which key is at fault, and offer the nearest name that is known."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from locust_model.quantities import LOGARITHM_OF


class KeyedError(ValueError):
    """A fault in the part of some settings that `key` names, such as `parameters.K`."""

    def __init__(self, key: str, cause: object) -> None:
        super().__init__(key, str(cause))
        self.key, self.cause = key, str(cause)

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


@contextmanager
def under(key: str) -> Iterator[None]:
    """Name the key that a ValueError is about."""
    try:
        yield
    except KeyedError as error:
        raise KeyedError(f"{key}.{error.key}", error.cause) from None
    except ValueError as error:
        raise KeyedError(key, error) from None


class UnknownNameError(ValueError):
    """A name that isn't one of the known ones; the message offers the nearest."""

    def __init__(self, name: object, known: Collection[str], kind: str = "key") -> None:
        self.key = name if kind == "key" else None
        super().__init__(f"unknown {kind} {name!r}; {_hint(str(name), known)}")


def _hint(name: str, known: Collection[str]) -> str:
    # By spelling alone, Delta would lead to delta and lam to gamma: other parameters.
    if name == "lambda" and "lam" in known:
        return "did you mean 'lam'?"
    if (logarithm := LOGARITHM_OF.get(name, f"log10_{name}")) in known:
        return f"use {logarithm!r}, with the value's logarithm"
    lowered = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(name.lower(), lowered, n=1, cutoff=0.5)
    return f"did you mean {lowered[nearest[0]]!r}?" if nearest else f"use {', '.join(known)}"


def check_names(names: Iterable[object], known: Collection[str], kind: str = "key") -> None:
    """Raise `UnknownNameError` for the first name that isn't known."""
    for name in names:
        if name not in known:
            raise UnknownNameError(name, known, kind)
