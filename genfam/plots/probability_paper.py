"""The probability plot: the cdf on axes that make one kind of law a straight line."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from scipy import special

from genfam.arguments import normal_quantile
from genfam.data.nonparametric import in_time_order, is_right_censored, median_ranks
from genfam.data.sample import Sample
from genfam.errors import DataError, ParameterError
from genfam.likelihood.estimators import expanded
from genfam.plots import canvas
from genfam.plots.subject import TOP, Subject, gather, survival_after
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PaperName = Literal[
    "weibull",
    "lognormal",
    "loglogistic",
    "inverse_weibull",
    "exponential",
    "normal",
    "logistic",
    "gumbel",
    "smallest_extreme_value",
]


class _Ruling(NamedTuple):
    """The height of a probability on the paper, and the inverse."""

    height: Callable[[Any], Any]
    probability: Callable[[Any], Any]


_SMALLEST = _Ruling(lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y)))
_LARGEST = _Ruling(lambda p: -np.log(-np.log(p)), lambda y: np.exp(-np.exp(-y)))
_PROBIT, _LOGIT = _Ruling(special.ndtri, special.ndtr), _Ruling(special.logit, special.expit)
_PAPERS: dict[PaperName, tuple[str, _Ruling, bool]] = {
    "weibull": ("Weibull", _SMALLEST, True),
    "lognormal": ("lognormal", _PROBIT, True),
    "loglogistic": ("log-logistic", _LOGIT, True),
    "inverse_weibull": ("Fréchet", _LARGEST, True),
    "exponential": (
        "exponential",
        _Ruling(lambda p: -np.log1p(-p), lambda y: -np.expm1(-y)),
        False,
    ),
    "normal": ("normal", _PROBIT, False),
    "logistic": ("logistic", _LOGIT, False),
    "gumbel": ("Gumbel", _LARGEST, False),
    "smallest_extreme_value": ("smallest extreme value", _SMALLEST, False),
}
"""Each paper's title, its ruling, and whether time has a log scale."""
_EDGE = 1e-15  # 0 and 1 are infinitely far off the paper, so they are drawn this far inside
_TAILS = 10.0 ** -np.arange(2, 10)
_TICKS = np.r_[0.5, 0.1, 0.9, _TAILS, 1 - _TAILS, 0.3, 0.7, 0.05, 0.2, 0.02, 0.95, 5 * _TAILS[1:]]
"""In order of preference, where there is no room for all."""
_MOST_TICKS = 18


def _points(shown: Subject, sample: Sample) -> tuple[Array, Array, str]:
    """Times, their plotting positions, and what those are."""
    data = shown.observed("probability")
    if shown.start == -np.inf and is_right_censored(sample):
        with contextlib.suppress(DataError):  # weights that are no counts have no ranks
            units = expanded(sample, "A probability plot")
            time, failed = in_time_order(units.lower, units.event)
            return time[failed], median_ranks(failed)[failed], "failures, at median ranks"
    times, shares = data.points()
    if not len(times):
        raise DataError("All the intervals overlap, so a probability plot has no point to show.")
    return times, shares, data.name


def _rule(ax: Axes, ruling: _Ruling, shares: Array) -> None:
    """Put the probabilities on the paper's scale, with room around those of the data."""

    def height(p: Any) -> Any:
        return ruling.height(np.clip(p, _EDGE, 1 - _EDGE))

    def probability(y: Any) -> Any:
        with np.errstate(over="ignore"):
            return ruling.probability(y)

    ax.set_yscale("function", functions=(height, probability))
    canvas.show_range(ax, "y", shares.min() / 2.5, min(3 * shares.max(), 0.6 + 0.4 * shares.max()))
    low, high = ax.get_ylim()
    room, ticks = (height(high) - height(low)) / _MOST_TICKS, np.empty(0)
    for tick in _TICKS[(low <= _TICKS) & (high >= _TICKS)]:
        if np.all(np.abs(height(ticks) - height(tick)) > room):
            ticks = np.append(ticks, tick)
    ax.set_yticks(ticks, [f"{100 * tick:.10g}" for tick in ticks])
    ax.grid(color=canvas.PALE, linewidth=0.5, which="both")
    ax.set_axisbelow(True)


