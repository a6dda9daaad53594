"""Whether an index can be believed, and if not, why and what to do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from locust_model.parameters import Floats
from pipeline.sensitivity.sobol import Indices, standardised

#: With fewer base samples, the bootstrap is itself too noisy to vouch for anything.
MIN_BLOCKS = 128
SMALLEST_PREFIX = 16
#: An output is heavy-tailed if this many rows hold over this share of its variance. The
#: bootstrap can't see the yet larger values that were missed, so its intervals are too narrow.
TOP_ROWS, TOP_SHARE = 10, 0.25
#: Drift is measured over the prefixes that hold at least this share of the design.
DRIFT_FROM = 0.25


@dataclass(frozen=True)
class Diagnosis:
    """For each factor of one output."""

    converged: list[bool]
    drift: Floats
    top_share: float
    cause: list[str]
    """Empty where the index has converged."""
    remedy: list[str]


def prefix_sizes(blocks: int) -> list[int]:
    """Return the powers of two below `blocks`, and then `blocks`."""
    powers = (2**n for n in range(blocks.bit_length()))
    return [size for size in powers if SMALLEST_PREFIX <= size < blocks] + [blocks]


def top_share(y: Floats) -> float:
    """Return the share of the variance in the `TOP_ROWS` rows farthest from the mean."""
    squares = standardised(y).ravel(order="K")
    np.square(squares, out=squares)
    others = max(squares.size - TOP_ROWS, 0)
    squares.partition(others)
    return float(squares[others:].sum() / squares.size)


def diagnose(
    by_size: Mapping[int, Indices], share: float, *, tolerance: float, tamer: str
) -> Diagnosis:
    """Judge each factor's S1 and ST by their intervals, their drift and the output's tail.

    Parameters
    ----------
    by_size
        The indices on prefixes of the design, by number of blocks; the largest is all of it.
    share
        From `top_share`.
    tolerance
        The widest half-interval and the greatest drift that pass.
    tamer
        What to analyse instead, should the output be heavy-tailed.
    """
    blocks = max(by_size)
    final = by_size[blocks]
    width = np.maximum(final.S1_conf, final.ST_conf)
    late = [indices for size, indices in by_size.items() if size >= DRIFT_FROM * blocks]
    drift = np.abs([[each.S1 - final.S1, each.ST - final.ST] for each in late]).max(axis=(0, 1))

    causes, remedies = [], []
    for half_width, moved in zip(width, drift, strict=True):
        # Errors fall at least as fast as 1/√n. The factor 2 allows for their own noise.
        needed = 2 * blocks * max(half_width / tolerance, moved / tolerance, 1) ** 2
        remedy = f"use about {2 ** math.ceil(math.log2(needed)):,} base samples"
        if blocks < MIN_BLOCKS:
            cause = f"{blocks} base samples are too few to judge"
            remedy = "use a few thousand base samples"
        elif share > TOP_SHARE:
            cause = f"heavy tail: {TOP_ROWS} rows hold {share:.0%} of the variance"
            remedy = f"analyse {tamer} instead"
        elif half_width > tolerance:
            cause = f"the interval is ±{half_width:.3f}, over {tolerance:g}"
        elif moved > tolerance:
            cause = f"the index moved by {moved:.3f}, over {tolerance:g}, as the sample grew"
        else:
            cause = remedy = ""
        causes.append(cause)
        remedies.append(remedy)
    return Diagnosis([not cause for cause in causes], drift, share, causes, remedies)
