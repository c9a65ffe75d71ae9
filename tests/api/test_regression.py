"""What a user does with a regression: frames, statuses, intervals, predictions and files."""

import functools
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from fits import quiet, regress
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import compositions
from scipy import optimize, stats

import genfam as gf

N, RNG = 150, np.random.default_rng(1)
TABLE = {
    "year": RNG.integers(1995, 2024, N),
    "arm": RNG.choice(["a", "b", "c"], N),
    "dose": RNG.uniform(1, 9, N),
}
STRETCH = np.exp(0.03 * (TABLE["year"] - 2010) + 0.5 * (TABLE["arm"] == "b")) / TABLE["dose"] ** 0.4
LIFE, END = 100 * STRETCH * RNG.weibull(1.5, N), RNG.uniform(20, 250, N)
SAMPLE = gf.Sample(np.minimum(LIFE, END), LIFE <= END)
FORMULA, ROW = "year + arm + log(dose)", {"year": 2010, "arm": "b", "dose": 2}
TERMS = ("year", "arm[b]", "arm[c]", "log(dose)")
weibull = functools.partial(regress, "weibull", SAMPLE)


@pytest.fixture(scope="module")
def fit():
    return weibull(TABLE, aft=FORMULA)


def scale_at(fit, year, arm, dose):
    p = fit.params
    u = p["aft:year"] * year + p.get(f"aft:arm[{arm}]", 0) + p["aft:log(dose)"] * np.log(dose)
    return p["scale"] * np.exp(u)


def scipys(fit):
    """The fitted law of every row."""
    scales = [scale_at(fit, *row) for row in zip(*TABLE.values(), strict=True)]
    return stats.weibull_min(fit.params["shape"], scale=scales)


# Tables and formulas


@pytest.mark.slow
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_gives_what_a_dict_does(library, fit):
    frame = pytest.importorskip(library).DataFrame(TABLE)
    assert weibull(frame, aft=FORMULA).params == fit.params
    np.testing.assert_allclose(fit.at(frame).median(), scipys(fit).median(), rtol=1e-10)


def test_rows_in_another_order_are_refused():
    frame = pytest.importorskip("pandas").DataFrame(TABLE | {"life": LIFE})
    with pytest.raises(gf.DataError, match="'dose' have the same labels in different orders"):
        regress("weibull", frame.life, frame[::-1], aft="dose")


@pytest.mark.parametrize(
    ("change", "effects", "message"),
    [
        ({}, {"aft": "yaer"}, "no column 'yaer'. Did you mean 'year'"),
        ({}, {"on": {"shap": "arm"}}, "no parameter 'shap'. Did you mean 'shape'"),
        ({}, {"on": "arm"}, "on must map parameters to formulas"),
        ({}, {}, "Without covariates, use fit"),
        ({}, {"ph": "__import__('os').abort()"}, "__import__"),
        ({"dose": [1, 2]}, {"aft": "dose"}, "'dose' has 2 values, but the sample has 150"),
        ({"dose": [1, None, *range(148)]}, {"po": "dose"}, r"index 1\): dose is missing"),
        ({"id": [f"u{i}" for i in range(N)]}, {"aft": "id"}, "id has a different level in each"),
        ({"id": np.arange(N) // 2}, {"aft": "factor(id)*factor(year)"}, "at most 500 coefficients"),
    ],
)
def test_bad_input_names_the_culprit(change, effects, message):
    with pytest.raises(gf.GenfamError, match=message):
        weibull(TABLE | change, **effects)


def test_rows_are_dropped_when_asked_and_counted():
    gaps = {"dose": np.r_[np.nan, np.nan, TABLE["dose"][2:]], "unused": [None] * N}
    dropped = weibull(TABLE | gaps, aft=FORMULA, drop_missing=True)
    rest = regress("weibull", SAMPLE[2:], {k: v[2:] for k, v in TABLE.items()}, aft=FORMULA)
    assert (dropped.n, dropped.n_dropped, dropped.params) == (N - 2, 2, rest.params)
    assert "2 rows with a missing value dropped" in str(dropped)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (ROW | {"arm": "z"}, "arm is 'z', a level that the fit has not seen"),
        (ROW | {"dose": None}, "dose is missing"),
        (ROW | {"dose": 0}, r"log\(dose\) needs positive values"),
        ({"arm": "a", "dose": 1}, "no column 'year'"),
        (None, "add at="),
    ],
)
def test_a_bad_row_to_predict_names_the_culprit(fit, row, message):
    with pytest.raises(gf.GenfamError, match=message):
        fit.quantile_interval(0.5, at=row)


