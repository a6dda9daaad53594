"""The travelling wave of one set of parameters, or of a table of them."""

import itertools
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locust_model.core.panels import MAX_STEEPNESS, PANELS
from locust_model.core.rows import RESULTS, solve_rows
from locust_model.parameters import Columns, Faults, Floats, Parameters, Table, read_parameters
from locust_model.profile import Profile, WaveShape, make_profile
from locust_model.quantities import OBSERVABLES, PHYSICAL_FORM

OK = "ok"
OUT_OF_RANGE = "the wave is too wide or too narrow for double precision"

#: Rows handed to the kernel at once: few enough to stay in the processor's cache.
BATCH = 4096


@dataclass(frozen=True, kw_only=True)
class Wave:
    """A travelling wave; `locust_model.quantities` has the observables' units and meanings.

    `R_minus` underflows to 0 for a hungry band, where `log_depletion` stays exact.
    """

    parameters: Parameters
    c: float
    c_over_v: float
    R_minus: float
    R_minus_over_R_plus: float
    log_depletion: float
    peak: float
    W: float
    W_sigma: float
    skewness: float
    _shape: WaveShape = field(repr=False, compare=False)

    def profile(self, position: ArrayLike | None = None) -> Profile:
        """Return position, S, M, density and resource along the band.

        Parameters
        ----------
        position
            Metres ahead of the centre of mass. By default, a rising grid that resolves
            the front and holds all but a billionth of the locusts.

        Returns
        -------
        numpy.recarray
            Use ``profile.density`` or ``profile["density"]``, or pass it to a DataFrame.
        """
        position, share_ahead, density = self._shape.evaluate(position)
        moving = self.c_over_v * density
        resource = self.parameters.R_plus * np.exp(-self.log_depletion * share_ahead)
        return make_profile(position, density - moving, moving, resource)


def solve_wave(parameters: Parameters) -> Wave:
    """Solve the travelling wave of one set of parameters.

    Raises
    ------
    ValueError
        If the parameters have no wave; the message says why.

    Examples
    --------
    >>> wave = solve_wave(Parameters.example())
    >>> round(wave.c, 6), round(wave.peak, 1)
    (0.005292, 1295.5)
    """
    workspace = np.zeros(1, PANELS)
    solved = {name: column[0] for name, column in _solve(asdict(parameters), workspace).items()}
    if solved["status"] != OK:
        raise ValueError(solved["status"])
    return Wave(
        parameters=parameters,
        _shape=WaveShape(workspace[0], parameters.N, solved["length_unit"]),
        **{name: float(solved[name]) for name in OBSERVABLES},
    )


def solve_waves(table: Table) -> dict[str, NDArray[Any]]:
    """Solve the travelling wave of every row of a table.

    With ξ = x − ct, ρ = S + M and s = c/(v − c), the wave satisfies [1]_

        dR/dξ = λρR/(vs),    dρ/dξ = (k_sm(R)/c − k_ms(R)/(v − c)) ρ,    ∫ ρ dξ = N.

    Parameters
    ----------
    table
        Names to arrays, in the physical or the ratio form. The arrays are broadcast
        together, so a parameter may be one number. Other names are ignored.

    Returns
    -------
    dict
        An array for each observable, and ``status``: ``"ok"``, or the reason why that
        row's observables are NaN. No row's numbers depend on the other rows.

    References
    ----------
    .. [1] Bernoff et al. (2020), PLOS Comput. Biol., :doi:`10.1371/journal.pcbi.1007820`.
    """
    solved = _solve(table, np.zeros(1, PANELS))
    return {name: solved[name] for name in (*OBSERVABLES, "status")}


def _solve(table: Table, workspace: NDArray[Any]) -> dict[str, NDArray[Any]]:
    p, faults = read_parameters(table)
    shape = p["N"].shape
    status = np.empty(shape, dtype=object)
    status.fill(OK)
    valid = np.ones(shape, dtype=bool)
    for reason, applies in itertools.chain(faults, _beyond_limits(p)):
        if applies.any():
            status[applies & valid] = reason
            valid &= ~applies

    results = _solve_valid(p, np.flatnonzero(valid), workspace).reshape(len(RESULTS), *shape)
    solved = dict(zip(RESULTS, results, strict=True))
    lost = valid & ~(np.isfinite(results).all(axis=0) & (solved["W_sigma"] > 0))
    status[lost] = OUT_OF_RANGE
    results[:, lost] = np.nan

    left = np.exp(-solved["log_depletion"])
    return solved | {
        "c": p["v"] * solved["c_over_v"],
        "R_minus": p["R_plus"] * left,
        "R_minus_over_R_plus": left,
        "status": status,
    }


def _solve_valid(p: Columns, rows: NDArray[np.intp], workspace: NDArray[Any]) -> Floats:
    """Run the kernel on the given rows, and leave NaN in the others."""
    columns = [p[name].reshape(-1) for name in PHYSICAL_FORM]
    results = np.full((len(RESULTS), p["N"].size), np.nan)
    for start in range(0, rows.size, BATCH):
        batch = rows[start : start + BATCH]
        solved = np.empty((len(RESULTS), batch.size))
        solve_rows(np.array([column[batch] for column in columns]), solved, workspace)
        results[:, batch] = solved
    return results


def _beyond_limits(p: Columns) -> Faults:
    for name in ("gamma", "delta"):
        with np.errstate(all="ignore"):
            too_steep = p[name] * p["R_plus"] > MAX_STEEPNESS
        yield f"{name} times R_plus is past the solver's limit of {MAX_STEEPNESS:g}", too_steep
