"""What the PDE's scheme has under any laws: the rows of its window, its stages, and transport."""

from locust_model.core.jit import kernel
from locust_model.parameters import Floats

#: Rows of the window.
STATIONARY, MOVING = 2, 3
#: Each stage of the classical Runge-Kutta step: how far into the step it looks, and its weight.
RUNGE_KUTTA = ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))


@kernel
def transport(S: Floats, M: Floats, rear: int, front: int, floor: float) -> tuple[int, int]:
    """Move M on by one site, and return the band's new extent, without ends below `floor`."""
    _shift(M[rear : front + 1])
    return _trim(S, M, rear, front + 1, floor)


@kernel
def _shift(M: Floats) -> None:
    for i in range(len(M) - 1, 0, -1):
        M[i] = M[i - 1]
    M[0] = 0.0


@kernel
def _trim(S: Floats, M: Floats, rear: int, front: int, floor: float) -> tuple[int, int]:
    while S[rear] + M[rear] < floor:
        _hand_over(S, M, rear, rear + 1)
        rear += 1
    while S[front - 1] + M[front - 1] < floor:
        _hand_over(S, M, front - 1, front - 2)
        front -= 1
    return rear, front


@kernel
def _hand_over(S: Floats, M: Floats, source: int, target: int) -> None:
    S[target] += S[source]
    M[target] += M[source]
    S[source] = M[source] = 0.0
