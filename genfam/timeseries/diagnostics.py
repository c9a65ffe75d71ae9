"""Judging a fitted process: its residuals, and the test against independence."""

from __future__ import annotations

import importlib
from concurrent.futures import Executor

import attrs
import numpy as np
from scipy import special

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.fitting import fit_quietly
from genfam.api.ratio_test import LikelihoodRatioTest
from genfam.arguments import positive_count
from genfam.data.sample import Sample
from genfam.errors import FitWarning, ParameterError, warn
from genfam.execution import parallel
from genfam.inference.estimate import Estimate, Estimates, estimate_many
from genfam.inference.intervals import chunk_size
from genfam.numerics.randomness import Seed, unrelated_shares
from genfam.problems.process import Process
from genfam.status import NO_MAXIMUM
from genfam.symbolic.expr import Array
from genfam.tables import Table, Tabular
from genfam.timeseries.transition import Conditional

_FEW_TIES = 5.0
_NO_GAIN = 1e-6


def residuals(
    marginal: Distribution, rho: float, series: Process, rng: np.random.Generator
) -> Array:
    """The normal score of each value given the one before, drawn from across any jump."""
    lower, upper = series.cells(series.y)
    law = Conditional(marginal, rho, ((lower + upper) / 2)[:-1], 1.0)
    before, after = (
        np.column_stack(
            [[marginal.logcdf(y[0]), marginal.logsf(y[0])], law._log_tails(y[1:], strict=strict)]
        )
        for y, strict in ((lower, True), (upper, False))
    )
    share = unrelated_shares(rng, len(lower))
    log_cdf, log_sf = np.logaddexp(before + np.log1p(-share), after + np.log(share))
    score: Array = special.ndtri_exp(np.minimum(log_cdf, log_sf))
    return np.where(log_cdf < log_sf, score, -score)


@attrs.frozen(repr=False)
class ResidualTest(Tabular):
    """Whether residuals are standard normal, and whether they are uncorrelated."""

    ks: float
    ks_pvalue: float
    ljung_box: float
    ljung_box_pvalue: float
    lags: int

    @classmethod
    def of(cls, scores: Array, lags: int | None) -> ResidualTest:
        """The tests of some normal scores."""
        n = len(scores)
        lags = max(1, min(10, n // 5)) if lags is None else positive_count("lags", lags)
        if lags >= n:
            raise ParameterError(f"lags must be less than the series' length, {n}; got {lags}.")
        centred, ks = scores - scores.mean(), np.arange(1, lags + 1)
        correlations = np.array([centred[k:] @ centred[:-k] for k in ks]) / (centred @ centred)
        q = float(n * (n + 2) * np.sum(correlations**2 / (n - ks)))
        stats = importlib.import_module("scipy.stats")  # slow to load, and needed only here
        distance, pvalue = stats.kstest(scores, special.ndtr)
        return cls(float(distance), float(pvalue), q, float(special.chdtrc(lags, q)), lags)

    def table(self) -> Table:
        rows = [
            ("Kolmogorov-Smirnov", self.ks, self.ks_pvalue),
            (f"Ljung-Box, {self.lags} lags", self.ljung_box, self.ljung_box_pvalue),
        ]
        note = "The p-values are approximate, and too large if anything: they ignore the fitting."
        columns = ("test of the residuals", "statistic", "p-value")
        return Table(columns, rows, notes=(note,), formats=dict.fromkeys(columns, ".4g"))


def _shuffled(series: Process, start: Array, seed: np.random.SeedSequence, count: int) -> Estimates:
    rows = np.random.default_rng(seed).permuted(np.tile(series.y, (count, 1)), axis=1)
    return estimate_many(series.objective_of_paths(rows), start)


def _permutation_pvalue(
    series: Process, start: Array, loglik: float, count: int, rng: Seed, executor: Executor | None
) -> float:
    """Order does not change the independent fit, so only the process's maxima are compared."""
    chunks = parallel.seeded_chunks(count, chunk_size(len(series.y)), rng)
    tasks = [(series, start, *chunk) for chunk in chunks]
    fits = Estimates.joined(list(parallel.run(_shuffled, tasks, executor, "Permuting")))
    lower = (fits.objective < loglik - _NO_GAIN) & ~np.isin(fits.status, NO_MAXIMUM)
    return float(1 + np.sum(~lower)) / (1 + count)


def independence_test(
    series: Process, found: Estimate, permutations: int, rng: Seed, executor: Executor | None
) -> LikelihoodRatioTest:
    """The likelihood-ratio test of rho = 1."""
    y, family = series.y, Family(series.model)
    positive_count("permutations", permutations, 0)
    if series.resolution is None and (ties := int(np.sum(y[1:] == y[:-1]))):
        note = (
            f"Independent exact values never tie, and {ties} of these do. If they were rounded, "
            "this test is void: fit again with resolution."
        )
        return LikelihoodRatioTest(np.inf, 1, 0.0, (note,))
    marginal = dict(zip(family.parameters, found.values[:-1], strict=True))
    lower, upper = series.cells(y)
    null = fit_quietly(family, Sample.intervals(lower, upper), also=[marginal])
    if found.status in NO_MAXIMUM or null.status in NO_MAXIMUM:
        raise ParameterError(
            f"The test needs two maxima of the likelihood, but the process has status "
            f"{found.status} and the independent fit {null.status}."
        )
    if found.values[-1] == 1 or found.loglik - null.loglik < _NO_GAIN:
        return LikelihoodRatioTest(0.0, 1, 1.0)
    statistic = 2 * (found.loglik - null.loglik)
    if permutations:
        start = np.append(null._estimate.values, 1.0)
        pvalue = _permutation_pvalue(series, start, found.loglik, permutations, rng, executor)
        return LikelihoodRatioTest(statistic, 1, pvalue)
    pvalue = float(special.chdtrc(1, statistic)) / 2  # half of all independent series give rho = 1
    counts = np.unique(lower, return_counts=True)[1]
    if (expected := np.sum(counts * (counts - 1.0)) / len(y)) >= _FEW_TIES or pvalue < 1e-6:
        return LikelihoodRatioTest(statistic, 1, pvalue)
    note = (
        f"Only {expected:.2g} ties are expected by chance, so the large-sample p-value is rough. "
        "Use independence_test(permutations=999)."
    )
    warn(note, FitWarning)
    return LikelihoodRatioTest(statistic, 1, pvalue, (note,))
