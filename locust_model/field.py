"""A field: a row of stretches, each with a length and its food, and the spread on entering it."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from locust_model.declared import read_number
from locust_model.dimensions import UnitsWarning
from locust_model.formulas import Formula
from locust_model.laws import PAPER_LAW, Laws
from locust_model.numerals import numbers_in, read
from locust_model.parameters import Faults, Floats
from locust_model.quantities import PHYSICAL_FORM
from locust_model.spelling import under
from locust_model.units import looks_like_unit

#: A number in our unit, or a formula of the parameters.
Amount = float | str
Stretches = tuple[tuple[Amount, Amount], ...]

#: The key in the `attrs` of a DataFrame of ours that holds the laws that it was made under.
ATTRIBUTE = "hopperband_laws"
MAX_STRETCHES = 1000
#: Metres: the Wσ of an entering band, unless it is given.
SPREAD = 3.0
UNITS = {"length": "m", "food": "g/m²", "spread": "m"}
FORM = (
    "a length and its food for each stretch, as in [[30, R_plus], [20, 0]] or '30:R_plus, 20:0' "
    "(where every comma starts a new stretch)"
)


class Ground(NamedTuple):
    """A field in numbers, for each row of a table."""

    lengths: Floats
    """Rows by stretches."""
    foods: Floats
    spreads: Floats

    def faults(self) -> Faults:
        """Yield why rows can't be marched."""
        for name, values in (("length", self.lengths), ("food", self.foods)):
            is_usable = (values >= 0) & (values < np.inf)
            yield (
                f"a stretch's {name} is negative or not a number",
                np.asarray(~is_usable.all(axis=1)),
            )
        yield "the field has no length", np.asarray(~self.lengths.any(axis=1))
        yield "spread must be a positive number", ~((self.spreads > 0) & (self.spreads < np.inf))


def read_field(given: Any, laws: Laws) -> Stretches:
    """Return the stretches of a list of pairs, or of text such as `30:R_plus, 50:0`."""
    if isinstance(given, str):
        given = [each.split(":") for each in _split(given)]
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, Sequence) or not given:
        raise ValueError(f"expected {FORM}, not {given!r:.60}")
    if len(given) > MAX_STRETCHES:
        raise ValueError(f"it has {len(given):,} stretches, and may have at most {MAX_STRETCHES:,}")
    stretches = []
    for number, pair in enumerate(given, 1):
        try:
            if isinstance(pair, str | Mapping) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise ValueError(f"expected {FORM}, not {pair!r:.60}")
            length, food = pair
            stretches.append((read_amount(length, "length", laws), read_amount(food, "food", laws)))
        except ValueError as error:
            raise ValueError(f"stretch {number}: {error}") from None
    if all(length == 0 for length, _ in stretches):
        raise ValueError("it has no length")
    return tuple(stretches)


def read_amount(given: Any, kind: str, laws: Laws) -> Amount:
    """Return a length, a food or a spread, from a number, one with a unit, or a formula."""
    if isinstance(given, str) and not _is_number(given := " ".join(given.split())):
        try:
            laws.dimensions().check(laws.parse(given, converted=False).written, UNITS[kind])
        except ValueError as error:
            raise ValueError(f"the {kind} `{given:.60}`: {error}") from None
        return str(given)
    number = read_number(given, UNITS[kind], f"a {kind}")
    if number < 0 or (kind == "spread" and not number):
        raise ValueError(f"a {kind} must {'be positive' if not number else 'not be negative'}")
    return number


