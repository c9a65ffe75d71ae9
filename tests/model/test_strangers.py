"""Other people's formulas, against the same text in mpmath."""

import functools
import math
import os
import warnings
import zlib

import numpy as np
import pytest
from fits import load, quiet
from printed import Unresolved, arguments
from scipy import optimize, stats
from strangers import CONTAIN_THEIR_BASELINE, IS_A_CDF, STRANGERS, made

import genfam as gf

pytestmark = pytest.mark.slow

COMPLETE = ["aarset", "ball_bearings", "carbon_fibres", "guinea_pigs", "indometh", "kiama"]
DRAWS = int(os.getenv("GENFAM_DRAWS", "3"))
"""Sets of extreme values for each formula. Raise it for a wider sweep."""
SCIPY = {"weibull": stats.weibull_min, "loglogistic": stats.fisk, "lomax": stats.lomax}


def seeded(name):
    return np.random.default_rng(zlib.crc32(name.encode()))


def data_sets(name):
    return [*map(str, seeded(name).choice(COMPLETE, 1, replace=False)), "generator_fans"]


def on_unit_interval(name):
    return arguments(STRANGERS[name].text).get("x") == "(0, 1)"


family = functools.cache(made)


def is_a_cdf(name, params):
    own = list(arguments(STRANGERS[name].text))[1:]
    return name not in IS_A_CDF or IS_A_CDF[name](*(params[p] for p in own))


@functools.cache
def best_of_baseline(name, data):
    """A log-likelihood that the baseline reaches in SciPy."""
    sample, law = load(data), SCIPY[name]
    failed, running = sample.time[sample.event], sample.time[~sample.event]

    def loss(logs):
        shape, scale = np.exp(logs)
        return (
            -law.logpdf(failed, shape, 0, scale).sum() - law.logsf(running, shape, 0, scale).sum()
        )

    with np.errstate(all="ignore"):
        return -optimize.minimize(loss, [0, np.log(failed.mean())], method="Nelder-Mead").fun


@pytest.mark.parametrize(
    ("name", "data"),
    [(name, data) for name in STRANGERS for data in data_sets(name)],
)
def test_a_fit_reports_the_printed_log_likelihood(name, data, record_property):
    law, sample = STRANGERS[name], load(data)
    if on_unit_interval(name):
        sample = gf.Sample(sample.time / (1.25 * sample.time.max()), sample.event)
    fit = quiet(family(name), sample)
    record_property("status", str(fit.status))
    assert is_a_cdf(name, fit.params), fit.params
    printed = law.loglik(fit.params, sample.time, sample.event)
    assert fit.loglik == pytest.approx(printed, abs=1e-6, rel=0), (fit.status, fit.params)
    if law in CONTAIN_THEIR_BASELINE:
        assert fit.loglik >= best_of_baseline(law.on, data) - 1e-6, (fit.status, fit.params)


def extreme(domain, rng):
    """A value from 1e-8 to 1e8 in size, or as near as 1e-8 to an end of an interval."""
    size = float(f"{10 ** rng.choice([-8, 8, *rng.uniform(-8, 8, 4)]):.3g}")
    if domain in ("", "real"):
        return size * (rng.choice([-1, 1]) if domain else 1)
    low, high = map(float, domain[1:-1].split(","))
    return low + (high - low) * size / (1 + size)


def points(name, d, rng):
    """Where the law has its mass, and where its baseline or its support has."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.AccuracyWarning)
        own = [d.ppf(1e-12), d.ppf(0.5), d.isf(1e-12)]
    top = 1 if on_unit_interval(name) else 1e300
    fixed = [10 ** rng.uniform(-9, -2), rng.uniform(0.1, 0.9), 10 ** rng.uniform(0.3, 1)]
    return [x for x in (float(f"{x:.4g}") for x in (*own, *fixed)) if 1e-300 < x < top]


@pytest.mark.parametrize("name", list(STRANGERS))
def test_extreme_parameters_give_the_right_digits_or_a_warning(name, record_property):
    law, rng = STRANGERS[name], seeded(name)
    own = list(arguments(law.text).items())[1:]
    counts = dict.fromkeys(["right", "warned", "refused", "beyond the oracle"], 0)
    wrong = []
    for _ in range(DRAWS if own else 2):
        params = {"shape": round(rng.uniform(0.4, 3), 2), "scale": 1.5} if law.on else {}
        params |= {parameter: float(extreme(domain, rng)) for parameter, domain in own}
        if not is_a_cdf(name, params):
            with pytest.raises(gf.ParameterError, match=own[0][0]):
                family(name)(**params)
            counts["refused"] += 1
            continue
        d = family(name)(**params)
        for x in points(name, d, rng):
            for which in ("logpdf", "logcdf", "logsf"):
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", gf.AccuracyWarning)
                    ours = float(getattr(d, which)(x))
                if caught:
                    counts["warned"] += 1
                    continue
                try:
                    printed = law.log(which, params, x, most=400)
                except Unresolved:
                    counts["beyond the oracle"] += 1
                    continue
                if math.isclose(ours, printed, rel_tol=1e-9, abs_tol=1e-9):
                    counts["right"] += 1
                else:
                    wrong.append(f"{which}({x}) at {params} is {ours}, not {printed}")
    record_property("counts", counts | {"wrong": len(wrong)})
    assert not wrong, "\n".join(wrong)
    assert counts["right"] > max(counts["warned"], counts["beyond the oracle"]), counts


@pytest.mark.parametrize("name", [name for name, law in STRANGERS.items() if law.cdf])
def test_the_oracle_has_the_integral_of_each_density_and_hazard(name):
    law = STRANGERS[name]
    params = dict(zip(list(arguments(law.text))[1:], [0.7, 1.3, 2.1], strict=False))
    integral = type(law)(law.cdf)
    for x in (0.01, 0.4, 0.9):
        slope = integral.log("logpdf", params, x)
        assert law.log("logpdf", params, x) == pytest.approx(slope, abs=1e-12)
    assert integral.log("logcdf", params, 1e-30) < -60
