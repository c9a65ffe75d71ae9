"""Profile limits for quantiles, survival and the hazard, one-sided bounds, and their commands."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import genfam as gf
from tests.fits import X, load, quiet

TEST = gf.Sample([1.5, 1.75, 1.95] + [2.1] * 5, event=[1] * 3 + [0] * 5)


def test_the_b10_of_three_failures():
    fit = quiet("weibull", TEST)
    _, low, high = fit.quantile_interval(0.1, 0.8, "profile")
    assert (low, high) == pytest.approx((1.147415, 1.887030), abs=1e-6)
    # The times at which 90% survival is just not rejected are the same.
    band = fit.survival_interval([low, high], 0.8, "profile")
    assert (band.low[0], band.high[1]) == pytest.approx((0.9, 0.9), abs=1e-6)


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-12, 0), (1e9, 0), (1, -1e6)])
def test_the_normal_median_has_its_closed_form_in_any_unit(unit, origin):
    reach = X.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / len(X)))
    _, *limits = quiet("normal", origin + unit * X).quantile_interval(0.5, 0.95, "profile")
    expected = X.mean() - reach, X.mean() + reach
    assert (np.array(limits) - origin) / unit == pytest.approx(expected, rel=1e-5)


def test_a_quantile_with_no_formula_against_scipy():
    fit = quiet("gamma", X)

    def drop(q):
        def minus(log_shape):
            shape = np.exp(log_shape)
            return -stats.gamma.logpdf(X, shape, scale=q / stats.gamma.ppf(0.1, shape)).sum()

        return 2 * (fit.loglik + optimize.minimize_scalar(minus, (0, 1)).fun)

    _, low, high = fit.quantile_interval(0.1, 0.9, "profile")
    assert [drop(low), drop(high)] == pytest.approx([stats.chi2.ppf(0.9, 1)] * 2, abs=1e-5)


def test_a_function_of_one_parameter_follows_its_profile():
    fit = quiet("exponential", TEST)
    ends = [fit.family(value) for value in next(iter(fit.confint(0.9, "profile").values()))]
    assert fit.hazard_interval(1, 0.9, "profile")[1:] == pytest.approx(
        sorted(d.hazard(1) for d in ends), rel=1e-5
    )
    assert fit.survival_interval(3, 0.9, "profile")[1:] == pytest.approx(
        sorted(d.sf(3) for d in ends), rel=1e-5
    )


def test_redundant_parameters_change_nothing():
    plain, redundant = (
        quiet(text, X).quantile_interval(0.1, method="profile")
        for text in ("weibull", "lehmann2(weibull)")
    )
    assert redundant == pytest.approx(plain, rel=1e-5)


@pytest.mark.slow
def test_a_boundary_fit_holds_the_interval_of_its_limit():
    sample = load("guinea_pigs")
    limit, fit = (
        quiet(text, sample).quantile_interval(0.1, method="profile")
        for text in ("lognormal", "gamma_zb(weibull)")
    )
    assert limit.low * 0.8 < fit.low < limit.low
    assert fit.high == pytest.approx(limit.high, rel=0.02)


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_one_sided_bounds(method):
    fit, options = quiet("weibull", X), {"replicates": 40} if method == "bootstrap" else {}
    both = fit.quantile_interval(0.1, 0.8, method, **options)
    lower = fit.quantile_interval(0.1, 0.9, method, side="lower", **options)
    assert lower == pytest.approx((both.estimate, both.low, np.inf))
    both = fit.survival_interval(1, 0.8, method, **options)
    for side, expected in (("lower", (both.low, 1)), ("upper", (0, both.high))):
        assert fit.survival_interval(1, 0.9, method, side, **options)[1:] == pytest.approx(expected)


def test_edges_and_refusals():
    fit = quiet("weibull", X)
    assert np.array(fit.quantile_interval([0, 1], method="profile")).tolist() == [[0, np.inf]] * 3
    assert np.array(fit.survival_interval([-1, np.inf], method="profile")).tolist() == [[1, 0]] * 3
    with pytest.raises(gf.ParameterError, match="side must be one of"):
        fit.quantile_interval(0.1, side="left")
    with pytest.raises(gf.ParameterError, match=r"above 0\.5"):
        fit.quantile_interval(0.1, 0.1, side="lower")
    with pytest.raises(gf.ParameterError, match="not valid for median-rank"):
        quiet("weibull", X, method="rank").quantile_interval(0.1, method="profile")
    with pytest.warns(gf.FitWarning, match="could not be followed"):
        assert np.isnan(quiet("pareto", X).quantile_interval(0, method="profile").low)


def test_survival_beyond_the_fitted_support():
    # The likelihood of a uniform law on (0, b) falls as b^-n.
    end = X.max() * np.exp(stats.chi2.ppf(0.95, 1) / 2 / len(X))
    band = quiet("uniform(low=0)", X).survival_interval([3.5, 9], method="profile")
    assert np.array(band) == pytest.approx(np.array([[0, 0], [0, 0], [1 - 3.5 / end, 0]]), abs=1e-5)


@pytest.mark.slow
def test_a_cure_has_infinite_quantiles_with_finite_bounds():
    fit = quiet("cure(weibull)", gf.Sample(np.r_[X, [9] * 14], np.arange(24) < 10))
    for method in ("wald", "profile"):
        far, end = np.array(fit.survival_interval([50, np.inf], method=method)).T
        assert end == pytest.approx(far, abs=1e-4)
    assert end[1:] == pytest.approx(fit.confint(method="profile")["cured"], abs=1e-5)
    median, ninth = np.array(fit.quantile_interval([0.5, 0.9], method="profile")).T
    assert median[0] == median[2] == ninth[1] == np.inf
    assert fit.survival_interval(median[1], method="profile").low == pytest.approx(0.5, abs=1e-5)


@pytest.mark.slow
def test_the_command(run, tmp_path):
    rows = "".join(f"{t},{int(e)}\n" for t, e in zip(TEST.time, TEST.event, strict=True))
    (tmp_path / "test.csv").write_text(f"time,event\n{rows}")
    command = "fit", "test.csv", "--model", "weibull", "--quantile", "0.1"
    more = "--quantile", "0.5", "--survival", "1.887030", "--level", "0.8", "--json"
    found = json.loads(run(*command, *more).out)
    assert [row["at"] for row in found["quantiles"]] == [0.1, 0.5]
    expected = {"at": 0.1, "estimate": 1.613344, "low": 1.147415, "high": 1.887030}
    assert found["quantiles"][0] == pytest.approx(expected, abs=1e-6)
    assert found["survival"][0]["high"] == pytest.approx(0.9, abs=1e-6)
    assert "1.14742" in run(*command, "--side", "lower", "--level", "0.9").out
    assert "bootstrap low" in run(*command[:1], "kiama", *command[2:], "--method", "rank").out
    assert "0.1 for B10" in run(*command[:-1], "10", code=2).err
    assert "quantiles" not in json.loads(run(*command[:-2], "--json").out)


@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
def test_a_profile_follows_a_ridge_toward_the_end_of_doubles():
    """The cured share runs to 0. Held on the way there, it gives an interval inside the whole."""
    rng = np.random.default_rng(5)
    time = np.round(np.r_[rng.weibull(2, 30) * 10, rng.weibull(5, 40) * 40], 2)
    sample, family = gf.Sample(np.minimum(time, 45), time <= 45), "promotion_cure(lognormal)"
    whole, held = gf.family(family).fit(sample), gf.family(family).fix(cured=1e-250).fit(sample)
    goal = stats.norm.ppf(0.975) ** 2 - 2 * (whole.loglik - held.loglik)
    inner = held.quantile_interval(0.9, stats.chi2.cdf(goal, 1), "profile")
    outer = whole.quantile_interval(0.9, 0.95, "profile")
    assert inner.low * 0.99 < outer.low <= inner.low
    assert inner.high <= outer.high < inner.high * 1.01
