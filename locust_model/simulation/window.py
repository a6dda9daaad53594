"""Fields on a stretch of an endless lattice."""

import numpy as np

from locust_model.parameters import Floats


class Window:
    """Fields (rows of `values`) on the sites from `start` up to `stop`."""

    def __init__(self, fields: int) -> None:
        self.start = 0
        self.values = np.zeros((fields, 0))

    @property
    def stop(self) -> int:
        """The first site past the window."""
        return self.start + int(self.values.shape[1])

    def view(self, start: int, stop: int) -> Floats:
        """Return the fields on sites that lie in the window."""
        return self.values[:, start - self.start : stop - self.start]

    def move(self, start: int, stop: int) -> None:
        """Cover other sites. Those that stay keep their values, and new ones hold zeros."""
        values = np.zeros((len(self.values), stop - start))
        low, high = max(start, self.start), min(stop, self.stop)
        if low < high:
            values[:, low - start : high - start] = self.view(low, high)
        self.start, self.values = start, values

    def add(self, start: int, values: Floats) -> None:
        """Add values from site `start` on, and grow as needed."""
        stop = start + values.shape[1]
        if start < self.start or stop > self.stop:
            self.move(min(start, self.start), max(stop, self.stop))
        self.view(start, stop)[:] += values
