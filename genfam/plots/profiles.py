"""The profile likelihood, over the values at which a reader can see it bend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from genfam.arguments import normal_quantile
from genfam.errors import ParameterError
from genfam.inference import intervals
from genfam.plots import canvas
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSEEN = 0.01  # a change of log-likelihood that a plot does not show
_NEAR_PEAK = 0.3  # in the root of the fall; nearer, slopes say little of a side
_SUDDEN = 20  # times a side's least slope


def _without_plateaus(values: Array, loglik: Array, estimate: float) -> tuple[Array, Array]:
    """A profile may stay level for hundreds of decades, which would hide the part that bends."""
    inner = (np.abs(loglik - loglik[0]) > _UNSEEN, np.abs(loglik - loglik[-1]) > _UNSEEN)
    peak = np.abs(values - estimate).argmin()
    first = max(min(inner[0].argmax(), peak) - 3, 0)
    last = max(len(values) - inner[1][::-1].argmax(), peak + 1) + 3
    return values[first:last], loglik[first:last]


def _window(values: Array, inside: Array, estimate: float) -> tuple[float, float]:
    """The values to show. A side may creep on for ever, and would hide the interval or its peak."""
    log = values[0] > 0
    *x, centre = (np.log10 if log else np.asarray)(np.append(values, estimate)).tolist()
    places = np.flatnonzero(inside)
    beyond = [i for i in (places[0] - 1, places[-1] + 1) if 0 <= i < len(x)]
    width = sum(abs(x[i] - centre) for i in beyond)
    reach = max(2 * width, 3 if beyond else 6) if log else 20 * width or np.inf
    low, high = values[0], values[-1]
    if centre - x[0] > reach:
        low = 10 ** (centre - reach) if log else centre - reach
    if x[-1] - centre > reach:
        high = 10 ** (centre + reach) if log else centre + reach
    return low, high


def _between(values: Array, loglik: Array, low: float, high: float) -> tuple[Array, Array]:
    """The part of a profile from `low` to `high`."""
    kept = np.unique(values.clip(low, high))
    scale = np.log if values[0] > 0 else np.asarray
    return kept, np.interp(scale(kept), scale(values), loglik)


def _falls_suddenly(values: Array, loglik: Array) -> bool:
    """Whether a side ends far steeper than it was, as when another parameter can go no further.

    The root of the fall is used, in which a regular profile is nearly straight.
    """
    x = np.log(values) if values[0] > 0 else values / np.abs(values).max(initial=1e-300)
    root, peak = np.sqrt(loglik.max() - loglik), loglik.argmax()
    for side in (np.arange(peak, -1, -1), np.arange(peak, len(x))):
        if root[side[-1]] <= _NEAR_PEAK:  # it has risen again, and ends level
            continue
        side = side[root[side] > _NEAR_PEAK]
        run, rise = np.abs(np.diff(x[side])), np.diff(root[side])
        slopes = rise[run > 1e-6] / run[run > 1e-6]
        if len(slopes) > 1 and slopes[-1] > _SUDDEN * max(slopes.min(), 0):
            return True
    return False


def _without_false_falls(
    values: Array, loglik: Array, cutoff: float, limits: list[float]
) -> tuple[Array, Array]:
    """Drop a last fall below the cutoff that the profile interval does not count as a limit."""
    inside = np.flatnonzero(loglik >= cutoff)
    first = inside[0] if limits[0] < values[0] else 0
    last = inside[-1] + 1 if limits[1] > values[-1] else len(values)
    return values[first:last], loglik[first:last]


def _limits(fit: Any, name: str, level: float) -> list[float]:
    """The profile interval of one parameter. `confint` would follow the profiles of all."""
    return intervals.profile_limits(fit._problem, fit._estimate, [name], level)[0]


def _span(level: float) -> float:
    """The level of the interval that a plot's curve spans, so that it crosses the limit's line."""
    return 1 - (1 - level) / 5


def curves_of(fit: Any, names: Sequence[str], level: float) -> list[tuple[Array, Array]]:
    """What `profile` draws for each of these parameters, at little more than the cost of one."""
    return intervals.profile_curves(fit._problem, fit._estimate, names, _span(level))


def profile(
    subject: Any, ax: Axes | None = None, *, parameter: str | None = None, level: float = 0.95
) -> Axes:
    """The profile log-likelihood of a parameter, by default the first, of a fit or the best one."""
    fit = getattr(subject, "best", subject)
    if not hasattr(fit, "profile"):
        raise ParameterError(f"A profile needs one fit, or a comparison; got {subject!r:.80}.")
    if fit.status in NO_MAXIMUM or not fit.params:
        reason = f"its status is {fit.status}" if fit.params else "it has no free parameter"
        raise ParameterError(f"The fit of {fit.family} has no profile, since {reason}.")
    name = next(iter(fit.params)) if parameter is None else parameter
    normal_quantile(level)
    values, loglik = fit.profile(name, _span(level))
    return draw_profile(fit, name, values, loglik, level, ax)


def draw_profile(
    fit: Any, name: str, values: Array, loglik: Array, level: float, ax: Axes | None = None
) -> Axes:
    """`profile`, for a curve that is at hand."""
    drop = normal_quantile(level) ** 2 / 2
    known = np.isfinite(values) & np.isfinite(loglik)
    values, loglik = values[known], loglik[known]
    if loglik[[0, -1]].min() < fit.loglik - drop and _falls_suddenly(values, loglik):
        limits = _limits(fit, name, level)
        values, loglik = _without_false_falls(values, loglik, fit.loglik - drop, limits)
    values, loglik = _without_plateaus(values, loglik, fit.params[name])
    inside = loglik >= fit.loglik - drop
    sides = [side for side, end in (("lower", 0), ("upper", -1)) if inside[end]]
    values, loglik = _between(values, loglik, *_window(values, inside, fit.params[name]))
    ax = canvas.axes(ax)
    if canvas.spans_decades(values, 50):
        ax.set_xscale("log")
    colour = canvas.curve(ax, values, loglik, "profile")
    mark = "estimate" if np.isfinite(fit.se[name]) else "value reported"
    ax.plot(fit.params[name], fit.loglik, "o", color=colour, label=mark, zorder=4)
    limit = f"{100 * level:g}% limit"
    with np.errstate(over="ignore"):  # this scales the axes, before `finish` has made them safe
        ax.axhline(fit.loglik - drop, color=canvas.GREY, linestyle="--", linewidth=1, label=limit)
    note = f"the data set no {' or '.join(sides)} limit" if sides else ""
    sudden = fit.status == Status.BOUNDARY or _falls_suddenly(values, loglik)
    doubt = "a sudden fall may be the limit of the search, not of the data" * sudden
    canvas.finish(ax, name, "log-likelihood", str(fit.family), note, doubt)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    return ax
