"""Derivatives of borrowed functions, and how few of SciPy's values they take."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.interop.differences import Differences
from genfam.likelihood.structure import Structure
from genfam.numerics.integrals import has_integral

INDICES = (0,), (1,), (0, 0), (0, 1), (1, 1)


def differenced(function, s, a):
    """The derivatives in `INDICES`, and the number of values that they took for each point."""
    at, sizes = np.array(np.broadcast_arrays(s, a), dtype=float).reshape(2, -1), []

    def counted(s, a):
        sizes.append(len(s))
        return function(s, a)

    with np.errstate(all="ignore"):
        found = Differences(counted, (gf.positive,), INDICES)(at, function(*at))
    return found, sum(sizes) / at.shape[1]


def hyperbola(s, a):
    return -a * a * np.hypot(1, s)


def hyperbola_derivatives(s, a):
    s, a = (v.ravel() for v in np.broadcast_arrays(s, a))
    q = np.hypot(1, s)
    return np.array([-a * a * s / q, -2 * a * q, -a * a / q**3, -2 * a * s / q, -2 * q])


def test_points_that_share_their_shapes_share_their_differences():
    s, a = np.random.default_rng(0).normal(0, 3, 500), np.array([[0.5], [2.0]])
    found, cost = differenced(hyperbola, s, a)
    assert found == pytest.approx(hyperbola_derivatives(s, a), rel=1e-8, abs=1e-8)
    assert cost < 13 / 4  # a point by itself takes 13 values


@pytest.mark.parametrize(
    ("s", "a"),
    [(np.linspace(-3, 3, 5), 2), (np.linspace(-3, 3, 99), np.linspace(1, 2, 99)), ([1.5] * 99, 2)],
    ids=["few", "own shapes", "one place"],
)
def test_points_that_no_polynomial_serves(s, a):
    assert differenced(hyperbola, s, a)[0] == pytest.approx(
        hyperbola_derivatives(s, a), rel=1e-8, abs=1e-8
    )


def test_no_polynomial_crosses_a_kink():
    s = np.linspace(-3, 4, 400)
    found, cost = differenced(lambda s, a: -a * np.abs(s - 0.3), s, 2)
    side = np.sign(s - 0.3)
    assert found == pytest.approx(
        np.array([-2 * side, -np.abs(s - 0.3), 0 * s, -side, 0 * s]), abs=1e-6
    )
    assert cost < 8


def test_a_kink_that_only_the_derivatives_have():
    s = np.linspace(-3, 4, 400)
    found, _ = differenced(lambda s, a: (a - 2) * np.abs(s - 0.3), s, 2)
    assert found[1] == pytest.approx(np.abs(s - 0.3), abs=1e-10)


def test_a_peak_between_the_nodes_is_seen():
    s = np.r_[0.31005, np.linspace(-3, 4, 400)]
    found, _ = differenced(lambda s, a: a * np.exp(-(((s - 0.31) * 1e4) ** 2)), s, 2)
    assert found[1, 0] == pytest.approx(np.exp(-0.25))


def test_a_point_without_a_value_spoils_no_other():
    s = np.r_[np.nan, np.inf, np.linspace(-3, 3, 200)]
    found, _ = differenced(hyperbola, s, 2)
    assert np.isnan(found[:, :2]).all()
    assert found[:, 2:] == pytest.approx(hyperbola_derivatives(s[2:], 2), rel=1e-8, abs=1e-8)


def test_no_median_is_sought_for_a_tail():
    class Logistic(stats.rv_continuous):
        def _pdf(self, x):
            return stats.logistic.pdf(x)

        def _cdf(self, x):
            return stats.logistic.cdf(x)

        def _ppf(self, q):
            raise AssertionError

    x = np.array([-30, -1, 0, 0.2, 30])
    assert gf.from_scipy(Logistic())(0, 1).logsf(x) == pytest.approx(-np.logaddexp(0, x), rel=1e-10)


@pytest.mark.parametrize("name", ["genhyperbolic", "geninvgauss", "norminvgauss", "skewnorm"])
def test_a_density_with_a_total_of_one_is_not_integrated(name):
    law = gf.family(f"scipy.{name}")._model.law
    assert has_integral(law.p.log_cdf)
    assert not has_integral(law.log_pdf)


def test_a_density_whose_constant_scipy_gets_roughly_is_normalised():
    a, b, c, z = 18.0, 18.02, -0.474, 5.937
    with mpmath.workdps(30):
        total = mpmath.beta(a, b) * mpmath.hyp2f1(c, a, mpmath.mpf(a) + b, -z)
    expected = float(0.5 ** (a + b - 2) * (1 + z / 2) ** -c / total)
    assert gf.from_scipy(stats.gausshyper)(a, b, c, z, 1).pdf(0.5) == pytest.approx(expected, 1e-11)


def test_a_subclass_whose_total_is_not_one_is_normalised():
    class Bell(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x * x / 2)

    assert gf.from_scipy(Bell())(1, 2).pdf(0.3) == pytest.approx(stats.norm(1, 2).pdf(0.3))


def test_quantiles_beside_shapes_that_scipy_refuses():
    structure = Structure.of(gf.from_scipy(stats.norminvgauss)._model)
    found = structure.quantiles(np.array([[2, 0.5, 1, 3], [1, 2, 0, 1]]), np.zeros(1))[:, 0]
    assert found[0] == pytest.approx(stats.norminvgauss(2, 0.5, 1, 3).median(), rel=1e-7)
    assert np.isnan(found[1])


def test_a_censored_fit_with_an_integrated_cdf():
    x = stats.skewnorm(3).rvs(120, random_state=0)
    seen, limit = x[x < 1.2], 1.2
    fit = gf.from_scipy(stats.skewnorm).fit(gf.Sample(np.minimum(x, limit), x < limit))

    def loglik(a, loc, scale):
        def density(z):
            return 2 * mpmath.npdf(z) * mpmath.ncdf(a * z)

        tail = 0.5 - mpmath.atan(-a) / mpmath.pi - mpmath.quad(density, [0, (limit - loc) / scale])
        exact = sum(mpmath.log(density((v - loc) / scale) / scale) for v in seen)
        return exact + (len(x) - len(seen)) * mpmath.log(tail)

    at, orders = list(fit.params.values()), np.eye(3, dtype=int)
    bend = [[float(mpmath.diff(loglik, at, (i + j).tolist())) for i in orders] for j in orders]
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(float(loglik(*at)), abs=1e-10)
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(bend))))
    assert list(fit.se.values()) == pytest.approx(errors, rel=1e-6)


def test_standard_errors_hold_where_a_heavy_tail_is_interpolated():
    x = np.random.default_rng(1).standard_cauchy((1000, 90))
    fits = gf.family("scipy.cauchy").fit_many(x, (0, 1))
    scale = fits.params["scale"]
    u = (x - fits.params["loc"][:, None]) / scale[:, None]
    # The observed information of Cauchy's law, times the square of the scale.
    a, b, c = (np.sum(v / (1 + u**2) ** 2, axis=1) for v in (2 - 2 * u**2, 4 * u, 4 * u**2))
    assert fits.se["scale"] == pytest.approx(scale * np.sqrt(a / (a * c - b**2)), rel=1e-5)
