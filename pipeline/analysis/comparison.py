"""Set studies side by side: how their settings differ, and which rankings do."""

import itertools
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

from pipeline.analysis.alignment import labels
from pipeline.config.design import Design, Distribution
from pipeline.config.formulas import meaning
from pipeline.config.outputs import output_of

#: By table, the estimate that ranks the factors.
RANKED_BY = {"indices": "ST", "shapley": "shapley"}
CHANGES = ["study", "table", "output", "rose", "fell"]
CHANGES += [f"{which}_{when}" for which in ("rose", "fell") for when in ("before", "after")]


class Compared(NamedTuple):
    """What is needed of one study."""

    design: Design
    settings: dict[str, Any]
    """Of its later stages, by section."""
    tables: dict[str, pd.DataFrame]
    """Those of `RANKED_BY` that it has, and any elasticities."""
    labels: Mapping[str, str] = MappingProxyType({})
    """By its own name, what each input and group is called in the comparison."""

    @property
    def factors(self) -> list[str]:
        """By their labels."""
        return [self.labels.get(name, name) for name in self.design.factors]

    def meaning(self, name: str) -> object:
        """Return what an output stands for here. One name may mean two things."""
        observable, transform = output_of(name)
        cap = self.settings["analysis"]["caps"].get(observable) if transform == "cap" else None
        return meaning(
            self.settings.get("formulas", {}).get(observable, ""), self.design.model
        ), cap


def aligned(studies: Mapping[str, Compared]) -> dict[str, Compared]:
    """Return the studies with their factors labelled, so that equal labels mean the same."""
    found = labels({name: study.design for name, study in studies.items()})
    return {
        name: study._replace(
            tables={
                key: table.assign(parameter=table["parameter"].map(found[name]))
                for key, table in study.tables.items()
            },
            labels=found[name],
        )
        for name, study in studies.items()
    }


def stacked(studies: Mapping[str, Compared], table: str) -> pd.DataFrame:
    """Return one table of all the studies that have it, with a `study` column."""
    frames = {name: x.tables[table] for name, x in studies.items() if table in x.tables}
    if not frames:
        value = RANKED_BY.get(table)
        values = [value, f"{value}_conf", "converged"] if value else ["p10", "p50", "p90"]
        return pd.DataFrame(columns=["study", "output", "parameter", *values])
    return pd.concat(frames, names=["study"]).reset_index(level=0).reset_index(drop=True)


def differing_settings(studies: Mapping[str, Compared]) -> pd.DataFrame:
    """Return each setting in which studies differ, with a column of text for each study."""
    flat = {name: dict(_flat(_settings(x))) for name, x in studies.items()}
    sections = [{key.partition(".")[0] for key in keys} for keys in flat.values()]
    shared = set.intersection(*sections) | {"formulas"}  # a stage that wasn't run is no difference
    table = pd.DataFrame(flat, dtype="string").fillna("")
    is_shared = [key.partition(".")[0] in shared for key in table.index]
    order = list(_settings(next(iter(studies.values()))))
    table = table.loc[is_shared].sort_index(
        key=lambda keys: keys.map(lambda key: order.index(key.partition(".")[0])), kind="stable"
    )
    return table[table.nunique(axis=1) > 1].rename_axis("setting")


def reversals(studies: Mapping[str, Compared]) -> pd.DataFrame:
    """Return the pairs of factors whose order is the reverse of that in the first study.

    In both studies, both estimates must have converged and their intervals must lie apart. A factor
    that only the later study has counts if it is clearly ahead of the first study's leader.
    """
    (_, first), *others = studies.items()
    records = [
        [name, table, output, *change]
        for name, other in others
        for table in RANKED_BY
        for output in shared_outputs(first, other, table)
        for change in _reversed(first, other, table, output)
    ]
    return pd.DataFrame(records, columns=CHANGES)


def shared_outputs(first: Compared, other: Compared, table: str) -> list[str]:
    """Return the outputs that two studies both have in a table, with the same meaning."""
    if table not in first.tables or table not in other.tables:
        return []
    names = (
        x for x in first.tables[table]["output"].unique() if x in set(other.tables[table]["output"])
    )
    return [name for name in names if first.meaning(name) == other.meaning(name)]


def estimates(study: Compared, table: str, output: str) -> pd.DataFrame:
    """Return an output's converged estimates by factor, as `value`, `low` and `high`."""
    rows = study.tables[table].set_index("parameter")
    rows = rows[(rows["output"] == output) & rows["converged"]]
    value, conf = rows[RANKED_BY[table]], rows[f"{RANKED_BY[table]}_conf"]
    return pd.DataFrame({"value": value, "low": value - conf, "high": value + conf})


def shared_factors(first: Compared, other: Compared) -> list[str]:
    """Return the factors that two studies both have."""
    return [name for name in first.factors if name in other.factors]


def _reversed(first: Compared, other: Compared, table: str, output: str) -> Iterator[list[Any]]:
    before, after = estimates(first, table, output), estimates(other, table, output)
    names = [x for x in shared_factors(first, other) if x in before.index and x in after.index]
    pairs = [(x, y) for x, y in itertools.permutations(names, 2) if before.high[x] < before.low[y]]
    if names and (leader := before["value"].idxmax()) in names:
        pairs += [(x, str(leader)) for x in after.index if x not in first.factors]
    for rose, fell in pairs:
        if after.low[rose] > after.high[fell]:
            values = (
                x["value"].get(name, float("nan")) for name in (rose, fell) for x in (before, after)
            )
            yield [rose, fell, *values]


def _settings(study: Compared) -> dict[str, Any]:
    design = study.design.as_settings()
    model, own = study.design.model, design.get("model", {})
    observed = {"field": (), "spread": "", "entering": ""} | model.observation.settings
    field = ", ".join(":".join(map(_written, x)) for x in observed["field"])
    laws = model.laws.texts | observed | {"field": field or "none: a settled wave"}
    laws["stations"] = ", ".join(model.observation.stations) or "none"
    units = {name: {"unit": x.get("unit", "")} for name, x in own.get("parameters", {}).items()}
    inputs = {name: _distribution(x) for name, x in study.design.inputs.items()}
    ours = {"model": laws | {"parameters": units}, "inputs": inputs, "sampling": design["sampling"]}
    return ours | study.settings


def _distribution(x: Distribution | float) -> str:
    if not isinstance(x, Distribution):
        return f"fixed at {x:g}"
    return ", ".join(filter(None, ["{:g} to {:g}".format(*x.bounds), x.shape("{:g}".format)]))


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _written(value)


def _written(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_written, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
