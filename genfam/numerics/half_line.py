"""The integral over (0, inf) of a function that falls from its value at 0, for many rows at once.

This is the trapezoid rule after y = exp(tau - exp(-tau)), which serves several scales together.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from genfam.numerics import quadrature as quad
from genfam.symbolic.expr import Array, Expr
from genfam.symbolic.program import Index

_LAST_TAUS = np.array([2.5, 3.5, 4.0, 5.0, 6.5, 8.5, 12.0, 18.0, 26.0, 39.0])
"""Where a rule may end: the first suits a normal tail, and the third an exponential one."""
_ENDS = np.exp(_LAST_TAUS - np.exp(-_LAST_TAUS))
_FAR_ENDS = 10.0 ** np.arange(20, 300, 4)
"""Ends for a slower fall, in scales. What happens on that scale then adds nothing."""
_DEPTH = 43.0
"""A rule ends where the integrand has lost so many nats, which leaves 1e-16 of a second moment."""


class Spacing(NamedTuple):
    """How fine the rules are."""

    first_tau: float
    density: float
    """The least number of nodes to a unit of tau."""
    granule: int
    """Each rule has a multiple of this many nodes, so that most rows share one calculation."""


_FOR_A_VALUE = Spacing(-3.6, 12, 32)
"""It gives every digit, even of a tail like exp(-exp(y)). The first node is 3e-18 of the scale."""
FOR_DERIVATIVES = Spacing(-3.5, 8, 32)
"""It gives 8 digits of such a tail's derivatives, and every digit of a gentler one's."""
ROUGH = Spacing(-2.2, 1.6, 14)
"""It gives about three digits."""


@functools.cache
def _rules(spacing: Spacing) -> tuple[Array, dict[int, tuple[Array, Array]]]:
    """The number of nodes that it takes to reach each of `_LAST_TAUS`. And for each such number,
    the nodes and the weights for a scale of 1, with a row for each end.
    """
    span = _LAST_TAUS[:, None] - spacing.first_tau
    counts = spacing.granule * np.ceil(span[:, 0] * spacing.density / spacing.granule).astype(int)
    rules = {}
    for count in set(counts.tolist()):
        tau = spacing.first_tau + span * np.linspace(0, 1, count)
        nodes = np.exp(tau - np.exp(-tau))
        rules[count] = nodes, nodes * (1 + np.exp(-tau)) * span / (count - 1)
    return counts, rules


def _lengths(body: Expr, scale: Array, args: Sequence[Any]) -> tuple[Array, Array]:
    """The shortest rule that reaches far enough in each row, and the scale to lay it out on."""
    ended = quad.log_values(body, scale[:, None] * _ENDS, args) < -_DEPTH - _LAST_TAUS
    if not ended[:, -1].all():
        rows = np.flatnonzero(~ended.any(axis=1))
        ends = scale[rows, None] * _FAR_ENDS
        far = quad.log_values(body, ends, quad.take(args, rows)) < -_DEPTH
        far[:, -1] = ended[:, -1] = True
        scale = scale.copy()
        scale[rows] *= _FAR_ENDS[far.argmax(axis=1)] / _ENDS[-1]
    return ended.argmax(axis=1), scale


def half_line(
    body: Expr,
    indices: tuple[Index, ...],
    scale: Array,
    args: Sequence[Any],
    spacing: Spacing | None = None,
) -> quad.Sums:
    """The log of the integral of exp(body), and its derivatives. The body starts at 0 and falls on
    that scale.
    """
    sums = np.empty((len(indices), len(scale)))
    counts, rules = _rules(spacing or (FOR_DERIVATIVES if len(indices) > 1 else _FOR_A_VALUE))
    lengths, scale = _lengths(body, scale, args)
    counts = counts[lengths]
    for count in (used := np.bincount(counts).nonzero()[0].tolist()):
        rows = slice(None) if len(used) == 1 else (counts == count).nonzero()[0]
        nodes, weights = (table.take(lengths[rows], 0) for table in rules[count])
        nodes *= scale[rows, None]
        found = quad.raw_moments(body, indices, nodes, weights, None, quad.take(args, rows))
        sums[:, rows] = list(found.values())
    jets = quad.log_jets(dict(zip(indices, sums, strict=True)))
    jets[()] += np.log(scale)
    return jets
