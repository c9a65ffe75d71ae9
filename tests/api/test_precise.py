import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import mp

import genfam as gf
from genfam.baselines import exponential, inverse_weibull, weibull
from genfam.generators import kumaraswamy
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import symbol


def assert_digits(value, truth, digits=50):
    assert type(value) is mpmath.mpf
    assert abs(mp.mpf(value) - truth) <= abs(truth) * mp.mpf(10) ** -digits


TAILS = [row for row in oracle.reference("tails") if min(row["logcdf"], row["logsf"]) > -500]


@pytest.mark.parametrize("row", TAILS[::20])
@pytest.mark.slow
def test_far_tails_have_all_their_digits(row):
    precise = gf.family(row["family"])(*row["values"]).precise(50)
    at = row["family"], row["values"], row["x"]
    with mp.workdps(700):
        cdf = oracle.cdf(*at)
        assert_digits(precise.logcdf(row["x"]), mp.log(cdf))
        assert_digits(precise.logsf(row["x"]), mp.log(1 - cdf))
        assert_digits(precise.logpdf(row["x"]), mp.log(oracle.pdf(*at)))


@settings(max_examples=25, deadline=None)
@given(oracle.compositions(), st.sampled_from(["0.02", "0.4", "0.97"]))
def test_quantiles_invert_the_textbook_cdf(composition, p):
    text, values = composition
    precise = gf.family(text)(*values).precise(40)
    x = precise.ppf(p)
    assume(1e-6 < x < 1e6)
    assert abs(oracle.cdf(text, values, x) - mp.mpf(p)) < 1e-36
    assert_digits(precise.hazard(x), oracle.pdf(text, values, mp.mpf(x)) / (1 - mp.mpf(p)), 34)


@pytest.mark.parametrize("tenth", ["0.1", Fraction(1, 10), mp.mpf("0.1")])
def test_parameters_and_arguments_are_not_rounded(tenth):
    assert_digits(exponential(tenth).precise().cumulative_hazard("0.7"), 7)
    assert_digits(exponential(1).precise().cumulative_hazard(tenth), mp.mpf("0.1"))


def test_a_float_is_its_binary_value():
    assert_digits(exponential(0.1).precise().hazard(1), 1 / mp.mpf(0.1))


def test_probabilities_beyond_doubles():
    precise = gf.family("lehmann2(gamma_zb(exponential))")(1, 1, 2).precise()
    assert_digits(precise.isf("1e-5000"), 2500 * mp.log(10))
    assert_digits(precise.ppf("0." + "9" * 90), 45 * mp.log(10))


@pytest.mark.parametrize(
    "text",
    [
        "poisson(exponential, lam=0)",
        "logarithmic(exponential, alpha=0)",
        "truncated_negative_binomial(exponential, alpha=1, theta=2)",
        "truncated_linnik(exponential, beta=1, c=0, theta=2)",
    ],
)
def test_removable_limits(text):
    assert_digits(gf.family(text)(1).precise().logcdf(300), mp.log1p(-mp.exp(-300)))


def test_edges_of_the_support():
    precise = gf.family("exponentiated(weibull)")("2.5", 3, "0.4").precise()
    assert_digits(precise.pdf(0), mp.mpf(1) / 3)
    assert precise.cdf([-1, 0, "inf"]) == [0, 0, 1]
    assert precise.hazard([-1, math.inf]) == [0, math.inf]
    assert precise.ppf([0, 1]) == precise.isf([1, 0]) == [0, math.inf]
    assert all(map(mpmath.isnan, [precise.pdf(math.nan), precise.ppf(2)]))
    assert weibull("1.00000000000000000001", 1).precise().pdf(0) == 0


def test_a_trigonometric_generator():
    @gf.generator()
    def one_less_cosine(G):
        return 1 - np.cos(np.pi * G / 2)

    precise = one_less_cosine(exponential)(1).precise()
    for x in ("1e-200", "1e-9", "1"):
        assert_digits(precise.cdf(x), 2 * mp.sin(-mp.pi * mp.expm1(-mp.mpf(x)) / 4) ** 2)
    assert_digits(precise.sf(400), mp.sin(mp.pi * mp.exp(-400) / 2))


@pytest.mark.slow
def test_laws_that_need_an_integral():
    biased = gf.family("length_biased(exponential)")(1).precise()
    for x in map(mp.mpf, ("1e-20", "2", "1e6", "1e90")):
        assert_digits(biased.logsf(x), mp.log1p(x) - x)
    assert_digits(gf.family("tilted(exponential)")(1, "0.999").precise().sf(5000), mp.exp(-5))
    lomax = gf.compound(exponential, scale=inverse_weibull)(1, 2).precise(30)
    assert_digits(lomax.sf(3), mp.mpf(2) / 5, 30)
    odds = gf.t_x(weibull, "odds")(exponential)(1, 2, 3).precise()
    assert_digits(odds.logsf(5), -((mp.expm1(5) / 3) ** 2))