# Identities


@pytest.mark.parametrize(("family", "other"), [("weibull", "ph"), ("loglogistic", "po")])
def test_effects_that_are_one_give_one_fit(family, other):
    aft, same = (regress(family, SAMPLE, TABLE, **{e: FORMULA}) for e in ("aft", other))
    assert same.loglik == pytest.approx(aft.loglik, abs=1e-7)
    for term in TERMS:
        expected = -aft.params["shape"] * aft.params[f"aft:{term}"]
        assert same.params[f"{other}:{term}"] == pytest.approx(expected, rel=1e-4)
    bands = [f.survival_interval([20, 90], at=ROW) for f in (aft, same)]
    np.testing.assert_allclose(*bands, rtol=1e-4)


def test_a_factor_on_every_parameter_fits_each_group_alone():
    joint = weibull(TABLE, aft="arm", on={"shape": "arm"})
    for arm in "abc":
        alone = quiet("weibull", SAMPLE[TABLE["arm"] == arm])
        for band, x in ("quantile", 0.1), ("survival", 50), ("hazard", 50):
            ours = getattr(joint, f"{band}_interval")(x, at={"arm": arm})
            assert ours == pytest.approx(getattr(alone, f"{band}_interval")(x), rel=1e-4)


# Units and origins


@pytest.mark.parametrize(("unit", "origin"), [(1e-12, 0), (3e7, 0), (1, -2010), (-1, 0), (1, 1e6)])
def test_a_covariates_unit_and_origin_change_nothing(fit, unit, origin):
    moved = weibull(TABLE | {"year": unit * TABLE["year"] + origin}, aft=FORMULA)
    assert (moved.status, moved.loglik) == ("converged", pytest.approx(fit.loglik, abs=1e-7))
    assert moved.params["aft:year"] * unit == pytest.approx(fit.params["aft:year"], rel=1e-5)
    assert moved.se["aft:year"] * abs(unit) == pytest.approx(fit.se["aft:year"], rel=1e-4)
    there = moved.quantile_interval(0.5, at=ROW | {"year": unit * 2010 + origin})
    assert there == pytest.approx(fit.quantile_interval(0.5, at=ROW), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_changes_no_coefficient(fit, unit):
    moved = regress("weibull", gf.Sample(SAMPLE.time * unit, SAMPLE.event), TABLE, aft=FORMULA)
    assert moved.loglik == pytest.approx(fit.loglik - SAMPLE.event.sum() * np.log(unit), abs=1e-7)
    assert moved.params["aft:year"] == pytest.approx(fit.params["aft:year"], rel=1e-5)


@pytest.mark.parametrize("years", [(2020, 2000), (2000, 2020)])
def test_a_calendar_year_on_a_probability(years):
    """With two values, a year is a factor by another name."""
    late = TABLE["arm"] == "a"
    failed = np.random.default_rng(0).random(N) > np.where(late, 0.5, 0.2)
    sample, table = gf.Sample(np.where(failed, LIFE, 900), failed), {"year": np.where(late, *years)}
    number, factor = (
        regress("cure(weibull)", sample, table, on={"cured": term})
        for term in ("year", "factor(year)")
    )
    assert (number.status, number.loglik) == ("converged", pytest.approx(factor.loglik, abs=1e-6))
    assert number.at({"year": years[0]}).sf(1e6) == pytest.approx(1 - failed[late].mean(), rel=1e-4)


# Beyond four parameters, or with an incomplete beta function, one example takes many seconds.
SMALL = compositions(depth=2).filter(lambda c: len(c[1]) <= 4 and not re.search("beta|gb1", c[0]))


@pytest.mark.slow
@settings(max_examples=15)
@given(SMALL, st.sampled_from(["aft", "ph", "po"]), st.sampled_from([1e-6, 1e5]))
def test_any_composition_gains_by_a_covariate_in_any_unit(composition, effect, unit):
    text, values = composition
    rng = np.random.default_rng(0)
    x = rng.normal(size=80)
    lives = np.exp(0.3 * x) * gf.family(text)(*values).rvs(80, rng)
    fit, moved = (regress(text, lives, {"x": column}, **{effect: "x"}) for column in (x, unit * x))
    plain = quiet(text, lives)
    if plain.status != "unbounded":
        assert fit.loglik > plain.loglik - 1e-4
    if fit.status == "converged":
        assert moved.loglik == pytest.approx(fit.loglik, abs=1e-5)
        name = f"{effect}:x"
        assert moved.params[name] * unit == pytest.approx(fit.params[name], abs=1e-2 * fit.se[name])


@pytest.mark.slow
@settings(max_examples=10)
@given(SMALL)
def test_accelerated_time_takes_a_calendar_year(composition):
    text, values = composition
    rng = np.random.default_rng(1)
    x = rng.uniform(-10, 10, 80)
    lives = np.exp(0.03 * x) * gf.family(text)(*values).rvs(80, rng)
    fit, moved = (regress(text, lives, {"x": column}, aft="x") for column in (x, x + 2000))
    assert moved.status == fit.status
    assert moved.loglik == pytest.approx(
        fit.loglik, abs=1e-5 if fit.status == "converged" else 0.01
    )


# Statuses

NO_FAILURE = np.where(~SAMPLE.event & (np.arange(N) % 2 == 0), "z", "a")


@pytest.mark.parametrize(
    ("column", "effects", "status", "note"),
    [
        (
            2 * TABLE["year"] + 1,
            {"aft": "year + x"},
            "unidentified",
            "aft:year and aft:x are collin",
        ),
        (np.ones(N), {"aft": "arm + x"}, "unidentified", "aft:x is the same in every row"),
        (NO_FAILURE, {"aft": "arm + x"}, "boundary", "No unit with x[z] failed"),
        (TABLE["dose"], {"aft": "x", "ph": "x"}, "unidentified", "aft and ph are one"),
        (LIFE, {"aft": FORMULA, "ph": FORMULA}, "unidentified", "aft and ph are one"),
        (LIFE, {"aft": "arm", "on": {"scale": "arm"}}, "unidentified", "aft and scale are one"),
    ],
    ids=["collinear", "constant", "no failure", "aft and ph", "with a year", "aft and scale"],
)
def test_a_doubtful_fit_names_its_cause(column, effects, status, note):
    with pytest.warns(gf.FitWarning) as caught:
        fit = gf.family("weibull").regress(SAMPLE, TABLE | {"x": column}, **effects)
    assert (fit.status, len(caught), caught[0].filename) == (status, 1, __file__)
    assert note in " ".join(fit.notes)


@pytest.mark.slow
def test_an_end_of_the_support_follows_each_group():
    fit = regress("pareto", LIFE, TABLE, aft="arm")
    assert fit.status == "boundary"
    for arm in "abc":
        assert fit.at({"arm": arm}).ppf(0) == pytest.approx(LIFE[TABLE["arm"] == arm].min(), 1e-4)


@pytest.mark.slow
def test_a_model_that_depends_on_a_distant_origin_says_so():
    assert "depends on where year is zero" in regress("lindley", SAMPLE, TABLE, aft="year").notes[0]


# Intervals and tests


def test_the_intervals_of_an_exponential_hazard_ratio():
    """With d failures in each group, the log ratio has variance 1/d0 + 1/d1 and a plain profile."""
    treated = TABLE["arm"] == "b"
    fit = regress("exponential", SAMPLE, {"treated": treated}, ph="treated")
    (d0, t0), (d1, t1) = (
        (SAMPLE.event[g].sum(), SAMPLE.time[g].sum()) for g in (~treated, treated)
    )
    best, half = np.log(d1 / t1 * t0 / d0), stats.norm.isf(0.05) * np.sqrt(1 / d0 + 1 / d1)

    def profile(b):
        return d1 * b - (d0 + d1) * np.log(t0 + t1 * np.exp(b))

    def excess(b):
        return 2 * (profile(best) - profile(b)) - stats.chi2.ppf(0.9, 1)

    (wald,), (exact,) = (fit.ratios(0.9, method).values() for method in ("wald", "profile"))
    assert wald[:3] == pytest.approx(np.exp([best, best - half, best + half]), rel=1e-5)
    limits = [optimize.brentq(excess, best, best + side) for side in (-3, 3)]
    assert exact[1:3] == pytest.approx(np.exp(limits), rel=1e-4)
    test = gf.lr_test(quiet("exponential", SAMPLE), fit)
    assert (test.statistic, test.df) == (pytest.approx(2 * (profile(best) - profile(0))), 1)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1))


