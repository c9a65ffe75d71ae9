"""Properties must not be misled by overflow or noise far in a tail, or at an edge."""

import math

import attrs
import numpy as np
import pytest
from oracle import mp
from scipy import special, stats

import genfam as gf
from genfam.errors import AccuracyWarning, FamilyError

F, S, inf = gf.family, gf.from_scipy, math.inf


def close(got, expected):
    np.testing.assert_allclose(got, np.array(expected, dtype=float), rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("make", "cdf"),
    [
        (lambda: F("exponentiated(gompertz)")(1, 1, 2), lambda x: mp.expm1(-mp.expm1(x)) ** 2),
        (lambda: F("burr_x(exponential)")(1, 2), lambda x: mp.expm1(-(mp.expm1(x) ** 2)) ** 2),
    ],
)
@pytest.mark.slow
def test_generating_function_of_a_tail_that_overflows(make, cdf):
    area = mp.quad(lambda x: mp.exp(x / 2) * (1 - cdf(x)), [0, 1, 2, 3, 6])
    close(make().mgf(0.5), 1 + area / 2)


def test_generating_function_of_numerical_tails():
    close(S(stats.expon()).mgf([1e-9, 0.1, 1.001]), [1 / (1 - 1e-9), 1 / 0.9, inf])
    close(S(stats.gamma(2)).mgf([0.1, 2]), [1 / 0.81, inf])
    close(S(stats.laplace()).mgf([-2, -0.5, 0.5, 2]), [inf, 4 / 3, 4 / 3, inf])
    assert S(stats.lognorm(1)).mgf(1e-9) == S(stats.weibull_min(0.9)).mgf(0.1) == inf
    close(gf.compound(F("weibull"), scale=F("uniform")(1, 2))(2).mgf(0.5), 2.1046759330)


def test_a_generating_function_that_cannot_be_decided_warns():
    with pytest.warns(AccuracyWarning, match="generating function"):
        S(stats.weibull_min(0.999)).mgf(0.1)


@pytest.mark.parametrize(
    ("make", "verdict"),
    [
        (lambda: (S(stats.maxwell()), S(stats.maxwell(scale=2))), "x <= y"),
        (lambda: (F("length_biased(exponential)")(1), F("gamma")(2, 1)), "equal"),
        (lambda: (F("tilted(exponential)")(1, 0.5), F("exponential")(2)), "equal"),
        (lambda: (S(stats.gamma(2)), F("gamma")(2, 1)), "equal"),
        pytest.param(
            lambda: (S(stats.rice(1)), S(stats.rice(1, scale=2))),
            "x <= y",
            marks=pytest.mark.skipif(
                stats.rice(1).sf(20) > 1e-20, reason="SciPy's own tail is wrong"
            ),
        ),
        (lambda: (S(stats.norm()), F("normal")(0, 1)), "equal"),
        (lambda: (F("exponential")(1 + 1e-10), F("exponential")(1)), "x >= y"),
    ],
)
def test_orders_ignore_noise(make, verdict):
    assert attrs.astuple(gf.stochastic_orders(*make()))[:4] == (verdict,) * 4


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: F("left_truncated(exponential)")(1, 0.6), "constant"),
        (lambda: F("tilted(exponential)")(1, 0.5), "constant"),
        (lambda: S(stats.expon()), "constant"),
        (lambda: S(stats.wald()), "upside-down bathtub"),
        (lambda: S(stats.geninvgauss(1, 2)), "increasing"),
    ],
)
def test_hazard_shapes_ignore_noise(make, name):
    assert make().hazard_shape() == name


def test_hazard_shapes_of_plugins_that_lose_digits():
    @gf.baseline(gives="pdf", a=gf.positive)
    def decay(x, a):
        return a * np.exp(-a * x)

    @gf.baseline(a=gf.positive)
    def speeds(x, a):
        bump = (2 / np.pi) ** 0.5 * x / a * np.exp(-x * x / (2 * a * a))
        return special.erf(x / (a * 2**0.5)) - bump

    assert decay([0.01, 1, 37]).hazard_shape().tolist() == ["constant"] * 3
    assert speeds([0.01, 1, 37]).hazard_shape().tolist() == ["increasing"] * 3


def test_information_at_a_zero_parameter():
    row = F("modified_weibull")(1, 2, 0).fisher_information()[2]
    close(row[[0, 2]], [mp.gamma(2.5), 2.25])
    # At b = 0 the scores of the hazard a + b x are 1 - x and x - x^2/2.
    close(F("linear_failure_rate")(1, 0).fisher_information(), [[1, 1], [1, 2]])
    assert F("linear_failure_rate")(0, 1).fisher_information()[0, 0] == inf
    assert np.isfinite(F("new_modified_weibull")(1, 1, 1, 2, 0).fisher_information()).all()


def test_ends_that_depend_on_scipys_shapes():
    close(S(stats.genextreme(1.5)).modes(), [2 / 3])
    close(S(stats.genpareto(-1.5, scale=3)).modes(), [2])
    close(S(stats.genpareto([-0.5, 0.5])).renyi_entropy(0), [math.log(2), inf])


def test_a_mode_at_zero_is_zero():
    assert F("normal")(0, 1).modes().tolist() == S(stats.norm()).modes().tolist() == [0]
    close(F("normal")(1e-9, 1e-9).modes(), [1e-9])


def test_a_scipy_law_in_a_pair_points_to_from_scipy():
    with pytest.raises(FamilyError, match="from_scipy"):
        gf.stress_strength(F("exponential")(1), stats.norm(1, 1))


def test_expect_finds_a_pulse_in_the_body():
    got = F("weibull")(2, 3).expect(lambda x: (x > 6) & (x < 6.1))
    close(got, math.exp(-4) - math.exp(-((6.1 / 3) ** 2)))
