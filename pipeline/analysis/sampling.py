"""Draw any range of blocks of the Saltelli design.

The rows are those of `SALib.sample.sobol.sample`, bit for bit. SALib fills them cell by
cell in Python, which would take longer than solving them.
"""

import numpy as np
import scipy  # which loads `scipy.stats`, a second's work, only when it is used

from locust_model.parameters import Floats
from pipeline.analysis.quantiles import quantile
from pipeline.config.design import Design

#: About what a row takes, to tell a small job from a large one.
SOLVE_SECONDS = 3e-6


def draw(design: Design, first_block: int, blocks: int) -> dict[str, Floats]:
    """Return the inputs of these blocks.

    Each point of a scrambled Sobol sequence gives two samples, A and B. Its block is A;
    then A with each factor in turn from B; for second order, B with each from A; then B.
    """
    sequence = scipy.stats.qmc.Sobol(2 * len(design.varied), seed=design.sampling.seed)
    if first_block:
        sequence.fast_forward(first_block)
    # SciPy warns unless a first draw is a power of two, which only the whole design should be.
    points = np.vstack([sequence.random(1), sequence.random(blocks - 1)])
    A, B = np.split(points.T, 2)

    varied = {}
    for (name, x), a, b in zip(design.varied.items(), A, B, strict=True):
        swapped = np.array(design.factors) == design.factor_of[name]
        from_B = [False, *swapped, *(~swapped if design.sampling.second_order else ()), True]
        varied[name] = np.where(from_B, quantile(x, b)[:, None], quantile(x, a)[:, None]).ravel()
    return {
        name: varied[name] if name in varied else np.full(blocks * design.block, x)
        for name, x in design.inputs.items()
    }
