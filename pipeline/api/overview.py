"""A study at a glance, as it prints and as a notebook shows it."""

import pandas as pd

from pipeline.config.outputs import symbol
from pipeline.report.base import snippet
from pipeline.report.findings import Finding
from pipeline.store.freshness import Freshness
from pipeline.store.states import NOT_RUN, STALE

#: By table: the estimate that names its leaders, their scope, and what they do.
LEADERS = {
    "indices": ("ST", "over all bands", "has the largest total index for"),
    "shapley": ("shapley", "in biological bands", "tells most about"),
}
HEADINGS = {"indices": "largest total Sobol index", "shapley": "tells most in biological bands"}


def lines(stored: Freshness, status: pd.DataFrame) -> list[str]:
    """Return the study's size, its leading inputs, and the stages that are due."""
    found = [_size(stored)]
    for table, (_, scope, leads) in LEADERS.items():
        led: dict[str, list[str]] = {}
        for output, x in stored.metrics().get(table, {}).items():
            key = f"{x['leader']} {leads}" if x["converged"] else "in doubt:"
            led.setdefault(key, []).append(output)
        found += [f"{scope}, {key} {', '.join(outputs)}" for key, outputs in led.items()]
    return found + _due(status)


def html(stored: Freshness, status: pd.DataFrame) -> str:
    """Return the same, with the leading inputs as a table."""
    cells = {
        HEADINGS[table]: {
            symbol(output): f"{symbol(x['leader'])} ({x[f'leader_{value}']:.2f})"
            if x["converged"]
            else "† in doubt"
            for output, x in stored.metrics()[table].items()
        }
        for table, (value, _, _) in LEADERS.items()
        if stored.metrics().get(table)
    }
    leaders = pd.DataFrame(cells).fillna("").reset_index(names="output")
    facts = {"": [Finding(text) for text in (_size(stored), *_due(status))]}
    return snippet(f"Study in {stored.results.root}", facts, leaders)


def _size(stored: Freshness) -> str:
    design, inside = stored.design, stored.metrics().get("biological")
    text = f"{design.rows:,} rows from {design.sampling.base_samples:,} base samples"
    return text + (f"; {inside['rows']:,} ({inside['share']:.1%}) are biological" if inside else "")


def _due(status: pd.DataFrame) -> list[str]:
    names = {state: status.index[status["state"] == state] for state in (STALE, NOT_RUN)}
    return [f"{state}: {', '.join(stages)}" for state, stages in names.items() if len(stages)]
