r"""The dual potential with its gradient and curvature, computed exactly by enumeration.

.. math:: \Phi_\beta(\lambda) = \lambda^\top u - \frac{1}{\beta} \log Z_x(\lambda)
          - \frac{1}{\beta} \log I_y(\lambda)

The solver never evaluates it. It estimates the gradient from samples, with :func:`residual`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from .._arrays import Matrix, Vector, positive
from ..problems.base import Problem, as_mbqp
from ..problems.mbqp import MBQP
from ..samplers import Exact, Samples, all_energies


def residual(problem: MBQP, multipliers: Vector, features: Vector, beta: float) -> Vector:
    r"""Return :math:`u - \langle F \rangle - \langle G \rangle`, given the mean of the features."""
    mean_y = problem.sector.mean(problem.field(multipliers), beta)
    return problem.u - problem.W.A @ features - problem.V @ mean_y


def covariance(values: Matrix, weights: Vector) -> Matrix:
    """Return the covariance of the columns of ``values`` under the probabilities ``weights``."""
    centred = (values - weights @ values) * np.sqrt(weights)[:, None]
    return centred.T @ centred


@dataclass(frozen=True, eq=False, init=False)
class Potential:
    r"""The exact :math:`\Phi_\beta` of a problem with at most 20 binary variables.

    ``barrier_beta`` gives the continuous variables a temperature of their own; in the paper the two
    are equal. The problem's constant offset is included.

    Examples
    --------
    >>> from mbqp_teach import MBQP
    >>> potential = Potential(MBQP(Q=[[1]], p=[2], W=[[1]], V=[[1]], u=[1.5]), beta=1)
    >>> potential.residual([1.0]), potential.curvature([1.0])
    (array([0.]), array([[1.25]]))
    """

    problem: MBQP
    beta: float
    barrier_beta: float

    def __init__(self, problem: Problem, beta: float, barrier_beta: float | None = None) -> None:
        self.__dict__.update(
            problem=as_mbqp(problem),
            beta=positive("beta", beta),
            barrier_beta=positive("barrier_beta", beta if barrier_beta is None else barrier_beta),
        )

    def value(self, multipliers: Vector) -> float:
        r"""Return :math:`\Phi_\beta(\lambda)`."""
        problem = self.problem
        log_Z = logsumexp(-self.beta * all_energies(problem.effective(multipliers)))
        log_I = problem.sector.log_integral(problem.field(multipliers), self.barrier_beta)
        linear = problem.offset + problem.u @ multipliers
        return float(linear - log_Z / self.beta - log_I / self.barrier_beta)

    def residual(self, multipliers: Vector) -> Vector:
        r"""Return the gradient :math:`r(\lambda)`: how far each constraint is off on average."""
        exact = self._distribution(multipliers)
        features = exact.weights @ self.problem.W.features(exact.states)
        return residual(self.problem, multipliers, features, self.barrier_beta)

    def curvature(self, multipliers: Vector) -> Matrix:
        r"""Return :math:`K = -\nabla^2 \Phi_\beta`, a sum of two covariances."""
        problem, exact = self.problem, self._distribution(multipliers)
        A, V = problem.W.A, problem.V
        binary = covariance(problem.W.features(exact.states), exact.weights)
        continuous = problem.sector.covariance(problem.field(multipliers), self.barrier_beta)
        return (
            self.beta * (A @ (A @ binary).T) + self.barrier_beta * (V @ continuous @ V.T).toarray()
        )

    def _distribution(self, multipliers: Vector) -> Samples:
        Q = self.problem.effective(multipliers)
        return Exact(averages=True).sample(Q, beta=self.beta, num_reads=1, seed=0)
