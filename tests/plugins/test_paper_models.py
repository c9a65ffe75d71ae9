"""The papers' models against their cdfs, written out here in the papers' own parameters."""

import inspect
import pickle
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import exp, log

import genfam as gf
import genfam_papers
from genfam.symbolic.elementary import hurwitz_zeta


def I(u, a, b):  # noqa: E743
    return mp.betainc(a, b, 0, u, regularized=True)


def P(shape, z):
    return mp.gammainc(shape, 0, z, regularized=True)


def Q(shape, z):
    return mp.gammainc(shape, z, mp.inf, regularized=True)


def iw(x, rate, shape):
    return exp(-rate * x**-shape)


def frechet(x, lam, beta):
    return exp(-((lam / x) ** beta))


def dagum(x, beta, lam, theta):
    return (1 + lam * x**-theta) ** -beta


def ggiw(x, eta, beta, lam, delta):
    return P(delta, -log(1 - iw(x, eta, beta)) / lam)


def wpiw(x, theta, beta, k, l, m=0):
    """From the definition: the density of PIW times x^k G^l (1 - G)^m, in z = theta x^-beta."""

    def weight(z):
        return z ** (-k / beta) * exp(-(l + 1) * z) * (-mp.expm1(-z)) ** m

    def mass(low):  # in log z, which removes the pole at 0
        return mp.quad(lambda s: weight(exp(s)) * exp(s), [low, max(low, 0), 2, 6])

    return mass(log(theta * x**-beta)) / mass(-mp.inf)


def gnmw(x, alpha, beta, gamma, theta, lam, delta):
    return (1 - exp(-alpha * x**theta - beta * x**gamma * exp(lam * x))) ** delta


def inmw(x, alpha, beta, gamma, theta, lam):
    return exp(-alpha * x**-theta - beta * x**-gamma * exp(lam / x))


def giw(x, alpha, theta, lam, beta):
    e = frechet(x, lam, beta)
    return alpha**theta * ((1 - (1 - alpha) * e) ** -theta - 1) / (1 - alpha**theta)


def tnbiw(x, alpha, theta, lam, beta):
    e = frechet(x, lam, beta)
    return 1 - alpha**theta * ((alpha + (1 - alpha) * e) ** -theta - 1) / (1 - alpha**theta)


def imow(x, alpha, lam, beta):
    return alpha * frechet(x, lam, beta) / (1 - (1 - alpha) * frechet(x, lam, beta))


def mogiw(x, nu, alpha, theta, lam, beta):
    f = giw(x, alpha, theta, lam, beta)
    return f / (f + nu * (1 - f))


def kw_moie(x, a, b, alpha, lam):
    return 1 - (1 - (exp(-lam / x) / (alpha + (1 - alpha) * exp(-lam / x))) ** a) ** b


def ewp(x, alpha, lam, beta, theta):
    return (exp(theta * (1 - exp(-((lam * x) ** beta))) ** alpha) - 1) / (exp(theta) - 1)


def kifw(x, alpha, beta, mu, sigma):
    return 1 - (1 - exp(-alpha * exp(mu / x - sigma * x))) ** beta


def case(cdf, **held):
    def sub_model(x, **params):
        return cdf(x, **params, **held)

    signature = inspect.signature(cdf)
    free = [p for p in signature.parameters.values() if p.name not in held]
    sub_model.__signature__ = signature.replace(parameters=free)
    return sub_model


