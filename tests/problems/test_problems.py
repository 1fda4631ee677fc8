import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import mbqp_teach as mt
from mbqp_teach.samplers import all_states

GOOD = {"Q": [[1, 2], [0, 3]], "p": [1, 2, 3], "W": [[1, 1]], "V": [[1, -1, 2]], "u": [1]}


def test_ising_form_has_the_same_energies():
    rng = np.random.default_rng(0)
    Q, x = rng.normal(size=(5, 5)), all_states(5)
    s = 2 * x - 1
    h, J, offset = mt.QUBO(Q, 1.5).to_ising()
    assert s @ h + ((s @ J) * s).sum(1) + offset == pytest.approx(((x @ Q) * x).sum(1) + 1.5)
    assert not np.tril(J).any()
    assert mt.QUBO.from_ising(h, Q, 2).energy(x) == pytest.approx(s @ h + ((s @ Q) * s).sum(1) + 2)


@pytest.mark.parametrize(
    "store", [np.array, lambda W: W.tolist(), lambda W: [*map(sparse.coo_matrix, W)]]
)
def test_quadratic_constraints_match_the_dense_formula(random_data, store):
    data = random_data(1)
    problem, x = mt.MBQP(**data | {"W": store(data["W"])}), all_states(6)
    assert problem.W(x) == pytest.approx(np.einsum("si,kij,sj->sk", x, data["W"], x))
    multipliers = np.array([0.5, -2, 1])
    expected = data["Q"] - np.tensordot(multipliers, data["W"], 1)
    assert problem.effective(multipliers) == pytest.approx((expected + expected.T) / 2)
    assert problem.W[1] == pytest.approx((data["W"][1] + data["W"][1].T) / 2)


def test_linear_rows_equal_diagonal_matrices():
    rows, x = np.array([[1, 2], [3, -4]]), all_states(2)
    for W in (rows, sparse.csr_matrix(rows), [np.diag(row) for row in rows]):
        assert mt.MBQP(np.eye(2), W=W, u=[0, 0]).W(x) == pytest.approx(x @ rows.T)


def test_data_is_copied():
    Q, V = np.eye(2), sparse.csr_array([[1.0, 2, 3]])
    problem = mt.MBQP(**GOOD | {"Q": Q, "V": V})
    Q[0, 0] = V.data[0] = 99
    assert problem.Q[0, 0] == problem.V[0, 0] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Q": [[1, 2, 3]]}, r"Q must be a square.*\(1, 3\)"),
        ({"Q": [[1, np.nan], [0, 1]]}, r"Q\[0, 1\] is NaN"),
        ({"Q": [[1, 2], [3]]}, "Q must be a rectangular"),
        ({"Q": np.eye(2) * 1j}, "Q.*complex"),
        ({"Q": sparse.eye_array(6000)}, "limit is 5000"),
        ({"p": [1, 2]}, r"V has shape \(1, 3\); expected \(1, 2\)"),
        ({"p": [1, np.inf, 2]}, r"p\[1\] is inf"),
        ({"W": [[1, 1, 1]]}, r"W has shape \(1, 3\); expected \(1, 2\)"),
        ({"W": np.zeros((2, 2, 2))}, "W holds 2 matrices; expected 1"),
        ({"W": np.zeros((1, 3, 3))}, r"W\[0\] has shape"),
        ({"V": sparse.csr_array([[1, np.nan, 0]])}, r"V\[0, 1\] is NaN"),
        ({"V": None}, "V is missing"),
        ({"u": [[1]]}, "u must be a vector"),
        ({"sector": mt.sectors.Exponential([1, 2, 3])}, "both given"),
        ({"p": None, "sector": object()}, "lacks bounds"),
    ],
)
def test_bad_mbqp_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        mt.MBQP(**GOOD | change)


def test_a_big_coefficient_does_not_hide_a_violation():
    problem = mt.MBQP([[0]], p=[0, 0], W=[[-1e7]], V=[[1, 1]], u=[0])
    assert problem.is_feasible([0], [0, 0])
    assert not problem.is_feasible([0], [1e-3, 0])
    assert not problem.is_feasible([0], [1, -1])


def test_generator_follows_the_paper():
    problem = mt.QpMP.random(100, 0.29, seed=0)
    assert (problem.n, problem.m, problem.p) == (100, 29, 20)
    pairs = problem.interaction[np.triu_indices(100, 1)]
    assert np.percentile(pairs, [0, 50, 100]) == pytest.approx([0, 50, 100], abs=2)
    assert np.percentile(problem.cost, [0, 50, 100]) == pytest.approx([0, 0.5, 1], abs=0.03)
    assert (problem.cost == mt.QpMP.random(100, 0.29, seed=0).cost).all()


def test_mbqp_form_is_the_qpmp():
    problem = mt.QpMP.random(6, 0.5, seed=1, p=2)
    form = problem.to_mbqp().without_shortcuts()
    assert (form.N, form.M, form.L) == (6, 36, 22)
    for x in all_states(6):
        y = mt.dual.recover(form, x)
        assert (y is not None) == (x.sum() == 2)
        if y is not None:
            i, k = np.flatnonzero(x)
            expected = problem.interaction[i, k] + problem.cost[[i, k]].min(axis=0).sum()
            assert [form.objective(x, y), problem.objective(x)] == pytest.approx([expected] * 2)
            assert problem.recover(x) == pytest.approx(y)
            assert problem.answer(x, y).objective == pytest.approx(expected)
            assert problem.answer(x, y / 2) is None


def test_triangular_interactions_mean_the_same():
    problem = mt.QpMP.random(7, 0.5, seed=2)
    for half in (np.triu, np.tril):
        same = mt.QpMP(half(problem.interaction), problem.cost, 2)
        assert (same.interaction == problem.interaction).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p": 0}, "p must be a whole number of at least 1"),
        ({"p": 1.5}, "p must be a whole number"),
        ({"p": 3}, "p is 3; expected 1 to 2"),
        ({"cost": [[1, 2, 3]]}, "expected 2 rows"),
        ({"cost": [[1], [np.nan]]}, r"cost\[1, 0\] is NaN"),
        ({"interaction": [[0, 1], [2, 0]]}, "symmetric or triangular"),
        ({"interaction": [[4, 1], [1, 0]]}, "zero diagonal"),
    ],
)
def test_bad_qpmp_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        mt.QpMP(**{"interaction": [[0, 1], [1, 0]], "cost": [[1], [2]], "p": 1} | change)


def test_problems_and_results_survive_pickling():
    problem = pickle.loads(pickle.dumps(mt.problems.town().supply()))
    result = pickle.loads(pickle.dumps(mt.solve(problem, seed=0)))
    assert result.objective == pytest.approx(problem.objective(result.x, result.y))


def test_names_stay_text_in_html():
    values = {"<b>a</b>": 1.0}
    result = mt.Result(method="m", message="<i>", objective=1.0, x=np.ones(1), values=values)
    assert "&lt;b&gt;a" in result._repr_html_()
    assert "<i>" not in result._repr_html_()


def test_a_point_that_breaks_the_constraints_is_never_returned():
    result = mt.Result.checked(
        mt.MBQP(**GOOD), [1, 1], [0, 0, 0], method="m", message="", proved_optimal=True
    )
    assert (result.feasible, result.x, result.proved_optimal) == (False, None, False)


def test_import_loads_nothing_heavy():
    heavy = {"sympy", "matplotlib", "numba", "openjij", "pulp", "pandas", "dimod", "highspy"}
    code = "import sys, mbqp_teach; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not heavy & set(loaded.stdout.split())
