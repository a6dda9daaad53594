"""What names mean. That depends on the model, since a user's own has parameters of its own.

Reading a unit, or wording a label, happens far from where the model is known. So each command says
once, with `in_terms_of`, whose names it speaks. Whatever computes is given its model instead.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

from locust_model.inputs.roles import Role
from locust_model.model import PAPER, Model
from locust_model.quantities import UNDER_LOGARITHM, Quantity
from pipeline.errors import ForgottenModel

_model: ContextVar[Model] = ContextVar("model")
_roles: ContextVar[Mapping[str, Role]] = ContextVar("roles", default=MappingProxyType({}))


@contextmanager
def in_terms_of(model: Model) -> Iterator[None]:
    """Read and write this model's names."""
    token = _model.set(model)
    try:
        yield
    finally:
        _model.reset(token)


@contextmanager
def in_roles(roles: Mapping[str, Role]) -> Iterator[None]:
    """Word these inputs by what they do in a design, where the others are held."""
    token = _roles.set(roles)
    try:
        yield
    finally:
        _roles.reset(token)


def role(name: str) -> Role | None:
    """Return what an input does in the design that is being described, if any is."""
    return _roles.get().get(name)


def model() -> Model:
    """Return the model whose names are in use."""
    if found := _model.get(None):
        return found
    warnings.warn("nobody said whose names these are", ForgottenModel, stacklevel=2)
    return PAPER


def quantities() -> dict[str, Quantity]:
    """Return the symbol, unit and meaning of each name."""
    return model().quantities


def unit_of(name: str) -> str:
    """Return a name's unit: none for a formula, and for a logarithm that of its quantity."""
    quantity = quantities().get(UNDER_LOGARITHM.get(name, name))
    return quantity.unit if quantity else ""
