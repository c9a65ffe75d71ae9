"""Measures of risk and information, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import genfam as gf

P = np.array([0, 1e-12, 0.3, 0.99, 1 - 1e-12])


def lomax(shape):
    return gf.family("lomax")(shape=shape, scale=2)


def test_the_normal_tail():
    d, z = gf.family("normal")(1e4, 2), special.ndtri(P)
    mills = stats.norm.pdf(z) / (1 - P)
    assert d.value_at_risk(P) == pytest.approx(1e4 + 2 * z, rel=1e-12)
    assert d.tail_value_at_risk(P) == pytest.approx(1e4 + 2 * mills, rel=1e-12)
    variance = 4 * (1 + np.where(P > 0, z, 0) * mills - mills**2)
    assert d.tail_variance(P) == pytest.approx(variance, rel=1e-8)
    assert d.extropy() == pytest.approx(-1 / (8 * np.sqrt(np.pi)), rel=1e-10)
    tau4 = 30 / np.pi * np.arctan(np.sqrt(2)) - 9
    expected = [1e4, 2 / np.sqrt(np.pi), 0, 2 * tau4 / np.sqrt(np.pi)]
    assert d.l_moments(4) == pytest.approx(expected, rel=1e-10, abs=1e-11)
    assert d.restricted_mean(1e4) == pytest.approx(1e4 - 2 * stats.norm.pdf(0), rel=1e-12)


def test_a_power_tail_and_its_divergence():
    d, scale = lomax(3), 2 * (1 - P) ** (-1 / 3)
    assert d.tail_value_at_risk(P) == pytest.approx(1.5 * scale - 2, rel=1e-9)
    assert d.tail_variance(P) == pytest.approx(0.75 * scale**2, rel=1e-9)
    assert lomax(1.5).tail_variance(0.9) == lomax(0.9).tail_value_at_risk(0.9) == np.inf
    assert lomax(0.9).tail_variance(0.9) == np.inf
    assert lomax(0.9).l_moments(4).tolist() == [np.inf] * 4
    t = np.array([-1, 0, 3, 1e200, np.inf])
    assert lomax(1).restricted_mean(t) == pytest.approx([-1, *(2 * np.log1p(t[1:] / 2))], rel=1e-9)
    assert gf.family("weibull")(0.5, 1).extropy() == -np.inf


def test_edges_and_arrays():
    d = gf.family("uniform")(0, [1, 2])
    assert d.tail_value_at_risk(1).tolist() == [1, 2]
    assert d.tail_variance(1).tolist() == [0, 0]
    assert np.isnan(d.tail_value_at_risk([[-0.1], [1.1], [np.nan]])).all()
    assert d.l_moments(3) == pytest.approx(np.array([[0.5, 1 / 6, 0], [1, 1 / 3, 0]]))
    r = np.arange(2, 13)
    assert gf.family("exponential")(1).l_moments(12)[1:] == pytest.approx(1 / (r * (r - 1)))
    with pytest.raises(gf.ParameterError, match="count must be"):
        d.l_moments(0)


@pytest.mark.slow
@settings(max_examples=8)
@given(
    st.sampled_from(["exponentiated", "marshall_olkin", "gamma_zb", "odd_loglogistic"]),
    st.sampled_from(["weibull", "lognormal", "gumbel"]),
    st.lists(st.floats(0.7, 2), min_size=3, max_size=3),
    st.floats(0.05, 0.95),
)
def test_identities_on_compositions(generator, baseline, values, p):
    d = gf.family(f"{generator}({baseline})")(*values)
    cut, mean = d.ppf(p), d.tail_value_at_risk(p)
    assert d.restricted_mean(cut) + (1 - p) * (mean - cut) == pytest.approx(d.mean(), rel=1e-8)
    second = d.incomplete_moment(2, cut, upper=True) / (1 - p)
    assert d.tail_variance(p) == pytest.approx(second - mean**2, rel=1e-7)
    b0, b1, b2 = d.probability_weighted_moment(1, [0, 1, 2])
    assert d.l_moments(3) == pytest.approx([b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0], abs=1e-8)


def test_mass_at_infinity():
    d = gf.family("cure(exponential)")(1, cured=0.4)
    assert d.value_at_risk([0.3, 0.7]) == pytest.approx([np.log(2), np.inf])
    assert d.tail_value_at_risk(0.1) == d.tail_variance(0.1) == np.inf
    assert d.restricted_mean([2, np.inf]) == pytest.approx([0.8 - 0.6 * np.expm1(-2), np.inf])
