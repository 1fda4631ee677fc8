r"""Free variables with a strictly convex quadratic cost.

Completing the square in :math:`g_0(y) - h^\top y` gives a normal distribution for every field:

.. math:: I_y = (2\pi/\beta)^{M/2} (\det P)^{-1/2}
          \exp\{\tfrac{\beta}{2} (h - q)^\top P^{-1} (h - q)\} .
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Matrix, Sparse, Vector, as_array, as_square, positive
from .base import as_field


@dataclass(frozen=True, eq=False)
class Gaussian:
    r"""Variables :math:`y \in \mathbb{R}^M` with the cost :math:`y^\top P y / 2 + q^\top y`.

    Parameters
    ----------
    P
        An M x M positive definite matrix. The cost sees only its symmetric part, which is kept.
    q
        The M linear costs.

    Examples
    --------
    >>> Gaussian([[2.0, 1.0], [1.0, 2.0]], [1.0, 0.0]).mean([4.0, 3.0], beta=1.0)
    array([1., 1.])
    """

    P: Matrix
    q: Vector

    def __post_init__(self) -> None:
        P, q = as_square("P", self.P), as_array("q", self.q, 1)
        if len(q) != len(P):
            raise ValueError(f"q has length {len(q)}; expected {len(P)}, the size of P")
        P = as_array("P", P / 2 + P.T / 2)
        # A unit diagonal makes the test independent of the units of each variable.
        scale = np.sqrt(np.where(P.diagonal() > 0, P.diagonal(), 1.0))
        if np.linalg.eigvalsh(P / np.outer(scale, scale))[0] <= 4 * len(P) * np.finfo(float).eps:
            raise ValueError(
                f"P has smallest eigenvalue {np.linalg.eigvalsh(P)[0]:.3g}, which is negative or "
                "zero up to rounding; expected a positive definite matrix"
            )
        object.__setattr__(self, "P", P)
        object.__setattr__(self, "q", q)

    @cached_property
    def _whitener(self) -> Matrix:
        """The inverse R of P's Cholesky factor, so that the inverse of P is ``R.T @ R``."""
        from scipy.linalg import solve_triangular

        return solve_triangular(np.linalg.cholesky(self.P), np.eye(len(self.q)), lower=True)

    @cached_property
    def _inverse(self) -> Sparse:
        return sparse.csr_array(self._whitener.T @ self._whitener)

    @property
    def bounds(self) -> tuple[Vector, Vector]:
        """No limits."""
        return np.full(len(self.q), -np.inf), np.full(len(self.q), np.inf)

    @property
    def domain(self) -> tuple[Vector, Vector]:
        """Every field: the quadratic cost outgrows any linear reward."""
        return self.bounds

    def coefficients(self) -> tuple[Sparse, Vector]:
        """Return the cost's quadratic part P and its linear part q."""
        return sparse.csr_array(self.P), self.q

    def energy(self, y: Vector) -> float:
        r"""Return :math:`y^\top P y / 2 + q^\top y`."""
        return float(y @ self.P @ y / 2 + self.q @ y)

    def _whiten(self, field: Vector) -> Vector:
        return self._whitener @ (as_field(field, len(self.q)) - self.q)

    def log_integral(self, field: Vector, beta: float) -> float:
        r"""Return :math:`\log I_y`."""
        z = self._whiten(field)
        widths = np.sqrt(2 * np.pi / positive("beta", beta)) * self._whitener.diagonal()
        return float(np.log(widths).sum() + beta * (z @ z) / 2)

    def mean(self, field: Vector, beta: float) -> Vector:
        r"""Return :math:`\langle y \rangle = P^{-1} (h - q)`, whatever the temperature."""
        positive("beta", beta)
        return self._whitener.T @ self._whiten(field)

    def variance(self, field: Vector, beta: float) -> Vector:
        """Return the diagonal of the covariance."""
        return self.covariance(field, beta).diagonal()

    def covariance(self, field: Vector, beta: float) -> Sparse:
        r"""Return :math:`\operatorname{Cov}[y] = P^{-1} / \beta`, whatever the field."""
        as_field(field, len(self.q))
        return self._inverse / positive("beta", beta)
