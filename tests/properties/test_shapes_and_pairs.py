"""Modes, hazard shapes, order statistics, and comparisons of two distributions."""

import math
import pickle

import attrs
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from oracle import mp

import genfam as gf
from genfam.baselines import exponential, loglogistic, lognormal, normal, pareto, uniform, weibull
from genfam.generators import exponentiated


@pytest.mark.parametrize(
    ("text", "values", "name"),
    [
        ("weibull", (1, 1e-9), "constant"),
        ("beta(exponential)", (1, 1, 3), "constant"),
        ("weibull", (1.000001, 1e9), "increasing"),
        ("length_biased(exponential)", (1,), "increasing"),
        ("length_biased(weibull)", (85, 20), "increasing"),
        ("uniform", (-1, 2), "increasing"),
        ("weibull", (0.5, 1), "decreasing"),
        ("exponentiated(weibull)", (3, 1, 0.1), "bathtub"),
        ("lognormal", (0, 0.01), "upside-down bathtub"),
        ("flexible_weibull", (0.1, 0.1), "increasing-decreasing-increasing"),
    ],
)
def test_hazard_shapes(text, values, name):
    shape = gf.family(text)(*values).hazard_shape()
    assert shape == str(shape) == name
    assert pickle.loads(pickle.dumps(shape)).turning_points == shape.turning_points


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_turning_points_and_modes_in_any_units(scale):
    close = {"rel": 1e-9, "abs": 0}
    points = loglogistic(3, scale).hazard_shape().turning_points
    assert points == pytest.approx([scale * 2 ** (1 / 3)], **close)
    assert weibull(1e4, scale).modes() == pytest.approx([scale * 0.9999**1e-4], **close)
    far = lognormal(math.log(scale), 10).modes()
    assert far == pytest.approx([scale * math.exp(-100)], **close)
    assert normal(scale, 3 * scale).modes() == pytest.approx([scale], **close)


def test_modes_at_the_ends():
    assert list(exponential(1).modes()) == list(weibull(0.5, 1).modes()) == [0]
    assert list(pareto(2, 3).modes()) == [3]
    assert list(gf.family("beta(uniform)")(1, 2, 0.5, 0.5).modes()) == [1, 2]
    assert uniform(1, 2).modes().size == 0


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("lehmann2(flexible_weibull)", (0.5, 0.05, 0.1)),
        ("new_modified_weibull", (0.5, 2, 1e-30, 100, 0)),
    ],
)
def test_several_modes(text, values):
    modes = gf.family(text)(*values).modes()
    assert len(modes) == 2
    for mode in map(mp.mpf, modes):
        before, here, after = (oracle.pdf(text, values, mode * (1 + e)) for e in (-2e-9, 0, 2e-9))
        assert before < here > after


def test_arrays_of_shapes():
    d = weibull([0.5, 1, 2], 1)
    assert list(d.hazard_shape()) == ["decreasing", "constant", "increasing"]
    assert np.concatenate(d.modes()) == pytest.approx([0, 0, 0.5**0.5])


def test_order_statistics():
    third = exponential(2).order_statistic(3, 5)
    assert third.params == {"scale": 2}
    assert third.mean() == pytest.approx(2 * (1 / 5 + 1 / 4 + 1 / 3), rel=1e-9)
    assert pickle.loads(pickle.dumps(third)) == third
    assert third.order_statistic(2, 2).cdf(1) == pytest.approx(third.cdf(1) ** 2, rel=1e-12)
    assert uniform(0, 1).order_statistic([1, 2, 9], 9).mean() == pytest.approx([0.1, 0.2, 0.9])
    assert exponential(1).order_statistic(1, 10**9).std() == pytest.approx(1e-9, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("strength", "stress", "expected"),
    [
        (exponential([1, 3]), exponential([[1], [9]]), [[0.5, 0.75], [0.1, 0.25]]),
        (weibull(5, 1e-9), weibull(5, 1e9), 1e-90),
        (normal(0, 1), normal(30, 1), math.erfc(15) / 2),
        (lognormal(0, 1e-5), lognormal(1, 2), math.erfc(1 / math.sqrt(8 + 2e-10)) / 2),
        (uniform(1, 2), exponential(1), 1 - math.exp(-1) + math.exp(-2)),
        (exponential(1), uniform(1, 2), math.exp(-1) - math.exp(-2)),
        (exponential(1), normal(0, 1), (1 + math.exp(0.5) * math.erfc(0.5**0.5)) / 2),
        (pareto(1, 3), pareto(1, 1), 5 / 6),
        (uniform(0, 1), uniform(2, 3), 0),
    ],
)
def test_stress_strength(strength, stress, expected):
    np.testing.assert_allclose(gf.stress_strength(strength, stress), expected, rtol=1e-9)


LESS, MORE, NONE = "x <= y", "x >= y", "unordered"


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (exponential(1e-9), exponential(2e-9), [LESS] * 4),
        (exponential(3), weibull(1, 3), ["equal"] * 4),
        (weibull(2, 1), weibull(2.001, 5), [NONE] * 4),
        (pareto(2, 2), pareto(2, 1), [MORE] * 4),
        (uniform(0, 1), uniform(2, 3), [LESS] * 4),
        (uniform(0, 3), uniform(1, 2), [NONE] * 4),
        (uniform(0, 1), exponential(1), [NONE, LESS, NONE, LESS]),
    ],
)
def test_stochastic_orders(x, y, expected):
    orders = gf.stochastic_orders(x, y)
    assert list(attrs.astuple(orders)[:4]) == expected
    assert "numerical check" in str(pickle.loads(pickle.dumps(orders)))


def test_pairs_refuse_what_is_no_pair():
    with pytest.raises(gf.FamilyError, match="stress must be a distribution"):
        gf.stress_strength(exponential(1), exponential)
    with pytest.raises(gf.ParameterError, match="broadcast"):
        gf.stress_strength(exponential([1, 2]), exponential([1, 2, 3]))
    with pytest.raises(gf.ParameterError, match="single"):
        gf.stochastic_orders(exponential([1, 2]), exponential(1))


@settings(max_examples=15)
@given(oracle.compositions(depth=2))
@pytest.mark.slow
def test_a_power_of_any_cdf_is_larger(case):
    d = gf.family(case[0])(*case[1])
    larger = exponentiated(d, a=3)
    assert gf.stress_strength(larger, d) == pytest.approx(0.75, rel=1e-9)
    assert gf.stochastic_orders(d, larger).likelihood_ratio == LESS
