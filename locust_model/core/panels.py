"""The solver's working memory, and the choice of panels in u."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from locust_model.core.jit import kernel
from locust_model.core.quadrature import ORDER
from locust_model.parameters import Floats

#: A breakpoint of a user's law takes one or two, and a steep switch some thirty.
MAX_PANELS = 250
#: The largest γR⁺ or δR⁺ of the paper's law.
MAX_STEEPNESS = 1e6

#: Width of a panel where the rates change most, before the knee.
BASE_WIDTH = 1.5
#: Past the knee the rates settle like exp(−u), so panels widen by this much per unit of u.
GROWTH = 1.25
#: This far past the knee the rates are constant, ρ is linear in u, and one panel is exact.
SETTLED = 27.0
#: If food is left, the rates change in a layer at the back: the last panel's width in layers.
BACK_LAYERS = 4.0
#: 1/ρ has poles at both ends. An inner panel is at most this many times its distance from them.
POLE_RATIO = 2.0

#: In bytes.
CACHE_LINE = 64

_AT_NODES = (np.float64, (MAX_PANELS, ORDER))

#: One record, reused from row to row. Being fixed in size, it costs no allocation or
#: reference counting, and the compiler can see that its arrays don't overlap.
PANELS = np.dtype(
    [
        ("weight", *_AT_NODES),  # dq/dσ, which for the paper's intake is the width
        ("surplus", *_AT_NODES),  # R/R⁻ − 1
        ("phi_sm", *_AT_NODES),  # see `speed`
        ("phi_ms", *_AT_NODES),
        ("P_slope", *_AT_NODES),  # see `shape`
        ("P", *_AT_NODES),
        ("Y_slope", *_AT_NODES),
        ("Y", *_AT_NODES),
        ("sums", np.float64, (3, ORDER)),  # scratch: sums over panels, node by node
        ("product", np.float64, ORDER + 1),  # scratch: the result of `transform`
        ("count", np.int64),
        ("edge", np.float64, MAX_PANELS + 1),  # u
        ("width", np.float64, MAX_PANELS),  # in q
        ("P_edge", np.float64, MAX_PANELS + 1),
        ("Y_edge", np.float64, MAX_PANELS + 1),
        ("front_length", np.float64),
        ("Y_mean", np.float64),
        ("zero", np.uint64),  # see `each_node`
    ],
    align=True,
)

Panels: TypeAlias = Any  # a record of dtype PANELS


def new_workspace() -> NDArray[Any]:
    """Return an array of one `Panels`, placed so that no vector of nodes straddles cache lines."""
    memory = np.zeros(PANELS.itemsize + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + PANELS.itemsize].view(PANELS)


@kernel
def each_node(panels: Panels) -> range:
    """Return `range(ORDER)` in a form whose length the compiler can't know, so that it vectorises.

    LLVM unrolls a short loop of known length, and Numba leaves out the pass that would vectorise
    the pieces.
    """
    return range(np.uint64(ORDER) >> panels.zero)


@kernel
def lay_panels(panels: Panels, L: float, knee: float, back_steepness: float) -> None:
    """Cover 0 < u < L with two or more panels, on each of which 1/ρ is smooth.

    The rates depend on u through exp(−z), where z = γR or δR. The larger z falls to 1 at
    u = `knee`, and to `back_steepness` at u = L.
    """
    last_width = min(BACK_LAYERS / back_steepness, L / 2)
    count, u = 0, 0.0
    while u < L and count < MAX_PANELS:
        rest = L - u
        width = BASE_WIDTH + GROWTH * max(u - knee, 0.0)
        if count:
            width = min(width, POLE_RATIO * u)
        if u > knee + SETTLED or rest <= min(width, last_width):
            end = L
        else:
            end = u + min(width, rest * POLE_RATIO / (1 + POLE_RATIO))
        panels.edge[count] = u
        panels.width[count] = (end - u) / L
        count, u = count + 1, end
    panels.edge[count] = u
    panels.count = count


@kernel
def transform(panels: Panels, values: Floats, matrix: Floats) -> None:
    """Set `panels.product` to one panel's values at the nodes times a `quadrature` matrix."""
    half = ORDER // 2
    for k in range(ORDER + 1):
        # Two sums halve the chain of dependencies. Neighbours stay together, because they cancel.
        front = back = 0.0
        for j in range(half):
            front += values[j] * matrix[j, k]
            back += values[half + j] * matrix[half + j, k]
        panels.product[k] = front + back
