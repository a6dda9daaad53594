"""The page of a fit."""

import io
from collections.abc import Mapping

import pandas as pd

from pipeline.config.outputs import short_symbol
from pipeline.config.study import Settings
from pipeline.fitting import words
from pipeline.fitting.planning import key_targets
from pipeline.fitting.results import Tables
from pipeline.report import base
from pipeline.report import tables as text_tables
from pipeline.store.files import Provenance
from pipeline.values.wording import number, span


def render(
    tables: Tables,
    settings: Settings,
    images: Mapping[str, Mapping[str, bytes]],
    captions: Mapping[str, str],
    provenance: Provenance,
) -> str:
    """Return the page, with the pictures that each band has."""
    shown = [*settings.inputs, *settings.model.observables, *settings.formulas, "settling_time"]
    bands = [
        row
        | {
            "measured": ", ".join(map(str, tables.measurements[row["band"]])),
            "findings": words.findings(tables, row["band"]),
            "figures": {
                captions[k]: base.embedded(io.BytesIO(x))
                for k, x in images.get(row["band"], {}).items()
            },
            "summary": _summary(tables.of("summary", row["band"]), shown),
            "plan": _plan(tables.of("measure_next", row["band"])),
        }
        for row in tables.bands[["band", "verdict", "reason"]].to_dict("records")
    ]
    return base.fill(
        "fitting/page.html",
        provenance,
        bands=bands,
        laws=text_tables.laws(settings.model),
        is_papers=settings.model.is_papers,
        overview=tables.bands.drop(columns="reason").astype("string").fillna(""),
        reading=_reading(tables.reading),
        inputs=text_tables.inputs(settings.design),
        quantities=text_tables.quantities(
            [*settings.model.observables, "settling_time"], settings.formulas
        ),
    )


def _reading(reading: pd.DataFrame | None) -> pd.DataFrame | None:
    if reading is None:
        return None
    return reading.assign(factor=[number(x, ".6g") for x in reading["factor"]]).astype(str)


def _summary(summary: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    def remark(row: dict[str, object]) -> str:
        words = ["measured"] * bool(row["measured"]) + ["† two modes"] * (row["modes"] == 2)
        return ", ".join(
            sorted(
                words + [f"† presses {row['presses_on']}"] * bool(row["presses_on"]),
                reverse=True,
            )
        )

    return pd.DataFrame(
        {
            "quantity": text_tables.heading(row["quantity"]),
            "median": f"{number(row['first_p50'])} or {number(row['second_p50'])}"
            if row["modes"] == 2
            else number(row["p50"]),
            "90% interval": span(row["p05"], row["p95"]),
            "before": span(row["prior_p05"], row["prior_p95"]),
            "narrowed by": number(max(row["narrowing"], 0), ".0%"),
            "remark": remark({str(key): value for key, value in row.items()}),
        }
        for row in summary[summary["quantity"].isin(names)].to_dict("records")
    )


def _plan(plan: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"measurement": text_tables.heading(row["quantity"])}
        | {
            f"narrows {short_symbol(name)} by": number(row[key], ".0%")
            for key, name in key_targets().items()
        }
        for row in plan.to_dict("records")
    )
