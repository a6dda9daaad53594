"""Query a study's rows.

A formula is applied a part at a time. A function gets all the rows at once, since its value in
one row may depend on the others, as a maximum or a rank does.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from locust_model.language.formulas import Formula
from locust_model.language.spelling import check_names
from locust_model.model import Model
from locust_model.parameters import Floats
from pipeline.config.formulas import WithFormulas, spelled_out, stored_columns
from pipeline.config.outputs import Output, as_formulas, outputs_of
from pipeline.errors import InputError, as_input_error
from pipeline.store.waves import Waves

Function = Callable[[pd.DataFrame], Any]


def select(
    waves: Waves,
    columns: Sequence[str] | None,
    where: str | Function | None,
    formulas: Mapping[str, str],
    *,
    independent: bool,
    caps: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Return the named columns of the rows that pass."""
    model = waves.design.model
    names = list(dict.fromkeys(columns or waves.schema.names))
    texts = {**formulas, **as_formulas(formulas, caps or {})}
    ranks = {name: x for name, x in outputs_of(formulas).items() if x.transform == "rank"}
    known = [*waves.schema.names, *model.scales, *texts, *ranks]
    with as_input_error("columns"):
        check_names(names, known, "column")
        derived = {name: spelled_out(texts[name], texts) for name in names if name in texts}
    with as_input_error("where"):
        test = Formula(spelled_out(where, texts), known) if isinstance(where, str) else None
        if test and not test.is_condition:
            raise ValueError(f"{where!r} is no comparison, such as c > 0.005")
        if not (test or where is None or callable(where)):
            raise ValueError(f"expected a formula or a function, not a {type(where).__name__}")
    needed = stored_columns(["row", *names, *(test.columns if test else ())], derived, model)
    ranked = {name: _ranks(waves, ranks[name], formulas) for name in needed if name in ranks}
    if callable(where):
        passes = np.zeros(waves.design.rows, dtype=bool)
        frame = _frame(_scan(waves, waves.schema.names, independent=independent), formulas, model)
        given = frame.index
        passes[given] = _applied(where, frame) == 1
        del frame

    pieces = []
    for table in _scan(waves, [x for x in needed if x not in ranked], independent=independent):
        rows = table["row"].to_numpy()
        for name, rank in ranked.items():
            table = table.append_column(name, [rank[rows]])
        if test:
            table = table.filter(test(WithFormulas(table, {}, model)) == 1)
        elif callable(where):
            table = table.filter(passes[rows])
        extended = WithFormulas(table, derived, model)
        pieces.append(pa.table({name: extended[name] for name in names}))
    return pd.DataFrame(pa.concat_tables(pieces).to_pandas())


def values(
    waves: Waves, function: Function, columns: Sequence[str] | None, formulas: Mapping[str, str]
) -> Floats:
    """Return a function's value in every row."""
    with as_input_error("columns"):
        check_names(columns or (), [*waves.schema.names, *formulas], "column")
    model = waves.design.model
    formulas = {name: text for name, text in formulas.items() if not columns or name in columns}
    tables = waves.scan(stored_columns(["row", *(columns or waves.schema.names)], formulas, model))
    return _applied(function, _frame(tables, formulas, model))


def _scan(waves: Waves, columns: Sequence[str], *, independent: bool) -> Iterator[pa.Table]:
    for table in waves.scan(columns):
        if independent:
            table = table.filter(waves.design.is_independent(table["row"].to_numpy()))
        yield table


def _ranks(waves: Waves, output: Output, formulas: Mapping[str, str]) -> Floats:
    """Return an output that is a rank among all the rows, as `analyze` has it."""
    from pipeline.analysis.indices import read_values  # SALib is slow to import
    from pipeline.sensitivity.transforms import NoIndicesError, values_of

    try:
        y = read_values(waves, output.observable, formulas)
        return values_of(output, y.reshape(-1, waves.design.block), {}).ravel()
    except NoIndicesError as error:
        raise InputError(f"{output.name}: {error}") from None


def _frame(tables: Iterable[pa.Table], formulas: Mapping[str, str], model: Model) -> pd.DataFrame:
    """Return the rows by their numbers, with the formulas. Arrow frees each column as it goes."""
    frame: pd.DataFrame = pa.concat_tables(tables).to_pandas(split_blocks=True, self_destruct=True)
    frame.index = pd.Index(frame["row"].to_numpy())
    for name in formulas:
        frame[name] = WithFormulas(frame, formulas, model)[name]
    return frame


def _applied(function: Function, frame: pd.DataFrame) -> Floats:
    index = frame.index
    found = function(frame)
    if np.shape(found) != (len(index),):
        raise InputError(
            f"the function must return one value for each of the {len(index):,} rows that it is "
            f"given, and not the shape {np.shape(found)}"
        )
    if isinstance(found, pd.Series) and found.index.isin(index).all() and found.index.is_unique:
        found = found.reindex(index)  # rows are matched by position
    with as_input_error("the function must return numbers"):
        return np.array(found, dtype=float)
