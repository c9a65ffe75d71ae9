"""Right truncation that differs by row."""

import io
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import genfam as gf
from genfam.data.nonparametric import empirical
from genfam.data.truncated_curve import truncated_curve
from genfam.likelihood.estimators import METHODS

weibull, INF = gf.family("weibull"), np.inf
TRUTH = stats.weibull_min(1.7, scale=3)
# Lower, upper, entry, weight and cutoff: each kind of row, with each kind of truncation.
ROWS = np.array(
    [
        [1.0, 1.0, 0.0, 2, 4.0],
        [2.5, 2.5, 1.0, 1, 2.5],
        [3.0, 3.0, 0.5, 1, INF],
        [0.7, 0.7, 0.0, 3, INF],
        [1.6, 1.6, 0.2, 1, 6.0],
        [2.0, INF, 0.0, 2, 5.0],
        [2.2, INF, 1.0, 1, INF],
        [0.0, 1.5, 0.0, 1, 3.0],
        [0.0, 1.5, 0.4, 1, 7.0],
        [1.0, 4.0, 0.0, 1, 3.5],
        [1.9, 1.9, 1.89995, 1, 1.90005],
    ]
)
MIXED = gf.Sample.intervals(*ROWS.T[:4], cutoff=ROWS[:, 4])


def _reported(n, seed=0, window=INF):
    """Delays that were seen only if they ended within a window before their cutoffs."""
    rng = np.random.default_rng(seed)
    time, cutoff = TRUTH.rvs(20 * n, rng), rng.uniform(0, 8, 20 * n)
    seen = np.flatnonzero((time <= cutoff) & (time > cutoff - window))[:n]
    entry = None if window == INF else np.maximum(cutoff[seen] - window, 0)
    return gf.Sample(time[seen], entry=entry, cutoff=cutoff[seen])


def _loglik(law, sample):
    lower, upper, entry, weights, cutoff = sample._columns()
    within = law.cdf(np.minimum(upper, cutoff)) - law.cdf(np.maximum(lower, entry))
    seen = np.where(lower == upper, law.pdf(lower), within)
    return weights @ np.log(seen / (law.cdf(cutoff) - law.cdf(entry)))


@pytest.mark.parametrize("sample", [MIXED, _reported(60), _reported(3000, 1, 3)], ids=str)
def test_the_fit_is_the_maximum_of_the_textbook_likelihood(sample):
    def loss(logs):
        return -_loglik(stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1])), sample)

    best = optimize.minimize(loss, [0.5, 1], method="Nelder-Mead", tol=1e-8)
    fit = weibull.fit(sample)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert list(fit.params.values()) == pytest.approx(np.exp(best.x), rel=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.sampled_from(["{}", "exponentiated({})", "marshall_olkin({})", "transmuted({})"]),
    st.sampled_from(["gamma", "lognormal", "normal", "exponential"]),
)
def test_any_family_has_that_likelihood(generator, baseline):
    fit = gf.family(generator.format(baseline)).fit(MIXED[:-1])
    if fit.status == "converged":  # the plain formula loses its digits far along a ridge
        assert fit.loglik == pytest.approx(_loglik(fit.distribution, MIXED[:-1]), abs=1e-6)
    assert fit.loglik > gf.family(baseline).fit(MIXED[:-1]).loglik - 1e-6


def test_data_that_rise_to_their_cutoffs_have_no_maximum():
    cutoff = np.linspace(1, 2, 30)
    with pytest.warns(gf.FitWarning):
        fit = gf.family("exponential").fit(gf.Sample(0.8 * cutoff, cutoff=cutoff))
    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(-np.log(cutoff).sum(), abs=1e-3)  # the uniform limit


