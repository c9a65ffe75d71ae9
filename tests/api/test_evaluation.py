import math
import pickle

import numpy as np
import oracle
import pytest
from hypothesis import assume, given
from oracle import mp
from scipy import stats

import genfam as gf
from genfam import baselines as b
from genfam import generators as g

W2 = b.weibull(shape=2, scale=1)
FUNCTIONS = [
    "pdf",
    "logpdf",
    "cdf",
    "logcdf",
    "sf",
    "logsf",
    "hazard",
    "cumulative_hazard",
    "reversed_hazard",
]


def close(expected, tolerance=1e-11):
    return pytest.approx(expected, rel=tolerance, abs=tolerance)


@pytest.mark.slow
def test_far_tails_match_80_digit_arithmetic():
    for row in oracle.reference("tails"):
        d = gf.family(row["family"])(*row["values"])
        for name in ("logpdf", "logcdf", "logsf"):
            assert getattr(d, name)(row["x"]) == close(row[name]), (name, row)


@pytest.mark.slow
def test_quantiles_invert_down_to_1e_300():
    p = np.array([1e-300, 1e-100, 1e-10, 0.3, 0.9])
    for row in oracle.reference("tails")[::4]:
        d = gf.family(row["family"])(*row["values"])
        for x, log_tail in ((d.ppf(p), d.logcdf), (d.isf(p), d.logsf)):
            held = ~((x < 1e-300) | (x > 1e300))
            assert log_tail(x[held]) == close(np.log(p[held])), row


@given(oracle.compositions())
def test_random_compositions_match_the_textbook(case):
    text, values = case
    d = gf.family(text)(*values)
    for x in (d.ppf(1e-6), d.ppf(0.4), d.isf(1e-5)):
        assume(1e-30 < x < 1e30)
        cdf, pdf = oracle.cdf(text, values, x), oracle.pdf(text, values, x)
        assume(1e-7 < cdf < 1 - 1e-7 and pdf > 0)  # else the textbook form ran out of digits
        assert d.logcdf(x) == close(float(mp.log(cdf)))
        assert d.logsf(x) == close(float(mp.log(1 - cdf)))
        assert d.logpdf(x) == close(float(mp.log(pdf)))
        assert d.hazard(x) == pytest.approx(float(pdf / (1 - cdf)), rel=1e-10)
        assert d.reversed_hazard(x) == pytest.approx(float(pdf / cdf), rel=1e-10)


@given(oracle.compositions())
@pytest.mark.slow
def test_edges_give_limits_without_warnings(case):
    d = gf.family(case[0])(*case[1])
    for name in FUNCTIONS:
        function = getattr(d, name)
        assert function([]).shape == (0,)
        assert np.isnan(function(np.nan))
        assert not np.isnan(function([-np.inf, -1, 0, 1e-300, 1e300, np.inf])).any(), name
    assert d.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert d.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]
    assert d.pdf([-1, np.inf]).tolist() == [0, 0]
    assert d.ppf([0, 1]).tolist() == d.isf([1, 0]).tolist() == [0, np.inf]
    assert np.isnan(d.ppf([-0.1, 1.1, np.nan])).all()


@pytest.mark.parametrize(
    ("d", "pdf_at_zero", "final_hazard"),
    [
        (W2, 0, np.inf),
        (b.weibull(1, 2), 0.5, 0.5),
        (b.weibull(0.5, 1), np.inf, 0),
        (g.exponentiated(W2, a=0.5), 1, np.inf),
        (g.inverse(b.flexible_weibull(1, 2)), 0, 2),
        (g.gamma_rb(b.exponential(1), delta=2), np.inf, 2),
        (g.length_biased(b.exponential(2)), 0, 0.5),
        (b.lognormal(0, 1), 0, 0),
        (g.exponentiated(b.gompertz(1, 1), a=2), 0, np.inf),
        (g.burr_x(b.exponential(1), 2), 0, np.inf),
        (gf.from_scipy(stats.expon()), 1, 1),
    ],
    ids=str,
)
def test_limits_at_the_ends(d, pdf_at_zero, final_hazard):
    assert d.pdf(0) == close(pdf_at_zero)
    assert d.hazard(np.inf) == close(final_hazard)


def test_known_hard_values():
    assert g.kumaraswamy(W2, a=2, b=3).logsf(30) == close(-2697.92055845832)
    assert g.kumaraswamy(W2, a=2, b=3).logcdf(1e-100) == close(-919.93542490895)
    assert g.exponentiated(W2, a=2).hazard([30, 1e200]) == close([60, 2e200])
    assert g.exponentiated(W2, a=2).isf(1e-30) == close(8.35288572712337)
    edge = g.length_biased(b.weibull(85, 20)).hazard(83237)
    assert edge == pytest.approx(85 / 20 * (83237 / 20) ** 84, rel=1e-6)
    assert b.inverse_weibull(2, 1).logpdf(0.01) == close(-9985.49134226148)


def test_a_tiny_power_of_a_far_tail_keeps_its_digits():
    # Far out, 1 - I(G; 2, 3) is 4 S^3, so the outer power leaves (4 S^3)^b.
    d, x, power = g.lehmann2(g.beta(W2, a=2, b=3), b=1e-12), 1e6, 1e-12
    assert d.logpdf(x) == close(math.log(6 * power * x) + power * (math.log(4) - 3 * x**2))


