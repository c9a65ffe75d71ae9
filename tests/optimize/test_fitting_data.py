"""Fits to each kind of data, and by each method."""

import math

import numpy as np
import oracle
import pytest
from fits import X, doubtful, load, quiet
from scipy import optimize, stats

import genfam as gf
from genfam.baselines import weibull


def test_a_series_is_read_by_position():
    pd = pytest.importorskip("pandas")
    assert weibull.fit(pd.Series(X, index=range(50, 60))).loglik == pytest.approx(-11.877116)
    with pytest.raises(gf.DataError, match="Row 2"):
        weibull.fit(pd.Series([1, None], dtype="Float64"))


def test_counts_are_the_expanded_data():
    values, counts = [1, 2, 3, 4, 5], [4000, 9000, 6000, 900, 100]
    fit, expanded = (
        weibull.fit(gf.Sample(values, weights=counts)),
        weibull.fit(np.repeat(values, counts)),
    )
    assert fit.params == pytest.approx({"shape": 2.903137, "scale": 2.475897}, rel=1e-6)
    assert (fit.se, fit.bic) == (pytest.approx(expanded.se), pytest.approx(expanded.bic))


@pytest.mark.parametrize(
    "data",
    [
        X.tolist(),
        gf.Sample(X, event=[True] * 10),
        gf.Sample(X, entry=np.zeros(10)),
        gf.Sample(X, weights=np.ones(10)),
        gf.Sample([*X, 0], weights=[1] * 10 + [0]),
        gf.Sample.intervals(X, X),
    ],
)
@pytest.mark.parametrize("method", ["mle", "mps"])
def test_options_that_change_nothing(data, method):
    assert weibull.fit(data, method).params == pytest.approx(
        weibull.fit(X, method).params, rel=1e-8
    )


@pytest.mark.parametrize("name", ["veteran", "generator_fans"])
def test_censored_weibull_agrees_with_scipy(name):
    sample = load(name)
    data = stats.CensoredData.right_censored(sample.time, ~sample.event)
    shape, _, scale = stats.weibull_min.fit(data, 1, floc=0, scale=sample.time.mean())
    assert weibull.fit(sample).params == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)


@pytest.mark.parametrize(
    "text", ["weibull", "gamma_zb(exponential)", "beta(loglogistic(shape=1, scale=1))"]
)
@pytest.mark.slow
def test_mixed_censoring_and_truncation_against_the_textbook(text):
    lower = [0, 0, 0.4, 0.5, 0.8, 1, 1.2, 1.5, 2, 2, 2.5, 3]
    upper = [0.3, 0.9, 0.4, 1, 0.8, np.inf, 1.2 + 1e-9, 1.5, 3, np.inf, 2.5, 4.5]
    entry, weights = [0, 0, 0.1, 0, 0.5, 0, 0, 1, 0, 1, 0, 0], [1, 2, 1, 3, 1, 1, 2, 1, 1, 2, 1, 1]
    fit = gf.family(text).fit(gf.Sample.intervals(lower, upper, entry, weights))
    mp, plain, held = (
        oracle.mp,
        text.replace("(shape=1, scale=1)", ""),
        list(fit.family.fixed.values()),
    )

    def loglik(*values):
        def cdf(x):
            return 0 if x == 0 else 1 if x == np.inf else oracle.cdf(plain, [*held, *values], x)

        chances = [
            oracle.pdf(plain, [*held, *values], a) if a == b else cdf(b) - cdf(a)
            for a, b in zip(lower, upper, strict=True)
        ]
        return sum(
            w * mp.log(p / (1 - cdf(e))) for p, e, w in zip(chances, entry, weights, strict=True)
        )

    at, h = [mp.mpf(v) for v in fit.params.values()], mp.mpf("1e-12")
    grid = np.array(
        [[loglik(at[0] + i * h, at[1] + j * h) for j in (-1, 0, 1)] for i in (-1, 0, 1)]
    )
    assert fit.loglik == pytest.approx(float(grid[1, 1]), abs=1e-10)
    assert abs(grid[2, 1] - grid[0, 1]) / h + abs(grid[1, 2] - grid[1, 0]) / h < 1e-5
    cross = (grid[2, 2] + grid[0, 0] - grid[0, 2] - grid[2, 0]) / 4
    hessian = [[np.diff(grid[:, 1], 2)[0], cross], [cross, np.diff(grid[1], 2)[0]]] / np.array(h**2)
    assert fit.cov == pytest.approx(np.linalg.inv(-hessian.astype(float)), rel=1e-6)


