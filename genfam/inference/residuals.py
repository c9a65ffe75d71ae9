"""Residuals of censored and truncated lives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from genfam.data.sample import Sample
from genfam.errors import ParameterError
from genfam.numerics.randomness import Seed, unrelated_shares
from genfam.symbolic.expr import Array


def residuals_of(
    sample: Sample, cumulative_hazard: Callable[[Array], Any], kind: str, rng: Seed
) -> Array:
    """One for each row, whose own law has that cumulative hazard. See `RegressionFit.residuals`."""
    if kind not in ("quantile", "cox_snell", "martingale"):
        raise ParameterError(f"kind must be quantile, cox_snell or martingale; got {kind!r}.")
    lower, upper, entry, _, cutoff = sample._columns()
    last = np.where(cutoff < np.inf, cumulative_hazard(cutoff), np.inf)

    def hazard_to(x: Array) -> Array:
        """Up to a constant, the cumulative hazard given that a life ends by its cutoff."""
        plain = cumulative_hazard(np.minimum(x, cutoff))
        with np.errstate(all="ignore"):
            return np.where(x < cutoff, plain - np.log(-np.expm1(plain - last)), np.inf)

    before = hazard_to(entry)
    low = np.maximum(hazard_to(lower) - before, 0)
    with np.errstate(invalid="ignore"):
        width = np.where(lower == upper, 0, hazard_to(upper) - before - low)
    with np.errstate(all="ignore"):
        if kind == "quantile":
            share = unrelated_shares(rng, len(sample))
            return np.asarray(-special.ndtri_exp(np.log1p(share * np.expm1(-width)) - low))
        inside = np.where(sample.event & (width > 0), 1 - np.nan_to_num(width / np.expm1(width)), 0)
    return np.asarray(low + inside if kind == "cox_snell" else sample.event - (low + inside))