@dataclass(frozen=True, kw_only=True, eq=False)
class Course(Laws):
    """Laws, and any field that they are marched across. `Model` describes the fields."""

    field: Any = None
    spread: Amount | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.field is not None:
            with under("field"):
                object.__setattr__(self, "field", read_field(self.field, self))
        if self.spread is not None:
            with under("spread"):
                object.__setattr__(self, "spread", read_amount(self.spread, "spread", self))
        for key, doubt in self.doubts.items():
            warnings.warn(f"model.{key}: {doubt}", UnitsWarning, stacklevel=3)

    @classmethod
    def of(cls, model: Laws, field: Any, spread: Amount | None) -> "Course":
        """Return a model's course, with another field or spread if one is given."""
        asked: dict[str, Any] = {"field": field, "spread": spread}
        given = {name: x for name, x in asked.items() if x is not None}
        course = model if isinstance(model, Course) else cls()
        course = replace(course, **given) if given else course
        if course.field is None:
            raise ValueError(f"a march needs a field: {FORM}")
        return course

    @property
    def settled(self) -> Self:
        """The same laws without the field."""
        return self if self.field is None else replace(self, field=None, spread=None)

    def for_lawn(self, who: str) -> Self:
        """Return the laws alone, and warn that `who` has no use for the field."""
        if self.field is not None:
            advice = "To march a band across it, use solve_march or solve_marches"
            warnings.warn(f"the model's field plays no part in {who}. {advice}", stacklevel=3)
        return self.settled

    @cached_property
    def physical_form(self) -> tuple[str, ...]:
        """The parameters that the laws or the field use."""
        used = {*self.wave_parameters, *(x for f in self._amounts.values() for x in f.columns)}
        return tuple(name for name in (*PHYSICAL_FORM, *self.parameters) if name in used)

    def ground(self, rows: Mapping[str, Floats]) -> Ground:
        """Return the field's numbers for rows in the physical form."""
        values = {text: formula(rows) for text, formula in self._amounts.items()}

        def column(amount: Amount) -> Floats:
            return np.full(len(rows["N"]), values[amount] if isinstance(amount, str) else amount)

        lengths, foods = (np.column_stack([*map(column, x)]) for x in zip(*self.field, strict=True))
        return Ground(lengths, foods, column(self.spread or SPREAD))

    def _own_formulas(self) -> dict[str, tuple[str, str]]:
        amounts = {"spread": (self.spread, UNITS["spread"])} | {
            f"field: stretch {number}'s {kind}": (amount, UNITS[kind])
            for number, stretch in enumerate(self.field or (), 1)
            for kind, amount in zip(("length", "food"), stretch, strict=True)
        }
        firsts = {x: key for key, x in reversed(amounts.items()) if isinstance(x[0], str)}
        return super()._own_formulas() | {key: (str(x), unit) for (x, unit), key in firsts.items()}

    @cached_property
    def _amounts(self) -> dict[str, Formula]:
        """The field's formulas, by their text."""
        amounts = [*itertools.chain(*self.field), self.spread] if self.field else []
        return {text: self.parse(text) for text in dict.fromkeys(amounts) if isinstance(text, str)}


def attributes_of(section: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the `attrs` by which a DataFrame carries the laws of a model's settings."""
    laws = {key: x for key, x in (section or {}).items() if key not in ("field", "spread")}
    return {ATTRIBUTE: laws} if laws else {}


def model_for(table: object, model: object) -> Laws:
    """Return the model to solve a table with: the one given, or its own, or else the paper's."""
    if not isinstance(model, Laws | None):
        raise TypeError(
            f"model must be a Model, not a {type(model).__name__}. Make one from its settings "
            "with Model(**settings), or take the `model` of a Study or a Fit"
        )
    if not (section := getattr(table, "attrs", {}).get(ATTRIBUTE)):
        return model or PAPER_LAW
    own = Course(**section)
    for name in own.parameters.keys() & set(model.physical_form if model else ()):
        then, now = own.parameters[name], (model or own).parameters[name]
        if then.scale != now.scale:
            raise ValueError(
                f"the table has {name} in {then.unit}, and the model in {now.unit}. Declare it in "
                "the table's unit; or convert the column, and clear the table's `attrs`"
            )
    return model or own


def _is_number(text: str) -> bool:
    """Tell `30` and `0.5 km` from formulas such as `2 * strip`."""
    if len(numbers_in(text)) != 1:
        return False
    unit = read(text, ".").first.unit
    return not unit or (looks_like_unit(unit) and not unit.startswith("/"))


def _split(text: str) -> list[str]:
    """Part text at the commas that are outside brackets."""
    depths = np.cumsum([(x == "(") - (x == ")") for x in text])
    marked = (";" if x == "," and not depth else x for x, depth in zip(text, depths, strict=True))
    return [part.strip() for part in "".join(marked).split(";")]
