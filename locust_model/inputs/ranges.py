"""Whether the ranges of a study's inputs hold only valid parameters."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from locust_model.model import Model
from locust_model.parameters import Columns

#: The first rate of each pair must not exceed the second, and the ratio makes sure of that.
ORDERED = (("beta", "theta", "theta_over_beta"), ("eta", "alpha", "eta_over_alpha"))


def check_ranges(model: Model, ends: Mapping[str, Sequence[float]]) -> None:
    """Refuse ranges, given by their ends, that hold invalid rows.

    Each condition on the paper's parameters is monotone in every input, so the corners decide.
    Whether a user's own laws have a wave is another matter, which only a trial can show.
    """
    ends = {name: x for name, x in ends.items() if name not in model.parameters}
    corners = dict(zip(ends, np.array(list(itertools.product(*ends.values()))).T, strict=True))
    _check_order(model, corners)
    for reason, applies in model.faults(corners):
        if applies.any():
            blamed = ", ".join(
                f"inputs.{name} = {values[applies][0]:g}"
                for name, values in corners.items()
                if np.ptp(values[applies]) == 0 and (np.ptp(values) or name in reason.names)
            )
            raise ValueError(f"the ranges allow parameters with no wave ({blamed}): {reason}")


def _check_order(model: Model, corners: Columns) -> None:
    rates = model.complete(corners)
    for lesser, greater, ratio in ORDERED:
        if ratio in corners or not {lesser, greater} <= set(model.physical_form):
            continue
        low, high = rates[lesser], rates[greater]
        if (low > high).any():
            spans = (
                f"{x} ({rates[x].min():.3g} to {rates[x].max():.3g})" for x in (lesser, greater)
            )
            first, last = max(low.min(), high.min()), min(low.max(), high.max())
            how = f"overlap from {first:.3g} to {last:.3g}" if first <= last else "are out of order"
            raise ValueError(
                f"{' and '.join(spans)} {how}, so {lesser} could exceed {greater}, and such a band "
                f"has no wave. Part the ranges, or give {ratio} in place of {ratio.split('_')[0]}"
            )
