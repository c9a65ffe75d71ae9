"""A model's density, tails and hazards at any point, with their limits at the ends."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from genfam.errors import AccuracyWarning, warn
from genfam.model.borrowed import is_borrowed
from genfam.model.law import Law, T, X
from genfam.model.model import Model
from genfam.numerics.checked import TOLERANCE, Checked
from genfam.numerics.logscale import softplus
from genfam.numerics.rounding import value_and_error
from genfam.symbolic.elementary import exp, log, log1p
from genfam.symbolic.expr import Array, Expr, substitute
from genfam.symbolic.printing import number
from genfam.symbolic.program import Program, compiled

# For each function: its log, as a formula in T, and its log below and above the support.
LOGS: dict[str, tuple[Callable[[Law], Expr], float, float]] = {
    "pdf": (lambda law: law.log_pdf, -np.inf, -np.inf),
    "cdf": (lambda law: law.p.log_cdf, -np.inf, 0.0),
    "sf": (lambda law: law.p.log_sf, 0.0, -np.inf),
    "hazard": (lambda law: law.log_hazard, -np.inf, np.inf),
    "reversed_hazard": (lambda law: law.log_reversed_hazard, np.inf, -np.inf),
}
_LOG_RANGE = 750.0  # the exponential of a larger log is 0 or inf, whatever its error
_LARGEST_LOG = 709.0
_PRECISE_RUNGS = 4  # each further one doubles the digits that are needed
_RUNGS = np.array([40, 80, 160, 320, 640, *(2.0 ** np.arange(11, 31, 2))])


def log_tails(name: str) -> tuple[Expr, Expr]:
    """The logs of the cdf and of the survival function where ppf or isf is given `X`."""
    return (log(X), log1p(-X)) if name == "ppf" else (log1p(-X), log(X))


def formula(law: Law, name: str) -> Expr:
    """The function of that name, in `X`: pdf, logpdf, hazard, ppf and so on."""
    if name in ("ppf", "isf"):
        return law.x_at(law.coordinate_at(*log_tails(name)))
    value = law.at(LOGS[name.removeprefix("log")][0](law), X)
    return value if name.startswith("log") else exp(value)


@functools.lru_cache(maxsize=2048)
def _program(law: Law, name: str, inputs: tuple[Expr, ...]) -> Program:
    return Program((X, *inputs), [formula(law, name)])


@functools.lru_cache(maxsize=2048)
def _ends_program(law: Law, inputs: tuple[Expr, ...]) -> Program:
    return Program(inputs, [end for end in (law.support.low, law.support.high) if end is not None])


def ends(model: Model, values: Sequence[Any]) -> tuple[Any, Any]:
    """The ends of the support."""
    support, finite = model.law.support, _ends_program(model.law, model.inputs)(*values)
    low = np.float64(-np.inf) if support.low is None else finite[0]
    return low, np.float64(np.inf) if support.high is None else finite[-1]


@functools.lru_cache(maxsize=2048)
def _checked(law: Law, function: str, inputs: tuple[Expr, ...]) -> Checked:
    logs = formula(law, f"log{function}")
    if function not in ("cdf", "sf"):
        return Checked(logs, (X, *inputs))
    # The log of a probability near 1 is a small tail, whose own digits count.
    return Checked(logs, (X, *inputs), 1e-290, checked_line(law, inputs))


@functools.lru_cache(maxsize=2048)
def checked_line(law: Law, inputs: tuple[Expr, ...]) -> Checked:
    """The cdf on its own unbounded scale."""
    return Checked(law.at(law.p.line.u, X), (X, *inputs))


def unchecked(model: Model, name: str, x: Array, values: Sequence[Any]) -> Array:
    """The `formula` of that name in doubles, with whatever errors that gives."""
    program = _program(model.law, name, model.inputs)
    if x.ndim == 0 and not any(v.ndim for v in values):
        return np.array(program(x[()], *values)[0], dtype=float)
    return program.full(x, *values)[0]


def _leading(row: Array) -> Array:
    """The values before the first that is not finite."""
    return row[: np.argmin(np.append(np.isfinite(row), False))]


def _settled(row: Array) -> float:
    """Where logs on the `_RUNGS` settle, or the infinity that they head for."""
    change = np.diff(row)
    flat = np.abs(change) <= 2e-15 * _RUNGS[1 : len(row)] * (1 + abs(row[0]) / 40)
    # Rounding grows along the ladder, so a slow drift is judged where it first looks flat.
    first = np.flatnonzero(flat)
    return float(
        row[first[0]]
        if first.size and flat[first[0] :].mean() > 0.5
        else np.copysign(np.inf, change[-1])
    )


def _extrapolated(row: Array) -> float:
    """The limit of logs at tails that are each the square of the last, by Aitken's rule."""
    if len(row) < 3:
        return np.nan
    before, last = np.diff(row[-3:])
    if abs(last) < 1e-10:
        return float(row[-1])
    return float(
        row[-1] + last**2 / (before - last)
        if abs(last) < 0.7 * abs(before)
        else np.copysign(np.inf, last)
    )


