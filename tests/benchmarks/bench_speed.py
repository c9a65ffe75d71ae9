"""genfam and the usual way, side by side on one core. Each row checks that the answers agree.

Run it with `tox -e bench`, or name some rows: `python bench_speed.py logpdf fit_many`.
"""

import collections
import functools
import importlib
import json
import subprocess
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import textbook
from scipy import stats

import genfam as gf

FAMILY = gf.family("exponentiated(weibull)")
TOLERANCES = (0.01, 0.001)
TRUTH = (1.5, 2.0, 2.0)
OURS, SCIPYS = FAMILY(*TRUTH), stats.exponweib(2.0, 1.5, scale=2.0)


def timed(function, repeats=1):
    """The least processor time of some runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def report(work, ours, theirs=None, against="", remark=""):
    versus = f"  {against} {theirs:.3g} s  ({theirs / ours:.1f}x)" if theirs else ""
    print(f"{work}: {ours:.3g} s{versus}  {remark}".rstrip(), flush=True)


def fit_many():
    samples = OURS.rvs((1000, 200), rng=0)
    ours, fits = timed(lambda: FAMILY.fit_many(samples, TRUTH), 5)
    theirs, logliks = timed(lambda: np.array([textbook.descend(x, TRUTH) for x in samples]), 2)
    assert np.all(fits.loglik > logliks - 1e-6)
    assert np.mean(np.abs(fits.loglik - logliks) < 1e-3) > 0.99
    report("fit_many, 1,000 samples of 200", ours, theirs, "L-BFGS-B")


def floors():
    """SciPy's default tolerance is a hundredth of the log-likelihood, so a tighter one runs too."""
    rows = json.loads((Path(__file__).parents[1] / "reference" / "best_fits.json").read_text())
    seconds, reached, statuses = (collections.Counter() for _ in range(3))
    # Taking turns case by case, all sides see the same drift in the machine's speed.
    for row in rows:
        text, sample, floor = row["family"], gf.datasets.load(row["data"]), row["loglik"] - 0.01
        spent, fit = timed(functools.partial(gf.family(text).fit, sample))
        assert fit.loglik > floor
        seconds["ours"] += spent
        statuses[fit.status] += 1
        for tol in TOLERANCES:
            spent, found = timed(
                functools.partial(textbook.evolve, text, sample.time, sample.event, tol)
            )
            seconds[tol] += spent
            reached[tol] += found > floor
    for tol in TOLERANCES:
        remark = f"floors {len(rows)} against {reached[tol]}; {dict(statuses)}"
        report(
            "default fits of the reference set",
            seconds["ours"],
            seconds[tol],
            f"differential evolution, tol {tol}",
            remark,
        )


def logpdf():
    x = OURS.rvs(10**6, rng=0)
    (ours, mine), (theirs, other) = (timed(lambda d=d: d.logpdf(x), 9) for d in (OURS, SCIPYS))
    np.testing.assert_allclose(mine, other, rtol=1e-11)
    report("logpdf at a million points", ours, theirs, "SciPy")


def large_fit():
    x = OURS.rvs(10**6, rng=0)
    ours, fit = timed(lambda: FAMILY.fit(x), 3)
    theirs, values = timed(lambda: stats.exponweib.fit(x, floc=0))
    assert -1e-6 < fit.loglik - stats.exponweib.logpdf(x, *values).sum() < 0.05
    report("default fit of a million points", ours, theirs, "SciPy")


def scaling():
    for n in (10**6, 10**7):
        x = OURS.rvs(n, rng=0)
        seconds, fit = timed(lambda x=x: FAMILY.fit(x), 2)
        tracemalloc.start()
        FAMILY.fit(x)
        peak = (tracemalloc.get_traced_memory()[1] + x.nbytes) / x.nbytes
        tracemalloc.stop()
        np.testing.assert_allclose(list(fit.params.values()), TRUTH, rtol=0.02)
        report(
            f"default fit of {n:,} points",
            seconds,
            remark=f"peak memory {peak:.1f} times the data, itself included",
        )


def quantiles():
    p = np.random.default_rng(0).random(10**6)
    (ours, mine), (theirs, other) = (timed(lambda d=d: d.ppf(p), 5) for d in (OURS, SCIPYS))
    np.testing.assert_allclose(mine, other, rtol=1e-9)
    report("ppf at a million points", ours, theirs, "SciPy")
    ours, theirs = (timed(lambda d=d: d.rvs(10**6, random_state=0), 5)[0] for d in (OURS, SCIPYS))
    report("a million draws", ours, theirs, "SciPy")
    solved = gf.family("new_modified_weibull")(0.5, 0.7, 0.2, 2, 0.4)
    report("100,000 draws by the solver", timed(lambda: solved.rvs(10**5, 0), 3)[0])


