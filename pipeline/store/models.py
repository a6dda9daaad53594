"""Whatever is stored carries its model, and is held against the model in hand.

A stage refuses results of another model. A table of parameters may be solved under other laws, as
a what-if, but then the user is told, and its values are converted to the units in hand.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from locust_model.choosing import ATTRIBUTE
from locust_model.language.units import size_of
from locust_model.model import Model
from pipeline import console
from pipeline.config.design import design_differences
from pipeline.config.load import Layer
from pipeline.errors import InputError, as_input_error
from pipeline.store.files import Provenance, read_attributes, read_provenance
from pipeline.values.wording import listed


def model_of(provenance: Provenance) -> Model:
    """Return the model of stored results. The paper's has no section."""
    return Model(**provenance.get("settings", {}).get("model") or {})


def model_in(path: Path) -> Model | None:
    """Return the model of a Parquet file of ours, or of one that pandas saved from a table of ours.

    Any other file has none.
    """
    with suppress(ValueError):
        return model_of(read_provenance(path)) if path.suffix not in (".json", ".html") else None
    laws = read_attributes(path).get(ATTRIBUTE)
    with as_input_error(f"the laws that {path} carries"):
        return Model(**laws) if laws else None


def differences(stored: Model, in_hand: Model) -> str:
    """Name the keys in which two models differ."""
    return design_differences({"model": stored.as_settings()}, {"model": in_hand.as_settings()})


def under_layers(stored: Model, source: Path, layers: Sequence[Layer]) -> list[Layer]:
    """Return the layers on top of a stored model, so that they change only what they name."""
    given = [
        x._replace(values={k: v for k, v in x.values.items() if v or k != "model"}) for x in layers
    ]
    return [Layer(str(source), {"model": stored.as_settings()}, explicit=False), *given]


def hold_against(stored: Model, in_hand: Model, source: Path) -> dict[str, float]:
    """Say whose laws a stored table is solved under, and return the factors that convert it."""
    if other := [
        name for name, text in in_hand.laws.texts.items() if text != stored.laws.texts[name]
    ]:
        console.warn(f"{source} was made under another law of {listed(other)} than is used now")
    elif not in_hand.laws.has_papers_laws:
        console.say(f"Using the laws that {source} was made under")
    factors: dict[str, Any] = {}
    for name in (name for name in in_hand.parameters if name in stored.parameters):
        then, now = stored.parameters[name], in_hand.parameters[name]
        if then.unit is None or now.unit is None:
            if then.scale != now.scale:
                raise InputError(
                    f"{source} has {name} in {then.unit or 'no stated unit'}, and the settings "
                    f"in {now.unit or 'no stated unit'}. Give model.parameters.{name} the same"
                )
            continue
        with as_input_error(f"{source} has {name} in {then.unit}, unlike the settings"):
            size_of(then.unit, now.unit, name)  # refuses another dimension
        if then.scale != now.scale:
            factors[name] = then.scale / now.scale
            console.say(f"Converted {name} from {then.unit} to {now.unit}")
    return factors
