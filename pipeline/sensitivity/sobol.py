"""Sobol indices from SALib's estimators, with a faster bootstrap that gives its intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from SALib.analyze.sobol import first_order, total_order

from locust_model.parameters import Floats
from pipeline.sensitivity.limits import Z_95

Counts = NDArray[np.uint8]

#: Blocks handled at once: few enough to stay in the processor's cache.
CHUNK = 2048


@dataclass(frozen=True)
class Indices:
    """Sobol indices and the half-widths of their 95% intervals."""

    S1: Floats
    S1_conf: Floats
    ST: Floats
    ST_conf: Floats
    S2: Floats
    """For each pair of factors, in the order of `numpy.triu_indices`; may be empty."""
    S2_conf: Floats


def resample_counts(blocks: int, resamples: int, seed: int) -> Counts:
    """Return how often each block (rows) is drawn in each bootstrap resample (columns).

    The draws are those of `SALib.analyze.sobol.analyze`, except that 0 is a seed too.
    """
    rng = np.random.default_rng(seed)
    counts = np.zeros((blocks, resamples), dtype=np.uint8)
    for start in range(0, blocks, CHUNK):
        drawn = rng.integers(blocks, size=(min(CHUNK, blocks - start), resamples))
        drawn *= resamples
        drawn += np.arange(resamples)
        np.add.at(counts.reshape(-1), drawn.ravel(), np.uint8(1))
    return counts


def sobol_indices(y: Floats, *, factors: int, counts: Counts, pairs: bool) -> Indices:
    """Estimate the indices of one output.

    With V the variance of the A and B rows, the estimators are [1]_ [2]_

        S1ᵢ = ⟨B (ABᵢ − A)⟩/V,    STᵢ = ⟨(ABᵢ − A)²⟩/(2V),    S2ᵢⱼ = ⟨BAᵢ ABⱼ − A B⟩/V − S1ᵢ − S1ⱼ.

    Each is a ratio of means of per-block terms, so all resamples of all of them are one
    matrix product of the terms with the counts.

    Parameters
    ----------
    y : shape (blocks, rows in a block)
        Finite values in SALib's order: A, AB for each factor, optionally BA for each, B.
        The A and B rows must not all be equal.
    factors
        The number of inputs or groups.
    counts : shape (blocks, resamples)
        From `resample_counts`.
    pairs
        Whether to estimate S2, which needs the BA rows.

    References
    ----------
    .. [1] Saltelli et al. (2010), Comput. Phys. Commun., for S1 and ST.
    .. [2] Saltelli (2002), Comput. Phys. Commun. 145, for S2.
    """
    rows = standardised(y).T
    A, AB, B = rows[0], rows[1 : 1 + factors], rows[-1]

    means: Floats | float = 0.0
    for start in range(0, len(y), CHUNK):
        chunk = slice(start, start + CHUNK)
        weights = np.ones((len(counts[chunk]), counts.shape[1] + 1))  # the sample itself is first
        weights[:, 1:] = counts[chunk]
        means += _terms(rows[:, chunk], factors, pairs) @ weights / len(y)
    mean, square, first, total, closed = np.split(
        np.asarray(means), [1, 2, 2 + factors, 2 + 2 * factors]
    )
    variance = square - mean**2
    variance[variance <= np.finfo(float).eps] = np.inf  # as in SALib, such a resample gives 0
    S1, ST, S2 = first / variance, total / variance, closed / variance
    if pairs:
        i, j = np.triu_indices(factors, 1)
        S2 -= S1[i] + S1[j]

    return Indices(
        S1=np.array([first_order(A, crossed, B) for crossed in AB]),
        S1_conf=_half_width(S1),
        ST=np.array([total_order(A, crossed, B) for crossed in AB]),
        ST_conf=_half_width(ST),
        S2=S2[:, 0],
        S2_conf=_half_width(S2),
    )


def standardised(y: Floats) -> Floats:
    """Return a column-major copy with mean 0 and variance 1, whatever the magnitude of `y`."""
    z: Floats = np.divide(y, max(y.max(), -y.min()), order="F")  # so squares can't overflow
    z -= z.mean()
    z /= np.sqrt(np.einsum("ij,ij->", z, z) / z.size)
    return z


def _terms(rows: Floats, factors: int, pairs: bool) -> Floats:
    A, AB, BA, B = rows[0], rows[1 : 1 + factors], rows[1 + factors : -1], rows[-1]
    change = AB - A
    terms = [(A + B) / 2, (A * A + B * B) / 2, B * change, change * change / 2]
    if pairs:
        terms += [BA[i] * AB[i + 1 :] - A * B for i in range(factors)]
    return np.vstack(terms)


def _half_width(estimates: Floats) -> Floats:
    return np.asarray(Z_95 * estimates[:, 1:].std(axis=1, ddof=1))
