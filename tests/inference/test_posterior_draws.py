"""The draws have the right law: against conjugate forms, quadrature and simulation."""

import itertools

import numpy as np
import pytest
from fits import X, load
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import genfam as gf
from genfam.baselines import exponential, gamma, lognormal, weibull
from genfam.problems.one_sample import OneSample

BY_RATE = exponential.reparameterise(lambda rate: {"scale": 1 / rate}, rate=gf.positive)
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def agrees(post, name, cdf, mean=None, sd=None):
    """Within 4.5 Monte Carlo standard errors."""
    assert post.status == "converged", post.notes
    draws, size = post.draws[name], min(post.ess[name], post.ess_tail[name])
    errors = cdf(np.quantile(draws, LEVELS)) - LEVELS
    assert np.all(np.abs(errors) < 4.5 * np.sqrt(LEVELS * (1 - LEVELS) / size)), (name, errors)
    if mean is not None:
        assert post.mean[name] == pytest.approx(mean, abs=4.5 * sd / size**0.5)
        error = np.sqrt((stats.kurtosis(draws, axis=None) + 2) / (4 * size))
        assert post.sd[name] == pytest.approx(sd, rel=4.5 * error)


def has_law(post, name, law):
    agrees(post, name, law.cdf, law.mean(), law.std())


def matches_grid(post, edges, log_density, real=()):
    """`log_density` and the cells' edges are in the logs of the parameters that are not real."""
    middles = [(e[1:] + e[:-1]) / 2 for e in edges.values()]
    with np.errstate(all="ignore"):
        logs = log_density(*np.meshgrid(*middles, indexing="ij", sparse=True))
    mass = special.softmax(np.where(np.isnan(logs), -np.inf, logs))
    for axis, (name, own) in enumerate(edges.items()):
        shares = mass.sum(axis=tuple(a for a in range(mass.ndim) if a != axis))
        to_value = np.asarray if name in real else np.exp
        values, cdf = to_value(middles[axis]), np.r_[0, shares.cumsum()]
        mean = shares @ values
        figures = (mean, np.sqrt(shares @ (values - mean) ** 2))
        agrees(post, name, lambda x: np.interp(x, to_value(own), cdf), *figures)  # noqa: B023


def weibull_terms(x, shape, scale):
    """The log density and the log cdf."""
    hazard = (x / scale) ** shape
    return np.log(shape * hazard / x) - hazard, np.log(-np.expm1(-hazard))


@pytest.mark.parametrize("prior", [gamma(3, 0.5), stats.gamma(3, scale=0.5)], ids=["own", "scipy"])
def test_a_gamma_prior_for_a_rate_is_conjugate_with_censoring_entry_and_weights(prior):
    event, entry, weights = X < 2, X / 4, np.arange(10) % 3
    post = BY_RATE.posterior(gf.Sample(X, event, entry, weights), {"rate": prior})
    has_law(post, "rate", stats.gamma(3 + weights @ event, scale=1 / (2 + weights @ (X - entry))))


def test_a_life_test_without_a_failure_has_a_posterior(tmp_path):
    BY_RATE.posterior(gf.Sample(X, X < 0), {"rate": gamma(2, 1)}).save(tmp_path / "post.json")
    has_law(gf.load(tmp_path / "post.json"), "rate", stats.gamma(2, scale=1 / (1 + X.sum())))


def test_a_normal_prior_for_a_log_mean_is_conjugate_even_far_from_the_data():
    post = lognormal.fix(sigma=0.5).posterior(X, {"mu": stats.Normal(mu=9, sigma=0.1)})
    precision = 100 + 40
    has_law(post, "mu", stats.norm((900 + 4 * np.log(X).sum()) / precision, precision**-0.5))
    assert "The prior, more than the data, decides mu" in post.notes[0]


def test_a_pareto_prior_for_the_end_of_the_support_is_conjugate():
    uniform = gf.define("up_to(x: (0, end), end) = x/end")
    has_law(uniform.posterior(X, {"end": stats.pareto(3)}), "end", stats.pareto(13, scale=X.max()))


