"""Plots of a regression: curves by group, residuals, and the coefficients."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy import special

from genfam.data import columns
from genfam.data.covariates import Covariates
from genfam.data.nonparametric import Empirical, empirical
from genfam.data.sample import Sample
from genfam.errors import DataError, ParameterError, suggestion
from genfam.numerics.randomness import Seed, generator_from
from genfam.plots import canvas
from genfam.plots.protocols import RegressionLike
from genfam.plots.subject import gather, label_of, view
from genfam.status import NO_MAXIMUM
from genfam.symbolic.expr import Array
from genfam.tables import limits_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_VALUES = 6  # a numeric column with more is cut in thirds
_MOST_GROUPS = 12  # beyond, the curves cannot be told apart
_MOST_AVERAGED = 500  # rows in a group's mean curve, which is then right to about 1/500
_MOST_DRAWS = 50  # residuals for a censored row that stands for many units
_MOST_RESIDUALS = 200_000  # in all those draws, to keep a plot quick
_ROW_HEIGHT = 0.25  # inches for a coefficient


def _column(covariates: Covariates, by: Any) -> tuple[str, columns.Column]:
    """The name and the values of what makes the groups."""
    used, levels = covariates.columns, covariates.levels
    if by is None:
        by = next((name for name in levels if len(levels[name]) <= _MOST_GROUPS), None)
        by = by or next((name for name in used if name not in levels), None)
        if by is None:
            return "", columns.Factor(("all rows",), np.zeros(covariates.n_rows, dtype=int))
    if isinstance(by, str):
        if by not in used:
            raise ParameterError(
                f"The fit uses no column {by!r}.{suggestion(by, used)} Give by one of "
                f"{columns.some(list(used))}, or a value for each row."
            )
        return by, covariates.column(by)
    column = columns.read("by", by)
    if covariates.kept is not None and len(column) == covariates.n_rows + covariates.n_dropped:
        column = column[covariates.kept]
    if len(column) != covariates.n_rows:
        raise DataError(f"by has {len(column)} values, but the fit has {covariates.n_rows} rows.")
    if (gaps := columns.missing(column)).any():
        raise DataError(f"by lacks {gaps.sum()} of its values. Each row needs a group.")
    return str(getattr(by, "name", None) or "group"), column


def _groups(name: str, column: columns.Column) -> Iterator[tuple[str, Array]]:
    """Each group's label, and a mask of its rows."""
    if not isinstance(column, columns.Factor):
        if len(np.unique(column)) > _FEW_VALUES:
            cuts = np.quantile(column, [1 / 3, 2 / 3], method="lower")
            for low, high in itertools.pairwise([-np.inf, *cuts, np.inf]):
                if len(values := column[rows := (low < column) & (column <= high)]):
                    ends = dict.fromkeys(f"{end:.6g}" for end in (values.min(), values.max()))
                    yield f"{name} = {' to '.join(ends)}", rows
            return
        column = columns.Factor.of(column)
    column = column.trimmed()
    if (count := len(column.levels)) > _MOST_GROUPS:
        raise ParameterError(
            f"{name} has {count} levels, and over {_MOST_GROUPS} groups are too many to read. "
            "Give by a coarser group for each row."
        )
    for code, level in enumerate(column.levels):
        text = f"{level:.6g}" if isinstance(level, float) else str(level)
        yield f"{name} = {text}" if name else text, column.codes == code


def _mean_curve(fit: RegressionLike, rows: Array, x: Array, start: float, stop: float) -> Array:
    """The survival of those rows' population, given a life between `start` and `stop`.

    Truncation hides some covariates more than others, so a row counts inversely to its chance of
    being seen.
    """
    _, _, entry, weights, cutoff = (column[rows] for column in fit.sample._columns())

    def between(places: Array, low: Any, high: Any) -> Array:
        d = fit._at_rows(places)
        with np.errstate(all="ignore"):
            chance = np.where(np.less(high, np.inf), d.cdf(high) - d.cdf(low), d.sf(low))
        return np.asarray(np.maximum(chance, 0))

    weights = weights / np.maximum(between(rows, entry, cutoff), 1e-300)
    if len(rows) > _MOST_AVERAGED:  # evenly spaced rows, from the frailest to the strongest
        order = np.argsort(between(rows, np.median(fit.sample.time[rows]), stop))
        shares = (np.arange(_MOST_AVERAGED) + 0.5) / _MOST_AVERAGED
        rows = rows[order[np.searchsorted(np.cumsum(weights[order]), shares * weights.sum())]]
        weights = np.ones(_MOST_AVERAGED)
    alive = between(rows, np.append(start, x)[:, None], stop) @ weights
    with np.errstate(all="ignore"):
        return np.where(x >= start, alive[1:] / alive[0], np.nan)


