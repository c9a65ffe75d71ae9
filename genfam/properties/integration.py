"""Integrals over a law's coordinate, with their signs, their errors and a verdict on each tail.

Each runs outward from the median, or from the end of its range that is nearest to it, over
panels that start at the law's own spread and double. So units and narrowness cannot matter.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from genfam.model.law import T
from genfam.numerics import quadrature as quad
from genfam.properties import tails
from genfam.properties.accuracy import noise, vouch
from genfam.properties.batch import Batch
from genfam.symbolic.expr import ONE, Array, Expr, substitute, symbol

ANCHOR, STEP = symbol("#anchor"), symbol("#step")
"""An integrand may use these beside `T`, which is their sum before it is rounded."""
_PANEL_ERROR = 1e-12  # as a share of the largest panel
_ROWS_AT_ONCE = 1024
_FIRST_REACH = 4096.0
_BODY_PANELS = 4


@attrs.frozen(eq=False)
class Integral:
    """For each row, `ratio` times exp(`log_size`). A divergent one has a `log_size` of inf."""

    log_size: Array
    """The log of the integral of the absolute value."""
    ratio: Array
    error: Array
    """As a share of the integral of the absolute value."""

    @property
    def value(self) -> Array:
        """The integral itself."""
        result: Array = self.ratio * np.exp(self.log_size)
        return result

    def checked(self, what: str) -> Array:
        """The value, with a warning if it is not accurate."""
        vouch(what, np.where(self.log_size < -750, 0, self.error))
        return self.value

    def __getitem__(self, rows: Any) -> Integral:
        return Integral(self.log_size[rows], self.ratio[rows], self.error[rows])


def _total(row: Array, n_rows: int, log_scale: Array, *columns: Array) -> Integral:
    """Add up by row the (value, absolute value, error) of parts, each times exp(log_scale)."""
    top = np.full(n_rows, -np.inf)
    np.fmax.at(top, row, log_scale)
    weight = np.where(log_scale == top[row], 1.0, np.exp(log_scale - top[row]))
    value, size, error = (np.bincount(row, weight * c, n_rows) for c in columns)
    infinite, divisor = top == np.inf, np.where(size > 0, size, 1.0)
    ratio = np.where(infinite & (np.abs(value) < size), np.nan, value / divisor)
    error = np.where(infinite, 0, np.where((size == 0) & (top > -np.inf), np.sign(error), error))
    return Integral(top + np.log(size), ratio, error / divisor)


@functools.lru_cache(maxsize=512)
def _outputs(logs: Expr, factor: Expr) -> tuple[Expr, ...]:
    logs, factor = (substitute(f, {T: ANCHOR + STEP}) for f in (logs, factor))
    return logs, factor, noise(logs)


@attrs.frozen(eq=False)
class _Rays:
    """One integrand on half-lines: from each row's `ANCHOR`, towards that row's side."""

    batch: Batch
    side: Array
    outputs: tuple[Expr, ...]
    apply: Callable[[Array, Array], Array] | None

    def probe(self, rows: Array, distance: Array) -> tails.Probe:
        steps = self.side[rows, None] * distance
        logs, factor, error = self.batch.take(rows).at(steps, *self.outputs, variable=STEP)
        return tails.Probe(logs, factor if self.apply is None else self.apply(factor, logs), error)

    def _probe_one(self, row: int, distance: Array) -> tails.Probe:
        probe = self.probe(np.array([row]), distance.reshape(1, -1))
        return tails.Probe(
            *(a.reshape(distance.shape) for a in attrs.astuple(probe, recurse=False))
        )

    def endings(self, unit: Array, reach: Array) -> Array:
        """The fields of `tails.Ending`, each for all rows."""
        result = np.tile(np.array(attrs.astuple(tails.Ending(0.0)))[:, None], len(reach))
        result[0] = reach
        rows = np.flatnonzero(reach == np.inf)
        if rows.size:
            count = min(64, 1 + int(np.log2(_FIRST_REACH / min(1, unit[rows].min()))))
            distance = np.ldexp(unit[rows, None], np.arange(count))
            result[0, rows] = tails.plain_horizons(self.probe(rows, distance), distance)
        for row in rows[np.isnan(result[0, rows])]:
            prober = functools.partial(self._probe_one, row)
            result[:, row] = attrs.astuple(tails.examine(prober, unit[row]))
        return result

    def _survey(self, best: Array, row: Array, low: Array, high: Array) -> tuple[Array, ...]:
        nodes, weights = quad.panel_rule(low, high)
        probe, width = self.probe(row, nodes), high - low
        logs = np.where(np.isfinite(probe.logs), probe.logs, -np.inf)
        lost = ~np.isfinite(probe.factor)
        sizes = np.where(lost, -np.inf, logs + np.log(np.abs(probe.factor)))
        top = sizes.max(axis=1)
        shape = np.where(sizes > -np.inf, np.sign(probe.factor) * np.exp(sizes - top[:, None]), 0)
        scale, weights = top + np.log(width), weights / width[:, None]
        value, size = (weights * shape).sum(axis=1), (weights * np.abs(shape)).sum(axis=1)
        rounding = np.where(shape == 0, 0, np.abs(shape) * np.fmin(probe.noise, 1))
        rounding[np.isnan(probe.noise)] = 0
        misfit = quad.misfit(shape)
        np.maximum.at(best, row, np.where(misfit < 1e-3, scale, scale - 30))
        wrong = (misfit > 4 * rounding.max(axis=1)) & (
            scale + np.log(misfit / _PANEL_ERROR) > best[row]
        )
        steep = (misfit > 1e-3) & (np.ptp(logs, axis=1) > 10)
        # Noise at the nodes shows in the misfit, but the integral averages most of it away.
        error = np.maximum(misfit * np.where(wrong, 1, 0.1), (weights * rounding).sum(axis=1) / 2)
        # The zeros of the factor are no valleys between peaks, so the mesh sees only its size.
        envelope = logs + np.nan_to_num(top - logs.max(axis=1), neginf=-np.inf)[:, None]
        missing = np.where(lost, logs, -np.inf).max(axis=1) + np.log(width)
        weight = logs.max(axis=1) + np.log(width)
        return envelope, wrong | steep, scale, value, size, error, missing, weight

    def integrate(self, unit: Array, reach: Array, pieces: int) -> tuple[Array, ...]:
        """The parts of each integral, as `_total` takes them, and their rows."""
        horizon, log_scale, rest, doubt = self.endings(unit, reach)
        n_rows, tail = len(unit), np.arange(len(unit))
        octaves = np.ceil(np.maximum(np.log2(horizon) - np.log2(unit) - 1e-9, 0))
        counts = np.where(horizon > 0, 1 + octaves, 0).astype(int)
        row = np.repeat(tail, counts)
        place = np.arange(len(row)) - np.searchsorted(row, row)
        low = np.where(place > 0, np.ldexp(unit[row], place - 1), 0)
        high = np.where(place == counts[row] - 1, horizon[row], np.ldexp(unit[row], place))
        if pieces > 1:
            body = place < _BODY_PANELS
            edges = np.linspace(low[body], high[body], pieces + 1, axis=1)
            row = np.append(row[body].repeat(pieces), row[~body])
            low, high = np.append(edges[:, :-1], low[~body]), np.append(edges[:, 1:], high[~body])
        survey = functools.partial(self._survey, np.full(n_rows, -np.inf))
        panels, _, _ = quad.subdivide(survey, (row, low, high), n_rows, tails.DEPTH)
        row, _, _, _, scale, value, size, error, missing, weight = panels
        heaviest = np.full(n_rows, -np.inf)
        np.maximum.at(heaviest, row, weight)
        value[missing > heaviest[row] - 30] = np.nan
        beyond = tail, log_scale, rest, np.nan_to_num(np.abs(rest), nan=1.0), doubt
        return tuple(
            map(np.concatenate, zip((row, scale, value, size, error), beyond, strict=True))
        )


def integrate(
    batch: Batch,
    logs: Expr,
    factor: Expr = ONE,
    *,
    low: Any = -np.inf,
    high: Any = np.inf,
    unit: Array | None = None,
    apply: Callable[[Array, Array], Array] | None = None,
    pieces: int = 1,
    whole: bool = False,
) -> Integral:
    """The integral of `factor` exp(`logs`) over `T` from `low` to `high`.

    `unit` is the width of the first panels, by default the law's spread. `apply` maps the values
    of the factor, and those of `logs`, to the factor that is to be used. The panels over the
    body of the law start in that many `pieces`, for a factor that may have narrow features.
    Unless it must be taken `whole`, the range is first cut at the law's landmarks.
    """
    if batch.law.landmarks and not whole and batch.size:
        ends = [np.broadcast_to(end, batch.size) for end in (low, high)]
        cuts = np.sort(
            np.nan_to_num(batch.landmarks.T, nan=-np.inf, posinf=np.inf, neginf=-np.inf), axis=0
        )
        edges = np.vstack([ends[0], np.clip(cuts, *ends), ends[1]])
        piece, row = np.nonzero(~(edges[:-1] >= edges[1:]))
        first, last = edges[piece, row], edges[piece + 1, row]
        widths = np.fmin((batch.bulk[1] if unit is None else unit)[row], last - first)
        found = integrate(
            batch.take(row),
            logs,
            factor,
            low=first,
            high=last,
            unit=widths,
            apply=apply,
            pieces=pieces,
            whole=True,
        )
        total = _total(row, batch.size, found.log_size, found.ratio, np.ones(len(row)), found.error)
        total.log_size[row[np.isnan(found.log_size)]] = np.nan
        return total
    centre, spread = batch.bulk
    anchor, unit = np.clip(centre, low, high), spread if unit is None else unit
    reach = np.concatenate([anchor - low, high - anchor])
    owner, side = np.tile(np.arange(batch.size), 2), np.repeat([-1.0, 1.0], batch.size)
    placed = np.isfinite(anchor) & np.isfinite(unit) & (unit > 0)
    active = np.flatnonzero((reach > 0) & placed[owner])
    parts: list[tuple[Array, ...]] = [(np.zeros(0, dtype=int), *np.zeros((4, 0)))]
    batch = batch.bind({ANCHOR: anchor})
    for start in range(0, len(active), _ROWS_AT_ONCE):
        picked = active[start : start + _ROWS_AT_ONCE]
        rows = owner[picked]
        rays = _Rays(batch.take(rows), side[picked], _outputs(logs, factor), apply)
        row, *columns = rays.integrate(unit[rows], reach[picked], pieces)
        parts.append((rows[row], *columns))
    row, *columns = map(np.concatenate, zip(*parts, strict=True))
    result = _total(row, batch.size, *columns)
    unknown = np.isnan(anchor) | (~placed & (low < high))
    result.log_size[unknown] = result.ratio[unknown] = np.nan
    result.error[unknown & (low < high)] = np.inf
    return result