@pytest.mark.parametrize(
    ("low", "high"), [(30, 30 + 1e-10), (30, 31), (1e-30, 2e-30), (1, 1 + 1e-13)]
)
def test_interval_probabilities_far_out_and_narrow(low, high):
    fit = weibull.fix(shape=2, scale=1).fit(gf.Sample.intervals([low, 1], [high, 1]))
    mp = oracle.mp
    expected = mp.log(mp.exp(-(mp.mpf(low) ** 2)) - mp.exp(-(mp.mpf(high) ** 2))) + mp.log(2) - 1
    assert fit.loglik == pytest.approx(float(expected), rel=1e-12)


def _textbook(method, x, shape, scale):
    u, n = stats.weibull_min(shape, scale=scale).cdf(np.sort(x)), len(x)
    i = np.arange(1, n + 1)
    return {
        "mps": lambda: -np.log(np.diff([0, *u, 1])).sum(),
        "ls": lambda: ((u - i / (n + 1)) ** 2).sum(),
        "wls": lambda: ((n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) * (u - i / (n + 1)) ** 2).sum(),
        "cvm": lambda: ((u - (2 * i - 1) / (2 * n)) ** 2).sum(),
        "ad": lambda: -((2 * i - 1) * (np.log(u) + np.log(1 - u[::-1]))).sum(),
    }[method]()


@pytest.mark.parametrize("method", ["mps", "ls", "wls", "cvm", "ad"])
def test_other_methods(method):
    options = {"xatol": 1e-9, "fatol": 1e-14}
    best = optimize.minimize(
        lambda p: _textbook(method, X, *p), [1.5, 1.5], method="Nelder-Mead", options=options
    )
    fit = weibull.fit(X, method)
    assert list(fit.params.values()) == pytest.approx(best.x, rel=1e-6)
    assert fit.loglik == pytest.approx(
        stats.weibull_min(best.x[0], scale=best.x[1]).logpdf(X).sum(), abs=1e-5
    )
    assert math.isnan(fit.aic)
    assert math.isnan(fit.se["shape"]) == (method != "mps")
    with pytest.raises(gf.DataError, match="censored"):
        weibull.fit(load("veteran"), method)


def test_ties_in_spacings():
    tied = np.array([1, 1, 1, 2, 2, 3, 3, 3, 5, 8.0])
    broken = tied + np.eye(10)[1] * 1e-15
    assert weibull.fit(tied, "mps").params == pytest.approx(
        weibull.fit(broken, "mps").params, rel=1e-7
    )


def test_large_samples_are_finished_on_all_the_data():
    x = weibull(0.8, 50).rvs(150_000, rng=3)
    shape = optimize.brentq(
        lambda k: (x**k * np.log(x)).sum() / (x**k).sum() - 1 / k - np.log(x).mean(), 0.5, 2
    )
    assert weibull.fit(x).params["shape"] == pytest.approx(shape, rel=1e-8)


