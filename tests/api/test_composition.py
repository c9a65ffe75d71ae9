import math
import pickle

import numpy as np
import oracle
import pytest
from hypothesis import given
from scipy import stats

import genfam as gf
from genfam.baselines import exponential, flexible_weibull, inverse_weibull, lognormal, weibull
from genfam.generators import exponentiated, gamma_zb, inverse, kumaraswamy, weighted

KIFW = kumaraswamy(inverse(flexible_weibull))


def test_three_ways_to_compose():
    text = "kumaraswamy(inverse(flexible_weibull))"
    assert KIFW == (kumaraswamy @ inverse)(flexible_weibull) == gf.family(text)
    assert str(KIFW) == text
    assert KIFW.parameters == ("alpha", "beta", "a", "b")
    assert KIFW(2, 1.5, 1.5, 0.5) == KIFW(alpha=2, beta=1.5, a=1.5, b=0.5) != KIFW(2, 1.5, 1.5, 1)


def test_wrapping_never_renames_what_is_inside():
    assert kumaraswamy(kumaraswamy(KIFW)).parameters[2:] == ("a", "b", "a_2", "b_2", "a_3", "b_3")
    assert kumaraswamy(KIFW.fix(b=1)).parameters[2:] == ("a", "a_2", "b_2")
    assert kumaraswamy(KIFW, b=2) == kumaraswamy(KIFW).fix(b_2=2) == kumaraswamy.fix(b=2)(KIFW)


def test_a_generator_on_a_distribution():
    d = kumaraswamy(exponential(1), a=2, b=3)
    assert d.sf(1) == pytest.approx((1 - (1 - math.exp(-1)) ** 2) ** 3)
    assert kumaraswamy(exponential(1), 2, 3) == d
    assert inverse(exponential(2)).cdf(1) == pytest.approx(math.exp(-0.5))
    assert kumaraswamy(exponential(2), a=2) == kumaraswamy(exponential).fix(scale=2, a=2)


@given(oracle.compositions())
def test_text_and_pickles_round_trip(case):
    whole = gf.family(case[0])
    family = whole.fix(**dict(zip(whole.parameters[1::2], case[1][1::2], strict=True)))
    assert gf.family(str(family)) == pickle.loads(pickle.dumps(family)) == family
    assert family(*case[1][::2]).logpdf(0.8) == whole(*case[1]).logpdf(0.8)


def test_reparameterising():
    rate = weibull.reparameterise(lambda r, k: {"shape": k, "scale": r ** (-1 / k)}, r=gf.positive)
    assert rate.parameters == ("r", "k")
    assert rate(3, 2).logsf(5) == pytest.approx(-75)
    renamed = weibull.rename(shape="scale", scale="shape")
    assert renamed(scale=2, shape=1).logsf(3) == pytest.approx(-9)
    for family in (
        rate,
        exponentiated(rate.fix(k=2)),
        renamed,
        renamed.fix(shape=3),
        weibull(1, 2).order_statistic(2, 5).family,
    ):
        assert gf.family(str(family)) == family


def test_a_new_parameter_keeps_the_old_domain():
    gap = weibull.reparameterise(lambda u, v, scale: {"shape": u - v}, u=gf.real, v=gf.real)
    with pytest.raises(gf.ParameterError, match=r"u - v must be positive.*u = 1 and v = 2"):
        gap(1, 2, 1)


def test_t_x_and_compound():
    x, gamma = np.array([0.1, 1, 7]), gamma_zb(exponential)
    outer = gf.t_x(weibull, "odds")(exponential)
    assert outer(2, 3, 4).logsf(x) == pytest.approx(-((np.expm1(x / 2) / 4) ** 3), rel=1e-12)
    rate = inverse_weibull.reparameterise(
        lambda r, shape: {"scale": r ** (1 / shape)}, r=gf.positive
    )
    dagum = gf.compound(rate, r=gamma)
    assert dagum(2, 1, 3).logpdf(x) == pytest.approx(stats.burr(2, 3).logpdf(x), rel=1e-11)
    assert dagum(2, 1, 3).logsf(x) == pytest.approx(stats.burr(2, 3).logsf(x), rel=1e-10)
    for family in (outer.fix(shape=2), dagum.fix(delta=2)):
        assert gf.family(str(family)) == family


