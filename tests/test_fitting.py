"""The maximum, and the diagnosis when there is none."""

import math
import warnings

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from scipy import optimize, stats

import genfam as gf
from genfam.baselines import exponential, new_modified_weibull, weibull
from genfam.generators import exponentiated, kumaraswamy, transmuted

X = np.array([0.31, 0.52, 0.74, 0.9, 1.13, 1.37, 1.62, 2.05, 2.48, 3.3])
load = gf.datasets.load


def quiet(family, data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        return gf.family(family).fit(data, **options)


def doubtful(family, data, status):
    with pytest.warns(gf.FitWarning, match=status) as caught:
        fit = gf.family(family).fit(data)
    assert (fit.status, len(caught), caught[0].filename) == (status, 1, __file__)
    return fit


@pytest.mark.parametrize(
    ("family", "data", "loglik"),
    [
        ("exponentiated(inverse(flexible_weibull))", "aarset", -233.515),
        ("exponentiated(inverse(flexible_weibull))", "bladder", -423.455),
        ("inverse(truncated_negative_binomial(weibull))", "guinea_pigs", -389.556),
    ],
)
def test_published_maxima(family, data, loglik):
    fit = gf.family(family).fit(load(data))
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)


@pytest.mark.parametrize("data", sorted({row["data"] for row in oracle.reference("best_fits")}))
@pytest.mark.slow
def test_every_known_floor_is_reached(data):
    for row in oracle.reference("best_fits"):
        if row["data"] == data:
            fit = quiet(row["family"], load(data))
            assert fit.loglik > row["loglik"] - 0.01, row
            assert fit.status in ("converged", "boundary"), row
            if row["interior"] and fit.loglik < row["loglik"] + 0.01:
                assert fit.status == "converged", row


@settings(max_examples=25)
@given(oracle.compositions(depth=2))
@pytest.mark.slow
def test_a_fit_beats_the_truth_and_the_model_inside_it(case):
    text, values = case
    truth = gf.family(text)(*values)
    x = truth.rvs(40, rng=1)
    fit = quiet(text, x)
    assert fit.status != "failed"
    assert fit.loglik >= truth.logpdf(x).sum() - 1e-6
    assert fit.loglik == pytest.approx(
        float(sum(map(fit.distribution.precise(20).logpdf, x))), abs=1e-6
    )
    outer, _, inner = text[:-1].partition("(")
    if (
        inner
        and outer not in ("inverse", "odd_weibull")
        and (small := quiet(inner, x)).status != "unbounded"
    ):
        assert fit.loglik >= small.loglik - 0.01


