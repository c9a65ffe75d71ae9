"""The posterior density in the coordinates z, and where its peaks may be."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from genfam.inference.bayes.priors import Prior
from genfam.inference.bayes.proposal import Mixture
from genfam.likelihood.objective import Objective
from genfam.symbolic.expr import Array

_FAR = 30.0
"""A start's coordinate is brought within this. That of a closed end is infinite."""
_EXCESS = 1.0
"""A log-likelihood so far above the search's highest may be rounding error, and is checked."""


def one_set(z: Array) -> Array:
    """The `sets` of an objective that has one data set."""
    return np.zeros(len(z), dtype=int)


@attrs.frozen(eq=False)
class Density:
    """The likelihood times the prior."""

    likelihood: Objective
    prior: Prior
    highest: float
    """The highest log-likelihood that the search met."""

    def __call__(self, z: Array) -> Array:
        """Its log at each row of z, up to a constant; -inf where doubles cannot hold the point."""
        transform, values = self.likelihood.transform, self.prior.values(z)
        with np.errstate(all="ignore"):
            inside = ((transform.low < z) & (z < transform.high)).all(axis=1)
            inside &= transform.structure.allows(values)
        result = np.full(len(z), -np.inf)
        result[inside] = self.prior.log_density(z[inside], values[inside])
        inside = np.isfinite(result)
        z = z[inside]
        loglik = self.likelihood.value(z, one_set(z))
        if (suspect := loglik > self.highest + _EXCESS).any():
            guarded = attrs.evolve(self.likelihood, guarded=True)
            loglik[suspect] = guarded.value(z[suspect], one_set(z[suspect]))
        result[inside] += loglik
        return np.where(inside, result, -np.inf)

    def approximations(self, maxima: Array, prior_draws: Array) -> Mixture:
        """Normal approximations: of the posterior at each maximum of the likelihood, and last of
        the prior. The arguments are in z.
        """
        low, centre, high = np.quantile(
            np.clip(prior_draws, -_FAR, _FAR), special.ndtr([-1, 0, 1]), axis=0
        )
        spread = np.where(high > low, (high - low) / 2, 1)
        z = np.clip(maxima[~np.isnan(maxima).any(axis=1)], -_FAR, _FAR)
        # In units of the prior's spread, where the prior adds one to each curvature.
        hessian = self.likelihood.local(z, one_set(z)).hessian * spread * spread[:, None]
        curvature, axes = np.linalg.eigh(-hessian)
        roots = axes / np.sqrt(1 + np.abs(curvature))[:, None]
        pull = (roots @ roots.mT @ ((centre - z) / spread)[..., None])[..., 0]
        return Mixture(
            np.full(len(z) + 1, 1 / (len(z) + 1)),
            np.vstack([z + spread * pull, centre]),
            spread[:, None] * np.concatenate([roots, np.eye(len(centre))[None]]),
        )
