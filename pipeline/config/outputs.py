"""The outputs that get Sobol indices: an observable, and a transform of it."""

from typing import NamedTuple

from locust_model.quantities import OBSERVABLES, QUANTITIES, Quantity

#: By transform, the pattern of an output's name, symbol, LaTeX and meaning.
TRANSFORMS = {
    "none": ("{}", "{}", "{}", "{}"),
    "log10": ("log10_{}", "log₁₀ {}", r"\log_{{10}}{}", "logarithm of the {}"),
    "rank": ("rank_{}", "rank of {}", r"\mathrm{{rank}}({})", "rank of the {}"),
    "cap": ("{}_capped", "capped {}", r"\mathrm{{capped}}\ {}", "{}, capped"),
}


class Output(NamedTuple):
    """One output."""

    observable: str
    transform: str

    @property
    def name(self) -> str:
        """As in the settings and the tables."""
        return TRANSFORMS[self.transform][0].format(self.observable)

    @property
    def quantity(self) -> Quantity:
        """How it is written."""
        _, symbol, latex, meaning = TRANSFORMS[self.transform]
        plain = OBSERVABLES[self.observable]
        return Quantity(
            symbol.format(plain.symbol),
            latex.format(plain.latex),
            plain.unit if self.transform in ("none", "cap") else "",
            meaning.format(plain.meaning),
        )


OUTPUTS = {
    output.name: output
    for output in (Output(name, transform) for transform in TRANSFORMS for name in OBSERVABLES)
}


def quantity_of(name: str) -> Quantity | None:
    """Return how a quantity or an output is written. A group of inputs has only its name."""
    return OUTPUTS[name].quantity if name in OUTPUTS else QUANTITIES.get(name)


def symbol(name: str, *, latex: bool = False) -> str:
    """Return the symbol of a quantity or output; a group of inputs keeps its name."""
    if not (quantity := quantity_of(name)):
        return name
    return f"${quantity.latex}$" if latex else quantity.symbol
