"""The integral up to each point of a function whose total is infinite, such as a hazard.

The points of one set of parameters cut the line into stretches. Each stretch is integrated by
itself, to its own relative accuracy, and the results are added up in order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.numerics import precise_quadrature
from genfam.numerics import quadrature as quad
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import BOUND, Array, Expr, close_over, slot
from genfam.symbolic.program import Index, Kernel

_OFFSETS = np.concatenate([[0], 2.0 ** np.arange(-1, 62, 3)])
"""The first edges of a stretch, as distances from its upper end."""
_DEPTH = 40.0
"""Panels this many nats below the largest of their stretch add nothing."""
_STEEP = 1e12
"""Differences of a larger log integrand are noise, and there its slope gives the integral."""


def _stretches(
    body: Expr, indices: tuple[Index, ...], low: Array, high: Array, args: list[Array]
) -> tuple[Array, quad.Sums]:
    """The log of the integral over each stretch, and its derivatives over that integral."""
    edges = np.maximum(high[:, None] - _OFFSETS * np.hypot(1, 1e-3 * high[:, None]), low[:, None])
    row, column = np.nonzero(edges[:, :-1] > edges[:, 1:])
    first = row, edges[row, column + 1], edges[row, column]
    survey = quad.plain_survey(body, args)
    (row, left, right, bound), peak, _ = quad.subdivide(survey, first, len(high), _DEPTH)
    np.maximum.at(peak, row, bound)
    kept = bound > peak[row] - _DEPTH
    row, left, right = row[kept], left[kept], right[kept]
    panels = quad.raw_moments(
        body, indices, *quad.panel_rule(left, right), peak[row], quad.take(args, row)
    )
    sums = {index: np.bincount(row, values, len(high)) for index, values in panels.items()}
    log_mass = np.where(sums[()] > 0, peak + np.log(sums[()]), -np.inf)
    return log_mass, {index: np.where(sums[()] > 0, s / sums[()], 0) for index, s in sums.items()}


def _running_totals(group: Array, log_mass: Array, means: quad.Sums) -> None:
    """Add to each entry all the earlier ones of its group, by doubling the reach each time."""
    reach = 1
    while (later := reach + np.flatnonzero(group[reach:] == group[:-reach])).size:
        total = np.logaddexp(log_mass[later], log_mass[later - reach])
        own, earlier = (
            np.nan_to_num(np.exp(log_mass[at] - total)) for at in (later, later - reach)
        )
        for mean in means.values():
            mean[later] = own * mean[later] + earlier * mean[later - reach]
        log_mass[later], reach = total, 2 * reach


@attrs.frozen(cache_hash=True)
class _LogCumulative(Kernel):
    """The log of the integral of exp(body) from -inf to t. Arguments: the slots, t."""

    body: Expr
    name = "a cumulative hazard"
    is_integral = True

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        arrays, n = np.broadcast_arrays(*args), len(args) - 1
        indices = quad.closure(wanted)
        in_slots = tuple(index for index in indices if n not in index)
        stacked = np.stack([a.ravel() for a in arrays], axis=1)
        usable = np.flatnonzero(~np.isnan(stacked).any(axis=1) & np.isfinite(stacked[:, -1]))
        result = {index: np.full(len(stacked), np.nan) for index in indices}
        result[()] = np.where(np.isinf(stacked[:, -1]), stacked[:, -1], np.nan)
        if usable.size:
            order = usable[np.lexsort(stacked[usable].T[::-1])]
            *values, t = stacked[order].T
            starts = np.append(True, (np.diff(stacked[order, :-1], axis=0) != 0).any(axis=1))
            log_mass, means = _stretches(
                self.body, in_slots, np.where(starts, -np.inf, np.roll(t, 1)), t, values
            )
            _running_totals(np.cumsum(starts), log_mass, means)
            jets = quad.log_jets(means) | {(): log_mass}
            for index, value in (jets | self._in_t(jets, indices, t, values)).items():
                result[index][order] = value
        return {index: value.reshape(arrays[0].shape)[()] for index, value in result.items()}

    def _in_t(
        self, jets: quad.Sums, indices: tuple[Index, ...], t: Array, values: list[Array]
    ) -> quad.Sums:
        """The derivatives that involve t, and the value where the integrand is too steep to sum."""
        n = len(values)
        first = quad.closure([(quad.VARIABLE,), *(index for index in jets if len(index) == 1)])
        here = dict(zip(first, quad.integrand(self.body, n, first)(t, *values), strict=True))
        log_slope = np.nan_to_num(np.log(here[quad.VARIABLE,]), posinf=0)
        log_mass = np.where(here[()] > _STEEP, here[()] - log_slope, jets[()])
        rate = np.exp(here[()] - log_mass)
        found = {(): log_mass, (n,): rate, (n, n): rate * (here[quad.VARIABLE,] - rate)}
        found |= {(*i, n): rate * (here[i] - jets[i]) for i in jets if len(i) == 1}
        return {index: value for index, value in found.items() if index in indices}

    def precise(self, ctx: Any, *args: Any) -> Any:
        *values, t = args
        inputs = {slot(i): a for i, a in enumerate(values)} | {BOUND: t}
        here = multiprecision.evaluate(ctx, [self.body], inputs)[0]
        return here + precise_quadrature.log_tail_ratio(ctx, self.body, values, t, -1)


def log_cumulative(log_integrand: Expr, variable: Expr) -> Expr:
    """The log of the integral of exp(`log_integrand`) from -inf to `variable`."""
    (body,), args = close_over([log_integrand], variable)
    return _LogCumulative(body)(*args, variable)
