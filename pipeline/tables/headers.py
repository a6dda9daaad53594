"""Which column holds which parameter."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from locust_model.quantities import PARAMETERS, PHYSICAL_FORM, RATIO_FORM, RATIOS

#: Δ itself, which some tables hold in place of its logarithm.
DELTA = "Delta"
#: A table in ratio form may give these in place of their logarithms.
LOGARITHMS = {"log10_Delta": DELTA, "log10_lambda": "lam"}

_WORDS = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "∆": "delta", "η": "eta"}
_WORDS |= {"θ": "theta", "λ": "lambda", "+": "plus", "/": "over"}
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
#: Other ways to write our units, once spaces, carets and case are gone.
_SAME_UNIT = {
    "1/s": {"s-1", "/s", "1/sec", "pers", "hz"},
    "m/s": {"ms-1", "m/sec"},
    "1/m": {"m-1", "/m", "locusts/m", "locusts"},
    "g/m2": {"gm-2"},
    "m2/g": {"m2g-1"},
    "m2/s": {"m2s-1"},
    "": {"1", "-"},
}


def _key(header: str) -> str:
    """Reduce a header to its letters and digits, in lower case and with Greek spelled out."""
    text = unicodedata.normalize("NFKC", header).casefold()
    return "".join(_WORDS.get(letter, letter if letter.isalnum() else "") for letter in text)


_NAMES = {_key(name): name for name in (*PARAMETERS, *RATIOS)} | {
    "lambda": "lam",
    "log10lam": "log10_lambda",
}


def parameter_of(header: str) -> tuple[str | None, str | None]:
    """Return the parameter that a header names, if any, and the unit that it gives, if any."""
    if header.strip() == "R.":  # what R's read.csv makes of R+
        return "R_plus", None
    if _key(header) in _NAMES:
        return _NAMES[_key(header)], None
    if (match := _WITH_UNIT.fullmatch(header.strip())) and _key(match[1]) in _NAMES:
        return _NAMES[_key(match[1])], match[2]
    return None, None


def score(cells: Sequence[str]) -> int:
    """Return how many different parameters a row names."""
    return len({parameter_of(cell)[0] for cell in cells if 0 < len(cell) < 100} - {None})


def is_capital_delta(header: str) -> bool:
    """Return whether a header for δ could as well mean Δ."""
    return header.strip().startswith(("D", "Δ", "∆"))


def find_parameters(headers: Sequence[str]) -> dict[str, int]:
    """Return the column of each parameter that the table's complete forms use.

    Raises
    ------
    ValueError
        If neither form is complete, a parameter is there twice, or a unit isn't ours.
    """
    found = defaultdict(list)
    for column, header in enumerate(headers):
        name, unit = parameter_of(header)
        if name:
            _check_unit(header, name, unit)
            found[name].append(column)
    # Only letter case can tell δ from Δ, and only where both stand.
    capitals = [column for column in found["delta"] if is_capital_delta(headers[column])]
    if len(found["delta"]) == 2 and len(capitals) == 1:
        found["delta"].remove(capitals[0])
        found[DELTA] = capitals
    for name, columns in found.items():
        if len(columns) > 1:
            twins = " and ".join(repr(headers[column]) for column in columns)
            raise ValueError(f"the columns {twins} both mean {name}; rename or remove one")

    ratio_form = [
        LOGARITHMS[name] if not found[name] and found[LOGARITHMS.get(name, name)] else name
        for name in RATIO_FORM
    ]
    missing = [[name for name in form if not found[name]] for form in (PHYSICAL_FORM, ratio_form)]
    if all(missing):
        raise ValueError(_explain(missing, [headers[column] for column in capitals]))
    used = [*PHYSICAL_FORM * (not missing[0]), *ratio_form * (not missing[1])]
    return {name: found[name][0] for name in used}


def _explain(missing: list[list[str]], capitals: list[str]) -> str:
    physical, ratio = missing
    form, lacking = ("physical", physical) if len(physical) <= len(ratio) else ("ratio", ratio)
    message = f"the {form} form needs a column for {', '.join(lacking)}"
    if capitals and "log10_Delta" in lacking:
        message += (
            f". {capitals[0]!r} could mean δ or Δ, and both are needed: "
            "call them delta and log10_Delta"
        )
    return message


def _check_unit(header: str, name: str, unit: str | None) -> None:
    def plain(text: str) -> str:
        return re.sub(r"[\s^*·.]", "", unicodedata.normalize("NFKC", text).casefold()).replace(
            "−", "-"
        )

    ours = (PARAMETERS | RATIOS)[name].unit
    if unit is not None and plain(unit) not in {plain(ours), *_SAME_UNIT[plain(ours)]}:
        wanted = f"be in {ours}" if ours else "have no unit"
        raise ValueError(f"the column {header!r} must {wanted}; convert it, and correct its header")
