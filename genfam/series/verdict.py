"""The verdict on a series."""

from __future__ import annotations

import contextlib
import inspect
import numbers
import time
from collections.abc import Callable
from decimal import Decimal
from typing import Any, Literal

import attrs
import mpmath

from genfam.errors import DataError, ParameterError
from genfam.series.summands import (
    DOUBLE,
    ExhaustedError,
    Number,
    Terms,
    UndefinedError,
    as_real,
    lent_precision,
)
from genfam.series.summation import DivergenceError, SlowingError, Summation
from genfam.symbolic import multiprecision

Verdict = Literal["agrees", "disagrees", "diverges", "undefined", "inconclusive"]

_LEAST_DIGITS = 6
"""Fewer digits than this are no agreement."""
_SAME = 1e-12
"""A smaller relative difference is what one double among the parameters can cause."""
_POLISH_TERMS, _POLISH_SECONDS = 25_000, 3.0
"""What may be spent on more digits once the verdict is clear."""


@attrs.frozen
class Check:
    """What `check` found."""

    verdict: Verdict
    value: Any
    """The sum as an mpmath number; NaN if it has none, or none was found."""
    digits: int
    """How many significant digits of the sum agree with the truth."""
    terms: int
    """How many times the term was evaluated."""
    error: Any
    """An estimate of the absolute error of `value`."""
    reason: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


@attrs.frozen
class _Truth:
    value: Any
    rounding: Any
    """Half a unit of its last digit, if it looks like a rounded figure."""
    most_digits: int

    @classmethod
    def of(cls, ctx: Any, given: Any, dps: int) -> _Truth:
        given = as_real(given)
        value = multiprecision.real(ctx, given, "The truth")
        if ctx.isnan(value):
            raise DataError("The truth is NaN, so there is nothing to compare the series with.")
        is_float = not hasattr(given, "_mpf_") and not isinstance(
            given, (str, numbers.Rational, Decimal)
        )
        text = repr(float(given)).removesuffix(".0") if is_float else given
        rounding = ctx.zero
        if isinstance(text, str) and "." in text and ctx.isfinite(value):
            _, figures, place = Decimal(text).as_tuple()
            if len(figures) >= _LEAST_DIGITS:
                rounding = ctx.mpf(10) ** place / 2
        return cls(value, rounding, min(dps, 15) if is_float else dps)

    def scale(self, total: Number) -> Any:
        """What a difference is measured against. Zero has no digits, so there it is the terms."""
        return abs(self.value) or (total.mass if 0 < total.mass < 1 else self.value + 1)


def _check_arguments(term: Any, dims: int, **counts: Any) -> None:
    if not isinstance(dims, numbers.Integral) or not 1 <= dims <= 4:
        raise ParameterError(f"dims must be 1, 2, 3 or 4; got {dims!r}.")
    for name, count in counts.items():
        if not isinstance(count, numbers.Real) or not float(count) > 0:
            raise ParameterError(f"{name} must be a positive number; got {count!r}.")
    if not callable(term):
        raise ParameterError(f"term must be a function of the indices; got {term!r:.60}.")
    try:
        inspect.signature(term).bind(*range(dims))
    except TypeError:
        raise ParameterError(
            f"term cannot be called with {dims} {'index' if dims == 1 else 'indices'}. "
            "Set dims to the number of sums."
        ) from None
    except ValueError:
        pass  # a built-in function need not have a signature


def _compare(ctx: Any, total: Number, truth: _Truth, least: int) -> Verdict:
    if ctx.isinf(total.error):
        return "inconclusive"
    if ctx.isinf(truth.value):
        return "disagrees" if total.error < 1e-3 * total.mass or not total.mass else "inconclusive"
    gap, scale = abs(total.value - truth.value), truth.scale(total)
    allowed = truth.rounding + _SAME * scale
    if gap > allowed + 100 * total.error:
        return "disagrees"
    close = max(gap - allowed, total.error) <= scale / 10**least
    return "agrees" if close else "inconclusive"