@pytest.mark.parametrize(
    ("unit", "loglik"), [(1, -11.877116), (1e9, -219.109774), (1e-9, 195.355542)]
)
def test_weibull_in_any_unit(unit, loglik):
    fit = weibull.fit(X * unit)
    assert fit.params == pytest.approx({"shape": 1.694710, "scale": 1.622302 * unit}, rel=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.se["scale"] / unit == pytest.approx(weibull.fit(X).se["scale"], rel=1e-8)


@pytest.mark.parametrize("unit", [1e9, 1e-9])
@pytest.mark.parametrize(
    "family", ["flexible_weibull", "new_modified_weibull", "lognormal", "tilted(weibull)"]
)
def test_units_do_not_matter(family, unit):
    plain, scaled = quiet(family, X), quiet(family, X * unit)
    assert scaled.status == plain.status
    assert np.isnan(list(scaled.se.values())).tolist() == np.isnan(list(plain.se.values())).tolist()
    assert scaled.loglik + len(X) * math.log(unit) == pytest.approx(plain.loglik, abs=1e-4)


def test_it_is_deterministic():
    first, second = (quiet("beta(weibull)", load("kiama")) for _ in range(2))
    assert (first.params, first.loglik) == (second.params, second.loglik)


def test_a_spike_is_not_a_fit():
    fit = doubtful(weibull, gf.Sample([900, 200, 450, 700], [1, 0, 0, 0]), "unbounded")
    assert "shape -> inf" in fit.notes[0]
    assert np.isnan([*fit.se.values(), fit.aic]).all()
    doubtful("lognormal", [3, 3, 3], "unbounded")


def test_a_real_maximum_is_preferred_to_spikes():
    x = load("phosphorus")
    fit = quiet(exponentiated(new_modified_weibull), x)
    assert fit.status in ("converged", "boundary")
    assert fit.loglik > 200.88  # the published estimates
    assert fit.distribution.pdf(x).max() * 0.01 < 0.5  # the values are recorded to 0.01


def test_a_ridge_is_a_boundary():
    fit = doubtful("kumaraswamy(inverse(flexible_weibull))", load("murthy"), "boundary")
    assert fit.loglik > -150.39
    assert "a -> 0" in fit.notes[0]
    assert "b -> 0" in fit.notes[0]
    assert math.isnan(fit.se["a"])


def test_a_limit_keeps_the_errors_of_the_rest():
    # As alpha -> 0 the family is a Gumbel law, and its two other parameters stay regular.
    fit = doubtful("exponentiated(inverse(flexible_weibull))", load("carbon_fibres"), "boundary")
    assert fit.loglik == pytest.approx(
        stats.gumbel_r(*stats.gumbel_r.fit(fit.sample.time)).logpdf(fit.sample.time).sum(), abs=1e-5
    )
    assert [math.isnan(se) for se in fit.se.values()] == [True, False, False]


def test_redundancy():
    x = load("guinea_pigs")
    fit = doubtful("kumaraswamy(inverse_weibull)", x, "unidentified")
    assert fit.loglik == pytest.approx(-390.256, abs=1e-3)
    assert fit.n_params == 3
    assert fit.aic == pytest.approx(2 * 390.256 + 6, abs=2e-3)
    assert "scale and a act only together" in fit.notes[0]
    reduced = gf.family("lehmann2(inverse_weibull)").fit(x)
    assert fit.se == pytest.approx(
        reduced.se | {"scale": math.nan, "a": math.nan}, rel=1e-4, nan_ok=True
    )


@pytest.mark.parametrize(
    ("family", "rank"),
    [
        ("lehmann2(weibull)", 2),
        ("marshall_olkin(odd_loglogistic(loglogistic))", 2),
        ("exponentiated(exponentiated(lognormal))", 3),
        ("gb1(inverse_weibull)", 4),
        ("tilted(exponential)", 1),
        ("truncated_negative_binomial(weibull, alpha=1)", 2),
    ],
)
@pytest.mark.slow
def test_redundancy_is_found_in_any_composition(family, rank):
    assert doubtful(family, load("ball_bearings"), "unidentified").n_params == rank


def test_too_many_parameters_invent_no_errors():
    fit = quiet(kumaraswamy(new_modified_weibull), X)
    assert fit.status != "converged"
    loose = [name for name, se in fit.se.items() if math.isnan(se)]
    assert loose
    assert fit.status == "unbounded" or all(name in " ".join(fit.notes) for name in loose)


def test_a_closed_bound_is_reached():
    x = weibull(3, 1).ppf((np.arange(50) + 0.5) / 50)
    fit = doubtful(transmuted(exponential), x, "boundary")
    assert fit.params["lam"] == -1
    assert fit.se["scale"] == pytest.approx(
        exponentiated(exponential, a=2).fit(x).se["scale"], rel=1e-6
    )
    fit = doubtful(new_modified_weibull.fix(alpha=0, theta=1), load("guinea_pigs"), "boundary")
    assert fit.params["lam"] == 0
    assert fit.loglik == pytest.approx(-397.1477, abs=1e-4)


def test_a_start_is_climbed_from_and_no_further():
    family, x = gf.family("marshall_olkin(weibull)"), load("bladder")
    local, best = family.fit(x, start=[1.6, 35, 0.06]), family.fit(x)
    assert local.loglik == pytest.approx(-410.0921, abs=1e-3)
    assert best.loglik > local.loglik + 0.5
    assert [o.loglik for o in best.optima[:2]] == pytest.approx([best.loglik, local.loglik])
    assert weibull.fit(X, start={"shape": 40}).loglik == pytest.approx(-11.877116, abs=1e-6)


def test_a_start_on_a_cliff_is_climbed():
    fit = gf.family("inverse(flexible_weibull)").fit(load("aarset"), start=[20, 3])
    assert fit.loglik == pytest.approx(-242.457, abs=1e-3)


def test_separate_basins_are_both_found():
    fit = gf.family("poisson(weibull)").fit(load("kiama"))
    near = fit.family.fit(fit.sample, start=[1.5, 66, -2])
    assert fit.loglik == pytest.approx(
        float(oracle.loglik("poisson(weibull)", fit.params.values(), fit.sample.time))
    )
    assert fit.loglik > near.loglik + 1.9


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("uniform", {"low": 0.31, "high": 3.3}),
        ("inverse(uniform)", {"low": 1 / 3.3, "high": 1 / 0.31}),
        ("length_biased(uniform)", {"low": 0.31, "high": 3.3}),
        ("pareto", {"shape": 1 / np.log(X / 0.31).mean(), "scale": 0.31}),
        ("shifted(exponential)", {"scale": X.mean() - 0.31, "location": 0.31}),
        ("left_truncated(exponential)", {"scale": X.mean() - 0.31, "low": 0.31}),
    ],
)
@pytest.mark.slow
def test_an_end_of_the_support_stops_at_the_data(family, expected):
    assert doubtful(family, X, "boundary").params == pytest.approx(expected, rel=1e-5)


