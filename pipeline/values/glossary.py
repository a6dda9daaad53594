"""What names mean. That depends on the model, since a user's own has parameters of its own.

Reading a unit, or wording a label, happens far from where the model is known. So each command says
once, with `in_terms_of`, whose names it speaks. Whatever computes is given its model instead.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from locust_model.model import PAPER, Model
from locust_model.quantities import UNDER_LOGARITHM, Quantity

_model: ContextVar[Model] = ContextVar("model", default=PAPER)


@contextmanager
def in_terms_of(model: Model) -> Iterator[None]:
    """Read and write this model's names."""
    token = _model.set(model)
    try:
        yield
    finally:
        _model.reset(token)


def model() -> Model:
    """Return the model whose names are in use."""
    return _model.get()


def quantities() -> dict[str, Quantity]:
    """Return the symbol, unit and meaning of each name."""
    return model().quantities


def unit_of(name: str) -> str:
    """Return a name's unit: none for a formula, and for a logarithm that of its quantity."""
    quantity = quantities().get(UNDER_LOGARITHM.get(name, name))
    return quantity.unit if quantity else ""
