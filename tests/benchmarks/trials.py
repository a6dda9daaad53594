"""Whether verdicts and intervals hold, over many seeds."""

import pandas as pd

from tests.benchmarks.timing import BASE_SAMPLES
from tests.verdicts import TOLERANCE, judged, with_errors

#: The rule was chosen on the seeds below these.
SEEDS = range(100, 150)


def verdicts():
    """converged indices of small studies that are off the full study's by over the tolerance"""
    small = pd.concat(judged(seed, (256, 1024, 4096, 16_384)) for seed in SEEDS)
    found = with_errors(
        small.assign(seed=small.groupby("size").cumcount() // 100), judged(1, (BASE_SAMPLES,))
    )
    for size, rows in found.groupby("size"):
        passed, counts = rows[rows["converged"]], rows.groupby("seed")["converged"].sum()
        print(
            f"  {size:>6} base samples: {(passed['error'] > TOLERANCE).sum()} off among "
            f"{len(passed)} converged, the worst by {passed['error'].max():.3f}; "
            f"{counts.min()} to {counts.max()} of 100 converge"
        )