def _group_data(sample: Sample, given: float | None) -> tuple[Array, Array, float, float, bool]:
    """The knots of a group's own curve, its `start` and `stop`, and whether it covers all rows."""
    since = -np.inf if given is None else given
    if not (sample.event & (sample.lower >= since)).any():  # its curve stays at 1
        start = max(sample._columns()[2].min(), since)
        return np.array([start, max(start, sample.time.max())]), np.ones(2), start, np.inf, True
    subject = gather(sample, given=given)
    data = subject.observed("survival")
    return *data.knots(data.start), data.start, subject.stop, not data.left_out


def survival(
    fit: RegressionLike,
    ax: Axes | None = None,
    *,
    by: Any = None,
    given: float | None = None,
    span: tuple[float, float] | None = None,
    log: bool | None = None,
) -> Axes:
    """For each group, the mean of its rows' fitted curves against its Kaplan-Meier curve."""
    groups, sample = list(_groups(*_column(fit._covariates, by))), fit.sample
    whole = gather(sample, given=given)
    shown, ax = view(whole, span, log), canvas.axes(ax)
    if shown.log:
        ax.set_xscale("log")
    notes, counted = [label_of(fit), shown.note], sample._row_weights > 0
    for label, mask in groups:
        if not len(rows := np.flatnonzero(mask & counted)):
            continue
        times, levels, start, stop, is_whole = _group_data(sample[rows], given)
        x = np.unique(np.append(shown.spaced(200), np.clip(start, shown.low, shown.high)))
        colour = canvas.curve(ax, x, _mean_curve(fit, rows, x, start, stop), label)
        if start == -np.inf and levels[0] == 1:
            times, levels = np.append(shown.low, times), np.append(1.0, levels)
            times[:2] = min(shown.low, times[1 + np.isinf(times[1])])
        kept = canvas.thinned(len(times), 2 * canvas.MOST_STEPS)
        ax.plot(times[kept], levels[kept], color=colour, linewidth=0.9, gid=f"data: {label}")
        notes += ["a gap in the units at risk cuts a curve short"] * (not is_whole)
    if given is not None or whole.start > -np.inf or sample.entry is not None:
        since = "its first entry" if sample.entry is not None else ""
        since = " and ".join(filter(None, [since, "" if given is None else f"{given:.4g}"]))
        notes.append(f"each group given survival to {since}")
    notes += ["each group given failure by its last cutoff"] * (whole.stop < np.inf)
    ax.plot([], [], color=canvas.GREY, linewidth=0.9, label=whole.observed("survival").name)
    canvas.show_range(ax, "x", shown.low, shown.high)
    canvas.show_range(ax, "y", -0.02, 1.02)
    return canvas.finish(ax, shown.label, "survival probability", *dict.fromkeys(notes))


