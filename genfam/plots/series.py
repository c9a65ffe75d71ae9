"""Paths, autocorrelations and forecasts of a minification process, or of its fit to a series."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from genfam.arguments import positive_count
from genfam.data.sample import as_sample
from genfam.errors import DataError, ParameterError
from genfam.numerics.randomness import Seed
from genfam.plots import canvas
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _parts(subject: Any, y: npt.ArrayLike | None) -> tuple[Any, Array | None]:
    """The process, and the series: the one given, or else the one that was fitted."""
    process = getattr(subject, "process", subject)
    if not hasattr(process, "acf"):
        raise ParameterError(f"This plot needs a MinificationAR1 or its fit; got {subject!r:.80}.")
    series = getattr(subject, "sample", None) if y is None else y
    return process, None if series is None else as_sample(series).time


def _observed(ax: Axes, steps: Array, series: Array) -> None:
    marker = "." if len(series) <= 200 else ""
    ax.plot(steps, series, color=canvas.INK, linewidth=1, marker=marker, label="observed")


def _finish(ax: Axes, process: Any, xlabel: str, ylabel: str, shown: Array | None = None) -> Axes:
    if shown is not None and shown.min() > 0 and shown.max() > 30 * np.median(shown):
        ax.set_yscale("log")
    ax.xaxis.set_major_locator(
        canvas.load("ticker").MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True)
    )
    return canvas.finish(ax, xlabel, ylabel, f"{process.marginal.family}, rho = {process.rho:.3g}")


def paths(
    subject: Any,
    ax: Axes | None = None,
    *,
    y: npt.ArrayLike | None = None,
    n: int = 100,
    count: int = 1,
    rng: Seed = 0,
) -> Axes:
    """`count` simulated paths of `n` steps, with the first `n` values of the series if any."""
    process, series = _parts(subject, y)
    shown = process.simulate(n, rng, paths=positive_count("count", count))
    ax, steps = canvas.axes(ax), np.arange(1, n + 1)
    for i, path in enumerate(shown, 1):
        if count <= 6:
            canvas.curve(ax, steps, path, f"simulated path {i}", linewidth=1.2)
        else:
            ax.plot(steps, path, color="#aaaaaa", linewidth=0.6, label="simulated paths")
    if series is not None:
        _observed(ax, steps[: len(series)], series[:n])
        shown = np.append(shown, series[:n])
    return _finish(ax, process, "step", "value", shown)


def autocorrelation(
    subject: Any, ax: Axes | None = None, *, y: npt.ArrayLike | None = None, lags: int = 20
) -> Axes:
    """The autocorrelation of the process up to that lag, over the series' own if there is one."""
    process, series = _parts(subject, y)
    steps = np.arange(positive_count("lags", lags) + 1)
    theory = process.acf(steps)
    if series is not None and not np.ptp(series):
        raise DataError("The series never changes, so it has no autocorrelation.")
    ax = canvas.axes(ax)
    if series is not None:
        centred, known = (series - series.mean()) / np.ptp(series), steps[: len(series)]
        sums = np.array([centred[k:] @ centred[: len(series) - k] for k in known])
        ax.bar(known, sums / sums[0], 0.5, color="#bbbbbb", label="observed")
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    canvas.curve(ax, steps, theory, "process", marker="o", markersize=4)
    return _finish(ax, process, "lag", "autocorrelation")


def forecast(
    subject: Any,
    ax: Axes | None = None,
    *,
    y: npt.ArrayLike | None = None,
    steps: int = 10,
    level: float = 0.95,
    history: int = 50,
) -> Axes:
    """The last `history` values of the series, and forecasts with a prediction interval."""
    process, series = _parts(subject, y)
    if series is None:
        raise ParameterError("A forecast needs the series so far. Give y, or a fit.")
    ahead = subject.forecast(steps, level) if y is None else process.forecast(series, steps, level)
    recent = series[-positive_count("history", history) :]
    ax, future = canvas.axes(ax), len(series) + np.arange(steps + 1)
    _observed(ax, np.arange(-len(recent), 0) + len(series) + 1, recent)
    median, mean, low, high = (
        np.append(series[-1], getattr(ahead, name)) for name in ("median", "mean", "low", "high")
    )
    colour = canvas.curve(ax, future, median, "median forecast")
    if np.isfinite(mean).all():
        canvas.curve(ax, future, mean, "mean forecast")
    canvas.shade(ax, future, low, high, colour, f"{100 * level:g}% prediction interval")
    return _finish(ax, process, "step", "value", np.r_[recent, low, high])
