"""The baselines that are written for the QpMP, against brute force and CBC."""

import itertools
from functools import partial

import numpy as np
import pytest

import mbqp_teach as mt
from mbqp_teach import baselines as b
from mbqp_teach.baselines import tree


def odd_instance(seed, n, m):
    """Any p, either sign of cost, either cost dominant, and sometimes ties."""
    rng = np.random.default_rng(seed)
    D = rng.choice([0, 0.1, 1, 100]) * (rng.random((n, n)) - rng.choice([0, 0.5, 1]))
    c = rng.choice([0, 1, 1, 30]) * (rng.random((n, m)) - rng.choice([0, 0.5, 1]))
    digits = rng.choice([0, 12])
    return mt.QpMP(np.triu(D, 1).round(digits), c.round(digits), int(rng.integers(1, n + 1)))


@pytest.fixture
def poor_start(monkeypatch):
    """Start from a random set, or a good start would hide a bound that prunes too much."""
    monkeypatch.setattr(tree, "tabu", lambda problem, *_, seed: b.tabu(problem, 1, seed=seed))


def test_searches_agree_with_brute_force(poor_start):
    for seed in range(120):
        problem = odd_instance(seed, n=1 + seed % 12, m=seed % 5)
        optimum = b.brute_force(problem).objective
        proof = b.branch_and_bound(problem)
        assert proof.proved_optimal
        for result in proof, b.tabu(problem, 1000, seed=0), b.local_search(problem, 4000, seed=0):
            assert result.objective == pytest.approx(optimum, abs=1e-9), (seed, result.method)
            seconds, values = np.transpose(result.incumbents)
            assert values[-1] == pytest.approx(optimum, abs=1e-9)
            assert (np.diff(values) < 0).all()
            assert (np.diff([0, *seconds, result.seconds]) >= 0).all()


def test_branch_and_bound_agrees_with_cbc_beyond_brute_force(poor_start):
    problem = mt.QpMP.random(22, 0.3, seed=0)
    assert b.branch_and_bound(problem).objective == pytest.approx(b.cbc(problem).objective)


def test_tabu_reaches_the_proved_optimum_at_the_largest_size(poor_start):
    problem = mt.QpMP.random(60, 0.5, seed=0)
    found = b.tabu(problem, seed=0)
    assert found.objective == pytest.approx(b.branch_and_bound(problem).objective)
    assert not found.proved_optimal


@pytest.mark.parametrize("factor", [0, 1, 30, -30])
def test_a_tabu_step_is_the_best_of_all_exchanges(factor):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        pairs = np.triu(rng.normal(size=(14, 14)), 1)
        problem = mt.QpMP(pairs + pairs.T, factor * rng.random((14, 5)), 4)
        start = b.tabu(problem, 1, seed=seed).x
        exchanges = itertools.product(np.eye(14)[start == 1], np.eye(14)[start == 0])
        best = min(problem.objective(start - out + new) for out, new in exchanges)
        stepped = b.tabu(problem, 2, seed=seed).objective
        assert stepped == pytest.approx(min(best, problem.objective(start)))


def test_tenure_and_patience_steer_the_walk():
    problem = mt.QpMP.random(60, 0.1, seed=0)
    usual = b.tabu(problem, 500, seed=0)
    assert "1 random start." in usual.message
    assert "1 random start." not in b.tabu(problem, 500, seed=0, patience=0.1).message
    # With every closed facility barred for good, the walk cannot return to better sets.
    assert b.tabu(problem, 500, seed=0, tenure=1e300).objective > usual.objective
    for name in "tenure", "patience":
        with pytest.raises(ValueError, match=f"{name} must be a positive"):
            b.tabu(problem, **{name: 0})


def test_a_stopped_branch_and_bound_claims_no_proof():
    result = b.branch_and_bound(mt.QpMP.random(150, 0.1, seed=0), time_limit=0.05)
    assert (result.feasible, result.proved_optimal, result.status) == (True, False, "time_limit")


def test_one_descent_ends_where_no_exchange_helps():
    problem = mt.QpMP(np.triu(np.random.default_rng(0).random((20, 20)), 1), np.eye(20) - 1, 6)
    result = b.local_search(problem, restart=False, seed=1)
    assert "1 random start." in result.message
    for out, new in itertools.product(np.flatnonzero(result.x), np.flatnonzero(1 - result.x)):
        x = result.x.copy()
        x[[out, new]] = 0, 1
        assert problem.objective(x) >= result.objective


@pytest.mark.parametrize("search", [b.local_search, b.tabu])
def test_the_budget_and_the_seed_are_kept(search):
    problem = mt.QpMP.random(40, 0.3, seed=0)
    assert "of 2,345 steps" in search(problem, 2345, seed=0).message
    first, again, other = (search(problem, 3, seed=seed).objective for seed in (0, 0, 1))
    assert first == again != other


