"""Two searches that exchange an open facility of a QpMP for a closed one, and so stay feasible."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from .._arrays import Seed, count, generator
from ..problems.qpmp import QpMP
from ..result import Result
from ._common import kernel_data


def local_search(
    problem: QpMP, trials: int = 30_000, *, restart: bool = True, seed: Seed = None
) -> Result:
    """Try random exchanges and keep those that lower the cost.

    A *trial* is one set of facilities evaluated with its best assignment, as one read of a sampler
    is. No exchange is tried twice from the same set. When all have failed, the search begins again
    from a random set, or with ``restart=False`` ends.

    Examples
    --------
    >>> from mbqp_teach.problems import town
    >>> int(local_search(town().qpmp(), trials=500, seed=0).x.sum())
    3
    """
    return _search(problem, "local search", count("trials", trials), bool(restart), seed)


def tabu(problem: QpMP, iterations: int = 10_000, *, seed: Seed = None) -> Result:
    """Always make the best exchange, even uphill, but do not undo a recent one.

    One iteration prices all ``p * (n - p)`` exchanges in time proportional to ``n * (m + p)``.
    A forbidden exchange is allowed if it beats the best cost so far, and after ``10 * n``
    iterations without progress the search begins again from a random set.

    Examples
    --------
    >>> from mbqp_teach.problems import town
    >>> int(tabu(town().qpmp(), iterations=50, seed=0).x.sum())
    3
    """
    return _search(problem, "tabu search", count("iterations", iterations), True, seed)


def _search(problem: QpMP, method: str, budget: int, restart: bool, seed: Seed) -> Result:
    """Run descents, or tabu walks, from random sets until ``budget`` steps are spent."""
    began, (D, c, rounding), rng = time.perf_counter(), kernel_data(problem), generator(seed)
    from ._exchange_kernels import descend, walk

    kernel: Any = walk if method == "tabu search" else descend
    best, spent, starts = np.inf, 0, 0
    x, incumbents = np.zeros(problem.n, dtype=int), []
    while spent < budget and (starts == 0 or (restart and problem.p < problem.n)):
        order, before = rng.permutation(problem.n), time.perf_counter()
        steps, opened, path = kernel(D, c, order, problem.p, budget - spent, rounding, rng)
        # Compiled code has no clock, but its steps take equal times.
        pace = (time.perf_counter() - before) / steps
        for step, value in path:
            if value < best - rounding:
                best, x = value, np.bincount(opened, minlength=problem.n)
                incumbents.append((before - began + pace * step, value))
        spent, starts = spent + steps, starts + 1
    return Result.checked(
        problem,
        x,
        problem.recover(x),
        method=method,
        message=f"The best of {spent:,} steps from {starts:,} random start{'s' * (starts > 1)}.",
        incumbents=(*incumbents[:-1], (incumbents[-1][0], problem.objective(x))),
        seconds=time.perf_counter() - began,
    )
