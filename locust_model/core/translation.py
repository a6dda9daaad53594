"""From the parsed trees of a model's laws to compiled functions.

The source that is compiled is written here, one operation to a line. It holds our own names and
the `repr` of numbers, and none of the user's text. Each function fills in a record of `POINTS`.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from locust_model.core.exponential import any_exp, any_expm1, log, power
from locust_model.core.jit import callback, kernel
from locust_model.language.breakpoints import MAX_BREAKPOINTS
from locust_model.language.formulas import Node, Step
from locust_model.parameters import Floats
from locust_model.quantities import MAX_PARAMETERS

MAX_POINTS = 256
#: The laws at `count` points. `drop` is R − R⁺ to full precision, for `compile_changes`.
POINTS = np.dtype(
    [
        *((x, np.float64, MAX_POINTS) for x in ("R", "rho", "drop", "start", "stop", "intake")),
        ("parameters", np.float64, MAX_PARAMETERS),
        ("breakpoints", np.float64, MAX_BREAKPOINTS + 1),  # falling, and ended by a 0
        ("R_plus", np.float64),
        ("count", np.int64),
    ],
    align=True,
)
Points: TypeAlias = Any  # a record of dtype POINTS

#: Two values that differ by less than this share lose too many digits in a subtraction.
CANCELLING = 1e-3

#: Each operation's value, from its operands x, y and z. Any other is NumPy's function of its name.
VALUES = {
    **{"Add": "{x} + {y}", "Sub": "{x} - {y}", "Mult": "{x} * {y}", "Div": "{x} / {y}"},
    **{"UAdd": "{x}", "USub": "-{x}", "Mod": "{x} % {y}", "Pow": "power({x}, {y})"},
    **{"exp": "any_exp({x})", "expm1": "any_expm1({x})", "log": "log({x})"},
    **{"Lt": "truth({x} < {y}, {x}, {y})", "LtE": "truth({x} <= {y}, {x}, {y})"},
    **{"Gt": "truth({x} > {y}, {x}, {y})", "GtE": "truth({x} >= {y}, {x}, {y})"},
    **{"Eq": "truth({x} == {y}, {x}, {y})", "NotEq": "truth({x} != {y}, {x}, {y})"},
    "And": "truth(({x} != 0) & ({y} != 0), {x}, {y})",
    "Or": "truth(({x} != 0) | ({y} != 0), {x}, {y})",
    **dict.fromkeys(("Not", "Invert"), "truth({x} == 0, {x}, {x})"),
    "where": "{x} if {x} != {x} else {y} if {x} != 0 else {z}",
}
#: How far each operation's value f has moved from f0, given that x has moved by dx from x0, and
#: so on. None of these cancels. Any other operation is simply subtracted.
CHANGES = {
    **{"Add": "{dx} + {dy}", "Sub": "{dx} - {dy}", "UAdd": "{dx}", "USub": "-{dx}"},
    "Mult": "{dx} * {y} + {x0} * {dy}",
    "Div": "({dx} - {f0} * {dy}) / {y}",
    "Pow": "{f0} * np.expm1({y} * np.log1p({dx} / {x0}) + {dy} * np.log(abs({x0})))",
    **dict.fromkeys(("exp", "expm1"), "np.exp({x0}) * np.expm1({dx})"),
    "log": "np.log1p({dx} / {x0})",
    "log2": "np.log1p({dx} / {x0}) / np.log(2.0)",
    "log10": "np.log1p({dx} / {x0}) / np.log(10.0)",
    "log1p": "np.log1p({dx} / (1 + {x0}))",
    "sqrt": "{dx} / ({f0} + {f})",
    "cbrt": "{f0} * np.expm1(np.log1p({dx} / {x0}) / 3)",
    "tanh": "np.sinh({dx}) / (np.cosh({x0}) * np.cosh({x}))",
    "arctan": "np.arctan({dx} / (1 + {x0} * {x}))",
    "abs": "np.sign({x}) * {dx} if {x} * {x0} > 0 else nan",
    "minimum": "pick({x0} < {y0}, {x} < {y}, {dx}, {dy})",
    "maximum": "pick({x0} > {y0}, {x} > {y}, {dx}, {dy})",
    "where": "pick({x0} != 0, {x} != 0, {dy}, {dz})",
}


@kernel
def _truth(holds: bool, x: float, y: float) -> float:
    return math.nan if (x != x) | (y != y) else 1.0 if holds else 0.0


@kernel
def _pick(was_first: bool, is_first: bool, first: float, second: float) -> float:
    return math.nan if was_first != is_first else first if is_first else second


@kernel
def _change(careful: float, now: float, then: float) -> float:
    is_needed = abs(now - then) <= CANCELLING * abs(then) and math.isfinite(careful)
    return careful if is_needed else now - then


@kernel
def load_row(points: Points, parameters: Floats, breakpoints: Floats) -> None:
    """Make the laws those of one row."""
    for index in range(len(parameters)):
        points.parameters[index] = parameters[index]
    for index in range(len(breakpoints)):
        points.breakpoints[index] = breakpoints[index]
    points.breakpoints[len(breakpoints)] = 0.0


NAMES = {"np": np, "nan": math.nan, "inf": math.inf, "log": log, "power": power}
NAMES |= {"any_exp": any_exp, "any_expm1": any_expm1}
NAMES |= {"truth": _truth, "pick": _pick, "change": _change}


def compile_values(laws: Mapping[str, Node], parameters: Sequence[str]) -> Any:
    """Compile a function that sets each law at each point. Its loop is vectorised."""
    program = _Program(parameters)
    for name, tree in laws.items():
        program.loop.append(f"points.{name}[i] = {program.value(_rewritten(tree))}")
    return callback(program.source(), NAMES, POINTS)


def compile_changes(laws: Mapping[str, Node], parameters: Sequence[str]) -> Any:
    """Compile a function that sets each law less its value at R⁺, to full relative precision."""
    program = _Program(parameters)
    for name, tree in laws.items():
        change = program.change(_rewritten(tree, for_changes=True))
        program.loop.append(f"points.{name}[i] = {change}")
    return callback(program.source(), NAMES, POINTS)


class _Program:
    """Lines before and within the loop over points. Names that are set within start with v."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self.before: list[str] = []
        self.loop: list[str] = []
        self._parameters = list(parameters)
        self._names: dict[str, str] = {}

    def source(self) -> str:
        lines = [*self.before, "for i in range(points.count):", *(f"    {x}" for x in self.loop)]
        return "def apply(points):\n" + "".join(f"    {line}\n" for line in lines)

    def value(self, node: Node, *, at_front: bool = False) -> str:
        if isinstance(node, Step):
            operands = [self.value(x, at_front=at_front) for x in node.operands]
            varies = any(x.startswith("v") for x in operands)
            if node.operation not in VALUES:
                return self._named(f"np.{node.operation}({', '.join(operands)})", varies)
            slots = dict(zip("xyz", operands, strict=False))
            return self._named(VALUES[node.operation].format(**slots), varies)
        if node == "R" and at_front:
            return self._named("points.R_plus", False)
        if node in ("R", "rho"):
            return self._named(f"points.{node}[i]", True)
        if isinstance(node, str):
            return self._named(f"points.parameters[{self._parameters.index(node)}]", False)
        return self._named(repr(float(node)), False)

    def change(self, node: Node) -> str:
        now, then = self.value(node), self.value(node, at_front=True)
        if now == then:
            return "0.0"
        if not isinstance(node, Step):
            return self._named("points.drop[i]", True)
        slots = {"f": now, "f0": then}
        for slot, operand in zip("xyz", node.operands, strict=False):
            slots[slot], slots[f"{slot}0"] = self.value(operand), self.value(operand, at_front=True)
            slots[f"d{slot}"] = self.change(operand)
        careful = CHANGES.get(node.operation, "nan").format(**slots)
        return self._named(f"change({careful}, {now}, {then})", True)

    def _named(self, expression: str, varies: bool) -> str:
        if expression not in self._names:
            name = self._names[expression] = f"{'v' if varies else 'c'}{len(self._names)}"
            (self.loop if varies else self.before).append(f"{name} = {expression}")
        return self._names[expression]


