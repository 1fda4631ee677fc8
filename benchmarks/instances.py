"""The instances of the benchmarks, each with the value that it is measured against."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import mbqp_teach as mt
from mbqp_teach.problems.base import Problem

# The default solver's constants were chosen on seeds below 100.
FIRST_SEED = 50_000
ORLIB = Path(os.environ.get("MBQP_ORLIB", Path(__file__).parents[2] / "shared" / "data"))
# From OR-Library (Beasley, 1990).
PUBLISHED = {
    "pmed1": 5819, "pmed2": 4093, "pmed3": 4250, "pmed4": 3034, "pmed5": 1355,
    "cap41": 1040444.375, "cap42": 1098000.450, "cap71": 932615.750, "cap72": 977799.400,
    "cap73": 1010641.450, "cap74": 1034976.975, "cap101": 796648.437, "cap102": 854704.200,
}  # fmt: skip
OTHER_KINDS = ("D as small as c", "distances in the plane", "D of both signs", "p = n/2")


@dataclass(frozen=True)
class Case:
    """A problem with its optimum, or with its best known value if ``proved`` is false."""

    problem: Problem
    reference: float
    proved: bool

    def error(self, result: mt.Result) -> float:
        """Return the relative error, or NaN without a feasible answer."""
        if result.objective is None:
            return np.nan
        return max(result.objective - self.reference, 0) / abs(self.reference)

    def scaled(self, factor: float) -> Case:
        """Return the same QpMP in another unit of cost."""
        old = self.problem
        new = mt.QpMP(factor * old.interaction, factor * old.cost, old.p)
        return Case(new, factor * self.reference, self.proved)


def _solved(problem: mt.QpMP, seconds: float | None) -> Case:
    if problem.n <= 60:
        exact = mt.baselines.branch_and_bound(problem, time_limit=seconds)
        if exact.proved_optimal:
            return Case(problem, exact.objective, True)
    return Case(problem, mt.baselines.tabu(problem, 50_000, seed=0).objective, False)


@cache
def paper(n: int, rho: float, count: int) -> list[Case]:
    """Return instances of the paper's generator."""
    first = FIRST_SEED + 1000 * n + round(1000 * rho)
    return [_solved(mt.QpMP.random(n, rho, first + k), None) for k in range(count)]


@cache
def other(kind: str, count: int) -> list[Case]:
    """Return QpMPs of 20 to 40 facilities that the paper's generator would not make."""
    cases = []
    for k in range(count):
        rng = np.random.default_rng([FIRST_SEED + k, OTHER_KINDS.index(kind)])
        n = int(rng.choice([20, 30, 40]))
        m, p = int(n * rng.choice([0.3, 0.5, 1])), n // 2 if kind == "p = n/2" else n // 5
        D, cost = rng.uniform(0, 100, (n, n)), rng.random((n, m))
        if kind == "D as small as c":
            D /= 100
        elif kind == "D of both signs":
            D = (D - 50) * rng.choice([2, 0.02])
        elif kind == "distances in the plane":
            sites = rng.random((n, 2))
            D, cost = (
                cdist(sites, sites) * rng.choice([0.1, 1, 100]),
                cdist(sites, rng.random((m, 2))),
            )
        cases.append(_solved(mt.QpMP(np.triu(D, 1), cost, p), seconds=3))
    return cases


def orlib(*names: str) -> list[Case]:
    """Return OR-Library instances, or none where the files are absent."""
    if not ORLIB.is_dir():
        return []
    paths = (ORLIB / name.rstrip("0123456789") / f"{name}.txt" for name in names)
    return [Case(mt.read(path), PUBLISHED[path.stem], True) for path in paths]
