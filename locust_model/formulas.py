"""Users' formulas of the columns. Settings get shared, so a formula is parsed and never run."""

import ast
import keyword
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from locust_model.names import DELTA, loosely, parameter_meant
from locust_model.parameters import Floats, Table
from locust_model.quantities import OBSERVABLES, PARAMETERS, QUANTITIES, RATIOS
from pipeline.config.base import check_names

COLUMNS = (*PARAMETERS, *RATIOS, *OBSERVABLES)
MAX_LENGTH, MAX_DEPTH = 500, 50
#: A name goes into figures, pages and spreadsheets, and must not look like a transform's.
NAME = re.compile(r"(?!log10_|rank_|meets_)[A-Za-z][A-Za-z0-9_]{0,39}(?<!_capped)")
RESERVED = ("row", "status", "biological", "band")
CONSTANTS = {"pi": np.pi}
#: A table's header with one of these after a quantity's name holds that quantity's error.
ERROR_SUFFIX = re.compile(r"_(sd|se|sem|std|stdev|err|error)$")
#: The one column of text.
STATUS = "status"
#: The symbols that may stand for columns.
SYMBOLS = {
    symbol: name
    for name in COLUMNS
    if not (symbol := QUANTITIES[name].symbol).isascii() and not set(symbol) & set("/ ")
} | {"Δ": "(10**log10_Delta)"}
#: Text in quotes, or else a name or symbol.
WORD = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])[^\W\d]\w*[⁺⁻]?""")


def _truth(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a condition give 1 or 0, but keep a NaN, which must not pass for false."""
    return lambda *values: np.where(
        reduce(np.logical_or, map(np.isnan, values)), np.nan, function(*values)
    )


#: By name: the function, and how many arguments it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{
        name: (getattr(np, name), getattr(np, name).nin)
        for name in (
            *("sqrt", "cbrt", "exp", "expm1", "log", "log10", "log2", "log1p", "abs", "sign"),
            *(
                "floor",
                "ceil",
                "sin",
                "cos",
                "tan",
                "arctan",
                "tanh",
                "minimum",
                "maximum",
                "hypot",
            ),
        )
    },
    "clip": (np.clip, 3),
    "where": (lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test, a, b)), 3),
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
CONDITIONS: dict[type, Callable[..., Any]] = {
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
    ast.And: _truth(lambda *values: reduce(np.logical_and, values, True)),
    ast.Or: _truth(lambda *values: reduce(np.logical_or, values, False)),
    ast.Not: _truth(np.logical_not),
    ast.Invert: _truth(np.logical_not),
}
#: Replaced as text, so that they bind as in mathematics and in `DataFrame.query`.
SPELLINGS = {"^": "**", "&": " and ", "|": " or ", "−": "-", "×": "*", "·": "*"}


class _Step(NamedTuple):
    """A function of further steps, columns and numbers."""

    text: str
    function: Callable[..., Any]
    operands: list["_Step | str | float"]


