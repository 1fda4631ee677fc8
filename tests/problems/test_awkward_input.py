"""Badly scaled data and ordinary mistakes give the right answer or a clear error."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import mbqp_teach as mt
from mbqp_teach.sectors import Exponential, Gaussian, Interval, Product


@pytest.mark.parametrize("solver", [mt.solve, mt.baselines.cbc, mt.baselines.brute_force])
def test_a_huge_slack_coefficient_excuses_no_overload(solver):
    problem = mt.MBQP(Q=-np.eye(3), p=[0], W=[[3, 4, 5]], V=[[1e12]], u=[7])
    assert not problem.is_feasible([1, 1, 1], [0])
    assert not problem.is_feasible([1, 1, 1], [-5e-12])
    assert problem.is_feasible([1, 1, 0], [0])
    assert solver(problem).objective in (-2, None)


def test_a_coefficient_that_an_lp_would_drop_is_refused_only_if_it_matters():
    data = {"Q": [[1]], "W": [[1], [0]], "u": [2, 1]}
    with pytest.raises(ValueError, match=r"V\[0, 1\] is 1e-06 in a row that reaches 1e\+06"):
        mt.MBQP(**data, p=[1e6, 1e-7], V=[[1e6, 1e-6], [1e6, 0]])
    residue = mt.MBQP(**data, p=[1, 1], V=[[1, 1e-17], [0, 1]])
    bounded = mt.MBQP(**data, sector=Interval([1, 1], 0, 3), V=[[1, 1e-17], [1, 0]])
    assert mt.baselines.brute_force(residue).objective == pytest.approx(3)
    assert mt.baselines.brute_force(bounded).objective == pytest.approx(2)


def test_cbc_does_not_take_a_small_coefficient_for_an_unbounded_ray():
    problem = mt.MBQP(Q=[[1]], p=[0, -1e-4], W=[[1]], V=[[1e4, 1e-4]], u=[2])
    assert mt.baselines.cbc(problem).objective == pytest.approx(-2)


@pytest.mark.parametrize("gaussian", [False, True])
def test_the_unit_of_cost_is_found_when_the_bits_cost_nothing(gaussian):
    def first_beta(unit):
        cost, one, none = -unit * np.arange(1, 4), np.eye(3), np.zeros((1, 6))
        y = Gaussian(unit * one, cost) if gaussian else Interval(cost, 0, 4)
        problem = mt.MBQP(
            Q=0 * one,
            W=np.r_[-3 * one, np.ones((1, 3))],
            V=np.r_[np.c_[one, one], none],
            u=[0, 0, 0, 1],
            sector=Product([y, Exponential(np.zeros(3))]),
        )
        return unit * mt.solve(problem, seed=0, iterations=1).history[0].beta

    assert [first_beta(1e-4), first_beta(1e6)] == pytest.approx([first_beta(1)] * 2, rel=1e-4)


def test_products_of_bits_are_not_all_held_at_once():
    rows = mt.MBQP(Q=np.eye(100), W=[np.ones((100, 100))], u=[25]).W
    states = np.random.default_rng(0).integers(2, size=(2048, 100))
    tracemalloc.start()
    values, peak = rows(states), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (values[:, 0] == states.sum(axis=1) ** 2).all()
    assert peak < 8 * len(states) * len(rows.pairs) / 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mt.MBQP(Q=[[1]], u=[1]), "u is given without W or V"),
        (lambda: mt.MBQP(Q=[[1]], p=[1], W=[[1]], u=[1]), "V is missing"),
        (lambda: mt.QUBO(sparse.eye_array(5001)), "the limit is 5000"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
