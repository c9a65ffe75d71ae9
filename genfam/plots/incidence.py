"""The cumulative incidence of competing causes, against the Aalen-Johansen estimate."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from genfam.data.causes import Cause, aalen_johansen
from genfam.data.sample import Sample
from genfam.plots import canvas
from genfam.plots.subject import gather, view
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curves = Callable[[Cause, Array, float], tuple[str, Any, Any, Any]]
"""From a cause, times and the time survived: a label, the fitted incidence and its two limits."""


def draw(
    sample: Sample,
    failures: Mapping[Cause, Array],
    fitted: Curves,
    ax: Axes | None,
    level: float | None,
    given: float | None,
    span: tuple[float, float] | None,
    log: bool | None,
) -> Axes:
    """A curve, a band and the data's steps for each cause, whose rows `failures` marks."""
    subject = gather(sample, given=given)
    data, shown, ax = subject.observed("incidence"), view(subject, span, log), canvas.axes(ax)
    if shown.log:
        ax.set_xscale("log")
    x, kept = shown.spaced(150), canvas.thinned(len(data.right), canvas.MOST_STEPS)
    times = np.r_[min(shown.low, data.right[0]), data.right[kept], data.end]
    top = 0.0
    for cause, rows in failures.items():
        label, curve, low, high = fitted(cause, x, data.start)
        colour = canvas.curve(ax, x, curve, label)
        canvas.shade(ax, x, low, high, colour, "")
        steps = aalen_johansen(sample, rows, data)
        levels = np.r_[0, steps[kept], steps[-1]]
        ax.step(times, levels, where="post", color=colour, linewidth=1.0)
        top = np.nanmax(np.r_[top, curve, high, levels[times <= shown.high]])
    ax.plot([], [], color=canvas.GREY, linewidth=1.0, label="Aalen-Johansen")
    if level is not None:
        label = f"{100 * level:g}% bands of the fit"
        ax.fill_between([], [], color=canvas.GREY, alpha=0.2, linewidth=0, label=label)
    canvas.show_range(ax, "x", shown.low, shown.high)
    canvas.show_range(ax, "y", -0.02 * top, 1.04 * top)
    return canvas.finish(ax, shown.label, "cumulative incidence", *subject.notes, shown.note)
