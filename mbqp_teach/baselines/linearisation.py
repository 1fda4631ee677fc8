r"""An MBQP as a mixed-integer linear program, in PuLP.

Each product :math:`x_i x_l` becomes a variable :math:`w_{il} \ge 0` with :math:`w_{il} \le x_i`,
:math:`w_{il} \le x_l` and :math:`w_{il} \ge x_i + x_l - 1`. That is the *plain* linearisation.
The *reformulation-linearisation technique* (RLT) also multiplies an equality :math:`a^\top x = b`
by a bit, :math:`\sum_{l \ne i} a_l w_{il} = (b - a_i) x_i`, which excludes no binary point but
many fractional ones. Where the equality counts bits, it also forces :math:`w_{il} = 1` when both
bits are 1, so the third inequality is left out and the linear programs are smaller.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Vector
from ..problems.mbqp import MBQP


@dataclass(frozen=True, eq=False)
class Linearised:
    """A PuLP model whose objective, times ``unit`` and plus the offset, is the MBQP's."""

    model: Any
    x: list[Any]
    unit: float


def linearise(problem: MBQP, rlt: bool) -> Linearised:
    """Return the linear model of a problem whose continuous variables have a linear cost."""
    import pulp

    model = pulp.LpProblem("mbqp")
    x = [model.add_variable(f"x{i}", cat="Binary") for i in range(problem.N)]
    y = [
        model.add_variable(f"y{j}", *(float(b) if np.isfinite(b) else None for b in limits))
        for j, limits in enumerate(zip(*problem.sector.bounds, strict=True))
    ]
    w: dict[tuple[int, int], Any] = {}

    def product(i: int, k: int) -> Any:
        pair = min(i, k), max(i, k)
        if i != k and pair not in w:
            w[pair] = model.add_variable("w{}_{}".format(*pair), 0, 1)
        return x[i] if i == k else w[pair]

    def total(variables: Iterable[Any], coefficients: Vector) -> Any:
        return pulp.LpAffineExpression(zip(variables, coefficients.tolist(), strict=True))

    triangle = np.triu(problem.Q) + np.triu(problem.Q, 1)
    costs = np.concatenate([triangle[triangle != 0], problem.p])
    unit = _unit(costs)
    model += total([*(product(i, k) for i, k in np.argwhere(triangle).tolist()), *y], costs / unit)

    columns = [*x, *(product(i, k) for i, k in problem.W.pairs.tolist()), *y]
    rows = sparse.hstack([problem.W.linear, problem.W.quadratic, problem.V], format="csr")
    for k in range(problem.L):
        own = slice(rows.indptr[k], rows.indptr[k + 1])
        # CBC's tolerances are absolute, so each row is brought to the scale of its y, or its bits.
        scale = problem.row_scale[k] or _unit(rows.data[own]) * 10
        variables = [columns[j] for j in rows.indices[own]]
        model += total(variables, rows.data[own] / scale) == problem.u[k] / scale

    implied = np.zeros((problem.N, problem.N), dtype=bool)
    for i, bits, a, b in _multiplied(problem) if rlt else ():
        model += total([product(i, k) for k in bits], a) == b * x[i]
        if (a == a[0]).all():
            implied[i, bits] = implied[bits, i] = True
    for (i, k), both in w.items():
        model += both <= x[i]
        model += both <= x[k]
        if not implied[i, k]:
            model += both >= x[i] + x[k] - 1
    return Linearised(model, x, unit)


def _multiplied(problem: MBQP) -> Iterator[tuple[int, list[int], Vector, float]]:
    """Yield ``i, bits, a, b`` for each row ``a @ x[bits] == b`` worth multiplying by bit ``i``.

    It is worth it when the model holds at least half of the products anyway. Otherwise a sparse
    model would gain a variable for nearly every pair of bits.
    """
    present = problem.Q != 0
    first, second = problem.W.pairs.T
    present[first, second] = present[second, first] = True
    np.fill_diagonal(present, False)
    linear = problem.W.linear
    for k in np.setdiff1d(np.flatnonzero(problem.row_scale == 0), problem.W.curved):
        own = slice(linear.indptr[k], linear.indptr[k + 1])
        bits, scale = linear.indices[own], _unit(linear.data[own]) * 10
        needed = len(bits) - np.isin(np.arange(problem.N), bits)
        held = present[:, bits].sum(axis=1)
        for i in np.flatnonzero((held > 0) & (2 * held >= needed)).tolist():
            yield i, bits.tolist(), linear.data[own] / scale, problem.u[k] / scale


def _unit(coefficients: Vector) -> float:
    """Return the power of ten that centres the sizes of ``coefficients`` on ten."""
    sizes = np.abs(coefficients[coefficients != 0])
    if not sizes.size:
        return 1.0
    smallest = max(sizes.min(), 1e-12 * sizes.max())
    return 10.0 ** (round(float(np.log10(smallest) + np.log10(sizes.max())) / 2) - 1)