@pytest.mark.parametrize("start", [None, (2, 1)])
def test_fit_many_is_each_fit(start):
    samples = weibull(2, 1).rvs((6, 30), rng=4)
    ragged = [
        samples[0],
        samples[1, :9],
        gf.Sample(samples[2], samples[2] < 1.2),
        gf.Sample(samples[3], entry=samples[3] / 4),
    ]
    for batch in (samples, ragged):
        fits, each = weibull.fit_many(batch, start), [weibull.fit(row) for row in batch]
        assert fits.status.tolist() == ["converged"] * len(batch)
        assert fits.loglik == pytest.approx([fit.loglik for fit in each], abs=1e-8)
        assert fits.params["shape"] == pytest.approx(
            [fit.params["shape"] for fit in each], rel=1e-6
        )
        assert fits.se["scale"] == pytest.approx([fit.se["scale"] for fit in each], rel=1e-4)


def test_fit_many_reports_each_status():
    with pytest.warns(gf.FitWarning, match="1 converged and 1 unbounded"):
        assert weibull.fit_many([X, np.ones(10)]).status.tolist() == ["converged", "unbounded"]
    with pytest.raises(gf.DataError, match=r"Sample 2 .* Row 1 .* outside"):
        weibull.fit_many(np.array([X, -X]))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: weibull.fit([]), "empty"),
        (lambda: weibull.fit([1, np.nan, 2]), "Row 2 .* NaN"),
        (lambda: weibull.fit([1, 2, -3]), "Row 3 .* -3 is outside the support of weibull"),
        (lambda: weibull.fit([0, *X]), "Row 1 .* left-censored"),
        (lambda: weibull.fit([1, np.inf]), "Row 2 .* right-censored"),
        (lambda: weibull.fit([1, "two"]), "Row 2 .* 'two'"),
        (lambda: weibull.fit(np.ones((3, 2))), "one column"),
        (lambda: weibull.fit(gf.Sample([4, 5, 6, 7], [0] * 4)), "no observed failure"),
        (lambda: gf.Sample([1, 2], [1, 2]), "Row 2 .* event is 2"),
        (lambda: gf.Sample([1, 2], [1]), "event has 1 values"),
        (lambda: gf.Sample([1, 2], entry=[0, 3]), "Row 2 .* entry is 3"),
        (lambda: weibull.fit(gf.Sample(X, entry=X)), "ever at risk"),
        (lambda: gf.Sample([1, 2], weights=[1, -1]), "Row 2 .* weight is -1"),
        (lambda: gf.Sample.intervals([2], [1]), "above upper"),
        (lambda: weibull.fit(X, "mel"), "There are: mle"),
        (lambda: weibull.fit(X, start=[1]), "start needs 2 values"),
        (lambda: weibull.fit(X, start=[-1, 1]), "shape must be positive"),
        (lambda: load("guinea_pig"), "Did you mean 'guinea_pigs'"),
    ],
)
def test_bad_data_names_the_culprit(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


@pytest.mark.parametrize(
    "family",
    [
        "flexible_weibull",
        "inverse(flexible_weibull)",
        "marshall_olkin(exponentiated(flexible_weibull, a=2), alpha=3)",
        "gamma_zb(odd_weibull(flexible_weibull, a=2, b=0.5), delta=2)",
    ],
)
def test_a_row_that_is_all_but_certain_changes_nothing(family):
    x = [520, 610, 700, 750, 820, 900, 1000, 1150]
    plain = gf.family(family).fit(gf.Sample.intervals([*x, 800], [*x, math.inf]))
    sample = gf.Sample.intervals([*x, 800, 1e-3, 0], [*x, 1e9, math.inf, 1e9])
    fit = gf.family(family).fit(sample)
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-9)
    assert fit.se == pytest.approx(plain.se, rel=1e-5)


@pytest.mark.parametrize("family", ["kumaraswamy(weibull)", "new_modified_weibull"])
@pytest.mark.slow
def test_late_entries_do_not_let_rounding_pass_for_a_gain(family):
    x = np.array([3.3, 2.0, 21.3, 14.7, 2.5, 3.4, 1.6, 1.7])
    entry = np.array([2.2, 1.1, 2.1, 2.2, 1.6, 2.8, 1.5, 1.3])
    fit = quiet(family, gf.Sample(x, entry=entry))
    exact = fit.distribution.precise(30)
    assert fit.loglik == pytest.approx(
        float(sum(exact.logpdf(x)) - sum(exact.logsf(entry))), abs=1e-6
    )
    shape = len(x) / np.log(x / entry).sum()  # both families approach this Pareto law, so a floor
    assert fit.loglik > stats.pareto.logpdf(x, shape, scale=entry).sum() - 0.1


