"""The model, as a study or a fit sees it. They ask it, and name none of its inputs themselves."""

import hashlib
import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from locust_model.parameters import (
    EXAMPLE_RATIOS,
    LIMITS,
    PAPER_RANGES,
    Faults,
    Floats,
    Parameters,
    in_both_forms,
    read_parameters,
)
from locust_model.quantities import (
    OBSERVABLES,
    ONLY_PHYSICAL,
    PHYSICAL_FORM,
    QUANTITIES,
    RATIO_FORM,
    RATIOS,
    Quantity,
)

if TYPE_CHECKING:
    from locust_model.wave import Wave

#: The ratios that a physical parameter would overrule.
OVERRULED = {
    "alpha": ("eta_over_alpha", "log10_Delta"),
    "eta": ("eta_over_alpha", "log10_Delta"),
    "theta": ("theta_over_beta", "log10_Delta"),
    "lam": ("log10_lambda",),
}


class Input(NamedTuple):
    """Something that a study can vary."""

    quantity: Quantity
    """Its symbol, unit and meaning."""
    usual: tuple[float, float]
    """The range that it has unless it is given another."""
    example: float
    limits: tuple[float, float] = (-np.inf, np.inf)
    """No range of it may pass these."""


@dataclass(frozen=True)
class Model:
    """The hopper-band model of Bernoff et al. (2020)."""

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """What a study varies, in the order of its design's columns."""
        return {
            name: Input(
                QUANTITIES[name],
                PAPER_RANGES[name],
                EXAMPLE_RATIOS[name],
                LIMITS.get(name, (-np.inf, np.inf)),
            )
            for name in RATIO_FORM
        }

    @property
    def key_inputs(self) -> tuple[str, ...]:
        """The two inputs that tell bands apart best."""
        return ("log10_lambda", "log10_Delta")

    @property
    def physical_form(self) -> tuple[str, ...]:
        """The parameters of the laws."""
        return PHYSICAL_FORM

    @cached_property
    def both_forms(self) -> tuple[str, ...]:
        """The inputs, and then the parameters that follow from them."""
        return tuple(dict.fromkeys([*self.inputs, *self.physical_form]))

    @property
    def observables(self) -> dict[str, Quantity]:
        """What describes a band."""
        return OBSERVABLES

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The numbers that a solved row has."""
        return (*self.both_forms, *self.observables)

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The symbol, unit and meaning of every name."""
        return QUANTITIES

    @cached_property
    def example(self) -> dict[str, float]:
        """One set of parameters, in both forms."""
        return EXAMPLE_RATIOS | asdict(Parameters.example())

    @cached_property
    def digest(self) -> str:
        """A short hash that tells this model from another."""
        return hashlib.sha256(json.dumps(self.describe()).encode()).hexdigest()[:16]

    def describe(self) -> dict[str, Any]:
        """Return the inputs and observables as plain data."""
        inputs = {
            name: {"symbol": x.quantity.symbol, "unit": x.quantity.unit}
            | {"usual": list(x.usual), "example": x.example}
            for name, x in self.inputs.items()
        }
        return {"inputs": inputs, "observables": list(self.observables)}

    def complete(self, inputs: Mapping[str, Any]) -> dict[str, Floats]:
        """Return inputs, of which some may be single numbers, as arrays of both forms."""
        columns = dict(zip(inputs, np.broadcast_arrays(*inputs.values()), strict=True))
        return in_both_forms(columns)

    def example_with(self, changes: Mapping[str, float]) -> dict[str, float]:
        """Return the example with some changes, in the ratio form unless α, η or θ is named."""
        for name, ratio in itertools.product(changes, changes):
            if ratio in OVERRULED.get(name, ()):
                raise ValueError(f"{name} and {ratio} belong to different forms; set only one")
        held = RATIOS if changes.keys() & ONLY_PHYSICAL else RATIO_FORM
        ratios = {name: x for name, x in changes.items() if name in held}
        return asdict(Parameters.from_ratios(**EXAMPLE_RATIOS | ratios)) | dict(changes)

    def faults(self, inputs: Mapping[str, Any]) -> Faults:
        """Yield each reason why rows of the inputs are invalid, with a mask of those rows."""
        return read_parameters(inputs)[1]

    def check_box(self, ends: Mapping[str, Sequence[float]]) -> None:
        """Refuse ranges, given by their ends, that hold invalid rows."""
        # Every condition is monotone in each input, so the corners decide.
        corners = dict(zip(ends, np.array(list(itertools.product(*ends.values()))).T, strict=True))
        for reason, applies in self.faults(corners):
            if applies.any():
                blamed = ", ".join(
                    f"inputs.{name} = {values[applies][0]:g}"
                    for name, values in corners.items()
                    if np.ptp(values[applies]) == 0 and (np.ptp(values) or name in reason.split())
                )
                raise ValueError(f"the ranges allow parameters with no wave ({blamed}): {reason}")

    def solve(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Return the `columns` of each row of the inputs, and its `status`."""
        from locust_model.wave import solve_waves  # Numba is slow to import

        columns = self.complete(inputs)
        return columns | solve_waves({name: columns[name] for name in self.physical_form})

    def parameters_of(self, row: Mapping[Any, Any]) -> Parameters:
        """Return the parameters of a solved row."""
        return Parameters(**{name: row[name] for name in self.physical_form})

    def wave(self, row: Mapping[Any, Any]) -> "Wave":
        """Return a solved row's wave, which has its profile too."""
        from locust_model.wave import solve_wave

        return solve_wave(self.parameters_of(row))


PAPER = Model()
