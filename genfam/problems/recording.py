"""A recorded series: its checks, and the cells that rounding leaves of its values."""

from __future__ import annotations

from typing import Any

import numpy as np

from genfam.data.sample import Sample, _numbers, refuse_rows
from genfam.errors import DataError, ParameterError
from genfam.model.parameters import Domain, positive
from genfam.symbolic.expr import Array
from genfam.symbolic.printing import number

_SLACK = 1e-3
"""How far from a point of a grid, in steps, a value may be. Single precision needs this much."""
_HARMLESS = 1e-3
"""An expected number of false ties that is not worth a warning."""


def one_number(name: str, domain: Domain, value: Any) -> float:
    """`value` as a float inside the domain, or an error that names it."""
    checked = domain.check(name, value)
    if np.ndim(checked):
        raise ParameterError(f"{name} must be one number, not an array.")
    return float(checked)


def checked_resolution(resolution: Any) -> float | None:
    """A positive step, or None for exact values."""
    return None if resolution is None else one_number("resolution", positive, resolution)


def as_series(y: Any) -> Sample:
    """The values of consecutive steps, in their order."""
    if isinstance(y, Sample):
        if y.scheme or not y.is_complete:
            raise DataError(
                "A series must be plain values in order of time, with no censoring, entry times, "
                "cutoffs or weights. For rounded values, give resolution."
            )
        return y
    values = np.atleast_1d(_numbers("The series", y))
    if values.ndim > 1 and values.shape[1:] != (1,):
        raise DataError(f"The series must be one column of numbers; got the shape {values.shape}.")
    values = values.ravel()
    if not len(values):
        raise DataError("The series is empty.")
    refuse_rows(
        np.isnan(values),
        values,
        "the series has a gap. Use a stretch without gaps: dropping the row would join steps "
        "that are not neighbours.",
    )
    refuse_rows(np.isinf(values), values, "the series has the value {}, but must be finite.")
    return Sample(values)


def _off_grid(steps: Array) -> Array:
    result: Array = np.abs(steps - np.round(steps)) > _SLACK
    return result


def check_grid(y: Array, resolution: float) -> None:
    """Refuse values that rounding to that step cannot have given. The grid may have any offset."""
    steps, grain = (y - y[0]) / resolution, np.spacing(np.maximum(np.abs(y), abs(y[0])))
    refuse_rows(
        _off_grid(steps) & (np.abs(steps - np.round(steps)) * resolution > 4 * grain),
        y,
        f"the value {{}} is not a whole number of steps of resolution={number(resolution)} from "
        f"the first, {number(y[0])}. Give the step to which the series was rounded. If that "
        "varies, round the series to the coarsest.",
    )
    if (coarse := grain.max()) > resolution / 4:
        raise ParameterError(
            f"resolution={number(resolution)} is too fine for floating point, whose own step is "
            f"{coarse:.1g} at the largest value. Leave it out for exact values."
        )


def cells(
    y: Array, resolution: float | None, anchor: float, ends: tuple[float, float]
) -> tuple[Array, Array]:
    """The limits of the true values, on the grid through `anchor` and within the support."""
    if resolution is None:
        return y, y
    centre = anchor + resolution * np.round((y - anchor) / resolution)
    lower, upper = centre - resolution / 2, centre + resolution / 2
    low, high = ends
    near = _SLACK * resolution  # a limit that should be on an end may miss it by rounding error
    return np.where(lower < low + near, low, lower), np.where(upper > high - near, high, upper)


def _grid_step(distinct: Array, finest: float) -> float | None:
    """The step of a grid that holds these rising values, if one is no finer than `finest`."""
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-12 * np.abs(distinct[1:])]
    if not gaps.size or not 0 < finest < gaps.min():
        return None
    span = distinct[-1] - distinct[0]
    # So few values as four would lie on some grid of this kind too often by chance.
    step = span / np.round(span / gaps.min())
    if len(gaps) > 3 and not _off_grid((distinct - distinct[0]) / step).any():
        return float(step)
    powers = np.arange(np.floor(np.log10(gaps.min()) + _SLACK), np.log10(finest), -1)
    return next((float(s) for s in 10**powers if not _off_grid(distinct / s).any()), None)


def rounding_note(y: Array, resolution: float | None) -> str | None:
    """What to tell the user if the series seems more coarsely rounded than was said."""
    moves = y[np.append(True, y[1:] != y[:-1])]
    distinct, counts = np.unique(moves, return_counts=True)
    spread = np.subtract(*np.quantile(distinct, [0.75, 0.25]))
    with np.errstate(all="ignore"):
        step = _grid_step(distinct, _HARMLESS * spread / len(y))
    if resolution is not None:
        if step is None or step < 1.5 * resolution or len(distinct) < 12:
            return None
        return (
            f"The series looks rounded to steps of {step:.6g}, which is coarser than "
            f"resolution={number(resolution)}. False ties would make rho too small."
        )
    # The exact process never returns to a value that it has left.
    if step is None and (counts * (counts - 1)).sum() <= _HARMLESS * len(moves):
        return None
    sign, remedy = (
        ("it returns to values that it had left", "the step to which it was rounded as resolution")
        if step is None
        else (f"its values are steps of {step:.6g} apart", f"resolution={step:.12g}")
    )
    return (
        f"The series looks rounded: {sign}. Rounding makes false ties, which make rho too small "
        f"and reject independence. Give {remedy}."
    )