def test_formulas_print():
    assert weibull.formula() == "F(x) = 1 - exp(-(x/scale)^shape)"
    assert KIFW.formula() == "F(x) = 1 - (1 - exp(-a*exp(alpha/x - beta*x)))^b"
    assert r"\frac{\alpha}{x} - \beta\,x" in KIFW.latex()
    assert KIFW.latex() in KIFW._repr_latex_()
    assert r"\mathrm{my\_rate}" in exponential.rename(scale="my_rate").latex()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            lambda: gf.family("wiebull"),
            "No baseline or model is named 'wiebull'. Did you mean 'weibull'",
        ),
        (lambda: gf.family("kumaraswami(weibull)"), "Did you mean 'kumaraswamy'"),
        (lambda: gf.family("kumaraswamy"), "It is a generator"),
        (lambda: gf.family("kumaraswamy(weibull"), "character 20, but the text ends"),
        (lambda: gf.family("weibull weibull"), "expected the end"),
        (lambda: gf.family(""), "expected the name"),
        (lambda: gf.family("__import__('os').getcwd()"), "__import__"),
        (lambda: gf.family("weibull(shape=1, shape=2)"), "shape is given twice"),
        (lambda: gf.family("weibull(shape=-1)"), "shape must be positive; got -1"),
        (lambda: gf.family("inverse(" * 33 + "weibull" + ")" * 33), "at most 32"),
        (lambda: gf.family("inverse(" * 1000), "at most 32"),
        (lambda: gf.family("x" * 10**6), "at most 10000 characters"),
        (lambda: weibull(-1.5, 1), "weibull parameter shape must be positive; got -1.5"),
        (lambda: weibull(np.nan, 1), "shape must be finite"),
        (lambda: weibull("two", 1), "shape must be a real number"),
        (lambda: weibull(1), "needs a value for scale"),
        (lambda: weibull(1, 2, 3), "takes 2 values"),
        (lambda: weibull(shap=1, scale=1), "Did you mean 'shape'"),
        (lambda: weibull([1, 2], [1, 2, 3]), "do not broadcast"),
        (
            lambda: gf.family("new_modified_weibull")(0, 1, 0, 1, 1),
            r"alpha \+ beta must be positive",
        ),
        (lambda: kumaraswamy("weibull"), "Use gf.family"),
        (lambda: weibull.rename(shape="scale"), "Two parameters would be named scale"),
        (lambda: lognormal(0, 1).pdf("a"), "Expected real numbers"),
        (lambda: (weighted @ weighted @ weighted @ weighted)(weibull), "The limit is 3"),
        (lambda: gf.compound(weibull, shape=gf.t_x(weibull, "cdf")(weibull)), "does not suit"),
    ],
)
def test_bad_input_names_the_culprit(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


@pytest.mark.parametrize("name", ["kumaraswamy", "beta", "odd_loglogistic", "marshall_olkin"])
def test_32_neutral_layers_change_nothing(name):
    family = gf.family(f"{name}(" * 32 + "weibull" + ")" * 32)
    d = family(2, *[1] * (len(family.parameters) - 1))
    assert d.logpdf(3) == pytest.approx(math.log(6) - 9, rel=1e-11)
    assert d.isf(math.exp(-9)) == pytest.approx(3, rel=1e-11)
    assert len(family.latex()) < 10_000


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("poisson(weibull, lam=0)", "weibull"),
        ("logarithmic(weibull, alpha=0)", "weibull"),
        ("alpha_power(weibull, a=1)", "weibull"),
        ("truncated_negative_binomial(weibull, alpha=1)", "weibull"),
        ("truncated_negative_binomial(weibull, alpha=1, theta=3)", "weibull"),
        ("truncated_linnik(weibull, beta=3, c=0)", "exponentiated(weibull, a=3)"),
        ("poisson(poisson(pareto, lam=0), lam=0)", "pareto"),
    ],
)
def test_a_removable_point_prints_as_its_limit(text, limit):
    assert gf.family(text).formula() == gf.family(limit).formula()
    assert gf.family(text).latex() == gf.family(limit).latex()


def test_limits_of_other_forms():
    @gf.generator(c=gf.interval(-1, 1))
    def second_order(G, c):
        return (1 - np.cos(c * G)) / (1 - np.cos(c))

    @gf.baseline(c=gf.nonnegative)
    def pareto2(x, c):
        return 1 - (1 + c * x) ** (-1 / c)

    assert pareto2.fix(c=0).formula() == "F(x) = limit(1 - (1 + c*x)^(-1/c), as c -> 0)"
    assert r"\lim_{c \to 0}" in pareto2.fix(c=0).latex()
    assert second_order.fix(c=0).formula() == "F(x) = G(x)^2"
    assert "1e-09" in gf.family("poisson(weibull, lam=1e-9)").formula()


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("kumaraswamy(b=1) @ inverse(weibull)", "kumaraswamy(inverse(weibull), b=1)"),
        ("(beta @ inverse)(weibull)", "beta(inverse(weibull))"),
        ("((beta(a=2) @ sine) @ inverse)(weibull, b=3)", "beta(sine(inverse(weibull)), a=2, b=3)"),
        ("(beta @ sine) @ weibull(shape=2)", "beta(sine(weibull(shape=2)))"),
        ("t_x(outer=gamma, link=odds) @ weibull", "t_x(weibull, outer=gamma, link=odds)"),
    ],
)
def test_generators_joined_in_a_text(text, plain):
    assert str(gf.family(text)) == plain


def test_a_generators_text_can_be_applied():
    joined = kumaraswamy.fix(b=1) @ gf.t_x(weibull.fix(shape=2)).fix(scale=3) @ kumaraswamy.fix(a=2)
    assert gf.family(f"({joined})(weibull)") == gf.family(f"{joined} @ weibull") == joined(weibull)
    both = gf.t_x(weibull).fix(shape=2, scale=3)
    assert gf.family(f"{both} @ exponential") == both(exponential)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(" + "sine @ " * 32 + "sine)(weibull)", "at most 32"),
        ("(" * 1000 + "sine", "48 brackets"),
        ("(beta @ inverse)", "is applied to"),
        ("beta(weibull) @ weibull", "not yet applied"),
        ("rename(" + "sine @ " * 32 + "weibull, shape=k)", "so is each rename"),
    ],
)
def test_bad_joins(text, message):
    with pytest.raises(gf.FamilyError, match=message):
        gf.family(text)