def test_the_penalty_qubo_is_the_papers_formula():
    problem, rng = mt.QpMP.random(10, 0.3, seed=0), np.random.default_rng(0)
    for state in rng.integers(2, size=(20, 40)):
        x, z = state[:10], state[10:].reshape(10, 3)
        energy = x @ np.triu(problem.interaction) @ x + (problem.cost * z).sum()
        energy += (x.sum() - 2) ** 2 + 50 * ((z.sum(axis=0) - 1) ** 2).sum()
        energy += 26 * (z.T @ (1 - x)).sum()
        assert b.penalty_qubo(problem).energy(state) == pytest.approx(energy)


def ground_states_are_optimal(problem, weights):
    n, qubo = problem.n, b.penalty_qubo(problem, weights)
    states = mt.samplers.all_states(len(qubo.Q))
    energies = qubo.energy(states)
    for state in states[energies < energies.min() + 1e-9]:
        x, z = state[:n], state[n:]
        if problem.answer(x, np.r_[z, np.repeat(x, problem.m) - z]) is None:
            return False
    return energies.min() == pytest.approx(b.brute_force(problem).objective, abs=1e-9)


def test_safe_weights_are_safe_and_not_far_too_large():
    broken = np.zeros(3)
    for seed in range(150):
        problem = odd_instance(seed, *[(4, 2), (3, 3), (6, 1), (5, 0), (1, 2)][seed % 5])
        weights = np.array(b.safe_weights(problem))
        assert ground_states_are_optimal(problem, weights), seed
        assert ground_states_are_optimal(problem, "safe"), seed
        if seed < 40:
            broken += [
                not ground_states_are_optimal(problem, w) for w in weights * (1 - np.eye(3) / 2)
            ]
    assert broken.all()


def test_penalty_returns_only_feasible_reads():
    problem, exact = mt.QpMP([[0, 9, 7], [9, 0, 8], [7, 8, 0]], np.eye(3), 2), mt.samplers.Exact()
    published = b.penalty(problem, beta=20, num_reads=50, sampler=exact, seed=0)
    assert not published.feasible
    assert "0 of 50 reads" in published.message
    safe = b.penalty(problem, "safe", beta=20, num_reads=50, sampler=exact, seed=0)
    assert safe.objective == 7
    assert problem.to_mbqp().is_feasible(safe.x, safe.y)


@pytest.mark.parametrize("solver", [b.tabu, b.local_search, b.branch_and_bound, b.penalty])
def test_bad_input(solver):
    with pytest.raises(ValueError, match=r"must be a Q.*, but is a list"):
        solver([[1]])
    with pytest.raises(ValueError, match=r"(iterations|trials|time_limit|weights).* is -1"):
        solver(mt.problems.town().qpmp(), -1)


@pytest.mark.parametrize("search", [b.tabu, b.local_search])
def test_a_time_limit_ends_a_search_with_its_best_answer(search):
    problem = mt.QpMP.random(300, 0.3, seed=0)
    result = search(problem, None, time_limit=0.05, seed=0)
    assert result.status == "time_limit"
    assert result.objective == pytest.approx(problem.objective(result.x))
    with pytest.raises(ValueError, match="both None"):
        search(problem, None)
    with pytest.raises(ValueError, match="time_limit"):
        search(problem, time_limit=0)


@pytest.mark.parametrize("search", [b.tabu, b.local_search])
def test_a_time_limit_that_is_not_reached_changes_nothing(search):
    problem = mt.QpMP.random(30, 0.3, seed=0)
    free, limited = (search(problem, 300, seed=1, time_limit=limit) for limit in (None, 1e300))
    assert (limited.status, limited.message) == ("finished", free.message)
    assert [v for _, v in limited.incumbents] == [v for _, v in free.incumbents]


def test_the_kernels_stop_within_a_descent_when_told_to():
    from mbqp_teach.baselines._common import kernel_data
    from mbqp_teach.baselines._exchange_kernels import descend, walk

    D, c, rounding = kernel_data(mt.QpMP.random(30, 0.3, seed=0))
    rule = 0.25, 300.0, D.max(axis=1), c.min(axis=0).sum()
    for kernel, late in itertools.product((descend, partial(walk, rule=rule)), (False, True)):
        rng = np.random.default_rng(0)
        steps, _, _ = kernel(D, c, np.arange(30), 6, 100, rounding, rng, np.array([late]))
        assert steps == (1 if late else 100)


@pytest.mark.parametrize(("n", "rho"), [(10**9, 0.1), (5001, 0.001), (100, 1e9), (10, 1e308)])
def test_a_random_instance_past_the_limit_is_refused(n, rho):
    with pytest.raises(ValueError, match="the limit is"):
        mt.QpMP.random(n, rho)