def _sum(terms: Terms, truth: _Truth, dps: int) -> Number:
    """Sum to more and more digits, while the budget lasts."""
    ctx, series = terms.ctx, Summation(terms)
    best = Number(ctx.nan, ctx.inf, ctx.zero)
    scale = abs(truth.value) if truth.value and ctx.isfinite(truth.value) else ctx.one
    steps = {1: (8,), 2: (4, 8, 16, 32)}.get(terms.dims, (4, 7, 11, 16, 24, 32))
    polishing = False
    for digits in (*(d for d in steps if d <= dps), dps + 1):
        tolerance = scale / 10**digits
        try:
            total = series.total(tolerance)
        except ExhaustedError:
            break
        if total.error <= best.error or abs(total.value - best.value) > 30 * total.error:
            best = total
        if total.error > 1e3 * tolerance:
            break
        if not polishing and _compare(ctx, best, truth, _LEAST_DIGITS) != "inconclusive":
            polishing = True
            terms.most = min(terms.most, terms.count + _POLISH_TERMS)
            terms.deadline = min(terms.deadline, time.thread_time() + _POLISH_SECONDS)
        if abs(best.value) > 10 * best.error:
            scale = abs(best.value)
        elif not truth.value:
            scale = truth.scale(best)
    return best


def _conclude(terms: Terms, total: Number, truth: _Truth, dps: int, budget: int) -> Check:
    ctx, least = terms.ctx, min(_LEAST_DIGITS, dps)
    verdict, count = _compare(ctx, total, truth, least), terms.count
    rounded = total._replace(error=total.error + DOUBLE * total.mass)
    if verdict == "disagrees" and (other := _compare(ctx, rounded, truth, least)) != verdict:
        terms.most, terms.deadline = budget, float("inf")
        with contextlib.suppress(ExhaustedError):
            verdict, total = (other, rounded) if terms.uses_doubles() else (verdict, total)
    obstacle = f" It stops where {terms.failure}." if terms.failure else ""
    if ctx.isinf(total.error):
        reason = f"The sum had not settled after {count} terms.{obstacle}"
        return Check(verdict, mpmath.mpf("nan"), 0, count, mpmath.mpf("inf"), reason)

    gap, digits = abs(total.value - truth.value), truth.most_digits
    if gap:
        digits = (
            int(max(0, min(digits, -ctx.log10(gap / truth.scale(total))))) if gap < ctx.inf else 0
        )
    shown = max(8, min(digits + 3, 15))
    value, expected = (ctx.nstr(v, shown) for v in (total.value, truth.value))
    if verdict == "agrees":
        reason = f"The sum is {ctx.nstr(total.value, min(digits, 10))}, and {digits} digits agree."
    elif verdict == "disagrees":
        reason = f"The sum is {value}, but the truth is {expected}."
    else:
        reason = f"The sum is {value}, but only to within {ctx.nstr(total.error, 2)}."
        if total.error <= 100 * DOUBLE * total.mass < 1e3 * total.error:
            reason += " The terms cancel, and are rounded to doubles: write them in mpmath numbers."
        reason += obstacle
    export = multiprecision.export
    return Check(verdict, export(total.value, dps), digits, count, export(total.error, 3), reason)


def check(
    term: Callable[..., Any],
    truth: Any,
    dims: int = 1,
    dps: int = 50,
    *,
    budget: int = 300_000,
    seconds: float = 60,
) -> Check:
    """Sum `term(j, ...)` over `dims` indices from 0, the first outermost, and compare with `truth`.

    The term gets Python integers, and runs with mpmath's global precision raised above `dps`.
    That precision is restored afterwards. `budget` limits the calls of the term, and `seconds`
    the processor time.

    >>> import mpmath
    >>> from genfam import series
    >>> series.check(lambda j: 1 / mpmath.factorial(j), mpmath.e).digits
    50
    >>> series.check(lambda j: (-1) ** j, 0.5).verdict
    'diverges'
    """
    _check_arguments(term, dims, budget=budget, seconds=seconds)
    dps = multiprecision.checked_dps(dps)
    terms = Terms(term, dims, dps + 25)
    expected = _Truth.of(terms.ctx, truth, dps)
    nan = mpmath.mpf("nan")
    with lent_precision():
        terms.most, terms.deadline = budget, time.thread_time() + seconds
        try:
            return _conclude(terms, _sum(terms, expected, dps), expected, dps, budget)
        except UndefinedError as error:
            return Check("undefined", nan, 0, terms.count, nan, f"{error}.")
        except SlowingError as error:
            return Check("inconclusive", nan, 0, terms.count, nan, f"{error}.")
        except DivergenceError as error:
            return Check("diverges", nan, 0, terms.count, nan, f"{error}.")
