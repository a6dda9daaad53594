"""Hand a table of bands and their field to the kernel, and read back what it saw."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locust_model.core.compiled import values_of
from locust_model.core.marching.mesh import COARSEST, DOUBLINGS, REACH
from locust_model.core.marching.rows import (
    FAULTS,
    FIRST,
    RESULTS,
    SAME_PLACE,
    UNRESOLVED,
    WORKSPACE,
    march_rows,
)
from locust_model.core.marching.stepping import MAX_TRIES, TRACK
from locust_model.core.statuses import OK, statuses
from locust_model.field import Field, Ground
from locust_model.language.breakpoints import JUMPING, has_operation, rough_rows
from locust_model.laws import Laws
from locust_model.parameters import Columns, Floats, Kind, Table
from locust_model.quantities import TRACKED

OUTSIDE = "the station lies outside the field"

#: Stretches that are marched in one call of the kernel, which can't be interrupted.
BATCH = 500
#: A rate's breakpoints in the density are sought below this (1/m²).
DENSEST = 1e7
#: An abrupt rate is first tried on a mesh of this level. It gives the density a sharp corner, about
#: which coarser meshes can agree by chance.
LEVEL_FOR_JUMPS = 2


class MarchSolver:
    """Runs the kernel. Its memory keeps the last row's band."""

    def __init__(
        self, field: Field, doublings: int, *, has_stations: bool = False, has_track: bool = False
    ) -> None:
        self._has_stations = has_stations
        self._field, self._doublings, self._workspace = field, doublings, np.zeros(1, WORKSPACE)
        self._laws = laws = field.laws
        self._workspace["table"]["law"] = values_of(laws)
        self._workspace["table"]["is_papers"] = laws.has_papers_laws
        self._workspace["table"]["uses_density"] = laws.uses_density
        self._track = np.empty((has_track * MAX_TRIES * len(field.stretches), len(TRACK)))

    def solve_all(self, table: Table) -> dict[str, NDArray[Any]]:
        """Solve a table of any size and shape. The stations are a further axis."""
        given = self._laws.given(table)
        shape, flat = given["N"].shape, {name: x.reshape(-1) for name, x in given.items()}
        size = max(1, BATCH // len(self._field.stretches))
        batches = [
            self.solve({name: x[start : start + size] for name, x in flat.items()})[0]
            for start in range(0, max(flat["N"].size, 1), size)
        ]
        return {
            name: np.concatenate([x[name] for x in batches]).reshape(*shape, first.shape[1])
            for name, first in batches[0].items()
        }

    def solve(self, table: Table) -> tuple[dict[str, NDArray[Any]], Ground]:
        """Return arrays of rows by stations."""
        p, faults = self._laws.read(table)
        ground = self._field.ground(p)
        own = (x for x in faults if x[0].kind is Kind.INVALID)
        most_food = ground.foods.max(axis=1)
        breakpoints = self._laws.breakpoints(p, most_food)
        coarsest = _coarsest_levels(self._laws, p, most_food)
        too_narrow = [(FAULTS[UNRESOLVED], coarsest >= DOUBLINGS)]
        every = itertools.chain(own, ground.faults(), rough_rows(breakpoints), too_narrow)
        of_rows, valid = statuses(every, p["N"].size)

        position = self._positions(ground)
        end = position[:, -1:]
        is_inside = (position > 0) & (position <= end * (1 + SAME_PLACE))
        stations = np.where(is_inside, np.minimum(position, end), end)[valid]
        parameters = np.column_stack([p[name][valid] for name in self._laws.wave_parameters])
        lengths, foods, spreads, _ = (x[valid] for x in ground)
        per_row = parameters, breakpoints[valid], coarsest[valid], lengths, foods, spreads
        found, codes = self._run(per_row, stations)

        status = np.repeat(of_rows[:, None], position.shape[1], axis=1)
        status[valid] = np.where(
            is_inside[valid], np.array([OK, *FAULTS[1:]], object)[codes], OUTSIDE
        )
        results = np.full((*position.shape, len(RESULTS)), np.nan)
        results[valid] = np.where(((codes > 0) | ~is_inside[valid])[..., None], np.nan, found)
        solved = dict(zip(RESULTS, np.moveaxis(results, -1, 0), strict=True))
        c, left = solved["c"], np.exp(-solved["log_depletion"])
        p = {name: x[:, None] for name, x in p.items()}
        solved |= {
            "c_over_v": c / p["v"],
            "R_minus": solved["food"] * left,
            "R_minus_over_R_plus": left,
        }
        return {"position": position} | {x: solved[x] for x in TRACKED} | {"status": status}, ground

    def _positions(self, ground: Ground) -> Floats:
        """Return each row's stations, of which the last is the far end."""
        ends = np.cumsum(ground.lengths, axis=1)
        if not self._has_stations:
            return ends[:, -1:]
        if self._field.stations:
            return np.column_stack([ground.stations, ends[:, -1]])
        return ends[:, [length != 0 for length, _ in self._field.stretches]]

    def _run(
        self, per_row: tuple[Any, Any, Any, Any, Any, Any], stations: Floats
    ) -> tuple[Floats, NDArray[Any]]:
        """Run the kernel, which takes each row's stations in the order that its band meets them."""
        order = np.argsort(stations, axis=1)
        found, codes = np.empty((*order.shape, len(RESULTS))), np.empty(order.shape, np.int8)
        self._steps = march_rows(
            *per_row,
            np.ascontiguousarray(np.take_along_axis(stations, order, axis=1)),
            len(RESULTS) if self._has_stations else FIRST,
            self._doublings,
            found,
            codes,
            self._workspace,
            self._track,
        )
        back = np.arange(len(order))[:, None], np.argsort(order, axis=1)
        return found[back], codes[back]

    def track(self, ground: Ground, v: float) -> np.recarray[Any, Any]:
        """Return `March.track` of the one row that was solved."""
        position, *times, left = self._track[: self._steps].T
        ends = np.cumsum(ground.lengths[0])
        stretch = np.searchsorted(ends * (1 + 1e-14), position).clip(max=len(ends) - 1)
        food = ground.foods[0, stretch]
        columns = [position, *(T + position / v for T in times), food, np.minimum(left, food)]
        return _records(dict(zip([*TRACK[:-1], "food", TRACK[-1]], columns, strict=True)))

    def camera(self, ground: Ground, v: float) -> np.recarray[Any, Any]:
        """Return its `March.camera`."""
        mesh, table = self._workspace["mesh"][0], self._workspace["table"][0]
        cells = slice(1, mesh["cells"] + 1)
        duration, at_nodes = mesh["duration"][cells], mesh["S"][: cells.stop]
        time = ground.lengths.sum() / v + mesh["leader"] + np.cumsum(duration) - duration / 2
        S, M = np.maximum(at_nodes[1:] + at_nodes[:-1], 0) / 2, mesh["mass"][cells] / (v * duration)
        food = ground.foods[0, ground.lengths[0] > 0][-1]
        resource = np.minimum(table["floor"] + table["span"] * np.exp(-mesh["u"][cells]), food)
        return _records({"time": time, "S": S, "M": M, "density": S + M, "resource": resource})


def _coarsest_levels(laws: Laws, p: Columns, most_food: Floats) -> NDArray[np.int64]:
    """Return the level of each row's first mesh, which steps over no range of density in a rate.

    In a band's tails, the logarithm of the density changes by the mesh's spacing in each cell.
    """
    is_abrupt = laws.breakpoints(p, most_food, of=("start", "stop")).any(axis=1)
    is_abrupt |= any(has_operation(x.root, JUMPING, "rho") for x in laws.formulas.values())
    densities = laws.breakpoints(p, np.full(p["N"].size, DENSEST), variable="rho")
    with np.errstate(all="ignore"):
        gaps = np.log(densities[:, :-1] / densities[:, 1:])
        narrowest = np.where(gaps > 1e-9, gaps, np.inf).min(axis=1, initial=np.inf)
        needed = np.ceil(np.log2(2 * REACH / COARSEST / narrowest))
    return np.asarray(np.maximum(needed, LEVEL_FOR_JUMPS * is_abrupt), np.int64)


def _records(columns: dict[str, Floats]) -> np.recarray[Any, Any]:
    return np.rec.fromarrays(list(columns.values()), dtype=[(name, float) for name in columns])