@pytest.mark.slow
def test_a_profile_reaches_a_scale_at_year_zero(fit):
    """Its log is nearly normal, so the two intervals agree to a small part of their width."""
    wald, profile = (np.log(fit.confint(method=m)["scale"]) for m in ("wald", "profile"))
    assert profile == pytest.approx(wald, abs=0.05 * np.ptp(wald))


def test_the_bootstrap_is_near_wald_in_a_regular_model(fit):
    wald, drawn = fit.confint(), fit.confint(method="bootstrap", replicates=400)
    for name in (f"aft:{term}" for term in TERMS):
        assert drawn[name] == pytest.approx(wald[name], abs=0.6 * fit.se[name])
    band = fit.quantile_interval(0.5, method="bootstrap", at=ROW, replicates=400)
    assert band == pytest.approx(fit.quantile_interval(0.5, at=ROW), rel=0.07)


def test_lr_test_knows_which_formulas_nest(fit):
    for effect in ("aft", "ph"):  # which are one, for a Weibull
        nested = gf.lr_test(weibull(TABLE, **{effect: "arm"}), fit)
        assert (nested.df, nested.notes) == (2, ())
    with pytest.warns(gf.FitWarning, match="aft: dose does not appear to be nested"):
        gf.lr_test(weibull(TABLE, aft="dose"), fit)
    assert gf.lr_test(regress("exponential", SAMPLE, TABLE, aft=FORMULA), fit).notes == ()


