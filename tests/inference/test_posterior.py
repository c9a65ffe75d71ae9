"""What a posterior reports, and what it refuses."""

import json
import pickle
import sys
import warnings

import numpy as np
import pytest
from fits import X
from scipy import optimize, signal, special, stats

import genfam as gf
from genfam.baselines import exponential, gamma, lognormal, weibull
from genfam.execution import parallel
from genfam.inference.bayes import convergence
from genfam.likelihood.labels import relabelled
from genfam.likelihood.structure import Structure

SAMPLE = gf.Sample(X, X < 2.4, weights=[1, 2, 1, 0, 3, 1, 1, 1, 2, 1])


@pytest.fixture(scope="module")
def post():
    return weibull.posterior(SAMPLE, {"shape": gamma(2, 1)})


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("arviz")


def test_one_seed_gives_one_result_from_a_family_or_its_fit(post):
    again = weibull.fit(SAMPLE).posterior({"shape": gamma(2, 1)}, rng=0)
    assert post.draws["shape"].shape == (4, 1000)
    assert np.array_equal(again.draws["scale"], post.draws["scale"])
    assert weibull.posterior(SAMPLE, {"shape": gamma(2, 1)}, rng=1).mean != post.mean
    assert weibull.posterior(X, draws=3000, chains=2).draws["shape"].shape == (2, 1500)


def test_the_priors_are_printed_in_the_unit_of_the_data():
    text = str(gf.family("cure(weibull)").posterior([100, 200, 400], {"shape": stats.gamma(2)}))
    assert "Prior for shape: scipy.stats.gamma(2)" in text
    low, high = stats.lognorm(2.5, scale=200).interval(0.95)
    assert f"lognormal with median 200 and 95% in ({low:.3g}, {high:.3g}) (default)" in text
    assert "Prior for cured: uniform on (0, 1) (default)" in text
    assert "maximum likelihood" not in text


def test_estimates_and_intervals_are_those_of_the_conjugate_law():
    post = exponential.posterior(X, {"scale": stats.invgamma(3, scale=2)}, draws=40_000)
    law = stats.invgamma(13, scale=2 + X.sum())
    for loss, c, exact in [
        ("squared", None, law.mean()),
        ("absolute", None, law.median()),
        ("linex", 1.5, -np.log(law.expect(lambda x: np.exp(-1.5 * x))) / 1.5),
        ("entropy", None, (2 + X.sum()) / 13),
        ("entropy", -2, law.moment(2) ** 0.5),
    ]:
        assert post.estimate(loss=loss, c=c)["scale"] == pytest.approx(exact, rel=0.008)
    assert post.interval(0.9)["scale"] == pytest.approx(law.interval(0.9), rel=0.015)
    left = optimize.minimize_scalar(lambda p: law.ppf(p + 0.9) - law.ppf(p), bounds=(0, 0.1)).x
    assert post.interval(0.9, "hpd")["scale"] == pytest.approx(
        law.ppf([left, left + 0.9]), abs=0.04
    )
    survival = post.estimate(of={"S": lambda d: d.sf(1)})["S"]
    assert survival == pytest.approx((1 + 1 / (2 + X.sum())) ** -13, rel=0.008)


def test_an_estimate_that_does_not_exist_or_rests_on_few_draws_warns(post):
    with pytest.warns(gf.AccuracyWarning, match="scale rests on a few extreme draws"):
        post.estimate("linex", -40)
    with pytest.warns(gf.AccuracyWarning, match="mu has NaN"):
        assert np.isnan(lognormal.posterior(X).estimate("entropy")["mu"])


@pytest.mark.slow
def test_apply_takes_functions_of_many_distributions_or_of_one(post):
    shape, scale = post.draws.values()
    assert post.apply(lambda d: d.ppf(0.1)) == pytest.approx(scale * (-np.log(0.9)) ** (1 / shape))
    both = np.exp(-((np.array([1, 2]) / scale[..., None]) ** shape[..., None]))
    assert np.allclose(post.apply(lambda d: d.sf([1, 2])), both)
    assert np.allclose(post.apply(lambda d: np.max(d.sf(1))), both[..., 0])
    # The right shape, but it would mix the draws.
    assert np.allclose(post.apply(lambda d: d.params["shape"] / np.mean(d.params["shape"])), 1)


def test_an_infinite_property_has_infinite_limits():
    post = gf.family("cure(exponential)").posterior(gf.Sample(X, X < 1.5))
    for kind in ("equal", "hpd"):
        low, high = post.interval(0.95, kind, of={"q": lambda d: d.ppf(0.8)})["q"]
        assert 0 < low < high == np.inf


