"""Distances between a fitted distribution and a complete or right-censored sample."""

from __future__ import annotations

from concurrent.futures import Executor

import attrs
import numpy as np
from scipy import special

from genfam.arguments import positive_count
from genfam.data.nonparametric import in_time_order, is_right_censored
from genfam.errors import DataError
from genfam.execution import parallel
from genfam.inference.estimate import Estimates, estimate_many
from genfam.inference.intervals import chunk_size, usable
from genfam.inference.kolmogorov import ks_pvalue
from genfam.likelihood.estimators import expanded
from genfam.likelihood.observations import Observations
from genfam.model import evaluation
from genfam.model.model import Model
from genfam.numerics.randomness import Seed
from genfam.problems.one_sample import OneSample
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import Array
from genfam.tables import Table, Tabular

STATISTICS = {
    "ks": "Kolmogorov-Smirnov",
    "cvm": "Cramér-von Mises",
    "ad": "Anderson-Darling",
    "w_star": "Chen-Balakrishnan W*",
    "a_star": "Chen-Balakrishnan A*",
    "ss": "Probability-plot sum of squares",
}


@attrs.frozen(repr=False)
class GoodnessOfFit(Tabular):
    """Statistics of fit, where smaller is better, and their p-values.

    Without a bootstrap only `ks_pvalue` is given, and `pvalue_method` is "approximate": it treats
    the parameters as known, and so is too large.

    With right censoring `ks`, `cvm` and `ad` measure the distance from the Kaplan-Meier curve, as
    far as that is known. The others are NaN, and without a bootstrap `pvalue_method` is "none".
    """

    ks: float
    cvm: float
    ad: float
    w_star: float
    a_star: float
    ss: float
    ks_pvalue: float
    cvm_pvalue: float = np.nan
    ad_pvalue: float = np.nan
    w_star_pvalue: float = np.nan
    a_star_pvalue: float = np.nan
    ss_pvalue: float = np.nan
    pvalue_method: str = "approximate"
    replicates: int = 0

    def table(self) -> Table:
        rows = [
            (title, getattr(self, name), getattr(self, f"{name}_pvalue"))
            for name, title in STATISTICS.items()
            if not np.isnan(getattr(self, name))
        ]
        note = (
            f"The p-values are from {self.replicates} bootstrap samples, each refitted."
            if self.replicates
            else "These are distances from the Kaplan-Meier curve. Use gof(bootstrap=999) for "
            "their p-values."
            if self.pvalue_method == "none"
            else "The p-value is approximate, and too large: it ignores that the parameters were "
            "fitted. Use gof(bootstrap=999) for a valid test."
        )
        return Table(("statistic", "value", "p-value"), rows, notes=(note,))


def _quadratic(log_cdf: Array, log_sf: Array) -> tuple[Array, Array]:
    """The Cramér-von Mises and Anderson-Darling statistics."""
    n = log_cdf.shape[1]
    level = (np.arange(n) + 0.5) / n
    cvm = ((np.exp(log_cdf) - level) ** 2).sum(axis=1) + 1 / (12 * n)
    return cvm, -n - 2 * (level * log_cdf + (1 - level) * log_sf).sum(axis=1)


def _log_tails(model: Model, values: Array, x: Array) -> tuple[Array, Array]:
    inputs = model.values(dict(zip(model.names, values.T[:, :, None], strict=True)))
    log_cdf, log_sf = (evaluation.evaluate(model, name, x, inputs) for name in ("logcdf", "logsf"))
    return log_cdf, log_sf


def _complete(model: Model, values: Array, data: Observations) -> Array:
    """The `STATISTICS`, as columns, for each row of free values and each complete sample."""
    log_cdf, log_sf = _log_tails(model, values, data.lower)
    n, cdf = log_cdf.shape[1], np.exp(log_cdf)
    i = np.arange(1, n + 1)
    with np.errstate(all="ignore"):
        score = np.where(cdf < 0.5, special.ndtri_exp(log_cdf), -special.ndtri_exp(log_sf))
        score -= score.mean(axis=1, keepdims=True)
        score /= np.sqrt((score**2).sum(axis=1, keepdims=True) / np.float64(n - 1))
        w, a = _quadratic(special.log_ndtr(score), special.log_ndtr(-score))
        columns = [
            np.maximum(i / n - cdf, cdf - (i - 1) / n).max(axis=1),
            *_quadratic(log_cdf, log_sf),
            w * (1 + 0.5 / n),
            a * (1 + 0.75 / n + 2.25 / n**2),
            ((cdf - (i - 0.375) / (n + 0.25)) ** 2).sum(axis=1),
        ]
    return np.stack(columns, axis=1)


