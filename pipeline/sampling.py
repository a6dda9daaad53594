"""Draw any range of blocks of the Saltelli design."""

import warnings

import numpy as np
from SALib.sample import sobol
from scipy import stats

from locust_model.parameters import Floats
from pipeline.config.design import Design, Distribution


def salib_problem(design: Design) -> dict[str, object]:
    """Describe the design's varied inputs to SALib, on the unit cube."""
    names = list(design.varied)
    problem = {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}
    if len(design.factors) < len(names):
        problem["groups"] = list(design.factor_of.values())
    return problem


def draw(design: Design, first_block: int, blocks: int) -> dict[str, Floats]:
    """Return the ten inputs of these blocks, as SALib draws them for the whole design."""
    with warnings.catch_warnings():
        # It is the whole design that should be a power of two, and not each slice of it.
        warnings.simplefilter("ignore", UserWarning)
        unit = sobol.sample(
            salib_problem(design),
            blocks,
            calc_second_order=design.sampling.second_order,
            skip_values=first_block,
            seed=design.sampling.seed,
        )
    shares = dict(zip(design.varied, unit.T, strict=True))
    return {
        name: _quantile(x, shares[name]) if name in shares else np.full(len(unit), x)
        for name, x in design.inputs.items()
    }


def _quantile(x: Distribution, share: Floats) -> Floats:
    # SALib scales in the same way, but refuses a triangle below zero or with its mode at the top.
    low, high = x.bounds
    values: Floats
    if x.distribution == "uniform":
        return share * (high - low) + low
    if x.mode is not None:
        values = stats.triang.ppf(share, (x.mode - low) / (high - low), low, high - low)
    elif x.mean is not None and x.sd is not None:
        a, b = (low - x.mean) / x.sd, (high - x.mean) / x.sd
        values = stats.truncnorm.ppf(share, a, b, x.mean, x.sd)
    else:
        values = stats.loguniform.ppf(share, low, high)
    return np.clip(values, low, high)  # rounding must not leave the validated range
