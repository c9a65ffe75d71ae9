"""Plots of a posterior: its chains, its parameters in pairs, and its predictive survival curve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from genfam.arguments import normal_quantile
from genfam.data.sample import Sample
from genfam.errors import ParameterError, listing
from genfam.plots import canvas, functions
from genfam.plots.protocols import DistributionLike
from genfam.plots.subject import gather, survival_after, view
from genfam.status import Status
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVES = 2000
"""About how many draws a curve or a scatter plot uses."""
_WIDE = 30
"""Draws that differ by this factor get a log scale."""
_FAILED = "failed: these draws cannot be trusted"


def _chosen(draws: Mapping[str, Array], names: Sequence[str] | str | None) -> dict[str, Array]:
    names = list(draws) if names is None else [names] if isinstance(names, str) else names
    if not names or not set(names) <= draws.keys():
        raise ParameterError(f"parameters must be among {listing(draws)}; got {names!r:.80}.")
    return {name: draws[name] for name in names}


def _grid(ax: Any, shape: tuple[int, int], size: tuple[float, float], status: str) -> Array:
    """The given array of axes, or that of a new figure."""
    if ax is None:
        figure = canvas.load("pyplot").figure(figsize=size, layout="constrained")
        ax = figure.subplots(*shape)
    if np.size(ax) != shape[0] * shape[1]:
        raise ParameterError(f"ax must be an array of {shape[0]} by {shape[1]} matplotlib Axes.")
    grid = np.reshape(ax, shape)
    for own in grid.flat:
        canvas.axes(own).spines[["top", "right"]].set_visible(False)
        own.tick_params(labelsize="small")
    if status == Status.FAILED:
        grid[0, 0].figure.suptitle(_FAILED, fontsize="medium")
    return grid


def _along(ax: Axes, axis: str, draws: Array, label: str) -> None:
    """Give an axis to a parameter. Without a label it has no numbers either."""
    if canvas.spans_decades(draws, _WIDE):
        canvas.log_scale(ax, axis)
    canvas.show_range(ax, axis, draws.min(), draws.max())
    getattr(ax, f"set_{axis}label")(canvas.literal(label), usetex=False)
    if not label:
        getattr(ax, f"{axis}axis").set_tick_params(which="both", label1On=False)


def _edges(draws: Array) -> Array:
    spaced = np.geomspace if canvas.spans_decades(draws, _WIDE) else np.linspace
    return spaced(draws.min(), draws.max(), 36)


def trace(
    draws: Mapping[str, Array], status: str, ax: Any, *, parameters: Sequence[str] | None = None
) -> Array:
    """A row for each parameter: the chains, and beside them their histograms."""
    draws = _chosen(draws, parameters)
    grid = _grid(ax, (len(draws), 2), (8, 0.6 + 1.5 * len(draws)), status)
    if ax is None:
        grid[0, 0].get_gridspec().set_width_ratios([4, 1])
    for (left, right), (name, own) in zip(grid, draws.items(), strict=True):
        edges = _edges(own)
        for chain in own:
            style: dict[str, Any] = {"linestyle": "-", "linewidth": 0.4, "alpha": 0.6}
            colour = canvas.curve(left, np.arange(len(chain)), chain, "", **style)
            counts = np.histogram(chain, edges)[0]
            right.stairs(counts, edges, orientation="horizontal", color=colour)
        _along(left, "y", own, name)
        _along(right, "y", own, "")
        left.margins(x=0)
        right.set_xticks([])
    grid[-1, 0].set_xlabel("draw, with a colour for each chain")
    return grid


def pairs(
    draws: Mapping[str, Array], status: str, ax: Any, *, parameters: Sequence[str] | None = None
) -> Array:
    """Histograms on the diagonal, and below it each parameter against each other."""
    draws = _chosen(draws, parameters)
    names, k = list(draws), len(draws)
    grid = _grid(ax, (k, k), (1.2 + 1.8 * k,) * 2, status)
    for (row, column), own in np.ndenumerate(grid):
        x, y = draws[names[column]].ravel(), draws[names[row]].ravel()
        if column > row:
            own.set_visible(False)
            continue
        if column == row:
            own.hist(x, _edges(x), color=canvas.PALE, edgecolor=canvas.GREY, linewidth=0.4)
            own.set_yticks([])
            own.spines["left"].set_visible(False)
        else:
            every = max(1, len(x) // CURVES)
            style = {"marker": ".", "markersize": 2, "alpha": 0.4}
            canvas.curve(own, x[::every], y[::every], "", points=True, **style)
            _along(own, "y", y, names[row] * (column == 0))
        _along(own, "x", x, names[column] * (row == k - 1))
    return grid


def survival(
    drawn: DistributionLike,
    sample: Sample | None,
    status: str,
    ax: Axes | None,
    *,
    level: float | None = 0.95,
    **options: Unpack[functions.Options],
) -> Axes:
    """The mean of a column of survival functions, with a pointwise band, over the data's curve."""
    if level is not None:
        normal_quantile(level)
    if sample is not None and np.all(sample.upper == np.inf):  # no failure, so no curve
        sample = None
    if sample is None:  # a draw whose median is typical sets the range of time
        typical = np.argsort(drawn.ppf(0.5), axis=None)[drawn.shape[0] // 2]
        values = {n: np.broadcast_to(v, drawn.shape)[typical, 0] for n, v in drawn.params.items()}
        subject = gather(drawn.family(**values), given=options.get("given"))
    else:
        subject = gather(sample, given=options.get("given"))
        ax = functions.survival(sample, ax, level=None, **options)
    shown = view(subject, options.get("span"), options.get("log"))
    ax, x = canvas.axes(ax), shown.spaced(200)
    if shown.log:
        canvas.log_scale(ax, "x")
    x = x[x >= subject.start]
    curves = survival_after(drawn, subject.start, x)
    low = curves.mean(axis=0)
    colour = canvas.curve(ax, x, low, "posterior predictive")
    if level is not None:
        low, high = np.quantile(curves, [(1 - level) / 2, (1 + level) / 2], axis=0)
        canvas.shade(ax, x, low, high, colour, f"{100 * level:g}% credible band")
    canvas.show_range(ax, "x", shown.low, shown.high)
    canvas.show_range(ax, "y", low[-1] - 0.03 * (1 - low[-1]), 1 + 0.03 * (1 - low[-1]))
    notes = *subject.notes[: 0 if sample is None else None], _FAILED * (status == Status.FAILED)
    return canvas.finish(ax, shown.label, "survival", *notes)