def test_waic_is_its_definition_and_counts_weights(post):
    shape, scale = (own.reshape(-1, 1) for own in post.draws.values())
    x, law = np.repeat(X, SAMPLE.weights.astype(int)), stats.weibull_min(shape, scale=scale)
    terms = np.where(x < 2.4, law.logpdf(x), law.logsf(x))
    penalty = terms.var(axis=0, ddof=1).sum()
    fit = special.logsumexp(terms, axis=0, b=1 / len(terms)).sum()
    assert (post.waic, post.p_waic) == pytest.approx((2 * (penalty - fit), penalty), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(4, 1000), (3, 101), (2, 12)])
@pytest.mark.parametrize("memory", [-0.6, 0, 0.9, 0.999])
def test_diagnostics_agree_with_arviz(arviz, memory, shape):
    noise = np.random.default_rng(0).standard_t(3, shape) * np.arange(1, shape[0] + 1)[:, None]
    smooth = signal.lfilter([1], [1, -memory], noise)
    for draws in (smooth, smooth.round()):
        assert convergence.rhat(draws) == pytest.approx(float(arviz.rhat(draws)), rel=1e-9)
        assert convergence.bulk_size(draws) == pytest.approx(float(arviz.ess(draws)), rel=1e-9)
        tail = arviz.ess(draws, method="tail", prob=(0.05, 0.95))
        assert convergence.tail_size(draws) == pytest.approx(float(tail), rel=1e-9)


@pytest.mark.slow
def test_export_to_arviz(arviz, post):
    data = post.to_arviz()
    assert np.array_equal(data.posterior["scale"], post.draws["scale"])
    assert float(arviz.rhat(data)["shape"]) == pytest.approx(post.rhat["shape"])
    assert data.log_likelihood["observed"].shape == (4, 1000, 13)


def test_without_arviz_the_extra_is_named(post, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ModuleNotFoundError, match=r"genfam\[arviz\]"):
        post.to_arviz()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "data", "options", "message"),
    [
        ("weibull", X, {"draws": 100}, "have not mixed.*Take more draws"),
        ("weibull", [3, 3, 3], {}, "diverge into a spike.*rounded"),
        (
            "cure(exponential)",
            X,
            {"priors": {"cured": stats.beta(0.001, 1)}},
            "diverge: draws of cured reach the limits",
        ),
    ],
)
def test_a_run_that_cannot_be_trusted_fails_and_warns(family, data, options, message):
    with pytest.warns(gf.FitWarning, match=message) as caught:
        post = gf.family(family).posterior(data, **options)
    assert (post.status, len(caught), caught[0].filename) == ("failed", 1, __file__)


def test_the_influence_of_the_prior_is_noted_only_where_there_is_some():
    x = weibull(2, 10).rvs(200, rng=0)
    assert weibull.posterior(x).notes == ()
    assert gf.family("cure(weibull)").posterior(x).notes == ()
    assert "decides shape." in weibull.posterior(x, {"shape": gamma(4000, 5e-4)}).notes[0]
    assert "decides shape." in weibull.posterior(x, {"shape": stats.uniform(1.9, 0.1)}).notes[0]
    assert "pull shape" in weibull.posterior(x, {"shape": lognormal(0, 0.15)}).notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"shap": gamma(2, 1)}}, "Did you mean 'shape'"),
        ({"priors": {"shape": stats.norm(0, 1)}}, "50% of its probability outside.*positive"),
        ({"priors": {"shape": gf.family("cure(gamma)")(2, 1, 0.2)}}, "20% of its probability"),
        ({"priors": {"shape": gamma}}, "with values for its parameters"),
        ({"priors": {"shape": stats.gamma}}, "with values for its parameters"),
        ({"priors": {"shape": stats.poisson(3)}}, "continuous"),
        ({"priors": {"shape": 2}}, r"use fix\(\)"),
        ({"priors": {"shape": stats.gamma(-1)}}, "invalid parameters"),
        ({"priors": {"shape": gamma([1, 2], 1)}}, "one distribution"),
        ({"priors": [gamma(2, 1)]}, "must be a dict"),
        ({"draws": 4000.0}, "draws must be a whole number"),
        ({"chains": 0}, "chains must be a whole number"),
    ],
)
def test_bad_priors_and_options_are_refused(options, message):
    with pytest.raises(gf.ParameterError, match=message):
        weibull.posterior(X, **options)


def test_other_mistakes_are_refused(post):
    uniform = gf.define("up_to(x: (0, end), end) = x/end")
    for call, message in [
        (lambda: weibull.fix(shape=2).posterior(X, {"shape": gamma(2, 1)}), "shape is fixed"),
        (lambda: weibull.fix(shape=2, scale=1).posterior(X), "no free parameter"),
        (lambda: uniform.posterior(X, {"end": stats.uniform(1, 1)}), "both the priors and the"),
        (lambda: post.estimate("cubic"), "loss must be one of"),
        (lambda: post.estimate("linex", 0), "other than zero"),
        (lambda: post.estimate("squared", 1), "c belongs to"),
        (lambda: post.interval(95), "level must be"),
        (lambda: post.interval(0.9, "wald"), "'equal' or 'hpd'"),
        (lambda: post.interval(of={"S": lambda d: d.sf([1, 2])}), "one number"),
        (lambda: post.apply("mean"), "takes a function"),
        (lambda: post.plot("qq"), "trace, pairs or survival"),
    ]:
        with pytest.raises(gf.ParameterError, match=message):
            call()


