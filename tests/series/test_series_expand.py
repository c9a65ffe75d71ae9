import math
import pickle

import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import mp
from scipy import special

import genfam as gf
from genfam import series
from genfam.baselines import inverse_weibull, weibull

EXPANDABLE = sorted(set(oracle.GENERATORS) - {"gamma_rb"})


def expand(text, *values, **options):
    return series.expand(gf.family(text)(2, 1, *values), **options)


def test_kumaraswamy_has_binomial_weights():
    found, j = expand("kumaraswamy(weibull)", 0.3, 2.5, terms=100), np.arange(1, 101)
    np.testing.assert_allclose(found.powers, 0.3 * j)
    np.testing.assert_allclose(found.weights, -((-1.0) ** j) * special.binom(2.5, j), rtol=1e-11)
    assert pickle.loads(pickle.dumps(found)).baseline == weibull(2, 1)


@settings(max_examples=8, deadline=None)
@given(st.lists(st.sampled_from(EXPANDABLE), min_size=1, max_size=2), st.data())
@pytest.mark.slow
def test_random_nestings_sum_to_the_textbook_cdf(names, data):
    text = "(".join([*names, "exponential"]) + ")" * len(names)
    count = len(gf.family(text).parameters) - 1
    values = [1, *(data.draw(st.sampled_from([0.5, 0.75, 0.9])) for _ in range(count))]
    found = series.expand(gf.family(text)(*values))
    g = min(found.radius, 1) * 1e-13 ** (1 / (found.powers[-1] - found.powers[0] + 0.5))
    assume(g > 1e-30)
    truth = oracle.cdf(text, values, -mp.log1p(-g))
    assert found.weights @ g**found.powers == pytest.approx(float(truth), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "values", "radius"),
    [
        ("marshall_olkin(weibull)", [0.2], 0.25),
        ("marshall_olkin(marshall_olkin(weibull))", [0.2, 4], 4),
        ("odd_loglogistic(weibull)", [2], math.sqrt(0.5)),
        ("reflected_gb1(weibull)", [1.3, 2.5, 1.5], 1),
        ("gamma_zb(weibull)", [2], 1),
        ("poisson(weibull)", [3], math.inf),
        ("beta(weibull)", [2, 3], math.inf),
    ],
)
def test_radius(text, values, radius):
    assert expand(text, *values, terms=3).radius == pytest.approx(radius)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("weibull", []),
        ("poisson(weibull)", [0]),
        ("truncated_negative_binomial(weibull)", [1, 2.5]),
        ("gamma_rb(weibull)", [1]),
        ("marshall_olkin(marshall_olkin(weibull))", [0.2, 5]),
    ],
)
def test_compositions_that_are_the_baseline(text, values):
    found = expand(text, *values)
    assert (found.weights.tolist(), found.powers.tolist(), found.radius) == ([1], [1], math.inf)


def test_an_authors_own_formula():
    @gf.generator()
    def quarter_wave(G):
        return np.sin(np.pi * G / 2)

    found, n = series.expand(quarter_wave(weibull)(2, 1), terms=9), np.arange(1, 18, 2)
    np.testing.assert_allclose(found.powers, n)
    np.testing.assert_allclose(
        found.weights, (-1.0) ** (n // 2) * (np.pi / 2) ** n / special.factorial(n)
    )
    assert found.radius == math.inf


def test_a_t_x_generator():
    found = series.expand(gf.t_x(gf.family("exponential"))(weibull)(2, 1, 0.5))
    assert (found.weights.tolist(), found.powers.tolist()) == ([2, -1], [1, 2])


def test_inversions():
    assert expand("kumaraswamy(inverse(weibull))", 2, 1).baseline == gf.family("inverse(weibull)")(
        2, 1
    )
    found = expand("inverse(exponentiated(weibull))", 2, transform_baseline=True)
    assert (found.weights.tolist(), found.powers.tolist()) == ([2, -1], [1, 2])


def test_a_named_model_gives_its_papers_expansion():
    found = series.expand(gf.family("jayakumar.GIW")(alpha=2.5, theta=1.5, lam=2, beta=3))
    j = np.arange(1, 51)
    weights = special.poch(1.5, j) / special.factorial(j) * (-1.5) ** j / (2.5**-1.5 - 1)
    np.testing.assert_allclose(found.weights, weights, rtol=1e-11)
    assert found.radius == pytest.approx(1 / 1.5)
    assert found.baseline.cdf(2) == pytest.approx(math.exp(-1))
    with pytest.warns(gf.AccuracyWarning, match="only for G < 0.6667"):
        found.cdf(10)


def test_series_for_the_density_and_the_moments():
    found = series.expand(gf.generators.poisson(inverse_weibull)(3, 1, 2))
    assert found.pdf(1.2) == pytest.approx(
        float(oracle.pdf("poisson(inverse_weibull)", [3, 1, 2], 1.2))
    )
    j = np.arange(1, 51)
    terms = 2.0**j / special.factorial(j) / math.expm1(2) * j ** (1 / 3) * math.gamma(2 / 3)
    np.testing.assert_allclose(found.moment_terms(1), terms, rtol=1e-9)
    assert found.moment(1) == pytest.approx(terms.sum())


def test_a_moment_that_the_baseline_lacks():
    # The baseline's tail is x^-2 and its square is x^-4, so only the square has this moment.
    found = expand("lehmann2(inverse_weibull)", 2)
    with pytest.warns(gf.AccuracyWarning, match="infinite terms.*baseline.*no such moment"):
        assert math.isnan(found.moment(2.5))


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        ("gamma_rb(weibull)", [2], "gamma_rb brings in gammainc of log G"),
        ("length_biased(exponentiated(weibull))", [2], "length_biased acts on x"),
        ("inverse(exponentiated(weibull))", [2], "transform_baseline"),
        ("exponentiated(weibull)", [[1, 2]], "one distribution"),
    ],
)
def test_refusals(text, values, message):
    with pytest.raises(gf.FamilyError, match=message):
        expand(text, *values)
