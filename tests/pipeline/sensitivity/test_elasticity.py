import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pipeline.report import drivers
from pipeline.sensitivity.elasticity import elasticities

pytestmark = pytest.mark.usefixtures("in_papers_terms")


def test_they_are_the_exponents_and_a_logarithm_stands_for_its_quantity():
    a, b, log10_k = np.random.default_rng(1).uniform(0.5, 3, (3, 50))
    found = elasticities(
        lambda x: np.column_stack([x["a"] ** 2 / 10 ** x["log10_k"], x["a"] * np.exp(-x["b"])]),
        {"a": a, "b": b, "log10_k": log10_k},
    )
    assert_allclose(found["a"], [[2, 1]] * 50, atol=1e-9)
    assert_allclose(found["log10_k"], [[-1, 0]] * 50, atol=1e-9)
    assert_allclose(found["b"][:, 1], -b, rtol=1e-6)


def test_at_the_edge_of_validity_the_difference_is_one_sided():
    def cube(x):
        return np.where((x["a"] >= 1) & (x["a"] <= 2), x["a"] ** 3, np.nan)[:, None]

    assert_allclose(elasticities(cube, {"a": np.array([1, 1.5, 2])})["a"], 3)


def test_an_output_that_is_not_positive_has_none():
    found = elasticities(lambda x: x["a"][:, None] - 1, {"a": np.array([0.5, 1, 2])})
    assert_allclose(found["a"][:, 0], [np.nan, np.nan, 2], rtol=1e-5)


def test_the_words_follow_the_signs_and_say_what_is_left_out():
    rows = [
        ("W", "N", 0.9, 1.0, 1.1, 0.8),
        ("W", "log10_K", -1.0, -0.7, 0.2, 0.8),
        ("W", "beta", 0.0, 0.1, 0.2, 0.8),
        ("c", "beta", -1e-12, 0.0, 1e-12, 1.0),
    ]
    table = pd.DataFrame(
        rows, columns=["output", "parameter", "p10", "p50", "p90", "defined_share"]
    )
    width, speed = drivers.about_elasticities(table)
    assert width.text == (
        "The width of the band (W) is raised by the number of locusts (N: +1.00%). It is lowered "
        "by the K (−0.70%). In over a tenth of the bands, the effect of K has the other sign. This "
        "leaves out the 20% of bands in which it isn't positive."
    )
    assert width.is_warning
    assert "hardly changes the speed" in speed.text


def test_a_range_makes_a_finding_only_if_the_leader_changes_beyond_the_intervals():
    def effects(first, second, **more):
        columns = {"output": "log10_W", "parameter": ["N", "v"], "shapley": [first, second]}
        return pd.DataFrame(columns | {"shapley_conf": 0.04, "converged": True} | more)

    def said(robustness):
        return drivers.about_shapley(effects(0.8, 0.2), robustness)[0]

    made = said(effects(0.3, 0.7, without="peak"))
    assert made.is_warning
    assert "tells most about the logarithm of the width" in made.text
    assert "range of the peak density makes that finding: without it, the share of N is 30%" in (
        made.text
    )
    assert "no other input clearly ahead" in said(effects(0.47, 0.53, without="peak")).text
    assert "can't be said" in said(effects(0.3, 0.7, without="peak", converged=False)).text
    assert "range" not in said(None).text
    assert "too close to rank" in drivers.about_shapley(effects(0.52, 0.48), None)[0].text
