"""The integral over (0, inf) of a function that falls from its value at 0, for many rows at once.

This is the trapezoid rule after y = exp(tau - exp(-tau)), which serves several scales together.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from genfam.numerics import quadrature as quad
from genfam.symbolic.expr import Array, Expr
from genfam.symbolic.program import Index

_FIRST_TAU = -3.5
"""The first node is 1e-16 of the scale."""
_LAST_TAUS = np.array([2.5, 3.5, 4.0, 5.0, 6.5, 8.5, 12.0, 18.0, 26.0, 39.0])
"""Where a rule may end: the first suits a normal tail, and the third an exponential one."""
_FAR_ENDS = 10.0 ** np.arange(20, 300, 4)
"""Ends for a slower fall, in scales. What happens on that scale then adds nothing."""
_DEPTH = 43.0
"""A rule ends where the integrand has lost so many nats, which leaves 1e-16 of a second moment."""
_FOR_A_VALUE = 12
"""Nodes to a unit of tau that give every digit, even of a tail like exp(-exp(y))."""
FOR_DERIVATIVES = 8
"""The same for 8 digits of such a tail's derivatives, and for every digit of a gentler one's."""
_WORTH_A_CALL = 5000
"""Rows share a longer rule than they need, unless that wastes more nodes than this."""


@functools.cache
def _rule(length: int, density: int) -> tuple[Array, Array]:
    """The nodes up to one of `_LAST_TAUS` for a scale of 1, and each weight over its node."""
    tau = _FIRST_TAU + np.arange((_LAST_TAUS[length] - _FIRST_TAU) * density + 1) / density
    return np.exp(tau - np.exp(-tau)), (1 + np.exp(-tau)) / density


_ENDS = np.exp(_LAST_TAUS - np.exp(-_LAST_TAUS))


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


def _groups(lengths: Array, density: int) -> Iterator[tuple[int, Any]]:
    """Each rule that is used, and the rows that take it."""
    counts, taus = np.bincount(lengths).tolist(), _LAST_TAUS.tolist()
    top = len(counts) - 1
    for length in reversed(range(top)):
        if counts[length] * (taus[top] - taus[length]) * density > _WORTH_A_CALL:
            yield top, np.flatnonzero((lengths > length) & (lengths <= top))
            top = length
    yield top, slice(None) if top == len(counts) - 1 else np.flatnonzero(lengths <= top)


def half_line(
    body: Expr,
    indices: tuple[Index, ...],
    scale: Array,
    args: Sequence[Any],
    density: int = FOR_DERIVATIVES,
) -> quad.Sums:
    """The log of the integral of exp(body), and its derivatives. The body starts at 0 and falls on
    that scale. `density` is the number of nodes to a unit of tau, if derivatives are wanted.
    """
    sums = np.empty((len(indices), len(scale)))
    density = density if len(indices) > 1 else _FOR_A_VALUE
    if len(scale):
        lengths, scale = _lengths(body, scale, args)
        for length, rows in _groups(lengths, density):
            unit, stretch = _rule(length, density)
            # Beyond a row's own end nothing is added, and its body may overflow.
            unit = np.minimum(unit, _ENDS[lengths[rows], None])
            nodes, own = scale[rows, None] * unit, quad.take(args, rows)
            found = quad.raw_moments(body, indices, nodes, unit * stretch, None, own)
            sums[:, rows] = list(found.values())
    jets = quad.log_jets(dict(zip(indices, sums, strict=True)))
    jets[()] += np.log(scale)
    return jets
