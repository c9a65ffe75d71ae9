"""Competing risks with known causes."""

import json
import pickle
import warnings

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import genfam as gf

SHOCK, MODE = gf.datasets.load("shock"), gf.datasets.covariates("shock")["mode"]
TIMES = np.array([-1, 0, 1e-30, 1, 7e3, 2e4, 1e5, 1e300, np.inf])


def quiet(*args):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        return gf.fit_competing_risks(*args)


@pytest.fixture(scope="module")
def shock():
    return gf.fit_competing_risks("weibull", SHOCK, MODE)


def test_the_shock_absorbers_reach_the_maximum_of_survreg(shock):
    assert (shock.status, shock.n, shock.n_params) == ("converged", 38, 4)
    assert shock.loglik == pytest.approx(-131.134121, abs=1e-6)
    assert shock.family == gf.family("minimum(weibull, weibull)")
    for cause, fit in shock.fits.items():
        alone = gf.family("weibull").fit(gf.Sample(SHOCK.time, np.equal(MODE, cause)))
        assert fit == alone
        assert shock.params[f"shape_{cause}"] == alone.params["shape"]
        assert shock.confint(method="profile")[f"scale_{cause}"] == pytest.approx(
            alone.confint(method="profile")["scale"]
        )


def test_exponential_causes_have_closed_forms():
    time, entry = np.array([1, 2, 3, 4, 6, 7.0]), np.array([0, 1, 0, 2, 1, 0.0])
    weights, cause = np.array([2, 1, 3, 1, 2, 4]), [1, 2.0, np.nan, 3, 1, None]
    sample = gf.Sample(time, [1, 1, 0, 1, 1, 0], entry, weights)
    risks = gf.fit_competing_risks("exponential", sample, cause)
    failures, exposure = np.array([4, 1, 1]), weights @ (time - entry)
    assert risks.causes == (1, 2, 3)
    assert risks.loglik == pytest.approx(failures @ np.log(failures / exposure) - 6)
    t = np.array([[1e-200, 0.5], [30, np.inf]])
    expected = 4 / 6 * -np.expm1(-6 / exposure * t)
    np.testing.assert_allclose(risks.incidence(1, t), expected, rtol=1e-6)
    np.testing.assert_allclose(risks.incidence(1, 1e4 + t[1], given=1e4), expected[1], rtol=1e-6)
    # In the end the share is p = 4/6, with the binomial variance.
    hazard, se = -np.log(1 / 3), np.sqrt(4 / 6 * 2 / 6 / 6) * 3
    limits = 1 - np.exp(-hazard * np.exp(stats.norm.ppf([0.05, 0.95]) * se / hazard))
    np.testing.assert_allclose(risks.incidence_interval(1, np.inf, 0.9)[1:], limits, rtol=1e-5)


@pytest.mark.parametrize("t", [1e-40, 5e3, 3e4, np.inf])
def test_incidence_is_the_textbook_integral(shock, t):
    a, b, c, d = map(mpmath.mpf, shock.params.values())
    with mpmath.workdps(25):  # in the first cause's cumulative hazard, scaled to end at 1
        top = min((t / b) ** a, 80)
        share = mpmath.quad(
            lambda u: mpmath.exp(-top * u - (b * (top * u) ** (1 / a) / d) ** c), [0, 0.05, 0.3, 1]
        )
    assert shock.incidence("mode1", t) == pytest.approx(float(top * share), rel=1e-11, abs=0)


FAMILIES = "weibull normal gumbel pareto uniform cure(lognormal) lehmann2(loglogistic)".split()


@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(FAMILIES), st.sampled_from(FAMILIES))
def test_incidences_add_up_to_the_chance_of_any_failure(first, second):
    check_total(quiet({"mode2": first, "mode1": second}, SHOCK, MODE))


def check_total(risks):
    total = sum(risks.incidence(cause, TIMES) for cause in risks.causes)
    with np.errstate(divide="ignore"):
        expected = -np.expm1(sum(fit.distribution.logsf(TIMES) for fit in risks.fits.values()))
    np.testing.assert_allclose(total, expected, rtol=1e-10)
    np.testing.assert_allclose(risks.distribution.cdf(TIMES), expected, rtol=1e-10)


