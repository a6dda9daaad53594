"""Which column holds which quantity, and in what unit."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from locust_model.quantities import PARAMETERS, QUANTITIES, RATIOS
from pipeline.units import SAME, Conversion, conversion, looks_like_unit

#: Δ itself, which some tables hold in place of its logarithm.
DELTA = "Delta"
#: A table may give these in place of their logarithms.
LOGARITHMS = {"log10_Delta": DELTA, "log10_lambda": "lam"}
#: Words of a header that mark a column of errors, or one end of a range.
ERROR_WORD = re.compile(
    r"(?<![a-z])(s\.?d|s\.?e|sem|std|stdev|err|error|uncertainty)(?![a-z])|±", re.IGNORECASE
)
LOW_WORD, HIGH_WORD = r"low(?:er)?|min(?:imum)?|from", r"high(?:er)?|upper|max(?:imum)?|to"
#: A longer cell is no header.
LONGEST = 100

_WORDS = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "∆": "delta", "η": "eta"}
_WORDS |= {"θ": "theta", "λ": "lambda", "σ": "sigma", "+": "plus", "/": "over"}
#: These change what a header means, so they can't be passed over as spacing is.
_WORDS |= {"√": "root", "%": "percent", "±": "error"}
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_BEFORE_SUFFIX = re.compile(r"\s+in\s+|\s*,\s*|\s+/\s+|[\s_.]+")


def _spelled(header: str) -> str:
    """Return a header in lower case, with Greek letters and signs as words."""
    text = unicodedata.normalize("NFKC", header).casefold().strip()
    text = re.sub(r"(?<![^(\s])[-−–](?=[\w(])|^[-−–]|(?<=\w)[-−–](?!\w)", " minus ", text)
    return "".join(f" {_WORDS[x]} " if x in _WORDS else x if x.isalnum() else " " for x in text)


def _key(header: str) -> str:
    return _spelled(header).replace(" ", "")


class Column(NamedTuple):
    """Where a quantity stands."""

    position: int
    unit: str | None
    """As it was written."""
    to_ours: Conversion


class Vocabulary:
    """The quantities that a kind of table may hold."""

    has_errors = False
    """Whether values come with errors or as ranges. A workbook's 15% is then read as that text."""

    def __init__(self, names: Iterable[str], expected: str) -> None:
        self.expected = expected
        """What to tell someone whose table names none of them."""
        self._exact = set(names := list(names))
        self._names = {_key(name): name for name in reversed(names)}
        self._names |= {"lambda": "lam", "log10lam": "log10_lambda"}
        self._names |= {"sigma": "skewness"} if "skewness" in names else {}

    def meaning(self, header: str) -> tuple[str | None, str | None]:
        """Return the quantity that a header names, if any, and the unit that it gives, if any."""
        return self._plain(header) or self._suffixed(header) or (None, None)

    def score(self, cells: Iterable[str]) -> int:
        """Return how many different quantities these cells name."""
        return len({self.meaning(cell)[0] for cell in cells if 0 < len(cell) < LONGEST} - {None})

    def find(self, headers: Sequence[str], units: dict[int, str]) -> dict[str, Column]:
        """Return the column of each quantity. `units` has those that stood in cells.

        Raises
        ------
        ValueError
            If a quantity is there twice, or its unit can't be converted.
        """
        plain = {found[0] for found in map(self._plain, headers) if found}
        found = defaultdict(list)
        for position, header in enumerate(headers):
            name = self.meaning(header)[0]
            if name and (self._plain(header) or name not in plain):  # beside `v`, `v_min` is other
                found[name].append(position)
        # Only letter case can tell δ from Δ, and only where both stand.
        capitals = [position for position in found["delta"] if is_capital_delta(headers[position])]
        if len(found["delta"]) == 2 and len(capitals) == 1:
            found["delta"].remove(capitals[0])
            found[DELTA] = capitals
        for name, positions in found.items():
            if len(positions) > 1:
                twins = " and ".join(repr(headers[position]) for position in positions)
                raise ValueError(f"the columns {twins} both mean {name}; rename or remove one")
        return {
            name: self._column(
                name, at[0], headers[at[0]], [self.meaning(headers[at[0]])[1], units.get(at[0])]
            )
            for name, at in found.items()
            if at
        }

    def conversion(self, name: str, unit: str) -> Conversion:
        """Return what turns a column in this unit into ours."""
        return conversion("eta_over_alpha" if name == DELTA else name, unit)

    def _column(self, name: str, position: int, header: str, units: Sequence[str | None]) -> Column:
        """Return a quantity's column, given each unit that was written for it."""
        written = list(filter(None, units))
        try:
            ways = {self.conversion(name, unit) for unit in written}
        except ValueError as error:
            raise ValueError(f"the column {header!r}: {error}") from None
        if len(ways) > 1:
            raise ValueError(f"the column {header!r} has two units, {' and '.join(written)}")
        return Column(position, written[-1] if written else None, ways.pop() if ways else SAME)

    def _plain(self, header: str) -> tuple[str, str | None] | None:
        header = header.strip()
        if name := self._name(header):
            return name, None
        if (match := _WITH_UNIT.fullmatch(header)) and (name := self._name(match[1])):
            return name, match[2]
        return None

    def _suffixed(self, header: str) -> tuple[str, str] | None:
        for gap in reversed(list(_BEFORE_SUFFIX.finditer(header[:LONGEST]))):
            unit = header[gap.end() :].strip()
            if (name := self._name(header[: gap.start()])) and looks_like_unit(unit):
                return name, unit
        return None

    def _name(self, text: str) -> str | None:
        if text in self._exact:
            return text
        return "R_plus" if text == "R." else self._names.get(_key(text))  # R's read.csv, of R+


OF_PARAMETERS = Vocabulary(
    [*PARAMETERS, *RATIOS], f"Name the columns {', '.join(PARAMETERS)}, or use the ratio form"
)


def parameter_of(header: str) -> tuple[str | None, str | None]:
    """Return the parameter that a header names, if any, and the unit that it gives, if any."""
    return OF_PARAMETERS.meaning(header)


def score(cells: Sequence[str]) -> int:
    """Return how many different parameters a row names."""
    return OF_PARAMETERS.score(cells)


def find_parameters(headers: Sequence[str]) -> dict[str, int]:
    """Return the column of each parameter that a complete form uses, if all are in our units."""
    from pipeline.tables.parameters import choose  # which builds on this module

    columns = choose(headers, OF_PARAMETERS.find(headers, {}), (), fill=False).columns
    for name, column in columns.items():
        if column.to_ours != SAME:
            raise ValueError(f"the column {headers[column.position]!r} isn't in our unit of {name}")
    return {name: column.position for name, column in columns.items()}


def is_capital_delta(header: str) -> bool:
    """Return whether a header for δ could as well mean Δ."""
    return header.strip().startswith(("D", "Δ", "∆"))


def mentions(header: str, name: str) -> bool:
    """Return whether a header has a quantity's name among its words, as `ln(λ)` has."""
    stem = {"lam": "log10_lambda"}.get(name, name).removeprefix("log10_")
    spellings = {_spelled(x) for x in (name, stem, QUANTITIES[name].symbol)}
    words = f" {' '.join(_spelled(header).split())} "
    return any(f" {' '.join(spelling.split())} " in words for spelling in spellings)
