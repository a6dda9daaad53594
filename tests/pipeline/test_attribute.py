import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from SALib.analyze import sobol

from tests.pipeline.helpers import ROOT, SMALL, sets
from tests.waves import BOX


def test_the_default_set_agrees_with_the_reference(hopperband, results, on_workers):
    hopperband("run", "attribute", *on_workers)
    reference = pd.read_csv(ROOT / "tests/data/shapley.csv")
    both = pd.read_parquet(results / "shapley.parquet").merge(reference, on=["output", "parameter"])
    assert len(both) == 50
    gap = (both["shapley_x"] - both["shapley_y"]).abs()
    gap /= both["shapley_conf_x"] + both["shapley_conf_y"]
    # Of 50 sound pairs of 95% intervals, one misses for about every other seed.
    assert (gap > 1).sum() <= 2
    assert gap.max() < 1.5
    assert both.query("output != 'c_over_v'")["shapley_conf_x"].max() <= 0.025
    assert json.loads((results / "metrics.json").read_text())["shapley"]["W"]["leader"] == "N"

    hopperband("run", "figures", "report", "--config", SMALL)
    opening = (results / "report.html").read_text().split('id="summary"')[1].split("<h2")[0]
    assert "the spread of the band (Wσ) depends most on the number of locusts (N: 5" in opening
    assert "hours of marching to settle" in opening


def test_membership_and_settling_come_from_the_stored_rows(study):
    inside = pd.read_parquet(study / "biological.parquet")
    y = np.isin(np.arange(256 * 22), inside["row"]).astype(float)
    expected = sobol.analyze({"num_vars": 10, "names": list(BOX)}, y, seed=1)
    membership = pd.read_parquet(study / "membership.parquet")
    assert list(membership) == list(pd.read_parquet(study / "indices.parquet"))
    assert_allclose(membership["ST"], expected["ST"], atol=1e-12)
    assert not membership["converged"].any()  # a dozen independent rows say little

    # On bare ground, the telegrapher's equation has D = αβv²/(α + β)³.
    bare = inside.query("log_depletion > 500")
    D = bare.eval("alpha * beta * v**2 / (alpha + beta)**3")
    assert_allclose(bare["settling_time"], bare["W_sigma"] ** 2 / D, rtol=0.1)


def test_effects_are_quantiles_of_the_bins(study):
    waves = pd.read_parquet(study / "waves").query("row % 22 in (0, 21)")
    curve = pd.read_parquet(study / "effects.parquet").query(
        "output == 'log10_peak' and parameter == 'v'"
    )
    for row in curve.itertuples():
        values = np.log10(waves.query(f"{row.low} <= v < {row.high}")["peak"])
        assert row.box_rows == len(values)
        assert row.box_p50 == pytest.approx(values.quantile(0.5, "lower"))


def test_it_follows_the_design_and_not_the_workers(hopperband, tmp_path, on_workers):
    study = ("--config", ROOT / "config/examples/biological.yaml", *sets(attribute__walks=1200))
    stages = ("sample", "evaluate", "select", "attribute")
    hopperband("run", *stages, *study, *sets(sampling__base_samples=128), *on_workers)
    first = pd.read_parquet(tmp_path / "results/shapley.parquet")
    assert {"start response", "stop response"} < set(first["parameter"])
    assert "R_plus" not in set(first["parameter"])
    hopperband("run", "attribute", *study, *sets(sampling__base_samples=128, cluster__workers=2))
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "results/shapley.parquet"), first)


@pytest.mark.parametrize("rows", [0, 1])
def test_an_empty_or_tiny_set_gets_its_reason(hopperband, results, rows):
    c = pd.read_parquet(results / "biological.parquet")["c"].drop_duplicates(keep=False).iloc[0]
    narrow = f"[{c * (1 - 1e-13)}, {c * (1 + 1e-13)}]" if rows else "[1, 2]"
    said = hopperband("run", "select", "attribute", *sets(biology__ranges__c=narrow)).err
    assert f"no Shapley effects ({'tiny' if rows else 'empty'} set" in said
    assert pd.read_parquet(results / "shapley.parquet")["shapley"].isna().all()
