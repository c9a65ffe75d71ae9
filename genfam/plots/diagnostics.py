"""Plots that judge a fit: P-P, Q-Q, total time on test, and the profile likelihood."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from genfam.errors import DataError, ParameterError
from genfam.estimation.diagnosis import NO_MAXIMUM
from genfam.estimation.intervals import normal_quantile
from genfam.numerics.expr import Array
from genfam.plots import canvas
from genfam.plots.empirical import Empirical
from genfam.plots.subject import TOP, Subject, View, gather, quantile_after, survival_after, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from genfam.core.distribution import Distribution

_MOST_POINTS = 400


def _points(shown: Subject, plot: str) -> tuple[Array, Array, str]:
    """Times, their empirical cdf, and a note if they are only some."""
    times, shares = shown.observed(plot).points()
    if not shown.members:
        raise ParameterError(f"A {plot} plot needs a fit, or a comparison.")
    if not len(times):
        raise DataError(f"All the intervals overlap, so a {plot} plot has no point to show.")
    kept = canvas.thinned(len(times), _MOST_POINTS)
    note = f"{len(kept)} of {len(times):,} points" if len(kept) < len(times) else ""
    return times[kept], shares[kept], note


def pp(subject: Any, ax: Axes | None = None, *, top: int = TOP, given: float | None = None) -> Axes:
    """The fitted cdf against the sample's, at each time of failure."""
    shown = gather(subject, top, given)
    times, shares, note = _points(shown, "P-P")
    ax, reach = canvas.axes(ax), shares[-1]
    for member in shown.members:
        fitted = 1 - survival_after(member.distribution, shown.start, times)
        canvas.curve(ax, shares, fitted, member.label, points=True)
        reach = max(reach, np.nan_to_num(fitted[-1]))
    canvas.diagonal(ax, [0, 1 if reach > 0.8 else 1.05 * reach], "perfect fit")
    name = shown.observed("P-P").name
    xlabel = f"{'empirical' if name == 'data' else name} probability"
    return canvas.finish(ax, xlabel, "fitted probability", *shown.notes, note)


def qq(
    subject: Any,
    ax: Axes | None = None,
    *,
    top: int = TOP,
    given: float | None = None,
    log: bool | None = None,
) -> Axes:
    """Each time of failure against the fitted quantile at its empirical probability."""
    shown = gather(subject, top, given)
    times, shares, note = _points(shown, "Q-Q")
    fitted = [quantile_after(m.distribution, shown.start, shares) for m in shown.members]
    if log is None:
        everything = np.concatenate([times, *fitted])
        wide = view(shown).log or np.nanmax(everything) > 3 * times[-1]
        log = wide and canvas.spans_decades(everything, 30)
    log = view(shown, log=log).log
    ax = canvas.axes(ax)
    if log:
        ax.set(xscale="log", yscale="log")
    for member, quantiles in zip(shown.members, fitted, strict=True):
        canvas.curve(ax, quantiles, times, member.label, points=True)
    canvas.diagonal(ax, times[[0, -1]], "perfect fit")
    return canvas.finish(ax, "fitted quantile", "observed quantile", *shown.notes, note)


def _ttt_between(d: Distribution, origin: float, last: float) -> tuple[Array, Array]:
    """The cdf and the time on test from `origin`, each as a share of its value at `last`."""
    spreads = (View(max(origin, 1e-12 * last), last, log, "") for log in (False, True))
    x = np.unique(np.concatenate([[origin], *(spread.grid(d, origin) for spread in spreads)]))
    alive = survival_after(d, origin, x)
    area = np.append(0.0, np.cumsum(np.diff(x) * (alive[1:] + alive[:-1]) / 2))
    with np.errstate(all="ignore"):
        return (1 - alive) / (1 - alive[-1]), area / area[-1]


def _observed_ttt(data: Empirical, origin: float) -> tuple[Array, Array]:
    """The same for a sample. Tied failures add no time, so the first and the last have a point."""
    tied = data.exact & (data.failures > 1)
    first = 1 - data.before[tied] * (1 - 1 / data.at_risk[tied])
    fallen = np.sort(np.r_[0, 1 - data.after, first])
    area = np.append(0.0, np.repeat(data.area(origin, data.right), 1 + tied))
    kept = canvas.thinned(len(area), _MOST_POINTS)
    return fallen[kept] / fallen[-1], area[kept] / area[-1]