def test_a_beta_prior_for_a_cure_is_conjugate_when_the_rest_have_long_failed():
    sample = gf.Sample([*X, *[1e4] * 4], [1] * 10 + [0] * 4)
    cure = gf.family("cure(exponential(scale=1))")
    has_law(cure.posterior(sample, {"cured": stats.beta(2, 3)}), "cured", stats.beta(6, 13))
    has_law(cure.posterior(sample), "cured", stats.beta(5, 11))


def test_competing_risks_have_a_conjugate_posterior_for_each_cause():
    fit = gf.fit_competing_risks(BY_RATE, X, list("abaabaaaba"))
    post = fit.posterior(dict(zip(fit.params, [gamma(2, 1), gamma(5, 1)], strict=True)))
    for name, shape in zip(fit.params, [2 + 7, 5 + 3], strict=True):
        has_law(post, name, stats.gamma(shape, scale=1 / (1 + X.sum())))
    assert np.allclose(post.apply(lambda d: d.hazard(1)), sum(post.draws.values()))


def test_a_gamma_prior_is_conjugate_under_progressive_censoring():
    withdrawn = np.array([2, 0, 0, 1, 0, 0, 0, 0, 0, 3])
    post = BY_RATE.posterior(gf.censoring.progressive(withdrawn).sample(X), {"rate": gamma(2, 1)})
    has_law(post, "rate", stats.gamma(12, scale=1 / (1 + (1 + withdrawn) @ X)))


def test_right_truncation_matches_quadrature():
    def log_density(u):
        rate = np.exp(u)
        terms = (u - rate * t - np.log(-np.expm1(-rate * (t + 1))) for t in X)
        return sum(terms) + 2 * u - rate

    post = BY_RATE.posterior(gf.Sample(X, cutoff=X + 1), {"rate": gamma(2, 1)})
    matches_grid(post, {"rate": np.linspace(-9, 3, 2000)}, log_density)


def test_two_samples_have_their_separate_conjugate_posteriors():
    fit = gf.fit_stress_strength(BY_RATE, X, X[:6] / 2)
    post = fit.posterior(dict.fromkeys(fit.params, gamma(2, 1)))
    has_law(post, "rate_strength", stats.gamma(12, scale=1 / (1 + X.sum())))
    has_law(post, "rate_stress", stats.gamma(8, scale=1 / (1 + X[:6].sum() / 2)))
    with pytest.raises(gf.ParameterError, match="no one distribution"):
        post.apply(lambda d: d.median())


@pytest.mark.parametrize("given_for", ["scale", "aft:dose", "scale aft:dose"])
def test_a_regression_matches_quadrature(given_for):
    """The default for the scale is at the mean dose, and the coefficient's is for one deviation."""
    dose, event = np.array([3, 5, 4, 4, 7, 6, 5, 8, 6, 9.0]), X < 3
    known = {"scale": stats.lognorm(0.7), "aft:dose": stats.norm(0.1, 0.2)}
    priors = {name: known[name] for name in given_for.split()}
    post = exponential.posterior(gf.Sample(X, event), priors, covariates={"dose": dose}, aft="dose")

    def log_density(u, b):
        rows = zip(X, event, dose, strict=True)
        total = -sum(e * (u + b * x) + t * np.exp(-u - b * x) for t, e, x in rows)
        centred = u + b * dose.mean() - np.log(np.sort(X)[5])
        total -= (u / 0.7) ** 2 / 2 if "scale" in priors else centred**2 / 12.5
        slope = (b - 0.1) / 0.2 if "aft:dose" in priors else b * dose.std() / 2.5
        return total - slope**2 / 2

    edges = {"scale": np.linspace(-7, 5, 400), "aft:dose": np.linspace(-1, 1.4, 400)}
    matches_grid(post, edges, log_density, ["aft:dose"])


