r"""Recovery: the best continuous variables for given bits.

With :math:`b = u - F(x)`, the cost :math:`v(b) = \min \{g_0(y) : V y = b\}` is convex in :math:`b`.
So every program that is solved also yields a *Benders cut*, a linear statement about all other
candidates: a tangent that bounds their cost from below (an optimality cut), or a Farkas certificate
that they are infeasible too (a feasibility cut).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .. import _clock
from .._arrays import Bits, Vector, as_array, as_bits
from ..problems.base import Problem, as_mbqp
from ..problems.mbqp import MBQP
from ..sectors.base import quadratic_cost
from .programs import QuadraticProgram
from .screen import Screen


@dataclass(frozen=True, eq=False)
class Recovered:
    """The best ``y`` or None, and the cut ``constant + slope @ features``, if one is known.

    With a ``y`` the cut is a lower bound on any state's continuous cost. Without, any state at
    which it is positive is infeasible.
    """

    y: Vector | None
    constant: float = 0.0
    slope: Vector | None = None


class Recovery:
    """One problem's recovery program, set up once and solved for one state after another.

    Slacks are left out, which turns their rows back into inequalities. The program is
    ``b - room[1] <= V @ y <= b - room[0]`` over the other variables and the rows that hold them.
    """

    def __init__(self, problem: MBQP) -> None:
        import highspy

        self.problem, (rows, slacks, entries) = problem, problem.slacks
        self.kept = np.delete(np.arange(problem.M), slacks)
        bounds, room = np.array(problem.sector.bounds), np.zeros((2, problem.L))
        room[:, rows] = np.sort(entries * bounds[:, slacks], axis=0)
        V = problem.V[:, self.kept]
        rows = np.flatnonzero(np.diff(V.indptr))
        scale = problem.row_scale[rows]
        self.V = V = sparse.csr_array(V[rows] / scale[:, None])
        self.A = sparse.csr_array(problem.W.A[rows] / scale[:, None])
        self.u, self.room = problem.u[rows] / scale, room[:, rows] / scale
        self.A_t, self.V_t, self.V_size = self.A.T.tocsr(), V.T.tocsr(), abs(V)
        self.lower, self.upper = bounds[:, self.kept]

        self.lp: Any = highspy.Highs()
        self.lp.setOptionValue("output_flag", False)
        self.lp.setOptionValue("presolve", "off")  # it would discard the basis and the dual ray
        self.lp.setOptionValue("primal_feasibility_tolerance", 1e-9)
        self.lp.addVars(len(self.kept), self.lower, self.upper)
        self.b = np.zeros(len(rows))
        least, most = self._limits(self.b)
        self.lp.addRows(len(rows), least, most, V.nnz, V.indptr, V.indices, V.data)

        self.qp, self.unit, cost = None, 1.0, quadratic_cost(problem.sector)
        self.cost = cost and (cost[0][self.kept][:, self.kept], cost[1][self.kept])
        if self.cost and self.cost[0].count_nonzero():
            G = sparse.vstack([V, sparse.eye_array(len(self.kept))], format="csr")
            self.qp = QuadraticProgram(*self.cost, G, *self._limits(self.b, boxed=True))
        elif self.cost:
            self._charge(self.cost[1])

    def __call__(self, features: Vector) -> Recovered:
        """Recover ``y`` for a state that passes the screen."""
        if not len(self.kept):
            return Recovered(self._with_slacks(np.zeros(0), features))
        b = self.u - self.A @ features
        changed = np.flatnonzero(b != self.b)
        self.lp.changeRowsBounds(len(changed), changed, *self._limits(b)[:, changed])
        self.b = b
        if self.cost and self.qp:
            y = self.qp(*self._limits(b, boxed=True))
            if y is not None and self._meets(y):
                return self._tangent(y, self.cost[0] @ y + self.cost[1], features)
            self._charge(np.zeros(len(self.kept)))  # the LP is to decide feasibility alone
        status = self._run()
        if status == "kUnbounded":
            raise ValueError(
                "the problem is unbounded: y can grow without limit while the cost falls"
            )
        if status != "kOptimal":
            return self._certificate(features)
        solution = self.lp.getSolution()
        y = self._with_slacks(np.array(solution.col_value), features)
        if self.qp or not self.cost:
            return Recovered(self._descend(y, features))
        return self._cut(y, self.problem.sector.energy(y), solution.row_dual, features)

    def _limits(self, b: Vector, boxed: bool = False) -> Any:
        limits = b - self.room[::-1]
        return np.hstack([limits, [self.lower, self.upper]]) if boxed else limits

    def _charge(self, cost: Vector) -> None:
        """Give the LP these costs, in a unit that suits its tolerances."""
        sizes = np.abs(cost)
        # A gradient's zeros are only nearly zero, and must not set the unit.
        unit = sizes.max() if self.qp else np.median(sizes[sizes > 0]) if cost.any() else 0
        self.unit = float(unit) or 1.0
        self.lp.changeColsCost(len(cost), np.arange(len(cost)), cost / self.unit)

    def _run(self) -> str:
        for _ in range(2):
            self.lp.setOptionValue("time_limit", self.lp.getRunTime() + _clock.allowance())
            self.lp.run()
            status = self.lp.getModelStatus().name
            if status == "kTimeLimit":
                raise _clock.OutOfTime
            if status in ("kOptimal", "kInfeasible"):
                break
            self.lp.clearSolver()  # a worn basis; start afresh
        return status

    def _with_slacks(self, kept: Vector, features: Vector) -> Vector:
        problem, (rows, slacks, entries) = self.problem, self.problem.slacks
        y = np.zeros(problem.M)
        y[self.kept] = np.clip(kept, self.lower, self.upper)
        y[slacks] = (problem.u - problem.W.A @ features - problem.V @ y)[rows] / entries
        return np.clip(y, *problem.sector.bounds)

    def _cut(self, y: Vector, value: float, duals: Any, features: Vector) -> Recovered:
        slope = -self.unit * (self.A_t @ np.array(duals))
        return Recovered(y, value - slope @ features, slope)

    def _tangent(self, best: Vector, gradient: Vector, features: Vector) -> Recovered:
        """Return a convex program's cut, from the LP whose cost is its tangent plane at ``best``.

        An interior-point method's own multipliers are needlessly large wherever a bit that is off
        pins a variable to zero, and their cut would exclude little.
        """
        y = self._with_slacks(best, features)
        self._charge(gradient)
        if self._run() != "kOptimal":
            return Recovered(y)
        solution = self.lp.getSolution()
        value = self.problem.sector.energy(y) + gradient @ (solution.col_value - best)
        return self._cut(y, value, solution.row_dual, features)

    def _certificate(self, features: Vector) -> Recovered:
        """Turn the dual ray into a cut: ``ray @ b`` cannot exceed the most that ``y`` can offer."""
        _, exists, ray = self.lp.getDualRay()
        if not exists or not ray.any():
            return Recovered(None)
        ray, most = ray / np.abs(ray).max(), 0.0
        for field, (lower, upper) in (self.V_t @ ray, (self.lower, self.upper)), (ray, self.room):
            felt = np.abs(field) > 1e-11
            most += field[felt] @ np.where(field > 0, upper, lower)[felt]
        constant, slope = ray @ self.u - most - 1e-7 * np.abs(ray).sum(), -(self.A_t @ ray)
        return (
            Recovered(None, constant, slope) if constant + slope @ features > 0 else Recovered(None)
        )

    def _meets(self, y: Vector) -> bool:
        y = np.clip(y, self.lower, self.upper)
        rows, (least, most) = self.V @ y, self._limits(self.b)
        excess = np.maximum(least - rows, rows - most)
        return bool((excess <= 5e-8 + 5e-9 * (self.V_size @ np.abs(y))).all())

    def _descend(self, start: Vector, features: Vector) -> Vector:
        """Minimise any convex cost from a feasible ``start``, keeping ``V @ y`` as it is."""
        from scipy.linalg import orth
        from scipy.optimize import Bounds, LinearConstraint, minimize

        problem, (lower, upper) = self.problem, self.problem.sector.bounds
        rows = np.flatnonzero(problem.row_scale)
        V = problem.V[rows].toarray() / problem.row_scale[rows, None]
        V = orth(V.T).T if len(V) else V  # SLSQP needs independent rows
        if len(V) == len(start):
            return start
        unit = abs(problem.sector.energy(start)) or 1.0

        def cost(y: Vector) -> float:
            if _clock.remaining() < -_clock.GRACE:
                raise _clock.OutOfTime
            return problem.sector.energy(y.clip(lower, upper)) / unit

        # Given as bounds, the limits make SLSQP take its finite differences on their inner side.
        limits, kept = Bounds(lower, upper), V @ start
        equations = [LinearConstraint(V, kept, kept)] if len(V) else []
        try:
            found = minimize(
                cost, start, method="SLSQP", bounds=limits, constraints=equations, tol=1e-13
            )
        except _clock.OutOfTime:
            return start
        y = found.x.clip(lower, upper)
        better = problem.sector.energy(y) < problem.sector.energy(start)
        return (
            self._with_slacks(y[self.kept], features)
            if better and self._meets(y[self.kept])
            else start
        )


def recover(problem: Problem, x: Bits) -> Vector | None:
    """Return the best ``y`` of the MBQP form for the bits ``x``, or None if none is feasible.

    Examples
    --------
    >>> from mbqp_teach import MBQP
    >>> recover(MBQP(Q=[[4, 0], [0, 6]], p=[3, 0.1], W=[[3, 4]], V=[[1, -1]], u=[5]), [1, 1])
    array([0., 2.])
    """
    problem = as_mbqp(problem)
    x = as_bits("x", as_array("x", x, 1), problem.N)
    features = problem.W.features(x)
    if not Screen(problem)(features[None])[0]:
        return None
    if problem.shortcuts is not None:
        return problem.shortcuts.recover(x)
    return Recovery(problem)(features).y if problem.M else np.zeros(0)
