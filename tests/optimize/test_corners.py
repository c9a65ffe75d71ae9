"""Borrowed densities with a corner or a pole, which numerical derivatives misread."""

import numpy as np
import pytest
from scipy import stats

import genfam as gf


@pytest.mark.parametrize("seed", [1, 3, 5, 7])
def test_the_maximum_on_a_corner_has_no_standard_error(seed):
    x = np.random.default_rng(seed).laplace(size=40 + seed)
    fit = gf.family("scipy.laplace").fit(x)
    median = np.median(x)
    assert fit.status == "converged"
    assert fit.params == pytest.approx({"loc": median, "scale": np.abs(x - median).mean()}, 1e-4)
    assert np.isnan(list(fit.se.values())).all()
    assert "too rough" in fit.notes[0]


def test_a_smooth_density_keeps_a_standard_error_however_small():
    x = stats.norm.rvs(size=200_000, random_state=0)
    fit = gf.family("scipy.norm").fit(x)
    assert fit.se["loc"] == pytest.approx(x.std() / np.sqrt(len(x)), rel=1e-5)


def test_a_pole_on_an_observation_is_no_maximum():
    """With c < 1 the double Weibull's density is infinite at loc."""
    x = stats.dweibull(0.7).rvs(60, random_state=0)
    with pytest.warns(gf.FitWarning, match="unbounded"):
        fit = gf.family("scipy.dweibull").fit(x)
    assert fit.params["c"] < 1


def test_no_start_is_lost_on_a_zero_of_the_density():
    """With c > 1 that density is 0 at loc, so loc cannot start on the median."""
    x = stats.dweibull(2).rvs(61, random_state=0)
    fit = gf.family("scipy.dweibull").fit(x)
    assert fit.loglik >= stats.dweibull.logpdf(x, *stats.dweibull.fit(x)).sum() - 1e-6


@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
@pytest.mark.parametrize("seed", [8, 12, 23])
def test_the_highest_of_several_corners(seed):
    """The profile has a closed form with loc on each observation."""
    x = stats.laplace_asymmetric(2, 5, 1).rvs(40, random_state=seed)
    above, below = (np.maximum(side * (x[:, None] - x), 0).mean(axis=0) for side in (1, -1))
    best = np.max(-40 * (1 + 2 * np.log(np.sqrt(above) + np.sqrt(below))))
    assert gf.family("scipy.laplace_asymmetric").fit(x).loglik == pytest.approx(best, abs=1e-3)


def test_the_wall_of_a_uniform_limit_gives_no_standard_error():
    x = np.random.default_rng(1).uniform(3, 9, 30)
    with pytest.warns(gf.FitWarning, match="boundary"):
        assert np.isnan(gf.family("scipy.gennorm").fit(x).se["loc"])
