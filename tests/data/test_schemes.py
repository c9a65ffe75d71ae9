"""Censoring schemes, against the exponential's exact sampling laws and textbook likelihoods."""

import copy
import json
import pickle

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import genfam as gf
from genfam.censoring import hybrid, progressive, type1, type2
from genfam.cli import commands
from genfam.cli.schemes import scheme_from

exponential, weibull = gf.family("exponential"), gf.family("weibull")
WITHDRAWN = [0, 0, 3, 0, 3, 0, 0, 5]
TIMES = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35]
FLUID = progressive(WITHDRAWN).sample(TIMES)
SCHEMES = [
    type1(12, 1.5),
    type2(12, 5),
    hybrid(12, 6, 1.5),
    hybrid(12, 6, 1.5, stop="last"),
    progressive([3, 0, 0, 0, 0, 0, 2]),
]


def _rerun(scheme, scale, count):
    """The number of failures and the times, in bootstrap tests of an exponential life."""
    fit = exponential.fit(scheme.draw(exponential(scale), rng=1))
    data = fit._problem.simulated(np.array([scale]), np.random.default_rng(2), count)
    return (data.upper < np.inf).sum(axis=1), data


@pytest.mark.parametrize(
    ("scheme", "failures", "censored"),
    [
        (type1(4, 9), [5, 2], [9, 9]),
        (type1(2, 9), [], [9, 9]),
        (type1(2, 9), [9], [9]),
        (type2(4, 2), [5, 2], [5, 5]),
        (hybrid(4, 2, 9), [2, 5], [5, 5]),
        (hybrid(4, 3, 9), [2, 5], [9, 9]),
        (hybrid(4, 2, 9, "last"), [2, 5, 6], [9]),
        (hybrid(4, 2, 3, "last"), [2, 5], [5, 5]),
        (progressive([2, 0, 1]), [1, 2, 2], [1, 1, 2]),
    ],
    ids=str,
)
def test_a_scheme_adds_its_censored_units(scheme, failures, censored):
    sample = scheme.sample(failures)
    assert sample.time.tolist() == failures + censored
    assert sample.event.tolist() == [True] * len(failures) + [False] * len(censored)
    assert (sample.scheme, sample.n) == (scheme, scheme.n)


@pytest.mark.parametrize(
    ("scheme", "data", "message"),
    [
        (type2(5, 3), [1, 2], "gives 3 failure times, but there are 2"),
        (type1(2, 9), [1, 2, 3], "at most 2 failure times"),
        (type1(5, 9), [1, 10], "failure at 10, but .* stopped at 9"),
        (hybrid(5, 2, 9), [1, 2, 3], "at most 2"),
        (hybrid(5, 2, 9), [1, 12], "stopped at 9"),
        (hybrid(5, 2, 9, "last"), [1], "at least 2"),
        (hybrid(5, 2, 3, "last"), [1, 4, 5], "stopped at 4"),
        (progressive([1, 0]), [1, 2, 3], "gives 2 failure times"),
        (progressive([1, 0]), [2, 1], "Row 2 .* in order of time"),
        (type2(3, 2), gf.Sample([1, 2, 3], [1, 1, 0]), "censored at 3, where .* one at 2"),
        (type2(4, 2), gf.Sample([1, 2, 2], [1, 1, 0]), "4 units, but the sample has 3"),
        (type2(3, 2), gf.Sample([1, 2], cutoff=5), "from the start"),
        (type2(3, 2), [1, np.nan], "NaN"),
    ],
    ids=str,
)
def test_data_that_do_not_match_are_refused(scheme, data, message):
    with pytest.raises(gf.DataError, match=message):
        scheme.sample(data)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: type2(5, 6), "5 units cannot have 6"),
        (lambda: type2(5, 0), "failures must be"),
        (lambda: type1(5.5, 1), "n must be"),
        (lambda: type1(5, np.nan), "time must be"),
        (lambda: hybrid(5, 2, 1, "both"), "stop must be"),
        (lambda: progressive([]), "must list"),
        (lambda: progressive([1, -1]), "Each withdrawal"),
        (lambda: progressive([1.5]), "Each withdrawal"),
        (lambda: type2(5, 2).draw(weibull), "must be a distribution"),
        (lambda: gf.simulate(weibull(1, 1), [30], censoring=type2(5, 2)), "leave sizes out"),
        (lambda: gf.simulate(weibull(1, 1), methods="mps", censoring=type1(5, 2)), "not by mps"),
        (lambda: gf.simulate(weibull(1, 1), censoring=[type1(5, 2), 0.2]), "censoring must be"),
        (lambda: scheme_from("type2(n=5)"), "takes n, failures"),
        (lambda: scheme_from("type3(5)"), "expected a censoring scheme"),
    ],
)
def test_bad_designs_are_refused(make, message):
    with pytest.raises(gf.ParameterError, match=message):
        make()


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_a_sample_remembers_its_scheme(scheme, tmp_path):
    sample = scheme.draw(weibull(1.5, 2), rng=0)
    bare = gf.Sample(sample.time, sample.event)
    assert sample == scheme.draw(weibull(1.5, 2), rng=0) == scheme.sample(bare) != bare
    assert pickle.loads(pickle.dumps(sample)) == copy.deepcopy(sample) == sample
    assert (sample[::-1].scheme, sample[1:].scheme, sample[[0] * 12].scheme) == (scheme, None, None)
    assert scheme_from(str(scheme)) == scheme_from(repr(scheme)) == scheme
    fit = weibull.fit(sample)
    fit.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["version"] == 2
    assert gf.load(tmp_path / "fit.json").sample == sample
    assert gf.lr_test(exponential.fit(bare), fit).statistic > 0


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 3), min_size=1, max_size=6), st.floats(0.1, 3), st.integers(0, 99))
def test_every_draw_matches_its_scheme(withdrawn, time, seed):
    r, n = len(withdrawn), len(withdrawn) + sum(withdrawn)
    ended = [type1(n, time), type2(n, r), hybrid(n, r, time), hybrid(n, r, time, "last")]
    for scheme in (*ended, progressive(withdrawn)):
        sample = scheme.draw(stats.expon(), seed)
        assert np.array_equal(
            scheme.sample(sample.time[sample.event]).time[~np.sort(sample.event)[::-1]],
            sample.time[~sample.event],
        )


