"""The catalogue against its textbook formulas in mpmath, and against SciPy."""

import runpy
from pathlib import Path

import mpmath
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import genfam as gf
from genfam.registry.plugins import registry
from genfam.testing import check

mp = mpmath.MPContext()
mp.dps = 150
exp, log = mp.exp, mp.log


def P(a, z):
    return mp.gammainc(a, 0, z, regularized=True)


def I(z, a, b):  # noqa: E743
    return mp.betainc(a, b, 0, z, regularized=True)


def K(g, a, b):
    return 1 - (1 - g**a) ** b


BASELINES = {
    "rayleigh": lambda x, s: 1 - exp(-(x**2) / (2 * s**2)),
    "gamma": lambda x, a, s: P(a, x / s),
    "chi_square": lambda x, df: P(df / 2, x / 2),
    "f": lambda x, m, n: I(m * x / (m * x + n), m / 2, n / 2),
    "burr12": lambda x, c, k, s: 1 - (1 + (x / s) ** c) ** -k,
    "dagum": lambda x, c, k, s: (1 + (x / s) ** -c) ** -k,
    "lomax": lambda x, a, s: 1 - (1 + x / s) ** -a,
    "pareto": lambda x, a, s: 1 - (s / x) ** a,
    "gompertz": lambda x, a, s: 1 - exp(-a * (exp(x / s) - 1)),
    "lindley": lambda x, t: 1 - (t + 1 + t * x) / (t + 1) * exp(-t * x),
    "chen": lambda x, lam, b: 1 - exp(lam * (1 - exp(x**b))),
    "linear_failure_rate": lambda x, a, b: 1 - exp(-a * x - b * x**2 / 2),
    "modified_weibull": lambda x, b, c, lam: 1 - exp(-b * x**c * exp(lam * x)),
    "nadarajah_haghighi": lambda x, a, s: 1 - exp(1 - (1 + x / s) ** a),
    "birnbaum_saunders": lambda x, a, s: mp.ncdf((mp.sqrt(x / s) - mp.sqrt(s / x)) / a),
    "inverse_exponential": lambda x, s: exp(-s / x),
    "inverse_rayleigh": lambda x, s: exp(-((s / x) ** 2)),
    "normal": mp.ncdf,
    "logistic": lambda x, m, s: 1 / (1 + exp((m - x) / s)),
    "gumbel": lambda x, m, s: exp(-exp((m - x) / s)),
    "gumbel_min": lambda x, m, s: 1 - exp(-exp((x - m) / s)),
    "power_function": lambda x, a, s: (x / s) ** a,
    "generalized_gamma": lambda x, m, s, q: P(q**-2, exp(q * (log(x) - m) / s) / q**2),
    "uniform": lambda x, a, b: (x - a) / (b - a),
}
GENERATORS = {
    "gamma_odds": lambda g, a: P(a, g / (1 - g)),
    "log_gamma1": lambda g, a, b: P(a, -b * log(1 - g)),
    "log_gamma2": lambda g, a, b: 1 - P(a, -b * log(g)),
    "beta_exponential": lambda g, a, b, c: I(1 - (1 - g) ** c, a, b),
    "modified_beta": lambda g, a, b, c: I(c * g / (1 - g + c * g), a, b),
    "weibull_x": lambda g, b, c: 1 - exp(-((-log(1 - g) / b) ** c)),
    "logistic_x": lambda g, a: 1 / (1 + (-log(1 - g)) ** -a),
    "exponentiated_kumaraswamy": lambda g, a, b, c: K(g, a, b) ** c,
    "truncated_exponential_skew_symmetric": lambda g, t: (1 - exp(-t * g)) / (1 - exp(-t)),
    "exponentiated_exponential_poisson": lambda g, a, t: (1 - exp(-t * g**a)) / (1 - exp(-t)),
    "geometric_exponential_poisson": lambda g, t, p: (
        (exp(-t * (1 - g)) - exp(-t)) / (1 - exp(-t) - p + p * exp(-t * (1 - g)))
    ),
    "generalized_transmuted": lambda g, a, b: (g * (1 + b * (1 - g))) ** a,
    "odd_generalized_exponential": lambda g, a, b: (1 - exp(-b * g / (1 - g))) ** a,
    "marshall_olkin_kumaraswamy": lambda g, a, b, c: (
        K(g, a, b) / (K(g, a, b) + c * (1 - K(g, a, b)))
    ),
    "kumaraswamy_odd_loglogistic": lambda g, a, b, c: K(g**c / (g**c + (1 - g) ** c), a, b),
    "topp_leone": lambda g, a: (1 - (1 - g) ** 2) ** a,
    "half_logistic": lambda g, a: (1 - (1 - g) ** a) / (1 + (1 - g) ** a),
    "alpha_power": lambda g, a: (a**g - 1) / (a - 1),
    "sine": lambda g: mp.sin(mp.pi * g / 2),
    "burr_x": lambda g, a: (1 - exp(-((g / (1 - g)) ** 2))) ** a,
}
OURS = [e.value for e in registry().entries("baseline", "generator") if e.package == "genfam"]


