"""The functions of a SciPy distribution as nodes of a graph, with derivatives by differences."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from genfam.interop.differences import Differences
from genfam.model.borrowed import Borrowed
from genfam.model.parameters import Domain
from genfam.numerics import quadrature as quad
from genfam.numerics.half_line import half_line
from genfam.silence import silenced
from genfam.symbolic.expr import BOUND, Array, slot
from genfam.symbolic.program import Index, Kernel

_SMALL_TAIL = 1e-5  # a larger tail keeps eleven digits even if it was taken from 1

Settings = tuple[tuple[str, Any], ...]


def scipy_stats() -> Any:
    """scipy.stats, which is slow to load."""
    return importlib.import_module("scipy.stats")


@functools.cache
def _private_copy(name: str, settings: Settings) -> Any:
    """A distribution of scipy.stats that later changes to SciPy's own instance do not reach."""
    stock = getattr(scipy_stats(), name)
    dist = type(stock)(**stock._updated_ctor_param())
    vars(dist).update(settings)
    return dist


@attrs.frozen(cache_hash=True)
class Standard:
    """A SciPy distribution at loc 0 and scale 1, in the coordinate s of its support."""

    source: Any
    """Its name in scipy.stats, so that it compares and pickles by that; or else the object."""
    domains: tuple[Domain, ...]
    finite: tuple[bool, bool]
    """Whether each end is finite for all shapes."""
    settings: Settings = ()
    """The options of a named distribution that differ from SciPy's defaults."""
    held: tuple[tuple[int, float], ...] = ()
    """The place and value of each shape that is infinite, and so is no parameter."""

    @property
    def is_stock(self) -> bool:
        """Whether it is one of SciPy's own."""
        return isinstance(self.source, str)

    @property
    def dist(self) -> Any:
        return _private_copy(self.source, self.settings) if self.is_stock else self.source

    def _with_held(self, shapes: Sequence[Any]) -> list[Any]:
        every = list(shapes)
        for place, value in self.held:
            every.insert(place, value)
        return every

    def without_held(self, items: Sequence[Any]) -> list[Any]:
        """Of one item for each of SciPy's shapes, those for the shapes that are parameters."""
        return [item for place, item in enumerate(items) if place not in dict(self.held)]

    def call(self, method: str, *args: Any) -> Array:
        """A method's values for flat arrays, with NaN where SciPy raises."""
        try:
            with silenced():
                values = getattr(self.dist, method)(args[0], *self._with_held(args[1:]))
            return np.array(values, dtype=float, ndmin=1)
        except ArithmeticError:
            if (n := len(args[0])) == 1:
                return np.full(1, np.nan)
            halves = (slice(n // 2), slice(n // 2, n))
            return np.concatenate([self.call(method, *quad.take(args, half)) for half in halves])

    def overrides(self, method: str) -> bool:
        """Whether the distribution has that method of its own, and not SciPy's general one."""
        general = getattr(scipy_stats().rv_continuous, method)
        return getattr(type(self.dist), method, None) is not general

    def log_tail(self, tail: str, z: Array, *shapes: Array) -> Array:
        """The log of "cdf" or "sf", which keeps its digits where that tail is the smaller."""
        if self.overrides(f"log{tail}") or self.overrides(f"_log{tail}"):
            return self.call(f"log{tail}", z, *shapes)
        # SciPy's general method would first find the median, for each point anew.
        return np.log(self.call(tail, z, *shapes))

    def ends(self, *shapes: Array) -> tuple[Array, Array]:
        """The ends of the support, which are NaN where SciPy refuses the shapes."""
        with silenced():
            low, high = self.dist.support(*self._with_held(shapes))
        return np.asarray(low, dtype=float), np.asarray(high, dtype=float)

    def span(self, *shapes: Array) -> tuple[Any, Any]:
        """The ends that the coordinate is measured from."""
        if not any(self.finite):
            return -np.inf, np.inf
        low, high = self.ends(*shapes)
        return low if self.finite[0] else -np.inf, high if self.finite[1] else np.inf

    def point(self, s: Array, low: Any, high: Any) -> Any:
        """The point at s."""
        if all(self.finite):
            gap = (high - low) * special.expit(-np.abs(s))
            return np.where(s < 0, low + gap, high - gap)
        return low + np.exp(s) if self.finite[0] else high - np.exp(-s) if self.finite[1] else s

    def coordinate(self, z: Array, low: Any, high: Any) -> Any:
        """The s of a point, where an end is finite."""
        below = np.log(z - low) if self.finite[0] else 0
        return below - (np.log(high - z) if self.finite[1] else 0)

    def log_stretch(self, s: Array, *shapes: Array) -> Any:
        """The log of the slope of `point`."""
        if all(self.finite):
            low, high = self.ends(*shapes)
            return np.log(high - low) + special.log_expit(s) + special.log_expit(-s)
        return (self.finite[0] - self.finite[1]) * s


@attrs.frozen(cache_hash=True)
class _Differenced(Kernel):
    """A function of s and the shapes."""

    law: Standard
    name = "a SciPy distribution"

    def values(self, s: Array, *shapes: Array) -> Array:
        raise NotImplementedError

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        shape, indices = np.broadcast_shapes(*map(np.shape, args)), quad.closure(wanted)
        at = np.array([np.broadcast_to(a, shape).ravel() for a in args], dtype=float)
        jets = np.full((len(indices), at.shape[1]), np.nan)
        known = np.isfinite(at[1:]).all(axis=0) & ~np.isnan(at[0])
        if known.any():
            jets[0, known] = self.values(*(at if known.all() else at[:, known]))
        if len(indices) > 1:
            jets[1:] = Differences(self.values, self.law.domains, indices[1:])(at, jets[0])
        return {index: row.reshape(shape) for index, row in zip(indices, jets, strict=True)}


@attrs.frozen(cache_hash=True)
class SupportEnd(_Differenced):
    """An end of the support. It ignores s."""

    which: int

    def varies_with(self, i: int) -> bool:
        return i > 0

    def values(self, s: Array, *shapes: Array) -> Array:
        return np.broadcast_to(self.law.ends(*shapes)[self.which], s.shape)


@attrs.frozen(cache_hash=True)
class Valid(_Differenced):
    """1 where SciPy accepts the shapes, and otherwise -1. It ignores s."""

    def varies_with(self, i: int) -> bool:
        return False

    def values(self, s: Array, *shapes: Array) -> Array:
        return np.where(np.isnan(self.law.ends(*shapes)[0] + 0 * s), -1.0, 1.0)


@attrs.frozen(cache_hash=True)
class _Inside(_Differenced):
    """-1 where s is at or beyond an end that is finite only for some shapes, and otherwise 1."""

    def values(self, s: Array, *shapes: Array) -> Array:
        low, high = self.law.ends(*shapes)
        z = self.law.point(s, *self.law.span(*shapes))
        below = (not self.law.finite[0]) & np.isfinite(low) & (z <= low)
        above = (not self.law.finite[1]) & np.isfinite(high) & (z >= high)
        return np.where(below | above, -1.0, 1.0)


@attrs.frozen(cache_hash=True)
class _OfPoint(_Differenced, Borrowed):
    """A function that SciPy gives at a point z, and that is nearly linear in s by a finite end."""

    def inside(self) -> Kernel:
        return _Inside(self.law)

    def at(self, z: Array, s: Array, *shapes: Array) -> Array:
        raise NotImplementedError

    def values(self, s: Array, *shapes: Array) -> Array:
        low, high = self.law.span(*shapes)
        z = self.law.point(s, low, high)
        # By an end other than 0, z has lost digits of s. So interpolate between two exact points.
        near = np.minimum(z - low, high - z) < 1e-4 * np.abs(z)
        result = np.empty(len(s))
        if not near.all():
            result[~near] = self.at(*quad.take([z, s, *shapes], ~near))
        if near.any():
            z, s, low, high, *rest = quad.take([z, s, low, high, *shapes], near)
            first = np.clip(z, np.nextafter(low, high), np.nextafter(high, low))
            second = np.nextafter(first, np.where(z - low < high - z, high, low))
            s1, s2 = (self.law.coordinate(v, low, high) for v in (first, second))
            v1, v2 = self.at(first, s1, *rest), self.at(second, s2, *rest)
            slope = (v2 - v1) / (s2 - s1)
            result[near] = np.where(np.isfinite(slope), v1 + slope * (s - s1), v1)
        return result


@attrs.frozen(cache_hash=True)
class LogDensity(_OfPoint):
    """The log of the density of s."""

    def at(self, z: Array, s: Array, *shapes: Array) -> Array:
        # A third of a mesh's nodes lie at infinity, where SciPy need not be asked.
        rows = np.flatnonzero(~far) if (far := np.isinf(z) & np.isinf(s)).any() else slice(None)
        z, s, *rest = quad.take([z, s, *shapes], rows)
        result = np.full(len(far), -np.inf)
        result[rows] = self.law.call("logpdf", z, *rest) + self.law.log_stretch(s, *rest)
        return result


def _is_rounded(log_tail: Array) -> Array:
    """Whether a small tail has underflowed, or bears the mark of having been taken from 1."""
    units = np.exp(log_tail) * 2.0**53
    whole = (units > 0.5) & (np.abs(units - np.round(units)) < 2e-14 * units)
    faint = (log_tail < -700) & (log_tail > -746)
    result: Array = ~np.isfinite(log_tail) | faint | (whole & (log_tail < np.log(_SMALL_TAIL)))
    return result


@attrs.frozen(cache_hash=True)
class LogOdds(_OfPoint):
    """log(F/S). A tail that SciPy has lost is found by integrating its density."""

    def at(self, z: Array, s: Array, *shapes: Array) -> Array:
        log_tail, side = self.law.log_tail("cdf", z, *shapes), np.full(len(z), -1.0)
        if (rows := np.flatnonzero(~(log_tail < -1))).size:
            log_sf = self.law.log_tail("sf", *quad.take([z, *shapes], rows))
            upper = ~(log_sf > -0.5)
            log_tail[rows[upper]], side[rows[upper]] = log_sf[upper], 1.0
        rows = np.flatnonzero(_is_rounded(log_tail) & np.isfinite(s))
        if rows.size:
            better = self._integrated(*quad.take([side, s, *shapes], rows))
            agrees = np.abs(np.exp(better) - np.nan_to_num(np.exp(log_tail[rows]))) < 1e-13
            log_tail[rows] = np.where(agrees, better, log_tail[rows])
        result: Array = side * (np.log1p(-np.exp(log_tail)) - log_tail)
        return result

    def _integrated(self, side: Array, s: Array, *shapes: Array) -> Array:
        density = LogDensity(self.law)
        jets = density.jets([(0,)], s, *shapes)
        result: Array = jets[()] - np.log(-side * jets[0,])
        # Differences of a huge log density are noise, but there its slope alone is enough.
        rows = np.flatnonzero(np.isfinite(result) & (np.abs(jets[()]) < 1e8))
        if rows.size:
            slots = [slot(i + 3) for i in range(len(shapes))]
            fall = density(slot(1) + slot(0) * BOUND, *slots) - slot(2)
            args = quad.take([side, s, jets[()], *shapes], rows)
            scale = np.minimum(1 / np.abs(jets[0,]), np.hypot(1, s))[rows]
            result[rows] = jets[()][rows] + half_line(fall, ((),), scale, args)[()]
        return result
