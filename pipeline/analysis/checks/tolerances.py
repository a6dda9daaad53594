"""What is compared, how closely, and the possible verdicts."""

AGREES, UNSETTLED, DIFFERS = VERDICTS = ("agrees", "unsettled", "differs")

#: Relative, except for the skewness.
TOLERANCES = {"c": 0.03, "log_depletion": 0.03, "peak": 0.15, "W_sigma": 0.15, "skewness": 0.2}
ABSOLUTE = ("skewness",)

#: The front of a band settles long before its tail, and decides these alone.
FULL, FRONT = "full", "front"
COMPARED = {FULL: tuple(TOLERANCES), FRONT: ("c", "log_depletion", "peak")}


def scale(name: str, exact: float) -> float:
    """Return what an observable's deviation is divided by."""
    return 1.0 if name in ABSOLUTE else exact
