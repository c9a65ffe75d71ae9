"""The maximum, and the diagnosis when there is none."""

import math

import numpy as np
import oracle
import pytest
from fits import X, doubtful, load, quiet
from hypothesis import given, settings
from scipy import stats

import genfam as gf
from genfam.baselines import exponential, new_modified_weibull, weibull
from genfam.generators import exponentiated, kumaraswamy, transmuted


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


@pytest.mark.slow
def test_too_many_parameters_invent_no_errors():
    fit = quiet(kumaraswamy(new_modified_weibull), X)
    assert fit.status != "converged"
    loose = [name for name, se in fit.se.items() if math.isnan(se)]
    assert loose
    assert fit.status == "unbounded" or all(name in " ".join(fit.notes) for name in loose)


@pytest.mark.slow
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


def test_a_note_says_when_floating_point_ends_a_climb_early():
    # So far from zero the law is Gumbel's of a minimum, whose Gompertz shape would underflow.
    fit = doubtful("gompertz", 1000 + X, "boundary")
    limit = stats.gumbel_l.logpdf(X, *stats.gumbel_l.fit(X)).sum()
    assert fit.loglik < limit - 1
    assert "still gaining" in fit.notes[1]
    assert not any(
        "gaining" in note for note in quiet("exponentiated(weibull)", load("aarset")).notes
    )


@pytest.mark.parametrize(
    ("family", "data", "far"),
    [
        ("kumaraswamy(lomax)", "breast_feeding", {"a": 1e250}),
        ("kumaraswamy(lognormal)", "indometh", {"a": 1e250}),
        ("lehmann2(lognormal)", "murthy", {"mu": 900}),
        ("promotion_cure(lognormal)", "murthy", {"cured": 1e-250}),
    ],
)
def test_a_ridge_is_followed_past_a_string_of_failed_steps(family, data, far):
    sample, family = load(data), gf.family(family)
    assert quiet(family, sample).loglik > quiet(family.fix(**far), sample).loglik - 0.002


def test_a_parameter_of_either_sign_follows_its_ridge_too():
    x, family = 1 / np.random.default_rng(0).weibull(2, 40), gf.family("poisson(weibull)")
    fit = quiet(family, x)
    assert fit.loglik > quiet(family.fix(lam=1e60), x).loglik
    assert str(fit.limit.family) == "inverse_weibull"
