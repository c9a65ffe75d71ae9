"""Simulation, as a running minimum of the marginal's log odds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from genfam.model.law import X
from genfam.model.model import Model
from genfam.numerics.logscale import softplus
from genfam.symbolic.expr import Array
from genfam.symbolic.program import compiled


def coordinate_at(model: Model, values: Sequence[Any], log_odds: Array) -> Array:
    """The law's coordinate at the quantiles with these log odds."""
    t = model.law.coordinate_at(-softplus(-X), -softplus(X))
    return compiled((X, *model.inputs), (t,)).full(log_odds, *values)[0]


def quantile_at(model: Model, values: Sequence[Any], log_odds: Array) -> Array:
    """The quantiles with these log odds, which reach further into a tail than a probability."""
    x = compiled((X, *model.inputs), (model.law.x_at(X),))
    return x.full(coordinate_at(model, values, log_odds), *values)[0]


def simulate(
    model: Model,
    values: Sequence[Any],
    rho: float,
    shape: tuple[int, int],
    rng: np.random.Generator,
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
    drawn = quantile_at(model, values, lowest[fresh])
    return np.repeat(drawn, np.diff(fresh, append=len(keys))).reshape(shape)
