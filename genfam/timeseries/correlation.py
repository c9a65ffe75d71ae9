"""The autocorrelation, by quadrature.

By Hoeffding's identity the covariance at lag k is the integral of a(y)^k K(y), with the a of
`transition` and K(y) = S(y) E(y - Y)+ + F(y) E(Y - y)+. Every part is positive, so none cancels.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from genfam.api.distribution import Distribution
from genfam.errors import ParameterError
from genfam.numerics import quadrature as quad
from genfam.problems.paths import coordinate_at
from genfam.properties.accuracy import vouch
from genfam.properties.batch import Batch, flatten
from genfam.properties.moments import about
from genfam.symbolic.expr import Array
from genfam.timeseries.transition import log_persistence

_REACH = 120.0
"""In log odds, how far the panels go beyond the range in which a(y) changes."""
_PANEL_ERROR = 1e-11
_MOST_ROUNDS, _MOST_PANELS = 24, 2000
_LAGS_AT_ONCE = 256


def _logs(batch: Batch, t: Array) -> list[Array]:
    """The logs of F, S and dx/dT."""
    law = batch.law
    return [v[0] for v in batch.at(t[None], law.p.log_cdf, law.p.log_sf, law.support.log_stretch)]


def _log_kernel(batch: Batch, t: Array) -> tuple[Array, float]:
    """log(K dx/dT) at rising nodes, and the log of the integral of K below the first."""
    first, last = t[:1], t[-1:]
    short, square = (about(batch, first, order, high=first).log_size for order in (1.0, 2.0))
    excess = about(batch, last, 1.0, low=last).log_size
    nodes, weights = quad.panel_rule(t[:-1], np.maximum(t[1:], t[:-1]))
    *tails, log_stretch = _logs(batch, nodes)
    under, over = (special.logsumexp(v + log_stretch + np.log(weights), axis=1) for v in tails)
    below = np.logaddexp.accumulate(np.concatenate([short, under]))
    above = np.logaddexp.accumulate(np.concatenate([excess, over[::-1]]))[::-1]
    log_cdf, log_sf, log_stretch = _logs(batch, t)
    rest = np.logaddexp(square[0], short[0] + above[0])
    return np.logaddexp(log_sf + below, log_cdf + above) + log_stretch, float(rest)


@attrs.frozen(eq=False)
class _Panels:
    """The parts of the integrand, in logs and over the variance. Axes: panel, node."""

    weights: Array
    log_a: Array
    log_kernel: Array
    log_rest: float

    @classmethod
    def of(cls, batch: Batch, rho: float, edges: Array, log_variance: float) -> _Panels:
        t, weights = quad.panel_rule(edges[:-1], edges[1:])
        kernel, rest = _log_kernel(batch, t.ravel())
        log_a = log_persistence(rho, _logs(batch, t)[1])
        return cls(weights, log_a, kernel.reshape(t.shape) - log_variance, rest - log_variance)

    def _integrands(self, lags: Array) -> tuple[Array, Array]:
        """Their values and their integrals, over the value that a^k has on the far left."""
        values = np.exp(lags[:, None, None] * (self.log_a - self.log_a[0, 0]) + self.log_kernel)
        return values, (values * self.weights).sum(axis=(1, 2)) + np.exp(self.log_rest)

    def correlations(self, lags: Array) -> Array:
        result: Array = self._integrands(lags)[1] * np.exp(lags * self.log_a[0, 0])
        return result

    def errors(self, lags: Array) -> Array:
        """Each panel's error as a share of the integral, at the worst of these lags."""
        values, totals = self._integrands(lags)
        misfits = [quad.misfit(v / total) for v, total in zip(values, totals, strict=True) if total]
        result: Array = np.max(misfits, axis=0, initial=0) * self.weights.sum(axis=1)
        return result


def _resolved(marginal: Distribution, rho: float, log_variance: float, longest: float) -> _Panels:
    """Panels that serve every lag up to the longest."""
    batch = flatten(marginal._model, marginal._values)[0]
    edges = coordinate_at(
        marginal._model, marginal._values, np.arange(-_REACH / 2, _REACH - np.log(rho), 3.0)
    )
    edges = np.unique(edges[np.isfinite(edges)])
    longest = min(longest, 750 / -np.log1p(-rho))  # beyond that, (1 - rho)^k underflows
    probes = np.geomspace(1, longest, 2 + int(np.log(longest)))
    for _ in range(_MOST_ROUNDS):
        panels = _Panels.of(batch, rho, edges, log_variance)
        errors = panels.errors(probes)
        rough = errors > _PANEL_ERROR
        if not rough.any() or len(edges) > _MOST_PANELS:
            break
        edges = np.union1d(edges, np.linspace(edges[:-1][rough], edges[1:][rough], 4))
    # As for any quadrature, the integral averages most of a misfit away.
    vouch("The autocorrelation", np.nan_to_num(errors.sum() / 10, nan=np.inf))
    return panels


def autocorrelation(marginal: Distribution, rho: float, lags: Array) -> Array:
    """The correlation at each whole lag from 0."""
    std = marginal.std()
    if not np.isfinite(std):
        raise ParameterError(
            f"The variance of {marginal!r} is infinite, so the process has no autocorrelation. "
            "Its conditional distributions and prediction intervals still exist."
        )
    result = np.where(lags == 0, 1.0, 0.0)
    if rho < 1 and (later := lags > 0).any():
        wanted = lags[later]
        with np.errstate(all="ignore"):
            panels = _resolved(marginal, rho, float(2 * np.log(std)), wanted.max())
            blocks = np.array_split(wanted, 1 + len(wanted) // _LAGS_AT_ONCE)
            result[later] = np.minimum(np.concatenate(list(map(panels.correlations, blocks))), 1)
    return result
