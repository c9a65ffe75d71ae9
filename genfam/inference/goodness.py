"""Distances between a fitted distribution and a complete sample."""

from __future__ import annotations

import importlib
from concurrent.futures import Executor

import attrs
import numpy as np
from scipy import special

from genfam.arguments import positive_count
from genfam.data.sample import Sample
from genfam.errors import DataError
from genfam.execution import parallel
from genfam.inference.estimate import Estimates, estimate_many
from genfam.inference.intervals import chunk_size, usable
from genfam.likelihood.estimators import Method, expanded
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations
from genfam.likelihood.structure import Structure
from genfam.model import evaluation
from genfam.model.model import Model
from genfam.numerics.randomness import Seed
from genfam.status import NO_MAXIMUM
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
        ]
        note = (
            f"The p-values are from {self.replicates} bootstrap samples, each refitted."
            if self.replicates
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


def statistics(model: Model, values: Array, ordered: Array) -> Array:
    """The `STATISTICS`, as columns, for each row of free values and of sorted times."""
    inputs = model.values(dict(zip(model.names, values.T[:, :, None], strict=True)))
    log_cdf, log_sf = (
        evaluation.evaluate(model, name, ordered, inputs) for name in ("logcdf", "logsf")
    )
    n, cdf = ordered.shape[1], np.exp(log_cdf)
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


def ordered_times(sample: Sample) -> Array:
    """A complete sample's sorted times, as one row."""
    if not sample.is_uncensored:
        raise DataError(
            "These statistics are defined for complete samples, and this one is censored or "
            "truncated. "
            "Compare families by AIC, and plot the fit against the Kaplan-Meier curve."
        )
    return np.sort(expanded(sample, "Goodness of fit").lower)[None]


def _simulated(
    model: Model, values: Array, method: Method, n: int, seed: np.random.SeedSequence, count: int
) -> tuple[Estimates, Array]:
    uniform = np.maximum(np.random.default_rng(seed).random((count, n)), 2.0**-54)
    data = Observations.exact(
        evaluation.quantile(
            model, "ppf", uniform, model.values(dict(zip(model.names, values, strict=True)))
        )
    )
    fits = estimate_many(Objective.of(Structure.of(model), data, method), values)
    sound = ~np.isin(fits.status, NO_MAXIMUM)
    return fits, statistics(model, np.where(sound[:, None], fits.values, values), data.lower)


def goodness_of_fit(
    model: Model,
    values: Array,
    method: Method,
    sample: Sample,
    replicates: int,
    rng: Seed,
    executor: Executor | None,
) -> GoodnessOfFit:
    """The statistics, with p-values from a parametric bootstrap if there are any replicates."""
    ordered = ordered_times(sample)
    observed, n = statistics(model, values[None], ordered)[0], ordered.shape[1]
    if not positive_count("bootstrap", replicates, 0):
        law = importlib.import_module("scipy.stats").kstwo  # slow to load, and needed only here
        return GoodnessOfFit(*observed.tolist(), float(law.sf(observed[0], n)))  # type: ignore[call-arg]
    inputs = model.values(dict(zip(model.names, values, strict=True)))
    if evaluation.evaluate(model, "sf", np.array(np.inf), inputs) > 0:
        raise DataError(
            f"Some units of {model} never fail, so it gives no complete samples to compare this "
            "one with. Test the family inside, which is the law of the units that do fail."
        )
    tasks = [
        (model, values, method, n, *chunk)
        for chunk in parallel.seeded_chunks(replicates, chunk_size(n), rng)
    ]
    fits, draws = zip(*parallel.run(_simulated, tasks, executor, "Bootstrap"), strict=True)
    kept = np.concatenate(draws)[usable(Estimates.joined(fits))]
    pvalues = (1 + (kept >= observed).sum(axis=0)) / (1 + len(kept))
    return GoodnessOfFit(
        *observed.tolist(), *pvalues.tolist(), pvalue_method="bootstrap", replicates=len(kept)
    )  # type: ignore[misc]
