"""Finding the compositions that are one family under two names, from their quantiles alone.

Each family leaves marks: the shapes of its members on a lattice of parameter values. Two names
for one family share many, since they differ by maps such as 1/a, a b or 2 a. Shared marks are only
a hint. The test is that each family can follow the other, far from a shared member, in many
directions, and that neither goes on where the other comes to an end. An equivalence that goes
unnoticed costs one fit, so any doubt counts as a difference.
"""

from __future__ import annotations

import collections
import itertools
from typing import Literal

import attrs
import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.likelihood.structure import Structure
from genfam.model.law import X
from genfam.symbolic.expr import Array

_LATTICE = np.log([2, 1 / 2, 4, 1 / 4])
_MOST_MARKS = 1024
_MARKED_ODDS = np.array([-2.3, -0.4, 1.1, 2.9])
_HINTS_TRIED = 3
_PATHS, _REACH = 8, 2.0
_STAGES = (0.02, 0.1, 0.25, 0.45, 0.7, 1.0)
_TOLERANCE = 1e-9
_NUDGE = 1e-6
_RAY = np.arange(31.0)
_SETTLED = 1e-4
_STALLED = 0.25
_BEYOND = 0.2

Mark = tuple[float, ...]


@attrs.frozen(eq=False)
class _Curves:
    """A family's quantiles, as functions of coordinates that cover its parameters' domains."""

    structure: Structure
    is_positive: bool

    @classmethod
    def of(cls, family: Family) -> _Curves:
        structure = Structure.of(family._model)
        return cls(structure, structure.outer_ends(structure.laws[0].support)[0] >= 0)

    def quantiles(self, z: Array, log_odds: Array) -> Array:
        """Their logs, for a lifetime. NaN for what is no distribution, or beyond doubles."""
        values = self.structure.values_at(z)
        allowed, x = self.structure.allows(values), np.full((len(z), len(log_odds)), np.nan)
        if allowed.any():
            x[allowed] = self.structure.quantiles(values[allowed], log_odds)
        x[~(np.abs(x) < 1e250) | (self.is_positive & (x < 1e-250))] = np.nan
        return np.log(x) if self.is_positive else x

    def compared(self, z: Array, log_odds: Array) -> Array:
        """The quantiles on a scale on which no tail outweighs the rest."""
        x = self.quantiles(z, log_odds)
        return x if self.is_positive else np.arcsinh(x)

    def fingerprints(self, inherited: Array) -> dict[Mark, Array]:
        """A point for each shape on the lattice. `inherited` has the leading coordinates."""
        new = itertools.product(_LATTICE, repeat=len(self.structure.free) - inherited.shape[1])
        points = ([*old, *own] for own in new for old in inherited)
        z = np.array(list(itertools.islice(points, _MOST_MARKS)))
        if not len(z):
            return {}
        gaps = np.round(np.log(np.diff(self.quantiles(z, _MARKED_ODDS))), 6)
        found: dict[Mark, Array] = {}
        for row in np.flatnonzero(np.isfinite(gaps).all(axis=1)):
            found.setdefault(tuple(gaps[row].tolist()), z[row])
        return found

    def matched(self, target: Array, z: Array, log_odds: Array) -> Array | None:
        """Coordinates near z that give each row of `target`, by Gauss-Newton steps; or None."""
        k, z = z.shape[1], z.copy()
        spread = np.ptp(target, axis=1, keepdims=True)
        rows, worst = np.arange(len(z)), collections.deque([np.inf] * 3, maxlen=3)
        while True:
            # The solver's cost hardly depends on the number of points, so the slopes come too.
            points = z[rows, None] + _NUDGE * np.eye(k + 1, k, -1)
            found = self.compared(np.concatenate(points), log_odds).reshape(len(rows), k + 1, -1)
            here, slopes = found[:, 0], (found[:, 1:] - found[:, :1]) / _NUDGE
            miss = (target[rows] - here) / spread[rows]
            size = np.abs(miss).max(axis=1)
            if (size < _TOLERANCE).all():
                return z
            if not k or not size.max() < worst[0] / 2:
                return None
            worst.append(size.max())
            rows, slopes, miss = (a[size >= _TOLERANCE] for a in (rows, slopes, miss))
            inverse = np.linalg.pinv(np.nan_to_num(slopes / spread[rows, None]), rcond=1e-6)
            z[rows] += np.einsum("rp,rpk->rk", miss, inverse)


