import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pipeline.sensitivity.prcc import prcc


def plain_prcc(x, y):
    """By the definition: correlate what two regressions on the other inputs' ranks leave."""
    x, y, found = stats.rankdata(x, axis=0), stats.rankdata(y), []
    for i in range(x.shape[1]):
        others = np.column_stack([np.ones(len(y)), np.delete(x, i, axis=1)])
        left = (z - others @ np.linalg.lstsq(others, z)[0] for z in (x[:, i], y))
        found.append(stats.pearsonr(*left).statistic)
    return found


def sample(rows, seed):
    """The output has ties, a rise, a fall, a turn and an input that does nothing."""
    x = np.random.default_rng(seed).random((rows, 4))
    return x, np.maximum(
        np.exp(2 * x[:, 0]) - 3 * x[:, 1] * x[:, 0] + 9 * (x[:, 2] - 0.45) ** 2, 1.2
    )


@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_definition(seed):
    assert_allclose(prcc(*sample(500, seed)).prcc, plain_prcc(*sample(500, seed)), atol=1e-12)


def test_over_many_seeds_the_intervals_and_the_marks_hold():
    truth = np.array(plain_prcc(*sample(400_000, 0)))
    found = [prcc(*sample(1000, seed)) for seed in range(1, 201)]
    held = np.mean([np.abs(x.prcc - truth) <= x.prcc_conf for x in found], axis=0)
    assert ((held > 0.9) & (held < 0.995)).all()
    assert_allclose(np.mean([x.monotone for x in found], axis=0), [1, 1, 0, 1], atol=0.01)


def test_an_output_of_one_input_and_a_constant_one():
    x, _ = sample(200, 0)
    assert_allclose(prcc(x, -np.exp(x[:, 1])).prcc, [0, -1, 0, 0], atol=1e-5)
    assert np.isnan(prcc(x, np.ones(200)).prcc).all()
