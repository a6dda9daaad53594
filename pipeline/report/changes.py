"""In words, which rankings differ between studies by more than their intervals."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pipeline.analysis.comparison import (
    RANKED_BY,
    Compared,
    estimates,
    shared_factors,
    shared_outputs,
)
from pipeline.config.outputs import symbol
from pipeline.report.findings import Finding
from pipeline.sensitivity.verdicts import doubts
from pipeline.values.wording import listed, number

MEASURES = {"indices": "total Sobol index", "shapley": "Shapley effect in biological bands"}
#: Name so many reversals of one output, and so many of the largest shifts.
NAMED = 3
#: A reversal of two estimates that all stay below this is only counted.
MINOR = 0.02


def findings(studies: Mapping[str, Compared], changes: pd.DataFrame) -> dict[str, list[Finding]]:
    """Return, under a heading for each later study, how it differs from the first."""
    (base, first), *others = studies.items()
    found = {}
    for name, other in others:
        found[f"{name}, against {base}:"] = sentences = list(_about_designs(first, other, name))
        for table in RANKED_BY:
            own = changes[(changes["study"] == name) & (changes["table"] == table)]
            sentences += _about(first, other, table, own)
    return found


def _about_designs(first: Compared, other: Compared, name: str) -> Iterator[Finding]:
    shared = shared_factors(first, other)
    for verb, study in (("adds", other), ("lacks", first)):
        if own := [symbol(x) for x in study.design.factors if x not in shared]:
            yield Finding(f"{name} {verb} the factor{'s' * (len(own) > 1)} {listed(own)}.")
    trusted = other.tables["indices"].query("converged")
    for factor, rows in trusted[~trusted["parameter"].isin(shared)].groupby("parameter"):
        most = rows.iloc[rows["ST"].argmax()]
        size = f"{most['ST']:.2f}, for {symbol(most['output'])}"
        yield Finding(f"The largest converged total index of {symbol(str(factor))} is {size}.")
    if first.design.model.field != other.design.model.field:
        yield Finding(
            "The bands are observed on different ground, so each output is another measurement.",
            True,
        )


def _about(
    first: Compared, other: Compared, table: str, changes: pd.DataFrame
) -> Iterator[Finding]:
    measure, outputs = MEASURES[table], shared_outputs(first, other, table)
    both = [x.tables[table] for x in (first, other) if table in x.tables]
    if len(both) < 2:
        yield from [Finding(f"Only one of the two studies gives the {measure}.")] * len(both)
        return
    named = set.intersection(*(set(x["output"]) for x in both))
    if clashing := listed(sorted(named - set(outputs))):
        yield Finding(f"The studies define {clashing} differently, so that isn't compared.", True)
    if not outputs:
        yield Finding(f"The studies share no output that has a {measure}.", True)
        return
    doubted = [x for x in outputs if any(x in doubts(each) for each in both)]
    if led := _leaders(first, other, table, [x for x in outputs if x not in doubted]):
        yield Finding(f"By the {measure}, {led}.")
    for output, rows in changes.groupby("output", sort=False):
        yield Finding(f"By the {measure} for {symbol(str(output))}, {_reversals(rows)}.")
    if same := [symbol(x) for x in outputs if x not in (*doubted, *changes["output"])]:
        yield Finding(
            f"By the {measure}, no ranking changes by more than its intervals for {listed(same)}."
        )
    if shifts := sorted(_shifts(first, other, table, outputs), reverse=True)[:NAMED]:
        yield Finding(f"The {measure} changes most for {listed(text for _, text in shifts)}.")
    if doubted:
        text = f"For {listed(map(symbol, doubted))}, some estimates of the {measure} are in doubt"
        yield Finding(f"{text}, so a change of ranking may have been missed.", True)


def _leaders(first: Compared, other: Compared, table: str, outputs: list[str]) -> str:
    """Say whether the same factor comes first. Another counts only if it is clearly ahead."""
    moved, shared = [], shared_factors(first, other)
    for output in outputs:
        before, after = estimates(first, table, output), estimates(other, table, output)
        old, new = str(before["value"].idxmax()), str(after["value"].idxmax())
        was_clear = new not in shared or before.high[new] < before.low[old]
        if old not in shared:
            moved.append(
                f"{symbol(new)} leads for {symbol(output)}, where {symbol(old)} can't be compared"
            )
        elif was_clear and after.low[new] > after.high[old]:
            moved.append(f"{symbol(new)} takes the lead from {symbol(old)} for {symbol(output)}")
    return listed(moved) or "no converged output clearly changes its leading factor" * bool(outputs)


def _reversals(rows: pd.DataFrame) -> str:
    size = rows.filter(regex="_before|_after").max(axis=1)
    largest = rows.loc[size[size >= MINOR].nlargest(NAMED).index].to_dict("records")
    clauses = [f"{_moved(row, 'rose')} is now above {_moved(row, 'fell')}" for row in largest]
    if more := len(rows) - len(largest):
        clauses.append(f"{more} lesser pair{'s change' if more > 1 else ' changes'} places")
    return listed(clauses)


def _moved(row: dict[Any, Any], which: str) -> str:
    before, after = (number(row[f"{which}_{when}"], ".3f") for when in ("before", "after"))
    was = "new" if pd.isna(row[f"{which}_before"]) else f"was {before}"
    return f"{symbol(row[which])} ({after}; {was})"


def _shifts(
    first: Compared, other: Compared, table: str, outputs: list[str]
) -> Iterator[tuple[float, str]]:
    """Yield the size and the words of each estimate whose two intervals lie apart."""
    for output in outputs:
        before, after = estimates(first, table, output), estimates(other, table, output)
        for x in (
            x for x in shared_factors(first, other) if x in before.index and x in after.index
        ):
            if before.high[x] < after.low[x] or after.high[x] < before.low[x]:
                old, new = before.value[x], after.value[x]
                moved = f"{number(new, '.2f')}; was {number(old, '.2f')}"
                yield abs(new - old), f"{symbol(x)} in {symbol(output)} ({moved})"