def test_a_maximum_where_the_support_meets_an_intervals_end():
    counts = [60, 10, 10, 20]
    sample = gf.Sample.intervals([1, 2, 3, 4], [2, 3, 4, math.inf], weights=counts)
    fit = doubtful("shifted(exponential)", sample, "boundary")
    # From 1 on, the counts are geometric: 80 failures and 90 periods survived.
    assert fit.loglik == pytest.approx(80 * math.log(8 / 17) + 90 * math.log(9 / 17), abs=1e-9)
    assert fit.params == pytest.approx({"scale": 1 / math.log(17 / 9), "location": 1})
    assert math.isnan(fit.se["location"])
    assert fit.se["scale"] > 0
    assert "corner" in fit.notes[0]


def test_least_squares_may_leave_an_outlier_outside_the_support(tmp_path):
    x = np.r_[1, stats.pareto(3, scale=5).ppf(np.arange(1, 20) / 20)]
    levels = np.arange(1, 21) / 21
    found = optimize.minimize(
        lambda v: np.sum((stats.pareto.cdf(x, v[0], scale=v[1]) - levels) ** 2),
        [3, 5],
        method="Nelder-Mead",
    )
    fit = gf.family("pareto").fit(x, method="ls")
    assert list(fit.params.values()) == pytest.approx(found.x, rel=1e-4)
    assert (fit.loglik, "rules out" in fit.notes[0]) == (-math.inf, True)
    fit.save(tmp_path / "fit.json")
    assert gf.load(tmp_path / "fit.json").loglik == -math.inf


def test_a_pareto_threshold_on_the_smallest_time():
    x = np.array([2.0, 600, 800, 1000, 1400])
    shape = len(x) / np.log(x / 2).sum()
    for fit in (doubtful("pareto", x, "boundary"), gf.family("pareto(scale=2)").fit(x)):
        assert fit.params["shape"] == pytest.approx(shape)
        assert fit.loglik == pytest.approx(stats.pareto.logpdf(x, shape, scale=2).sum())
    with pytest.raises(gf.DataError, match="edge"):
        gf.family("shifted(weibull, location=2)").fit(x)


def test_series_in_different_orders_are_refused():
    pandas = pytest.importorskip("pandas")
    time, event = pandas.Series([1.0, 2, 3]), pandas.Series([1, 1, 0])
    assert gf.Sample(time[::-1], event[::-1]) == gf.Sample([3, 2, 1], [0, 1, 1])
    with pytest.raises(gf.DataError, match="different orders"):
        gf.Sample(time, event[::-1])


def test_an_end_of_the_support_is_not_left_below_all_entry_times():
    rng = np.random.default_rng(5)
    entry = rng.uniform(2, 3, 100)
    x = entry * (1 + rng.pareto(2.5, 100))
    fit = doubtful("pareto", gf.Sample(x, entry=entry), "boundary")
    shape = len(x) / np.log(x / np.maximum(entry, x.min())).sum()
    assert fit.params == pytest.approx({"shape": shape, "scale": x.min()}, rel=1e-6)


def test_outliers_that_overflow_in_a_light_tail():
    x = np.random.default_rng(3).standard_cauchy(3000)
    best = stats.gumbel_l.logpdf(x, *stats.gumbel_l.fit(x)).sum()
    fit = gf.family("gumbel_min").fit(x)
    assert (fit.status, fit.loglik) == ("converged", pytest.approx(best, abs=1e-6))


def test_a_tiny_time_is_not_taken_for_zero():
    x = np.append(np.random.default_rng(3).weibull(2, 300), 1e-200)
    assert gf.family("weibull").fit(x).status == "converged"
