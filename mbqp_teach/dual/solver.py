"""The front door: choose the loop's settings, run it, and report."""

from __future__ import annotations

import time
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .._arrays import Seed, Vector, count, generator, positive
from ..problems.base import Problem, as_mbqp
from ..problems.mbqp import MBQP
from ..result import Iteration, Result, Status
from ..samplers import SQA
from ..samplers.adapter import as_sampler
from .domain import clearance, interior_point
from .loop import Constant, Method, Pass, iterate
from .pool import Pool
from .steps import BarzilaiBorwein, Step


def solve(
    problem: Problem,
    *,
    method: str = "default",
    seed: Seed = None,
    sampler: Any = None,
    beta: float | None = None,
    num_reads: int | None = None,
    iterations: int | None = None,
    step: Step | None = None,
    start: Vector | None = None,
    barrier_ratio: float | None = None,
    time_limit: float | None = None,
    polish: bool = False,
    progress: bool | None = None,
) -> Result:
    began = time.perf_counter()
    mbqp, rng = as_mbqp(problem), generator(seed)
    if method == "paper":
        beta = beta or 0.1
        settings = Method(
            Constant(interior_point(mbqp) if start is None else mbqp.as_multipliers(start), beta, beta * (barrier_ratio or 1)),
            step or BarzilaiBorwein(), as_sampler(sampler or SQA()), num_reads or 1000, False)
        iterations = iterations or 30
    else:
        from .cooling import Cooling, cost_scale, K
        from .newton import Newton
        from ..samplers import Gibbs
        settings = Method(Cooling(mbqp, interior_point(mbqp, cost_scale(mbqp)), barrier_ratio), step or Newton(ridge=K['ridge']), as_sampler(sampler or Gibbs(K['sweeps'])), num_reads or K['reads'], True)
    pool, history = Pool(mbqp, np.inf if method == "paper" else K['budget']), []
    for done in islice(iterate(mbqp, settings, pool, rng), iterations):
        now = done.move.estimate
        history.append(
            Iteration(
                now.multipliers,
                float(np.linalg.norm(now.residual)),
                done.move.size,
                now.beta,
                now.barrier_beta,
                now.samples.mean(),
                done.intake.feasible,
                done.intake.distinct,
                len(pool.candidates),
                pool.recoveries,
                pool.objective if pool.elite else None,
                time.perf_counter() - began,
            )
        )
    return Result.checked(
        problem,
        *pool.best(),
        method=method,
        message="",
        history=tuple(history),
        seconds=time.perf_counter() - began,
    )
