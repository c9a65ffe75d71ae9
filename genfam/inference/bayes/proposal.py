"""A mixture of multivariate t distributions, which is fitted to weighted points.

Its components lie end to end along a curved ridge, and one or more sit on each separate peak.
"""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genfam.symbolic.expr import Array

_EM_STEPS = 8
"""A proposal needs no exact fit, and later steps gain little."""
_BLOCK = 2**17
"""Numbers in one step of the density, so that they stay in cache."""
_FLATTENING = 0.7
"""The power that evens out the shares. Too many proposals in a tail cost less than too few."""


@attrs.frozen(eq=False, slots=False)
class Mixture:
    """Each component is its centre, plus its root times a spherical t variable."""

    shares: Array
    centres: Array
    roots: Array

    @property
    def freedom(self) -> float:
        """Tails as heavy as four degrees give would waste most proposals in many dimensions."""
        return float(4 + self.centres.shape[1] / 2)

    @functools.cached_property
    def _whitening(self) -> tuple[Array, Array]:
        log_heights = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return np.linalg.inv(self.roots), log_heights[:, None]

    def _distances(self, z: Array) -> tuple[Array, Array]:
        """Squared Mahalanobis distances by component and point, and each log height."""
        inverse, log_heights = self._whitening
        white = inverse @ (np.ascontiguousarray(z.T) - self.centres[:, :, None])
        return np.einsum("cjn,cjn->cn", white, white), log_heights

    def log_density(self, z: Array) -> Array:
        """At each row of z, up to a constant that depends only on the dimension."""
        parts, power = [], (self.freedom + z.shape[1]) / 2
        for block in np.array_split(z, 1 + len(z) * self.centres.size // _BLOCK):
            distances, log_heights = self._distances(block)
            terms = log_heights - power * np.log(1 + distances / self.freedom)
            top = terms.max(axis=0)
            parts.append(top + np.log(np.exp(terms - top).sum(axis=0)))
        return np.concatenate(parts)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent points, one a row."""
        z = rng.standard_normal((count, self.centres.shape[1]))
        z /= np.sqrt(rng.chisquare(self.freedom, (count, 1)) / self.freedom)
        which = rng.choice(len(self.shares), count, p=self.shares)
        for i, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            rows = np.flatnonzero(which == i)
            z[rows] = centre + z[rows] @ root.T
        return z

    def blended(self, other: Mixture, share: float) -> Mixture:
        """This mixture, with that share given to the other."""
        return Mixture(
            np.r_[(1 - share) * self.shares, share * other.shares],
            np.vstack([self.centres, other.centres]),
            np.concatenate([self.roots, other.roots]),
        )

    @classmethod
    def fitted(cls, z: Array, weights: Array, size: int, rng: np.random.Generator) -> Mixture:
        """At most `size` components, by EM for normal ones. The t's tails are then a margin."""
        mixture = _from_memberships(z, weights[None])
        if size > 1:
            white = (z - mixture.centres[0]) @ mixture._whitening[0][0].T
            members = _nearest_seeds(white, weights, size, rng)
            for _ in range(_EM_STEPS):
                mixture = _from_memberships(z, members * weights)
                distances, log_heights = mixture._distances(z)
                terms = log_heights - distances / 2
                members = np.exp(np.maximum(terms - terms.max(axis=0), -50))
                members /= members.sum(axis=0)
        shares = mixture.shares**_FLATTENING
        return attrs.evolve(mixture, shares=shares / shares.sum())


def _nearest_seeds(z: Array, weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Memberships of cells around seeds that are spread out, as k-means++ spreads them."""
    distances, chance = np.empty((size, len(z))), weights
    for i in range(size):
        seed = np.searchsorted(np.cumsum(chance), rng.random() * chance.sum())
        distances[i] = ((z - z[min(seed, len(z) - 1)]) ** 2).sum(axis=1)
        chance = weights * distances[: i + 1].min(axis=0)
    result: Array = distances.argmin(axis=0) == np.arange(size)[:, None]
    return result


def _from_memberships(z: Array, members: Array) -> Mixture:
    """The components with these weights for the points, one row each."""
    k, members = z.shape[1], members[members.sum(axis=1) > 1e-9 * members.sum()]
    mass = members.sum(axis=1)
    members, shares = members / mass[:, None], mass / mass.sum()
    centres = members @ z
    gaps = np.ascontiguousarray(z.T) - centres[:, :, None]
    covariances = (gaps * members[:, None]) @ gaps.mT
    # A component that rests on hardly more points than dimensions borrows the average's shape.
    average = np.tensordot(shares, covariances, 1)
    average += np.diag(1e-9 * np.diag(average) + 1e-30)
    borrowed = np.clip(((k + 1) * (members**2).sum(axis=1)) ** 2, 1e-4, 1)[:, None, None]
    roots = np.linalg.cholesky((1 - borrowed) * covariances + borrowed * average)
    return Mixture(shares, centres, roots)
