"""The travelling wave of one set of parameters, or of a table of them."""

import itertools
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locust_model.core.panels import MAX_STEEPNESS, PANELS
from locust_model.core.rows import RESULTS, solve_rows
from locust_model.names import check_none_ignored
from locust_model.parameters import (
    Columns,
    Faults,
    Floats,
    Parameters,
    Table,
    check_rates,
    given_columns,
    read_parameters,
)
from locust_model.profile import Profile, WaveShape, make_profile
from locust_model.quantities import OBSERVABLES, PHYSICAL_FORM

OK = "ok"
OUT_OF_RANGE = "the wave is too wide or too narrow for double precision"

#: Rows checked and solved at once: few enough to stay in the processor's cache.
BATCH = 20_000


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
    check_rates(parameters)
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
        together, so a parameter may be one number. Names that are no parameter's are ignored.

    Returns
    -------
    dict
        An array for each observable, and ``status``: ``"ok"``, or the reason why that
        row's observables are NaN. No row's numbers depend on the other rows.

    Raises
    ------
    ValueError
        If neither form is complete, or if a further column names a parameter (``lam`` beside
        the ratio form, ``Delta``, ``r_plus``) and disagrees with the complete form.

    References
    ----------
    .. [1] Bernoff et al. (2020), PLOS Comput. Biol., :doi:`10.1371/journal.pcbi.1007820`.
    """
    given, workspace = given_columns(table), np.zeros(1, PANELS)
    check_none_ignored(table, given)
    shape, flat = given["N"].shape, {name: x.reshape(-1) for name, x in given.items()}
    results = {name: np.empty(flat["N"].size) for name in OBSERVABLES}
    results["status"] = np.empty(flat["N"].size, dtype=object)
    for start in range(0, flat["N"].size, BATCH):
        rows = slice(start, start + BATCH)
        solved = _solve({name: x[rows] for name, x in flat.items()}, workspace)
        for name, column in results.items():
            column[rows] = solved[name]
    return {name: column.reshape(shape) for name, column in results.items()}


def _solve(table: Table, workspace: NDArray[Any]) -> dict[str, NDArray[Any]]:
    p, faults = read_parameters(table)
    valid = np.ones(p["N"].size, dtype=bool)
    status = np.empty(valid.size, dtype=object)
    status.fill(OK)
    for reason, applies in itertools.chain(faults, _beyond_limits(p)):
        if applies.any():
            status[applies & valid] = reason
            valid &= ~applies

    results = _solve_valid(p, valid, workspace)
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


def _solve_valid(p: Columns, valid: NDArray[np.bool_], workspace: NDArray[Any]) -> Floats:
    """Run the kernel on the valid rows, and leave NaN in the others."""
    rows = slice(None) if valid.all() else valid
    parameters = np.array([p[name][rows] for name in PHYSICAL_FORM])
    solved = np.empty((len(RESULTS), parameters.shape[1]))
    solve_rows(parameters, solved, workspace)
    results = np.full((len(RESULTS), valid.size), np.nan)
    results[:, rows] = solved
    return results


def _beyond_limits(p: Columns) -> Faults:
    for name in ("gamma", "delta"):
        with np.errstate(all="ignore"):
            too_steep = p[name] * p["R_plus"] > MAX_STEEPNESS
        yield f"{name} times R_plus is past the solver's limit of {MAX_STEEPNESS:g}", too_steep
