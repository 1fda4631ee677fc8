r"""The paper's sector: :math:`y \ge 0` with a linear cost.

With reduced costs :math:`d = p - V^\top \lambda`, the integral is finite exactly when every
:math:`d_j > 0`, and then :math:`I_y = \prod_j 1 / (\beta d_j)`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._arrays import Sparse, Vector, as_array, diagonal, positive
from .base import as_field


@dataclass(frozen=True, eq=False)
class Exponential:
    r"""Variables :math:`y \ge 0` with a linear cost: exponential, with rates :math:`\beta d_j`.

    Examples
    --------
    >>> Exponential([1.0, 3.0]).mean([0.5, 1.0], beta=2.0)
    array([1.  , 0.25])
    """

    cost: Vector

    def __post_init__(self) -> None:
        object.__setattr__(self, "cost", as_array("cost", self.cost, 1))

    @property
    def bounds(self) -> tuple[Vector, Vector]:
        """Zero to infinity."""
        return np.zeros(len(self.cost)), np.full(len(self.cost), np.inf)

    @property
    def domain(self) -> tuple[Vector, Vector]:
        """Every field below its cost."""
        return np.full(len(self.cost), -np.inf), self.cost

    def coefficients(self) -> tuple[Sparse, Vector]:
        """Return the cost's quadratic part, which is zero, and its linear part."""
        return sparse.csr_array((len(self.cost),) * 2), self.cost

    def energy(self, y: Vector) -> float:
        r"""Return :math:`p^\top y`."""
        return float(self.cost @ y)

    def reduced_cost(self, field: Vector) -> Vector:
        r"""Return :math:`d = p - V^\top \lambda`, where ``field`` is :math:`V^\top \lambda`."""
        return self.cost - as_field(field, len(self.cost))

    def _rate(self, field: Vector, beta: float) -> Vector:
        d = self.reduced_cost(field)
        if not (d > 0).all():
            j = int(np.argmin(d > 0))
            raise ValueError(
                f"field is outside the domain: reduced cost d[{j}] is {d[j]:g}, expected above 0"
            )
        return positive("beta", beta) * d

    def log_integral(self, field: Vector, beta: float) -> float:
        r"""Return :math:`\log I_y = -\sum_j \log(\beta d_j)`."""
        return float(-np.log(self._rate(field, beta)).sum())

    def mean(self, field: Vector, beta: float) -> Vector:
        r"""Return :math:`\langle y_j \rangle = 1 / (\beta d_j)`."""
        return 1 / self._rate(field, beta)

    def variance(self, field: Vector, beta: float) -> Vector:
        r"""Return :math:`\operatorname{Var}[y_j] = 1 / (\beta d_j)^2`."""
        return self.mean(field, beta) ** 2

    def covariance(self, field: Vector, beta: float) -> Sparse:
        """Return the variances on a diagonal: the variables are independent."""
        return diagonal(self.variance(field, beta))
