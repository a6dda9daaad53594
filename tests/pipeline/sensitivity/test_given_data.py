import numpy as np
import pytest

from pipeline.sensitivity.given_data import first_order


def correlated(rng, count):
    """Y = a + b, with a correlation of 0.5 between them. So E[Y | a] = 1.5 a."""
    a, b = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], count).T
    return np.exp(3 * a), a + b, 2.25 / 3


def ishigami(rng, count):
    a, b, c = rng.uniform(-np.pi, np.pi, (3, count))
    return b, np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a), 0.4424


def unrelated(rng, count):
    return rng.random(count), rng.exponential(size=count), 0


def with_ties(rng, count):
    a = rng.integers(2, size=count)
    return 1.0 * a, 2 * a + rng.standard_normal(count), 0.5


@pytest.mark.parametrize("case", [correlated, ishigami, unrelated, with_ties])
@pytest.mark.parametrize("count", [100, 400])
def test_the_index_and_its_interval_against_closed_forms(case, count):
    errors, confs = [], []
    for seed in range(200):
        x, y, exact = case(np.random.default_rng(seed), count)
        index, conf = first_order(x, y[:, None])
        errors.append(index.item() - exact)
        confs.append(conf.item())
    assert abs(np.mean(errors)) < 4 / count
    assert np.mean(np.abs(errors) <= confs) > 0.9
    assert np.mean(confs) < 3 * np.std(errors)


def test_a_constant_has_no_index():
    assert np.isnan(first_order(np.arange(50.0), np.ones((50, 1)))).all()
