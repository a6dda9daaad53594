"""The one grammar of numbers: `7,000`, `1×10⁻⁵`, `4 cm/s`, `(40 ± 6) m` and `30 to 50 m`."""

import re
import unicodedata
from typing import NamedTuple

#: Each decimal mark, and the thousands separator that goes with it.
MARKS = ((".", ","), (",", "."))
#: Spaces and apostrophes that separate thousands.
GAP = "[ \u00a0\u202f\u2009'’]"
EXPONENT = r"[eE][+-]?[0-9]+"
#: By decimal mark, every way to write a number with it.
PATTERNS = {
    mark: (
        rf"[+-]?(?:(?:[1-9][0-9]{{0,2}}(?:(?:[{other}]|{GAP})[0-9]{{3}})+|[0-9]+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:{EXPONENT})?"
    )
    for mark, other in MARKS
}
MINUS = str.maketrans("−–‐", "---")
FORMS = "`2000 ± 300`, `2000 ± 15%`, `3 to 7` or a number"

_NUMBER = rf"(?:{'|'.join(PATTERNS.values())})(?![0-9])"
_UNIT = r"\(?(?:1\s*/|[%#/]|(?!to\b)[^\W\d_])[^±]*?"
# A hyphen straight after a letter belongs to a power, as in m-2.
_JOIN = r"(?P<plus_minus>±|\+\s*/?\s*-)|(?<![^\W\d]|\^)(?:to|-)|\.\.\.?"
_WRITTEN = re.compile(
    rf"(?P<a>{_NUMBER})\s*(?P<a_unit>{_UNIT})??\s*"
    rf"(?:(?:{_JOIN})\s*(?P<b>{_NUMBER})\s*(?P<b_unit>{_UNIT})?)?"
)
_SHARED = re.compile(rf"\(\s*(.+?)\s*\)\s*(?:[x×*·⋅]?\s*1?({EXPONENT}))?\s*({_UNIT})?")
_POWER_OF_TEN = re.compile(
    r"(?:(?<=[\d.,])\s*(?P<times>[x×*·⋅])\s*|(?<![\d.,]))10\s*"
    r"(?:(?:\^|\*\*)\s*[({]?(?P<power>[+-]?\d+)[)}]?|(?(times)(?P<bare>-\d+)|(?!)))",
    re.IGNORECASE,
)


class Value(NamedTuple):
    """A number, and the unit that stood beside it."""

    number: float
    unit: str = ""


class Written(NamedTuple):
    """A value, perhaps with its error or with the upper end of its range."""

    first: Value
    second: Value | None = None
    is_error: bool = False


def plain_number(text: str) -> str:
    """Rewrite typeset digits and signs in ASCII, and 1×10⁻⁵ as 1e-5."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).translate(MINUS)
    return _POWER_OF_TEN.sub(lambda m: f"{'' if m['times'] else 1}e{m['power'] or m['bare']}", text)


def numbers_in(text: str) -> list[str]:
    """Return the one or two numbers of a text as they are written; none if it has another form."""
    match = _match(text)[0]
    return list(filter(None, match.group("a", "b"))) if match else []


def read(text: str, mark: str | None) -> Written:
    """Read a text. The decimal `mark` settles a number such as 7,000, which fits either."""
    match, power, unit = _match(text)
    if not match:
        raise ValueError(f"{text!r} is none of {FORMS}")
    first = Value(_number(match["a"], power, mark), match["a_unit"] or unit)
    if not match["b"]:
        return Written(first)
    second = Value(_number(match["b"], power, mark), match["b_unit"] or "")
    is_error = bool(match["plus_minus"])
    # In 3.3 ± 0.3 × 10⁻³, the power may be meant for both numbers.
    digits, has_power, _ = match["b"].lower().partition("e")
    if has_power and first.number and "e" not in match["a"].lower():
        unscaled = _number(digits, "", mark)
        low, high = (0.01, 1) if is_error else (1, 100)
        if unscaled != second.number and low < abs(unscaled / first.number) < high:
            raise ValueError(f"in {text!r}, give each number its own power of ten, or neither")
    return Written(first, second, is_error)


def unambiguous(number: float) -> str:
    """Write a number so that no decimal mark can make thousands of it."""
    return re.sub(r"(?<=\.\d{3})(?!\d)", "0", f"{number:.15g}")


def _match(text: str) -> tuple[re.Match[str] | None, str, str]:
    """Return the match, and the power of ten and the unit that follow brackets around it."""
    text = plain_number(text).strip()
    inner, power, unit = (
        shared.groups("") if (shared := _SHARED.fullmatch(text)) else (text, "", "")
    )
    match = _WRITTEN.fullmatch(inner)
    # Accountants write a negative number in brackets.
    return (None if shared and match and not match["b"] else match), power, unit


def _number(digits: str, power: str, settled: str | None) -> float:
    readings = {
        mark: float(re.sub(f"[{other}]|{GAP}", "", digits).replace(mark, "."))
        for mark, other in MARKS
        if re.fullmatch(PATTERNS[mark], digits)
    }
    if len(set(readings.values())) > 1 and not settled:
        raise ValueError(f"{digits!r} may have decimals or thousands; write it plainly")
    number = readings.get(settled or ".", next(iter(readings.values())))
    return float(f"{number * float(f'1{power}'):.15g}") if power else number
