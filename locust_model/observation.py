"""The two ways of observing a band: as a settled wave, or at the end of a march across a field.

A study or a fit asks its model's `Observation` for whatever differs between the two.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from locust_model.field import WAVE, Field
from locust_model.laws import NO_SETTLED_WAVE, Laws
from locust_model.parameters import Table
from locust_model.quantities import FOOD, MARCHED, OBSERVABLES, SCALES, Quantity

#: The kinds of spot check, in the words that follow "checked against".
AGENTS, FINER_MESH = "the agent-based model", "a finer mesh"
FAR_END = "the far end"
#: Marching across one stretch costs about as much as this many settled waves.
STRETCH_COST = 256


@dataclass(frozen=True)
class Observation(ABC):
    """A way of observing the bands of some laws."""

    laws: Laws

    observables: ClassVar[Mapping[str, Quantity]]
    scales: ClassVar[Mapping[str, Quantity]] = {}
    """What follows from a solved row, and isn't stored with it."""
    headline: ClassVar[tuple[str, ...]] = ()
    """The observables that go before the usual outputs of a study."""
    step: ClassVar[float]
    """A relative change of an input that is large against the solver's roughness."""
    checked_against: ClassVar[str]
    subject: ClassVar[str]
    """What is studied, in words that go before "the model"."""
    failing: ClassVar[str]
    """What is said of rows that have no result."""
    noun: ClassVar[str]
    """What a sentence calls one solved row."""
    profile_stride: ClassVar[int] = 1
    """A plot needs only every so many points of a profile."""

    @property
    def cost(self) -> int:
        """About how many settled waves could be solved in the time of one row."""
        return 1

    @property
    def is_costly(self) -> bool:
        """Whether a row costs so much that further samples should be small."""
        return self.cost > 1

    @property
    def uses_usual_food(self) -> bool:
        """Whether R⁺ has any effect."""
        return True

    @property
    def settings(self) -> dict[str, Any]:
        """Its keys of the `model` section, with their defaults filled in."""
        return {}

    @property
    def stations(self) -> tuple[str, ...]:
        """The places at which a study stores each band too, as they were written."""
        return ()

    def track(self, table: Table) -> dict[str, Any]:
        """Return `position`, what is seen there and `status`, as arrays of rows by `stations`."""
        return {}

    def check(self) -> None:  # noqa: B027
        """Refuse laws that can't be observed in this way."""

    @abstractmethod
    def solve(self, table: Table, *, roughly: bool = False) -> dict[str, Any]:
        """Return the observables and `status` of rows in either form.

        With `roughly`, a costly row is solved sooner, and isn't held to the tolerances.
        """

    @abstractmethod
    def profile(self, parameters: Any) -> np.recarray[Any, Any]:
        """Return the density and food along one band."""


@dataclass(frozen=True)
class Settled(Observation):
    """The travelling wave of a band that has marched for ever on uniform pasture."""

    observables = OBSERVABLES
    scales = SCALES
    step = 1e-3
    checked_against = AGENTS
    subject = "travelling waves of"
    failing = "have no wave"
    noun = "wave"
    profile_stride = 4

    def check(self) -> None:
        """Refuse a law of crowding."""
        self.laws.refuse_density(NO_SETTLED_WAVE)

    def solve(self, table: Table, *, roughly: bool = False) -> dict[str, Any]:
        """Solve each row's wave."""
        from locust_model.wave import waves_of  # Numba is slow to import

        return waves_of(self.laws, table)

    def profile(self, parameters: Any) -> np.recarray[Any, Any]:
        """Return the wave's profile."""
        from locust_model.wave import wave_of

        return wave_of(self.laws, parameters).profile()


@dataclass(frozen=True)
class Marching(Observation):
    """A band as a camera at the far end of a field sees it."""

    field: Field

    observables = MARCHED
    headline = ("arrival_time", "food_eaten")
    step = 0.05  # adaptive steps make a march slightly rough
    checked_against = FINER_MESH
    subject = "bands that cross a field, in"
    failing = "can't be marched"
    noun = "marching band"

    @property
    def cost(self) -> int:
        """Each stretch starts with short steps, so their number counts more than their length."""
        return STRETCH_COST * len(self.field.stretches)

    @property
    def uses_usual_food(self) -> bool:
        """The field sets the food, so R⁺ counts only where a formula names it, or a wave enters."""
        named = [self.laws.also, *(x.columns for x in self.laws.formulas.values())]
        return self.field.entering == WAVE or any(FOOD in names for names in named)

    @property
    def settings(self) -> dict[str, Any]:
        """The field, and the band that enters it."""
        entry = {"spread": "" if self.field.entering == WAVE else self.field.spread}
        return {"field": self.field.stretches, **entry, "entering": self.field.entering}

    @property
    def stations(self) -> tuple[str, ...]:
        """If the field has stations, its far end is one too."""
        inner = (x if isinstance(x, str) else f"{x:.12g} m" for x in self.field.inner_stations)
        return (*inner, FAR_END) if self.field.stations else ()

    def track(self, table: Table) -> dict[str, Any]:
        """March each row past the stations."""
        from locust_model.march import tracks_across

        return tracks_across(self.field, table)

    def solve(self, table: Table, *, roughly: bool = False) -> dict[str, Any]:
        """March each row; `roughly`, on one coarse mesh."""
        from locust_model.march import ROUGH, marches_across  # Numba is slow to import

        return marches_across(self.field, table, ROUGH if roughly else 0)

    def profile(self, parameters: Any) -> np.recarray[Any, Any]:
        """Return the camera's record as a profile."""
        from locust_model.march import march_across

        return march_across(self.field, parameters).profile()
