"""Time a search of depth 2 over the four Weibull baselines and the papers' generators.

Run it as a script. It also lists each fit that failed, or that is worse than a parent it contains.
`--weighted` adds the papers' two numerically normalised generators.
"""

import collections
import sys
import time
import warnings

import numpy as np
from bench_release import BASELINES, GENERATORS

import genfam as gf
from genfam.execution import parallel


def faults(result):
    """Each of these generators that adds a parameter contains the family that it is applied to."""
    yield from (f"{name} raised: {reason}" for name, reason in result.failures.items())
    fits = {str(fit.family): fit for fit in result}
    for name, fit in fits.items():
        parent = fits.get(result.parents.get(name))
        if fit.status in ("failed", "unbounded"):
            yield f"{name} has status {fit.status}"
        elif (
            parent is not None
            and parent.status not in ("failed", "unbounded")
            and len(fit.params) > len(parent.params)
            and fit.loglik < parent.loglik - 1e-3
        ):
            yield f"{name} ({fit.status}) is {parent.loglik - fit.loglik:.4f} below its parent"


def main():
    data = gf.datasets.load("guinea_pigs")
    generators = GENERATORS + ["weighted", "length_biased"] * ("--weighted" in sys.argv)
    stages = collections.Counter()

    def clock(label, done, total):
        stages[label] += time.process_time() * ((done == total) - (done == 0))

    wall, cpu = time.perf_counter(), time.process_time()
    with warnings.catch_warnings(), parallel.reporting(clock):
        warnings.simplefilter("ignore", gf.FitWarning)
        result = gf.search(data, 2, baselines=BASELINES, generators=generators)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(result.leading(10), end="\n\n")
    print(f"{len(result)} fits in {cpu:.1f} s of CPU time ({wall:.1f} s on the clock)")
    print(", ".join(f"{label} {seconds:.1f} s" for label, seconds in stages.items()))
    print(*faults(result), sep="\n")
    recomputed = np.sum(result.best.distribution.logpdf(data))
    assert abs(recomputed - result.best.loglik) < 1e-6, "the best fit's log-likelihood is false"


if __name__ == "__main__":
    main()
