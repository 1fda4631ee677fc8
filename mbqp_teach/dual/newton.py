r"""The damped Newton step, which the paper derives and declines.

With features :math:`F = A \phi`, the curvature is sparse plus low rank:

.. math:: K = \underbrace{\beta_y V \operatorname{Cov}[y] V^\top}_{S}
          + A \underbrace{\beta_x \operatorname{Cov}[\phi]}_{C} A^\top .

Eliminating :math:`S` leaves a dense system with one row for each feature.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._arrays import Matrix, Sparse, Vector, diagonal, positive
from ..problems.mbqp import MBQP
from .domain import reach
from .potential import covariance
from .steps import Estimate, Move

# Up to this many constraints, forming K itself is quicker than exploiting its structure.
_DENSE_ROWS = 200


@dataclass(frozen=True)
class Newton:
    r"""The step :math:`K^{-1} r`, shortened where its quadratic model cannot be trusted.

    Parameters
    ----------
    boundary
        The share of the way to the domain's edge that a step may go.
    field_limit
        How far a step may move the log-odds of an undecided bit. A decided bit may move further,
        by half of its log-odds.
    ridge
        Guards against a covariance that the samples understate: each feature's variance grows by
        this share, and by a hundredth of it outright. Zero suits exact averages.
    """

    boundary: float = 0.9
    field_limit: float = 3.0
    ridge: float = 0.1

    def __post_init__(self) -> None:
        if not positive("boundary", self.boundary) < 1:
            raise ValueError(f"boundary must be below 1, but is {self.boundary}")
        positive("field_limit", self.field_limit)
        positive("ridge", self.ridge or 1)

    def __call__(self, problem: MBQP, now: Estimate, last: Move | None) -> Move:
        if not problem.L:
            return Move(now, now.multipliers, 1.0)
        N, unit = problem.N, problem.W.feature_unit
        mean = np.clip(now.mean[:N], 1e-12, 1 - 1e-12)
        binary = covariance(now.features, now.samples.weights)
        binary += self._guard(problem, binary.diagonal(), mean)

        continuous = problem.sector.covariance(problem.field(now.multipliers), now.barrier_beta)
        # Where no strictly feasible point exists, some y is driven to its bound and the multipliers
        # would double for ever. A floor under its variance lets them come to rest.
        spread = continuous.diagonal() * now.barrier_beta**2
        floor = 1e-10 * spread if last is None or last.memory is None else last.memory
        if (spread < floor).any():
            continuous = continuous + diagonal(np.maximum(floor - spread, 0) / now.barrier_beta**2)

        binary *= now.beta / now.barrier_beta
        direction = solve_curvature(problem, binary, continuous, now.residual) / now.barrier_beta
        allowed = np.full(len(unit), self.field_limit)
        allowed[:N] += np.abs(np.log(mean / (1 - mean))) / 2
        strain = (now.beta * unit * np.abs(problem.W.A_transposed @ direction) / allowed).max()
        size = min(1 / max(strain, 1), self.boundary * reach(problem, now.multipliers, direction))
        return Move(now, now.multipliers + size * direction, size, size < 1, floor)

    def _guard(self, problem: MBQP, sampled: Vector, mean: Vector) -> Matrix:
        """Return what is added to the features' sample covariance."""
        N, unit = problem.N, problem.W.feature_unit
        variance = sampled.copy()
        variance[:N] = np.maximum(sampled[:N], mean * (1 - mean))
        extra = variance - sampled + self.ridge * (variance + unit**2 / 100) + 1e-14 * unit**2
        guard = np.diag(extra)
        # Summed over the many bits of one equality, the guard would swamp a variance that the
        # samples measure well, and its multiplier would lag. Along such rows it is kept below 0.2.
        B, _ = problem.binary_equalities
        if 0 < len(B) <= N:
            along = B * extra[:N]
            guard[:N, :N] -= along.T @ np.linalg.solve(along @ B.T + 0.2 * np.eye(len(B)), along)
        return guard


def solve_curvature(problem: MBQP, C: Matrix, weights: Sparse, r: Vector) -> Vector:
    """Solve ``(V @ weights @ V.T + A @ C @ A.T) @ step == r``."""
    A, V, variances = problem.W.A, problem.V, weights.diagonal()
    # The ridge makes S invertible where a constraint has no y or repeats another one.
    ridge = 1e-8 * (problem.W.A_squared @ C.diagonal()) + 1e-13 * (problem.V_squared @ variances)
    ridge[ridge == 0] = 1
    if problem.shortcuts is not None:
        solve, G = problem.shortcuts.eliminate(variances, ridge)
    elif problem.L <= _DENSE_ROWS:
        K = (V @ weights @ problem.V_transposed).toarray() + A @ (A @ C).T + np.diag(ridge)
        scale = K.diagonal() ** -0.5
        return scale * np.linalg.solve(K * scale * scale[:, None], scale * r)
    else:
        solve, G = _eliminate(problem, weights, ridge)
    moved = np.linalg.solve(np.eye(len(C)) + G @ C, problem.W.A_transposed @ solve(r))
    return solve(r - A @ (C @ moved))


def _eliminate(
    problem: MBQP, weights: Sparse, ridge: Vector
) -> tuple[Callable[..., Vector], Matrix]:
    """The general form of :meth:`Shortcuts.eliminate`, by a sparse factorisation."""
    from scipy.sparse.linalg import splu

    S = sparse.csc_array(problem.V @ weights @ problem.V_transposed + diagonal(ridge))
    factor = splu(S, "COLAMD", diag_pivot_thresh=0, options={"SymmetricMode": True})
    A = problem.W.A.tocsc()
    # A few columns at a time: all of them at once would be a dense L x N array.
    blocks = (A[:, j : j + 32].toarray() for j in range(0, A.shape[1], 32))
    return factor.solve, np.hstack([A.T @ factor.solve(block) for block in blocks])