def test_copies_keep_the_cutoffs(tmp_path):
    assert pickle.loads(pickle.dumps(MIXED)) == MIXED != gf.Sample.intervals(*ROWS.T[:4])
    assert MIXED[2:5].cutoff.tolist() == [INF, INF, 6]
    weibull.fit(MIXED).save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["version"] == 2
    assert gf.load(tmp_path / "fit.json").sample == MIXED
    exponential, edge = gf.family("exponential"), gf.Sample([0, 1, 1.5], cutoff=4)
    fit = exponential.fit(edge)  # the 0 is moved inside the support
    assert fit.loglik == pytest.approx(_loglik(stats.expon(scale=fit.params["scale"]), edge))
    assert exponential.fit_many([edge, edge[::-1]]).loglik == pytest.approx([fit.loglik] * 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gf.Sample([1, 5], cutoff=4), "Row 2 .* cutoff is 4, which is before"),
        (lambda: gf.Sample([1, 4], [1, 0], cutoff=4), "outlived its cutoff"),
        (lambda: gf.Sample([1, 2], cutoff=[3, np.nan]), "with inf"),
        (lambda: gf.Sample([1, 2], cutoff=[3]), "cutoff has 1 values"),
        (lambda: gf.Sample.intervals([0], [9], entry=5, cutoff=4), "not after the entry"),
        (lambda: gf.Sample(gf.Sample([1, 2], cutoff=3)), "would be lost"),
        (lambda: weibull.fit(gf.Sample([1, 2], cutoff=[1, 2])), "before its cutoff"),
        (lambda: weibull.fit(_reported(40)).gof(), "truncated"),
        (lambda: empirical(_reported(9)), "right-truncated"),
        (lambda: truncated_curve(MIXED, 0, -INF), "censored data that have cutoffs"),
        (lambda: truncated_curve(gf.Sample([1, 3, 4], cutoff=[2, 5, 5]), 0, -INF), "failed at 1"),
        (lambda: gf.read(io.StringIO("time,cutoff\n1,2\n5,3")), "Line 3: cutoff is 3"),
        (lambda: gf.read(io.StringIO("time,cutoff\n1,2\n5,")), "with inf"),
        (lambda: gf.read(io.StringIO("time,right truncation\n1,4\n2,5")), "--cutoff 'right"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(gf.DataError, match=message):
        make()


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"mle"}))
def test_no_method_passes_over_cutoffs(method):
    with pytest.raises(gf.DataError, match="truncated"):
        weibull.fit(_reported(9), method=method)


def test_files_have_a_cutoff_column():
    expected = gf.Sample([1, 2], [1, 0], cutoff=[4, INF])
    assert gf.read(io.StringIO("Time,event,Cutoff\n1,1,4\n2,0,inf")) == expected
    assert gf.read(io.StringIO("delay,limit\n1,4\n2+,inf"), cutoff="limit") == expected
    with pytest.warns(gf.DataWarning, match="--cutoff Cut-off"):
        gf.read(io.StringIO("time,Cut-off\n1,4\n2,5"))
    dates = (
        "onset,report,cutoff\n2024-01-01,2024-01-03,2024-02-01\n2024-01-21,2024-01-26,2024-02-01"
    )
    sample = gf.read(io.StringIO(dates), start_date="onset", end_date="report")
    assert sample == gf.Sample([2, 5], cutoff=[31, 11])


@pytest.mark.parametrize(("entry", "cutoff"), [(0, 2), (1, 4), (2, INF), (0, 1e-20), (40, 41)])
def test_simulated_lives_follow_the_law_within_their_windows(entry, cutoff):
    time = entry + min(cutoff - entry, 1) / 2
    sample = gf.Sample([time, 1, 2], entry=[entry, 0, 0], cutoff=[cutoff, 9, 9])
    problem = weibull.fit(_reported(20))._problem
    data = problem.of(problem.model, sample).simulated([1.7, 3], np.random.default_rng(0), 2000)
    assert (data.cutoff == sample.cutoff).all()
    share = np.expm1(TRUTH.logsf(data.lower[:, 0]) - TRUTH.logsf(entry))
    share /= np.expm1(TRUTH.logsf(cutoff) - TRUTH.logsf(entry))
    assert stats.kstest(share, "uniform").pvalue > 0.01


