"""The agents' random numbers. One call of NumPy's generator would cost as much as a whole switch.

The generator is NumPy's SFC64, written out so that it is inlined. Each 64 bits give an exponential
and a uniform number, and they are made many at a time so that the logarithms vectorise.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from locust_model.core.exponential import log
from locust_model.core.jit import routine

COUNT = 512
#: The bits of each of the two numbers.
BITS = 31
DRAWS = np.dtype(
    [
        ("state", np.uint64, 4),
        ("bits", np.int32, (2, COUNT)),
        ("exponential", np.float64, COUNT),
        ("uniform", np.float64, COUNT),
    ],
    align=True,
)
Draws: TypeAlias = Any  # a record of dtype DRAWS


def seeded(seed: int | Sequence[int]) -> NDArray[Any]:
    """Return an array of one `Draws`."""
    draws = np.zeros(1, DRAWS)
    draws["state"] = np.random.SFC64(seed).state["state"]["state"]
    return draws


@routine
def refill(draws: Draws) -> None:
    """Replace all the numbers."""
    a, b, c, counter = draws.state[0], draws.state[1], draws.state[2], draws.state[3]
    for k in range(COUNT):
        word, counter = a + b + counter, counter + np.uint64(1)
        a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
        draws.bits[0, k], draws.bits[1, k] = (
            word >> np.uint64(64 - BITS),
            word & np.uint64(2**BITS - 1),
        )
    draws.state[0], draws.state[1], draws.state[2], draws.state[3] = a, b, c, counter
    for k in range(COUNT):
        draws.exponential[k] = -log((draws.bits[0, k] + 0.5) * 2.0**-BITS)
        draws.uniform[k] = (draws.bits[1, k] + 0.5) * 2.0**-BITS