def test_a_climb_lands_exactly_on_a_closed_bound():
    x = weibull(3, 1).ppf((np.arange(50) + 0.5) / 50)
    assert quiet(transmuted(exponential), x, start=[1, -0.5]).params["lam"] == -1


def test_data_that_no_member_allows_is_a_failure():
    assert doubtful("inverse_weibull(shape=400, scale=1e9)", X, "failed").loglik == -np.inf


def test_a_series_is_read_by_position():
    pd = pytest.importorskip("pandas")
    assert weibull.fit(pd.Series(X, index=range(50, 60))).loglik == pytest.approx(-11.877116)
    with pytest.raises(gf.DataError, match="Row 2"):
        weibull.fit(pd.Series([1, None], dtype="Float64"))


@pytest.mark.parametrize("offset", [1e2, 1e3, 1e4])
def test_a_narrow_ridge_is_still_a_maximum(offset):
    x = X + offset
    fit, rival = gf.family("gamma").fit(x), stats.gamma.fit(x, floc=0)
    assert fit.loglik == pytest.approx(stats.gamma.logpdf(x, *rival).sum(), abs=1e-4)


def test_a_much_repeated_value_is_no_spike():
    fit = gf.family("normal").fit(gf.Sample([1, 2], weights=[1e5, 1]))
    assert fit.params["sigma"] == pytest.approx(math.sqrt(1e5) / (1e5 + 1))


@pytest.mark.slow
@pytest.mark.parametrize("held", [{"b": 1}, {"lam": 0}, {"alpha": 0, "theta": 1}])
def test_a_large_family_is_no_worse_than_its_sub_models(held):
    family = kumaraswamy(new_modified_weibull)
    assert quiet(family, X).loglik > quiet(family.fix(**held), X).loglik - 0.01


@pytest.mark.parametrize("unit", [10, 1e9])
@pytest.mark.slow
def test_a_maximum_that_is_as_sharp_as_a_spike_is_one(unit):
    fit = doubtful("gb1(lognormal)", X * unit, "boundary")
    assert fit.distribution.pdf(X * unit).max() * unit < 2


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
        (lambda: weibull.fit(X, "mel"), "Did you mean 'mle'"),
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


def test_a_climb_that_ends_on_a_spike_does_not_crowd_out_a_real_maximum():
    x = np.random.default_rng(8).weibull(0.8, 300)
    fit = quiet("odd_weibull(weibull)", x)
    shape, _, scale = stats.weibull_min.fit(x, floc=0)
    assert fit.status in ("converged", "boundary")
    assert fit.loglik > stats.weibull_min.logpdf(x, shape, 0, scale).sum() - 1e-6
    assert any("spikes" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("family", "data"),
    [("exponentiated(weibull)", "aarset"), ("kumaraswamy(inverse(flexible_weibull))", "kiama")],
)
def test_a_sharp_edge_gives_no_standard_error(family, data):
    fit = doubtful(family, load(data), "boundary")
    assert np.isnan(list(fit.se.values())).all()


@pytest.mark.parametrize("family", ["kumaraswamy(weibull)", "new_modified_weibull"])
def test_late_entries_do_not_let_rounding_pass_for_a_gain(family):
    x = np.array([3.3, 2.0, 21.3, 14.7, 2.5, 3.4, 1.6, 1.7])
    entry = np.array([2.2, 1.1, 2.1, 2.2, 1.6, 2.8, 1.5, 1.3])
    fit = quiet(family, gf.Sample(x, entry=entry))
    exact = fit.distribution.precise(30)
    assert fit.loglik == pytest.approx(
        float(sum(exact.logpdf(x)) - sum(exact.logsf(entry))), abs=1e-6
    )
    shape = len(x) / np.log(x / entry).sum()  # both families approach this Pareto law
    assert fit.loglik == pytest.approx(stats.pareto.logpdf(x, shape, scale=entry).sum(), abs=0.1)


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


def test_a_note_says_when_floating_point_ends_a_climb_early():
    # So far from zero the law is Gumbel's of a minimum, whose Gompertz shape would underflow.
    fit = doubtful("gompertz", 1000 + X, "boundary")
    limit = stats.gumbel_l.logpdf(X, *stats.gumbel_l.fit(X)).sum()
    assert fit.loglik < limit - 1
    assert "still gaining" in fit.notes[1]
    assert not any(
        "gaining" in note for note in quiet("exponentiated(weibull)", load("aarset")).notes
    )
