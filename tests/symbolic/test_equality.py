import pytest
import sympy as sp

from mbqp_teach.symbolic import CheckFailed, check

x, n = sp.Symbol("x", real=True), sp.Symbol("n", integer=True)
f = sp.Function("f")


@pytest.mark.parametrize(
    ("derived", "claimed"),
    [
        (sp.sin(x) ** 2, 1 - sp.cos(x) ** 2),
        (sp.Sum(x * f(n) + 2 * f(n), (n, 1, 9)), (x + 2) * sp.Sum(f(n), (n, 1, 9))),
        (sp.Matrix([x * (x + 1), 1]), [x**2 + x, 1]),
    ],
)
def test_equal_in_different_forms(derived, claimed):
    assert r"\checkmark\ \text{general}" in check(derived, claimed, scope="general")._repr_latex_()


@pytest.mark.parametrize(
    ("derived", "claimed"),
    [
        (sp.sqrt(x**2), x),  # true at every positive point
        (x, x + sp.Rational(1, 10**40)),
        (sp.nan, sp.nan),
        (sp.oo, -sp.oo),
        (f(x), f(-x)),
        (sp.Sum(f(n), (n, 1, 9)), sp.Sum(f(n), (n, 0, 9))),
        (sp.Sum(f(n), (n, 1, 9)), sp.Integral(f(n), (n, 1, 9))),
        (sp.Integral(x * f(x), x), x * sp.Integral(f(x), x)),
        (sp.ones(2, 3), sp.ones(3, 2)),
        ([x, x], [x]),
        ([], []),
    ],
)
def test_unequal(derived, claimed):
    with pytest.raises(CheckFailed):
        check(derived, claimed, scope="general")


def test_numerical_checks_use_the_tolerance():
    assert "numerical only" in repr(check(1.0, 1.001, scope="numerical only", rtol=1e-2))
    for derived, claimed in [(1.0, 1.001), (1e-30, 2e-30), ([1, 1], 1), (float("nan"),) * 2]:
        with pytest.raises(CheckFailed):
            check(derived, claimed, scope="numerical only")


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="scope is 'proved'"):
        check(x, x, scope="proved")
    with pytest.raises(ValueError, match="must be SymPy expressions"):
        check("x", x, scope="general")
