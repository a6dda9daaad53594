"""Match the factors of several studies by what they do, and not by their names.

β is the pace of switching in the ratio form, but one rate alone in the physical form; and λ is the
same factor whether it is sampled as itself or as its logarithm.
"""

from collections.abc import Mapping

from pipeline.config.design import Design


def labels(designs: Mapping[str, Design]) -> dict[str, dict[str, str]]:
    """Return, for each study, a label for each input and group. Equal labels mean the same.

    A factor keeps the name that it has in the first study to have it, unless that name is taken.
    """
    by_meaning: dict[object, str] = {}
    found: dict[str, dict[str, str]] = {}
    for study, design in designs.items():
        found[study] = {}
        for name in dict.fromkeys([*design.inputs, *design.factors]):
            meaning = _meaning(design, name)
            if meaning not in by_meaning:
                label = name if name not in by_meaning.values() else _told_apart(design, name)
                while label in by_meaning.values():
                    label += "′"
                by_meaning[meaning] = label
            found[study][name] = by_meaning[meaning]
    return found


def _meaning(design: Design, name: str) -> object:
    if name in design.inputs:
        return design.roles[name].key
    members = frozenset(
        design.roles[x].key for x, group in design.factor_of.items() if group == name
    )
    return members if len(members) > 1 else next(iter(members))


def _told_apart(design: Design, name: str) -> str:
    if name not in design.inputs:
        return f"{name}′"
    role, symbol = design.roles[name], design.model.quantities[name].symbol
    if role.key == "pace":
        return f"{symbol} as pace"
    return f"{symbol}′" if role.aside or name in design.model.parameters else f"{symbol} alone"