def _rewritten(node: Node, *, for_changes: bool = False) -> Node:
    """Return an equal tree that rounds less, is quicker, and has only operations that compile."""
    if not isinstance(node, Step):
        return node

    def step(operation: str, *operands: Node) -> Step:
        return Step("", operation, np.positive, list(operands))  # it is compiled, and never called

    operands = [_rewritten(x, for_changes=for_changes) for x in node.operands]
    match node.operation, operands:
        case "Sub", [1.0, Step(operation="exp", operands=[x])]:
            return step("USub", step("expm1", x))
        case "Sub", [Step(operation="exp", operands=[x]), 1.0]:
            return step("expm1", x)
        case "log", [Step(operation="Add", operands=[1.0, x] | [x, 1.0])]:
            return step("log1p", x)
        case "Pow", [x, 2.0]:
            return step("Mult", x, x)
        case "Pow", [x, 0.5]:
            return step("sqrt", x)
        case "clip", [x, low, high]:
            return step("minimum", step("maximum", x, low), high)
        case "And" | "Or", [x]:
            return x
        case "And" | "Or", [x, y, _, *_]:
            return _rewritten(step(node.operation, step(node.operation, x, y), *operands[2:]))
        case "Div", [x, Step(operation="Add", operands=[y, z])] if for_changes and x in (y, z):
            # x/(y + x) is near 1 in plenty, where only 1/(1 + y/x) keeps its changes.
            return step("Div", 1.0, step("Add", 1.0, step("Div", z if x == y else y, x)))
    return step(node.operation, *operands)
