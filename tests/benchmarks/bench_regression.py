"""Regression: speed beside lifelines, growth with the rows, memory, and coverage of intervals.

Run it with `tox -e bench`, or name some rows: `python bench_regression.py veteran coverage`.
"""

import collections
import importlib
import sys
import tracemalloc
import warnings

import numpy as np
from bench_speed import report, timed
from scipy import stats

import genfam as gf
from genfam.tables import Table

WEIBULL = gf.family("weibull")
SLOPES = np.linspace(-0.5, 0.5, 10)
ROWS_A_SAMPLE, REPLICATES = 200, 400


def beside_lifelines(work, time, event, columns, repeats):
    """Both sides start from a frame. lifelines gets its factors ready coded, which is quicker."""
    pandas = importlib.import_module("pandas")
    fitter = importlib.import_module("lifelines").WeibullAFTFitter
    frame, formula = pandas.DataFrame(columns), " + ".join(columns)
    coded = pandas.get_dummies(frame, drop_first=True, dtype=float).assign(time=time, event=event)
    ours, fit = timed(
        lambda: WEIBULL.regress(gf.Sample(time, event), frame, aft=formula), max(repeats, 2)
    )
    theirs, other = timed(lambda: fitter().fit(coded, "time", "event"), repeats)
    assert fit.status == "converged"
    assert -1e-6 < fit.loglik - other.log_likelihood_ < 1e-6 * abs(fit.loglik)
    report(work, ours, theirs, "lifelines")


def lives(n):
    """Weibull lives with ten normal covariates. About a third are censored."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(len(SLOPES), n))
    life, end = 10 * np.exp(SLOPES @ x) * rng.weibull(1.5, n), rng.exponential(25, n)
    return np.minimum(life, end), life <= end, {f"x{j}": column for j, column in enumerate(x)}


def veteran():
    sample, columns = gf.datasets.load("veteran"), gf.datasets.covariates("veteran")
    beside_lifelines("Weibull AFT, veteran", sample.time, sample.event, columns, 7)


def million():
    beside_lifelines("Weibull AFT, a million rows, ten covariates", *lives(10**6), 1)


def scaling():
    for n in (10**5, 10**6, 4 * 10**6):
        time, event, columns = lives(n)

        def regress(time=time, event=event, columns=columns):
            return WEIBULL.regress(gf.Sample(time, event), columns, aft=" + ".join(columns))

        seconds = timed(regress, 2)[0]
        tracemalloc.start()
        fit = regress()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        np.testing.assert_allclose(list(fit.params.values())[2:], SLOPES, atol=5 / np.sqrt(n))
        size = sum(array.nbytes for array in (time, event, *columns.values()))
        remark = f"peak memory {1 + peak / size:.1f} times the data, itself included"
        report(f"Weibull AFT, {n:,} rows", seconds, remark=remark)


def coverage():
    """SciPy draws the lives and gives the true figures. A fit without limits counts as a miss."""
    family, truth = gf.family("exponentiated(weibull)"), stats.exponweib(2, 1.2, scale=10)
    slopes, row = {"aft:arm[b]": 0.5, "aft:age": -0.02}, {"arm": "b", "age": 60}
    stretch = np.exp(0.5 - 0.02 * 60)
    rng, n = np.random.default_rng(0), ROWS_A_SAMPLE
    covered, statuses, censored = collections.defaultdict(list), collections.Counter(), []
    for _ in range(REPLICATES):
        columns = {"arm": rng.choice(["a", "b"], n), "age": rng.uniform(40, 80, n)}
        u = 0.5 * (columns["arm"] == "b") - 0.02 * columns["age"]
        life, end = np.exp(u) * truth.rvs(n, rng), rng.uniform(0, 25, n)
        fit = family.regress(gf.Sample(np.minimum(life, end), life <= end), columns, aft="arm+age")
        statuses[str(fit.status)] += 1
        censored.append(np.mean(life > end))
        limits = fit.confint()
        found = {name: (*limits[name], true) for name, true in slopes.items()}
        for p in (0.1, 0.5):
            time = stretch * truth.ppf(p)
            found[f"quantile {p}"] = (*fit.quantile_interval(p, at=row)[1:], time)
            found[f"survival there ({p})"] = (*fit.survival_interval(time, at=row)[1:], 1 - p)
        for name, (low, high, true) in found.items():
            covered[name].append(low <= true <= high)
    error = 100 * np.sqrt(0.95 * 0.05 / REPLICATES)
    note = (
        f"{REPLICATES} samples of {n}, {np.mean(censored):.0%} censored: {dict(statuses)}. "
        f"A coverage has a standard error of about {error:.1f}."
    )
    rows = [(name, 100 * np.mean(hits)) for name, hits in covered.items()]
    print(
        Table(
            ("95% Wald interval", "% covering"), rows, notes=[note], formats={"% covering": ".1f"}
        )
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gf.FitWarning)
    for row in (veteran, million, scaling, coverage):
        if row.__name__ in sys.argv[1:] or not sys.argv[1:]:
            row()
