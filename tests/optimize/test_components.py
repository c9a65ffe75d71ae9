"""Fits of mixtures, systems and cures: their maxima, their order, their faults and their tests."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracle
import pytest
from fits import load, quiet
from scipy import stats

import genfam as gf

TWO = "mixture(weibull, weibull)"
ROWS = [
    r for r in oracle.reference("covariates/models") if not r.get("effects") and "cause" not in r
]
LEVELS = (np.arange(60) + 0.5) / 60
ONE_GROUP = stats.weibull_min.ppf(LEVELS, 2, scale=3)
TWO_GROUPS = np.append(ONE_GROUP, stats.weibull_min.ppf((np.arange(30) + 0.5) / 30, 6, scale=12))


def _data(name):
    if name != "colon_recurrence":
        return load(name)
    path = Path(oracle.__file__).parent / "reference" / "covariates" / f"{name}.csv"
    return gf.Sample(*np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True))


def _cured(end):
    """Three units in five fail, and all are watched until `end`."""
    lives = np.append(ONE_GROUP, np.full(40, np.inf))
    return gf.Sample(np.minimum(lives, end), lives < end)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['data']}-{row['family']}")
def test_the_maxima_of_other_software(row):
    fit = quiet(row["family"], _data(row["data"]))
    assert (fit.status, fit.n, fit.n_params) == ("converged", row["n"], row["n_params"])
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-4)
    if "cured" in row:
        assert [fit.params["cured"], fit.se["cured"]] == pytest.approx(row["cured"], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize(
    ("text", "values"),
    [
        (TWO, (1.5, 10, 25, 30, 0.95)),
        (TWO, (12, 1, 2, 20, 0.05)),
        (TWO, (1.2, 10, 20, 9, 0.88)),
        (TWO, (2, 5, 4, 9, 0.5)),
        ("mixture(lognormal, lognormal)", (0, 1, 0.8, 0.04, 0.9)),
        ("mixture(lognormal, lognormal)", (0, 0.5, 1.2, 0.4, 0.6)),
        ("mixture(lognormal, lognormal)", (0, 1, -1, 0.05, 0.93)),
        ("mixture(weibull, lognormal)", (0.8, 5, 2.5, 0.1, 0.85)),
        ("mixture(normal, normal)", (0, 1, 0.7, 0.08, 0.88)),
        ("minimum(weibull, weibull)", (0.6, 100, 5, 20)),
    ],
)
def test_the_search_does_as_well_as_a_start_at_the_truth(text, values, censored):
    d, rng = gf.family(text)(*values), np.random.default_rng(int(censored))
    lives = d.rvs(200, rng)
    ends = rng.uniform(d.ppf(0.3), d.isf(1e-3), 200) if censored else np.inf
    sample = gf.Sample(np.minimum(lives, ends), lives <= ends)
    fit, informed = quiet(text, sample), quiet(text, sample, start=d.params)
    assert fit.status not in ("failed", "unbounded")
    assert informed.status == "unbounded" or fit.loglik > informed.loglik - 1e-6


@pytest.mark.parametrize("text", [TWO, "cure(weibull)", "maximum(weibull, lognormal)"])
@pytest.mark.slow
def test_every_kind_of_censoring_and_saving(text, tmp_path):
    lower, upper = TWO_GROUPS.copy(), TWO_GROUPS.copy()
    lower[1::5], upper[2::5] = 0, np.inf
    lower[3::5], upper[3::5] = 0.8 * lower[3::5], 1.2 * upper[3::5]
    entry, weights = np.where(np.arange(90) % 10, 0, lower / 2), 1 + np.arange(90) % 3
    fit = quiet(text, gf.Sample.intervals(lower, upper, entry=entry, weights=weights))
    values = list(fit.params.values())

    def cdf(x):
        return 0 if x == 0 else 1 if x == math.inf else oracle.cdf(text, values, x)

    chances = [
        (oracle.pdf(text, values, a) if a == b else cdf(b) - cdf(a)) / (1 - cdf(start))
        for a, b, start in zip(lower, upper, entry, strict=True)
    ]
    assert fit.loglik == pytest.approx(weights @ [float(oracle.mp.log(p)) for p in chances])
    fit.save(tmp_path / "fit.json")
    assert gf.load(tmp_path / "fit.json") == fit


def test_components_come_in_the_order_of_their_medians():
    family, backward = gf.family(TWO), {"shape": 6, "scale": 12, "shape_2": 2, "scale_2": 3}
    fit = family.fit(TWO_GROUPS)
    assert list(fit.params.values()) == pytest.approx([2, 3, 6, 12, 2 / 3], rel=0.05)
    assert family.fit(TWO_GROUPS, start=backward).params == pytest.approx(fit.params, rel=1e-5)
    small_first = np.append(ONE_GROUP * 100, TWO_GROUPS[60:])
    many = family.fit_many([TWO_GROUPS, TWO_GROUPS[::-1] * 100, small_first]).params
    assert (many["scale"] < many["scale_2"]).all()
    assert many["weight"] == pytest.approx([2 / 3, 2 / 3, 1 / 3], abs=0.06)


@pytest.mark.parametrize("extra", [[30], [30] * 5, [2.5] * 10], ids=["one", "far ties", "ties"])
@pytest.mark.parametrize("text", [TWO, "mixture(normal, normal)"])
def test_a_spike_is_never_the_answer(text, extra):
    data = np.append(ONE_GROUP, extra)
    fit = quiet(text, data)
    assert fit.status not in ("failed", "unbounded")
    assert np.diff(fit.distribution.cdf(extra[0] + np.array([-1e-3, 1e-3]))) < 0.1 / len(data)


def test_a_vanishing_component():
    with pytest.warns(gf.FitWarning, match="vanished"):
        fit = gf.family("mixture(exponential, exponential)").fit(ONE_GROUP)
    assert fit.loglik == pytest.approx(-60 * (1 + math.log(ONE_GROUP.mean())))


def test_a_duplicate_component():
    with pytest.warns(gf.FitWarning, match="one duplicates the other"):
        gf.family("mixture(exponential, exponential, weight=0.5)").fit(ONE_GROUP)


def test_a_component_of_three_failures_is_doubted():
    with pytest.warns(gf.FitWarning, match="Component 2 spans only 3 of the failures"):
        gf.family(TWO).fit(np.append(ONE_GROUP, [20, 20.5, 21.5]))


def test_short_follow_up():
    family = gf.family("cure(weibull)")
    assert family.fit(_cured(10)).params["cured"] == pytest.approx(0.4, abs=1e-4)
    for end in (2, 4.3):
        with pytest.warns(gf.FitWarning, match="follow-up is too short"):
            family.fit(_cured(end))
    assert "follow-up" not in " ".join(quiet(family, ONE_GROUP).notes)


def test_membership_is_bayes_rule():
    event = np.arange(90) % 4 > 0
    fit = gf.family(TWO).fit(gf.Sample(TWO_GROUPS, event))
    a, b, c, d, weight = fit.params.values()
    first, second = (
        np.where(event, law.pdf(TWO_GROUPS), law.sf(TWO_GROUPS))
        for law in (stats.weibull_min(a, scale=b), stats.weibull_min(c, scale=d))
    )
    expected = weight * first / (weight * first + (1 - weight) * second)
    assert fit.membership() == pytest.approx(expected)
    with pytest.raises(gf.FamilyError, match="Only a mixture's"):
        quiet("weibull", ONE_GROUP).membership()


def test_the_bands_of_a_cure():
    fit = gf.family("cure(weibull)").fit(_cured(30))
    reach = 1.959964 * math.sqrt(0.4 * 0.6 / 100) / (0.4 * -math.log(0.4))
    expected = 0.4 ** np.exp([0, reach, -reach])  # a binomial share, on the log-log scale
    assert fit.survival_interval(np.inf) == pytest.approx(expected, rel=1e-5)
    _, low, high = fit.quantile_interval([0.3, 0.55, 0.9])
    assert (np.isinf(low).tolist(), np.isinf(high).tolist()) == ([0, 0, 1], [0, 1, 1])


def test_a_search_tells_a_cure_from_its_baseline():
    with pytest.warns(gf.FitWarning, match="optimistically"):
        found = gf.search(_cured(10), 1, baselines="weibull", generators="cure")
    assert str(found.best.family) == "cure(weibull)"


@pytest.mark.parametrize("text", [TWO, "minimum(weibull, weibull)"])
def test_no_chi_squared_law_for_the_number_of_components(text):
    with pytest.warns(gf.FitWarning, match=r"chi-squared law fails.*bootstrap=199"):
        assert math.isnan(gf.lr_test(quiet("weibull", ONE_GROUP), quiet(text, ONE_GROUP)).pvalue)


def test_no_cure_is_an_ordinary_boundary():
    fits = [quiet(text, _cured(5)) for text in ("weibull", "cure(weibull)")]
    with pytest.warns(gf.FitWarning, match="twice too large"):
        test = gf.lr_test(*fits)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1))


@pytest.mark.slow
@pytest.mark.parametrize(("data", "pvalue"), [(TWO_GROUPS, 0.05), (ONE_GROUP, 1)])
def test_the_bootstrap_counts_components(data, pvalue):
    test = gf.lr_test(quiet("weibull", data), quiet(TWO, data), bootstrap=19)
    assert (test.pvalue, test.replicates) == (pytest.approx(pvalue, rel=0.2), 19)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_students_test():
    data = [0.3, 1.9, -0.6, 1.2, 2.4]
    fits = quiet("normal(mu=0)", data), quiet("normal", data)
    test = gf.lr_test(*fits, bootstrap=1999, rng=1)
    assert test.pvalue == pytest.approx(stats.ttest_1samp(data, 0).pvalue, abs=0.02)
    with ThreadPoolExecutor(2) as executor:
        assert gf.lr_test(*fits, bootstrap=1999, rng=1, executor=executor) == test
