"""Put the diagnostics of an `indices` table into words."""

import pandas as pd


def doubts(indices: pd.DataFrame) -> dict[str, str]:
    """Return, for each output with an index in doubt, the worst one's cause and remedy."""
    found = {}
    for name, rows in indices.groupby("output", sort=False):
        doubted = rows[~rows["converged"]]
        if doubted.empty:
            continue
        worst = doubted.iloc[
            doubted[["S1_conf", "ST_conf", "drift"]].max(axis=1).fillna(0).argmax()
        ]
        scope = f"{len(doubted)} of {len(rows)} indices in doubt"
        if rows["ST"].isna().all():
            scope = "no indices"
        found[str(name)] = f"{scope} ({worst['cause']}); {worst['remedy']}."
    return found
