"""A Metropolis proposal that follows a thin, curved posterior.

The particles are parted into cells by k-means. A step is normal, with the covariance of the cell
that it starts in.
"""

import numpy as np
from numpy.typing import NDArray

from locust_model.parameters import Floats

#: There is a cell for this many particles, up to the second number.
PER_CELL, MOST_CELLS = 200, 10
ROUNDS = 6
#: A cell's covariance leans on that of all the particles, as if on this many more of them.
SHRINKAGE = 0.2
JITTER = 1e-12


class Halves:
    """Steps for each half of the particles, from the cells of the other half.

    Cells that were fitted to a particle suit it too well. That biases its steps, which the evidence
    shows most. Resampling keeps a particle's copies together, so they mostly share its half.
    """

    def __init__(self, z: Floats, rng: np.random.Generator) -> None:
        self._cells = [Cells(half, rng) for half in reversed(np.array_split(z, 2))]

    def propose(self, z: Floats, scale: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return what `Cells.propose` does."""
        halves = zip(self._cells, np.array_split(z, 2), np.array_split(scale, 2), strict=True)
        steps, ratios = zip(
            *(cells.propose(x, size, rng) for cells, x, size in halves), strict=True
        )
        return np.concatenate(steps), np.concatenate(ratios)


class Cells:
    """The cells of some particles, given by rows."""

    def __init__(self, z: Floats, rng: np.random.Generator) -> None:
        count, size = z.shape
        overall = np.atleast_2d(np.cov(z.T)) + JITTER * np.eye(size)
        # Cut along the coordinates that the others predict, since that is where the bend is.
        inflation = np.linalg.inv(overall).diagonal() * overall.diagonal()
        self._weights = (np.abs(inflation - 1) + JITTER) ** 0.25 / np.sqrt(overall.diagonal())
        self._centres = z[rng.choice(count, np.clip(count // PER_CELL, 1, MOST_CELLS))]
        for _ in range(ROUNDS):
            cell = self._cell_of(z)
            members = [z[cell == index] for index in np.unique(cell)]
            self._centres = np.array([each.mean(axis=0) for each in members])

        offsets = [each - each.mean(axis=0) for each in members]
        covariances = [(x.T @ x + SHRINKAGE * overall) / (len(x) + SHRINKAGE) for x in offsets]
        self._factors = np.linalg.cholesky(covariances)
        self._inverses = np.linalg.inv(self._factors)
        self._log_volumes = np.log(np.diagonal(self._factors, axis1=1, axis2=2)).sum(axis=1)

    def propose(self, z: Floats, scale: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a step from each point, and the logarithm of its Hastings ratio."""
        here, there = self._cell_of(z), rng.standard_normal(z.shape)
        step = np.einsum("nij,nj->ni", self._factors[here], there)
        proposed = z + scale[:, None] * step
        beyond = self._cell_of(proposed)
        back = np.einsum("nij,nj->ni", self._inverses[beyond], step)
        volumes = self._log_volumes[here] - self._log_volumes[beyond]
        return proposed, (there**2 - back**2).sum(axis=1) / 2 + volumes

    def _cell_of(self, z: Floats) -> NDArray[np.intp]:
        x, centres = z * self._weights, self._centres * self._weights
        return np.asarray((x @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1))
