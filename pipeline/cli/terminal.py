"""Make what the command prints fit the terminal or the pipe that it goes to."""

import codecs
import io
import sys
import unicodedata
import warnings
from typing import Any

from pipeline import console
from pipeline.errors import ForgottenModel

SPELLED = "hopperband-spelled"
SIGNS = {"−": "-", "≈": "~", "∞": "inf", "≥": ">=", "≤": "<=", "━": "-", "†": "+", "×": "x"}


def prepare() -> None:
    """Spell out what the output's code page lacks, and show our own warnings as plain sentences."""
    codecs.register_error(SPELLED, _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELLED)
    warnings.simplefilter("error", ForgottenModel)
    usual, said = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not category.__module__.startswith("locust_model"):
            usual(message, category, *where, **more)
        elif str(message) not in said:
            said.add(str(message))
            console.warn(str(message))

    warnings.showwarning = show


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    kind, _, letter = unicodedata.name(character, "").partition(" LETTER ")
    if kind.startswith("GREEK"):
        letter = letter.replace("LAMDA", "LAMBDA")
        return letter.title() if "CAPITAL" in kind else letter.lower()
    plain = unicodedata.normalize("NFKD", character).translate(str.maketrans(SIGNS))
    return plain.encode("ascii", "ignore").decode() or "?"