@pytest.mark.slow
@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_default_priors_stay_weak_for_a_covariate_far_from_zero(effect):
    rng = np.random.default_rng(0)
    year = rng.uniform(1990, 2020, 200)
    fit = weibull.regress(
        rng.weibull(1.5, 200) * np.exp(0.02 * (year - 2005)), {"year": year}, **{effect: "year"}
    )
    post, name = fit.posterior(), f"{effect}:year"
    assert post.mean[name] == pytest.approx(fit.params[name], abs=0.2 * fit.se[name])
    assert post.sd[name] == pytest.approx(fit.se[name], rel=0.1)


def test_two_parameters_with_interval_censoring_match_quadrature():
    lower, upper = np.floor(2 * X) / 2, np.floor(2 * X) / 2 + 0.5
    priors = {"shape": stats.uniform(1, 1.5), "scale": stats.invgamma(4, scale=3)}

    def log_density(u, v):
        shape, scale = np.exp(u), np.exp(v)
        cells = (
            np.exp(-((np.array([a, b])[:, None, None] / scale) ** shape))
            for a, b in zip(lower, upper, strict=True)
        )
        return sum(np.log(a - b) for a, b in cells) + u + priors["scale"].logpdf(scale) + v

    edges = {"shape": np.linspace(0, np.log(2.5), 200), "scale": np.linspace(-1.5, 2.5, 300)}
    matches_grid(weibull.posterior(gf.Sample.intervals(lower, upper), priors), edges, log_density)


@pytest.mark.parametrize("given_for", ["rate", "shape", "rate shape"])
def test_priors_are_right_where_one_parameter_moves_with_another(given_for):
    """The unit of this rate depends on the shape, so its default is for rate * unit^shape."""
    family, x = gf.define("power_rate(x, rate, shape) = 1 - exp(-rate*x^shape)"), 5 * X[1:]
    priors = dict.fromkeys(given_for.split(), gamma(2, 0.5))

    def log_density(u, v):
        rate, shape = np.exp(u), np.exp(v)
        total = sum(u + v + (shape - 1) * np.log(t) - rate * t**shape for t in x)
        for name, own, centred in (("rate", u, u + shape * np.log(np.median(x))), ("shape", v, v)):
            total += 2 * own - 2 * np.exp(own) if name in priors else -(centred**2) / 12.5
        return total

    edges = {"rate": np.linspace(-16, 2, 500), "shape": np.linspace(-2, 2.2, 400)}
    matches_grid(family.posterior(x, priors), edges, log_density)


@pytest.mark.slow
def test_three_parameters_on_a_curved_ridge_match_quadrature():
    sample = load("veteran")
    post = gf.family("exponentiated(weibull)").posterior(sample, draws=20_000)

    def log_density(u, v, w):
        total = -(u**2 + (v - np.log(np.median(sample.time))) ** 2 + w**2) / 12.5
        for t, event in zip(sample.time, sample.event, strict=True):
            log_pdf, log_cdf = weibull_terms(t, np.exp(u), np.exp(v))
            power = np.exp(w) * log_cdf
            total += w + log_pdf + power - log_cdf if event else np.log(-np.expm1(power))
        return total

    edges = {
        "shape": np.linspace(-1.8, 0.6, 90),
        "scale": np.linspace(-3, 6, 130),
        "a": np.linspace(-1.2, 3.4, 90),
    }
    matches_grid(post, edges, log_density)


def test_a_direction_that_the_data_cannot_see_keeps_its_prior():
    """Only a*b is identified, and log(a/b) is independent of it under equal lognormal priors."""
    family = gf.family("exponentiated(exponentiated(exponential(scale=1)))")
    post = family.posterior(exponential(1).rvs(300, rng=0))
    ratio = np.log(post.draws["a"] / post.draws["a_2"])
    assert stats.kstest(ratio[:, ::4].ravel(), stats.norm(0, 2.5 * 2**0.5).cdf).pvalue > 1e-3
    assert "decides a and a_2" in post.notes[0]


