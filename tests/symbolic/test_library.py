"""The library's numbers against what SymPy derived (not against what the text claims)."""

import functools

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import mbqp_teach as mt
from mbqp_teach.dual.steps import Estimate, Move
from mbqp_teach.sectors import Exponential, Gaussian, Interval, Product
from mbqp_teach.symbolic import verify

verified = functools.cache(verify)
BETA = 0.7


def derived(name, step, **values):
    """Evaluate a step. An array ``V`` gives the symbols ``V_11``, ``V_12``, and so on."""
    numbers = {}
    for key, value in values.items():
        for index, entry in np.ndenumerate(value):
            suffix = "".join(str(i + 1) for i in index)
            numbers[key.rstrip("_") + (f"_{suffix}" if index else "")] = entry
    expression = verified(name).steps[step][1]
    result = expression.subs({s: numbers[s.name] for s in expression.free_symbols})
    return np.array(result.evalf(), dtype=float).squeeze()


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


def linear_problem(rng):
    """Return an MBQP with two of everything, and multipliers inside its domain."""
    lam, V, d = rng.normal(size=2), rng.normal(size=(2, 2)), rng.uniform(1, 2, size=2)
    Q, *W = rng.normal(size=(3, 2, 2))
    return mt.MBQP(Q=Q, p=d + V.T @ lam, W=W, V=V, u=rng.normal(size=2)), lam, V, d


def estimate(problem, lam, residual=None):
    exact = mt.samplers.Exact(averages=True).sample(problem.effective(lam), beta=BETA, num_reads=1)
    features = problem.W.features(exact.states)
    residual = mt.dual.Potential(problem, BETA).residual(lam) if residual is None else residual
    return Estimate(lam, BETA, BETA, exact, features, exact.weights @ features, residual)


def test_qubo_and_ising(rng):
    Q = rng.normal(size=(3, 3))
    for x in mt.samplers.all_states(3):
        assert_allclose(mt.QUBO(Q).energy(x), derived("qubo_terms", 0, Q=Q, x=x), atol=1e-14)
    h, J, offset = mt.QUBO(Q).to_ising()
    for step, value in enumerate([h, J[np.triu_indices(3, 1)], offset]):
        assert_allclose(value, derived("qubo_to_ising", step, M=Q))


def test_penalty_qubo():
    problem = mt.QpMP(interaction=np.zeros((3, 3)), cost=np.zeros((3, 1)), p=2)
    Q = mt.baselines.penalty_qubo(problem, weights=(1.5, 1.0, 1.0)).Q
    values = {"gamma": 3.0, "a": np.ones(3), "u": 2}
    assert_allclose(Q[0, 0], derived("penalty_expansion", 0, **values))
    assert_allclose(2 * Q[0, 1], derived("penalty_expansion", 1, **values))


def test_boltzmann_odds():
    low, high = mt.samplers.boltzmann([[1.3]], BETA)
    assert_allclose(high / low, derived("two_roles_of_beta", 0, beta=BETA, Delta=1.3))


def test_effective_qubo(rng):
    problem, lam, _, _ = linear_problem(rng)
    values = {"Q": problem.Q, "A": problem.W[0], "B": problem.W[1], "lambda_": lam}
    assert_allclose(problem.effective(lam)[0, 0], derived("mbqp_hamiltonian", 0, **values))
    assert_allclose(2 * problem.effective(lam)[0, 1], derived("mbqp_hamiltonian", 1, **values))


def test_exponential_sector(rng):
    problem, lam, V, d = linear_problem(rng)
    sector, h = problem.sector, problem.field(lam)
    assert_allclose(
        sector.reduced_cost(h), derived("closed_form", 0, p=problem.p, V=V, lambda_=lam)
    )
    assert_allclose(np.exp(sector.log_integral(h, BETA)), derived("closed_form", 1, beta=BETA, d=d))
    for step, method in enumerate([sector.mean, sector.variance]):
        assert_allclose(method(h, BETA)[0], derived("exponential_law", step, beta=BETA, d=d[0]))


def test_exponential_domain():
    for step, d in enumerate([0.5, 0.0, -0.5]):
        finite = np.isfinite(derived("effective_domain", step, beta=BETA, a=0.5))
        assert (2.0 - d < Exponential([2.0]).domain[1][0]) == finite


def test_potential_with_its_gradient_and_curvature(rng):
    problem, lam, V, d = linear_problem(rng)
    potential, states = mt.dual.Potential(problem, BETA), mt.samplers.all_states(2)
    F = problem.W(states)
    weights = np.exp(-BETA * (problem.binary_cost(states) - F @ lam))
    values = {"beta": BETA, "d": d, "V": V, "u": problem.u, r"\lambda^{\top}u": lam @ problem.u}
    I_y = derived("closed_form", 1, **values)
    Phi = derived("dual_potential", 0, Z_x=weights.sum(), I_y=I_y, **values)
    r = derived("mbqp_residual", 0, **values) - np.average(F, axis=0, weights=weights)
    K = derived("mbqp_residual", 1, **values) + BETA * np.cov(F.T, aweights=weights, ddof=0)
    assert_allclose(potential.value(lam), Phi)
    assert_allclose(potential.residual(lam), r)
    assert_allclose(potential.curvature(lam), K)


