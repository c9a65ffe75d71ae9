"""Plots that judge a fit: P-P, Q-Q and total time on test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from genfam.data.nonparametric import Empirical
from genfam.errors import DataError, ParameterError
from genfam.plots import canvas
from genfam.plots.conditional import refuse_hazards
from genfam.plots.protocols import DistributionLike
from genfam.plots.subject import TOP, Subject, View, gather, quantile_after, survival_after, view
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _points(shown: Subject, plot: str) -> tuple[Array, Array, str]:
    """Times, their empirical cdf, and a note if they are only some."""
    times, shares = shown.observed(plot).points()
    if not shown.members:
        raise ParameterError(f"A {plot} plot needs a fit, or a comparison.")
    if not len(times):
        raise DataError(f"All the intervals overlap, so a {plot} plot has no point to show.")
    kept = canvas.thinned(len(times))
    return times[kept], shares[kept], canvas.thinning_note(kept, times)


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


def _leave_out_far_quantiles(ax: Axes, times: Array, fitted: Array, log: bool) -> str:
    """Keep a few wild quantiles from squeezing the rest together. Returns a note if it does."""
    reach = 100 * np.abs(times).max()
    low, high = (times[0] / 1e4, times[-1] * 1e4) if log else (-reach, reach)
    near = (low <= fitted) & (fitted <= high)
    if near.all():
        return ""
    kept = np.r_[times, fitted[near]]
    margin = 0.05 * np.ptp(kept)
    ends = (kept.min() / 2, kept.max() * 2) if log else (kept.min() - margin, kept.max() + margin)
    canvas.show_range(ax, "x", *ends)
    return "some fitted quantiles lie far outside the axes"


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
        wide = view(shown).log or np.nanmax(everything[everything < np.inf]) > 3 * times[-1]
        log = wide and canvas.spans_decades(everything[everything < np.inf], 30)
    log = view(shown, log=log).log
    ax = canvas.axes(ax)
    if log:
        ax.set(xscale="log", yscale="log")
    for member, quantiles in zip(shown.members, fitted, strict=True):
        canvas.curve(ax, quantiles, times, member.label, points=True)
    canvas.diagonal(ax, times[[0, -1]], "perfect fit")
    far = _leave_out_far_quantiles(ax, times, np.concatenate(fitted), log)
    return canvas.finish(ax, "fitted quantile", "observed quantile", *shown.notes, note, far)


def _ttt_between(d: DistributionLike, origin: float, last: float) -> tuple[Array, Array]:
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
    kept = canvas.thinned(len(area))
    return fallen[kept] / fallen[-1], area[kept] / area[-1]


def _has_ttt(d: DistributionLike) -> bool:
    return bool(d.support()[0] >= 0 and np.isfinite(d.mean()))


def ttt(
    subject: Any, ax: Axes | None = None, *, top: int = TOP, given: float | None = None
) -> Axes:
    """The scaled total time on test: concave where the hazard rises, convex where it falls.

    With censoring, truncation or an infinite mean, every curve is scaled to the last failure.
    A constant hazard still gives the diagonal.
    """
    shown = gather(subject, top, given)
    if shown.stop < np.inf:
        refuse_hazards()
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