def _log_odds(*points: Array) -> Array:
    return np.linspace(-5, 5, max(map(len, points)) + 6)


def _follows(follower: _Curves, start: Array, leader: _Curves, origin: Array) -> bool:
    """Whether `follower` has every member of `leader` along paths from a shape that they share."""
    k = len(origin)
    log_odds = _log_odds(origin, start)
    levels = np.tile(np.linspace(-_REACH, _REACH, _PATHS)[:, None], k)
    ends = np.random.default_rng(0).permuted(levels, axis=0)
    shared = follower.matched(leader.compared(origin[None], log_odds), start[None], log_odds)
    if shared is None:
        return False
    points = origin + np.array(_STAGES)[:, None] * (ends - origin)[:, None]
    targets = leader.compared(np.concatenate(points), log_odds).reshape(_PATHS, len(_STAGES), -1)
    z, pace = np.repeat(shared, _PATHS, axis=0), np.zeros((_PATHS, len(start)))
    for before, now in itertools.pairwise((0, *_STAGES)):
        going = (np.diff(targets[:, 0]) > 0).all(axis=1)
        if going.sum() < _PATHS / 3:
            return False
        target, targets, z, pace = targets[going, 0], targets[going, 1:], z[going], pace[going]
        reached = follower.matched(target, z + (now - before) * pace, log_odds)
        if reached is None:
            return False
        z, pace = reached, (reached - z) / (now - before)
    return True


def _rays(curves: _Curves, origin: Array) -> Array:
    """Points out along each coordinate, both ways. They close in on any condition in the way."""
    structure, k = curves.structure, len(origin)
    directions = np.concatenate([np.eye(k), -np.eye(k)])[:, None]
    steps = np.tile(_RAY, (2 * k, 1))
    if structure.constraints:
        rows, inside, width = np.arange(2 * k), np.zeros(2 * k), _RAY[-1]
        for _ in range(8):
            width /= len(_RAY) - 1
            tried = inside[:, None] + width * _RAY
            points = (origin + tried[..., None] * directions).reshape(-1, k)
            allowed = structure.allows(structure.values_at(points)).reshape(tried.shape)
            inside = tried[rows, np.maximum(np.cumprod(allowed, axis=1).sum(axis=1) - 1, 0)]
        walled = inside < _RAY[-1] - 1
        wall = inside[walled, None]
        steps[walled] = -wall * np.expm1(-_RAY / 2)
    return np.asarray(origin + steps[..., None] * directions)


def _settling(values: Array) -> Array:
    """For each ray, the step by which a rising curve has stopped changing; 0 if it has no edge."""
    length = np.cumprod((np.diff(values) > 0).all(axis=2), axis=1).sum(axis=1)
    moves = np.abs(np.diff(values, axis=1)).max(axis=2) / np.ptp(values[:, 1:], axis=2)
    steps = np.arange(1, values.shape[1])
    last = np.where((moves > _SETTLED) & (steps < length[:, None]), steps, 0).max(axis=1)
    return np.where(last < length - 2, last, 0)


def _ways_to_edges(curves: _Curves, origin: Array, log_odds: Array) -> list[Array]:
    """The rays along which the members settle on a proper distribution, as far as that."""
    if not len(origin):
        return []
    structure, rays = curves.structure, _rays(curves, origin)
    law = structure.laws[0]
    if not (structure.moves(law.support.low) or structure.moves(law.support.high)):
        # Most rays have no edge, and the cdf shows that at far less cost than the quantiles.
        x = structure.quantiles(structure.values_at(origin[None]), _MARKED_ODDS)
        (cdf,) = structure.run(
            [law.at(law.p.line.u, X)], structure.values_at(np.concatenate(rays)), x
        )
        rays = rays[_settling(cdf.reshape(*rays.shape[:2], -1)) > 0]
    if not len(rays):
        return []
    ends = _settling(curves.compared(np.concatenate(rays), log_odds).reshape(*rays.shape[:2], -1))
    return [ray[: end + 1] for ray, end in zip(rays, ends, strict=True) if end]