@pytest.mark.parametrize("scheme", [type2(12, 5), progressive(WITHDRAWN)], ids=str)
def test_the_total_time_on_test_is_chi_squared(scheme):
    failures, data = _rerun(scheme, 2.0, 4000)
    assert set(failures) == {scheme.failures}
    assert stats.kstest(data.lower.sum(axis=1), stats.chi2(2 * scheme.failures).cdf).pvalue > 0.01


def test_progressive_spacings_are_exponential_at_the_number_on_test():
    _, data = _rerun(progressive(WITHDRAWN), 1.0, 3000)
    on_test = np.cumsum(np.add(WITHDRAWN, 1)[::-1])[::-1]
    spacings = np.diff(np.sort(data.upper)[:, :8], prepend=0) * on_test
    assert stats.kstest(spacings, "expon").pvalue.min() > 0.01 / 8


@pytest.mark.parametrize("scheme", [SCHEMES[0], *SCHEMES[2:4]], ids=str)
def test_the_number_of_failures_is_a_clipped_binomial(scheme):
    failures, _ = _rerun(scheme, 2.0, 4000)
    counts = np.arange(13)
    clip = {"first": np.minimum, "last": np.maximum}[scheme.stop]
    law = np.bincount(
        clip(counts, scheme.failures or 12), stats.binom.pmf(counts, 12, -np.expm1(-0.75)), 13
    )
    seen = np.bincount(failures, minlength=13) / 4000
    assert np.abs(np.cumsum(seen - law)).max() < 1.63 / np.sqrt(4000)  # Kolmogorov's 1% point


def test_the_bootstrap_has_the_exact_law_of_the_estimate():
    fit = exponential.fit(FLUID)
    scale = np.dot(np.add(WITHDRAWN, 1), TIMES) / 8
    assert fit.params["scale"] == pytest.approx(scale)
    limits = fit.confint(0.8, "bootstrap", replicates=2000)["scale"]
    error = np.sqrt(0.09 / 2000)
    assert stats.gamma.cdf(limits, 8, scale=scale / 8) == pytest.approx([0.1, 0.9], abs=3 * error)


