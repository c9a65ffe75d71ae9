"""Skewness and kurtosis against a parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from genfam.plots import canvas
from genfam.plots.protocols import DistributionLike
from genfam.plots.subject import items_of, settings, singles
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _around(d: DistributionLike, name: str) -> Array:
    """Values inside the domain: for a positive parameter, from a quarter to four times its own."""
    domain = d.family.domains[name]
    with np.errstate(all="ignore"):
        centre = np.nan_to_num(domain.to_line(d.params[name]), posinf=0, neginf=0)
    return np.asarray(domain.value_at(centre + np.log(4) * np.linspace(-1, 1, 61)))


def _against(
    subject: Any, ax: Axes | None, measure: str, title: str, name: str | None, values: Any
) -> Axes:
    subject = getattr(subject, "best", subject)
    members = [
        s for item in items_of(subject) for s in singles(getattr(item, "distribution", item))
    ]
    if name is None:
        counts = {n: len({float(d.params.get(n, 0)) for d in members}) for n in members[0].params}
        name = max(counts, key=counts.__getitem__, default="")
    curves: dict[tuple[Any, ...], list[DistributionLike]] = {}
    for d in members:
        d.family._model.check_names([name])
        others = ((n, float(value)) for n, value in d.params.items() if n != name)
        curves.setdefault((d.family, *others), []).append(d)
    lines, one_family = [], len({d.family for d in members}) == 1
    for (family, *held), group in curves.items():
        x = np.unique([d.params[name] for d in group] if values is None else values)
        x = _around(group[0], name) if values is None and len(x) == 1 else x
        label = settings(dict(held)) if one_family else f"{family}: {settings(dict(held))}"
        lines.append((x, getattr(family(**dict(held), **{name: x}), measure)(), label))
    ax = canvas.axes(ax)
    places, heights = (np.concatenate([line[i] for line in lines]) for i in (0, 1))
    for axis, column, ratio in (("x", places, 50), ("y", heights, 100)):
        if canvas.spans_decades(column, ratio):
            canvas.log_scale(ax, axis)
    for line in lines:
        canvas.curve(ax, *line)
    canvas.show_range(ax, "x", places.min(), places.max())
    finite = heights[np.isfinite(heights)]
    if finite.size and np.ptp(finite) < 1e-6 * max(1, abs(finite[0])):  # or rounding fills the plot
        canvas.show_range(
            ax, "y", finite[0] - max(1, finite[0] / 9), finite[0] + max(1, finite[0] / 9)
        )
    note = "" if finite.size == heights.size else "infinite or undefined where no curve is drawn"
    if not finite.size:
        note = "infinite or undefined throughout"
        note += "; try quantile=True" if measure in ("skewness", "kurtosis") else ""
    return canvas.finish(ax, name, title, str(members[0].family) if one_family else "", note)


def skewness(
    subject: Any,
    ax: Axes | None = None,
    *,
    parameter: str | None = None,
    values: npt.ArrayLike | None = None,
    quantile: bool = False,
) -> Axes:
    """Skewness against a parameter, with a curve for each setting of the others.

    By default the parameter is the one that takes most values, and `values` are those, or a range
    around its only one. `quantile` gives Bowley's measure, which exists for any tail.
    """
    measure = ("bowley_skewness", "Bowley's skewness") if quantile else ("skewness", "skewness")
    return _against(subject, ax, *measure, parameter, values)


def kurtosis(
    subject: Any,
    ax: Axes | None = None,
    *,
    parameter: str | None = None,
    values: npt.ArrayLike | None = None,
    quantile: bool = False,
) -> Axes:
    """Kurtosis against a parameter, as for `skewness`. `quantile` gives Moors's measure."""
    measure = ("moors_kurtosis", "Moors's kurtosis") if quantile else ("kurtosis", "kurtosis")
    return _against(subject, ax, *measure, parameter, values)