class Formula:
    """Arithmetic, comparisons and named functions of the `known` columns.

    Raises
    ------
    ValueError
        If the text holds anything else; the message says what.
    """

    def __init__(self, text: object, known: Collection[str] = COLUMNS) -> None:
        if not isinstance(text, str):
            raise ValueError(f"expected a formula of the columns, not {text!r}")
        if len(text) > MAX_LENGTH:
            raise ValueError(f"a formula may have at most {MAX_LENGTH} characters")
        self._known = known
        self.columns: list[str] = []
        """Those that it reads."""
        tree = _parse(text)
        self._root = self._read(tree, 1)
        self.is_condition = _is_condition(tree)
        if not self.columns:
            raise ValueError("the formula uses no column")

    def __call__(self, table: Table) -> Floats:
        """Return the value in each row. A condition gives 1 or 0."""
        with np.errstate(all="ignore"):
            return np.asarray(_evaluate(self._root, table), dtype=float)

    def faults(self, table: Table) -> Counter[str]:
        """Count the rows in which the value isn't finite, by the part that made it so."""
        with np.errstate(all="ignore"):
            return +_blame(self._root, table, ~np.isfinite(self(table)))

    def _read(self, node: ast.AST, depth: int) -> _Step | str | float:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may be at most {MAX_DEPTH} operations deep")

        def step(function: Callable[..., Any], operands: Iterable[ast.AST]) -> _Step:
            read = [self._read(operand, depth + 1) for operand in operands]
            return _Step(ast.unparse(node), function, read)

        _check_negations(node)
        match node:
            case ast.Compare(
                left=ast.Name(id="status"),
                ops=[ast.Eq() | ast.NotEq() as op],
                comparators=[ast.Constant(value=str() as text)],
            ) if STATUS in self._known:
                self.columns += [STATUS] * (STATUS not in self.columns)
                is_wanted = isinstance(op, ast.Eq)
                return _Step(
                    ast.unparse(node), lambda x: 1.0 * ((x == text) == is_wanted), [STATUS]
                )
            case ast.Name(id="status") if STATUS in self._known:
                raise ValueError("status is text: write status == 'ok', or status != 'ok'")
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(str(number))  # which makes a huge integer infinite
            case ast.Name(id=name) if name in CONSTANTS:
                return CONSTANTS[name]
            case ast.Name(id=name):
                check_names([name], self._known, "column")
                self.columns += [name] * (name not in self.columns)
                return name
            case ast.BinOp(op=op) if type(op) in OPERATORS:
                return step(OPERATORS[type(op)], [node.left, node.right])
            case ast.UnaryOp(op=op):
                return step((OPERATORS | CONDITIONS)[type(op)], [node.operand])
            case ast.BoolOp(op=op):
                return step(CONDITIONS[type(op)], node.values)
            case ast.Compare(ops=ops) if all(type(op) in CONDITIONS for op in ops):
                tests = [CONDITIONS[type(op)] for op in ops]
                return step(
                    lambda *x: CONDITIONS[ast.And](*map(_call, tests, x, x[1:])),
                    [node.left, *node.comparators],
                )
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                check_names([name], FUNCTIONS, "function")
                function, count = FUNCTIONS[name]
                if len(node.args) != count:
                    raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}")
                return step(function, node.args)
        raise ValueError(
            f"{ast.unparse(node)!r} isn't allowed: a formula is arithmetic, comparisons and "
            f"the functions {', '.join(FUNCTIONS)}"
        )


class Extended:
    """A table's columns, and the values of named formulas, which are `spelled_out`."""

    def __init__(self, table: Table, formulas: Mapping[str, str]) -> None:
        self._table, self._formulas = table, formulas

    def __contains__(self, name: str) -> bool:
        return name in self._formulas or name in self._table

    def __getitem__(self, name: str) -> Any:
        return (
            Formula(self._formulas[name])(self._table)
            if name in self._formulas
            else self._table[name]
        )


def columns_behind(names: Iterable[str], formulas: Mapping[str, str]) -> list[str]:
    """Return the columns that are needed for these columns and formulas."""
    groups = (Formula(formulas[name]).columns if name in formulas else [name] for name in names)
    return list(dict.fromkeys(name for group in groups for name in group))


def spelled_out(text: str, formulas: Mapping[str, str], within: tuple[str, ...] = ()) -> str:
    """Return a formula with the text of each formula that it names, in brackets, in its place.

    A result then records all that it depends on, and an edit of either formula makes it stale.
    `within` names the formulas that led here.
    """

    def text_of(word: re.Match[str]) -> str:
        if (name := word[0]) not in formulas:
            return name
        if name in within:
            circle = " → ".join([*within[within.index(name) :], name])
            raise ValueError(f"formulas can't name each other in a circle: {circle}")
        if len(within) > MAX_DEPTH:
            raise ValueError(f"a formula may be at most {MAX_DEPTH} operations deep")
        return f"({spelled_out(formulas[name], formulas, (*within, name))})"

    whole = WORD.sub(text_of, text)
    if len(whole) > MAX_LENGTH:
        raise ValueError(
            f"a formula may have at most {MAX_LENGTH} characters, with those that it names"
        )
    return whole


