"""Where a law may jump, bend or change steeply, which is read off its formula.

A solver that only samples a law can step over a narrow feature, however carefully it checks its
samples. But a formula can only be narrow where one of its parts crosses a level: a condition turns
true, a difference passes through 0, or one term of a sum overtakes the other. Each such part is a
*signal*. Inner signals are solved first, and an outer one is monotone between their roots unless
it names the food more than once. Then it is also searched on a grid.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from locust_model.language.formulas import COMPARISONS, Node, Step, evaluate
from locust_model.parameters import Floats, Reasons

#: The most that a row may have.
MAX_BREAKPOINTS = 256
#: The search covers this many e-folds below the top.
DEPTH = 30.0
#: Shares of the top at which a signal is tried, if it may not be monotone. The last lies beyond
#: the top, so that a turn just below the top has a neighbour on each side.
GRID = np.concatenate([np.geomspace(1e-9, 0.02, 24), np.arange(1, 34) / 32])
#: Halvings that bring a bracket down to neighbouring floats, or to about 6% of the food.
EXACT, ROUGH = 58, 9
#: One term overtakes another steeply if their ratio changes by this many e-folds within that 6%.
STEEP = 1.0
#: Each step of the search for a signal's turning point keeps two thirds of the bracket.
TURNING_STEPS = 60

LINEAR = ("Add", "Sub", "Mult", "UAdd", "USub")
STEEPENING = ("exp", "expm1", "Pow")
#: These change most where their argument is about 1.
SATURATING = ("exp", "expm1", "tanh", "arctan", "log1p")
JUMPING = (*COMPARISONS, "sign", "floor", "ceil", "Mod")


class Signal(NamedTuple):
    """A function of a step's operands, whose crossings are breakpoints."""

    step: Step
    function: Callable[..., Any]
    kind: str = "root"
    """A "root" crosses 0, and "stairs" every whole number. A "balance" is the logarithm of a ratio,
    whose root counts only if it is steep."""


def find_breakpoints(
    laws: Iterable[Node], values: Mapping[str, Floats], top: Floats, variable: str = "R"
) -> Floats:
    """Return each row's breakpoints below its `top`, in falling order and padded with zeros.

    A row with more than `MAX_BREAKPOINTS` is all NaN. Parts that depend on both the food and the
    density have none.
    """
    other = {"R": "rho", "rho": "R"}[variable]
    found: Floats = np.zeros((len(top), 0))
    signals = {(x.step.text, x.function): x for law in laws for x in _signals(law, variable)}
    is_rough = np.zeros(len(top), bool)
    for signal in signals.values():
        if not mentions(signal.step, other):
            with np.errstate(all="ignore"):
                rows, roots, too_many = _Search(signal, values, variable).run(top, found)
            found = _merged(found, rows, roots)
            is_rough |= too_many | found[:, MAX_BREAKPOINTS:].any(axis=1)
            found = found[:, :MAX_BREAKPOINTS]
    if is_rough.any():
        return np.where(is_rough[:, None], np.nan, np.pad(found, ((0, 0), (0, not found.size))))
    return found


def rough_rows(breakpoints: Floats) -> Reasons:
    """Yield the fault of the rows that have too many breakpoints."""
    reason = f"the laws are too rough to resolve: they have over {MAX_BREAKPOINTS} breakpoints"
    yield reason, np.asarray(np.isnan(breakpoints).any(axis=1))


def mentions(node: Node, variable: str) -> int:
    """Return how many times a part of a formula names a variable."""
    if isinstance(node, Step):
        return sum(mentions(x, variable) for x in node.operands)
    return int(node == variable)


def has_operation(node: Node, operations: tuple[str, ...], variable: str) -> bool:
    """Return whether one of these operations is applied to something that holds the variable."""
    return (
        isinstance(node, Step)
        and bool(mentions(node, variable))
        and (
            node.operation in operations
            or any(has_operation(x, operations, variable) for x in node.operands)
        )
    )


def _signals(node: Node, variable: str, *, is_bent: bool = False) -> Iterator[Signal]:
    """Yield a part's signals, the inner ones first. It `is_bent` inside a nonlinear function."""
    if not isinstance(node, Step) or not mentions(node, variable):
        return
    operation = node.operation
    for place, operand in enumerate(node.operands):
        is_linear = operation in LINEAR or (operation, place) == ("Div", 0)
        yield from _signals(operand, variable, is_bent=is_bent or not is_linear)

    if has_operation(node._replace(operation=""), STEEPENING, variable):
        if operation in ("Add", "Sub", "hypot"):
            yield Signal(node, _log_ratio, "balance")
        elif operation in SATURATING:
            yield Signal(node, _log_size, "balance")
    for function, kind in _CROSSINGS.get(operation, ()):
        if is_bent or operation not in ("Add", "Sub"):
            yield Signal(node, function, kind)


def _log_size(x: Floats) -> Any:
    return np.log(np.abs(x))


def _log_ratio(x: Floats, y: Floats) -> Any:
    return _log_size(x) - _log_size(y)


_CROSSINGS: dict[str, list[tuple[Callable[..., Any], str]]] = {
    **{x: [(np.subtract, "root")] for x in (*COMPARISONS, "Sub", "minimum", "maximum")},
    **{x: [(np.log, "root")] for x in ("log", "log2", "log10")},
    **{x: [(np.positive, "stairs")] for x in ("floor", "ceil")},
    **{x: [(lambda x: x * (2 / np.pi), "stairs")] for x in ("sin", "cos", "tan")},
    "Add": [(np.add, "root")],
    "Mod": [(np.divide, "stairs")],
    "clip": [(lambda x, low, _: x - low, "root"), (lambda x, _, high: x - high, "root")],
}


