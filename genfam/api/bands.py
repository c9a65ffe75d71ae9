"""Pointwise intervals for the quantiles, survival function and hazard of a fit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from genfam.api.distribution import Distribution, Values
from genfam.errors import ParameterError
from genfam.inference import intervals
from genfam.inference.estimate import Estimate
from genfam.likelihood.structure import Structure
from genfam.model import evaluation
from genfam.model.law import X
from genfam.model.parameters import Domain, positive
from genfam.model.probability import Scale
from genfam.symbolic.elementary import exp, log
from genfam.symbolic.expr import Array


class Band(NamedTuple):
    """An estimate and its confidence limits."""

    estimate: Values
    low: Values
    high: Values


def _wald(
    d: Distribution,
    structure: Structure,
    estimate: Estimate,
    function: str,
    at: Array,
    value: Array,
    level: float,
) -> Any:
    """The delta method, on a scale where the limits cannot leave the function's range."""
    law = d._model.law
    line = law.p.to(Scale.HAZARD)
    if function == "hazard":
        return intervals.wald(
            positive,
            value,
            value * intervals.standard_error(structure, estimate, law.at(law.log_hazard, X), at),
            level,
        )
    error = intervals.standard_error(
        structure, estimate, law.at(line.u, X), value if function == "ppf" else at
    )
    if function == "sf":
        hazard = d.cumulative_hazard(at)
        return np.exp(-np.array(intervals.wald(positive, hazard, hazard * error, level)))[::-1]
    slope = structure.run(
        [law.at(exp(line.log_slope - law.support.log_stretch), X)], estimate.values[None], value
    )[0][0]
    return intervals.wald(Domain(*structure.outer_ends(law.support)), value, error / slope, level)


def _allowing_for_cure(
    d: Distribution,
    structure: Structure,
    estimate: Estimate,
    function: str,
    at: Array,
    limits: Array,
    level: float,
) -> Array:
    """The limits, with those that the interval for the mass at infinity decides."""
    if (tails := d._model.law.limit) is None or not 0 < (hazard := -d.logsf(np.inf)) < np.inf:
        return limits
    error = intervals.standard_error(structure, estimate, log(-tails[1]), np.zeros(1))
    cured = np.exp(-np.array(intervals.wald(positive, hazard, hazard * error, level)))[::-1]
    if function == "ppf":  # a quantile is infinite if that many units are cured
        return np.where(1 - at <= cured, np.inf, limits)
    return np.where(at == np.inf, cured if function == "sf" else 0, limits)


def band(
    d: Distribution,
    structure: Structure,
    estimate: Estimate | None,
    function: str,
    at: npt.ArrayLike,
    level: float,
    draws: Array | None,
) -> Band:
    """The interval for ppf, sf or hazard; by the bootstrap if there are `draws` of parameters."""
    value = np.asarray(getattr(d, function)(at))
    points, model = np.ravel(d._argument(at)), d._model
    if function == "ppf" and np.any((points < 0) | (points > 1)):
        raise ParameterError(f"p must be between 0 and 1; got {at!r}.")
    limits = np.full((2, value.size), np.nan)
    if draws is not None:
        columns = dict(zip(structure.names, draws.T[:, :, None], strict=True))
        evaluate = evaluation.quantile if function == "ppf" else evaluation.evaluate
        curves = evaluate(model, function, points, model.values(columns))
        limits = intervals.percentiles(np.broadcast_to(curves, (len(draws), len(points))), level)
    elif estimate is not None and value.size:
        with np.errstate(all="ignore"):
            limits = np.array(_wald(d, structure, estimate, function, points, value.ravel(), level))
        if np.isnan(estimate.se).any():  # no width means that only those parameters count
            limits[:, limits[0] == limits[1]] = np.nan
        low, high = (0, 1) if function == "ppf" else structure.outer_ends(model.law.support)
        certain = ((points <= low) | (points >= high)) & np.isnan(limits) & (function != "hazard")
        limits = np.where(certain, value.ravel(), limits)
        limits = _allowing_for_cure(d, structure, estimate, function, points, limits, level)
    return Band(value[()], *(limit.reshape(value.shape)[()] for limit in limits))