PAPERS = {
    "alabbasi": {
        "IW": lambda x, mu, sigma: iw(x, mu, sigma),
        "IFW": case(kifw, alpha=1, beta=1),
        "KIFW": kifw,
    },
    "elbatal": {
        "IWei": lambda x, gamma, theta: iw(x, gamma, theta),
        "rGB1-IWei": lambda x, a, b, c, gamma, theta: 1 - I((1 - iw(x, gamma, theta)) ** c, a, b),
        "BeIWei": lambda x, a, b, gamma, theta: I(iw(x, gamma, theta), a, b),
        "Dagum": dagum,
        "BurrIII Burr-III": case(dagum, lam=1),
        "rGB1-Da": lambda x, a, b, c, beta, lam, theta: (
            1 - I((1 - dagum(x, beta, lam, theta)) ** c, a, b)
        ),
    },
    "elmorshedy": {
        "FW": lambda x, alpha, beta: 1 - exp(-exp(alpha * x - beta / x)),
        "IFW": lambda x, alpha, beta: exp(-exp(alpha / x - beta * x)),
        "EIFW": lambda x, alpha, beta, lam: exp(-lam * exp(alpha / x - beta * x)),
        "IW": lambda x, alpha, beta: frechet(x, alpha, beta),
        "GIW": lambda x, alpha, beta, theta: exp(-theta * (alpha / x) ** beta),
        "EGIW": lambda x, alpha, beta, theta, lam: (
            (1 - (1 - frechet(x, alpha, beta)) ** lam) ** theta
        ),
    },
    "jayakumar": {
        "GIW": giw,
        "TNBIW": tnbiw,
        "IMOW": imow,
        "IMOR": case(imow, beta=2),
        "IMOE": case(imow, beta=1),
        "MOGIW": mogiw,
        "IW": frechet,
        "IR": case(frechet, beta=2),
        "IE": case(frechet, beta=1),
        "W": lambda x, lam, beta: 1 - exp(-((lam * x) ** beta)),
        "EIW": lambda x, alpha, lam, beta: 1 - (1 - frechet(x, lam, beta)) ** alpha,
        "IWL": lambda x, alpha, lam, beta: log(1 - alpha * iw(x, lam, beta)) / log(1 - alpha),
        "IWP": lambda x, alpha, lam, beta: (exp(alpha * iw(x, lam, beta)) - 1) / (exp(alpha) - 1),
        "Kw-MOIE": kw_moie,
        "Kw-Fr": lambda x, a, b, lam, beta: 1 - (1 - frechet(x, lam, beta) ** a) ** b,
        "BFr": lambda x, a, b, lam, beta: I(frechet(x, lam, beta), a, b),
        "EWP": ewp,
    },
    "sherina": {
        "IW": lambda x, alpha, beta: exp(-((alpha * x) ** -beta)),
        "GIW EIW IW-ch2": case(ggiw, lam=1, delta=1),
        "GGIW GEIW": ggiw,
        "GGIE": case(ggiw, beta=1),
        "GGIR": case(ggiw, beta=2),
        "GGF": case(ggiw, eta=1),
        "ZB-IW": case(ggiw, lam=1),
        "ZB-IE ZBIE": case(ggiw, lam=1, beta=1),
        "ZB-IR": case(ggiw, lam=1, beta=2),
        "IE": case(ggiw, lam=1, delta=1, beta=1),
        "IR": case(ggiw, lam=1, delta=1, beta=2),
        "F": case(ggiw, lam=1, delta=1, eta=1),
        "EE": lambda x, alpha, beta: (1 - exp(-beta * x)) ** alpha,
        "GEE": lambda x, alpha, beta, delta: Q(delta, -log((1 - exp(-beta * x)) ** alpha)),
        "PIW": lambda x, theta, beta: iw(x, theta, beta),
        "WPIW": case(wpiw, m=0),
        "WPIW-general": wpiw,
        "WIW": lambda x, theta, beta: Q(1 - 1 / beta, 2 * theta * x**-beta),
        "GNMW": gnmw,
        "GNMR": case(gnmw, gamma=2, theta=2),
        "GNME GNEME": case(gnmw, gamma=1, theta=1),
        "GNEMW": case(gnmw, gamma=1),
        "GS-ZMW": case(gnmw, theta=1, lam=0),
        "S-ZMW": case(gnmw, theta=1, lam=0, delta=1),
        "GLFR": case(gnmw, gamma=2, theta=1, lam=0),
        "LFR": case(gnmw, gamma=2, theta=1, lam=0, delta=1),
        "GEV": lambda x, lam, delta: (1 - exp(-exp(lam * x))) ** delta,
        "EV": lambda x, lam: 1 - exp(-exp(lam * x)),
        "GAW": case(gnmw, lam=0),
        "AW": case(gnmw, lam=0, delta=1),
        "GMW EMW": case(gnmw, alpha=0, theta=1),
        "MW": case(gnmw, alpha=0, theta=1, delta=1),
        "GW": case(gnmw, beta=0, gamma=1, lam=0),
        "W": case(gnmw, beta=0, gamma=1, lam=0, delta=1),
        "GR": case(gnmw, beta=0, gamma=1, lam=0, theta=2),
        "R": case(gnmw, beta=0, gamma=1, lam=0, theta=2, delta=1),
        "GE": case(gnmw, beta=0, gamma=1, lam=0, theta=1),
        "E": case(gnmw, beta=0, gamma=1, lam=0, theta=1, delta=1),
        "NMW": case(gnmw, delta=1),
        "INMW": inmw,
        "IMW": case(inmw, alpha=0, theta=1),
        "MF": case(inmw, alpha=0, theta=1, beta=1),
        "AIW": case(inmw, lam=0),
        "AIR": lambda x, alpha, beta: exp(-(alpha + beta) * x**-2),
        "AIE": lambda x, alpha, beta: exp(-(alpha + beta) / x),
        "INMR": case(inmw, gamma=2, theta=2),
        "INME": case(inmw, gamma=1, theta=1),
        "NMF": case(inmw, alpha=1, beta=1),
        "AF": case(inmw, alpha=1, beta=1, lam=0),
        "IW-ch6": case(inmw, beta=0, gamma=1, lam=0),
        "IR-ch6": case(inmw, beta=0, gamma=1, lam=0, theta=2),
        "IE-ch6": case(inmw, beta=0, gamma=1, lam=0, theta=1),
        "F-ch6": lambda x, gamma: exp(-(x**-gamma)),
    },
}
CDFS = {
    f"{paper}.{name}": cdf
    for paper, models in PAPERS.items()
    for names, cdf in models.items()
    for name in names.split()
}
VALUES = {
    "a": 1.9, "alpha": 0.6, "b": 2.4, "beta": 1.7, "c": 0.85, "delta": 2.2, "eta": 1.45,
    "gamma": 0.8, "k": 0.4, "l": 0.65, "lam": 0.7, "m": 1.15, "mu": 0.9, "nu": 3.1,
    "sigma": 1.25, "theta": 1.3,
}  # fmt: skip


