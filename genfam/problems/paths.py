"""Simulation, as a running minimum of the marginal's log odds."""

from __future__ import annotations

import numpy as np

from genfam.api.distribution import Distribution
from genfam.model.law import X
from genfam.numerics.logscale import softplus
from genfam.symbolic.expr import Array
from genfam.symbolic.program import compiled


def coordinate_at(marginal: Distribution, log_odds: Array) -> Array:
    """The law's coordinate at the quantiles with these log odds."""
    model = marginal._model
    t = model.law.coordinate_at(-softplus(-X), -softplus(X))
    return compiled((X, *model.inputs), (t,)).full(log_odds, *marginal._values)[0]


def quantile_at(marginal: Distribution, log_odds: Array) -> Array:
    """The quantiles with these log odds, which reach further into a tail than a probability."""
    model = marginal._model
    x = compiled((X, *model.inputs), (model.law.x_at(X),))
    return x.full(coordinate_at(marginal, log_odds), *marginal._values)[0]


def simulate(
    marginal: Distribution, rho: float, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """One path a row. Each starts with a draw from the marginal."""
    uniform = np.maximum(rng.random(shape), 2.0**-54)
    log_odds = np.log(uniform / (1 - uniform))
    log_odds[:, 1:] -= np.log(rho)  # an innovation's odds are rho times the marginal's
    restarts = rng.random(shape) < rho
    restarts[:, 0] = True
    # Complex numbers are ordered by their real parts first. One that drops at each restart makes
    # the running minimum forget the past, and the imaginary part keeps every digit.
    keys = np.empty(log_odds.size, dtype=complex)
    keys.real, keys.imag = -np.cumsum(restarts, dtype=np.int64), log_odds.ravel()
    lowest = np.minimum.accumulate(keys, out=keys).imag
    # A value is computed once and then copied, so a tie is exact even where a solver finds it.
    fresh = np.flatnonzero(lowest == log_odds.ravel())
    values = quantile_at(marginal, lowest[fresh])
    return np.repeat(values, np.diff(fresh, append=len(keys))).reshape(shape)