def test_vuongs_statistic(fit):
    other = regress("lognormal", SAMPLE, TABLE, aft=FORMULA)
    laws = scipys(fit), other.at(TABLE)
    one, two = (np.where(SAMPLE.event, d.logpdf(SAMPLE.time), d.logsf(SAMPLE.time)) for d in laws)
    expected = (one - two).sum() / np.sqrt(N) / np.std(one - two)
    assert gf.vuong_test(fit, other).statistic == pytest.approx(expected, rel=1 / N)


@pytest.mark.slow
def test_a_profile_bound_for_a_b10_life_far_from_the_data():
    """At a one-sided 90% bound, the profile log-likelihood has fallen by z^2/2."""
    sample, table = gf.datasets.load("motors"), gf.datasets.covariates("motors")
    fit = regress("weibull", sample, table, aft="inv_kt")
    band = fit.quantile_interval(0.1, 0.9, "profile", at={"inv_kt": 29}, side="lower")

    def loss(values):
        shape, slope = values
        scale = band.low / (-np.log(0.9)) ** (1 / shape) * np.exp(slope * (table["inv_kt"] - 29))
        law = stats.weibull_min(shape, scale=scale)
        return -np.where(sample.event, law.logpdf(sample.time), law.logsf(sample.time)).sum()

    fall = fit.loglik + optimize.minimize(loss, [3, 0.8], method="Nelder-Mead").fun
    assert band.low < band.estimate < band.high == np.inf
    assert fall == pytest.approx(stats.norm.ppf(0.9) ** 2 / 2, abs=1e-3)


def test_ratios_have_their_right_names():
    table = dict(zip("wxyz", np.random.default_rng(0).normal(size=(4, N)), strict=True))
    fit = weibull(table, aft="w", ph="x", po="y", on={"shape": "z"})
    kinds = [ratio.kind for ratio in fit.ratios().values()]
    assert kinds == ["time ratio", "hazard ratio", "odds ratio", "shape ratio"]


# Predictions, residuals and files


