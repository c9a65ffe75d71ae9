"""The density, cdf, survival function and hazard against time, with the data if there are any."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np

from genfam.arguments import normal_quantile
from genfam.data.nonparametric import Empirical
from genfam.errors import ParameterError, listing
from genfam.plots import bins, canvas
from genfam.plots.conditional import refuse_hazards
from genfam.plots.protocols import DistributionLike, FitLike
from genfam.plots.subject import TOP, Subject, View, gather, quantile_after, survival_after, view
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Options(TypedDict, total=False):
    """What every plot against time takes."""

    top: int
    """How many fits of a comparison to show."""
    given: float | None
    """Show only the units that survive to this time."""
    span: tuple[float, float] | None
    """The range of time."""
    log: bool | None
    """Whether time has a log scale. By default it has for a heavy tail."""


class _Plot:
    """Axes with time along them."""

    def __init__(self, subject: Any, ax: Axes | None, options: Options) -> None:
        if unknown := options.keys() - Options.__optional_keys__:
            known = listing(sorted(Options.__optional_keys__))
            raise ParameterError(f"This plot has no option {min(unknown)!r}. It has {known}.")
        self.subject: Subject = gather(subject, options.get("top", TOP), options.get("given"))
        log = options.get("log")
        if log is None and ax is not None and canvas.axes(ax).has_data():
            log = ax.get_xscale() == "log"
        self.view: View = view(self.subject, options.get("span"), log)
        self.ax = canvas.axes(ax)
        self.colour = canvas.GREY
        if self.view.log:
            self.ax.set_xscale("log")

    def curves(self, function: Callable[[DistributionLike, Array], Array]) -> Array:
        """Draw each member. Return heights that should be in sight: not a pole's, nor a spike's."""
        heights, start = [np.empty(0)], self.subject.start
        for member in self.subject.members:
            d = member.distribution
            x = self.view.grid(d, start)
            with np.errstate(all="ignore"):
                y = np.where(x >= start, function(d, x), np.nan)
            self.colour = canvas.curve(self.ax, x, y, member.label)
            if member.sound:
                share = self.view.share(d, start)
                first, next_, last = quantile_after(
                    d, start, np.array([0.01 * share, 0.1 * share, 0.995])
                )
                margin = self.view.spaced(60)[1]
                falling = d.pdf(first) > d.pdf(next_)
                heights.append(y[(x >= (max(first, margin) if falling else first)) & (x <= last)])
        joined = np.concatenate(heights)
        return joined[np.isfinite(joined)]

    def only_fit(self, level: float | None) -> FitLike | None:
        """The fit whose band is to be drawn: there is one, and it has standard errors."""
        if level is None:
            return None
        normal_quantile(level)
        members = self.subject.members if self.subject.stop == np.inf else []
        fit = members[0].fit if len(members) == 1 and members[0].sound else None
        return fit if fit is not None and np.isfinite(list(fit.se.values())).any() else None

    def band(self, x: Array, low: Array, high: Array, level: float | None) -> None:
        """Shade the limits of the one fit."""
        canvas.shade(self.ax, x, low, high, self.colour, f"{_percent(level)} band of the fit")

    def finish(self, ylabel: str, low: float, high: float) -> Axes:
        """Set the limits and the labels."""
        canvas.show_range(self.ax, "x", self.view.low, self.view.high)
        canvas.show_range(self.ax, "y", low, high)
        return canvas.finish(self.ax, self.view.label, ylabel, *self.subject.notes, self.view.note)


def _percent(level: float | None) -> str:
    return f"{100 * (level or 0):g}%"


def _ceiling(curves: Array, bars: Array) -> float:
    """Room for the data, and for the curves unless they would flatten the data."""
    tallest = bars.max(initial=0)
    wanted = min(curves.max(initial=0), 3 * tallest if tallest else np.inf)
    return 1.08 * float(max(tallest, wanted))


def _binned(data: Empirical) -> str:
    return "data" if data.name == "data" else f"from the {data.name} curve"


def density(subject: Any, ax: Axes | None = None, **options: Unpack[Options]) -> Axes:
    """Densities, over a histogram that allows for censoring, truncation and weights.

    On a log scale they are densities of log time, so that areas are still probabilities.
    """
    plot = _Plot(subject, ax, options)
    data, start, log = plot.subject.data, plot.subject.start, plot.view.log
    bars = np.empty(0)
    if data is not None and plot.view.low < data.end:
        bars, edges = bins.histogram(data, plot.view)
        style: dict[str, Any] = {"color": canvas.PALE, "edgecolor": "#999999", "linewidth": 0.5}
        if len(bars):
            plot.ax.bar(
                edges[:-1], bars, np.diff(edges), align="edge", label=_binned(data), **style
            )
    heights = plot.curves(lambda d, x: np.exp(d.logpdf(x) - d.logsf(start)) * (x if log else 1))
    name = f"density of log {plot.view.label}" if log else "density"
    return plot.finish(name, 0, _ceiling(heights, bars))


def _steps(plot: _Plot, data: Empirical, turn: Callable[[Array], Array]) -> None:
    times, levels = data.knots(max(data.start, plot.view.low))
    if len(times) > 4000:
        wanted = np.r_[plot.view.spaced(2000), times[canvas.thinned(len(times), 2000)]]
        kept = np.unique(np.searchsorted(times, wanted).clip(max=len(times) - 1))
        times, levels = times[kept], levels[kept]
    plot.ax.plot(times, turn(levels), color=canvas.INK, linewidth=1.1, label=data.name)
    if 0 < len(data.censored) <= 300 and data.name != "Turnbull":
        heights = turn(np.interp(data.censored, times, levels))
        plot.ax.plot(data.censored, heights, "|", color=canvas.INK, markersize=7, label="censored")


def _data_band(
    plot: _Plot, data: Empirical, level: float, turn: Callable[[Array], Array], shaded: bool
) -> None:
    kept = canvas.thinned(len(data.right), canvas.MOST_STEPS)
    # Across an interval the curve is not known, and the limits are joined by lines as it is.
    x = np.column_stack([data.right[kept], np.append(data.left[kept][1:], data.end)]).ravel()
    low, high = (np.repeat(turn(limit[kept]), 2) for limit in data.limits(level))
    label = f"{_percent(level)} band of the data"
    if shaded:
        canvas.shade(plot.ax, x, low, high, canvas.GREY, label)
    elif np.isfinite(low).any():
        both = np.r_[x, np.nan, x], np.r_[low, np.nan, high]
        plot.ax.plot(*both, color=canvas.INK, linewidth=0.8, linestyle=":", label=label)


def _deepest_fall(plot: _Plot, level: float | None) -> float:
    """How far from 1 the survival of the data, its band and the sound fits get within the view."""
    subject, data = plot.subject, plot.subject.data
    falls = [plot.view.share(m.distribution, subject.start) for m in subject.members if m.sound]
    if data is not None:
        seen = data.left < plot.view.high
        falls += [1 - data.after[seen].min(initial=1)]
        if level is not None:
            falls += [1 - np.nanmin(data.limits(level)[0][seen], initial=1)]
    return float(max(falls, default=1))


def _probability(
    plot: _Plot, name: str, level: float | None, turn: Callable[[Array], Array]
) -> Axes:
    data, start, fit = plot.subject.data, plot.subject.start, plot.only_fit(level)
    if data is not None:
        _steps(plot, data, turn)
    plot.curves(lambda d, x: turn(survival_after(d, start, x)))
    banded = fit is not None and start == -np.inf  # its band is not for a conditional curve
    with_limits = data is not None and not plot.subject.is_series
    fall = _deepest_fall(plot, level if with_limits else None)
    if fit is not None and level is not None and banded:
        x = plot.view.grid(fit.distribution, start)
        _, low, high = fit.survival_interval(x, level)
        plot.band(x, turn(low), turn(high), level)
        fall = float(np.clip(1 - np.nanmin(low, initial=1), fall, 2 * fall))
    if data is not None and level is not None and with_limits:
        _data_band(plot, data, level, turn, shaded=not banded)
    fall = 1.05 * fall if 1e-12 < fall < 0.6 else 1
    ax = plot.finish(name, *np.sort(turn(1 - fall * np.array([-0.02, 1.02]))))
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def survival(
    subject: Any, ax: Axes | None = None, *, level: float | None = 0.95, **options: Unpack[Options]
) -> Axes:
    """Survival functions against the Kaplan-Meier curve, or Turnbull's for intervals.

    Pointwise bands of that `level` are drawn for that curve and for a single fit.
    """
    return _probability(_Plot(subject, ax, options), "survival probability", level, lambda s: s)


def cdf(
    subject: Any, ax: Axes | None = None, *, level: float | None = 0.95, **options: Unpack[Options]
) -> Axes:
    """Distribution functions: one minus what `survival` draws."""
    plot = _Plot(subject, ax, options)
    return _probability(plot, "cumulative probability", level, lambda s: 1 - s)


def hazard(
    subject: Any, ax: Axes | None = None, *, level: float | None = 0.95, **options: Unpack[Options]
) -> Axes:
    """Hazards, with a band for a single fit, against the failure rate of the data in bins."""
    plot = _Plot(subject, ax, options)
    if plot.subject.stop < np.inf:
        refuse_hazards()
    data, fit, rates = plot.subject.data, plot.only_fit(level), np.empty(0)
    if data is not None:
        rates, edges = bins.hazard_steps(data, plot.view)
        if len(rates):
            style: dict[str, Any] = {"baseline": None, "color": canvas.INK, "linewidth": 1.1}
            plot.ax.stairs(rates, edges, label=f"{_binned(data)}, in bins", **style)
    heights = plot.curves(lambda d, x: d.hazard(x))
    if fit is not None and level is not None:
        x = plot.view.grid(fit.distribution, plot.subject.start)
        _, low, high = fit.hazard_interval(x, level)
        # A browser does not fill a shape whose corners are astronomically far off the page.
        most = 1e3 * np.r_[heights, rates].max(initial=0) or np.inf
        low, high = np.minimum(low, most), np.minimum(high, most)
        plot.band(x, low, high, level)
        if np.isfinite(high).any():
            heights = np.append(heights, np.quantile(high[np.isfinite(high)], 0.9))
    both = np.r_[heights, rates]
    if plot.view.log and canvas.spans_decades(both[both > 0], 30):
        canvas.log_scale(plot.ax, "y")
        return plot.finish("hazard", both[both > 0].min() / 2, both.max() * 2)
    return plot.finish("hazard", 0, 1.05 * _ceiling(heights, rates))