def check_name(name: str) -> str:
    """Refuse a name that a formula can't have."""
    if name in (*QUANTITIES, *RESERVED, *FUNCTIONS, *CONSTANTS) or keyword.iskeyword(name):
        raise ValueError(f"{name!r} already has a meaning; give the formula another name")
    if meant := _taken_for(name):
        raise ValueError(f"a table's column {name!r} means {meant}; give the formula another name")
    if not NAME.fullmatch(name):
        raise ValueError(
            f"{name!r} can't name a formula: start with a letter, use up to 40 letters, digits "
            "or '_', and avoid log10_…, rank_…, meets_… and …_capped"
        )
    return name


def _taken_for(name: str) -> str | None:
    """Say what a table's header of this name would hold, if there were no such formula."""
    stem = ERROR_SUFFIX.sub("", name)
    if stem != name and stem in (*COLUMNS, DELTA):
        return f"the error of {stem}"
    if name != DELTA and name.lower() in map(str.lower, COLUMNS):  # the exact spelling wins
        return None
    spellings = {loosely(x): x for x in OBSERVABLES} | {"sigma": "skewness"}
    return "Δ" if name == DELTA else parameter_meant(name) or spellings.get(loosely(name))


def _is_condition(node: ast.AST) -> bool:
    is_negation = isinstance(getattr(node, "op", None), ast.Not | ast.Invert)
    return is_negation or isinstance(node, ast.Compare | ast.BoolOp)


def _check_negations(node: ast.AST) -> None:
    """Refuse `~c > 1`, as pandas does: it would negate c, and not the comparison."""
    for operand in ast.iter_child_nodes(node) if isinstance(node, ast.BinOp | ast.Compare) else ():
        match operand:
            case ast.UnaryOp(op=ast.Invert(), operand=negated) if not _is_condition(negated):
                raise ValueError(
                    f"in {ast.unparse(node)!r}, ~ would negate only {ast.unparse(negated)}; "
                    "put a whole condition in brackets, as in ~(c > 0.001)"
                )


def _call(function: Callable[..., Any], *values: Any) -> Any:
    return function(*values)


def _parse(text: str) -> ast.expr:
    text = WORD.sub(lambda word: SYMBOLS.get(word[0], word[0]), text)
    text = " ".join(text.translate(str.maketrans(SPELLINGS)).split())
    if re.search(r"\blambda\b(?!.*:)", text):
        raise ValueError("unknown column 'lambda'; did you mean 'lam'?")
    if "#" in text:  # Python would drop the rest
        raise ValueError("a formula can't hold '#'")
    try:
        return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, MemoryError, RecursionError) as error:
        raise ValueError(f"it can't be read: {getattr(error, 'msg', error)}") from None


def _evaluate(step: _Step | str | float, table: Table) -> Any:
    if isinstance(step, _Step):
        return step.function(*(_evaluate(operand, table) for operand in step.operands))
    if step == STATUS:
        return np.asarray(table[STATUS])
    return np.asarray(table[step] if isinstance(step, str) else step, dtype=float)


def _blame(step: _Step | str | float, table: Table, rows: Any) -> Counter[str]:
    """Follow rows that aren't finite down to the step whose operands still are."""
    if not isinstance(step, _Step):
        return Counter({f"{step} has no value": int(rows.sum())})
    found: Counter[str] = Counter()
    values = [_evaluate(operand, table) for operand in step.operands]
    for operand, value in zip(step.operands, values, strict=True):
        if (inherited := rows & ~np.isfinite(value)).any():
            found += _blame(operand, table, inherited)
            rows = rows & ~inherited
    zero = reduce(np.logical_or, (value == 0 for value in values))
    undefined = np.isnan(step.function(*values)) & ~zero
    causes = {
        "meets a 0": zero,
        "meets a negative number": undefined,
        "overflows": ~zero & ~undefined,
    }
    return found + Counter(
        {f"{step.text} {cause}": int((rows & at).sum()) for cause, at in causes.items()}
    )
