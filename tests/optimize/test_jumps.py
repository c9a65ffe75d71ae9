"""Fits in which a component's density jumps at an end that is being estimated."""

import numpy as np
import pytest
from scipy import optimize, stats

import genfam as gf

pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")


@pytest.mark.slow
def test_the_scale_of_a_pareto_component_is_the_best_observation():
    rng = np.random.default_rng(0)
    x = np.append(rng.lognormal(0, 0.5, 70), 3 * (1 + rng.pareto(2, 30)))
    fit = gf.family("mixture(lognormal, pareto)").fit(x)

    def best_at(scale):
        def loss(p):
            body = stats.lognorm.pdf(x, p[1], scale=np.exp(p[0]))
            tail = np.where(x >= scale, p[2] * scale ** p[2] / x ** (p[2] + 1), 0)
            return -np.log(p[3] * body + (1 - p[3]) * tail).sum()

        bounds = [(-2, 2), (0.1, 2), (0.1, 20), (0.01, 0.99)]
        return -optimize.minimize(loss, [0, 0.5, 2, 0.7], bounds=bounds).fun

    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(max(map(best_at, np.sort(x)[55:85])), abs=1e-4)


def test_a_cured_uniform_has_its_closed_form():
    x = np.random.default_rng(1).uniform(0, 4, 30)
    sample = gf.Sample([*x, *[9] * 10], event=[1] * 30 + [0] * 10)
    fit = gf.family("cure(uniform)").fix(low=0).fit(sample)
    assert fit.n_params == 2
    assert fit.params == pytest.approx({"high": x.max(), "cured": 0.25}, rel=1e-6)