def _limit(model: Model, name: str, side: int, values: list[Array]) -> Array:
    """The limit of a log at one end, from a ladder of points toward it."""
    law, (of_law, below, above) = model.law, LOGS[name]
    function = of_law(law)
    program, columns = compiled((T, *model.inputs), (function,)), [v[:, None] for v in values]
    logs = program.full(side * _RUNGS, *columns)[0].reshape(-1, len(_RUNGS))
    if name != "pdf" and (law.landmarks or law.limit):
        # The hazard of a combination is a ratio of two sums, and so far out it loses every digit.
        near = logs[:, :_PRECISE_RUNGS]
        args = flat_arguments([side * _RUNGS[:_PRECISE_RUNGS], *columns], near.shape)
        precise = Checked(function, (T, *model.inputs)).mended(args, np.arange(near.size))
        logs = precise.reshape(-1, _PRECISE_RUNGS)
    rows = list(map(_leading, logs))
    limits = np.array([_settled(row) if len(row) > 2 else np.nan for row in rows])
    if name != "pdf" and is_borrowed(law):  # another library's ratio is noise so far out
        limits[:] = np.nan
    if np.isnan(limits).any():
        # A tail that has overflowed by then is followed through its own quantiles.
        t = law.coordinate_at(-softplus(-X), -softplus(X))
        ladder = compiled((X, *model.inputs), (substitute(function, {T: t}),)).full(
            side * _RUNGS[:5], *columns
        )[0]
        nearer = np.array([_extrapolated(_leading(row)) for row in ladder.reshape(-1, 5)])
        nearer[np.isnan(nearer)] = below if side < 0 else above
        limits = np.where(np.isnan(limits), nearer, limits)
    return limits


def _beyond_doubles(model: Model, name: str, x: Array, values: list[Array]) -> Array:
    """Logs at points so far out that the log of a tail overflows; NaN at others."""
    result = np.full(len(x), np.nan)
    for tail, limit in zip(("cdf", "sf"), LOGS[name][1:], strict=True):
        log_tail = formula(model.law, f"log{tail}")
        value, error = value_and_error(log_tail, (X, *model.inputs), [x, *values], 1)
        result[(value == -np.inf) & (error == 0)] = limit
    return result


def _at_ends(model: Model, name: str, x: Array, values: list[Array]) -> Array:
    """Logs at points that are outside the support, or at its ends."""
    low, high = ends(model, values)
    _, below, above = LOGS[name]
    result = np.where(x <= low, below, np.where(x >= high, above, np.nan))
    if name in ("cdf", "sf") and (limit := model.law.limit):
        level = compiled(model.inputs, (limit[name == "sf"],))(*values)[0]
        result = np.where(x == np.inf, level, result)
    if name not in ("cdf", "sf"):
        for side, at_end in ((-1, x == low), (1, x == high)):
            if at_end.any() and not (name == "pdf" and np.isinf(x[at_end]).all()):
                rows, place = np.unique(
                    np.stack([v[at_end] for v in (x, *values)]), axis=1, return_inverse=True
                )
                result[at_end] = _limit(model, name, side, list(rows[1:]))[
                    place.ravel() if values else 0
                ]
    if name == "hazard" and model.law.limit:  # the cured are all that is left, and never fail
        result[(x == np.inf) & (_at_ends(model, "sf", x, values) > -np.inf)] = -np.inf
    return result


