"""How often 95% limits for a Weibull's B10 hold the truth at n = 20, by Wald and by profile.

Run it as python tests/benchmarks/bench_coverage.py [REPLICATES]

A quantile's profile limits are the times at which the survival limits reach 90%, so the profile's
coverage is that of the survival at the true B10 too. Wald's two intervals differ.
"""

import sys

import numpy as np

import genfam as gf
from genfam.tables import Table

N, REPLICATES = 20, int(sys.argv[1]) if len(sys.argv) > 1 else 500
weibull = gf.family("weibull")
truth = weibull(shape=2, scale=1)
b10, rows = truth.ppf(0.1), []
for failures in (20, 8):
    rng, limits = np.random.default_rng(failures), {}
    for _ in range(REPLICATES):
        lives = np.sort(truth.rvs(N, rng))
        sample = gf.Sample(np.minimum(lives, lives[failures - 1]), np.arange(N) < failures)
        fit = weibull.fit(sample, start=truth)
        for name, band, true in (
            ("B10, profile", fit.quantile_interval(0.1, 0.95, "profile"), b10),
            ("B10, Wald", fit.quantile_interval(0.1), b10),
            ("survival at B10, Wald", fit.survival_interval(b10), 0.9),
        ):
            limits.setdefault(name, []).append(
                (band.low > true, band.high < true, band.low <= true <= band.high)
            )
    rows += [(failures, name, *100 * np.mean(found, axis=0)) for name, found in limits.items()]
columns = ("failures", "interval", "% above the truth", "% below", "% covering")
error = 100 * np.sqrt(0.95 * 0.05 / REPLICATES)
note = f"{REPLICATES} samples each; a coverage has a standard error of about {error:.1f}."
print(Table(columns, rows, notes=[note], formats=dict.fromkeys(columns[2:], ".1f")))
