"""A few weighted points that stand for many in the sum of any smooth function."""

from __future__ import annotations

import numpy as np

from genfam.symbolic.expr import Array

_EXHAUSTED = 1e-7
"""A recurrence coefficient so small, for points in [0, 1], shows that no distinct point is left."""
_NO_SHARE = 1e-12  # of the whole weight; a node with less is rounding error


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