def _outruns(follower: _Curves, start: Array, leader: _Curves, origin: Array) -> bool:
    """Whether `follower` may have members past an edge of `leader`, such as a cap on a shape."""
    log_odds = _log_odds(origin, start)
    if not (ways := _ways_to_edges(leader, origin, log_odds)):
        return False
    longest = max(map(len, ways))
    places = np.array([0, 0.1, 0.4, *range(1, longest)])
    strides = np.array([[len(way) - 1] for way in ways]) / (longest - 1)
    points = np.array(
        [
            [np.interp(places * stride, np.arange(len(way)), z) for z in way.T]
            for way, stride in zip(ways, strides, strict=True)
        ]
    ).transpose(2, 0, 1)
    targets = leader.compared(np.concatenate(points), log_odds).reshape(*points.shape[:2], -1)
    z, pace = np.tile(start, (len(ways), 1)), np.zeros((len(ways), len(start)))
    for target, step in zip(targets, np.diff(places, prepend=-1), strict=True):
        reached = follower.matched(target, z + step * strides * pace, log_odds)
        if reached is None:
            return True
        z, pace = reached, (reached - z) / (step * strides)
    # Where the follower's coordinates still run, it has the same edge. Elsewhere, look past it.
    speed = np.linalg.norm(pace, axis=1)
    beyond = follower.compared(z + _BEYOND * pace / speed[:, None], log_odds)
    past = (speed < _STALLED) & np.isfinite(beyond).all(axis=1)
    return bool(past.any()) and leader.matched(beyond[past], points[-1, past], log_odds) is None


def relation(outer: Distribution, inner: Distribution) -> Literal["same", "contains"] | None:
    """Whether the family of `outer` is that of `inner`, or has more members, or is neither.

    The two distributions must be one and the same. The families are followed from there.
    """

    def placed(d: Distribution) -> tuple[_Curves, Array]:
        curves = _Curves.of(d.family)
        domains = {p.name: p.domain for p in curves.structure.free}
        z = [
            own.to_line(d.params[name]) - (0 if own.start is None else own.to_line(own.start))
            for name, own in domains.items()
        ]
        return curves, np.array(z, dtype=float)

    large, small = placed(outer), placed(inner)
    with np.errstate(all="ignore"):
        if large[0].is_positive != small[0].is_positive or not _follows(*large, *small):
            return None
        if not _follows(*small, *large) or _outruns(*large, *small):
            return "contains"
        return None if _outruns(*small, *large) else "same"


@attrs.define
class Equivalents:
    """The distinct families that have been met."""

    _known: dict[Family, tuple[_Curves, Array]] = attrs.field(factory=dict)
    _replaced: set[Family] = attrs.field(factory=set)
    _owners: dict[Mark, list[tuple[Family, Array]]] = attrs.field(factory=dict)

    def _equivalent(self, curves: _Curves, fingerprints: dict[Mark, Array]) -> Family | None:
        shared = collections.defaultdict(list)
        for fingerprint, mine in fingerprints.items():
            for other, theirs in self._owners.get(fingerprint, ()):
                shared[other].append((mine, theirs))
        hints = [family for family in shared if family not in self._replaced]
        for other in sorted(hints, key=lambda f: -len(shared[f]))[:_HINTS_TRIED]:
            known, (mine, theirs) = self._known[other][0], shared[other][0]
            if (
                known.is_positive == curves.is_positive
                and _follows(known, theirs, curves, mine)
                and _follows(curves, mine, known, theirs)
                and not _outruns(known, theirs, curves, mine)
                and not _outruns(curves, mine, known, theirs)
            ):
                return other
        return None

    def meet(self, family: Family, parent: Family | None = None) -> Family | None:
        """The known family that this is another name for, if any.

        Of two names, the one with fewer parameters stays known, or else the first.
        """
        if family._model.law.limit is not None:  # its curves would leave out the cured share
            return None
        curves = _Curves.of(family)
        inherited = self._known[parent][1] if parent in self._known else np.zeros((1, 0))
        with np.errstate(all="ignore"):
            fingerprints = curves.fingerprints(inherited)
            equivalent = self._equivalent(curves, fingerprints)
        if equivalent is not None:
            if len(equivalent.parameters) <= len(family.parameters):
                return equivalent
            self._replaced.add(equivalent)
        if fingerprints:
            self._known[family] = curves, np.array(list(fingerprints.values()))
            for fingerprint, z in fingerprints.items():
                self._owners.setdefault(fingerprint, []).append((family, z))
        return equivalent
