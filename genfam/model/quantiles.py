"""Quantiles, checked against the cdf and computed again in high precision where they are lost."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from genfam.model.borrowed import is_borrowed
from genfam.model.evaluation import (
    checked_line,
    ends,
    flat_arguments,
    formula,
    log_tails,
    unchecked,
    warn_of_error,
)
from genfam.model.law import Law, X
from genfam.model.model import Model
from genfam.numerics.checked import Checked
from genfam.numerics.quadrature import take
from genfam.numerics.rounding import MAGNIFICATION, nudged
from genfam.symbolic.elementary import sign
from genfam.symbolic.expr import ZERO, Array, Expr, symbol, walk
from genfam.symbolic.program import Program, compiled

_TOLERANCE = 1e-9  # in the log odds at a quantile
_BESIDE = 1e-9  # a quantile is right if its probability lies between the cdfs this close to it
_MISSED = 1e-6  # in the log odds; a smaller miss may be the rounding of the cdf itself
_TINY = 1e-300  # between this and its inverse, a quantile and its neighbours have all their digits
_SAMPLE = 512  # of many quantiles, so many are checked first and speak for the rest


@functools.lru_cache(maxsize=2048)
def _is_solved(law: Law) -> bool:
    """Whether some step is undone by the solver, which follows the cdf into any error."""
    return any(node.op.name == "root" for node in walk([formula(law, "ppf")]))


@functools.lru_cache(maxsize=2048)
def _round_trip(law: Law, name: str, inputs: tuple[Expr, ...]) -> Program:
    """By how much the cdf just below a quantile is too high, and just above it too low; and the
    share by which a closed formula for the quantile may be out.
    """
    found, line, target = symbol("#quantile"), law.p.line, law.p.at_logs(*log_tails(name))
    below, above = (law.at(line.u, found * (1 + side * _BESIDE * sign(found))) for side in (-1, 1))
    size = 1 + sign(target) * target
    error = ZERO if _is_solved(law) else (nudged(formula(law, name)) / found - 1) / MAGNIFICATION
    return Program((X, *inputs, found), [(below - target) / size, (target - above) / size, error])


def _tried(model: Model, name: str, args: list[Array], found: Array) -> tuple[Array, Array]:
    """Which quantiles the cdf contradicts, and which are right only if the cdf is."""
    (p, *values), (low, high) = args, ends(model, args[1:])
    is_wrong, doubted = np.zeros(len(p), dtype=bool), np.isnan(found) | _is_solved(model.law)
    if model.law.p.line.back is not None:
        *sides, error = _round_trip(model.law, name, model.inputs).full(p, *values, found)
        # An end is what rounding leaves of a point beside it, and a subnormal has few digits.
        is_wrong = (np.fmax(*sides) > _MISSED) & (found > low) & (found < high)
        is_wrong &= np.abs(found) > _TINY
        doubted |= ~(np.abs(error) < _BESIDE)
    return is_wrong, doubted & ~is_wrong & (p > 0) & (p < 1)


def _on_lost_cdf(model: Model, args: list[Array], found: Array, doubted: Array) -> Array:
    """Those of the doubted rows at which the cdf has lost its digits."""
    line, (low, high) = checked_line(model.law, model.inputs), ends(model, args[1:])
    x = np.copysign(np.clip(np.abs(found), _TINY, 1 / _TINY), found)
    rows = np.flatnonzero(doubted & ~((x <= low) | (x >= high)))
    at = take([x, *args[1:]], rows)
    if not rows.size or not (close := np.flatnonzero(line.errors(at) > _TOLERANCE)).size:
        return rows[:0]
    # The cdf at a point is cheaper than a root, and may show that the doubt was groundless.
    rough = compiled(line.inputs, (line.formula,)).full(*take(at, close))[0]
    error = np.abs(line.mended(at, close) - rough) / np.maximum(1, np.abs(rough))
    return np.asarray(rows[close[~(error < _TOLERANCE)]])


def _lost(model: Model, name: str, args: list[Array], found: Array) -> Array:
    """The rows whose quantiles cannot be trusted."""
    is_wrong, doubted = _tried(model, name, args, found)
    if doubted.any():
        is_wrong[_on_lost_cdf(model, args, found, doubted)] = True
    return np.flatnonzero(is_wrong)


def _mend(model: Model, name: str, args: list[Array], found: Array) -> None:
    """Replace the quantiles that cannot be trusted by ones from high precision, or warn."""
    # Beside the solver, a look at every one of many laws costs little.
    is_varied = _is_solved(model.law) and any(a.ndim for a in args[1:])
    if len(found) > 2 * _SAMPLE and not is_varied:
        sample = np.r_[0 : len(found) : len(found) // _SAMPLE, found.argmin(), found.argmax()]
        if not _lost(model, name, take(args, sample), found[sample]).size:
            return
    if (rows := _lost(model, name, args, found)).size:
        better = Checked(formula(model.law, name), (X, *model.inputs)).mended(args, rows)
        found[rows] = np.where(np.isnan(better), found[rows], better)
        if np.isnan(better).any():
            warn_of_error(model, name, np.inf, args[0][rows[np.isnan(better)]], len(found))


def quantile(model: Model, name: str, p: Array, values: Sequence[Any]) -> Array:
    """ppf or isf at p. A probability outside [0, 1] gives NaN."""
    result = unchecked(model, name, p, values)
    if not is_borrowed(model.law):
        with np.errstate(all="ignore"):
            _mend(model, name, flat_arguments([p, *values], result.shape), result.reshape(-1))
    low, high = ends(model, values)
    if not ((p > 0) & (p < 1)).all():
        first, last = (low, high) if name == "ppf" else (high, low)
        result = np.where(
            (p > 0) & (p < 1), result, np.where(p == 0, first, np.where(p == 1, last, np.nan))
        )
    return result
