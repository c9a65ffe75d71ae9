"""The survival curve of a sample, against SciPy, hand calculations and the likelihood."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import genfam as gf
from genfam.data.nonparametric import empirical

rows = st.lists(st.tuples(st.integers(1, 12), st.booleans(), st.integers(1, 3)), min_size=1)


@given(rows.filter(lambda r: any(event for _, event, _ in r)), st.sampled_from([1e-9, 1, 1e9]))
def test_kaplan_meier_with_weights_is_scipys_on_the_repeated_rows(rows, unit):
    time, event, weights = map(np.array, zip(*rows, strict=True))
    curve = empirical(gf.Sample(time * unit, event, weights=weights), 0.0)
    data = stats.CensoredData.right_censored(time.repeat(weights) * unit, ~event.repeat(weights))
    assert curve.right.tolist() == np.unique(time[event] * unit).tolist()
    assert curve.after == pytest.approx(stats.ecdf(data).sf.evaluate(curve.right), abs=1e-14)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_greenwoods_limits_are_scipys():
    sample = gf.datasets.load("generator_fans")
    curve = empirical(sample, 0.0)
    truth = stats.ecdf(stats.CensoredData.right_censored(sample.time, ~sample.event)).sf
    limits = truth.confidence_interval(0.9, method="log-log")
    for ours, theirs in zip(curve.limits(0.9), limits, strict=True):
        assert ours == pytest.approx(theirs.evaluate(curve.right), rel=1e-12)


def test_a_unit_is_at_risk_only_after_its_entry():
    sample = gf.Sample([3, 5, 6, 7, 9], [1, 1, 0, 1, 0], [1, 1, 3, 4, 5], [1, 2, 1, 1, 3])
    curve = empirical(sample, 0.0)
    assert curve.start == 1
    assert curve.at_risk.tolist() == [3, 4, 4]
    assert curve.after == pytest.approx([2 / 3, 1 / 3, 1 / 4])
    assert empirical(sample, 0.0, given=4).after == pytest.approx([1 / 2, 3 / 8])


@pytest.mark.parametrize("first_event", [0, 1])
def test_the_curve_does_not_cross_a_time_when_nobody_is_watched(first_event):
    curve = empirical(gf.Sample([1, 5, 6, 7], [first_event, 1, 1, 0], entry=[0, 2, 2, 3]), 0.0)
    assert (curve.start, curve.left_out) == (2, 1)
    assert curve.after == pytest.approx([2 / 3, 1 / 3])


def test_a_record_split_in_two_gives_the_same_curve():
    curve = empirical(gf.Sample([2, 2, 3, 5], [0, 0, 1, 1], entry=[0, 0, 2, 2]), 0.0)
    assert (curve.start, curve.left_out, curve.after.tolist()) == (-np.inf, 0, [0.5, 0])


def test_turnbull_on_one_inspection_each_is_isotonic_regression():
    rng = np.random.default_rng(0)
    seen = np.sort(rng.uniform(0, 2, 60))
    failed = rng.weibull(2, 60) < seen
    sample = gf.Sample.intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf))
    cdf = 1 - np.interp(seen, *empirical(sample, 0.0).knots(0.0))
    assert cdf == pytest.approx(optimize.isotonic_regression(failed * 1.0).x, abs=1e-5)


def test_turnbull_with_truncation_and_weights_reaches_the_highest_likelihood():
    lower, upper = np.array([[0, 1, 2, 1, 3, 4, 2, 4], [2, 3, 4, 2, 5, np.inf, 3, 5]])
    entry, weights = np.array([[0, 0, 1, 0, 2, 0, 1, 3], [2, 1, 3, 1, 2, 2, 1, 1]])

    def loglik(survival):
        s = np.r_[survival, 0]
        ends = s[lower.astype(int)] - s[np.minimum(upper, 6).astype(int)]
        return weights @ np.log(ends / s[entry])

    best = optimize.minimize(
        lambda kept: -loglik(np.cumprod(np.r_[1, kept])),
        np.full(5, 0.6),
        bounds=[(1e-7, 1 - 1e-9)] * 5,
    )
    curve = empirical(gf.Sample.intervals(lower, upper, entry, weights), 0.0)
    assert loglik(np.interp(range(6), *curve.knots(0.0))) == pytest.approx(-best.fun, abs=1e-5)
