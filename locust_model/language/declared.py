"""A parameter that a user declares, beside the paper's."""

import keyword
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple, Self

from locust_model.language.formulas import CONSTANTS, FUNCTIONS
from locust_model.language.names import parameter_meant
from locust_model.language.numerals import numbers_in, read
from locust_model.language.spelling import check_names, under
from locust_model.language.units import TEMPERATURES, in_base_units, size_of
from locust_model.quantities import QUANTITIES, Quantity

#: A name goes into figures, pages and spreadsheets, and must not look like a transform's.
NAME = re.compile(r"(?!log10_|rank_|meets_)[A-Za-z][A-Za-z0-9_]{0,39}(?<!_capped)")
NAME_RULE = (
    "start with a letter, use up to 40 letters, digits or '_', and avoid log10_…, rank_…, meets_… "
    "and …_capped"
)
#: Columns that stand beside the parameters in any table, and those that do in a few.
RESERVED = ("row", "status", "biological", "band")
COLUMNS_BESIDE = (
    *("dt", "duration", "agents", "cost", "expected_bias", "kind", "cut_short", "depth"),
    *("verdict", "reason", "draw", "arrival_time", "food_eaten", "share_eaten"),
)
GREEK = re.compile("alpha|beta|gamma|delta|epsilon|eta|theta|kappa|mu|nu|rho|sigma|tau|phi|omega")
MAX_MEANING = 200


class Declared(NamedTuple):
    """A new parameter. Its values are in its own unit everywhere; a law converts them."""

    example: float
    unit: str | None = None
    """None if it takes whatever unit fits."""
    meaning: str = ""

    @classmethod
    def read(cls, name: object, given: Any) -> Self:
        """Return the parameter that a mapping of these fields, or just an example, describes."""
        _check_name(name)
        fields = given._asdict() if isinstance(given, cls) else given
        fields = dict(fields) if isinstance(fields, Mapping) else {"example": fields}
        check_names(fields, cls._fields)
        unit, meaning = (x if (x := fields.get(key)) is None else str(x) for key in cls._fields[1:])
        with under("unit"):
            in_base_units(unit or "")
        if len(meaning := " ".join((meaning or "").split())) > MAX_MEANING:
            raise ValueError(f"its meaning may have at most {MAX_MEANING} characters")
        with under("example"):
            return cls(read_number(fields.get("example"), unit or "", str(name)), unit, meaning)

    @property
    def scale(self) -> float:
        """The size of its unit in metres, grams and seconds."""
        return in_base_units(self.unit or "")[0]

    def quantity(self, name: str) -> Quantity:
        """Return how it is written."""
        stem, _, index = name.partition("_")
        latex = rf"\{stem}" if GREEK.fullmatch(stem) else stem if len(stem) == 1 else _upright(stem)
        unit = self.unit or ""
        unit = re.sub(r"(?<=[a-z])\^?2(?!\d)", "²", unit) if in_base_units(unit) != (1, {}) else ""
        if unit and (powers := in_base_units(unit)[1]) in [{x: 1} for x in TEMPERATURES]:
            (unit,) = powers
        meaning = self.meaning or f"parameter {name}"
        return Quantity(name, f"{latex}_{{{_upright(index)}}}" if index else latex, unit, meaning)


def read_number(given: object, unit: str, name: str) -> float:
    """Return a number in this unit, from a number or from text such as `400 kg/ha`."""
    if isinstance(given, str) and len(numbers_in(given)) == 1:
        number, written = read(given, None).first
        given = number * size_of(written, unit, name)
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise ValueError("a value is needed" if given is None else f"{given!r} is no finite number")
    return float(given)


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise ValueError(f"{name!r} can't name a parameter: {NAME_RULE}")
    taken = (*QUANTITIES, *RESERVED, *COLUMNS_BESIDE, *FUNCTIONS, *CONSTANTS, "R", "rho")
    is_like_ours = len(name) > 1 and parameter_meant(name)  # n and N are often both wanted
    if name in taken or keyword.iskeyword(name) or is_like_ours:
        raise ValueError(f"{name!r} already has a meaning; give the parameter another name")


def _upright(text: str) -> str:
    return r"\mathrm{" + text.replace("_", r"\_") + "}"
