"""Check a few rows of the study against the agent-based model."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from locust_model.parameters import EXAMPLE_RATIOS, Parameters
from locust_model.wave import solve_waves
from pipeline import console
from pipeline.checks import choice
from pipeline.checks.plan import plan
from pipeline.checks.tolerances import DIFFERS, VERDICTS
from pipeline.checks.verdict import check
from pipeline.config.study import SpotCheck
from pipeline.context import Context
from pipeline.store.parts import SCHEMA
from pipeline.store.results import Results
from pipeline.store.waves import Waves

#: Rows are chosen among the first so many independent ones, and so many biological ones.
CANDIDATES = 2**14
#: The example is no row of the design.
EXAMPLE_ROW = -1


def run(context: Context) -> None:
    """Write `spot_checks`."""
    results, settings = context.results, context.settings.spot_check
    stored, provenance = context.begin("spot-check")
    waves = stored.waves
    chosen, too_costly = _choose(results, waves, settings)

    # The longest go first, so that the workers finish together.
    queue = chosen.sort_values("cost", ascending=False)
    tasks = [(wave, settings.seed) for wave in queue.to_dict("records")]
    records = {queue.index[i]: found for i, found in context.pool.map(check, tasks, "spot-check")}
    checked = chosen.join(pd.DataFrame.from_dict(records, orient="index"))

    counts = {verdict: int((checked["verdict"] == verdict).sum()) for verdict in VERDICTS}
    provenance |= {
        "summary": {"rows": len(checked), **counts, "too_costly_share": round(too_costly, 4)},
        "units": {"dt": "s", "duration": "s"},
    }
    results.write("spot_checks", checked, provenance)

    tally = ", ".join(f"{verdict} {count}" for verdict, count in counts.items())
    console.say(f"spot-check: {tally}; {too_costly:.0%} of the box is too costly to check")
    for wave in checked[checked["verdict"] == DIFFERS].to_dict("records"):
        console.warn(f"row {wave['row']} DIFFERS from the agent-based model in {wave['reason']}")


def _choose(results: Results, waves: Waves, settings: SpotCheck) -> tuple[pd.DataFrame, float]:
    """Return the planned rows, and the share of the box that the budget rules out."""
    allowance = settings.budget / (1 + settings.biological_rows + settings.spread_rows)
    rng = np.random.default_rng(settings.seed)

    inputs = EXAMPLE_RATIOS | asdict(Parameters.example())
    example = _planned(pd.DataFrame({"row": EXAMPLE_ROW} | inputs | solve_waves(inputs)), "example")
    affordable = min(1.0, allowance / example["cost"].iloc[0])
    example[["duration", "cost"]] *= affordable
    example["cut_short"] = affordable < 1

    rows = results.read("biological", ["row"])["row"].to_numpy()[:CANDIDATES]
    biological = _planned(pd.DataFrame(waves.take(rows, SCHEMA.names)), "biological")
    biological = biological[biological["cost"] <= allowance]
    biological = choice.at_random(biological, settings.biological_rows, rng)

    box = _planned(
        pd.DataFrame(waves.take(waves.independent_rows(CANDIDATES), SCHEMA.names)), "spread"
    )
    in_reach = box["cost"] <= allowance
    others = box[in_reach & ~box["row"].isin(biological["row"])]
    spread = choice.spread(others, settings.spread_rows, rng)
    return pd.concat([example, biological, spread], ignore_index=True), float(1 - in_reach.mean())


def _planned(waves: pd.DataFrame, kind: str) -> pd.DataFrame:
    waves = waves.drop(columns="status")
    return waves.join(plan(waves)).assign(kind=kind, cut_short=False)
