"""The settings of the commands that solve a few bands, which use only some of a study's."""

from collections.abc import Collection, Sequence
from pathlib import Path

from locust_model.choosing import attributes_of
from pipeline import console
from pipeline.config.load import Layer, is_setting, read_layers, validate
from pipeline.config.study import Settings
from pipeline.errors import InputError
from pipeline.store import models
from pipeline.values.wording import listed, number

#: By command, the settings that it reads.
READ = {
    "wave": ("model",),
    "solve": ("model", "biology", "formulas"),
    "march": ("model", "biology", "formulas", "fit.seed"),
    "fit": ("model", "inputs", "biology", "formulas", "fit", "cluster"),
}


def check_all_read(command: str, assignments: Sequence[str]) -> None:
    """Point out a `--set` that the command ignores. Refuse one that was meant for a parameter."""
    for assignment in filter(is_setting, assignments):
        key, _, value = map(str.strip, assignment.partition("="))
        section, _, name = key.partition(".")
        is_read = any(
            f"{key}.".startswith(f"{x}.") or x.startswith(f"{key}.") for x in READ[command]
        )
        if is_read or section not in Settings.model_fields:
            continue
        if section == "inputs" and name:
            raise InputError(
                f"--set {key} is for a study, and `{command}` would ignore it. For one value, "
                f"write --set {name}={value if value[:1] != '[' else 'VALUE'}"
            )
        console.warn(f"--set {key} is ignored: `{command}` reads only {listed(READ[command])}")


def layers_for(command: str, config: Path | None, assignments: Sequence[str]) -> list[Layer]:
    """Return the layers of the settings. Assignments of parameters are left to the command."""
    check_all_read(command, assignments)
    return read_layers(config, None, list(filter(is_setting, assignments)))


def without_stations(layers: list[Layer]) -> list[Layer]:
    """Return the layers for `march`, which observes a band only at the far end."""
    sections = (x.values.get("model") for x in layers)
    if not any(isinstance(x, dict) and x.get("stations") for x in sections):
        return layers
    console.say("model.stations is left out, because it is for a study or for solve_tracks")
    return [*layers, Layer("--field", {"model": {"stations": None}})]


def for_table(table: Path | None, layers: list[Layer]) -> Settings:
    """Return the settings for a table. One of ours brings its laws, unless a file gives others."""
    stored = models.model_in(table) if table else None
    sections = (x.values.get("model") for x in layers if not x.source.startswith("--"))
    has_laws = any(isinstance(x, dict) and attributes_of(x) for x in sections)
    if table and stored and not has_laws:
        layers = models.under_layers(stored.settled, table, layers)
    return validate(layers)


def say_what_is_fixed(
    settings: Settings, given: Collection[str], fitted: Settings | None = None
) -> None:
    """Point out the inputs that a study fixes, since the example or a fit keeps its own values."""
    example, known = settings.model.example, fitted.inputs if fitted else {}
    for name, x in settings.inputs.items():
        if name not in (*settings.varied, *given) and x not in (example[name], known.get(name)):
            kept = f"the example keeps {name} = {number(example[name], 'g')}"
            kept = "the draws keep their own" if fitted else kept
            console.warn(
                f"inputs.{name} is for a study, and {kept}. "
                f"To change it here, give --set {name}={x:g}"
            )
