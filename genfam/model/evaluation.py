"""Numbers from a model: its functions at any point, with their limits at the ends."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from genfam.errors import GenfamError
from genfam.model.borrowed import is_borrowed
from genfam.model.law import Law, T, X
from genfam.model.model import Model
from genfam.numerics import multiprecision
from genfam.numerics.elementary import exp, log, log1p
from genfam.numerics.expr import Array, Expr, substitute
from genfam.numerics.logscale import softplus
from genfam.numerics.program import Program, compiled

# For each function: its log, as a formula in T, and its log below and above the support.
LOGS: dict[str, tuple[Callable[[Law], Expr], float, float]] = {
    "pdf": (lambda law: law.log_pdf, -np.inf, -np.inf),
    "cdf": (lambda law: law.p.log_cdf, -np.inf, 0.0),
    "sf": (lambda law: law.p.log_sf, 0.0, -np.inf),
    "hazard": (lambda law: law.log_hazard, -np.inf, np.inf),
    "reversed_hazard": (lambda law: law.log_reversed_hazard, np.inf, -np.inf),
}
_RUNGS = np.array([40, 80, 160, 320, 640, *(2.0 ** np.arange(11, 31, 2))])


def formula(law: Law, name: str) -> Expr:
    """The function of that name, in `X`: pdf, logpdf, hazard, ppf and so on."""
    if name in ("ppf", "isf"):
        logs = log(X), log1p(-X)
        return law.x_at(law.coordinate_at(*(logs if name == "ppf" else logs[::-1])))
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


def _run(program: Program, x: Array, values: Sequence[Any]) -> Array:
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
    rows = list(map(_leading, program.full(side * _RUNGS, *columns)[0].reshape(-1, len(_RUNGS))))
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


def _rescued(model: Model, name: str, x: Array, values: list[Array]) -> Array:
    """Logs at points so far out that a step of the calculation overflowed."""
    law = model.law
    u = compiled((X, *model.inputs), (law.at(law.p.line.u, X),)).full(x, *values)[0]
    _, below, above = LOGS[name]
    result = np.where(u < -700, below, np.where(u > 700, above, np.nan))
    result[result == np.inf] = np.nan  # a hazard may be finite where its tail is out of range
    hard = np.flatnonzero(np.isnan(result))
    if hard.size:
        ctx, outputs = multiprecision.context(30), [formula(law, f"log{name}")]
        for i in hard:
            inputs = {
                s: ctx.mpf(float(v[i]))
                for s, v in zip((X, *model.inputs), (x, *values), strict=True)
            }
            try:
                result[i] = float(multiprecision.evaluate(ctx, outputs, inputs)[0])
            except (GenfamError, ArithmeticError):
                continue
        beyond = np.isnan(result) & np.isinf(u)
        result[beyond] = np.where(u[beyond] < 0, below, above)
    return result


def _awkward(model: Model, name: str, x: Array, values: list[Array]) -> Array:
    """Logs at points that are outside the support, at its ends, or gave NaN."""
    low, high = ends(model, values)
    _, below, above = LOGS[name]
    result = np.where(x <= low, below, np.where(x >= high, above, np.nan))
    if name not in ("cdf", "sf"):
        for side, at_end in ((-1, x == low), (1, x == high)):
            if at_end.any() and not (name == "pdf" and np.isinf(x[at_end]).all()):
                rows, place = np.unique(
                    np.stack([v[at_end] for v in (x, *values)]), axis=1, return_inverse=True
                )
                result[at_end] = _limit(model, name, side, list(rows[1:]))[
                    place.ravel() if values else 0
                ]
    lost = (x > low) & (x < high)
    if lost.any():
        result[lost] = _rescued(model, name, x[lost], [v[lost] for v in values])
    return result


def evaluate(model: Model, name: str, x: Array, values: Sequence[Any]) -> Array:
    """pdf, cdf, sf, hazard or reversed_hazard at x; or its log, with "log" before the name."""
    result = _run(_program(model.law, name, model.inputs), x, values)
    low, high = ends(model, values)
    if result.ndim == 0 and low < x[()] < high and not math.isnan(result):
        return result
    awkward = ~((x > low) & (x < high) & (result == result))
    if awkward.any():
        picked = [np.broadcast_to(v, result.shape)[awkward] for v in (x, *values)]
        with np.errstate(all="ignore"):
            logs = _awkward(model, name.removeprefix("log"), picked[0], picked[1:])
            result[awkward] = logs if name.startswith("log") else np.exp(logs)
    return result


def quantile(model: Model, name: str, p: Array, values: Sequence[Any]) -> Array:
    """ppf or isf at p. A probability outside [0, 1] gives NaN."""
    result = _run(_program(model.law, name, model.inputs), p, values)
    low, high = ends(model, values)
    if not ((p > 0) & (p < 1)).all():
        first, last = (low, high) if name == "ppf" else (high, low)
        result = np.where(
            (p > 0) & (p < 1), result, np.where(p == 0, first, np.where(p == 1, last, np.nan))
        )
    return result
