"""Turn an observable into an output that has Sobol indices, or say why it has none."""

from collections.abc import Mapping

import numpy as np
import scipy

from locust_model.parameters import Floats
from pipeline.config.outputs import Output

#: A spread below this share of an observable's size is the solver's rounding, not the model.
NOISE = 1e-9


class NoIndicesError(ValueError):
    """An output has no Sobol indices, for the reason given."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.remedy = remedy


class GapsError(NoIndicesError):
    """An output has no indices because too many rows lack a value."""


def not_finite(counts: Mapping[str, int], first: int | None = None) -> NoIndicesError:
    """Say in how many rows an output isn't finite, and why."""
    causes = "; ".join(f"{cause} in {count:,}" for cause, count in counts.items())
    return GapsError(
        f"not finite in {sum(counts.values()):,} rows: {causes}"
        + ("" if first is None else f"; the first is row {first:,}"),
        "guard it, as with maximum(x, 1e-9); log_depletion stays exact where R_minus is 0",
    )


def values_of(
    output: Output, y: Floats, caps: Mapping[str, float], may_lose: float = 0.0
) -> Floats:
    """Return an output's values, from those of its observable: see `transformed`."""
    return transformed(
        y,
        output.transform,
        cap=caps[output.observable] if output.transform == "cap" else None,
        scale=1.0 if output.observable == "skewness" else 0.0,  # it may be near 0
        may_lose=may_lose,
    )


def transformed_quantiles(
    output: Output, quantiles: Floats, everywhere: Floats, caps: Mapping[str, float]
) -> Floats:
    """Return an output's quantiles from its observable's. A rank is a share of `everywhere`."""
    if output.transform == "log10":
        return np.log10(np.where(quantiles > 0, quantiles, np.nan))
    if output.transform == "rank":
        below = np.searchsorted(np.sort(everywhere), quantiles, side="right")
        return np.where(np.isnan(quantiles), np.nan, below / len(everywhere))
    return np.minimum(quantiles, caps[output.observable] if output.transform == "cap" else np.inf)


def transformed(
    y: Floats, transform: str, *, cap: float | None, scale: float = 0.0, may_lose: float = 0.0
) -> Floats:
    """Return the transform of `y`, of shape (blocks, rows in a block), reusing its memory.

    `scale` is the least size to assume for an observable whose error is absolute. NaN stays NaN,
    and so does a row with no logarithm, while the share of such rows is within `may_lose`.
    """
    if transform == "cap":
        np.minimum(y, np.array(cap), out=y)
    if is_constant(y, scale):
        value = np.nanmax(y[:, [0, -1]])
        remedy = "raise the cap" if value == cap else "vary an input that it depends on"
        raise NoIndicesError(f"constant: it is {value:.6g} in every independent row", remedy)
    if transform == "rank":
        return scipy.stats.rankdata(y.ravel(), nan_policy="omit").reshape(y.shape)
    if transform == "log10":
        refused = np.flatnonzero(y <= 0)
        if refused.size and np.mean(~(y > 0)) > may_lose:
            raise NoIndicesError(
                f"no logarithm: {refused.size:,} rows are ≤ 0; the first is row {refused[0]:,}",
                "use the rank transform, or log_depletion in place of the logarithm of R⁻",
            )
        y.flat[refused] = np.nan
        np.log10(y, out=y)
    return y


def is_constant(y: Floats, scale: float = 0.0) -> bool:
    """Return whether the A and B rows, which give the variance, differ only by rounding."""
    independent = y[:, [0, -1]]
    independent = independent[~np.isnan(independent)]
    return bool(np.ptp(independent) <= NOISE * max(np.abs(independent).max(), scale))