def _plain_times(ax: Axes) -> None:
    """Label a short log axis with plain numbers, since it holds few powers of ten."""
    ticker, wide = canvas.load("ticker"), canvas.spans_decades(ax.get_xlim(), 8)
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if wide else ticker.AutoLocator())
    ax.xaxis.set_major_formatter("{x:.10g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _times(marks: Array, log: bool) -> Array:
    """A grid that reaches a little beyond the times of the data."""
    ends = np.array([marks.min(), marks.max()])
    ends = np.log(ends) if log else ends
    margin = 0.1 * np.ptp(ends) or (0.5 if log else 0.5 * abs(ends[0]) or 1.0)
    grid = np.linspace(ends[0] - margin, ends[1] + margin, 200)
    return np.exp(grid) if log else grid


def probability(
    subject: Any,
    ax: Axes | None = None,
    *,
    paper: PaperName | None = None,
    level: float | None = 0.95,
    top: int = TOP,
    given: float | None = None,
) -> Axes:
    """The failures and the fitted cdf on probability paper, where the paper's law is straight.

    Parameters
    ----------
    subject
        A fit, a list of fits, a comparison or a `Sample`.
    ax
        The axes to draw on; by default, those of a new figure.
    paper
        By default "weibull", or "normal" if some times are not positive.
    level
        Of the pointwise Wald band that a single fit has, or None for no band.
    top, given
        How many fits of a comparison to show, and a time to which survival is taken as given.

    Returns
    -------
    Axes
        Its y values are probabilities, labelled in percent.

    Examples
    --------
    >>> import genfam as gf
    >>> from matplotlib.figure import Figure
    >>> fit = gf.family("weibull").fit(gf.datasets.load("generator_fans"))
    >>> fit.plot("probability", Figure().add_subplot(), paper="lognormal").get_ylabel()
    'percent failed, on lognormal paper'
    """
    if paper is not None and (not isinstance(paper, str) or paper not in _PAPERS):
        raise ParameterError(f"paper must be one of {', '.join(_PAPERS)}; got {paper!r:.80}.")
    if level is not None:
        normal_quantile(level)
    shown = gather(subject, top, given)
    censored, fits = shown.observed("probability").censored, [m.fit for m in shown.members if m.fit]
    times, shares, name = _points(shown, fits[0].sample if fits else subject)
    title, ruling, log = _PAPERS[paper or ("weibull" if times[0] > 0 else "normal")]
    if log and times[0] <= 0:
        raise ParameterError(
            f"The {title} paper needs positive times, and these start at {times[0]:g}. Use "
            "paper='normal', 'logistic' or 'gumbel'."
        )
    censored = censored[censored > (0 if log else -np.inf)]
    ax, x = canvas.axes(ax), _times(np.r_[times, censored], log)
    if log:
        canvas.log_scale(ax, "x")
    _rule(ax, ruling, shares)
    canvas.show_range(ax, "x", x[0], x[-1])
    if log and not canvas.spans_decades(ax.get_xlim(), 200):
        _plain_times(ax)
    kept = canvas.thinned(len(times))
    ax.plot(times[kept], shares[kept], "o", color=canvas.INK, markersize=3.5, label=name, zorder=4)
    if len(marks := censored[canvas.thinned(len(censored))]):
        style: dict[str, Any] = {"color": canvas.INK, "transform": ax.get_xaxis_transform()}
        ax.plot(marks, np.full(len(marks), 0.025), "|", label="censored", **style)
    for member in shown.members:
        cdf = 1 - survival_after(member.distribution, shown.start, x)
        colour = canvas.curve(ax, x, cdf, member.label)
        fit = member.fit if len(shown.members) == 1 and member.sound else None
        whole = shown.start == -np.inf and shown.stop == np.inf  # no band for a conditional curve
        if fit and level and whole and np.isfinite(list(fit.se.values())).any():
            _, low, high = fit.survival_interval(x, level)
            canvas.shade(ax, x, 1 - high, 1 - low, colour, f"{100 * level:g}% band of the fit")
    note = canvas.thinning_note(kept, times)
    xlabel = "time" if times[0] > 0 and not shown.is_series else "x"
    return canvas.finish(ax, xlabel, f"percent failed, on {title} paper", *shown.notes, note)
