"""One step of Newton's or Halley's method, kept safe by a bracket."""

from locust_model.core.jit import kernel

#: Far more than any row needs: bisection alone would reach rounding error.
MAX_STEPS = 100


@kernel
def safe_step(x: float, step: float, previous: float, low: float, high: float) -> float:
    """Return the proposed `step` from x, or a bisection if it leaves the bracket or stalls."""
    if low <= x + step <= high and abs(step) <= 0.75 * abs(previous):
        return step
    return (low + high) / 2 - x