def test_a_study_has_the_exact_bias_error_and_coverage():
    schemes = [type2(19, 5), progressive(WITHDRAWN)]
    study = gf.simulate(exponential(3), replicates=2000, censoring=schemes)
    assert "progressive(0, 0, 3, 0, 3, 0, 0, 5)" in str(study)
    for scheme, row in zip(schemes, study.rows, strict=True):
        r = scheme.failures
        covered = np.diff(stats.gamma.cdf(r * np.exp(np.array([-1.96, 1.96]) / r**0.5), r))[0]
        assert (row["scheme"], row["n"], row["censored"]) == (str(scheme), 19, (19 - r) / 19)
        assert row["bias"] == pytest.approx(0, abs=3 * row["bias_se"])
        assert row["mse"] == pytest.approx(9 / r, abs=3 * row["mse_se"])
        assert row["coverage"] == pytest.approx(covered, abs=3 * row["coverage_se"])


def _spacings_estimate(times, withdrawn):
    def loss(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        gaps = np.diff(np.r_[0, law.cdf(times), 1])
        gaps = np.where(gaps > 0, gaps, law.pdf(np.r_[times, 1]))
        return -np.log(gaps).sum() - np.dot(withdrawn, law.logsf(times))

    return np.exp(optimize.minimize(loss, [0, 2], method="BFGS", jac="3-point").x)


def test_the_product_of_spacings_takes_progressive_samples():
    cases = [(TIMES, WITHDRAWN), ([1, 2, 2, 5, 9], [4, 0, 1, 0, 9]), ([1, 3, 4], [0, 0, 16])]
    samples = [FLUID, progressive(cases[1][1]).sample(cases[1][0]), type2(19, 3).sample([4, 1, 3])]
    together = np.transpose(list(weibull.fit_many(samples, method="mps").params.values()))
    for case, sample, batched in zip(cases, samples, together, strict=True):
        expected = pytest.approx(_spacings_estimate(*case), rel=1e-4)
        assert list(weibull.fit(sample, method="mps").params.values()) == expected
        assert batched == expected


def test_a_method_is_refused_samples_that_it_cannot_fit():
    with pytest.raises(gf.DataError, match="cannot serve"):
        weibull.fit(type1(9, 8).sample(TIMES), method="mps")
    lucky = weibull.fit(type1(8, 8).sample(TIMES), method="ls")
    with pytest.raises(gf.DataError, match="may censor a new sample"):
        lucky.confint(method="bootstrap")


def test_lives_that_never_end_are_censored_or_refused():
    class HalfCured:
        def rvs(self, size, random_state):
            return np.where(np.arange(size) % 2, np.inf, random_state.random(size))

    assert type1(10, 2).draw(HalfCured(), 0).counts()["right-censored"] == 5
    assert type2(10, 5).draw(HalfCured(), 0).time.max() < 1
    for scheme in (type2(10, 6), progressive([1, 0, 0, 0, 0, 3])):
        with pytest.raises(gf.DataError, match="never ends"):
            scheme.draw(HalfCured(), 0)


def test_the_commands_take_schemes(tmp_path):
    (tmp_path / "times.csv").write_text("\n".join(map(str, ["time", *TIMES])))
    run, text = CliRunner().invoke, "progressive(0*2, 3, 0, 3, 0, 0, 5)"
    fit = run(
        commands,
        ["fit", str(tmp_path / "times.csv"), "--model", "weibull", "--scheme", text, "--json"],
    )
    assert json.loads(fit.stdout)["params"] == pytest.approx(weibull.fit(FLUID).params)
    words = ["simulate", "exponential", "scale=2", "--replicates", "20", "--json"]
    study = run(commands, [*words, "--censoring", text, "--censoring", "type2(9, failures=4)"])
    expected = gf.simulate(exponential(2), replicates=20, censoring=[FLUID.scheme, type2(9, 4)])
    assert json.loads(study.stdout) == expected.rows


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
def test_a_cure_is_simulated_given_that_the_test_ends():
    family, scheme = gf.family("cure(exponential)"), type2(10, 6)
    problem = family.fit(scheme.sample(TIMES[:6]))._problem
    data = problem.simulated(np.array([1, 0.4]), np.random.default_rng(0), 200)
    assert np.isfinite(data.lower).all()
    assert set((data.upper < np.inf).sum(axis=1)) == {6}
    (row, _) = gf.simulate(family(1, 0.6), replicates=200, censoring=scheme).rows
    assert row["failed"] / 200 == pytest.approx(stats.binom.cdf(5, 10, 0.4), abs=0.08)
