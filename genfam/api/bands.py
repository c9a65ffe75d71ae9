"""Pointwise intervals for the quantiles, survival function and hazard of a fit."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import numpy.typing as npt

from genfam.api.distribution import Distribution, Values
from genfam.arguments import normal_quantile
from genfam.errors import FitWarning, ParameterError, warn
from genfam.inference import intervals
from genfam.inference.estimate import Estimate
from genfam.inference.function_profile import VALUE, Profiled, function_limits
from genfam.likelihood.structure import Structure
from genfam.model import evaluation, quantiles
from genfam.model.law import Law, X
from genfam.model.parameters import Domain, positive
from genfam.model.probability import Scale
from genfam.numerics.logscale import INFINITY
from genfam.symbolic.elementary import exp, less, log, log1p, where
from genfam.symbolic.expr import ZERO, Array, Expr, substitute

IntervalMethod = Literal["wald", "profile", "bootstrap"]
INTERVAL_METHODS: tuple[str, ...] = get_args(IntervalMethod)
Side = Literal["both", "lower", "upper"]
_FAR_TAIL = 12.0  # log odds; a tail of 6e-6 is as good as none to the likelihood
SIDES = {"both": (-1, 1), "lower": (-1,), "upper": (1,)}


class Band(NamedTuple):
    """An estimate and its confidence limits."""

    estimate: Values
    low: Values
    high: Values


def _log_cumulative_hazard(law: Law) -> Expr:
    """At `X`. Where mass is left at infinity, it has a finite value there too."""
    line = law.p.to(Scale.HAZARD).u
    if law.limit is None:
        return law.at(line, X)
    finite = less(X, INFINITY)
    return where(finite, law.at(line, where(finite, X, law.x_at(ZERO))), log(-law.limit[1]))


def _wald(
    d: Distribution,
    structure: Structure,
    estimate: Estimate,
    function: str,
    at: Array,
    value: Array,
    level: float,
    in_time: bool,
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
        structure, estimate, _log_cumulative_hazard(law), value if function == "ppf" else at
    )
    if function == "sf" and not (in_time and law.limit is None and not law.landmarks):
        hazard = d.cumulative_hazard(at)
        return np.exp(-np.array(intervals.wald(positive, hazard, hazard * error, level)))[::-1]
    value = at if function == "sf" else value
    slope = structure.run(
        [law.at(exp(line.log_slope - law.support.log_stretch), X)], estimate.values[None], value
    )[0][0]
    times = intervals.wald(Domain(*structure.outer_ends(law.support)), value, error / slope, level)
    return d.sf(np.array(times))[::-1] if function == "sf" else times


def _profile(
    d: Distribution,
    profiled: Profiled,
    function: str,
    at: Array,
    level: float,
    sides: tuple[int, ...],
) -> Array:
    """Each function solves an equation on the log scale of a hazard, where errors are moderate.

    A quantile is the time at which the cdf is p, so the cdf need not be inverted.
    """
    law = d._model.law
    line, domain = _log_cumulative_hazard(law), positive
    stand_ins = (np.exp(-_FAR_TAIL), _FAR_TAIL)
    if function == "ppf":
        equation, value = substitute(line, {X: VALUE}) - log(-log1p(-X)), d.ppf(at)
        domain = Domain(*profiled.law.outer_ends(law.support))
        tails = np.array([-_FAR_TAIL, _FAR_TAIL])
        stand_ins = tuple(profiled.law.quantiles(profiled.of_law.values[None], tails, law)[0])
    elif function == "sf":
        equation, value = line - log(VALUE), d.cumulative_hazard(at)
        sides = tuple(-side for side in sides)
    else:
        equation, value = law.at(law.log_hazard, X) - log(VALUE), d.hazard(at)
    goal = normal_quantile(level)
    limits = function_limits(profiled, equation, domain, at, value, goal, sides, stand_ins)
    return np.exp(-limits) if function == "sf" else limits


def two_sided_level(level: float, side: Side) -> float:
    """The level of the interval whose one end is a bound of that level."""
    normal_quantile(level)
    if not isinstance(side, str) or side not in SIDES:
        raise ParameterError(f"side must be one of {', '.join(SIDES)}; got {side!r:.80}.")
    if side != "both" and level <= 0.5:
        raise ParameterError(f"A one-sided level must be above 0.5, such as 0.9; got {level!r}.")
    return level if side == "both" else 2 * level - 1


def band(
    d: Distribution,
    structure: Structure,
    estimate: Estimate | None,
    function: str,
    at: npt.ArrayLike,
    level: float,
    draws: Array | None,
    side: Side = "both",
    profiled: Profiled | None = None,
    in_time: bool = False,
) -> Band:
    """The interval for ppf, sf or hazard. It is Wald's, unless there are bootstrap `draws` of the
    parameters, or a fit whose likelihood is to be `profiled`.

    With `in_time`, Wald's limits for sf are the fitted curve at the limits of the matching time.
    For a law of location and scale that is the interval of the standardised residual. A curve with
    a plateau has no matching time.
    """
    value, level = np.asarray(getattr(d, function)(at)), two_sided_level(level, side)
    points, model = np.ravel(d._argument(at)), d._model
    if function == "ppf" and np.any((points < 0) | (points > 1)):
        raise ParameterError(f"p must be between 0 and 1; got {at!r}.")
    limits, support = np.full((2, value.size), np.nan), structure.outer_ends(model.law.support)
    if draws is not None:
        columns = dict(zip(structure.names, draws.T[:, :, None], strict=True))
        evaluate = quantiles.quantile if function == "ppf" else evaluation.evaluate
        curves = evaluate(model, function, points, model.values(columns))
        limits = intervals.percentiles(np.broadcast_to(curves, (len(draws), len(points))), level)
    elif estimate is not None and value.size:
        low, high = (0, 1) if function == "ppf" else support
        certain = ((points <= low) | (points >= high)) & (function != "hazard")
        if function == "sf" and model.law.limit is not None:  # the share cured is estimated
            certain &= points < np.inf
        if profiled is None:
            with np.errstate(all="ignore"):
                limits[:] = _wald(
                    d, structure, estimate, function, points, value.ravel(), level, in_time
                )
            if np.isnan(estimate.se).any():  # no width means that only those parameters count
                limits[:, limits[0] == limits[1]] = np.nan
            if function == "ppf" and model.law.limit is not None:
                # A quantile is infinite if that many units are cured, as they may be.
                cured = band(d, structure, estimate, "sf", [np.inf], level, None)[1:]
                limits[1 - points <= np.array(cured)] = np.inf
        else:
            if function == "ppf":  # an end of the support may itself be estimated
                certain &= np.isin(value.ravel(), support)
            sides = SIDES[side]
            limits[np.ix_(np.greater(sides, 0).astype(int), ~certain)] = _profile(
                d, profiled, function, points[~certain], level, sides
            )
        limits = np.where(certain & np.isnan(limits), value.ravel(), limits)
        if profiled is None and (np.isinf(value.ravel()) & np.isnan(limits).any(axis=0)).any():
            warn(
                "Where the estimate is infinite, as a quantile is if too few ever fail, it has no "
                "Wald limits. A profile interval gives a lower bound.",
                FitWarning,
            )
    if side != "both" and estimate is not None:
        unbounded = int(side == "lower")
        end = {"ppf": support, "sf": (0, 1), "hazard": (0, np.inf)}[function][unbounded]
        limits[unbounded] = np.where(np.isnan(value.ravel()), np.nan, end)
    return Band(value[()], *(limit.reshape(value.shape)[()] for limit in limits))
