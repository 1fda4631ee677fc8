"""Interval against the textbook formulas, evaluated with enough digits to survive cancellation."""

import mpmath as mp
import numpy as np
import pytest

from mbqp_teach.sectors import Exponential, Interval


def exact(d, lower, upper, curvature, beta):
    with mp.workdps(150):
        d, a, b, c, beta = (mp.mpf(float(v)) for v in (d, lower, upper, curvature, beta))
        if c == 0 and d == 0:
            return mp.log(b - a), (a + b) / 2, (b - a) ** 2 / 12
        if c == 0:
            r = beta * d
            ends = [(y, sign * mp.exp(-r * y)) for y, sign in ((a, 1), (b, -1)) if mp.isfinite(y)]
            mass = sum(w / r for y, w in ends)
            mean = sum(w * (y / r + 1 / r**2) for y, w in ends) / mass
            square = sum(w * (y**2 / r + 2 * y / r**2 + 2 / r**3) for y, w in ends) / mass
            return mp.log(mass), mean, square - mean**2
        centre, sigma = -d / c, 1 / mp.sqrt(beta * c)
        s, t = (a - centre) / sigma, (b - centre) / sigma
        mass = mp.ncdf(-s) - mp.ncdf(-t) if s > 0 else mp.ncdf(t) - mp.ncdf(s)
        ends = [(z, sign * mp.npdf(z) / mass) for z, sign in ((s, 1), (t, -1)) if mp.isfinite(z)]
        shift = sum(w for z, w in ends)
        return (
            mp.log(mass * sigma * mp.sqrt(2 * mp.pi)) + beta * d**2 / (2 * c),
            centre + sigma * shift,
            sigma**2 * (1 + sum(z * w for z, w in ends) - shift**2),
        )


def assert_exact(d, lower, upper, curvature, beta):
    sector = Interval(d, lower, upper, curvature)
    log_integral, mean, variance = map(float, exact(d, lower, upper, curvature, beta))
    with np.errstate(all="raise"):
        assert sector.log_integral([0.0], beta) == pytest.approx(log_integral, rel=1e-12, abs=1e-12)
        assert abs(sector.mean([0.0], beta)[0] - mean) <= 1e-12 * (abs(mean) + variance**0.5)
        assert sector.variance([0.0], beta)[0] == pytest.approx(variance, rel=1e-11, abs=0)


@pytest.mark.parametrize("sign", [-1, 0, 1])
@pytest.mark.parametrize(("lower", "upper"), [(0, 1), (-1, 0), (-3, 5), (1e6, 1e6 + 1), (0, 1e-9)])
def test_linear_cost_from_flat_to_steep(sign, lower, upper):
    for z in [*np.logspace(-12, 12, 25), 0.999, 1.001, 3, 20, 41, 43, 700, 750]:
        assert_exact(sign * z / (2 * (upper - lower)), lower, upper, 0, beta=2.0)


@pytest.mark.parametrize("width", [1e-12, 1e-5, 0.1, 1, 4, 9, 20, 1e6, np.inf])
def test_quadratic_cost_at_any_distance_from_the_limits(width):
    for sigmas in [0, 1e-9, 0.05, 0.5, 2, 5, 9, 40, 5e3, 1e8]:
        assert_exact(sigmas, 0, width, 1, beta=1.0)
        assert_exact(-sigmas, 0, width, 1, beta=1.0)


def test_random_scales():
    rng = np.random.default_rng(0)
    for _ in range(150):
        d, width, curvature, beta = 10 ** rng.uniform(-6, 6, size=4)
        assert_exact(d * rng.choice([-1, 1]), 0, width, curvature, beta)


def test_a_vanishing_curvature_joins_the_linear_case():
    linear, curved = (Interval([-2, 0, 3], 1, 2, curvature) for curvature in (0, 1e-310))
    for name in ("log_integral", "mean", "variance"):
        expected = getattr(linear, name)(np.zeros(3), 1.0)
        assert getattr(curved, name)(np.zeros(3), 1.0) == pytest.approx(expected, rel=1e-12)


def test_a_half_line_is_the_exponential_sector():
    cost = np.logspace(-12, 12, 9)
    half_line, exponential = Interval(cost, 0, np.inf), Exponential(cost)
    np.testing.assert_array_equal(half_line.domain, exponential.domain)
    for name in ("log_integral", "mean", "variance"):
        expected = getattr(exponential, name)(cost / 3, 0.7)
        np.testing.assert_allclose(getattr(half_line, name)(cost / 3, 0.7), expected, rtol=1e-13)


def test_mixed_variables_do_not_affect_each_other():
    rows = [(1, 0, np.inf, 0), (-1, 0, 3, 1), (0, -1, 1, 0), (-5, 1, np.inf, 2), (-9, 0, 1, 1)]
    sector = Interval(*np.transpose(rows))
    expected = np.array([exact(*row, 1.5) for row in rows], dtype=float)
    assert sector.log_integral(np.zeros(5), 1.5) == pytest.approx(expected[:, 0].sum())
    np.testing.assert_allclose(sector.mean(np.zeros(5), 1.5), expected[:, 1], atol=1e-13)
    np.testing.assert_allclose(sector.variance(np.zeros(5), 1.5), expected[:, 2])
    assert sector.domain[1].tolist() == [1, np.inf, np.inf, np.inf, np.inf]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, -np.inf, 1), "lower is -inf"),
        ((1, 0, [1, np.nan]), r"upper\[1\] is NaN"),
        ((1, [0, 2], 2), r"upper\[1\] is 2; expected above lower\[1\] = 2"),
        ((1, 0, 1, -1), r"curvature\[0\] is -1"),
        (([1, 2], 0, [1, 2, 3]), r"cost has shape \(2,\), upper has shape \(3,\)"),
        (([[1]], 0, 1), r"cost has shape \(1, 1\)"),
        (("a", 0, 1), "cost must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Interval(*arguments)
