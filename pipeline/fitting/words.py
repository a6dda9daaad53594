"""What a fit found, in plain words."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from locust_model.quantities import MARCHING_HOURS
from pipeline.config.outputs import in_words, named, quantity_of, short_symbol, symbol
from pipeline.fitting.planning import ERROR, key_targets
from pipeline.fitting.results import Tables
from pipeline.fitting.summary import with_kinds
from pipeline.report.findings import Finding
from pipeline.values import glossary
from pipeline.values.wording import HOUR, duration, listed, number, span, with_unit

#: An input is narrowed by this share or more. It is left as it was if it moved less than that, too.
NARROWED, SHIFTED = 0.15, 0.1
PREDICTED = ("c", "peak", "W", "R_minus", "skewness")
#: Advice names this many measurements; a terminal gives this many bands in full.
ADVISED, IN_FULL = 3, 20
INTERVALS = "Ranges that were fitted or predicted are 90% credible intervals."


def findings(tables: Tables, band: str) -> list[Finding]:
    """Return what a band's draws say; nothing if it has none."""
    summary, draws = tables.of("summary", band), tables.of("draws", band)
    if summary.empty:
        return []
    with glossary.in_terms_of(tables.model):
        summary = with_kinds(summary, draws, tables.model).set_index("quantity")
        return [
            *_about_modes(summary, draws, tables.inputs),
            *_about_inputs(summary, tables.inputs),
            *_predictions(summary),
            *_advice(tables.of("measure_next", band)),
        ]


def doubts(tables: Tables) -> list[str]:
    """Return a line for each band that doesn't fit."""
    doubted = tables.bands.query("verdict != 'fits'")[:IN_FULL]
    return [f"{x['band']}: {x['verdict']}. {x['reason']}" for x in doubted.to_dict("records")]


def as_text(tables: Tables) -> str:
    """Return each band's verdict and findings, for a terminal."""
    lines = []
    for index, row in enumerate(tables.bands.to_dict("records")):
        head = f"{row['band']}: {row['verdict']}. {row['reason']}"
        lines += textwrap.wrap(
            "".join(x if x.isprintable() else " " for x in head), 100, subsequent_indent="  "
        )
        for finding in findings(tables, row["band"]) if index < IN_FULL else ():
            text = "Caution. " * finding.is_warning + finding.text
            lines += textwrap.wrap(text, 100, initial_indent="  - ", subsequent_indent="    ")
    return "\n".join(
        [
            *lines,
            *[INTERVALS] * len(tables.draws[:1]),
        ]
    )


def _interval(name: str, low: float, high: float) -> str:
    quantity = quantity_of(name)
    unit = quantity.unit if quantity else ""
    if name == "R_minus":  # behind a hungry band it is hundreds of orders of magnitude down
        low, high = round(low, 3), round(high, 3)
    return with_unit(span(low, high), unit)


def _about_modes(
    summary: pd.DataFrame, draws: pd.DataFrame, inputs: Sequence[str]
) -> Iterator[Finding]:
    """Describe the two kinds of band, in the order in which every quantity then lists them."""
    if not (split := [name for name in reversed(inputs) if summary["modes"][name] == 2]):
        return
    name, kinds = summary["kinds_by"].iloc[0], []
    is_lower = draws[name] <= summary["mode_split"][name]
    for which, rows in (("first", draws[is_lower]), ("second", draws[~is_lower])):
        each = {
            x: _interval(x, *rows[x].quantile([0.05, 0.95])) for x in (name, "skewness", "R_minus")
        }
        kinds.append(
            f"In the {which}, with {len(rows) / len(draws):.0%} of the draws, {symbol(name)} is "
            f"{each[name]}, the skewness is {each['skewness']}, and {each['R_minus']} of food is "
            "left."
        )
    text = f"Two kinds of band fit, which differ in {listed(map(named, split))}."
    yield Finding(f"{text} {' '.join(kinds)} A median says little of either.", True)


def _about_inputs(summary: pd.DataFrame, names: Sequence[str]) -> Iterator[Finding]:
    inputs = summary.loc[list(names)].query("not measured and prior_p05 < prior_p95")
    kinds = np.select([inputs["narrowing"] >= NARROWED, inputs["shift"] >= SHIFTED], [0, 1], 2)
    narrowed, shifted, same = (inputs[kinds == kind].to_dict("index") for kind in range(3))

    def where(name: str, row: dict[Any, Any]) -> str:
        prefix = f"{symbol(name)} " * name.startswith("log10_")
        if row["modes"] == 2:
            first, second = number(row["first_p50"]), number(row["second_p50"])
            return f"{prefix}near {first} in the first kind of band, or {second} in the second"
        return prefix + _interval(name, row["p05"], row["p95"])

    for name, row in narrowed.items():
        subject, found = named(str(name)), where(str(name), row)
        yield Finding(f"T{subject[1:]} is narrowed by {row['narrowing']:.0%}: {found}.")
    if shifted:
        which = listed(named(str(name)) for name in shifted)
        yield Finding(f"The measurements shift, but hardly narrow, {which}.")
    if same:
        which = listed(named(str(name)) for name in same)
        yield Finding(f"The measurements say nothing about {which}.")
    for name, row in inputs[inputs["presses_on"] != ""].to_dict("index").items():
        end = "upper" if row["presses_on"] == "high" else "lower"
        text = f"The fit presses on the {end} bound of {named(str(name))}: widen inputs.{name}."
        yield Finding(text, True)


def _predictions(summary: pd.DataFrame) -> Iterator[Finding]:
    open_ = summary.loc[list(PREDICTED)].query("not measured").to_dict("index")
    parts = [
        f"the {in_words(str(k))} is {_interval(str(k), x['p05'], x['p95'])}"
        for k, x in open_.items()
    ]
    if parts:
        yield Finding(f"The fit predicts that {listed(parts)}.")
    low, median, high = (summary[level]["settling_time"] for level in ("p05", "p50", "p95"))
    text = f"Such a band needs {duration(low, high)} of marching to settle into its shape."
    if is_slow := median > MARCHING_HOURS[1] * HOUR:
        text += " Hoppers march {} to {} hours a day, and the fit assumes a settled band.".format(
            *MARCHING_HOURS
        )
    yield Finding(text, bool(is_slow))


def _advice(plan: pd.DataFrame) -> Iterator[Finding]:
    """Name the best measurements besides the key inputs, which would of course be best."""
    targets = key_targets(glossary.model())
    others = plan[
        ~plan["quantity"].isin([*targets.values(), "log_depletion", "R_minus_over_R_plus"])
    ]
    parts = [
        named(
            x["quantity"],
            "narrows "
            + listed(
                f"{short_symbol(name)} by {x[key]:.0%}"
                for key, name in targets.items()
                if pd.notna(x[key])
            ),
        )
        for x in others.dropna(how="all", subset=list(targets))[:ADVISED].to_dict("records")
    ]
    if parts:
        yield Finding(
            f"A further measurement, to within {ERROR:.0%}, would narrow the fit most if it were "
            f"of {' or of '.join(parts)}."
        )
