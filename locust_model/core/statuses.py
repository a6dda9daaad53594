"""A row's `status`, which says that it has a result, or why it has none."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

OK = "ok"


def statuses(
    faults: Iterable[tuple[str, Any]], size: int
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return each row's first fault or else `OK`, and which rows have none."""
    valid, status = np.ones(size, dtype=bool), np.empty(size, dtype=object)
    status.fill(OK)
    for reason, applies in faults:
        if applies.any():
            status[applies & valid] = str(reason)
            valid &= ~applies
    return status, valid
