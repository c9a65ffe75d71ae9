"""The posterior density in the coordinates z, and where its peaks may be."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from genfam.inference.bayes.priors import Prior
from genfam.inference.bayes.proposal import Mixture
from genfam.likelihood.objective import Objective
from genfam.optimize.settings import COARSE, LARGE_SIZE, SPIKE
from genfam.optimize.trust_region import Runs
from genfam.symbolic.expr import Array

_FAR = 30.0
"""A start's coordinate is brought within this. That of a closed end is infinite."""
_EXCESS = 1.0
"""A log-likelihood so far above the search's highest is checked. If it is rounding error, or a
spike on one observation, the point is set aside as the search would set it aside."""
_STEPS = 40
"""Toward a peak. The prior ends every ridge, so few are needed."""
_NEGLIGIBLE = 25.0
"""A peak so much lower in log density holds no mass, however much wider it is."""
_MOST_PEAKS = 8


def one_set(z: Array) -> Array:
    """The `sets` of an objective that has one data set."""
    return np.zeros(len(z), dtype=int)


@attrs.frozen(eq=False)
class _WithNormalPrior(Objective):
    """Another objective, plus the log density of independent normal coordinates."""

    inner: Objective = attrs.field(kw_only=True)
    centre: Array = attrs.field(kw_only=True)
    spread: Array = attrs.field(kw_only=True)

    def _table(self, z: Array, sets: Array, derivatives: bool) -> Array:
        table, k = self.inner._table(z, sets, derivatives), z.shape[1]
        standard = (z - self.centre) / self.spread
        table[1] -= (standard**2).sum(axis=1) / 2
        if derivatives:
            table[2 : 2 + k] -= (standard / self.spread).T
            table[2 + k :] -= np.diag(self.spread**-2)[np.triu_indices(k)][:, None]
        return table


@attrs.frozen(eq=False)
class Density:
    """The likelihood times the prior."""

    likelihood: Objective
    prior: Prior
    highest: float
    """The highest log-likelihood that the search met."""
    centre: Array
    spread: Array
    """Of a normal approximation to the prior of z."""

    @classmethod
    def of(cls, likelihood: Objective, prior: Prior, highest: float, prior_z: Array) -> Density:
        """The density, given draws of z from the prior."""
        low, centre, high = np.quantile(
            np.clip(prior_z, -_FAR, _FAR), special.ndtr([-1, 0, 1]), axis=0
        )
        return cls(likelihood, prior, highest, centre, np.where(high > low, (high - low) / 2, 1))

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
            close = attrs.evolve(self.likelihood, guarded=True).local(
                z[suspect], one_set(z[suspect])
            )
            loglik[suspect] = np.where(close.peak > SPIKE, -np.inf, close.value)
        result[inside] += loglik
        return np.where(inside, result, -np.inf)

    def around(self, z: Array) -> Mixture:
        """A component at each point, in the shape that the posterior has there."""
        # In units of the prior's spread, where the prior adds about one to each curvature.
        hessian = self.likelihood.local(z, one_set(z)).hessian * np.outer(self.spread, self.spread)
        curvature, axes = np.linalg.eigh(-hessian)
        roots = self.spread[:, None] * axes / np.sqrt(1 + np.abs(curvature))[:, None]
        return Mixture(np.full(len(z), 1 / max(len(z), 1)), z, roots)

    def peaks(self, starts: Array) -> Array:
        """The separate peaks that are reached from these points, from the highest down.

        The optimiser needs derivatives, so the prior's normal approximation stands in for it.
        """
        inner = self.likelihood.reduced(LARGE_SIZE)
        shared = inner.transform, inner.terms, inner.standardisation, inner.total
        objective = _WithNormalPrior(*shared, inner=inner, centre=self.centre, spread=self.spread)
        z = np.clip(starts[~np.isnan(starts).any(axis=1)], -_FAR, _FAR)
        runs = Runs.start(objective, z, one_set(z)).advance(_STEPS, COARSE)
        height, found = runs.real_value, list[Array]()
        for row in np.argsort(-height, kind="stable"):
            if not height[row] > height.max() - _NEGLIGIBLE or len(found) == _MOST_PEAKS:
                break
            # A point within one standard deviation of a higher one is on the same peak.
            gaps = np.reshape(found, (-1, z.shape[1])) - runs.z[row]
            if np.all(np.abs(np.vecdot(gaps @ runs.local.hessian[row], gaps)) > 1):
                found.append(runs.z[row])
        return np.reshape(found, (-1, z.shape[1]))

    def first_guess(self, peaks: Array) -> Mixture:
        """A component on each peak, and one like the prior."""
        wide = Mixture(np.ones(1), self.centre[None], np.diag(self.spread)[None])
        return self.around(peaks).blended(wide, 1 / (1 + len(peaks)))
