"""Units as the field writes them. Pint converts, and is loaded only if it must."""

import math
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from locust_model.quantities import DELTA, PARAMETERS, UNDER_LOGARITHM
from pipeline.values import glossary
from pipeline.values.numbers import MINUS, numbers_in, read

#: The field's spellings. Almost any short word is some unit to Pint, so it gets no others.
SPELLINGS = {
    **{x: x for x in "m km dm cm mm µm ft yd mi ha g kg mg t lb oz s min h d mph kph".split()},  # noqa: SIM905
    **{x: x.removesuffix("s") for x in "secs mins hrs days lbs acres hours".split()},  # noqa: SIM905
    **{x: x for x in "sec hr day hour week acre gram inch foot feet yard mile knot".split()},  # noqa: SIM905
    **{"Mg": "t", "ac": "acre", "in": "inch", "μm": "µm", "um": "µm", "ms": "ms", "hz": "Hz"},
    **{"%": "percent", "percent": "percent", "pct": "percent"},
}
#: Those that may also end a header without brackets. Pint knows other names in full.
NAMES = re.compile(r"(kilo|centi|milli)?(met(re|er)|gram)s?|(second|minute|hectare|tonne)s?")
#: What is counted or weighed has no dimension.
COUNTED = re.compile(
    r"(?i:locusts?|hoppers?|nymphs?|insects?|individuals?|indiv|ind|nos?|number|count|n|#"
    r"|dw|dwt|dry|matter|weight|mass)|DM"
)
#: Spellings that mean different things to different people, and what to write instead.
AMBIGUOUS = {
    **dict.fromkeys(("ton", "tons", "mt", "MG"), "t for metric tonnes, as in t/ha"),
    **dict.fromkeys(("gr", "gm", "gms"), "g for grams, as in g/m2"),
    "kmph": "km/h",
}
NO_UNIT = r"|1|-+|–|—|none|dimensionless|unitless"

_TOKEN = re.compile(r"([^\W\d_]+|[%#])(-?[1-9])?|([/()])|[\s_.·⋅*]|(?<![\w.-])1(?=[\s_]*/|_)")


class Conversion(NamedTuple):
    """Our value is `scale` times the written one, plus `shift`."""

    scale: float = 1.0
    shift: float = 0.0

    def __call__(self, values: Any) -> Any:
        """Return values in our unit."""
        return values if self == SAME else values * self.scale + self.shift


SAME = Conversion()


def read_value(name: str, text: str) -> float:
    """Return a quantity's value from text such as `0.04`, `4 cm/s` or `1×10^-5`."""
    if len(digits := numbers_in(text)) != 1:
        raise ValueError(f"{name} must be a number, not {text!r}")
    if re.search(r"[1-9]\d*,", digits[0]):
        raise ValueError(
            f"the comma in {text!r} may mark decimals, thousands or two numbers; leave it out, "
            "use a decimal point, or write [low, high]"
        )
    value = read(text, ".").first
    return float(conversion(name, value.unit)(value.number))


def looks_like_unit(text: str) -> bool:
    """Return whether text is made of the field's spellings alone. This needs no Pint."""
    factors = _factors(_spellings(text)[-1])
    return (
        bool(re.search(r"[^\W\d_]|[%#]", text))
        and factors is not None
        and all(
            {word, word.casefold()} & {*SPELLINGS, *AMBIGUOUS} or NAMES.fullmatch(word.casefold())
            for word, _ in factors
        )
    )


def conversion(name: str, unit: str | None) -> Conversion:
    """Return what turns a quantity, written in this unit, into ours.

    Raises
    ------
    ValueError
        If the unit is unknown or ambiguous, or has another dimension.
    """
    if not unit:
        return SAME
    if name not in (*glossary.quantities(), DELTA):
        raise ValueError(f"{name} is a formula, so its values can't be converted from {unit!r}")
    ours = glossary.unit_of(name)
    readings, target = [_factors(x) for x in _spellings(unit)], _factors(_spellings(ours)[0])
    # The paper counts a band in locusts, which are those of a strip one metre wide.
    if (
        re.fullmatch(NO_UNIT, unit.casefold())
        or target in readings
        or (ours, readings[0], name in PARAMETERS) == ("1/m", [], True)
    ):
        return SAME
    wanted = f"{name} must be in {ours}, or a unit like it" if ours else f"{name} has no unit"
    for word, _ in readings[-1] or ():
        if advice := AMBIGUOUS.get(word, AMBIGUOUS.get(word.casefold())):
            raise ValueError(f"{word!r} is ambiguous in {unit!r}; write {advice}")
    if not (known := [x for x in map(_quantity, readings) if x is not None]):
        raise ValueError(f"{unit!r} is no unit that is known; {wanted}")
    for quantity in known:
        if quantity.is_compatible_with(_quantity(target)):
            scale = float(f"{quantity.m_as(_quantity(target)):.15g}")  # so 1 cm is 0.01 m exactly
            return (
                Conversion(1, math.log10(scale)) if name in UNDER_LOGARITHM else Conversion(scale)
            )
    raise ValueError(f"{unit!r} has the wrong dimension; {wanted}")


def _spellings(text: str) -> list[str]:
    """Return what a unit may mean: itself, `cm_s` as cm/s, and `cms-1` as cm s-1."""
    text = unicodedata.normalize("NFKC", text).translate(MINUS).strip()
    text = re.sub(r"(?:\^|\*\*)\s*(?:[({]\+?(-?\d+)[)}]|\+?(-?\d+))", r"\1\2", text)
    text = re.sub(r"(?i)(?<![a-z])(?:square|sq)[\s._]*([a-z]+)", r"\g<1>2", text)
    return [
        text,
        re.sub(r"(?<=[^\W_])[_.]+(?=[^\W\d_])", "/", text.strip("_."), count=1),
        re.sub(r"(?i)(?<=[mg2])(s|min|h|ha|m|g)(?=-\d)", r" \1", text),
    ]


def _factors(text: str) -> list[tuple[str, int]] | None:
    """Return each word with its power. All that follows a slash or `per` divides."""
    if _TOKEN.sub("", text):
        return None
    factors, sign, outer = [], 1, [1]
    for word, power, mark in _TOKEN.findall(text):
        if mark == "/" or word.casefold() == "per":
            sign = -outer[-1]
        elif mark == "(":
            outer.append(sign)
        elif mark == ")":
            sign = outer.pop() if outer[1:] else sign
        elif word and not COUNTED.fullmatch(word):
            factors.append((word, sign * int(power or 1)))
    return factors


def _quantity(factors: list[tuple[str, int]] | None) -> Any:
    """Return Pint's quantity, or None if a word is neither in the list nor a name in full."""
    registry = _registry()
    product = registry.Quantity(1.0)
    for word, power in factors or ():
        name = SPELLINGS.get(word) or SPELLINGS.get(word := word.casefold())
        if not name and not ((len(word) > 4 or NAMES.fullmatch(word)) and word in registry):
            return None
        product *= registry.Unit(name or word) ** power
    return None if factors is None else product


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
