"""What is compared, how closely, and the possible verdicts."""

from collections.abc import Container

AGREES, UNSETTLED, DIFFERS = VERDICTS = ("agrees", "unsettled", "differs")

#: Relative, except for the skewness.
TOLERANCES = {"c": 0.03, "log_depletion": 0.03, "peak": 0.15, "W_sigma": 0.15, "skewness": 0.2}
ABSOLUTE = ("skewness",)

#: The front of a band settles long before its tail, and decides these alone.
FULL, FRONT = "full", "front"
COMPARED = {FULL: tuple(TOLERANCES), FRONT: ("c", "log_depletion", "peak")}
#: Under a user's intake, ln(R⁺/R⁻) may be infinite. The share of the food that is eaten is
#: compared in its place, to the same tolerance.
DEPLETION, EATEN = "log_depletion", "share_eaten"


def tolerances_of(columns: Container[str]) -> dict[str, float]:
    """Return the tolerance of each thing that a table of checks has compared."""
    swapped = EATEN if f"{EATEN}_error" in columns else DEPLETION
    return {swapped if name == DEPLETION else name: x for name, x in TOLERANCES.items()}


def scale(name: str, exact: float) -> float:
    """Return what an observable's deviation is divided by."""
    return 1.0 if name in ABSOLUTE else exact