def test_a_saved_or_pickled_posterior_is_whole(post, tmp_path):
    post.save(path := tmp_path / "post.json")
    for again in (gf.load(path), pickle.loads(pickle.dumps(post))):
        assert str(again) == str(post)
        assert np.array_equal(again.draws["scale"], post.draws["scale"])
    content = json.loads(path.read_text())
    content["draws"]["shape"][0][0] = -1
    path.write_text(json.dumps(content))
    with pytest.raises(gf.DataError, match="damaged: shape must be positive"):
        gf.load(path)


def test_a_regression_predicts_at_a_row_and_has_a_waic(tmp_path):
    dose = np.array([3, 5, 4, 4, 7, 6, 5, 8, 6, 9.0])
    fit = exponential.regress(SAMPLE, {"dose": dose}, aft="dose")
    fit.posterior().save(tmp_path / "post.json")
    post = gf.load(tmp_path / "post.json")
    assert f"normal with median 0 and 95% in (-{4.9 / dose.std():.3g}," in post.priors["aft:dose"]
    assert "at the prior median of aft:dose" in post.priors["scale"]
    scale, slope = (own[..., None] for own in post.draws.values())
    means = scale * np.exp(slope * dose)
    assert np.allclose(post.apply(lambda d: d.ppf(1 - np.exp(-1)), at={"dose": 5}), means[..., 1])
    terms = (-X / means - (X < 2.4) * np.log(means)).reshape(-1, 10)
    each = np.log(np.exp(terms).mean(axis=0)) - terms.var(axis=0, ddof=1)
    assert post.waic == pytest.approx(-2 * each @ SAMPLE.weights, rel=1e-9)
    for at, message in [(None, "add at="), ({"dose": [1, 2]}, "one row")]:
        with pytest.raises(gf.ParameterError, match=message):
            post.apply(lambda d: d.median(), at)
    with pytest.raises(gf.ParameterError, match="add covariates="):
        exponential.posterior(X, aft="dose")


def test_a_process_has_a_posterior_but_no_waic(tmp_path):
    process = gf.timeseries.MinificationAR1(exponential(2), rho=0.4)
    fit = process.fit(exponential, process.simulate(400, rng=0))
    fit.posterior().save(tmp_path / "post.json")
    post = gf.load(tmp_path / "post.json")
    assert post.mean["rho"] == pytest.approx(fit.params["rho"], abs=0.3 * fit.se["rho"])
    assert post.sd == pytest.approx(fit.se, rel=0.15)
    assert np.isnan(post.waic)


def test_progress_is_reported():
    seen = []
    with parallel.reporting(lambda *report: seen.append(report)):
        weibull.posterior(X)
    assert {label for label, done, total in seen if done == total} == {"Warming up", "Sampling"}


@pytest.mark.slow
def test_plots(post):
    figure = pytest.importorskip("matplotlib.figure").Figure
    grid = post.plot("trace", figure().subplots(2, 2))
    assert np.array_equal([line.get_ydata() for line in grid[1, 0].lines], post.draws["scale"])
    x, y = post.plot("pairs", figure().subplots(2, 2))[1, 0].lines[0].get_data()
    assert set(zip(x, y, strict=True)) <= set(zip(*map(np.ravel, post.draws.values()), strict=True))
    t, mean = post.plot("survival", figure().subplots()).lines[-1].get_data()
    assert mean == pytest.approx(post.apply(lambda d: d.sf(t)).mean(axis=(0, 1)), abs=0.01)
    with pytest.raises(gf.ParameterError, match="among shape and scale"):
        post.plot("trace", parameters=["rate"])


@pytest.mark.slow
def test_the_components_of_a_mixture_keep_their_places():
    rng = np.random.default_rng(0)
    x = np.append(rng.normal(0, 1, 150), rng.normal(10, 1, 50))
    family = gf.family("mixture(normal, normal)")
    first, *_, weight = family.parameters
    draws = family.posterior(x, draws=1000).draws
    # So far apart, each row's component is known.
    assert draws[first].max() < 1
    assert draws[weight].mean() == pytest.approx(0.75, abs=0.01)


def test_relabelling_keeps_the_law():
    family = gf.family("mixture(mixture(exponential, exponential), exponential)")
    old = np.array([[9, 1, 0.3, 4, 0.8]])
    (new,) = relabelled(Structure.of(family._model), old)
    assert new == pytest.approx([1, 4, 0.56 / 0.76, 9, 0.76])
