import json

import numpy as np
import pytest
from fits import X

import genfam as gf
from genfam.baselines import gamma, weibull

pytestmark = pytest.mark.filterwarnings("default::genfam.FitWarning")
FIT = "fit", "lives.csv", "--model", "weibull"
PRIOR = "--prior", "shape = gamma(shape=2, scale=1)"


@pytest.fixture(autouse=True)
def _lives(tmp_path):
    (tmp_path / "lives.csv").write_text("\n".join(["time", *map(str, X)]))


def test_it_gives_what_python_gives(run):
    options = "--draws", "2000", "--seed", "3", "--hpd", "--level", "0.9", "--save", "post.json"
    found = json.loads(run(*FIT, "--bayes", *PRIOR, *options, "--json").out)
    post = weibull.posterior(X, {"shape": gamma(2, 1)}, draws=2000, rng=3)
    assert found["mean"] == post.mean == gf.load("post.json").mean
    assert tuple(found["limits"]["scale"]) == post.interval(0.9, "hpd")["scale"]


def test_life_figures_are_medians_with_credible_limits(run):
    options = "--quantile", "0.1", "--survival", "2", "--side", "lower"
    found = json.loads(run(*FIT, "--bayes", *options, "--json").out)
    shape, scale = weibull.posterior(X).draws.values()
    for key, draws in [
        ("quantiles", scale * (-np.log(0.9)) ** (1 / shape)),
        ("survival", np.exp(-((2 / scale) ** shape))),
    ]:
        (row,) = found[key]
        assert [row["low"], row["estimate"]] == pytest.approx(np.quantile(draws, [0.05, 0.5]))
        assert row["high"] == {"quantiles": None, "survival": 1}[key]


def test_each_model_takes_its_own_priors(run):
    out = run(*FIT, "--model", "exponential", "--bayes", *PRIOR).out
    assert (out.count("status: converged"), out.count("Prior for shape: gamma(")) == (2, 1)


def test_a_failed_run_warns_a_program(run):
    captured = run(*FIT, "--bayes", "--draws", "64", "--json")
    assert json.loads(captured.out)["status"] == "failed"
    assert "failed" in captured.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (PRIOR, "--prior needs --bayes"),
        (("--bayes", "--method", "mps"), "--method does not go with --bayes"),
        (("--bayes", "--prior", "gamma(shape=2, scale=1)"), "Give each prior once"),
        (("--bayes", "--prior", "shape = gamma(shape=2)"), "needs a value for scale"),
        (("--bayes", "--prior", "rate = exponential(scale=1)"), "parameters are shape and scale"),
    ],
)
def test_mistakes(run, options, message):
    assert message in run(*FIT, *options, code=2).err
