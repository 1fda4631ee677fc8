"""Every sector against quadrature of its own cost, and what all of them must refuse."""

import mpmath as mp
import numpy as np
import pytest

from mbqp_teach.sectors import Exponential, Gaussian, Interval, Product, Sector

SECTORS = {
    "exponential": Exponential([2.0, 3.0]),
    "gaussian": Gaussian([[2.0, -0.9], [-0.9, 1.0]], [0.5, -1.0]),
    "linear interval": Interval([2.0, -3.0], [-1.0, 0.5], [1.0, 2.0]),
    "quadratic interval": Interval([-1.0, 1.0], -0.5, [np.inf, 1.0], [2.0, 0.3]),
    "product": Product([Exponential([2.0]), Product([Gaussian([[3.0]], [1.0])])]),
}
FIELD, BETA = np.array([0.4, -0.7]), 1.7
every_sector = pytest.mark.parametrize("sector", SECTORS.values(), ids=SECTORS)


@every_sector
def test_moments_agree_with_quadrature(sector):
    nodes, weights = np.polynomial.legendre.leggauss(110)
    lower, upper = np.clip(sector.bounds, -12, 12)
    unit = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    y = lower + (upper - lower) * (unit + 1) / 2
    weight = np.outer(weights, weights).ravel() * np.prod(upper - lower) / 4
    weight *= np.exp(-BETA * (np.array([sector.energy(point) for point in y]) - y @ FIELD))
    covariance = np.cov(y.T, aweights=weight, ddof=0)

    assert isinstance(sector, Sector)
    assert sector.log_integral(FIELD, BETA) == pytest.approx(np.log(weight.sum()), abs=1e-9)
    np.testing.assert_allclose(sector.mean(FIELD, BETA), weight @ y / weight.sum(), atol=1e-9)
    np.testing.assert_allclose(sector.covariance(FIELD, BETA).toarray(), covariance, atol=1e-9)
    np.testing.assert_allclose(sector.variance(FIELD, BETA), covariance.diagonal(), atol=1e-9)


@every_sector
def test_coefficients_give_the_energy(sector):
    P, q = sector.coefficients()
    for y in np.random.default_rng(0).normal(size=(6, 2)):
        assert y @ P @ y / 2 + q @ y == pytest.approx(sector.energy(y))


@every_sector
@pytest.mark.parametrize("method", ["log_integral", "mean", "variance", "covariance"])
def test_bad_fields_and_temperatures_are_named(sector, method):
    call = getattr(sector, method)
    with pytest.raises(ValueError, match=r"field has shape \(3,\); expected \(2,\)"):
        call(np.zeros(3), BETA)
    with pytest.raises(ValueError, match=r"field\[1\] is NaN"):
        call([0.0, np.nan], BETA)
    with pytest.raises(ValueError, match="beta must be a positive"):
        call(FIELD, 0.0)


@pytest.mark.parametrize(
    "sector", [Exponential([2.0]), Interval(2.0, -1.0, np.inf), Product([Exponential([2.0])])]
)
def test_the_edge_of_the_domain_is_refused(sector):
    with pytest.raises(ValueError, match="outside the domain"):
        sector.mean(sector.domain[1], BETA)


def test_exponential_at_extreme_rates():
    for d in np.logspace(-12, 12, 5):
        moments = [mp.quad(lambda s, n=n: s**n * mp.exp(-s), [0, mp.inf]) for n in range(3)]
        mass, first, second = (float(m) / (BETA * d) ** (n + 1) for n, m in enumerate(moments))
        sector = Exponential([d])
        assert sector.log_integral([0.0], BETA) == pytest.approx(np.log(mass))
        np.testing.assert_allclose(sector.mean([0.0], BETA), first / mass)
        variance = second / mass - (first / mass) ** 2
        np.testing.assert_allclose(sector.variance([0.0], BETA), variance)


@pytest.mark.parametrize("beta", [1e-12, 1.0, 1e12])
def test_gaussian_with_wildly_different_units(beta):
    units = np.array([1e-9, 1.0, 1e9])
    P = np.array([[2, 1, 0.5], [1, 2, 1], [0.5, 1, 2]]) * np.outer(units, units)
    field = units * [1e3, -2e3, 5e2]
    with mp.workdps(100):
        inverse, h = mp.matrix(P) ** -1, mp.matrix(field)
        log_integral = mp.log(mp.det(2 * mp.pi * inverse / beta)) + beta * (h.T * inverse * h)[0]
        mean = [float(v) for v in inverse * h]
    sector = Gaussian(P, np.zeros(3))
    assert sector.log_integral(field, beta) == pytest.approx(float(log_integral) / 2, rel=1e-12)
    np.testing.assert_allclose(sector.mean(field, beta), mean, rtol=1e-12)
    variance = [float(inverse[j, j]) / beta for j in range(3)]
    np.testing.assert_allclose(sector.variance(field, beta), variance, rtol=1e-12)


def test_a_triangular_matrix_means_its_symmetric_part():
    triangular = Gaussian([[2.0, -1.8], [0.0, 1.0]], [0.5, -1.0])
    np.testing.assert_allclose(triangular.mean(FIELD, BETA), SECTORS["gaussian"].mean(FIELD, BETA))


def test_product_of_blocks_of_different_sizes():
    parts = [SECTORS["gaussian"], Exponential([]), Exponential([2.0]), SECTORS["gaussian"]]
    expected = np.zeros((5, 5))
    expected[:2, :2] = expected[3:, 3:] = np.linalg.inv(SECTORS["gaussian"].P)
    expected[2, 2] = 0.25
    np.testing.assert_allclose(Product(parts).covariance(np.zeros(5), 1.0).toarray(), expected)


def test_product_offers_no_coefficients_if_a_factor_has_none():
    class Opaque(Exponential):
        coefficients = None

    assert Product([Exponential([1.0]), Opaque([1.0])]).coefficients() is None


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Gaussian, ([[1, 2], [2, 1]], [0, 0]), "P has smallest eigenvalue -1"),
        (Gaussian, ([[0.1, 0.3], [0.3, 0.9]], [0, 0]), "positive definite"),
        (Gaussian, ([[0]], [0]), "positive definite"),
        (Gaussian, ([[1, 0]], [0]), "P must be a square"),
        (Gaussian, ([[1]], [0, 0]), "q has length 2; expected 1"),
        (Product, ([],), "one or more sectors"),
        (Product, (Exponential([1]),), "one or more sectors"),
        (Product, ([Exponential([1]), 3],), r"sectors\[1\] is 3"),
        (Product, ([Exponential],), r"sectors\[0\] is <class"),
    ],
)
def test_bad_arguments_are_named(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)
