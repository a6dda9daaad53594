"""Query a study's rows, a part at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from locust_model.parameters import Floats
from pipeline import console
from pipeline.config.base import check_names
from pipeline.config.formulas import COLUMNS, Extended, Formula, columns_behind
from pipeline.errors import InputError, as_input_error
from pipeline.store.parts import SCHEMA
from pipeline.store.waves import Waves

Function = Callable[[pd.DataFrame], Any]


def select(
    waves: Waves,
    columns: Sequence[str] | None,
    where: str | Function | None,
    formulas: Mapping[str, str],
    *,
    independent: bool,
) -> pd.DataFrame:
    """Return the named columns of the rows that pass."""
    names = list(dict.fromkeys(columns or SCHEMA.names))
    with as_input_error("columns"):
        check_names(names, [*SCHEMA.names, *formulas], "column")
    with as_input_error("where"):
        test = Formula(where, ["row", *COLUMNS, *formulas]) if isinstance(where, str) else None
        if test and not test.is_condition:
            raise ValueError(f"{where!r} is no comparison, such as c > 0.005")
    needed = ["row", *names, *(test.columns if test else SCHEMA.names if where else ())]
    block, pieces = waves.design.block, []
    for table in waves.scan(columns_behind(needed, formulas)):
        if independent:
            table = table.filter(np.isin(table["row"].to_numpy() % block, [0, block - 1]))
        if test:
            table = table.filter(test(Extended(table, formulas)) == 1)
        elif callable(where):
            table = table.filter(_applied(where, table, formulas) == 1)
        extended = Extended(table, formulas)
        pieces.append(pa.table({name: extended[name] for name in names}))
    return pd.DataFrame(pa.concat_tables(pieces).to_pandas())


def values(
    waves: Waves, function: Function, columns: Sequence[str] | None, formulas: Mapping[str, str]
) -> Floats:
    """Return a function's value in every row."""
    with as_input_error("columns"):
        check_names(columns or (), [*SCHEMA.names, *formulas], "column")
    formulas = {name: text for name, text in formulas.items() if not columns or name in columns}

    def parts() -> Iterator[pa.Table]:
        return waves.scan(columns_behind(["row", *(columns or SCHEMA.names)], formulas))

    applied = partial(_applied, function, formulas=formulas)
    first = next(parts())
    whole, pieces = (
        applied(first),
        (first[: len(first) // 2], first[len(first) // 2 :], first[:3]),
    )
    if all(np.allclose(applied(x), whole[x["row"].to_numpy()], 1e-12, 0, True) for x in pieces):
        return np.concatenate([applied(table) for table in parts()])
    console.say("The function's value in a row depends on other rows, so it is given all at once")
    return applied(pa.concat_tables(parts()))


def _applied(function: Function, table: pa.Table, formulas: Mapping[str, str]) -> Floats:
    frame = table.to_pandas().assign(**{x: Extended(table, formulas)[x] for x in formulas})
    frame.index = index = pd.Index(table["row"].to_numpy())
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
