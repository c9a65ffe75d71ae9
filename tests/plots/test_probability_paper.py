"""The probability plot, and the band of Turnbull's curve."""

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.data.nonparametric import empirical
from tests.fits import X, quiet

Figure = pytest.importorskip("matplotlib.figure").Figure


def drawn(subject, kind="probability", **options):
    ax = getattr(gf.plots, kind)(subject, Figure().add_subplot(), **options)
    return ax, {artist.get_label(): artist for artist in [*ax.lines, *ax.collections]}


@pytest.mark.parametrize(
    "name",
    "weibull lognormal loglogistic inverse_weibull exponential normal logistic gumbel".split(),
)
def test_a_law_is_straight_on_its_own_paper(name):
    ax, parts = drawn(quiet(name, X), paper=name)
    x, y = ax.transData.transform(parts[name].get_xydata()).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-9)
    assert parts["failures, at median ranks"].get_ydata() == pytest.approx(
        (np.arange(1, 11) - 0.3) / 10.4
    )


def test_censoring_moves_the_ranks_and_is_marked():
    fit = quiet("weibull", gf.Sample([1, 2, 3, 4], [1, 0, 1, 0]))
    _, parts = drawn(fit, level=0.9)
    ranks = np.array([1, 1 + 4 / 3])
    assert parts["failures, at median ranks"].get_ydata() == pytest.approx((ranks - 0.3) / 4.4)
    assert parts["censored"].get_xdata().tolist() == [2, 4]
    x, y = parts["90% band of the fit"].get_paths()[0].vertices.T
    _, low, high = fit.survival_interval(x, 0.9)
    assert np.all(np.isclose(y, 1 - low) | np.isclose(y, 1 - high))


def test_other_subjects_and_refusals():
    assert "normal paper" in drawn(gf.Sample(X - 1))[0].get_ylabel()
    assert "Turnbull" in drawn(quiet("weibull", gf.Sample.intervals(X, X + 0.3)))[1]
    with pytest.raises(gf.ParameterError, match="needs positive times"):
        drawn(quiet("normal", X - 1), paper="weibull")
    with pytest.raises(gf.ParameterError, match="paper must be one of"):
        drawn(gf.Sample(X), paper="graph")
    with pytest.raises(gf.ParameterError, match="needs data"):
        drawn(gf.family("weibull")(1, 1))


def test_turnbulls_band_is_greenwoods_for_a_life_table():
    time, event = np.array([1, 1, 2, 2, 2, 3, 3, 4, 4, 5.0]), np.arange(10) % 3 != 0
    table = gf.Sample.intervals(np.where(event, time - 1, time), np.where(event, time, np.inf))
    curve = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    expected = curve.confidence_interval(0.9, method="log-log")
    data = empirical(table, 0)
    assert data.name == "Turnbull"
    for found, limit in zip(data.limits(0.9), expected, strict=True):
        assert found == pytest.approx(limit.evaluate(data.right))
    assert "95% band of the data" in drawn(table, "survival")[1]


def test_turnbulls_band_is_binomial_for_single_inspections():
    failed, counts = np.array([2, 5, 14]), np.array([10, 12, 20])
    lower, upper = [0, 0, 0, 1, 2, 3], [1, 2, 3, np.inf, np.inf, np.inf]
    data = empirical(gf.Sample.intervals(lower, upper, weights=np.r_[failed, counts - failed]), 0)
    s = 1 - failed / counts
    reach = np.exp(stats.norm.ppf(0.975) * np.sqrt((1 - s) / s / counts) / -np.log(s))
    assert np.array(data.limits(0.95)) == pytest.approx(s ** np.array([reach, 1 / reach]), 1e-5)
