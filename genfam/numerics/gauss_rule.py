"""A few weighted points that stand for many in the sum of any smooth function."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from genfam.symbolic.expr import Array

_EXHAUSTED = 1e-7
"""A recurrence coefficient so small, for points in [0, 1], shows that no distinct point is left."""
_NO_SHARE = 1e-12  # of the whole weight; a node with less is rounding error
_NODES = 7
"""Of the rule for a stretch of sorted data. Two such rules hold the log-likelihood of 200 values to
about 1e-6, and each further node costs more than it saves."""
_WORTH_CONDENSING = 2 / 3  # of the points; if more would be left, they all stay
_ONE_STRETCH, _LEAST_GROWTH = 5000, 0.25
"""Each stretch is longer than all before it by (the first over the size)^3, and by the second at
least. The error of a rule grows with its count, so large data needs many."""
_FEWEST_STRETCHES = 40  # of large data, since a rule takes five copies of its stretch in memory


def gauss_rule(x: Array, weights: Array | None, count: int) -> tuple[Array, Array]:
    """For each sorted row of x, the nodes and weights of Gauss's rule for that discrete measure.

    They give the same sum for every polynomial of a degree below twice `count`: in log x if all x
    are positive, and else in x. The method is Golub and Welsch's, after Lanczos's recurrence.
    """
    first, last = x[:, :1], x[:, -1:]
    in_logs = first.min() > 0
    t = np.log(x) - np.log(first) if in_logs else x - first
    span = t[:, -1:].copy()
    t /= np.where(span > 0, span, 1)
    weights = np.ones(x.shape) if weights is None else weights
    total = weights.sum(axis=1, keepdims=True)
    q = np.sqrt(weights / np.where(total > 0, total, 1))
    jacobi, earlier = np.zeros((len(x), count, count)), 0.0
    for i in range(count):
        following = t * q - earlier
        jacobi[:, i, i] = centre = np.vecdot(q, following)
        if i + 1 < count:
            following -= centre[:, None] * q
            size = np.sqrt(np.vecdot(following, following))[:, None]
            goes_on = size > _EXHAUSTED
            jacobi[:, i + 1, i] = (size * goes_on)[:, 0]
            earlier, q = size * q, following * (goes_on / np.maximum(size, _EXHAUSTED))
    nodes, vectors = np.linalg.eigh(jacobi)
    shares = vectors[:, 0] ** 2
    nodes = first * np.exp(nodes * span) if in_logs else first + nodes * span
    return np.clip(nodes, first, last), total * np.where(shares > _NO_SHARE, shares, 0)


@functools.lru_cache(maxsize=256)
def _stretches(n: int) -> list[int]:
    """The edges of the stretches of n sorted points, which lengthen toward the middle."""
    growth = max((_ONE_STRETCH / n) ** 3, _LEAST_GROWTH)
    edges, longest = [0, 1], max(n // _FEWEST_STRETCHES, _ONE_STRETCH)
    while edges[-1] < n // 2:
        length = min(max(int(growth * edges[-1]), _NODES), longest)
        edges.append(min(edges[-1] + length, n // 2))
    return sorted({*edges, *(n - edge for edge in edges[:-1])})


def is_worth_condensing(n: int) -> bool:
    return bool(np.minimum(np.diff(_stretches(n)), _NODES).sum() <= _WORTH_CONDENSING * n)


def condensed(x: Array, weights: Array | None) -> tuple[Array, Array, Array]:
    """For sorted rows: nodes, their weights, and for each node the place of a point in its stretch.

    The extremes stay as they are, and Gauss's rules stand for the stretches between.
    """
    parts = []
    for start, stop in itertools.pairwise(_stretches(x.shape[1])):
        nodes, own = x[:, start:stop], None if weights is None else weights[:, start:stop]
        if stop - start > _NODES:
            nodes, own = gauss_rule(nodes, own, _NODES)
        places = np.linspace(start, stop - 1, nodes.shape[1]).round().astype(int)
        parts.append((nodes, np.ones(nodes.shape) if own is None else own, places))
    nodes, shares, places = map(np.hstack, zip(*parts, strict=True))
    return nodes, shares, places
