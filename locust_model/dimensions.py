"""Check that a formula's units fit together.

A dimension is the powers of metres, grams and seconds. A bare number, or a parameter with no unit,
has an unknown one, which the first sum or comparison that it meets then settles.
"""

import itertools
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from locust_model.formulas import Node, Step
from locust_model.units import BASE_UNITS, in_base_units

#: Powers of the base units, and of unknowns, which are numbered.
Dimension = dict[str | int, Fraction]

#: These need operands of one dimension. The first kind also has it, and the second is 1 or 0.
KEEPING = (
    *("Add", "Sub", "Mod", "UAdd", "USub", "abs"),
    *("minimum", "maximum", "clip", "hypot", "floor", "ceil"),
)
COMPARING = ("Lt", "LtE", "Gt", "GtE", "Eq", "NotEq")
#: These take anything, and give a pure number.
INDIFFERENT = ("And", "Or", "Not", "Invert", "sign")
ROOTS = {"sqrt": Fraction(1, 2), "cbrt": Fraction(1, 3)}
SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Dimensions:
    """The dimensions of names, for any number of formulas that share them."""

    def __init__(self, units: Mapping[str, str | None]) -> None:
        self._unknowns, self._settled = itertools.count(), dict[int, Dimension]()
        self._names = {
            name: self._unknown() if unit is None else _of_unit(unit)
            for name, unit in units.items()
        }

    def check(self, formula: Node, unit: str) -> None:
        """Refuse a formula whose parts don't fit together, or that isn't in this unit."""
        if not self._equate(found := self._of(formula), _of_unit(unit)):
            raise ValueError(f"it must be in {unit}, but {self._said(formula, found)}")

    def _of(self, node: Node) -> Dimension:
        if not isinstance(node, Step):
            return self._names[node] if isinstance(node, str) else self._unknown()
        operation, parts = node.operation, [(x, self._of(x)) for x in node.operands]
        if operation in ("Mult", "Div"):
            return _product(parts[0][1], parts[1][1], Fraction(1 if operation == "Mult" else -1))
        if operation in ROOTS:
            return _product({}, parts[0][1], ROOTS[operation])
        if operation in INDIFFERENT:
            return {}
        if operation == "Pow":
            self._check_pure(node, *parts[1])
            if (exponent := _constant(parts[1][0])) is not None:
                return _product({}, parts[0][1], exponent)
            return self._unknown() if self._resolved(parts[0][1]) else {}  # as in Rⁿ/(Kⁿ + Rⁿ)
        if operation in (*KEEPING, *COMPARING, "where"):
            first, *others = parts[operation == "where" :]
            for other in others:
                if not self._equate(first[1], other[1]):
                    raise ValueError(
                        f"the parts of {_shown(node)} must have the same unit, but "
                        f"{self._said(*first)} and {self._said(*other)}"
                    )
            return {} if operation in COMPARING else first[1]
        self._check_pure(node, *parts[0])
        return {}

    def _check_pure(self, node: Step, operand: Node, dimension: Dimension) -> None:
        if not self._equate(dimension, {}):
            raise ValueError(
                f"{_shown(node)} needs a pure number, but {self._said(operand, dimension)}"
            )

    def _unknown(self) -> Dimension:
        return {next(self._unknowns): Fraction(1)}

    def _equate(self, one: Dimension, other: Dimension) -> bool:
        """Settle an unknown so that two dimensions are equal, and return whether they now are."""
        ratio = self._resolved(_product(one, other, Fraction(-1)))
        if unknowns := [key for key in ratio if isinstance(key, int)]:
            latest = max(unknowns)  # a number's, before a parameter's
            power = ratio.pop(latest)
            self._settled[latest] = _product({}, ratio, -1 / power)
        return bool(unknowns or not ratio)

    def _resolved(self, dimension: Dimension) -> Dimension:
        found: Dimension = {}
        for key, power in dimension.items():
            is_settled = isinstance(key, int) and key in self._settled
            part = self._resolved(self._settled[int(key)]) if is_settled else {key: Fraction(1)}
            found = _product(found, part, power)
        return found

    def _said(self, node: Node, dimension: Dimension) -> str:
        powers = self._resolved(dimension)
        above, below = (
            "·".join(
                f"{unit}{_raised(sign * powers[unit])}"
                for unit in BASE_UNITS.values()
                if sign * powers.get(unit, Fraction(0)) > 0
            )
            for sign in (1, -1)
        )
        below = f"({below})" if "·" in below else below
        unit = f"{above or 1}/{below}" if below else above
        return f"{_shown(node)} is {f'in {unit}' if unit else 'a pure number'}"


def _of_unit(unit: str) -> Dimension:
    return {name: Fraction(power) for name, power in in_base_units(unit)[1].items()}


def _product(one: Dimension, other: Dimension, power: Fraction) -> Dimension:
    powers = {key: one.get(key, 0) + power * other.get(key, 0) for key in one | other}
    return {key: x for key, x in powers.items() if x}


def _constant(node: Node) -> Fraction | None:
    """Return the value of a part that holds only numbers."""
    if isinstance(node, Step):
        operands = list(map(_constant, node.operands))
        if None in operands:
            return None
        with np.errstate(all="ignore"):
            node = float(node.function(*(float(x or 0) for x in operands)))
    if isinstance(node, str) or not np.isfinite(node):
        return None
    return Fraction(node).limit_denominator(1000)


def _raised(power: Fraction) -> str:
    if power.denominator > 1:
        return f"^{float(power):.3g}"
    return "" if power == 1 else str(power).translate(SUPERSCRIPTS)


def _shown(node: Node) -> str:
    text = node.text if isinstance(node, Step) else node if isinstance(node, str) else f"{node:g}"
    return f"`{text.replace(' ** ', '^')}`"
