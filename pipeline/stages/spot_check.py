"""Check a few rows of the study against the agent-based model."""

from typing import Any

import numpy as np
import pandas as pd

from locust_model.model import Model
from pipeline import console
from pipeline.analysis.checks import choice
from pipeline.analysis.checks.plan import plan
from pipeline.analysis.checks.tolerances import DIFFERS, FRONT, FULL, VERDICTS
from pipeline.analysis.checks.verdict import check
from pipeline.config.study import SpotCheck
from pipeline.stages.context import Context
from pipeline.store.files import Provenance, stamp
from pipeline.store.freshness import Freshness
from pipeline.store.results import Results
from pipeline.store.waves import Waves

#: Rows are chosen among the first so many independent ones, and so many biological ones.
CANDIDATES = 2**14
#: A front check may cost as much as this many full ones, out of what those leave of the budget.
FRONT_ALLOWANCES = 2
#: About what a unit of cost takes.
COST_SECONDS = 2.5e-8
#: The example is no row of the design.
EXAMPLE_ROW = -1


def run(context: Context) -> None:
    """Write `spot_checks`."""
    results, settings = context.results, context.settings.spot_check
    stored, provenance = context.begin("spot-check")
    waves = stored.waves
    chosen, reach = _choose(results, waves, settings)

    plans = chosen.to_dict("records")
    earlier = _earlier(stored, provenance, list(chosen.columns))
    found = {i: earlier[key] for i, x in enumerate(plans) if (key := tuple(x.values())) in earlier}
    # The longest go first, so that the workers finish together.
    queue = sorted(set(range(len(plans))) - set(found), key=lambda i: -plans[i]["cost"])
    pool = context.workers.for_job(COST_SECONDS * chosen["cost"][queue].sum())
    tasks = [(plans[i], settings.seed, waves.design.model) for i in queue]
    found |= {queue[i]: outcome for i, outcome in pool.map(check, tasks, "spot-check")}
    checked = chosen.join(pd.DataFrame([found[i] for i in sorted(found)]))

    counts = {verdict: int((checked["verdict"] == verdict).sum()) for verdict in VERDICTS}
    provenance |= {
        "summary": {"rows": len(checked), **counts, **reach},
        "units": {"dt": "s", "duration": "s"},
    }
    results.write("spot_checks", checked, provenance)

    tally = ", ".join(f"{verdict} {count}" for verdict, count in counts.items())
    console.say(
        f"spot-check: {tally}. The budget reaches {1 - reach['too_costly_share']:.0%} of the box; "
        f"of the biological set, {reach['full_reach']:.0%} in full "
        f"and {reach['front_reach']:.0%} at the front"
    )
    for wave in checked[checked["verdict"] == DIFFERS].to_dict("records"):
        console.warn(f"row {wave['row']} DIFFERS from the agent-based model in {wave['reason']}")


def _earlier(stored: Freshness, now: Provenance, planned: list[str]) -> dict[Any, dict[Any, Any]]:
    """Return the stored checks by their wave and plan, if running them again would change nothing.

    Another field range leaves the example, the box's rows and often the others as they were.
    """
    then, now = stored.record("spot_checks.parquet") or {}, stamp(now)
    if any(then.get(key) != now[key] for key in ("code", "versions", "settings")):
        return {}
    rows = stored.results.read("spot_checks").to_dict("records")
    return {tuple(row.pop(name) for name in planned): row for row in rows}


def _choose(
    results: Results, waves: Waves, settings: SpotCheck
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the planned rows, and the shares of the box and the set that the budget decides."""
    allowance = settings.budget / (1 + settings.biological_rows + settings.spread_rows)
    rng, box_rng = np.random.default_rng(settings.seed).spawn(2)

    model = waves.design.model
    example = _planned(pd.DataFrame({"row": EXAMPLE_ROW} | model.solve_example()), model, "example")
    affordable = min(1.0, allowance / example["cost"].max()) if len(example) else 1.0
    example[["duration", "cost"]] *= affordable
    example["cut_short"] = affordable < 1

    rows = results.head("biological", ["row"], CANDIDATES)["row"].to_numpy()
    candidates = pd.DataFrame(waves.take(rows, waves.schema.names))
    in_full = _planned(candidates, model, "biological")
    in_full = in_full[in_full["cost"] <= allowance]

    box = _planned(
        pd.DataFrame(waves.take(waves.independent_rows(CANDIDATES), waves.schema.names)),
        model,
        "spread",
    )
    in_reach = box["cost"] <= allowance
    spread = choice.spread(box[in_reach], settings.spread_rows, box_rng, model)
    biological = choice.by_lot(
        in_full[~in_full["row"].isin(spread["row"])], settings.biological_rows, rng
    )
    full = pd.concat([example, biological, spread])

    left = (settings.budget - full["cost"].sum()) / max(settings.front_rows, 1)
    fronts = _planned(candidates, model, "biological", FRONT)
    fronts = fronts[fronts["cost"] <= min(FRONT_ALLOWANCES * allowance, left)]
    # The full checks can afford only the least hungry bands, so these take the hungrier half.
    is_hungry = fronts["log_depletion"] > candidates["log_depletion"].median()
    others = fronts[is_hungry & ~fronts["row"].isin(full["row"])]
    reach = {
        "too_costly_share": 1 - in_reach.mean(),
        "full_reach": len(in_full) / max(len(candidates), 1),
        "front_reach": len(fronts) / max(len(candidates), 1),
    }
    chosen = pd.concat([full, choice.by_lot(others, settings.front_rows, rng)], ignore_index=True)
    return chosen, {name: round(float(share), 4) for name, share in reach.items()}


def _planned(waves: pd.DataFrame, model: Model, kind: str, depth: str = FULL) -> pd.DataFrame:
    waves = waves[waves["status"] == "ok"].drop(columns="status")
    return waves.join(plan(waves, depth, model)).assign(kind=kind, cut_short=False, depth=depth)