def _compare(d, cdf, smallest=1e-30):
    low, high = d.support()
    for x in [*d.ppf([smallest, 1e-3, 0.5]), *d.isf([1e-3, smallest])]:
        if not low < x < high:
            continue
        at, step = mp.mpf(x), mp.mpf(min(x - low, high - x, 1 + abs(x))) * mp.mpf("1e-20")
        density = (cdf(at + step) - cdf(at - step)) / (2 * step)
        expected = [float(log(v)) for v in (density, cdf(at), 1 - cdf(at))]
        got = [d.logpdf(x), d.logcdf(x), d.logsf(x)]
        assert got == pytest.approx(expected, rel=1e-11, abs=1e-11)


def _exact(function, values):
    return lambda x: function(x, *map(mp.mpf, values))


def test_every_formula_has_an_oracle():
    checked = {*BASELINES, *GENERATORS, *oracle.BASELINES, *oracle.GENERATORS}
    of_x = {"inverse", "shifted", "weighted", "tilted", "length_biased"}
    cuts = {"truncated", "left_truncated", "right_truncated"}
    assert set(map(str, OURS)) == checked | of_x | cuts | set(oracle.COMBINATIONS)


@pytest.mark.parametrize("values", [(0.7, 1.9, 0.4), (25, 80, 3)])
@pytest.mark.parametrize("name", BASELINES)
def test_baselines_in_both_tails(name, values):
    family = gf.family(name)
    values = values[: len(family.parameters)]
    _compare(family(*values), _exact(BASELINES[name], values))


@pytest.mark.parametrize("name", GENERATORS)
def test_generators_in_both_tails(name):
    family = gf.family(f"{name}(weibull)")
    values = (1.7, 0.6, 2.4)[: len(family.parameters) - 2]
    outer = _exact(GENERATORS[name], values)
    # Two of them take the inner tail far beyond the oracle's digits.
    smallest = {"logistic_x": 1e-3, "weibull_x": 1e-8}.get(name, 1e-30)
    _compare(family(2, 1, *values), lambda x: outer(1 - exp(-x * x)), smallest)


@given(
    st.sampled_from(sorted(GENERATORS.keys() - {"logistic_x"})),
    st.sampled_from(sorted(BASELINES)),
    st.data(),
)
def test_any_generator_on_any_baseline(generator, baseline, data):
    family, count = gf.family(f"{generator}({baseline})"), len(gf.family(baseline).parameters)
    inner = (1.3, 2.1, 0.8)[:count]
    outer = [data.draw(st.sampled_from([0.55, 0.7, 0.95])) for _ in family.parameters[count:]]
    first, second = _exact(BASELINES[baseline], inner), _exact(GENERATORS[generator], outer)
    _compare(family(*inner, *outer), lambda x: second(first(x)), 1e-4)


@pytest.mark.parametrize("theta", [1e-9, 1e-3, 1e3, 1e9])
def test_lindley_in_any_units(theta):
    _compare(gf.family("lindley")(theta), _exact(BASELINES["lindley"], [theta]))


