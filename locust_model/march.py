"""A band that crosses a field, for one set of parameters or for a table of them."""

from dataclasses import dataclass
from dataclasses import field as attribute
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locust_model.choosing import ModelLike, field_for
from locust_model.core.marching.mesh import DOUBLINGS
from locust_model.core.marching.solver import MarchSolver
from locust_model.core.statuses import OK
from locust_model.field import Amount, Field
from locust_model.parameters import Floats, Parameters, Table
from locust_model.profile import Profile, make_profile
from locust_model.quantities import MARCHED


@dataclass(frozen=True, kw_only=True)
class March:
    """A band that has crossed a field, as a camera at the far end sees it.

    Attributes
    ----------
    parameters
        As for a `Wave`.
    field
        Each stretch's length (m) and food (g/m²), as an array of pairs.
    arrival_time
        The mean time (s of marching) from entering the field to leaving it.
    food_eaten
        Over the whole field, in grams for each metre of front.
    c, c_over_v
        The band's speed there (m/s), and that as a share of a moving locust's.
    R_minus, R_minus_over_R_plus, log_depletion
        The food left there (g/m²), its share of the last stretch's own, and minus the logarithm of
        that. On bare ground, the share is what a vanishing trace of food would keep.
    peak
        The greatest density (1/m²).
    W, W_sigma
        c times the time for which the density exceeds 20/m², and c times the standard deviation
        of the crossing times (m).
    skewness
        Of the crossing times.
    track
        A record array. At each ``position`` (m): when the ``first`` 1% of the band, its ``median``
        locust and its ``last`` 1% pass (s), and the ``food`` before and the ``food_left`` after.
    camera
        A record array of ``time`` (s), ``S``, ``M``, ``density`` and ``resource`` at the far end.
    """

    parameters: Parameters
    field: Floats = attribute(repr=False, compare=False)
    arrival_time: float
    food_eaten: float
    c: float
    c_over_v: float
    R_minus: float
    R_minus_over_R_plus: float
    log_depletion: float
    peak: float
    W: float
    W_sigma: float
    skewness: float
    track: np.recarray[Any, Any] = attribute(repr=False, compare=False)
    camera: np.recarray[Any, Any] = attribute(repr=False, compare=False)

    def profile(self) -> Profile:
        """Return the camera's record as a profile, at the positions c·(arrival_time − time)."""
        seen = self.camera[::-1].view(np.recarray)
        return make_profile(self.c * (self.arrival_time - seen.time), seen.S, seen.M, seen.resource)


def solve_marches(
    table: Table,
    field: Any = None,
    spread: Amount | None = None,
    *,
    model: ModelLike | None = None,
    doublings: int = 0,
) -> dict[str, NDArray[Any]]:
    """March the band of every row of a table across a field.

    Parameters
    ----------
    table
        As for `solve_waves`.
    field
        A length (m) and a food (g/m²) for each stretch: ``[(30, "R_plus"), ("0.1 km", 0)]``. Each
        is a number, one with a unit, or a formula of the parameters. By default, the model's.
    spread
        The band's Wσ as it enters, off bare ground; likewise. By default the model's, or 3 m.
    model
        A `Model`; the paper's by default. Here its rates may use the density ``rho``.
    doublings
        To check a result, double the mesh this many more times after two meshes have agreed.

    Returns
    -------
    dict
        An array for each observable of a `March`, and ``status``: ``"ok"``, or the reason why that
        row's observables are NaN. A row is ``"ok"`` only if two meshes agreed on it.

    Examples
    --------
    >>> example = vars(Parameters.example())
    >>> strip = solve_marches(example, field=[(30, "R_plus"), (30, 0)])
    >>> round(strip["arrival_time"].item() / 3600, 1)
    2.7
    """
    if doublings not in range(DOUBLINGS):
        raise ValueError(f"doublings must be a whole number from 0 to {DOUBLINGS - 1}")
    return marches_across(
        field_for(table, model, field=field, spread=spread), table, int(doublings)
    )


def marches_across(field: Field, table: Table, doublings: int = 0) -> dict[str, NDArray[Any]]:
    """Do the work of `solve_marches`, across this field."""
    found = MarchSolver(field, doublings).solve_all(table)
    return {name: found[name][..., -1] for name in (*MARCHED, "status")}


def solve_tracks(
    table: Table,
    field: Any = None,
    spread: Amount | None = None,
    *,
    stations: Any = None,
    model: ModelLike | None = None,
) -> dict[str, NDArray[Any]]:
    """March the band of every row of a table, and observe it at stations on its way.

    Parameters
    ----------
    table, field, spread, model
        As for `solve_marches`.
    stations
        Up to 1,000 distances (m) from the start: numbers, ones with a unit, or formulas. The far
        end is always a station. By default they are the model's, or else the stretches' ends.

    Returns
    -------
    dict
        Arrays with an entry for each band and station. They are the table's ``row``, counted from
        0, the ``position``, and all that `solve_marches` would give for a field that ended there.
        ``first_arrival`` is the time (s) at which the first 1% of the locusts pass. Like
        ``arrival_time``, it counts from when the band enters on average, so it can be negative.

    Examples
    --------
    >>> example = vars(Parameters.example())
    >>> track = solve_tracks(example, field=[(30, "R_plus"), (30, 0)], stations=[10])
    >>> track["position"], (track["arrival_time"] / 3600).round(1)
    (array([10., 60.]), array([0.5, 2.7]))
    """
    found = tracks_across(
        field_for(table, model, field=field, spread=spread, stations=stations), table
    )
    count = found["status"].shape[-1]
    rows = {"row": np.arange(found["status"].size) // count}
    return rows | {name: x.reshape(-1) for name, x in found.items()}


def tracks_across(field: Field, table: Table) -> dict[str, NDArray[Any]]:
    """Do the work of `solve_tracks`. The last axis is of stations, with the far end last."""
    return MarchSolver(field, 0, has_stations=True).solve_all(table)


def solve_march(
    parameters: Parameters | Table,
    field: Any = None,
    spread: Amount | None = None,
    *,
    model: ModelLike | None = None,
) -> March:
    """March one band across a field, and keep its track and the camera's record.

    `parameters` is as for `solve_wave`, and the other arguments are as for `solve_marches`.

    Raises
    ------
    ValueError
        If the band can't be marched; the message says why.
    """
    return march_across(field_for(parameters, model, field=field, spread=spread), parameters)


def march_across(field: Field, parameters: Any) -> March:
    """Do the work of `solve_march`, across this field."""
    values, solver = field.laws.one_set(parameters), MarchSolver(field, 0, has_track=True)
    solved, ground = solver.solve(vars(values))
    if (status := solved["status"].item()) != OK:
        raise ValueError(status + field.laws.explanation(vars(values), ground.foods.max()))
    return March(
        parameters=values,
        field=np.column_stack([ground.lengths[0], ground.foods[0]]),
        track=solver.track(ground, values.v),
        camera=solver.camera(ground, values.v),
        **{name: solved[name].item() for name in MARCHED},
    )