def test_the_bootstrap_allows_for_the_cutoffs():
    fit = weibull.fit(_reported(400))
    low, high = fit.confint(0.8, "bootstrap", replicates=300)["scale"]
    assert (low, high) == pytest.approx(fit.confint(0.8)["scale"], abs=0.4 * fit.se["scale"])


@pytest.mark.parametrize("window", [INF, 4])
def test_the_curve_maximises_the_nonparametric_likelihood(window):
    sample = _reported(25, 3, window)
    sample = gf.Sample(
        np.ceil(sample.time * 4) / 4, entry=sample.entry, cutoff=sample.cutoff + 0.25
    )
    time, _, entry, _, cutoff = sample._columns()
    times, counts = np.unique(time, return_counts=True)
    inside = (entry[:, None] < times) & (times <= cutoff[:, None])
    logs = optimize.minimize(
        lambda z: np.log(inside @ np.exp(z)).sum() - counts @ z, 0 * times, jac="3-point", tol=1e-9
    ).x
    curve, stop = truncated_curve(sample, 0, -INF)
    assert curve.after == pytest.approx(1 - np.cumsum(np.exp(logs)) / np.exp(logs).sum(), abs=1e-5)
    assert stop == cutoff.max()


@pytest.mark.slow
def test_plots_compare_data_and_fit_given_failure_by_the_last_cutoff():
    figure = pytest.importorskip("matplotlib.figure")
    sample = _reported(6000)
    fit = weibull.fit(sample := sample[sample.cutoff < 3])
    lines = fit.plot("cdf", figure.Figure().add_subplot()).get_lines()
    assert [line.get_label() for line in lines] == ["Lynden-Bell", "weibull"]
    for x, y in (line.get_data() for line in lines):
        assert y == pytest.approx(np.minimum(TRUTH.cdf(x) / TRUTH.cdf(3), 1), abs=0.06)
    for kind in ("pp", "qq"):
        x, y = fit.plot(kind, figure.Figure().add_subplot()).get_lines()[0].get_data()
        assert y == pytest.approx(x, abs=0.04 * max(x))
    for kind in ("hazard", "ttt"):
        with pytest.raises(gf.DataError, match="do not show the hazard"):
            fit.plot(kind, figure.Figure().add_subplot())


@pytest.mark.slow
def test_a_cure_shows_only_in_the_rows_without_a_cutoff():
    family, reported = gf.family("cure(weibull)"), _reported(60)
    lives = family(1.7, 3, 0.4).rvs(60, rng=0)
    sample = gf.Sample(
        np.r_[1, reported.time, np.minimum(lives, 9)],
        np.r_[0, reported.event, lives < 9],
        cutoff=np.r_[8, reported.cutoff, np.full(60, INF)],
    )
    fit = family.fit(sample)
    shape, scale, cured = fit.params.values()
    law = stats.weibull_min(shape, scale=scale)
    plain = np.where(
        lives < 9, (1 - cured) * law.pdf(sample.time[61:]), 1 - (1 - cured) * law.cdf(9)
    )
    assert fit.loglik == pytest.approx(_loglik(law, sample[:61]) + np.log(plain).sum())
    assert fit.membership()[0] == pytest.approx(1)  # it is censored, but failed by its cutoff
    data = fit._problem.simulated(fit._estimate.values, np.random.default_rng(0), 200)
    assert (data.lower < sample.cutoff).all()
    assert np.mean(data.upper[:, 61:] == INF) == pytest.approx(fit.distribution.sf(9), abs=0.02)
    with pytest.warns(gf.FitWarning):
        blind = family.fit(reported)
    assert np.isnan(blind.se["cured"])
    assert "Every row has a cutoff" in " ".join(blind.notes)