def test_a_time_too_far_out_to_step_from_adds_nothing():
    check_total(quiet({"mode1": "pareto", "mode2": "gumbel"}, SHOCK, MODE))


def test_cures_leave_some_units_to_no_cause():
    held = {"mode1": "cure(weibull, cured=0.3)", "mode2": "cure(gamma, cured=0.5)"}
    risks = quiet(held, SHOCK, MODE)
    assert sum(risks.incidence(c, np.inf) for c in held) == pytest.approx(0.85, rel=1e-11)
    # One law's quantiles lie where the other has nothing left but its cured units.
    held = {"mode1": "cure(gumbel, cured=0.3)", "mode2": "cure(lognormal(sigma=20), cured=0.2)"}
    check_total(quiet(held, SHOCK, MODE))


def test_a_cause_may_begin_after_other_units_have_left():
    sample = gf.Sample([0.5, 0.7, 2, 3, 4], [1, 0, 1, 1, 1])
    families = {"early": "exponential", "late": "pareto(scale=1)"}
    risks = gf.fit_competing_risks(families, sample, ["early", "", "late", "early", "late"])
    assert risks.params["shape_late"] == pytest.approx(2 / np.log(24))
    assert tuple(risks.incidence_interval("late", 0.9)) == (0, 0, 0)


def test_one_cause_gives_the_limits_of_an_ordinary_fit():
    risks = gf.fit_competing_risks("weibull", SHOCK, np.where(SHOCK.event, "any", ""))
    t = [0, 5e3, 2e4, 8e4, np.inf]
    survival, low, high = gf.family("weibull").fit(SHOCK).survival_interval(t)
    expected = 1 - np.array([survival, high, low])
    np.testing.assert_allclose(risks.incidence_interval("any", t), expected, rtol=1e-6)


def test_the_bootstrap_agrees_with_wald_in_a_large_sample():
    times = np.random.default_rng(1).weibull([1.5, 3, 2], (600, 3)) * [1, 1, 1.5]
    cause = np.array(["a", "b", ""])[times.argmin(axis=1)]
    risks = gf.fit_competing_risks("weibull", gf.Sample(times.min(axis=1), cause != ""), cause)
    wald = risks.incidence_interval("b", [0.6, np.inf], 0.9)
    drawn = risks.incidence_interval("b", [0.6, np.inf], 0.9, "bootstrap", replicates=400)
    np.testing.assert_allclose(drawn, wald, atol=0.15 * (wald.high - wald.low).max())


def test_aalen_johansen_with_ties_entries_and_weights():
    sample = gf.Sample(
        [1, 2, 2, 2, 3, 4], [1, 1, 1, 0, 1, 0], [0, 0, 0, 0, 1.5, 2], [1, 2, 1, 1, 1, 3]
    )
    risks = gf.fit_competing_risks("exponential", sample, ["a", "a", "b", "", "b", ""])
    # At risk: 5 at time 1, 5 at time 2 and 4 at time 3. Survival before each: 1, 4/5 and 8/25.
    t = [0.5, 1, 2, 3.5, 4.5]
    np.testing.assert_allclose(risks.aalen_johansen("a", t), [0, 0.2, 0.52, 0.52, np.nan])
    np.testing.assert_allclose(risks.aalen_johansen("b", t), [0, 0, 0.16, 0.24, np.nan])
    assert risks.aalen_johansen("b", 3, given=2.5) == 0.25


@pytest.mark.slow
def test_the_plot_has_a_curve_and_steps_for_each_cause(shock):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    lines = shock.plot(figure.add_subplot(), given=8000).lines
    for cause, curve, steps in zip(shock.causes, lines[0:4:2], lines[1:4:2], strict=True):
        x, y = curve.get_data()
        np.testing.assert_allclose(y, shock.incidence(cause, x, given=8000))
        x, y = steps.get_data()
        np.testing.assert_allclose(y, shock.aalen_johansen(cause, x, given=8000))


