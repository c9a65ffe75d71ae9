"""The cross-validated log-likelihood."""

from __future__ import annotations

import math

import attrs
import numpy as np

from genfam.api.fit import Fit
from genfam.data.sample import Sample
from genfam.errors import DataError
from genfam.inference.estimate import estimate_many
from genfam.likelihood.estimators import METHODS
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations
from genfam.status import NO_MAXIMUM
from genfam.symbolic.expr import Array


def training_weights(sample: Sample, folds: int, rng: np.random.Generator) -> Array:
    """A row of weights for each fold, without its own share of the observations.

    Rows are dealt out in random order, failures first. Whole weights are split unit by unit.
    """
    weights = sample._row_weights
    if np.any(weights > 1) and not np.any(weights % 1):
        held = rng.multinomial(weights.astype(int), np.full(folds, 1 / folds)).T.astype(float)
    else:
        order = np.lexsort((rng.random(len(sample)), ~sample.event, weights == 0))
        held = np.zeros((folds, len(sample)))
        held[np.arange(len(order)) % folds, order] = weights[order]
    training: Array = weights - held
    if folds > max(sample.n, int(np.count_nonzero(weights))) or not (training @ sample.event).all():
        raise DataError(
            f"The sample ({sample}) is too small for {folds} folds: each needs an observation, "
            "and must leave a failure to fit. Use fewer folds, or rank by aic."
        )
    return training


def cross_validated(fit: Fit, training: Array) -> float:
    """The log-likelihood of each observation under the fit that did not see it, summed.

    Each fold is searched afresh, since a start at the whole sample's fit would know the held-out
    data. It is NaN if a fold has no maximum, and -inf if its fit rules an observation out.
    """
    if fit.status in NO_MAXIMUM:
        return math.nan
    data = Observations.of([fit.sample] * len(training))
    parts = Objective.of(
        fit._problem.structure, attrs.evolve(data, weights=training), METHODS["mle"]
    )
    found = estimate_many(parts, None)
    if np.isin(found.status, NO_MAXIMUM).any():
        return math.nan
    whole = fit._problem.likelihood().at_values(found.values, np.zeros(len(training), dtype=int))
    return float(np.sum(whole - found.objective))