def _draws(fit: RegressionLike, rng: Seed) -> tuple[Array, Array]:
    """Quantile residuals and their weights, as draws by rows.

    One draw would put all the units of a weighted row at one point, so such rows get several.
    """
    if fit.status in NO_MAXIMUM:
        raise ParameterError(f"The fit of {fit.family} has status {fit.status}, so no residuals.")
    weights = fit.sample._row_weights
    count = max(min(math.ceil(weights.max()), _MOST_DRAWS, _MOST_RESIDUALS // len(weights)), 1)
    source = generator_from(rng)
    draws = np.array([fit.residuals("quantile", source) for _ in range(count)])
    return draws, np.broadcast_to(weights / count, draws.shape)


def _curve_of(values: Array, event: Array, weights: Array) -> tuple[Empirical, str]:
    """The residuals' own distribution, and a note if some are infinite."""
    kept = np.isfinite(values)
    lost = weights[~kept].sum()
    sample = Sample(values[kept], np.broadcast_to(event, kept.shape)[kept], weights=weights[kept])
    return empirical(sample), f"infinite residuals left out: {lost:g}" if lost else ""


def _drawn_note(sample: Sample, rows: Array) -> str:
    count = sample._row_weights[rows].sum()
    return f"{count:g} censored, drawn at random within their ranges" if count else ""


def qq(fit: RegressionLike, ax: Axes | None = None, *, rng: Seed = 0) -> Axes:
    """The quantile residuals against the standard normal's quantiles."""
    draws, weights = _draws(fit, rng)
    data, lost = _curve_of(draws, np.array(True), weights)
    residuals, shares = data.points()
    kept, ax = canvas.thinned(len(shares)), canvas.axes(ax)
    normal = special.ndtri(shares[kept])
    canvas.curve(ax, normal, residuals[kept], label_of(fit), points=True)
    canvas.diagonal(ax, normal[[0, -1]], "perfect fit")
    drawn = _drawn_note(fit.sample, fit.sample.lower < fit.sample.upper)
    return canvas.finish(ax, "normal quantile", "quantile residual", drawn, lost)


def cox_snell(fit: RegressionLike, ax: Axes | None = None, *, rng: Seed = 0) -> Axes:
    """The Nelson-Aalen cumulative hazard of the Cox-Snell residuals, which should equal them."""
    sample, (draws, weights) = fit.sample, _draws(fit, rng)
    # The expected residuals of intervals are less spread than an exponential's. Draws are not.
    inside = sample.event & (sample.lower < sample.upper)
    values = np.where(inside, -special.log_ndtr(-draws), fit.residuals("cox_snell"))
    data, lost = _curve_of(values, sample.event, weights)
    kept, ax = canvas.thinned(len(data.right)), canvas.axes(ax)
    hazard = np.cumsum(data.failures / data.at_risk)
    canvas.curve(ax, data.right[kept], hazard[kept], label_of(fit), points=True)
    canvas.diagonal(ax, [0, data.right[-1]], "perfect fit")
    labels = "Cox-Snell residual", "Nelson-Aalen cumulative hazard"
    return canvas.finish(ax, *labels, _drawn_note(sample, inside), lost)


def coefficients(
    fit: RegressionLike,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    method: Literal["wald", "profile", "bootstrap"] = "wald",
    **bootstrap: Any,
) -> Axes:
    """Each coefficient with its confidence interval, in the order of `params`."""
    if fit.status in NO_MAXIMUM:
        raise ParameterError(f"The fit of {fit.family} has status {fit.status}, so no estimates.")
    names, limits = fit._coefficients, fit.confint(level, method, **bootstrap)
    values, low, high = np.array([(fit.params[name], *limits[name]) for name in names]).T
    ax, places, known = canvas.axes(ax), np.arange(len(names)), ~np.isnan(low) & ~np.isnan(high)
    # A coefficient without limits may have run far away, and must not squeeze the others.
    ends = np.r_[0, low, high, values[np.isfinite(high - low)] if known.any() else values]
    first, last = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = 0.08 * (last - first) or 1.0
    first, last = first - margin, last + margin
    ax.axvline(0, color=canvas.GREY, linewidth=0.9)
    style: dict[str, Any] = {"points": True, "markersize": 6, "clip_on": False}
    inside = known & (first <= values) & (values <= last)
    colour = canvas.curve(ax, values[inside], places[inside], "estimate", **style)
    kind = f"{limits_title(level, method)} interval"
    ax.hlines(places, low.clip(first, last), high.clip(first, last), color=colour, label=kind)
    if not inside.all():
        others = values[~inside].clip(first, last), places[~inside]
        canvas.curve(ax, *others, "no finite interval (at the edge, if beyond it)", **style)
    ax.set_xlim(first, last)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_yticks(places, [canvas.literal(name) for name in names], usetex=False)
    canvas.finish(ax, "coefficient", "", label_of(fit))
    return canvas.at_least(ax, _ROW_HEIGHT * len(names))
