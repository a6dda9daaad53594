"""Numbers and units as the field writes them. Pint converts, and is loaded only if it must."""

import math
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from locust_model.quantities import QUANTITIES

#: What is counted has no dimension.
COUNTED = r"locusts?|hoppers?|nymphs?|insects?|individuals?|indiv|ind"
#: Words that are surely units. Pint knows far more, but would also find one in `v_a` or `N_e`.
COMMON = (
    r"[kcdm]?m|(?:kilo|centi|milli)?met(?:re|er)s?|ft|ha|acres?|[km]?g|(?:kilo)?grams?|t|lb|"
    rf"s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|hz|mph|kph|percent|per|{COUNTED}"
)
NO_UNIT = r"|1|-+|–|—|none|dimensionless|unitless"
#: Our own units, as they are often written once spaces, carets and case are gone.
OURS = {
    "1/s": {"s-1", "/s", "1/sec", "pers", "hz"},
    "m/s": {"ms-1", "m/sec"},
    "1/m": {"m-1", "/m", "locusts/m", "locusts"},
    "g/m2": {"gm-2"},
    "m2/g": {"m2g-1"},
    "m2/s": {"m2s-1"},
}
#: The unit of what a logarithm is taken of.
UNDER_LOGARITHM = {"log10_lambda": "m²/s", "log10_Delta": ""}

_MINUS = str.maketrans("−–‐", "---")
_FACTOR = re.compile(r"([^\W\d_]+|%)(-?[1-9])?|(/)|[\s_.·⋅*()]|(?<![\w.-])1(?=[\s_]*/|_)")
_POWER_OF_TEN = re.compile(
    r"(?:(?<=[\d.,])\s*(?P<times>[x×*·⋅])\s*|(?<![\d.,]))10\s*"
    r"(?:(?:\^|\*\*)\s*[({]?(?P<power>[+-]?\d+)[)}]?|(?(times)(?P<bare>-\d+)|(?!)))",
    re.IGNORECASE,
)
_VALUE = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![\d,.])\s*(.*)", re.DOTALL)


class Conversion(NamedTuple):
    """Our value is `scale` times the written one, plus `shift`."""

    scale: float = 1.0
    shift: float = 0.0

    def __call__(self, values: Any) -> Any:
        """Return values in our unit."""
        return values if self == SAME else values * self.scale + self.shift


SAME = Conversion()


def plain_number(text: str) -> str:
    """Rewrite typeset digits and signs in ASCII, and 1×10⁻⁵ as 1e-5."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).translate(_MINUS)
    return _POWER_OF_TEN.sub(lambda m: f"{'' if m['times'] else 1}e{m['power'] or m['bare']}", text)


def is_written_value(text: str) -> bool:
    """Return whether text is a number, with or without something after it."""
    return bool(_VALUE.fullmatch(plain_number(text).strip()))


def read_value(name: str, text: str) -> float:
    """Return a quantity's value from text such as `0.04`, `4 cm/s` or `1×10^-5`."""
    if not (match := _VALUE.fullmatch(plain_number(text).strip())):
        raise ValueError(f"{name} must be a number, not {text!r}")
    return float(conversion(name, match[2])(float(match[1])))


def looks_like_unit(text: str) -> bool:
    """Return whether text is made of common units alone. This needs no Pint."""
    words = re.findall(r"[^\W\d_]+|%", _unglued(text).casefold())
    is_common = all(re.fullmatch(f"{COMMON}|%", word) for word in words)
    return bool(words) and is_common and _factors(text) is not None


def is_unit(text: str) -> bool:
    """Return whether text is any unit that Pint knows."""
    return looks_like_unit(text) or bool(text and any(_readings(text)))


def conversion(name: str, unit: str | None) -> Conversion:
    """Return what turns a quantity, written in this unit, into ours.

    Raises
    ------
    ValueError
        If the unit is unknown, or has another dimension.
    """
    if not unit:
        return SAME
    ours = UNDER_LOGARITHM.get(name, QUANTITIES[name].unit if name in QUANTITIES else None)
    if ours is None:
        raise ValueError(f"{name} is a formula, so its values can't be converted from {unit!r}")
    written, expected = (re.sub(r"[\s*·.]", "", _normal(x).casefold()) for x in (unit, ours))
    if re.fullmatch(NO_UNIT, written) or written in {expected, *OURS.get(expected, ())}:
        return SAME
    if not (readings := _readings(unit)):
        raise ValueError(f"{unit!r} is no unit that is known; {_wanted(name, ours)}")
    target = _readings(ours)[0] if ours else _registry().dimensionless
    for reading in readings:
        if reading.is_compatible_with(target):
            scale = float(f"{reading.m_as(target):.15g}")  # so that 1 cm is 0.01 m exactly
            return (
                Conversion(shift=math.log10(scale))
                if name in UNDER_LOGARITHM
                else Conversion(scale)
            )
    raise ValueError(f"{unit!r} has the wrong dimension; {_wanted(name, ours)}")


def _wanted(name: str, ours: str) -> str:
    return f"{name} must be in {ours}, or a unit like it" if ours else f"{name} has no unit"


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_MINUS).strip()
    return re.sub(r"(?:\^|\*\*)\s*[({]?\+?(-?\d+)[)}]?", r"\1", text)


def _unglued(text: str) -> str:
    """Part the two units of `cms-1`."""
    return re.sub(r"(?<=[mg2])(s|min|h|ha|m|g)(?=-\d)", r" \1", _normal(text))


def _factors(text: str) -> list[tuple[str, int]] | None:
    """Return each word with its power. All that follows a slash or `per` divides."""
    text, factors, sign = _normal(text), [], 1
    if _FACTOR.sub("", text):
        return None
    for word, power, slash in _FACTOR.findall(text):
        if slash or word.casefold() == "per":
            sign = -1
        elif word and not re.fullmatch(COUNTED, word, re.IGNORECASE):
            factors.append((word, sign * int(power or 1)))
    return factors


def _readings(text: str) -> list[Any]:
    """Return the quantities that text may mean, the most literal first."""
    from pint import PintError

    spellings = [
        text,
        re.sub(r"(?<=[^\W_])[_.]+(?=[^\W\d_])", "/", text.strip("_."), count=1),  # cm_s
        _unglued(text),
    ]
    found = []
    for factors in map(_factors, [*spellings, *map(str.casefold, spellings)]):
        try:
            if factors is not None:
                units = (_registry().Unit(word) ** power for word, power in factors)
                found.append(math.prod(units, start=_registry().Quantity(1.0)))
        except (PintError, ValueError):
            continue
    return found


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
