"""The density and the hazard of a sample, averaged over bins of time.

Both come from its survival curve, so they allow for censoring, truncation and weights.
"""

from __future__ import annotations

import numpy as np

from genfam.data.nonparametric import Empirical
from genfam.plots.subject import View
from genfam.symbolic.expr import Array


def _resolution(data: Empirical) -> float:
    """The step to which the times were rounded, or 0 if they do not seem to be."""
    if len(data.right) < 2 or not data.exact.all():
        return 0.0
    gaps = np.diff(data.right)
    steps = gaps / max(gaps.min(), 1e-9 * gaps.max())
    return float(gaps.min()) if np.allclose(steps, steps.round(), rtol=0, atol=1e-3) else 0.0


def _even_edges(data: Empirical, view: View) -> Array:
    """Freedman and Diaconis's width. Rounded times get a whole number of steps in each bin."""
    low, high = view.low, min(view.high, data.end)
    marks = np.r_[low, data.quantiles([0.25, 0.75]), high]
    first, lower, upper, last = np.log(marks) if view.log else marks
    failures = max(data.failures.sum(), len(data.right))
    wanted = (last - first) * failures ** (1 / 3) / (2 * (upper - lower)) if upper > lower else 0
    count = int(np.clip(wanted + 1, np.log2(failures) + 1, min(50, 2 * np.sqrt(failures) + 1)))
    if view.log:
        return np.geomspace(low, high, count + 1)
    step, width = _resolution(data), (high - low) / count
    if step < width / 20:
        return np.linspace(low, high, count + 1)
    width = step * max(1, round(width / step))
    anchor = data.right[0] - step / 2
    places = np.arange(np.floor((low - anchor) / width), (high - anchor) / width + 1)
    ceiling = np.inf if data.after[-1] == 0 else data.end + step / 2
    return np.asarray(np.clip(anchor + width * places, low, ceiling))


def _fall(data: Empirical, edges: Array) -> Array:
    return -np.diff(np.interp(edges, *data.knots(edges[0])))


def histogram(data: Empirical, view: View) -> tuple[Array, Array]:
    """Heights and edges. No edge cuts a cell. On a log scale it is the density of log time."""
    edges = _even_edges(data, view)
    cell = np.minimum(np.searchsorted(data.right, edges), len(data.right) - 1)
    left, right = data.left[cell], data.right[cell]
    nearer = np.where((edges - left < right - edges) & (left >= edges[0]), left, right)
    edges = np.unique(np.where((left < edges) & (edges < right), nearer, edges))
    return _fall(data, edges) / np.diff(np.log(edges) if view.log else edges), edges


def hazard_steps(data: Empirical, view: View) -> tuple[Array, Array]:
    """Failures per unit of time at risk, in bins that hold about equally many; and the edges."""
    so_far = np.cumsum(data.failures)
    count = int(np.clip(np.sqrt(max(so_far[-1], len(so_far))) / 1.2, 1, 16))
    cut = np.searchsorted(so_far, so_far[-1] * np.arange(1, count) / count)
    cut = cut[cut < len(so_far) - 1]
    first = max(view.low, data.start, data.knots(view.low)[0][0])
    edges = np.r_[first, (data.right[cut] + data.left[cut + 1]) / 2, data.end]
    if data.after[-1] == 0 and not data.exact[-1]:  # where all fail in one cell, it has no limit
        edges = np.minimum(edges, data.left[-1])
    edges = np.unique(edges[edges >= first])
    if len(edges) < 2:
        return np.empty(0), edges
    return _fall(data, edges) / np.diff(data.area(first, edges)), edges