def test_every_model_has_a_formula_here():
    assert sorted(map(str, genfam_papers.genfam_models())) == sorted(CDFS)


@pytest.mark.parametrize("name", CDFS)
@pytest.mark.slow
def test_a_model_has_the_cdf_and_the_parameters_of_its_paper(name):
    family, cdf = gf.family(name), CDFS[name]
    assert family.parameters == tuple(inspect.signature(cdf).parameters)[1:]
    assert str(family) == name
    params = {parameter: VALUES[parameter] for parameter in family.parameters}
    points = [0.3, 1.1, 2.6]
    with mp.workdps(50):
        exact = {parameter: mp.mpf(value) for parameter, value in params.items()}
        expected = [cdf(mp.mpf(x), **exact) for x in points]
        both = np.array([(f, 1 - f) for f in expected], dtype=float).T
    d = family(**params)
    np.testing.assert_allclose([d.cdf(points), d.sf(points)], both, rtol=1e-11)


def test_a_bare_name_works_where_it_is_unique():
    assert gf.family("KIFW") == gf.family("alabbasi.KIFW")
    assert gf.family("rGB1-IWei(c=1)").parameters == ("a", "b", "gamma", "theta")
    with pytest.raises(gf.FamilyError, match=r"elmorshedy\.GIW, jayakumar\.GIW and sherina\.GIW"):
        gf.family("GIW")


def test_a_model_pickles():
    d = gf.family("WPIW")(theta=1, beta=3, k=1, l=2)
    assert pickle.loads(pickle.dumps(d)).cdf(1.5) == d.cdf(1.5)


def test_the_extreme_value_model_is_on_the_whole_line():
    d = gf.family("sherina.EV")(lam=2)
    assert d.support() == (-np.inf, np.inf)
    assert d.cdf([-20, 0]) == pytest.approx([np.exp(-40), 1 - 1 / np.e], rel=1e-12, abs=0)


def test_a_rate_serves_where_its_scale_would_overflow():
    assert gf.family("IWei")(gamma=1e4, theta=0.01).logcdf(1.0) == pytest.approx(-1e4, rel=1e-12)


def test_wpiw_refuses_a_weight_without_an_integral():
    with pytest.raises(gf.ParameterError, match="k = 3"):
        gf.family("WPIW")(theta=1, beta=3, k=3, l=0)
    with pytest.raises(gf.ParameterError, match=r"beta = 0\.9"):
        gf.family("WIW")(theta=1, beta=0.9)


def test_wpiw_keeps_k_below_beta_while_it_is_fitted():
    bladder = gf.datasets.load("bladder")
    assert gf.family("PIW").fit(bladder).params["beta"] < 1  # so that the constraint matters
    fit = gf.family("WPIW(k=3, l=0)").fit(bladder)
    assert fit.status == "converged"
    assert fit.params["beta"] > 3


