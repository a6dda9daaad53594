"""Names that a reader would take for a parameter's, although they aren't spelled as ours."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from locust_model.parameters import EXAMPLE_RATIOS, FORMS_TOLERANCE, Columns, Table, in_both_forms
from locust_model.quantities import DELTA, LOGARITHM_OF, PARAMETERS, RATIO_OF, RATIOS


def loosely(name: str) -> str:
    """Return a name without its letter case, spaces and underscores."""
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", name).casefold())


#: Other names of parameters, written `loosely`.
ALIASES = {"lambda": "lam", "log10lam": "log10_lambda"}
_MEANINGS = {
    loosely(spelling): name
    for name, quantity in (PARAMETERS | RATIOS).items()
    for spelling in (name, quantity.symbol)
} | ALIASES


def parameter_meant(name: str) -> str | None:
    """Return the parameter of either form, or `DELTA`, that a name stands for."""
    return DELTA if name.strip() in (DELTA, "Δ", "∆") else _MEANINGS.get(loosely(name))


def check_none_ignored(
    table: Table, used: Columns, matter: Collection[str] = (*PARAMETERS, *RATIOS)
) -> None:
    """Refuse a column that names a parameter, isn't among those `used`, and says otherwise.

    A column that only repeats what the complete form implies does no harm. Nor does one of a
    parameter that doesn't `matter` to the model.
    """
    new = {loosely(name): name for name in matter if name not in PARAMETERS | RATIOS}
    others = {
        name: meant
        for name in _names(table)
        if name not in used and name != "n"  # beside N, that is a sample size or an exponent
        if (meant := new.get(loosely(name)) or parameter_meant(name))
        if meant in matter or LOGARITHM_OF.get(meant) in matter
    }
    if not others:
        return
    stood_in = {ratio for name, ratio in RATIO_OF.items() if name in used}
    example = {x: np.asarray(y) for x, y in EXAMPLE_RATIOS.items() if x not in stood_in}
    implied = in_both_forms(example | dict(used))
    with np.errstate(over="ignore"):
        implied[DELTA] = 10 ** implied["log10_Delta"]
    for name, meant in others.items():
        if not _agrees(table[name], implied[meant], is_logarithm=meant.startswith("log10_")):
            raise ValueError(
                f"{name!r} would be ignored: it differs from the {meant} that follows from "
                f"{', '.join(used)}. {_advice(meant, used)}, and remove or rename {name!r}"
            )


def _names(table: Any) -> list[str]:
    if hasattr(table, "keys"):
        names: Iterable[object] = list(table.keys())
    else:
        names = getattr(table, "columns", [*PARAMETERS, *RATIOS])
    return [name for name in names if isinstance(name, str) and name in table]


def _agrees(given: Any, implied: Any, *, is_logarithm: bool) -> bool:
    rtol, atol = (0, FORMS_TOLERANCE) if is_logarithm else (FORMS_TOLERANCE, 0)
    try:
        given = np.asarray(given, dtype=float)
        is_same = np.isclose(given, implied, rtol=rtol, atol=atol)
    except (TypeError, ValueError):  # text, or another length
        return False
    # A blank says nothing, and a row that implies nothing is refused in its status.
    return bool(np.all(is_same | np.isnan(given) | ~np.isfinite(implied)))


def _advice(meant: str, used: Columns) -> str:
    if meant in used:
        return f"Give the values as {meant}"
    if (logarithm := LOGARITHM_OF.get(meant)) in used:
        return f"Give their logarithms as {logarithm}"
    if meant == "log10_lambda":
        return "Give λ itself as lam"
    return f"To set it, give the whole {'physical' if meant in PARAMETERS else 'ratio'} form alone"