def test_rows_broadcast_with_probabilities(fit):
    band = fit.quantile_interval([[0.1], [0.5]], at=ROW | {"dose": [1, 2, 4]})
    law = stats.weibull_min(fit.params["shape"], scale=scale_at(fit, 2010, "b", [1, 2, 4]))
    np.testing.assert_allclose(band.estimate, law.ppf([[0.1], [0.5]]), rtol=1e-10)
    assert np.array(band)[:, 1, 1] == pytest.approx(fit.quantile_interval(0.5, at=ROW))


def test_residuals(fit):
    hazard, failed = -scipys(fit).logsf(SAMPLE.time), SAMPLE.event
    np.testing.assert_allclose(fit.residuals("cox_snell"), hazard, rtol=1e-9)
    np.testing.assert_allclose(fit.residuals("martingale"), failed - hazard, atol=1e-9)
    found, floor = fit.residuals(), stats.norm.isf(np.exp(-hazard))
    np.testing.assert_allclose(found[failed], floor[failed], atol=1e-9)
    assert (found[~failed] > floor[~failed]).all()
    with pytest.raises(gf.ParameterError, match="got 'deviance'"):
        fit.residuals("deviance")


@pytest.mark.parametrize("design", ["intervals", "entry", "cutoff"])
def test_quantile_residuals_of_the_true_model_are_normal(design):
    rng = np.random.default_rng(2)
    x, other = rng.normal(size=3000), rng.uniform(0, 3, 3000)
    t = np.exp(0.5 * x) * rng.weibull(1.5, 3000)
    seen = {"intervals": t > 0, "entry": t > other, "cutoff": t < other}[design]
    if design == "intervals":
        sample = gf.Sample.intervals(t // 1, t // 1 + 1)
    else:
        sample = gf.Sample(t[seen], **{design: other[seen]})
    residuals = regress("weibull", sample, {"x": x[seen]}, aft="x").residuals()
    assert stats.kstest(residuals, "norm").pvalue > 0.01


def test_a_saved_or_pickled_fit_predicts_without_the_table(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["version"] == 2
    for again in gf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        assert (again.params, again.effects) == (fit.params, {"aft": FORMULA})
        assert again.survival_interval(50, at=ROW) == pytest.approx(
            fit.survival_interval(50, at=ROW)
        )


def test_a_frozen_file_predicts_what_survreg_does():
    fit = gf.load(Path(__file__).parents[1] / "saved" / "version2_regression.json")
    row = {"trt": "standard", "celltype": "squamous", "karno": 60, "diagtime": 5, "age": 60}
    band = fit.quantile_interval(0.5, at=row | {"prior": "no"})
    assert band == pytest.approx((162.3172, 102.4908, 257.0657), rel=1e-4)


def test_a_formula_in_a_file_is_never_run(fit, tmp_path):
    fit.save(path := tmp_path / "fit.json")
    path.write_text(path.read_text().replace(FORMULA, "__import__('os').abort()"))
    with pytest.raises(gf.DataError, match="damaged"):
        gf.load(path)


def test_membership_of_a_cure_is_bayes_rule_in_each_row():
    rng = np.random.default_rng(0)
    z = rng.normal(size=80)
    life = np.where(rng.random(80) < 0.3, np.inf, rng.exponential(np.exp(z / 2)))
    time, event = np.minimum(life, 5), life < 5
    fit = gf.family("cure(exponential)").regress(gf.Sample(time, event), {"z": z}, aft="z")
    scale, cured, slope = fit.params.values()
    alive = (1 - cured) * np.exp(-time / (scale * np.exp(slope * z)))
    assert fit.membership() == pytest.approx(np.where(event, 1, alive / (alive + cured)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_components_of_a_mixture_are_in_order(seed):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=120)
    is_first = rng.random(120) < 1 / (1 + np.exp(-2 * z))
    time = rng.lognormal(np.where(is_first, 0, 1.6), 0.25)
    fit = gf.family("mixture(lognormal, lognormal)").regress(time, {"z": z}, on={"weight": "z"})
    assert fit.params["mu"] < fit.params["mu_2"]
    assert fit.params["weight:z"] > 1
