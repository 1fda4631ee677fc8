"""Fixtures shared by the library's tests."""

import itertools
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import mbqp_teach as mt


@pytest.fixture
def orlib():
    """The folder of OR-Library files, which are not part of this repository."""
    folder = Path(os.environ.get("MBQP_ORLIB", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the OR-Library files; set MBQP_ORLIB to their folder")
    return folder


@pytest.fixture
def random_data():
    """Make the dense data of a feasible MBQP whose constraints are quadratic in x."""

    def make(seed, N=6, L=3, M=5):
        rng = np.random.default_rng(seed)
        W = rng.normal(size=(L, N, N)) * (rng.random((L, N, N)) < 0.4)
        V, x = rng.normal(size=(L, M)), rng.integers(2, size=N)
        u = W @ x @ x + V @ rng.random(M)
        # Some costs are negative, but the domain holds the multipliers drawn here.
        p = V.T @ rng.normal(size=L) + rng.uniform(0.2, 1.5, M)
        return {"Q": rng.normal(size=(N, N)), "p": p, "W": W, "V": V, "u": u}

    return make


@pytest.fixture
def enumerate_optimum():
    """The optimum of such data by one LP for each state, using nothing of the library."""

    def optimum(Q, p, W, V, u):
        values = []
        for x in map(np.array, itertools.product((0, 1), repeat=len(Q))):
            lp = linprog(p, A_eq=V, b_eq=u - W @ x @ x)
            if lp.success:
                values.append(x @ Q @ x + lp.fun)
        return min(values)

    return optimum


@pytest.fixture
def qpmp_optimum():
    """The optimum of a QpMP over all subsets."""

    def optimum(problem: mt.QpMP):
        return min(
            problem.interaction[np.ix_(s, s)].sum() / 2 + problem.cost[list(s)].min(axis=0).sum()
            for s in itertools.combinations(range(problem.n), problem.p)
        )

    return optimum
