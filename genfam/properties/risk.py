"""Measures of risk: the law of the upper tail, the restricted mean, and L-moments."""

from __future__ import annotations

import numpy as np

from genfam.model import quantiles
from genfam.properties import moments
from genfam.properties.accuracy import vouch
from genfam.properties.batch import Batch
from genfam.properties.ends import true_ends
from genfam.properties.integration import integrate
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import ONE, ZERO, Array


def value_at_risk(batch: Batch, p: Array) -> Array:
    """The quantile."""
    return quantiles.quantile(batch.model, "ppf", p, batch.values)


def tail_moment(batch: Batch, p: Array, order: int) -> Array:
    """The mean (order 1) or the variance (order 2) of X, given that it is above its quantile at p.

    Moments are taken about that tail's own median, so that nothing cancels.
    """
    inside = (p >= 0) & (p < 1)
    share = np.where(inside, p, 0)
    cut = np.where(share > 0, batch.quantiles(share), -np.inf)
    middle = batch.quantiles(np.minimum((1 + share) / 2, np.nextafter(1, 0)))
    halves = moments.Halves.of(batch, order, middle, cut)
    if order == 1:
        result = halves.checked_mean("The tail value at risk")
    else:
        vouch("The tail variance", halves.error(2))
        result = np.exp(2 * halves.log_std)
    high = true_ends(batch)[1] if (p == 1).any() else batch.ends()[1]
    last = high if order == 1 else np.where(high < np.inf, 0, np.nan)
    return np.where(inside, result, np.where(p == 1, last, np.nan))


def restricted_mean(batch: Batch, t: Array) -> Array:
    """E min(X, t)."""
    survival = batch.function("sf", t)
    below = moments.partial_moment(batch, np.ones(batch.size), high=batch.coordinate(t))
    return below.checked("The restricted mean") + np.where(survival == 0, 0, t * survival)


def l_moments(batch: Batch, count: int) -> Array:
    """The first L-moments, as columns.

    By parts, that of order r is the integral of F S P'(F - S) dx times 2/(r (r - 1)), where P is
    Legendre's polynomial of degree r - 1. The law's location has then dropped out.
    """
    p, columns = batch.law.p, [moments.mean(batch)]
    logs, y = p.log_cdf + p.log_sf + batch.law.support.log_stretch, exp(p.log_cdf) - exp(p.log_sf)
    before, slope = ZERO, ONE
    for r in range(2, count + 1):
        columns.append(2 / (r * (r - 1)) * integrate(batch, logs, slope).checked("An L-moment"))
        before, slope = slope, ((2 * r - 1) * y * slope - r * before) / (r - 1)
    return np.stack(columns, axis=1)
