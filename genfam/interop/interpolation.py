"""Derivatives at many points of a smooth curve, from those at a few.

Differences cost dozens of values at each point. But the observations of a fit, like the nodes of
a quadrature, share their shapes and differ only in s. So the differences are taken at Chebyshev
nodes in arcsinh(s), and polynomials carry them to the points.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from genfam.symbolic.expr import Array

_TOLERANCE = 1e-12
"""A polynomial may miss by what this error in the values, against 1 + their size, would cause."""
_MOST_NODES = 64  # a curve that needs more is served better by two polynomials
_FEWEST_POINTS = 40  # a curve takes some 25 nodes, so fewer points would not repay the attempt
_LAST_TERMS = 2  # one even and one odd, since a symmetric curve lacks either kind


class _Piece(NamedTuple):
    """Points that share their shapes, in the order of s."""

    columns: Array
    """Their places among all the points."""
    v: Array
    """Their arcsinh(s)."""
    shapes: Array
    allowed: float
    """The error that a value may have."""

    def nodes(self, count: int) -> Array:
        """The arguments at that many Chebyshev nodes, one to a column."""
        at = np.empty((1 + len(self.shapes), count))
        at[0] = np.sinh(self.v[0] + (self.v[-1] - self.v[0]) * (1 + _rule(count)[0]) / 2)
        at[1:] = self.shapes[:, None]
        return at

    def basis(self, count: int) -> Array:
        """That many Chebyshev polynomials at the points, one to a row."""
        scaled = 2 * (self.v - self.v[0]) / (self.v[-1] - self.v[0]) - 1
        return chebyshev.chebvander(scaled, count - 1).T


@functools.cache
def _rule(count: int) -> tuple[Array, Array]:
    """Nodes within (-1, 1), and the matrix that takes values there to Chebyshev coefficients."""
    nodes = chebyshev.chebpts1(count)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, count - 1)).T


def _pieces(groups: list[Array], at: Array, values: Array) -> list[_Piece]:
    """Those groups of columns that are worth a polynomial."""
    return [
        _Piece(g, v, at[1:, g[0]], _TOLERANCE * (1 + np.abs(values[g]).min()))
        for g in groups
        if len(g) >= _FEWEST_POINTS and (v := np.arcsinh(at[0, g]))[0] < v[-1]
    ]


def _smooth_pieces(
    function: Callable[..., Array], at: Array, values: Array
) -> list[tuple[_Piece, Array]]:
    """The pieces on which a polynomial gives every value, each with the basis that it needs."""
    order = np.flatnonzero(np.isfinite(values) & np.isfinite(at[0]))
    order = order[np.lexsort(at[:, order])]
    edges = np.r_[0, 1 + np.flatnonzero(np.diff(at[1:, order]).any(axis=0)), len(order)]
    groups = [order[edges[i] : edges[i + 1]] for i in np.flatnonzero(np.diff(edges) > 1)]
    smooth = []
    while pieces := _pieces(groups, at, values):
        probes = function(*np.hstack([piece.nodes(_MOST_NODES) for piece in pieces]))
        groups = []
        for piece, terms in zip(
            pieces, probes.reshape(-1, _MOST_NODES) @ _rule(_MOST_NODES)[1], strict=True
        ):
            needed = np.flatnonzero(~(np.abs(terms) < piece.allowed / 4))
            count = int(needed.max(initial=0)) + 1 + _LAST_TERMS
            if count <= min(_MOST_NODES, len(piece.v)):
                basis = piece.basis(count)
                if np.abs(terms[:count] @ basis - values[piece.columns]).max() < piece.allowed:
                    smooth.append((piece, basis))
                    continue
            is_left = piece.v <= (piece.v[0] + piece.v[-1]) / 2
            groups += [piece.columns[half] for half in (is_left, ~is_left) if not half.all()]
    return smooth


def interpolated(
    function: Callable[..., Array],
    differences: Callable[[Array, Array], tuple[Array, Array]],
    at: Array,
    values: Array,
) -> list[tuple[Array, Array]]:
    """Groups of the columns of `at`, with their derivatives. The rest need their own differences.

    `values` are the function's at those columns. `differences` takes nodes and the number of them
    in each piece. It gives a row for each derivative, and the factors by which those magnify an
    error in the values.
    """
    smooth = _smooth_pieces(function, at, values) if len(values) >= _FEWEST_POINTS else []
    served = []
    while smooth:
        counts = np.array([len(basis) for _, basis in smooth])
        found, gains = differences(np.hstack([p.nodes(len(basis)) for p, basis in smooth]), counts)
        tried, smooth = smooth, []
        for (piece, basis), count, end in zip(tried, counts, counts.cumsum(), strict=True):
            terms = found[:, end - count : end] @ _rule(count)[1]
            allowed = piece.allowed * gains[:, end - count : end].max(axis=1, keepdims=True)
            if (np.abs(terms[:, -_LAST_TERMS:]) < allowed).all():
                served.append((piece.columns, terms @ basis))
            elif count < _MOST_NODES <= len(piece.v) / 2 and np.isfinite(terms).all():
                smooth.append((piece, piece.basis(_MOST_NODES)))  # a derivative may need more
    return served
