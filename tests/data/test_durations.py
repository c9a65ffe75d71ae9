"""Durations, dates, masks and labels, from the containers of other libraries."""

import collections
import datetime as dt
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.api.fitting import start_values
from genfam.baselines import exponential, weibull

HOURS = [36, 48, 240]
DAYS = [1.5, 2, 10]
DELTAS = [dt.timedelta(hours=h) for h in HOURS]
DATES = [dt.datetime(2020, 1, day) for day in (1, 2, 3)]


def pandas():
    return pytest.importorskip("pandas")


def polars():
    return pytest.importorskip("polars")


DURATIONS = {
    "datetime": lambda: DELTAS,
    "numpy": lambda: np.array(HOURS, dtype="m8[h]"),
    "nanoseconds": lambda: np.array(HOURS, dtype="m8[h]").astype("m8[ns]"),
    "multiple": lambda: np.array([3, 4, 20], dtype="m8[12h]"),
    "scalars": lambda: [np.timedelta64(h * 3600 * 10**9, "ns") for h in HOURS],
    "masked": lambda: np.ma.array(np.array(HOURS, dtype="m8[h]")),
    "index": lambda: pandas().to_timedelta(HOURS, unit="h"),
    "series": lambda: pandas().Series(DELTAS),
    "objects": lambda: list(pandas().Series(DELTAS)),
    "categories": lambda: pandas().Series(DELTAS, dtype="category"),
    "polars": lambda: polars().Series(DELTAS),
}
MOMENTS = {
    "datetime": lambda: DATES,
    "numpy": lambda: np.array(DATES, dtype="M8[ns]"),
    "zoned": lambda: pandas().Series(pandas().to_datetime(DATES, utc=True)),
    "polars": lambda: polars().Series(DATES),
}


@pytest.mark.parametrize("make", DURATIONS.values(), ids=DURATIONS)
def test_a_sample_counts_durations_in_its_unit(make):
    assert gf.Sample(make(), unit="days").time.tolist() == DAYS
    sample = gf.Sample(make(), [1, 0, 1], entry=dt.timedelta(minutes=90), unit="Hour")
    assert sample == gf.Sample(HOURS, [1, 0, 1], entry=1.5)
    assert gf.Sample.intervals(make(), np.inf, make(), unit="d") == gf.Sample(DAYS, 0, DAYS)
    with pytest.raises(gf.DataError, match='unit="days"'):
        weibull.fit(make())


@pytest.mark.filterwarnings("ignore:The 'generic' unit:DeprecationWarning")
def test_units():
    assert gf.Sample([dt.timedelta(days=1461)], unit="years").time == 4
    assert gf.Sample([dt.timedelta(days=1461)], unit="months").time == 48
    assert gf.Sample(np.array([18], dtype="m8[M]"), unit="years").time == 1.5
    assert gf.Sample([np.timedelta64(12, "h"), 3], unit="days").time.tolist() == [0.5, 3]
    with pytest.raises(gf.DataError, match="Did you mean 'days'"):
        gf.Sample(DELTAS, unit="dais")
    with pytest.raises(gf.DataError, match="Give them a unit"):
        gf.Sample(np.array([1], dtype="m8"), unit="days")
    with pytest.raises(gf.DataError, match="weight must be real numbers; got durations"):
        gf.Sample(DELTAS, weights=DELTAS, unit="days")


@pytest.mark.parametrize(
    "make",
    [
        lambda: [DELTAS[0], None],
        lambda: [DELTAS[0], pandas().NaT],
        lambda: np.array([1, "NaT"], dtype="m8[D]"),
        lambda: np.ma.array(np.array([1, 2], dtype="m8[D]"), mask=[0, 1]),
        lambda: polars().Series([DELTAS[0], None]),
    ],
)
def test_a_missing_duration_is_named(make):
    with pytest.raises(gf.DataError, match=r"Row 2 .* missing.* with event 0"):
        gf.Sample(make(), unit="days")


