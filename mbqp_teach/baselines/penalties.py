r"""The QpMP as one QUBO, with binary assignments and a penalty for each kind of constraint.

.. math:: H = \text{cost} + A \Big(\sum_i x_i - p\Big)^2 + B \sum_j \Big(\sum_i z_{ij} - 1\Big)^2
              + C \sum_{ij} z_{ij} (1 - x_i)
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from .._arrays import Seed, as_array, generator
from ..problems.qpmp import QpMP
from ..problems.qubo import QUBO
from ..result import Iteration, Result
from ..samplers import SQA
from ..samplers.adapter import as_sampler
from ._common import require_qpmp

Weights: TypeAlias = Literal["published", "safe"] | Sequence[float]

PUBLISHED = (1.0, 50.0, 26.0)


def safe_weights(problem: QpMP) -> tuple[float, float, float]:
    """Return weights ``A, B, C`` at or above which every ground state is an optimal solution.

    Each is 1% above a bound on what one repair can cost, so an infeasible state can always be
    improved. With ``p`` facilities open, point ``j`` has one that costs at most ``worst[j]``,
    the ``p``-th largest of its costs, and none anywhere that costs less than ``best[j]``.

    * ``B`` exceeds the cost of serving an unserved point, ``worst[j]``, and that of dropping a
      second server, ``-best[j]``.
    * ``C`` exceeds the cost of moving a point to an open facility, ``worst[j] - best[j]``.
    * ``A`` exceeds the cost of opening a missing facility and that of closing a surplus one. The
      best choice is no worse than the average choice, so only the average must be bounded.

    Examples
    --------
    >>> from mbqp_teach.problems import town
    >>> np.round(safe_weights(town().qpmp()), 1).tolist()
    [12.5, 7.6, 6.4]
    """
    require_qpmp(problem)
    D, n, p = problem.interaction, problem.n, problem.p
    costs = np.sort(problem.cost, axis=0)
    best, worst = costs[0], costs[n - p]
    # With too few open, at least n - p + 1 are closed: an open facility's mean interaction with
    # them is at most the mean of that many of its largest.
    means = np.sort(D, axis=1)[:, p - 1 :].mean(axis=1).clip(min=0)
    opening = np.sort(means)[n - p + 1 :].sum()
    # With too many open, each demand point moves for only one of at least p + 1 choices.
    closing = p * max(-D.min(), 0) + (worst - best).sum() / (p + 1)
    bounds = max(opening, closing), np.r_[worst, -best, 0].max(), np.r_[worst - best, 0].max()
    A, B, C = (float(1.01 * bound or 0.01 * max(bounds) or 1) for bound in bounds)
    return A, B, C


def penalty_qubo(problem: QpMP, weights: Weights = "published") -> QUBO:
    """Return the penalty QUBO, whose ``n + n * m`` bits are ``x`` and then ``z.ravel()``.

    ``weights`` is ``(A, B, C)``; or ``"published"``, the paper's (1, 50, 26); or ``"safe"``, the
    published weights each raised to :func:`safe_weights` where it falls short.

    Examples
    --------
    >>> qubo = penalty_qubo(QpMP([[0, 5], [5, 0]], cost=[[1], [2]], p=1), weights=(10, 20, 30))
    >>> qubo.energy([[1, 0, 1, 0], [1, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 1]])
    array([ 1., 16., 20., 32.])
    """
    require_qpmp(problem)
    A, B, C = _resolve(problem, weights)
    n, m, p = problem.n, problem.m, problem.p
    if n + n * m > 5000:
        raise ValueError(f"problem needs n + n * m = {n + n * m} bits; the limit is 5000")
    xx = problem.interaction / 2 + A * (1 - 2 * p * np.eye(n))
    zz = B * np.kron(np.ones((n, n)), np.eye(m)) + np.diag(problem.cost.ravel() - 2 * B + C)
    xz = -C / 2 * np.kron(np.eye(n), np.ones((1, m)))
    return QUBO(np.block([[xx, xz], [xz.T, zz]]), offset=A * p**2 + B * m)


def penalty(
    problem: QpMP,
    weights: Weights = "published",
    *,
    beta: float = 1.0,
    num_reads: int = 30_000,
    sampler: Any = None,
    seed: Seed = None,
) -> Result:
    """Sample :func:`penalty_qubo` and return the best read that meets every constraint.

    The defaults are the paper's, with SQA as the sampler. No read is repaired. ``history`` has one
    entry, whose ``feasible_share`` is the share of feasible reads.

    Examples
    --------
    >>> from mbqp_teach.problems import town
    >>> penalty(town().qpmp(), "safe", num_reads=20, seed=0).feasible
    True
    """
    began, qubo = time.perf_counter(), penalty_qubo(problem, weights)
    samples = as_sampler(SQA() if sampler is None else sampler).sample(
        qubo.Q, beta=beta, num_reads=num_reads, seed=generator(seed)
    )
    states, n = samples.states, problem.n
    x, z = states[:, :n], states[:, n:].reshape(len(states), n, problem.m)
    missing, unserved = problem.p - x.sum(axis=1), 1 - z.sum(axis=1)
    feasible = (missing == 0) & ~unserved.any(axis=1) & (z <= x[:, :, None]).all(axis=(1, 2))
    candidates = np.unique(states[feasible], axis=0)

    answer = None
    if len(candidates):
        opened, served = np.split(candidates[qubo.energy(candidates).argmin()], [n])
        answer = problem.answer(opened, np.r_[served, np.repeat(opened, problem.m) - served])
    seconds = time.perf_counter() - began
    summary = Iteration(
        multipliers=None,
        residual_norm=float(np.linalg.norm(samples.weights @ np.c_[missing, unserved])),
        step_size=0.0,
        beta=beta,
        barrier_beta=beta,
        mean_x=samples.weights @ x,
        feasible_share=float(samples.weights @ feasible),
        distinct_share=len(np.unique(states, axis=0)) / len(states),
        pool_size=len(candidates),
        recoveries=0,
        best_objective=answer.objective if answer else None,
        seconds=seconds,
    )
    advice = "" if answer else " Try larger weights, another beta or more reads."
    return Result(
        method="penalty QUBO",
        message=f"{feasible.sum():,} of {len(states):,} reads were feasible.{advice}",
        seconds=seconds,
        history=(summary,),
        incumbents=((seconds, answer.objective),) if answer else (),
        **(vars(answer) if answer else {}),
    )


def _resolve(problem: QpMP, weights: Weights) -> Any:
    if isinstance(weights, str):
        if weights in ("published", "safe"):
            return np.maximum(PUBLISHED, safe_weights(problem) if weights == "safe" else 0)
    elif (values := as_array("weights", weights)).shape == (3,) and (values >= 0).all():
        return values
    raise ValueError(
        f"weights is {weights!r}; expected 'published', 'safe' or three numbers of at least 0"
    )