class _Search:
    """Finds one signal's crossings in all rows at once."""

    def __init__(self, signal: Signal, values: Mapping[str, Floats], variable: str) -> None:
        self._signal, self._variable = signal, variable
        self._values = {name: x for name, x in values.items() if mentions(signal.step, name)}

    def run(self, top: Floats, known: Floats) -> tuple[Any, Floats, Any]:
        """Return the row and the place of each crossing, and which rows have too many."""
        top, everyone = top[:, None], np.arange(len(top))[:, None]
        bottom = top * np.exp(-DEPTH)
        inner = np.maximum(known, bottom)
        points = np.hstack([bottom, inner, np.nextafter(inner, np.inf), top])
        turning_rows: Any = np.zeros(0, int)
        turnings: Floats = np.zeros(0)
        if mentions(self._signal.step, self._variable) > 1:
            grid = top * GRID
            if self._signal.kind == "root":
                turning_rows, turnings = self._turning_points(grid)
            points = _merged(np.hstack([points, grid]), turning_rows, turnings).clip(bottom, top)
        points = np.sort(points, axis=1)

        state = self._state(self._at(everyone, points))
        counts = np.nan_to_num(np.abs(np.diff(state, axis=1)), posinf=0)
        too_many = counts.sum(axis=1) > MAX_BREAKPOINTS
        counts[too_many] = 0
        rows, places = np.nonzero(counts)
        repeats = counts[rows, places].astype(int)
        rows, places = np.repeat(rows, repeats), np.repeat(places, repeats)
        first, second = state[rows, places], state[rows, places + 1]
        level = np.minimum(first, second) + _counted_within(repeats)
        low, high = points[rows, places], points[rows, places + 1]

        is_rising = second > first
        if self._signal.kind == "balance":
            low, high = self._narrowed(rows, low, high, level, is_rising, ROUGH)
            middle = np.sqrt(low * high)
            ends = [
                self._at(rows, middle * x) for x in np.exp([-DEPTH, DEPTH] / np.exp2(ROUGH + 1))
            ]
            steep = ~(np.abs(ends[1] - ends[0]) <= STEEP)
            rows, low, high = rows[steep], low[steep], high[steep]
            level, is_rising = level[steep], is_rising[steep]
        roots = self._narrowed(rows, low, high, level, is_rising, EXACT)[0]
        return np.concatenate([rows, turning_rows]), np.concatenate([roots, turnings]), too_many

    def _at(self, rows: Any, places: Floats) -> Floats:
        table = {name: x[rows] for name, x in self._values.items()} | {self._variable: places}
        operands = (evaluate(x, table) for x in self._signal.step.operands)
        return np.asarray(self._signal.function(*operands))

    def _state(self, signal: Floats) -> Floats:
        """Return a whole number that changes at each crossing."""
        return np.floor(signal) if self._signal.kind == "stairs" else np.heaviside(signal, 0)

    def _narrowed(
        self, rows: Any, low: Floats, high: Floats, level: Floats, is_rising: Any, halvings: int
    ) -> tuple[Floats, Floats]:
        """Bisect brackets around the places where the state passes its level."""
        for _ in range(halvings if len(rows) else 0):
            # The bits of positive floats are in order, and evenly spaced in the logarithm.
            middle = (low.view(np.int64) + (high.view(np.int64) - low.view(np.int64)) // 2).view(
                float
            )
            is_past = (self._state(self._at(rows, middle)) > level) == is_rising
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return low, high

    def _turning_points(self, points: Floats) -> tuple[Any, Floats]:
        """Return where the signal turns back so near to 0 that it may touch or cross it unseen."""
        found = self._at(np.arange(len(points))[:, None], points)
        side = np.sign(found[:, 1:-1])
        before, here, after = side * found[:, :-2], side * found[:, 1:-1], side * found[:, 2:]
        rows, places = np.nonzero(
            (here <= np.minimum(before, after)) & (2 * here < np.maximum(before, after))
        )
        side, low, high = side[rows, places], points[rows, places], points[rows, places + 2]
        for _ in range(TURNING_STEPS if len(rows) else 0):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            is_left = side * self._at(rows, left) < side * self._at(rows, right)
            low, high = np.where(is_left, low, left), np.where(is_left, right, high)
        return rows, low


def _counted_within(sizes: Any) -> Any:
    """Return 0, 1, 2, … within each of several runs of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _merged(found: Floats, rows: Any, new: Floats) -> Floats:
    """Add values to their rows, and keep each row in falling order, without repeats."""
    if not len(rows):
        return found
    order, sizes = np.argsort(rows, kind="stable"), np.bincount(rows, minlength=len(found))
    added = np.zeros((len(found), sizes.max()))
    added[rows[order], _counted_within(sizes)] = new[order]
    merged = np.sort(np.hstack([found, added]), axis=1)
    merged[:, :-1][merged[:, :-1] == merged[:, 1:]] = 0
    merged = np.sort(merged, axis=1)[:, ::-1]
    return np.ascontiguousarray(merged[:, merged.any(axis=0)])