def warn_of_error(model: Model, name: str, error: float, points: Array, count: int) -> None:
    """Say that the function of that name has lost digits at those of `count` points."""
    extent = f"may be out by {error:.0e}" if error < 1e-3 else "is unreliable"
    warn(
        f"The {name} of {model} {extent} at {len(points)} of {count} points, such as "
        f"{number(points[0])}: the formula loses digits to rounding at these values of the "
        "parameters. precise() computes it in high precision.",
        AccuracyWarning,
    )


def flat_arguments(args: Sequence[Array], shape: tuple[int, ...]) -> list[Array]:
    """An entry for each of the broadcast's. A parameter that is one number stays so."""
    return [np.broadcast_to(a, shape).ravel() if a.ndim or not i else a for i, a in enumerate(args)]


def _mend(model: Model, name: str, args: list[Array], result: Array) -> None:
    """Replace the values that have lost digits, or warn. All are inside the support, and flat."""
    function = name.removeprefix("log")
    checked = _checked(model.law, function, model.inputs)
    largest = _LOG_RANGE if name == function else np.inf
    lost, vouched = np.isnan(result), is_borrowed(model.law) or not result.size
    if not lost.any() and (vouched or checked.seems_sound(args[0], args[1:], largest)):
        return
    # Another library's errors are not ours to estimate.
    error = np.where(lost, np.inf, 0) if is_borrowed(model.law) else checked.errors(args, largest)
    if not (rows := np.flatnonzero(error > TOLERANCE)).size:
        return
    x, *values = (a[rows] if a.ndim else a for a in args)
    limits = np.where(lost[rows], _beyond_doubles(model, function, x, values), np.nan)
    # A hazard may be finite where its tail is out of range, so an infinite one is a last resort.
    logs = np.where(limits == np.inf, np.nan, limits)
    logs[np.isnan(logs)] = checked.mended(args, rows[np.isnan(logs)])
    logs = np.where(np.isnan(logs), limits, logs)
    left = np.isnan(logs)
    result[rows[~left]] = (np.exp(logs) if name == function else logs)[~left]
    if left.any() and not is_borrowed(model.law):
        warn_of_error(model, name, error[rows[left]].max(), x[left], len(result))


def evaluate(model: Model, name: str, x: Array, values: Sequence[Any]) -> Array:
    """pdf, cdf, sf, hazard or reversed_hazard at x; or its log, with "log" before the name."""
    low, high = ends(model, values)
    function = name.removeprefix("log")
    if x.ndim == 0 and not any(v.ndim for v in values) and low < x[()] < high:
        log_value = _checked(model.law, function, model.inputs).if_sound(x[()], *values)
        if log_value is not None and (name != function or log_value < _LARGEST_LOG):
            return np.array(np.exp(log_value) if name == function else log_value)
    result = unchecked(model, name, x, values)
    inside, flat = np.broadcast_to((x > low) & (x < high), result.shape).ravel(), result.reshape(-1)
    args = flat_arguments([x, *values], result.shape)
    with np.errstate(all="ignore"):
        if inside.all():
            _mend(model, name, args, flat)
            return result
        x, *picked = (np.broadcast_to(a, flat.shape)[~inside] for a in args)
        logs, kept = _at_ends(model, function, x, picked), flat[inside]
        _mend(model, name, [a[inside] if a.ndim else a for a in args], kept)
        flat[inside], flat[~inside] = kept, np.exp(logs) if name == function else logs
    return result