@pytest.mark.parametrize("make", DURATIONS.values(), ids=DURATIONS)
def test_durations_are_no_arguments_and_the_advice_works(make):
    d, t = weibull(2, 100), make()
    for method in (d.sf, d.mean_residual_life):
        for given in (t, t[0]):
            with pytest.raises(
                gf.DataError, match=r"np.asarray\(t, 'm8\[us]'\) / np.timedelta64\(1, 'D'\)"
            ):
                method(given)
    for given in (t, t[0]):
        with pytest.raises(gf.ParameterError, match="Divide the durations"):
            weibull(2, given)
    with pytest.raises(gf.DataError, match="real number"):
        d.precise().sf(t[0])
    expected = np.exp(-((np.array(DAYS) / 100) ** 2))
    assert d.sf(np.asarray(t, "m8[us]") / np.timedelta64(1, "D")) == pytest.approx(
        expected, rel=1e-14
    )


@pytest.mark.parametrize("make", MOMENTS.values(), ids=MOMENTS)
def test_dates_are_refused(make):
    for use in (weibull(2, 1).cdf, exponential, lambda t: gf.Sample(t, unit="days")):
        with pytest.raises(gf.GenfamError, match="Subtract"):
            use(make())


def test_masks_are_kept():
    masked = np.ma.array([1, 2], mask=[0, 1])
    expected = [math.exp(-1), np.nan]
    np.testing.assert_allclose(exponential(1).sf(masked), expected)
    np.testing.assert_allclose(exponential(1).sf([masked, masked]), [expected, expected])
    np.testing.assert_allclose(exponential(1).sf(list(masked)), expected)
    assert np.isnan(exponential(1).sf(np.ma.masked))
    band = exponential.fit([1, 2, 3]).survival_interval(masked)
    assert np.isnan([band.low, band.high]).tolist() == [[False, True]] * 2
    for value in (masked, [masked], np.ma.masked, np.ma.array(2.0, mask=True)):
        with pytest.raises(gf.ParameterError, match="must be finite"):
            gf.family("normal")(value, 1)


def test_the_callers_array_is_left_writeable():
    x = np.array([1.0, 2.0])
    sample, d = gf.Sample(x), exponential(x)
    x[0] = 5
    assert sample.time[0] == d.params["scale"][0] == 1


def test_series_of_different_rows_are_not_paired():
    frame = pandas().DataFrame({"t": [1, None, 3, 4], "e": [1, 0, None, 0]})
    t, e = frame.t.dropna(), frame.e.dropna()
    for make in (
        lambda: gf.Sample(t, e),
        lambda: gf.Sample(t, weights=e),
        lambda: gf.Sample(t, [1, 1, 1], entry=e),
        lambda: gf.Sample.intervals(e, t),
        lambda: gf.Sample(frame.t[2:], frame.e[:2]),
    ):
        with pytest.raises(gf.DataError, match="not the same rows"):
            make()
    whole = frame.dropna()
    assert gf.Sample(whole.t, whole.e) == gf.Sample([1, 4], [1, 0])


@pytest.mark.parametrize(
    "make",
    [
        lambda: pandas().Series({"scale": 100, "shape": 2}),
        lambda: pandas().Series([2, 100]),
        lambda: pandas().DataFrame({"scale": [100], "shape": [2]}),
        lambda: polars().DataFrame({"scale": [100], "shape": [2]}),
        lambda: collections.namedtuple("Start", "scale shape")(100, 2),
    ],
)
def test_a_start_is_read_by_its_labels(make):
    assert start_values(weibull._model, make(), arrays=True) == {"shape": 2, "scale": 100}


def test_a_start_with_a_wrong_label_is_refused():
    with pytest.raises(gf.ParameterError, match="scael"):
        weibull.fit([1, 2, 4], start=pandas().Series({"scael": 100, "shape": 2}))


def test_censored_data_fits_as_in_scipy():
    data = stats.CensoredData([2, 3.5, 6], left=[1.5], right=[5, 7], interval=[[1, 4], [3, np.inf]])
    sample = gf.Sample(data)
    assert list(sample.counts().values()) == [3, 3, 1, 1]
    assert pickle.loads(pickle.dumps(sample)) == sample
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    expected = pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert weibull.fit(data).params == expected
    assert gf.compare(data, ["weibull"]).best.params == expected
    normal = gf.family("normal").fit(data)
    assert list(normal.params.values()) == pytest.approx(stats.norm.fit(data), rel=1e-4)
    with pytest.raises(gf.DataError, match="regroups its rows"):
        gf.Sample(data, weights=range(8))