@pytest.mark.parametrize(
    ("text", "values", "theirs"),
    [
        ("rayleigh", [2], stats.rayleigh(scale=2)),
        ("gamma", [2.5, 3], stats.gamma(2.5, scale=3)),
        ("chi_square", [3.5], stats.chi2(3.5)),
        ("f", [3, 7], stats.f(3, 7)),
        ("burr12", [2, 3, 4], stats.burr12(2, 3, scale=4)),
        ("dagum", [2, 3, 4], stats.burr(2, 3, scale=4)),
        ("lomax", [2, 3], stats.lomax(2, scale=3)),
        ("pareto", [2, 3], stats.pareto(2, scale=3)),
        ("gompertz", [2, 3], stats.gompertz(2, scale=3)),
        ("birnbaum_saunders", [2, 3], stats.fatiguelife(2, scale=3)),
        ("inverse_exponential", [3], stats.invgamma(1, scale=3)),
        ("inverse_rayleigh", [3], stats.invweibull(2, scale=3)),
        ("normal", [-2, 3], stats.norm(-2, 3)),
        ("logistic", [-2, 3], stats.logistic(-2, 3)),
        ("gumbel", [-2, 3], stats.gumbel_r(-2, 3)),
        ("uniform", [-2, 3], stats.uniform(-2, 5)),
        ("beta(uniform)", [0, 1, 2, 3], stats.beta(2, 3)),
        ("half_logistic(exponential)", [2, 1], stats.halflogistic(scale=2)),
        ("shifted(weibull)", [2, 3, -4], stats.weibull_min(2, -4, 3)),
        ("shifted(uniform)", [0, 1, 4], stats.uniform(4, 1)),
        ("truncated(normal)", [0, 1, -1, 2], stats.truncnorm(-1, 2)),
        ("truncated(normal)", [0, 1, 40, 41], stats.truncnorm(40, 41)),
        ("truncated(weibull)", [2, 1, 0, 2], stats.truncweibull_min(2, 0, 2)),
        ("left_truncated(normal)", [0, 2, 0], stats.halfnorm(scale=2)),
        ("left_truncated(exponential)", [2, 3], stats.expon(3, 2)),
        ("right_truncated(exponential)", [1, 3], stats.truncexpon(3)),
        ("right_truncated(pareto)", [2, 1, 5], stats.truncpareto(2, 5)),
    ],
)
def test_against_scipy(text, values, theirs):
    d, p = gf.family(text)(*values), np.array([0.001, 0.2, 0.5, 0.999])
    x = theirs.ppf(p)
    assert d.support() == pytest.approx(theirs.support())
    assert d.logpdf(x) == pytest.approx(theirs.logpdf(x), rel=1e-10, abs=1e-10)
    assert d.cdf(x) == pytest.approx(p, rel=1e-8)
    assert d.ppf(p) == pytest.approx(x, rel=1e-9, abs=1e-12)


def test_truncation_keeps_the_digits_by_its_ends():
    def tail(x):
        return exp(-(mp.mpf(x) ** 2))

    d = gf.family("truncated(weibull)")(2, 1, 8, 9)
    _compare(d, lambda x: (tail(8) - tail(x)) / (tail(8) - tail(9)), 1e-12)


def test_truncation_beside_an_end_where_the_density_is_infinite():
    d = gf.family("left_truncated(lehmann2(uniform))")(1, 2, 0.2, 1.5)
    _compare(d, lambda x: 1 - ((2 - x) / 0.5) ** mp.mpf(0.2), 1e-3)


def test_an_end_of_truncation_must_lie_in_the_support():
    with pytest.raises(gf.ParameterError, match="low = -1"):
        gf.family("left_truncated(weibull)")(2, 1, -1)
    with pytest.raises(gf.ParameterError, match="high - low must be positive"):
        gf.family("truncated(normal)")(0, 1, 2, 1)


def test_a_generator_for_lifetimes_refuses_others():
    with pytest.raises(gf.FamilyError, match="inverse needs a family on the positive numbers"):
        gf.family("inverse(normal)")
    assert gf.family("inverse(pareto)")(2, 4).support() == (0, 0.25)


def test_truncation_prints_as_a_ratio():
    assert gf.generators.left_truncated.formula() == "F(x) = (G(x) - G(low))/(1 - G(low))"
    assert gf.generators.right_truncated.formula() == "F(x) = G(x)/G(high)"


@pytest.mark.parametrize("plugin", OURS, ids=str)
@pytest.mark.slow
def test_ours_pass_the_conformance_kit(plugin):
    report = check(plugin)
    assert report, report
    assert {r.name for r in report if r.status == "skipped"} <= {"special_cases", "fit"}


def test_the_catalogue_page_is_current():
    docs = Path(__file__).parents[2] / "docs"
    page = runpy.run_path(str(docs / "make_catalogue.py"))["page"]()
    assert (docs / "catalogue.md").read_text("utf-8") == page, "Run python docs/make_catalogue.py"
