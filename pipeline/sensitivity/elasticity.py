"""Elasticities: the percentage by which an output changes when one input rises by 1%.

The elasticity of y to x is ∂ ln y / ∂ ln x, with the other inputs held. It has no unit, and is the
exponent k wherever y goes as xᵏ. A negative x rises by 1% of its size, so that the sign always
says what a rise does.
"""

from collections.abc import Callable, Mapping

import numpy as np

from locust_model.parameters import Floats

#: The step in ln x. A central difference errs by about its square, and by the model's own relative
#: error divided by it.
STEP = 1e-3
#: An input whose name starts so is the logarithm of the quantity that rises by 1%.
LOGARITHM = "log10_"


def elasticities(
    model: Callable[[Mapping[str, Floats]], Floats],
    points: Mapping[str, Floats],
    step: float = STEP,
) -> dict[str, Floats]:
    """Return, for each input, the elasticities at the points (rows by outputs).

    `model` gives the outputs (rows by outputs), with NaN in a row that isn't valid. Differences are
    central, or one-sided where a step leaves the valid inputs. An elasticity is NaN where the
    output isn't positive, since it then has no logarithm.
    """

    def logarithms(moved: Mapping[str, Floats]) -> Floats:
        y = model({**points, **moved})
        return np.log(np.where(np.isfinite(y) & (y > 0), y, np.nan))

    here, found = logarithms({}), {}
    for name, x in points.items():
        up, down = ((logarithms({name: _scaled(name, x, h)}) - here) / h for h in (step, -step))
        found[name] = np.where(np.isnan(up), down, np.where(np.isnan(down), up, (up + down) / 2))
    return found


def _scaled(name: str, x: Floats, step: float) -> Floats:
    """Return an input's values once its quantity has risen by this share of its size."""
    if name.startswith(LOGARITHM):
        return np.asarray(x + step / np.log(10))
    return np.asarray(x * np.exp(step * np.sign(x)))