def test_two_temperatures(rng):
    c, a, v, u, lam = rng.normal(size=5)
    problem = mt.MBQP(Q=[[c]], p=[1.5 + lam * v], W=[[a]], V=[[v]], u=[u])
    potential = mt.dual.Potential(problem, BETA, barrier_beta=9.0)
    q = 1 / (1 + np.exp(BETA * (c - lam * a)))
    values = {"c": c, "a": a, "v": v, "u": u, "d": 1.5, "q": q, "beta_x": BETA, "beta_y": 9.0}
    assert_allclose(potential.residual([lam]), derived("two_temperatures", 0, **values))
    assert_allclose(potential.curvature([lam]), derived("two_temperatures", 1, **values))


def test_lower_bound(rng):
    problem, lam, V, _ = linear_problem(rng)
    x, y = np.array([1, 0]), rng.uniform(size=2)
    Q = problem.Q + 50 * np.diag([-1, 1])  # so that x minimises the effective energy
    problem = mt.MBQP(Q=Q, p=problem.p, W=[problem.W[0], problem.W[1]], V=V, u=problem.W(x) + V @ y)
    excess = derived("weak_duality", 0, p=problem.p, V=V, y=y, lambda_=lam)
    assert_allclose(problem.objective(x, y) - mt.dual.lower_bound(problem, lam), excess)


def test_gaussian_sector(rng):
    R, (q, h) = np.triu(rng.uniform(0.5, 2, size=(2, 2))), rng.normal(size=(2, 2))
    P, values = R.T @ R, {"R": R, "b": h - q, "beta": BETA}
    sector = Gaussian(P, q)
    assert_allclose(sector.mean(h, BETA), derived("completing_the_square", 0, P=P, b=h - q))
    peak = BETA / 2 * (h - q) @ np.linalg.solve(P, h - q)
    reduced = np.exp(sector.log_integral(h, BETA) - peak) * np.linalg.det(R)
    assert_allclose(reduced, derived("gaussian_integral", 0, **values))
    scaled = P @ sector.covariance(h, BETA).toarray()
    assert_allclose(scaled, derived("gaussian_integral", 2, **values), atol=1e-12)


@pytest.mark.parametrize("d", [-2.0, 0.1, 3.0])
def test_interval_and_product_sectors(d):
    linear, curved = Interval(d, -1.0, 1.5), Interval(d, -1.0, 1.5, curvature=2.0)
    I_y, mean, variance = (
        derived("interval_linear", step, beta=BETA, d=d, a=-1.0, w=2.5) for step in range(3)
    )
    bell = derived("interval_quadratic", 0, beta=BETA, c=2.0, m=-d / 2, a=-1.0, b=1.5)
    assert_allclose(linear.log_integral([0], BETA), np.log(I_y))
    assert_allclose(linear.mean([0], BETA), mean)
    assert_allclose(linear.variance([0], BETA), variance)
    assert_allclose(curved.log_integral([0], BETA), np.log(bell))
    assert_allclose(Product([linear, curved]).log_integral([0, 0], BETA), np.log(I_y * bell))


def test_barzilai_borwein_step(rng):
    problem, lam, _, _ = linear_problem(rng)
    s = rng.normal(size=2) / 100
    before, now = estimate(problem, lam - s), estimate(problem, lam)
    size = mt.dual.BarzilaiBorwein()(problem, now, Move(before, lam, 1.0)).size
    alpha = verified("bb_least_squares").steps[0][1]
    alpha = alpha.subs(sp.Symbol("L", integer=True, positive=True), 2).doit()
    for name, vector in ((r"\Delta\lambda", s), (r"\Delta r", now.residual - before.residual)):
        alpha = alpha.subs({sp.IndexedBase(name)[k + 1]: vector[k] for k in range(2)})
    assert_allclose(size, float(alpha))


def test_free_and_projected_steps(rng):
    lam, r, v = rng.normal(size=(3, 2))
    problem = mt.MBQP(Q=[[0]], p=[v @ lam + 20], W=[[1], [0]], V=v[:, None], u=[1, 1])
    move = mt.dual.FixedStep(0.3)(problem, estimate(problem, lam, r), None)
    assert_allclose(move.multipliers, derived("projected_step_qp", 0, lambda_=lam, r=r, alpha=0.3))
    nearest = derived("halfspace_projection", 0, lambda_=lam, v=v, d=20, varepsilon=21)
    assert_allclose(mt.dual.project(problem, lam, margin=21), nearest, atol=1e-6)


def test_newton_step(rng):
    problem, lam, _, _ = linear_problem(rng)
    now, K = estimate(problem, lam), mt.dual.Potential(problem, BETA).curvature(lam)
    move = mt.dual.Newton(ridge=0)(problem, now, None)
    step = derived("newton_step", 0, K=K, r=now.residual)
    assert_allclose(move.multipliers - lam, move.size * step, rtol=1e-5)
    assert move.size > 0
