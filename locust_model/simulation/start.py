"""The band that a simulation starts from."""

import math
import warnings
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from locust_model.parameters import Floats, Table
from locust_model.profile import Profile
from locust_model.wave import Wave

#: The length (m) of a uniform block, a wave, or a table of position and density.
Start: TypeAlias = float | Wave | Profile | Table

#: A profile's count of locusts may differ from N by this share, as sampling it on a grid does.
COUNT_TOLERANCE = 0.01


class StartingBand(NamedTuple):
    """Where the locusts are, and what else is known."""

    position: Floats
    """Rising."""
    behind: Floats
    """The share of the locusts behind each position."""
    moving: float | None = None
    """The share of them that are moving."""
    resource: Floats | None = None


def read_start(start: Start, N: float) -> StartingBand:
    """Return the band that `start` describes. Warn if it must be rescaled to hold N locusts."""
    given: Any = start.profile() if isinstance(start, Wave) else start
    names = getattr(getattr(given, "dtype", None), "names", None)
    if not (names or hasattr(given, "keys") or hasattr(given, "columns")):
        return _block(given)
    columns = _columns(given, names or given)
    position, density = columns["position"], columns["density"]
    lengths = np.diff(position)
    if not (lengths.size and (lengths > 0).all() and density.any()):
        raise ValueError("start must have rising positions and a positive density")
    mass = np.concatenate([[0.0], np.cumsum(lengths * (density[1:] + density[:-1]) / 2)])
    if abs(mass[-1] / N - 1) > COUNT_TOLERANCE:
        warnings.warn(
            f"start holds {mass[-1]:.5g} locusts per metre, but N is {N:g}, so its density is "
            f"multiplied by {N / mass[-1]:.3g}. To keep the density, set N to {mass[-1]:.5g}",
            stacklevel=4,
        )
    moving = columns["M"].sum() / density.sum() if "M" in columns else None
    if moving and moving > 1:
        raise ValueError("start has more moving locusts (M) than locusts (density)")
    return StartingBand(position, mass / mass[-1], moving, columns.get("resource"))


def _block(length: Any) -> StartingBand:
    if np.ndim(length) or np.asarray(length).dtype.kind not in "iuf" or not 0 < length < math.inf:
        raise ValueError(f"start must be a positive length or a profile, not {length!r:.60}")
    return StartingBand(np.array([-length / 2, length / 2]), np.array([0.0, 1.0]))


def _columns(table: Any, names: Any) -> dict[str, Floats]:
    known = ("position", "density", "S", "M", "resource")
    columns = {name: np.asarray(table[name], dtype=float) for name in known if name in names}
    if "position" not in columns or not ("density" in columns or {"S", "M"} <= columns.keys()):
        raise ValueError("start needs the columns position and density, or position, S and M")
    for name, values in columns.items():
        if values.ndim != 1 or values.shape != columns["position"].shape:
            raise ValueError(f"start must have one {name} for each position")
        if not np.isfinite(values).all():
            raise ValueError(f"start must have a finite {name} in every row")
        if name != "position" and (values < 0).any():
            raise ValueError(f"start must not have a negative {name}")
    if "density" not in columns:
        columns["density"] = columns["S"] + columns["M"]
    elif "S" in columns and "M" not in columns:
        columns["M"] = np.maximum(columns["density"] - columns["S"], 0)
    return columns
