"""Each effect, under each way of observing, against the textbook likelihood in SciPy."""

import numpy as np
import pytest
from fits import regress
from scipy import optimize, special, stats

import genfam as gf

N, RNG = 120, np.random.default_rng(5)
X = RNG.normal(size=N)
LIFE = 3 * np.exp(0.4 * X) * RNG.weibull(1.6, N)
END, COUNTS = RNG.uniform(1, 9, N), RNG.integers(0, 4, N)
TIME, FAILED = np.minimum(LIFE, END), LIFE <= END
ENTRY = TIME * RNG.uniform(0, 0.5, N)
UNSEEN = np.where(FAILED, TIME, np.inf)


def _gamma(t, shape, scale):
    return stats.gamma.sf(t, shape, scale=scale), stats.gamma.pdf(t, shape, scale=scale)


def _aft(t, shape, scale, u):
    return _gamma(t, shape, scale * np.exp(u))


def _ph(t, shape, scale, u):
    (s, f), r = _gamma(t, shape, scale), np.exp(u)
    return s**r, r * s ** (r - 1) * f


def _po(t, shape, scale, u):
    (s, f), r = _gamma(t, shape, scale), np.exp(u)
    return s / (s + r * (1 - s)), r * f / (s + r * (1 - s)) ** 2


def _on_shape(t, shape, scale, u):
    return _gamma(t, shape * np.exp(u), scale)


LAWS = {"aft": _aft, "ph": _ph, "po": _po, "shape": _on_shape}
DESIGNS = {  # the sample; then its lower and upper ends, entries, cutoffs and weights
    "exact": (LIFE, LIFE, LIFE, 0, np.inf, 1),
    "right-censored": (gf.Sample(TIME, FAILED), TIME, UNSEEN, 0, np.inf, 1),
    "entry": (gf.Sample(TIME, FAILED, entry=ENTRY), TIME, UNSEEN, ENTRY, np.inf, 1),
    "weights": (gf.Sample(TIME, FAILED, weights=COUNTS), TIME, UNSEEN, 0, np.inf, COUNTS),
    "cutoff": (gf.Sample(LIFE, cutoff=LIFE.max() + END), LIFE, LIFE, 0, LIFE.max() + END, 1),
    "intervals": (
        gf.Sample.intervals(LIFE // 1, LIFE // 1 + 1),
        LIFE // 1,
        LIFE // 1 + 1,
        0,
        np.inf,
        1,
    ),
}


def _information(loglik, point, h=1e-4):
    steps = h * np.eye(len(point))

    def second(a, b):
        return sum(i * j * loglik(point + i * a + j * b) for i in (1, -1) for j in (1, -1))

    return -np.array([[second(a, b) for a in steps] for b in steps]) / (4 * h * h)


def _is_the_maximum(fit, loglik):
    """The same value, no higher one nearby, and the same curvature."""
    point = np.array(list(fit.params.values()))
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(loglik(point), abs=1e-8)
    covariance = np.linalg.inv(_information(loglik, point))
    score = optimize.approx_fprime(point, loglik)
    assert score @ covariance @ score < 1e-7  # twice what a Newton step would gain
    assert list(fit.se.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("effect", LAWS)
def test_an_effect_on_a_gamma(effect, design):
    sample, lower, upper, entry, cutoff, weights = DESIGNS[design]

    def loglik(values):
        with np.errstate(all="ignore"):  # the density at 0 and at infinity is not used
            (s_lower, f), (s_upper, _), (s_entry, _), (s_cutoff, _) = (
                LAWS[effect](t, *values[:2], values[2] * X) for t in (lower, upper, entry, cutoff)
            )
        chance = np.where(lower == upper, f, s_lower - s_upper) / (s_entry - s_cutoff)
        return np.sum(weights * np.log(chance))

    effects = {"on": {"shape": "x"}} if effect == "shape" else {effect: "x"}
    _is_the_maximum(regress("gamma", sample, {"x": X}, **effects), loglik)


def test_effects_apply_in_the_order_aft_ph_po():
    z, w = np.random.default_rng(0).normal(size=(2, N))

    def loglik(values):
        shape, scale, aft, ph, po = values
        s, f = _ph(LIFE, shape, scale * np.exp(aft * X), ph * z)
        return np.sum(np.log(np.exp(po * w) * f / (s + np.exp(po * w) * (1 - s)) ** 2))

    _is_the_maximum(
        regress("gamma", LIFE, {"x": X, "z": z, "w": w}, po="w", ph="z", aft="x"), loglik
    )


def test_a_cure_with_effects_on_its_logit_and_its_time():
    failed = np.random.default_rng(0).random(N) > special.expit(-1 + X)
    time = np.where(failed, LIFE, 20)

    def loglik(values):
        shape, scale, cured, aft, slope = values
        law = stats.weibull_min(shape, scale=scale * np.exp(aft * X))
        p = special.expit(special.logit(cured) + slope * X)
        return np.log(np.where(failed, (1 - p) * law.pdf(time), p + (1 - p) * law.sf(time))).sum()

    fit = regress("cure(weibull)", gf.Sample(time, failed), {"x": X}, aft="x", on={"cured": "x"})
    _is_the_maximum(fit, loglik)
    assert fit.ratios()["cured:x"].kind == "odds ratio"


@pytest.mark.slow
def test_a_mixture_in_accelerated_time():
    time = LIFE * np.where(np.arange(N) % 3, 1, 30)
    fit = regress("mixture(weibull, weibull)", time, {"x": X}, aft="x")
    shape1, scale1, shape2, scale2, weight, _ = fit.params

    def loglik(values):
        v = dict(zip(fit.params, values, strict=True))
        one, other = (
            stats.weibull_min.pdf(time, v[k], scale=v[s] * np.exp(v["aft:x"] * X))
            for k, s in ((shape1, scale1), (shape2, scale2))
        )
        return np.log(v[weight] * one + (1 - v[weight]) * other).sum()

    _is_the_maximum(fit, loglik)
    assert fit.params["aft:x"] == pytest.approx(0.4, abs=3 * fit.se["aft:x"])


def test_a_strangers_generator():
    sine = gf.define("regressed_sine(G) = sin(pi/2*G)")

    def loglik(values):
        law = stats.weibull_min(values[0], scale=values[1] * np.exp(values[2] * X))
        return np.log(np.pi / 2 * np.cos(np.pi / 2 * law.cdf(LIFE)) * law.pdf(LIFE)).sum()

    _is_the_maximum(sine(gf.family("weibull")).regress(LIFE, {"x": X}, aft="x"), loglik)


@pytest.mark.parametrize("effects", [{"aft": "x"}, {"on": {"mu": "x"}}], ids=["aft", "on"])
def test_a_normal_regression_is_least_squares(effects):
    y = 1e6 + 3e3 * X + 500 * np.log(LIFE)
    fit, line = regress("normal", y, {"x": X}, **effects), stats.linregress(X, y)
    mu, _, slope = fit.params
    assert (fit.params[mu], fit.params[slope]) == pytest.approx((line.intercept, line.slope))
    assert fit.se[slope] == pytest.approx(line.stderr * np.sqrt((N - 2) / N), rel=1e-5)
    assert not fit.ratios()  # a difference is no ratio
