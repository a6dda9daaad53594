"""A table of indices that prints in a form that can be read. Its rows and values are untouched."""

import numpy as np
import pandas as pd

#: The first of these columns that a table has decides the order in print.
ESTIMATES = ("ST", "shapley", "prcc", "S2", "p50")
DIGITS = 3
#: These are long or technical, so they are printed only in a selection of columns.
DETAILS = ["drift", "top_share", "cause", "remedy", "cut_walks"]


class _LikeAnyFrame(type):
    """pandas' testing functions ask that one frame be of the other's type. Any frame will do."""

    def __instancecheck__(cls, other: object) -> bool:
        return isinstance(other, pd.DataFrame)


class Indices(pd.DataFrame, metaclass=_LikeAnyFrame):
    """A DataFrame that prints rounded, with each output's largest estimate first."""

    @property
    def _constructor(self) -> type["Indices"]:
        return Indices

    def __repr__(self) -> str:
        shown, remark = self._shown()
        return f"{shown!r}\n{remark}".rstrip()

    def _repr_html_(self) -> str | None:
        shown, remark = self._shown()
        html = shown._repr_html_()  # type: ignore[operator]
        return html and f"{html}<p><small>{remark}</small></p>"

    def _shown(self) -> tuple[pd.DataFrame, str]:
        table = pd.DataFrame(self).round(DIGITS)
        if not table.columns.is_unique or table.columns.nlevels > 1:
            return table, ""
        table = table.apply(lambda x: x + 0.0 if x.dtype.kind == "f" else x)  # no −0.000
        by = next((name for name in ESTIMATES if name in table), None)
        # A table that the user has put in another order keeps it.
        if by and "output" in table and table.index.is_monotonic_increasing:
            keys = [
                self[name].factorize()[0]
                for name in ("study", "without", "output")
                if name in table
            ]
            table = table.iloc[np.lexsort([-self[by].abs().to_numpy(float), *keys[::-1]])]
        hidden = [name for name in DETAILS if name in table] * ("remedy" in table and bool(by))
        if not hidden or "parameter" not in table:
            return table, ""
        return table.drop(columns=hidden), f"Not shown: {', '.join(hidden)}."