def _censored(model: Model, values: Array, data: Observations) -> Array:
    """The same with the Kaplan-Meier curve for the empirical cdf.

    The integrals of the squared gap are exact sums over its steps. They end at the last time if a
    unit outlives it, since the curve is unknown beyond. With no censoring they are the usual ones.
    """
    weights = np.ones(data.lower.shape) if data.weights is None else data.weights
    time, failed, weights = in_time_order(data.lower, data.upper < np.inf, weights)
    at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    log_cdf, log_sf = _log_tails(model, values, time)
    # Rows of no weight beyond the last unit stand at its time.
    last = np.minimum(np.arange(time.shape[1]), (at_risk > 0).sum(axis=1, keepdims=True) - 1)
    log_cdf, log_sf = (np.take_along_axis(logs, last, axis=1) for logs in (log_cdf, log_sf))
    with np.errstate(all="ignore"):
        after = 1 - np.cumprod(np.where(failed & (weights > 0), 1 - weights / at_risk, 1), axis=1)
        before, cdf = np.pad(after[:, :-1], ((0, 0), (1, 0))), np.exp(log_cdf)
        ks = np.maximum(after - cdf, cdf - before).max(axis=1)
        cubes = ((cdf - before) ** 3 - (cdf - after) ** 3).sum(axis=1)
        logs = (after - before) * ((after + before) * log_cdf + (2 - after - before) * log_sf)
        top, known = after[:, -1], after[:, -1] == 1
        end = np.where(known, 1, cdf[:, -1])
        rest = np.where(known, 0, top**2 * log_cdf[:, -1] - (1 - top) ** 2 * log_sf[:, -1])
        ad = rest - end - np.where(after > before, logs, 0).sum(axis=1)
    result = np.full((len(ks), len(STATISTICS)), np.nan)
    result[:, 0], result[:, 1] = ks, data.total * (cubes + (end - top) ** 3) / 3
    result[:, 2] = data.total * np.where(np.isnan(ad), np.inf, ad)  # outside the support
    return result


def _prepared(problem: OneSample) -> OneSample:
    if (sample := problem.sample).is_uncensored:
        return attrs.evolve(problem, prepared=expanded(sample, "Goodness of fit"))
    if not is_right_censored(sample):
        raise DataError(
            "These statistics are defined for complete samples and right-censored ones, and this "
            "one is truncated, or censored in another way. Compare families by AIC, and look at "
            "plot('probability')."
        )
    return problem


def _statistics(problem: OneSample, values: Array, data: Observations) -> Array:
    return (_complete if data.is_complete else _censored)(problem.model, values, data)


def _simulated(
    problem: OneSample, values: Array, seed: np.random.SeedSequence, count: int
) -> tuple[Estimates, Array]:
    data = problem.simulated(values, np.random.default_rng(seed), count)
    fits = estimate_many(problem.objective_of(data), values)
    fits.status[np.isinf(data.upper).all(axis=1)] = Status.FAILED  # with no failure to fit
    sound = ~np.isin(fits.status, NO_MAXIMUM)
    return fits, _statistics(problem, np.where(sound[:, None], fits.values, values), data)


def goodness_of_fit(
    problem: OneSample, values: Array, replicates: int, rng: Seed, executor: Executor | None
) -> GoodnessOfFit:
    """The statistics, with p-values from a parametric bootstrap if there are any replicates."""
    problem, n = _prepared(problem), problem.n
    observed = _statistics(problem, values[None], Observations.of([problem.prepared]))[0]
    if not positive_count("bootstrap", replicates, 0):
        if not problem.sample.is_uncensored:
            return GoodnessOfFit(*observed.tolist(), np.nan, pvalue_method="none")  # type: ignore[call-arg, misc]
        return GoodnessOfFit(*observed.tolist(), ks_pvalue(observed[0], round(n)))  # type: ignore[call-arg]
    model = problem.model
    inputs = model.values(dict(zip(model.names, values, strict=True)))
    if problem.sample.is_uncensored and evaluation.evaluate(model, "sf", np.array(np.inf), inputs):
        raise DataError(
            f"Some units of {model} never fail, so it gives no complete samples to compare this "
            "one with. Test the family inside, which is the law of the units that do fail."
        )
    chunks = parallel.seeded_chunks(replicates, chunk_size(n), rng)
    tasks = [(problem, values, *chunk) for chunk in chunks]
    fits, draws = zip(*parallel.run(_simulated, tasks, executor, "Bootstrap"), strict=True)
    kept = np.concatenate(draws)[usable(Estimates.joined(fits))]
    pvalues = (1 + (kept >= observed).sum(axis=0)) / (1 + len(kept))
    pvalues[np.isnan(observed) | np.isnan(kept).all(axis=0)] = np.nan
    return GoodnessOfFit(
        *observed.tolist(), *pvalues.tolist(), pvalue_method="bootstrap", replicates=len(kept)
    )  # type: ignore[misc]