@pytest.mark.slow
def test_a_mixture_is_relabelled_unless_its_priors_tell_the_components_apart(monkeypatch):
    def by_scale(self, values):
        swapped = np.column_stack([values[:, 1], values[:, 0], 1 - values[:, 2]])
        return np.where(values[:, :1] > values[:, 1:2], swapped, values)

    def log_density(u, v, w):
        terms = (w * np.exp(-u - t / np.exp(u)) + (1 - w) * np.exp(-v - t / np.exp(v)) for t in x)
        return np.where(u < v, sum(map(np.log, terms)) - ((u - 2) ** 2 + (v - 2) ** 2) / 8, -np.inf)

    monkeypatch.setattr(OneSample, "canonical", by_scale)
    family, x = gf.family("mixture(exponential, exponential)"), np.r_[X, 60 * X[:6]]
    # The lesser scale has a kurtosis of 57, so its spread needs many draws.
    post = family.posterior(x, dict.fromkeys(["scale", "scale_2"], lognormal(2, 2)), draws=60_000)
    edges = {"scale": np.linspace(-3, 5, 120), "scale_2": np.linspace(1, 8, 120)}
    matches_grid(post, edges | {"weight": np.linspace(0, 1, 80)}, log_density, ["weight"])
    post = family.posterior(x, {"scale": lognormal(4, 0.5), "scale_2": lognormal(0, 0.5)})
    assert post.mean["scale"] > 10 * post.mean["scale_2"]
    assert "tell the components apart" in post.notes[-1]


def test_separate_modes_get_their_true_shares():
    x = np.array([-20.4, -20, -19.7, 19, 20, 20.5])
    cauchy = gf.define("centred(x: real, m: real) = 1/2 + arctan(x - m)/pi")
    post = cauchy.posterior(x, {"m": stats.norm(10, 30)})

    def log_density(m):
        return stats.norm(10, 30).logpdf(m) + sum(stats.cauchy.logpdf(t - m) for t in x)

    matches_grid(post, {"m": np.linspace(-60, 60, 6000)}, log_density, ["m"])
    assert np.all(np.abs((post.draws["m"] > 0).mean(axis=1) - 0.5) < 0.2)


@pytest.mark.slow
def test_the_truth_has_a_uniform_rank_when_it_is_drawn_from_the_prior():
    family, rng = gf.family("exponentiated(weibull)"), np.random.default_rng(0)
    priors = {"shape": lognormal(0, 0.6), "scale": gamma(2, 3), "a": lognormal(0, 1)}
    ranks = []
    for _ in range(120):
        truth = {name: prior.rvs(rng=rng) for name, prior in priors.items()}
        x = family(**truth).rvs(25, rng=rng)
        sample = gf.Sample(np.minimum(x, 15), x < 15)
        post = family.posterior(sample, priors, draws=2000, rng=rng)
        middle = post.apply(lambda d: d.median()) < family(**truth).median()
        ranks.append([*((post.draws[n] < v).mean() for n, v in truth.items()), middle.mean()])
    for own in np.transpose(ranks):
        assert stats.kstest(own, "uniform").pvalue > 0.002
        assert stats.binomtest(int(np.sum(np.abs(own - 0.5) > 0.4)), 120, 0.2).pvalue > 0.002


@pytest.mark.slow
@settings(max_examples=5)
@given(
    st.sampled_from(
        [
            f"{outer}({inner})"
            for outer, inner in itertools.product(
                ["exponentiated", "marshall_olkin", "transmuted", "inverse"],
                ["gamma", "lognormal", "lomax", "gompertz"],
            )
        ]
    ),
    st.sampled_from([1e-6, 1e5]),
)
def test_default_priors_follow_the_unit_of_the_data(text, unit):
    x = weibull(1.3, 2).rvs(40, rng=1)
    one, other = (
        gf.family(text).posterior(x * u, rng=seed).apply(lambda d: d.ppf(0.9)) / u
        for seed, u in enumerate([1, unit])
    )
    assert stats.ks_2samp(one[:, ::4].ravel(), other[:, ::4].ravel()).pvalue > 1e-4