@pytest.mark.slow
def test_loading_the_models_loads_nothing_for_reproducing():
    code = (
        "import sys, genfam; genfam.family('KIFW');"
        "print([m for m in sys.modules if m.startswith('genfam_papers.') and 'models' not in m])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def mixed_over_gamma(name, **params):
    return gf.compound(gf.family(name), gamma=gf.family("gamma"))(**params)


def dagum_pdf(x, beta, lam, theta):
    return beta * lam * theta * x ** (-theta - 1) * (1 + lam * x**-theta) ** (-beta - 1)


@settings(max_examples=15, deadline=None)
@given(beta=st.floats(0.2, 20), lam=st.just(1.0) | st.floats(1e-3, 1e3), theta=st.floats(0.3, 5))
def test_the_gamma_mixture_of_an_inverse_weibull_is_dagum_or_burr(beta, lam, theta):
    d = mixed_over_gamma("IWei", theta=theta, shape=beta, scale=lam)
    with mp.workdps(80):
        for x in map(mp.mpf, [1e-6, 0.4, 3, 1e9]):
            cdf, pdf = dagum(x, beta, lam, theta), dagum_pdf(x, beta, lam, theta)
            expected = [float(log(value)) for value in (cdf, 1 - cdf, pdf)]
            found = [f(float(x)) for f in (d.logcdf, d.logsf, d.logpdf)]
            assert found == pytest.approx(expected, rel=1e-10, abs=1e-10)


def test_the_mixture_has_the_quantiles_and_moments_of_burr():
    d = mixed_over_gamma("IWei", theta=3, shape=1.7, scale=1)
    assert d.ppf(0.3) == pytest.approx((0.3 ** (-1 / 1.7) - 1) ** (-1 / 3), rel=1e-10)
    assert d.mean() == pytest.approx(float(1.7 * mp.beta(1.7 + 1 / 3, 1 - 1 / 3)), rel=1e-9)
    assert d.moment(3) == np.inf


@pytest.mark.parametrize("b", [3, 2.5])
@pytest.mark.parametrize("x", [0.3, 1.0, 2.5])
def test_the_gamma_mixture_of_the_beta_case_is_a_sum_of_dagum_densities(b, x):
    a, beta, theta = 1.5, 1.7, 2.0

    def term(j):
        return (-1) ** j * mp.binomial(b - 1, j) / (a + j) * dagum_pdf(x, beta, a + j, theta)

    total = mp.nsum(term, [0, mp.inf], method="levin") if b % 1 else mp.fsum(map(term, range(b)))
    d = mixed_over_gamma("BeIWei", a=a, b=b, theta=theta, shape=beta, scale=1)
    assert d.pdf(x) == pytest.approx(float(total / mp.beta(a, b)), rel=1e-9)


@pytest.mark.parametrize("x", [0.3, 1.0, 2.5])
def test_the_gamma_mixture_of_the_reflected_case_is_a_signed_sum_and_not_rgb1_dagum(x):
    a, b, c, beta, theta = 1.5, 3, 2, 1.7, 2.0  # b and each c (a + i) are whole: a finite sum
    with mp.workdps(30):
        total = mp.fsum(
            (-1) ** (i + j)
            * mp.binomial(b - 1, i)
            * mp.binomial(c * (a + i) - 1, j)
            / (j + 1)
            * dagum_pdf(mp.mpf(x), mp.mpf(beta), j + 1, theta)
            for i in range(b)
            for j in range(int(c * (a + i)))
        )
    d = mixed_over_gamma("rGB1-IWei", a=a, b=b, c=c, theta=theta, shape=beta, scale=1)
    assert d.pdf(x) == pytest.approx(float(c * total / mp.beta(a, b)), rel=1e-10)
    for lam in (1, a):
        other = gf.family("rGB1-Da")(a, b, c, beta, lam, theta)
        assert d.pdf(x) != pytest.approx(other.pdf(x), rel=0.01)


def test_a_step_far_outside_a_constraint_is_not_summed_term_by_term():
    # WPIW's gamma shape is 1 - k/beta, and a trial step can make it hugely negative.
    assert hurwitz_zeta(2, -3.5) == pytest.approx(float(mp.zeta(2, -3.5)))
    assert np.isnan(hurwitz_zeta(2, -1e7 - 0.5))