@pytest.mark.slow
def test_moments_and_entropies():
    precise, k, scale = weibull("1.7", "2.5").precise(), mp.mpf("1.7"), mp.mpf("2.5")
    for r in map(mp.mpf, ("-1.69", "1", "100")):
        assert_digits(precise.moment(r), scale**r * mp.gamma(1 + r / k))
    assert_digits(precise.var(), scale**2 * (mp.gamma(1 + 2 / k) - mp.gamma(1 + 1 / k) ** 2))
    assert_digits(precise.entropy(), mp.euler * (1 - 1 / k) + mp.log(scale / k) + 1)
    square = k / scale * mp.gamma(2 - 1 / k) / 2 ** (2 - 1 / k)
    assert_digits(precise.renyi_entropy(2), -mp.log(square))
    assert_digits(precise.tsallis_entropy(order=2), 1 - square)


@pytest.mark.slow
def test_divergence_is_decided_beyond_doubles():
    precise = inverse_weibull(2, 1).precise(30)
    assert precise.moment([2, 3]) == [math.inf, math.inf]
    assert precise.var() == math.inf
    assert_digits(precise.moment("1.99999999999999999999"), mp.gamma("5e-21"), 30)


@pytest.mark.slow
def test_moments_on_the_whole_line():
    @gf.baseline(mu=gf.real, support=(-math.inf, math.inf))
    def shifted_logistic(x, mu):
        return 1 / (1 + np.exp(mu - x))

    precise = shifted_logistic(-2).precise(20)
    assert_digits(precise.mean(), -2, 20)
    assert_digits(precise.std(), mp.pi / mp.sqrt(3), 20)
    assert mpmath.isnan(precise.moment("0.5"))
    assert shifted_logistic(0).precise(10).mean() == 0


def test_threads_share_nothing_and_the_global_precision_stays():
    d, before = kumaraswamy(weibull)(2, 1, 2, 3), mpmath.mp.prec
    precisions = [20, 90, 35, 60] * 5
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda dps: d.precise(dps).sf(1), precisions))
    for dps, value in zip(precisions, values, strict=True):
        assert_digits(value, (1 - (1 - mp.exp(-1)) ** 2) ** 3, dps)
    assert mpmath.mp.prec == before


def test_pickling():
    precise = pickle.loads(pickle.dumps(exponential("0.1").precise()))
    saved = pickle.dumps(precise.sf("0.1"))
    with mpmath.workdps(60):
        assert_digits(pickle.loads(saved), mp.exp(-1))


def test_a_plugin_in_doubles_is_refused_by_name():
    stats = pytest.importorskip("scipy.stats")
    family = kumaraswamy(gf.from_scipy(stats.burr12)).named("wrapped")
    with pytest.raises(gf.FormulaError, match="burr12 cannot run in high precision"):
        family(*[1.5] * len(family.parameters)).precise()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: weibull(2, 1).precise(0), "dps"),
        (lambda: weibull([1, 2], 1).precise(), "shape"),
        (lambda: weibull(2, 1).precise().pdf("two"), "'two'"),
        (lambda: weibull(2, 1).precise().renyi_entropy(-1), "order"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gf.GenfamError, match=message):
        call()


def test_a_swallowed_term_is_recovered():
    x, big = symbol("x"), symbol("big")
    formula = (x + big) - big + x

    def compute(ctx):
        inputs = {x: ctx.one, big: ctx.ldexp(1, 700)}
        return multiprecision.evaluate(ctx, [formula], inputs, {formula.args[0]})[0]

    assert multiprecision.verified(compute, 30, "The sum", 0, 8) == 2


def test_digits_that_cannot_be_confirmed_are_reported():
    with pytest.warns(gf.AccuracyWarning, match="of 30 digits"):
        multiprecision.verified(lambda ctx: 1 + ctx.mpf(ctx.prec) / 10**15, 30, "It", 0, 3)
    with pytest.raises(gf.GenfamError, match="could not be computed"):
        multiprecision.verified(lambda ctx: ctx.mpf(ctx.prec), 30, "It", 0, 3)


def test_a_number_in_a_familys_text_is_not_rounded():
    for b, third in (("0.3", "0.1"), ("3/7", "1/7")):
        mean = gf.family(f"lehmann2(exponential, b={b})")(third).precise(30).mean()
        with mpmath.workdps(40):
            assert abs(3 * mean - 1) < 1e-28


def test_a_moment_whose_integrand_rises_again_very_far_out_is_infinite():
    # S = exp(-(10 log x)^0.99) falls more slowly than any power.
    assert gf.family("weibull_x(pareto)")(10, 1, 1, 0.99).precise(15).mean() == float("inf")