def _has_ttt(d: Distribution) -> bool:
    return bool(d.support()[0] >= 0 and np.isfinite(d.mean()))


def ttt(
    subject: Any, ax: Axes | None = None, *, top: int = TOP, given: float | None = None
) -> Axes:
    """The scaled total time on test: concave where the hazard rises, convex where it falls.

    With censoring, truncation or an infinite mean, every curve is scaled to the last failure.
    A constant hazard still gives the diagonal.
    """
    shown = gather(subject, top, given)
    data, origin = shown.data, max(shown.start, 0.0)
    lacking = [m.label for m in shown.members if not (m.sound and _has_ttt(m.distribution))]
    if data is None and lacking:
        raise ParameterError(
            f"The scaled time on test needs positive times with a finite mean, unlike {lacking[0]}."
        )
    if data is not None and (data.right[0] <= 0 or data.left[0] < 0):
        raise DataError("The time on test needs positive times, and these may be negative.")
    whole = data is None or (data.name == "data" and origin == 0 and not lacking)
    ax, note = canvas.axes(ax), ""
    if data is not None:
        style: dict[str, Any] = {"marker": ".", "markersize": 4, "linewidth": 0.8}
        ax.plot(*_observed_ttt(data, origin), color=canvas.INK, label=data.name, **style)
        note = "" if whole else f"scaled to the last failure, at {data.right[-1]:.4g}"
    p = np.sin(np.linspace(0, np.pi / 2, 81)) ** 2
    for member in shown.members:
        d = member.distribution
        x, y = (p, d.ttt(p)) if data is None or whole else _ttt_between(d, origin, data.right[-1])
        canvas.curve(ax, x, y, member.label)
    canvas.diagonal(ax, [0, 1], "constant hazard")
    return canvas.finish(ax, "share of failures", "scaled total time on test", *shown.notes, note)


def _without_plateaus(values: Array, loglik: Array, estimate: float) -> tuple[Array, Array]:
    """A profile may stay level for hundreds of decades, which would hide the part that bends."""
    inner = (np.abs(loglik - loglik[0]) > 0.01, np.abs(loglik - loglik[-1]) > 0.01)
    peak = np.abs(values - estimate).argmin()
    first = max(min(inner[0].argmax(), peak) - 3, 0)
    last = max(len(values) - inner[1][::-1].argmax(), peak + 1) + 3
    return values[first:last], loglik[first:last]


def profile(
    subject: Any, ax: Axes | None = None, *, parameter: str | None = None, level: float = 0.95
) -> Axes:
    """The profile log-likelihood of a parameter, by default the first, of a fit or the best one."""
    fit = subject.best if hasattr(subject, "best") else subject
    if not hasattr(fit, "profile"):
        raise ParameterError(f"A profile needs one fit, or a comparison; got {subject!r:.80}.")
    if fit.status in NO_MAXIMUM or not fit.params:
        reason = f"its status is {fit.status}" if fit.params else "it has no free parameter"
        raise ParameterError(f"The fit of {fit.family} has no profile, since {reason}.")
    name = next(iter(fit.params)) if parameter is None else parameter
    drop = normal_quantile(level) ** 2 / 2
    values, loglik = fit.profile(name, 1 - (1 - level) / 5)
    values, loglik = _without_plateaus(values, loglik, fit.params[name])
    ax = canvas.axes(ax)
    if canvas.spans_decades(values, 50):
        ax.set_xscale("log")
    colour = canvas.curve(ax, values, loglik, "profile")
    mark = "estimate" if np.isfinite(fit.se[name]) else "value reported"
    ax.plot(fit.params[name], fit.loglik, "o", color=colour, label=mark, zorder=4)
    limit = f"{100 * level:g}% limit"
    ax.axhline(fit.loglik - drop, color=canvas.GREY, linestyle="--", linewidth=1, label=limit)
    sides = [s for s, i in (("lower", 0), ("upper", -1)) if loglik[i] > fit.loglik - drop]
    note = f"the data set no {' or '.join(sides)} limit" if sides else ""
    doubt = "on a boundary, a steep fall may be the limit of the search" * (
        fit.status == "boundary"
    )
    canvas.finish(ax, name, "log-likelihood", str(fit.family), note, doubt)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    return ax