def test_nesting_is_judged_cause_by_cause(shock):
    small = gf.fit_competing_risks(dict.fromkeys(["mode2", "mode1"], "exponential"), SHOCK, MODE)
    test = gf.lr_test(small, shock)
    assert (test.df, test.notes) == (2, ())
    other = gf.fit_competing_risks({"mode1": "exponential", "mode2": "lognormal"}, SHOCK, MODE)
    with pytest.warns(gf.FitWarning, match="not appear to be nested"):
        gf.lr_test(other, shock)
    swapped = [{"mode1": "mode2", "mode2": "mode1"}.get(mode) for mode in MODE]
    with pytest.raises(gf.DataError, match="same data"):
        gf.lr_test(gf.fit_competing_risks("exponential", SHOCK, swapped), shock)


def test_three_causes_are_saved_and_restored(tmp_path):
    cause = [2, "a (b)", 0.5, 2, "a (b)", 0.5, None]
    families = {"a (b)": "weibull(shape=2)", 2: "cure(exponential)", 0.5: "weibull"}
    risks = quiet(families, gf.Sample(range(1, 8), [1] * 6 + [0]), cause)
    risks.save(path := tmp_path / "fit.json")
    for again in (gf.load(path), pickle.loads(pickle.dumps(risks))):
        assert (again, again.fits, again.causes) == (risks, risks.fits, ("a (b)", 2, 0.5))
        assert again.incidence_interval(2, 3) == risks.incidence_interval(2, 3)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"family": "weibull"}))
    with pytest.raises(gf.DataError, match="damaged"):
        gf.load(path)


@pytest.mark.slow
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_causes_may_be_a_series_with_gaps(library):
    series = pytest.importorskip(library).Series(["a", None, "b"])
    series = series.astype("string") if library == "pandas" else series
    risks = gf.fit_competing_risks("exponential", gf.Sample([1, 2, 3], [1, 0, 1]), series)
    assert risks.params == pytest.approx({"scale_a": 6, "scale_b": 6})


THREE = gf.Sample([1, 2, 3], [1, 1, 0])


@pytest.mark.parametrize(
    ("family", "sample", "cause", "message"),
    [
        ("weibull", THREE, ["a", "", ""], r"Row 2 .* has no cause"),
        ("weibull", THREE, ["a", "b", "{x}"], r"Row 3 .* still running at 3, .* '\{x\}'"),
        ("weibull", THREE, ["a", "b"], "2 values, but there are 3"),
        ("weibull", THREE, "mode", "an entry for each row"),
        ("weibull", THREE, [("a",), "b", ""], "text or a number"),
        ("weibull", gf.Sample([1], [0]), [""], "no observed failure"),
        ("weibull", gf.Sample([-1, 2], [0, 1]), ["", "a"], "For cause 'a': Row 1 .* outside"),
        ("weibull", gf.Sample.intervals([1, 2], [1, 3]), ["a", "b"], "Row 2 .* no exact time"),
        ("weibull", np.arange(1, 50), np.arange(49), "49 different causes"),
        ({"a": "weibull"}, THREE, ["a", "b", ""], "none for 'b'"),
        ({"waer": "weibull"}, THREE, ["wear", "wear", ""], "Did you mean 'wear'"),
    ],
)
def test_bad_input_is_refused(family, sample, cause, message):
    with pytest.raises(gf.DataError, match=message):
        gf.fit_competing_risks(family, sample, cause)


def test_an_unknown_cause_is_refused(shock):
    with pytest.raises(gf.ParameterError, match="There are: 'mode1' and 'mode2'"):
        shock.incidence(3, 1.0)


@pytest.mark.slow
def test_their_posterior_is_saved_with_the_causes(tmp_path):
    sample = gf.Sample(np.arange(1.0, 21))
    fit = gf.fit_competing_risks("exponential", sample, ["wear", "shock"] * 10)
    post = fit.posterior(draws=1000)
    post.save(tmp_path / "post.json")
    assert gf.load(tmp_path / "post.json").estimate() == post.estimate()
