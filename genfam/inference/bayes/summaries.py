"""Estimates, intervals and WAIC, from draws."""

from __future__ import annotations

import math
import numbers
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy import special

from genfam.arguments import normal_quantile
from genfam.errors import AccuracyWarning, ParameterError, listing, warn
from genfam.problems.base import Problem
from genfam.symbolic.expr import Array

Loss = Literal["squared", "absolute", "linex", "entropy"]
Kind = Literal["equal", "hpd"]

_FEWEST_DRAWS = 20
"""An average that rests on fewer draws than this is noise, or stands for an infinite one."""
_CELLS = 2**18
"""Pointwise log-likelihoods that are held at once."""


def estimates(draws: dict[str, Array], loss: Loss, c: float | None) -> dict[str, float]:
    """For each quantity, the value with the least expected loss."""
    if loss not in get_args(Loss):
        raise ParameterError(f"loss must be one of {', '.join(get_args(Loss))}; got {loss!r}.")
    if loss in ("squared", "absolute"):
        if c is not None:
            raise ParameterError(f"c belongs to the linex and entropy losses, not to {loss}.")
        centre = np.mean if loss == "squared" else np.median
        return {name: float(centre(own)) for name, own in draws.items()}
    c = 1.0 if c is None else c
    if not isinstance(c, numbers.Real) or not 0 < abs(c) < math.inf:
        raise ParameterError(f"c must be a finite number other than zero; got {c!r:.60}.")
    found, undefined, noisy = dict.fromkeys(draws, math.nan), [], []
    for name, own in draws.items():
        if loss == "entropy" and not np.all(own > 0):
            undefined.append(name)
            continue
        # The general entropy loss is the linex loss of the log.
        exponents = -c * (own if loss == "linex" else np.log(own)).ravel()
        with np.errstate(all="ignore"):
            value = (np.log(own.size) - special.logsumexp(exponents)) / c
            found[name] = float(value if loss == "linex" else np.exp(value))
            if 1 / np.sum(special.softmax(exponents) ** 2) < _FEWEST_DRAWS:
                noisy.append(name)
    if undefined:
        message = f"The entropy loss is for positive quantities, so {listing(undefined)} has NaN."
        warn(message, AccuracyWarning)
    if noisy:
        warn(
            f"The {loss} estimate of {listing(noisy)} rests on a few extreme draws, and cannot be "
            "trusted. Choose c nearer to zero.",
            AccuracyWarning,
        )
    return found


def interval(draws: Array, level: float, kind: Kind) -> tuple[float, float]:
    """Limits with equal tails, or the shortest that hold that share of the draws."""
    normal_quantile(level)
    if kind not in get_args(Kind):
        raise ParameterError(f"An interval must be 'equal' or 'hpd'; got {kind!r:.60}.")
    ordered = np.sort(draws, axis=None)
    if np.isnan(ordered[-1]):
        return math.nan, math.nan
    with np.errstate(invalid="ignore"):  # a property, such as a mean, may be infinite
        if kind == "equal":
            tails = np.array([1 - level, 1 + level]) / 2
            ends = np.quantile(ordered, tails)
            low, high = np.where(np.isnan(ends), np.quantile(ordered, tails, method="higher"), ends)
            return float(low), float(high)
        span = int(level * len(ordered))
        first = np.argmin(np.nan_to_num(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[first]), float(ordered[first + span])


class Waic(NamedTuple):
    """On the scale of AIC, with its penalty: the effective number of parameters."""

    value: float
    penalty: float


def waic(problem: Problem, values: Array) -> Waic:
    """-2 (log pointwise predictive density - penalty). A row counts as often as its weight."""
    centre = problem.pointwise(values[:1])[0]
    log_sum, first, second = np.full(len(centre), -np.inf), *np.zeros((2, len(centre)))
    with np.errstate(invalid="ignore"):
        for block in np.array_split(
            values, min(len(values), 1 + len(values) * len(centre) // _CELLS)
        ):
            terms = problem.pointwise(block) - centre
            log_sum = np.logaddexp(log_sum, special.logsumexp(terms, axis=0))
            first, second = first + terms.sum(axis=0), second + (terms**2).sum(axis=0)
        variance = (second - first**2 / len(values)) / (len(values) - 1)
        parts = np.array([centre + log_sum - np.log(len(values)), variance])
    weights = np.ones(len(centre)) if problem.weights is None else problem.weights
    fit, penalty = parts[:, weights > 0] @ weights[weights > 0]
    return Waic(float(-2 * (fit - penalty)), float(penalty))
