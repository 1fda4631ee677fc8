"""The book's running example: an invented town that needs depots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .._arrays import Matrix, Vector
from .mbqp import MBQP
from .qpmp import QpMP
from .qubo import QUBO


@dataclass(frozen=True, eq=False)
class Town:
    """Eight possible depot sites and twelve neighbourhoods, on a map in kilometres.

    Attributes
    ----------
    names, sites
        The name and the position of each site.
    homes
        The position of each neighbourhood.
    income
        What a depot at each site would earn alone.
    capacity
        The tonnes that a depot at each site supplies.
    """

    names: tuple[str, ...]
    sites: Matrix
    homes: Matrix
    income: Vector
    capacity: Vector

    @property
    def interaction(self) -> Matrix:
        """The cost of two depots competing: 12 over their distance, to one decimal place."""
        distance = cdist(self.sites, self.sites)
        np.fill_diagonal(distance, np.inf)
        return (12 / distance).round(1)

    @property
    def distance(self) -> Matrix:
        """The distance from each site to each neighbourhood, to one decimal place."""
        return cdist(self.sites, self.homes).round(1)

    def qubo(self) -> QUBO:
        """Open any depots: the cost is their competition less their income."""
        return QUBO(self.interaction / 2 - np.diag(self.income))

    def supply(self, p: int = 3, demand: float = 16.5) -> MBQP:
        """Open ``p`` depots at the cost of :meth:`qubo`, and meet ``demand`` tonnes.

        A shortfall ``y[0]`` is bought at 3 a tonne and a surplus ``y[1]`` is stored at 1 a tonne.
        With two constraints, the multipliers can be drawn in the plane.
        """
        W = [np.ones(len(self.sites)), self.capacity]
        return MBQP(Q=self.qubo().Q, p=[3, 1], W=W, V=[[0, 0], [1, -1]], u=[p, demand])

    def qpmp(self, p: int = 3) -> QpMP:
        """Open ``p`` depots: the cost is their competition plus each neighbourhood's distance."""
        return QpMP(interaction=self.interaction, cost=self.distance, p=p)


def town() -> Town:
    """Return the book's town.

    Examples
    --------
    >>> town().supply()
    MBQP(N=8 binary, M=2 continuous, L=2 constraints)
    """
    return Town(
        names=("Abbey", "Bridge", "Castle", "Docks", "Elms", "Forge", "Green", "Heath"),
        sites=np.array(
            [[1.2, 5.6], [4.1, 4.0], [5.0, 6.7], [8.6, 1.4],
             [1.8, 1.6], [5.6, 1.9], [7.3, 4.6], [9.0, 6.6]]
        ),
        homes=np.array(
            [[0.6, 4.3], [0.9, 6.8], [2.4, 6.3], [2.7, 4.6], [0.8, 0.9], [3.2, 2.4],
             [4.6, 0.8], [6.9, 0.9], [6.3, 3.2], [6.2, 5.9], [8.4, 5.3], [9.3, 3.2]]
        ),
        income=np.array([11.0, 15.5, 12.0, 12.5, 10.0, 14.0, 15.0, 10.5]),
        capacity=np.array([3.0, 7.0, 5.0, 4.0, 2.0, 6.0, 8.0, 3.0]),
    )  # fmt: skip