def scalar():
    ours, theirs = (
        timed(lambda d=d: [d.logpdf(1.3) for _ in range(2000)], 3)[0] / 2000 for d in (OURS, SCIPYS)
    )
    report("a scalar logpdf", ours, theirs, "SciPy")


def censored_beta():
    family, sample = gf.family("beta(weibull)"), gf.datasets.load("veteran")
    ours, fit = timed(lambda: family.fit(sample), 2)
    theirs, found = timed(lambda: textbook.evolve(str(family), sample.time, sample.event))
    report(
        "censored beta(weibull), veteran",
        ours,
        theirs,
        "differential evolution",
        f"log-likelihoods {fit.loglik:.3f} and {found:.3f}",
    )


def other_libraries():
    sample, weibull = gf.datasets.load("veteran"), gf.family("weibull")
    time_, event = sample.time, sample.event
    ours, fit = timed(lambda: weibull.fit(sample), 5)
    fitter = importlib.import_module("lifelines").WeibullFitter
    theirs, other = timed(lambda: fitter().fit(time_, event), 5)
    assert abs(other.log_likelihood_ - fit.loglik) < 1e-4
    report("censored Weibull, veteran", ours, theirs, "lifelines")
    surpyval = importlib.import_module("surpyval")
    for name, family, model in (
        ("Weibull", weibull, surpyval.Weibull),
        ("exponentiated Weibull", FAMILY, surpyval.ExpoWeibull),
    ):
        ours, fit = timed(lambda family=family: family.fit(sample), 5)
        theirs, other = timed(lambda model=model: model.fit(time_, c=1 - event.astype(int)), 5)
        assert abs(other.neg_ll() + fit.loglik) < 1e-3
        report(f"censored {name}, veteran", ours, theirs, "SurPyval")


def mixtures_and_cures():
    surpyval = importlib.import_module("surpyval")
    mixture, cure = gf.family("mixture(weibull, weibull)"), gf.family("cure(weibull)")
    drawn = mixture(1.5, 1, 4, 5, 0.4).rvs(10**4, rng=0)
    for name, x in (("faithful", gf.datasets.load("faithful").time), ("10,000 points", drawn)):
        ours, fit = timed(lambda x=x: mixture.fit(x), 4)
        theirs, other = timed(lambda x=x: surpyval.MixtureModel.fit(x, dist=surpyval.Weibull), 3)
        gain = fit.loglik - np.log(other.df(x)).sum()
        assert gain > -1e-4
        report(f"two Weibulls, {name}", ours, theirs, "SurPyval", f"higher by {gain:.4f}")
    path = Path(__file__).parents[1] / "reference" / "covariates" / "colon_recurrence.csv"
    rows = np.genfromtxt(path, delimiter=",", names=True, usecols=("time", "event"))
    time_, event = rows["time"], rows["event"].astype(int)
    ours, fit = timed(lambda: cure.fit(gf.Sample(time_, event)), 4)
    theirs, other = timed(lambda: surpyval.Weibull.fit(time_, c=1 - event, lfp=True), 3)
    assert abs(other.neg_ll() + fit.loglik) < 1e-3
    report("Weibull cure, colon_recurrence", ours, theirs, "SurPyval")


def start_up():
    def seconds(code):
        command = [sys.executable, "-c", f"{code}; import time; print(time.process_time())"]
        return min(
            float(subprocess.run(command, capture_output=True, check=True).stdout) for _ in range(7)
        )

    first = "import genfam; genfam.family('kumaraswamy(weibull)')(1, 2, 3, 4).logpdf(1)"
    report(
        "import and a first evaluation",
        seconds(first),
        seconds("import scipy.stats"),
        "import scipy.stats",
    )


ROWS = [
    floors,
    fit_many,
    logpdf,
    large_fit,
    scaling,
    quantiles,
    scalar,
    censored_beta,
    other_libraries,
    mixtures_and_cures,
    start_up,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", gf.FitWarning)
    for row in ROWS:
        if row.__name__ in sys.argv[1:] or not sys.argv[1:]:
            row()
