"""Each sector in ``solve``, against every state with an independent optimiser for ``y``."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize

import mbqp_teach as mt
from mbqp_teach.sectors import Exponential, Gaussian, Interval, Product


class Opaque(Interval):
    """Offers only what the protocol demands, as a reader's own sector would."""

    coefficients = None


P = [[2.0, 1.2, -0.3], [1.2, 1.5, 0.0], [-0.3, 0.0, 1.0]]
SECTORS = {
    "exponential": Exponential([3.0, 1.0, 2.0]),
    "gaussian": Gaussian(P, [1.0, -1.5, 0.5]),
    "linear interval": Interval([2.0, -1.0, 0.5], [0.0, -1.0, 0.5], [2.0, 1.0, np.inf]),
    "quadratic interval": Interval([1.0, -2.0, 0.0], -1.0, [1.0, 2.0, np.inf], [2.0, 0.5, 1.0]),
    "product": Product([Gaussian([[2.0]], [1.0]), Interval(-1.0, 0.0, 2.0), Exponential([0.5])]),
    "no coefficients": Product([Opaque([1.0, -2.0], -1.0, 2.0, 1.5), Exponential([0.5])]),
}
V = np.array([[0, 0, 0], [1.0, -1.0, 0.5], [0.5, 1.0, -1.0]])


def brute_force(Q, W, u, sector):
    best = np.inf
    for x in mt.samplers.all_states(len(Q)):
        b = u - W @ x
        if b[0] == 0:
            rows = LinearConstraint(V[1:], b[1:], b[1:])
            found = minimize(
                sector.energy,
                np.ones(3),
                bounds=Bounds(*sector.bounds),
                constraints=rows,
                tol=1e-12,
            )
            if np.allclose(V @ found.x, b, atol=1e-7):
                best = min(best, x @ Q @ x + found.fun)
    return best


@pytest.mark.parametrize("sector", SECTORS.values(), ids=SECTORS)
@pytest.mark.parametrize("seed", range(2))
def test_solve_reaches_the_optimum(sector, seed):
    rng = np.random.default_rng(seed)
    Q, W = rng.normal(size=(6, 6)), np.vstack([np.ones(6), rng.uniform(0, 2, size=(2, 6))])
    u = W @ [1, 1, 1, 0, 0, 0] + V @ [0.5, 0.5, 1.0]
    problem, optimum = mt.MBQP(Q=Q, W=W, V=V, u=u, sector=sector), brute_force(Q, W, u, sector)
    paper = {"method": "paper", "beta": 0.3, "sampler": mt.samplers.Exact(), "iterations": 10}
    for settings in ({}, paper):
        result = mt.solve(problem, seed=seed, progress=False, **settings)
        assert result.objective == pytest.approx(optimum, abs=1e-5)
        np.testing.assert_allclose(W @ result.x + V @ result.y, u, atol=1e-6)
        np.testing.assert_allclose(np.clip(result.y, *sector.bounds), result.y, atol=1e-9)


class Kinked(Exponential):
    """Stands for a reader's sector with one free variable and a kink in its cost."""

    bounds = np.array([-np.inf]), np.array([np.inf])
    coefficients = None

    def energy(self, y):
        return float(max(3 * y[0], -y[0]))


def test_recovery_without_coefficients_is_exact_when_a_variable_is_at_its_limit():
    others = [Gaussian([[2.0, 1.2], [1.2, 1.5]], [1.0, 1.5]), Interval(0.5, 0, 2)]
    for tonnes in range(-3, 12):
        costs = []
        for first, signs in (Kinked([1.0]), [1]), (Exponential([3, 1]), [1, -1]):
            V = [[*signs, 1, 1, 1]] * 2  # the second row depends on the first
            sector = Product([first, *others])
            problem = mt.MBQP([[0]], W=[[1], [1]], V=V, u=[tonnes] * 2, sector=sector)
            costs.append(sector.energy(mt.dual.recover(problem, [0])))
        assert costs[0] == pytest.approx(costs[1], abs=1e-5)
