import numpy as np
import pytest
from scipy import stats

from pipeline.sensitivity import regional


@pytest.mark.parametrize("seed", range(20))
def test_the_distance_and_its_critical_value_are_scipys(seed):
    rng = np.random.default_rng(seed)
    values = rng.random(300).round(seed % 4 + 1)  # with ties
    inside = rng.random(300) < rng.random() * values + 0.05
    (row,) = regional.compare({"x": values}, inside).to_dict("records")
    assert row["ks"] == pytest.approx(stats.ks_2samp(values[inside], values[~inside]).statistic)
    sizes = 1 / inside.sum() + 1 / (~inside).sum()
    assert row["ks_critical"] == pytest.approx(stats.kstwobign.isf(0.05) * sizes**0.5)
