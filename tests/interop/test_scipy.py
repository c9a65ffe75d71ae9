"""SciPy both ways, against the real library."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import stats

import genfam as gf
from genfam.baselines import weibull
from genfam.generators import kumaraswamy
from genfam.model.law import T
from genfam.symbolic.calculus import gradient_and_hessian
from genfam.symbolic.program import compiled

P = np.array([1e-4, 0.1, 0.45, 0.8, 0.999])
SAMPLE = stats.gamma(2.5, scale=3).rvs(200, random_state=1)


@pytest.mark.parametrize(
    ("dist", "parameters"),
    [
        (stats.burr12, ("c", "d", "scale")),
        (stats.expon, ("scale",)),
        (stats.pareto, ("b", "scale")),
        (stats.beta, ("a", "b", "scale")),
        (stats.norm, ("loc", "scale")),
        (stats.weibull_max, ("c", "loc", "scale")),
        (stats.truncnorm, ("a", "b", "loc", "scale")),
    ],
)
def test_a_lifetime_has_no_loc(dist, parameters):
    assert gf.from_scipy(dist).parameters == parameters


@pytest.mark.parametrize(
    "theirs",
    [
        stats.burr12(2, 3, scale=4),
        stats.gamma(a=0.5, loc=-3, scale=2),
        stats.t(3, 1, 2),
        stats.beta(0.5, 2),
        stats.pareto(2, scale=3),
        stats.weibull_max(2, 1, 3),
        stats.truncnorm(-1, 2, scale=3),
        stats.genhalflogistic(0.7),
        stats.gausshyper(3, 2, 1, 0.5),
        stats.triang(0.3),
        stats.rv_histogram(([1, 3, 2], [0, 1, 2, 3]))(),
    ],
    ids=lambda d: d.dist.name,
)
def test_a_frozen_distribution(theirs):
    d, x = gf.from_scipy(theirs), theirs.ppf(P)
    assert d.support() == pytest.approx(theirs.support())
    assert d.logpdf(x) == pytest.approx(theirs.logpdf(x), rel=1e-11, abs=1e-11)
    assert d.cdf(x) == pytest.approx(theirs.cdf(x), rel=1e-8)
    assert d.ppf(P) == pytest.approx(x, rel=1e-7)
    assert list(d.cdf([-np.inf, np.inf])) == [0, 1]
    assert pickle.loads(pickle.dumps(d)).cdf(x[1]) == d.cdf(x[1])


def test_an_end_that_is_finite_only_for_some_shapes():
    d = gf.from_scipy(stats.genpareto)(-0.5, 1)
    assert d.cdf([1, 2.5]) == pytest.approx([0.75, 1])
    assert d.pdf([1, 2.5]) == pytest.approx([0.5, 0])
    assert d.ppf(0.99) == pytest.approx(1.8)


def test_the_newer_random_variables():
    d = gf.from_scipy(stats.Normal(mu=1, sigma=2))
    assert d.logsf([0, 30]) == pytest.approx(stats.norm(1, 2).logsf([0, 30]), rel=1e-12)


def test_a_subclass_with_only_a_density():
    class Decay(stats.rv_continuous):
        def _pdf(self, x, rate):
            return rate * np.exp(-rate * x)

    family = gf.from_scipy(Decay(a=0, name="gamma"))
    assert family.domains == {"rate": gf.positive, "scale": gf.positive}
    assert family(2, 1).logsf([0.1, 50]) == pytest.approx([-0.2, -100], rel=1e-11)
    assert not str(family).startswith("scipy.")


def test_tails_that_scipy_loses():
    assert gf.from_scipy(stats.exponweib)(2, 2, 1).logsf(30) == pytest.approx(
        math.log(2) - 900, rel=1e-12
    )

    class Subtracting(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - np.exp(-x)

        def _pdf(self, x):
            return np.exp(-x)

    d = gf.from_scipy(Subtracting(a=0))(1)
    assert d.logsf([20, 33, 100]) == pytest.approx([-20, -33, -100], rel=1e-12)
    assert d.cdf([1e-13, 1e-30]) == pytest.approx([1e-13, 1e-30], rel=1e-11, abs=0)


@pytest.mark.parametrize("c", [0.3, 2, 150])
def test_derivatives_to_second_order(c):
    model, at = gf.from_scipy(stats.burr12)._model, (0.4 / c, c, 3, 1)
    variables = (T, *model.inputs)
    both = gradient_and_hessian(model.law.p.log_sf, variables)
    got = compiled(variables, tuple(both))(*map(np.float64, at))

    def log_sf(t, c, d, scale):
        return -d * mpmath.log1p((mpmath.exp(t) / scale) ** c)

    indices = [(i,) for i in range(4)] + list(zip(*np.triu_indices(4), strict=True))
    expected = [float(mpmath.diff(log_sf, at, [i.count(k) for k in range(4)])) for i in indices]
    assert np.array(got) == pytest.approx(expected, rel=1e-6, abs=1e-7)


@settings(max_examples=12)
@given(st.lists(st.sampled_from(dir(gf.generators)), min_size=1, max_size=2, unique=True))
def test_generators_treat_it_as_a_native_baseline(names):
    theirs, ours = gf.from_scipy(stats.weibull_min), weibull
    try:
        for name in names:
            ours = getattr(gf.generators, name)(ours)
        d = ours(1.7, 2, *np.linspace(0.6, 0.9, len(ours.parameters) - 2))
    except gf.GenfamError:
        reject()
    for name in names:
        theirs = getattr(gf.generators, name)(theirs)
    p = np.array([0.05, 0.5, 0.8]) * d.cdf(np.inf)
    x, same = d.ppf(p), theirs(*d.params.values())
    assert same.logpdf(x) == pytest.approx(d.logpdf(x), rel=1e-8, abs=1e-8)
    assert same.cdf(x) == pytest.approx(p, rel=1e-8)


def test_a_fit_agrees_with_scipys():
    fit = gf.from_scipy(stats.gamma).fit(SAMPLE)
    a, _, scale = stats.gamma.fit(SAMPLE, floc=0)
    assert fit.status == "converged"
    assert list(fit.params.values()) == pytest.approx([a, scale], rel=1e-6)
    assert list(fit.se.values()) == pytest.approx(
        list(gf.family("gamma").fit(SAMPLE).se.values()), rel=1e-5
    )


def test_text_and_pickles():
    for baseline in (gf.from_scipy(stats.burr12), gf.from_scipy(stats.gamma, loc=True)):
        family = kumaraswamy(baseline.fix(scale=2))
        assert gf.family(str(family)) == pickle.loads(pickle.dumps(family)) == family
    assert gf.family("scipy.t").formula() == "F(x) = scipy.t.cdf((x - loc)/scale, df)"
    assert r"weibull\_min" in gf.family("scipy.weibull_min").latex()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: gf.from_scipy(stats.poisson), "takes a continuous SciPy distribution"),
        (lambda: gf.from_scipy(stats.poisson(2)), "takes a continuous SciPy distribution"),
        (lambda: gf.from_scipy(stats.vonmises), "no law on the line"),
        (lambda: gf.family("scipy.gama"), "Did you mean 'gamma'"),
        (lambda: gf.family("scipy.kstest"), "no continuous distribution named 'kstest'"),
        (lambda: gf.family("scipy.gamma")(-1, 1), "a must be positive"),
        (lambda: gf.family("scipy.truncnorm")(2, 1, 0, 1), "does not accept these shapes"),
        (lambda: gf.family("scipy.gamma")(2, 1).precise().logpdf(1), "high precision"),
        (lambda: weibull([1, 2], 1).to_scipy(), "takes one distribution"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(gf.GenfamError, match=message):
        attempt()


OURS, THEIRS = weibull(1.5, 8).to_scipy(), stats.weibull_min(1.5, scale=8)


@pytest.mark.parametrize(
    "use",
    [
        *(
            lambda d, name=name: getattr(d, name)([-1, 0.2, 0.7, 1])
            for name in "pdf logpdf cdf logcdf sf logsf ppf isf".split()
        ),
        lambda d: [d.mean(), d.var(), d.std(), d.median(), d.entropy(), d.moment(2), d.moment(5)],
        lambda d: [*d.stats("mvsk"), *d.stats(moments="k").ravel(), *d.stats(), *d.interval(0.9)],
        lambda d: [*d.support(), d.expect(np.sqrt)],
        lambda d: [
            *d.rvs(3, random_state=0),
            *d.rvs(size=2, random_state=np.random.default_rng(0)),
        ],
        lambda d: stats.kstest(SAMPLE, d.cdf).pvalue,
        lambda d: stats.cramervonmises(SAMPLE, d.cdf).pvalue,
        lambda d: stats.probplot(SAMPLE, dist=d)[1],
        lambda d: pickle.loads(pickle.dumps(d)).cdf(3),
    ],
)
def test_to_scipy_acts_as_a_frozen_distribution(use):
    assert np.array(use(OURS)) == pytest.approx(np.array(use(THEIRS)), rel=1e-9, nan_ok=True)


def test_goodness_of_fit_takes_it():
    options = {"statistic": "ad", "n_mc_samples": 49, "rng": 0}
    theirs = stats.goodness_of_fit(
        stats.weibull_min, SAMPLE, known_params={"c": 1.5, "loc": 0, "scale": 8}, **options
    )
    for dist in (OURS, OURS.dist):
        ours = stats.goodness_of_fit(dist, SAMPLE, known_params={"loc": 0, "scale": 1}, **options)
        assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))


def test_scipy_can_rescale_it_and_wrap_it():
    assert OURS(loc=1, scale=2).cdf(7) == pytest.approx(THEIRS.cdf(3))
    assert stats.make_distribution(OURS)().ccdf(3) == pytest.approx(THEIRS.sf(3))
    assert gf.from_scipy(OURS)(1).cdf(3) == pytest.approx(THEIRS.cdf(3))
