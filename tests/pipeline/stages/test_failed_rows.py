"""A few rows without a value don't cost the study."""

import numpy as np
import pytest
from SALib.analyze import sobol

import hopperband as hb
from tests.pipeline.helpers import sets

STAGES = ("sample", "evaluate", "analyze")


def failing_below(speed):
    """The paper's laws, but with no wave for the slowest locusts."""
    model = {"intake": "lam * R * sign(v - least)", "parameters": {"least": speed}}
    common = {"sampling": {"base_samples": 2048, "second_order": False}, "formulas": {"x": "c > 0"}}
    return sets(
        model=model, analysis={"outputs": ["c_over_v", "rank_peak"], "tolerance": 0.2}, **common
    )


@pytest.mark.slow
@pytest.mark.parametrize(("speed", "is_converged"), [(0.0033, True), (0.005, False)])
def test_the_indices_are_salibs_on_the_whole_blocks(hopperband, speed, is_converged):
    said = " ".join(hopperband("run", *STAGES, *failing_below(speed)).err.split())
    study = hb.Study()
    y = study.waves("c_over_v").to_numpy().reshape(2048, -1)
    whole = y[~np.isnan(y).any(axis=1)]
    problem = {"num_vars": 10, "names": list("abcdefghij")}
    expected = sobol.analyze(problem, whole.ravel(), calc_second_order=False, seed=1)
    found = study.indices.query("output == 'c_over_v'")
    for name in ("S1", "ST", "ST_conf"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-9)
    assert list(study.indices["converged"].unique()) == [is_converged]
    assert study.pawn["pawn"].notna().all()
    assert study.problem_spec("c_over_v").analyze_sobol().analysis["ST"] == pytest.approx(
        expected["ST"]
    )

    loss = f"{2048 - len(whole)} of the 2,048 blocks"
    assert loss in said
    assert loss in study.methods()
    assert "Runs without a value cost up to" in study.latex()
    assert "depends most on v (total index" in said
    blame = study.failures.set_index("parameter")
    assert blame["rows"]["v"] == np.isnan(y).sum()
    assert blame["ST"]["v"] == pytest.approx(1, abs=0.2)
    assert blame["ST"].drop("v").max() == 0
    assert blame["p95"]["v"] < speed
    assert study.sobol("c > 0.005")["lost_share"][0] == pytest.approx(1 - len(whole) / 2048)


def test_too_many_are_refused_before_the_work(hopperband, tmp_path):
    said = hopperband("run", *STAGES, *failing_below(0.012), expected=2).err
    assert "Sobol indices need 95% of the rows" in said
    assert not (tmp_path / "results/waves").exists()


def test_a_formula_that_is_not_finite_in_a_few_rows(hopperband):
    formulas = {"few": "log(N - 5050)", "many": "log(N - 9000)"}
    asked = sets(
        formulas=formulas, analysis__outputs=["few", "many", "c"], sampling__base_samples=2048
    )
    said = " ".join(hopperband("run", *STAGES, *asked).err.split())
    assert "have no finite few. So its Sobol indices leave out" in said
    study = hb.Study()
    indices = study.indices.query("parameter == 'N'").set_index("output")
    assert indices["ST"]["few"] == pytest.approx(1, abs=0.05)
    assert indices["lost_share"]["few"] == pytest.approx(2 * 50 / 25_000, abs=0.001)
    assert indices["lost_share"]["c"] == 0
    assert indices["cause"]["many"].startswith("not finite in")
    assert list(study.failures.query("ST > 0.5")["parameter"]) == ["N"]