@pytest.mark.parametrize("nudge", [0, 1e-14, -1e-14])
def test_removable_limits(nudge):
    x = [1e-30, 0.5, 2, 30]
    for d in (
        g.truncated_negative_binomial(W2, alpha=1 + nudge, theta=3),
        g.poisson(W2, lam=nudge),
        g.logarithmic(W2, alpha=nudge),
        g.truncated_linnik(W2, beta=1, c=nudge, theta=2),
    ):
        assert d.logpdf(x) == close([math.log(2 * v) - v * v for v in x])
        assert d.logsf(x) == close([-v * v for v in x])
        assert d.isf(math.exp(-4)) == close(2)


@pytest.mark.parametrize("values", [(1, 2, 0, 5, 3), (0, 7, 1, 2, 0), (0.25, 2, 0.75, 2, 0)])
def test_zero_terms_of_the_new_modified_weibull(values):
    d = b.new_modified_weibull(*values)
    assert d.logpdf([1e-9, 1, 900]) == close(stats.weibull_min(2).logpdf([1e-9, 1, 900]))
    assert d.isf(math.exp(-9)) == close(3)


@pytest.mark.parametrize(
    ("numerical", "closed"),
    [
        (g.weighted(W2, k=0, l=1.5, m=-0.5), g.beta(W2, a=2.5, b=0.5)),
        (g.length_biased(b.lognormal(20, 1e-3)), b.lognormal(20 + 1e-6, 1e-3)),
        (g.tilted(b.exponential(2e-9), t=3e8), b.exponential(5e-9)),
        (
            g.length_biased(b.inverse_weibull(1.25, 3)),
            g.gamma_rb(b.inverse_weibull(1.25, 3), delta=0.2),
        ),
        (
            (g.weighted @ g.weighted @ g.weighted)(
                W2, k=0, l=1, m=0, k_2=0, l_2=1, m_2=0, k_3=0, l_3=1, m_3=0
            ),
            g.exponentiated(W2, a=8),
        ),
    ],
    ids=lambda d: str(d.family),
)
@pytest.mark.slow
def test_reweighting_agrees_with_closed_forms(numerical, closed):
    p = np.array([1e-60, 1e-8, 0.4])
    x = np.concatenate([closed.ppf(p), closed.isf(p)])
    for name in ("logpdf", "logcdf", "logsf"):
        assert getattr(numerical, name)(x) == close(getattr(closed, name)(x))
    assert numerical.ppf(p) == pytest.approx(x[:3], rel=1e-10)


@pytest.mark.parametrize(
    "make",
    [
        lambda: g.length_biased(b.inverse_weibull(1, 1)),
        lambda: g.tilted(b.lognormal(0, 1), t=0.01),
        lambda: g.tilted(b.exponential(2), t=0.5),
        lambda: g.weighted(W2, k=0, l=-1, m=0),
    ],
)
def test_a_weight_without_an_integral_is_refused(make):
    with pytest.raises(gf.ParameterError, match="no finite integral"):
        make()


def test_broadcasting_scalars_and_integers():
    d = b.weibull([[1], [2]], [1, 2, 3])
    assert d.sf(1.5) == close(stats.weibull_min([[1], [2]], scale=[1, 2, 3]).sf(1.5))
    assert d.rvs(rng=0).shape == (2, 3)
    assert isinstance(W2.pdf(1), float)
    assert isinstance(W2.rvs(rng=0), float)
    integers = b.inverse_weibull(np.int64(2), 1).cdf(np.array([1, 2, 3]))
    assert integers == close(np.exp([-1, -1 / 4, -1 / 9]))
    assert g.length_biased(b.exponential([1, 2])).sf([[1], [3]]) == close(
        stats.gamma(2, scale=[1, 2]).sf([[1], [3]])
    )


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_draws_without_a_closed_quantile(unit):
    d = b.new_modified_weibull(0.5 * unit**-0.7, 0.7, 0.2 * unit**-2, 2, 0.4 / unit)
    u = np.random.default_rng(1).random(100_000)
    np.testing.assert_allclose(d.cdf(d.ppf(u)), u, rtol=1e-11)
    x = d.rvs(5000, rng=2) / unit
    assert stats.kstest(0.5 * x**0.7 + 0.2 * x**2 * np.exp(0.4 * x), "expon").pvalue > 0.01


def test_seeds():
    assert W2.rvs(3, rng=5).tolist() == W2.rvs(3, random_state=5).tolist() != W2.rvs(3, 6).tolist()
    assert W2.rvs((2, 3), random_state=np.random.RandomState(1)).shape == (2, 3)


def test_a_distribution_is_immutable_and_pickles():
    shapes = np.array([1.0, 2.0])
    d = g.beta(b.weibull(shapes, 1), a=2, b=3)
    before = d.cdf(1).tolist()
    shapes[0] = d.params["a"] = 9
    assert d.cdf(1).tolist() == pickle.loads(pickle.dumps(d)).cdf(1).tolist() == before
    with pytest.raises(AttributeError):
        d.family = b.weibull
