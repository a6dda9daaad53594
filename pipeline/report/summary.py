"""What the report opens with: the findings that a reader would repeat, in plain words."""

import pandas as pd

from locust_model.quantities import MARCHING_HOURS
from pipeline.config.outputs import in_words, named, output_of, quantity_of, short_symbol
from pipeline.report.findings import Finding, listed, number
from pipeline.sensitivity.doubts import doubts, pressing_advice
from pipeline.sensitivity.effects import direction
from pipeline.store.files import Provenance

#: Name the leading inputs until they explain this share, but none below the second.
EXPLAINED, MINOR = 0.7, 0.1
MOST_NAMED = 4
WAYS = {1: "rises with", -1: "falls with", 0: "has no steady trend with"}


def about_realism(provenance: Provenance, regional: pd.DataFrame) -> list[Finding]:
    """Say how many bands are realistic, and what a reader must know of them."""
    summary, required = provenance["summary"], provenance["settings"]["biology"]["required"]
    if not summary["rows"]:
        return [Finding("No band of this study is like those seen in the field.", True)]
    found = [
        Finding(
            f"{summary['share']:.1%} of the bands tried are realistic, or “biological”: they match "
            f"the field in {listed(f'the {in_words(name)}' for name in required) or 'any way'}."
        )
    ]
    for name, end, advice in pressing_advice(regional):
        text = f"The {end}est values tried for {named(name)} cut the realistic bands off. {advice}"
        found.append(Finding(text, True))
    if hours := summary.get("median_settling_hours"):
        least, most = MARCHING_HOURS
        text = (
            f"The median realistic band takes {number(float(f'{hours:.2g}'))} hours of "
            f"marching to settle into its shape, and hoppers march {least} to {most} hours a day."
        )
        slow = " So its width and tail are limits that a real band may not reach."
        found.append(Finding(text + slow * (hours > most), hours > most))
    return found


def about_drivers(shapley: pd.DataFrame, effects: pd.DataFrame) -> list[Finding]:
    """Say what decides each output in realistic bands, and in which direction."""
    doubted, found = doubts(shapley), []
    for output, rows in shapley.groupby("output", sort=False):
        name = str(output)
        plain = output_of(name).observable
        subject = named(plain) if quantity_of(plain) else f"the formula {plain}"
        if name in doubted:
            found.append(Finding(f"What decides {subject} can't be said: {doubted[name]}", True))
            continue
        rows = rows.sort_values("shapley", ascending=False)
        before = rows["shapley"].cumsum() - rows["shapley"]
        leading = rows[(before < EXPLAINED) & ((rows["shapley"] >= MINOR) | (before == 0))][
            :MOST_NAMED
        ]
        first, *others = leading.to_dict("records")
        shares = [named(first["parameter"], f"{first['shapley']:.0%} of its variation")]
        shares += [named(row["parameter"], f"{row['shapley']:.0%}") for row in others]
        text = f"In realistic bands, {subject} depends most on {listed(shares)}."
        found.append(
            Finding(f"{text} {_directions(name, list(leading['parameter']), effects)}".strip())
        )
    return found


def about_the_box(indices: pd.DataFrame) -> list[Finding]:
    """Say which inputs lead over all bands, realistic or not."""
    trusted = indices[~indices["output"].isin(doubts(indices))]
    if trusted.empty:
        return []
    first = trusted.loc[trusted.groupby("output", sort=False)["ST"].idxmax()]
    led = first["parameter"].value_counts()
    outputs = first.loc[first["parameter"] == led.index[0], "output"]
    words = dict.fromkeys(f"the {in_words(output_of(name).observable)}" for name in outputs)
    return [
        Finding(
            f"Over all the bands tried, realistic or not, {named(str(led.index[0]))} "
            f"matters most for {listed(words)}."
        )
    ]


def _directions(output: str, inputs: list[str], effects: pd.DataFrame) -> str:
    by_way: dict[int, list[str]] = {}
    for name in inputs:
        curve = effects[(effects["output"] == output) & (effects["parameter"] == name)]
        if not curve.empty:  # a group has no direction
            way = direction(curve["inside_p50"], curve["inside_rows"])
            by_way.setdefault(way, []).append(short_symbol(name))
    clauses = [f"{WAYS[way]} {listed(by_way[way])}" for way in WAYS if way in by_way]
    return f"It {', and '.join(clauses)}." if clauses else ""
