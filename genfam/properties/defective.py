"""Properties of a law that leaves mass at infinity. Integrals of its density miss that mass."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from genfam.errors import FamilyError
from genfam.properties import generating, moments, reliability, risk, shape
from genfam.properties.batch import Batch
from genfam.symbolic.expr import Array

Rule = Callable[..., Array]
"""From the mass at infinity and a property's arguments: what that mass adds to its value."""


def _power(mass: Array, r: Array) -> Array:
    return np.where(r > 0, np.inf, 0.0)


def _infinite(mass: Array, *_: Any, **__: Any) -> Array:
    return np.full(len(mass), np.inf)


def _beyond(mass: Array, r: Array, t: Array, upper: bool) -> Array:
    counted = np.full(len(mass), True) if upper else t == np.inf
    return np.where(counted, np.where(r == 0, mass, _power(mass, r)), 0.0)


def _excess(mass: Array, t: Array, order: Array, side: int) -> Array:
    return np.where((side > 0) & (order > 0), np.inf, 0.0)


def _undefined(mass: Array, *_: Any) -> Array:
    """As for any law whose mean is infinite."""
    return np.full(len(mass), np.nan)


def _below_quantile(p: float) -> Rule:
    def rule(mass: Array) -> Array:
        if np.any(mass >= 1 - p):
            raise FamilyError(f"This measure needs the quantile at {p:g}, which is infinite here.")
        return np.zeros(len(mass))

    return rule


_RULES: dict[Callable[..., Array], Rule] = {
    moments.mean: _infinite,
    moments.deviation: _infinite,
    moments.mean_deviation: _infinite,
    moments.moment: _power,
    moments.incomplete_moment: _beyond,
    generating.mgf: _power,
    reliability.excess: _excess,
    reliability.lorenz: _undefined,
    reliability.ttt: _undefined,
    risk.value_at_risk: lambda mass, p: np.zeros(len(mass)),
    risk.tail_moment: lambda mass, p, order: np.where((p >= 0) & (p <= 1), np.inf, np.nan),
    risk.restricted_mean: lambda mass, t: np.where(t == np.inf, np.inf, 0.0),
    shape.bowley_skewness: _below_quantile(0.75),
    shape.moors_kurtosis: _below_quantile(0.875),
}


def compute(
    function: Callable[..., Array], batch: Batch, *arguments: Array, **options: Any
) -> Array:
    """A property of any law. One that has no rule for mass at infinity is refused."""
    if (
        batch.law.limit is None
        or not (mass := batch.function("sf", np.full(batch.size, np.inf))).any()
    ):
        return function(batch, *arguments, **options)
    if function not in _RULES:
        raise FamilyError(
            f"That property is not defined for {batch.model}, which leaves mass at infinity. Ask "
            "it of the family inside, which is the law of the units that do fail."
        )
    result = np.where(mass > 0, _RULES[function](mass, *arguments, **options), 0.0)
    if (rows := np.isfinite(result)).any():
        result[rows] += function(batch.take(rows), *(a[rows] for a in arguments), **options)
    return np.where(np.isnan(arguments).any(axis=0), np.nan, result)
