"""The two methods, as settings of the one loop."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._arrays import Matrix, Vector, count, positive
from ..problems.mbqp import MBQP
from ..samplers import SQA, Exact, Gibbs, Sampler, Samples
from ..samplers.adapter import as_sampler
from .cooling import Cooling, cost_scale
from .domain import clearance, interior_point
from .loop import Constant, Method, Schedule
from .newton import Newton
from .steps import BarzilaiBorwein, Step


@dataclass(frozen=True)
class _Unitless:
    """Hands a sampler ``beta * Q`` at ``beta = 1``, so its constants suit any unit of cost."""

    sampler: Sampler

    def sample(self, Q: Matrix, *, beta: float, **rest: Any) -> Samples:
        return self.sampler.sample(beta * Q, beta=1.0, **rest)


def paper(
    problem: MBQP,
    sampler: Any,
    beta: float | None,
    num_reads: int | None,
    iterations: int | None,
    step: Step | None,
    start: Vector | None,
    barrier_ratio: float | None,
    rounds: int | None,
) -> Method:
    """Return Algorithm 1, with the paper's constants wherever the caller gives none."""
    if rounds is not None:
        raise ValueError('rounds belongs to the default method; method="paper" takes iterations')
    beta = beta or 0.1
    start = interior_point(problem) if start is None else start
    return Method(
        schedule=Constant(start, beta, beta * (barrier_ratio or 1)),
        step=step or BarzilaiBorwein(),
        sampler=sampler or SQA(),
        num_reads=num_reads or 1000,
        iterations=iterations or 30,
        smooth=False,
        recoveries=None,
    )


def default(
    problem: MBQP,
    sampler: Any,
    beta: float | None,
    num_reads: int | None,
    iterations: int | None,
    step: Step | None,
    start: Vector | None,
    barrier_ratio: float | None,
    rounds: int | None,
) -> Method:
    """Return our method: Newton's step, two temperatures that fall, and persistent Gibbs chains."""
    sampler = sampler or Gibbs()
    # Other samplers begin every read afresh at a far higher price, so they get a shorter run.
    cheap = isinstance(sampler, Gibbs | Exact)
    start = interior_point(problem, cost_scale(problem)) if start is None else start
    # Each continuous variable biases the objective by about 1 / barrier_beta. With this ratio, all
    # of them together weigh as much as one step of the sampler's own noise.
    ratio = barrier_ratio or max(problem.M, 1)
    schedule: Schedule
    if beta is None:
        schedule = Cooling(
            problem, start, ratio, 0.3 if cheap else 0.7, rounds or (None if cheap else 3)
        )
    elif rounds is not None:
        raise ValueError("rounds and beta are both given; a fixed beta has no rounds of cooling")
    else:
        schedule, iterations = Constant(start, beta, beta * ratio), iterations or 100
    return Method(
        schedule=schedule,
        step=step or Newton(),
        sampler=sampler if cheap else _Unitless(sampler),
        num_reads=num_reads or (256 if cheap else 48),
        iterations=iterations,
        smooth=True,
        recoveries=30,
    )


def configure(problem: MBQP, method: str, **options: Any) -> Method:
    """Check the caller's options, and return the settings of ``method``."""
    if method not in ("default", "paper"):
        raise ValueError(f'method must be "default" or "paper", but is {method!r}')

    def inside(name: str, start: Any) -> Vector:
        start = problem.as_multipliers(start, name)
        if (margin := clearance(problem, start)) <= 0:
            raise ValueError(
                f"start is outside the multipliers' domain: its least reduced cost is {margin:g}, "
                "expected above 0. mt.dual.project moves it inside"
            )
        return start

    checks: dict[str, Any] = {
        "sampler": lambda _, sampler: as_sampler(sampler),
        "beta": positive,
        "barrier_ratio": positive,
        "step": _step_rule,
        "start": inside,
    }
    for name, value in options.items():
        if value is not None:
            options[name] = checks.get(name, count)(name, value)
    return (paper if method == "paper" else default)(problem, **options)


def _step_rule(name: str, step: Any) -> Step:
    if isinstance(step, type) or not callable(step):
        raise ValueError(
            f"{name} must be a step rule such as mt.dual.Newton(), mt.dual.BarzilaiBorwein() or "
            f"mt.dual.FixedStep(0.1), but is {step!r}"
        )
    return step
