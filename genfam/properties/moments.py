"""Moments of every kind, and the expectation of any function."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from genfam.errors import ParameterError
from genfam.model.law import T
from genfam.properties import integrands
from genfam.properties.accuracy import vouch
from genfam.properties.batch import Batch
from genfam.properties.ends import true_ends
from genfam.properties.integration import ANCHOR, STEP, Integral, integrate
from genfam.properties.tails import WEIGHTLESS
from genfam.symbolic.elementary import less, where
from genfam.symbolic.expr import ONE, ZERO, Array, Expr, symbol

ORDER, ORIGIN = symbol("#order"), symbol("#origin")
_ODD, _BELOW, _ABOVE = symbol("#odd"), symbol("#below"), symbol("#above")


def log_distance(batch: Batch) -> Expr:
    """In an integrand, log |x - x(`ORIGIN`)|."""
    return integrands.log_gap(batch.law.support, ORIGIN, (ANCHOR - ORIGIN) + STEP)


def about(batch: Batch, origin: Array, order: Any, **limits: Any) -> Integral:
    """E |X - x(origin)|^order, over the range of `T` that `integrate` is given."""
    logs = ORDER * log_distance(batch) + batch.law.p.log_density
    return integrate(batch.bind({ORIGIN: origin, ORDER: order}), logs, **limits)


def _power_integral(batch: Batch, r: Array, logs: Expr, low: Any, high: Any) -> Integral:
    """An integral whose `logs` hold |x|^`ORDER`, with the sign of x^r, and its pole at 0."""
    zero = batch.coordinate(np.zeros(batch.size))
    negative = (low < zero) & (low < high)
    at_pole = (r < 0) & np.isfinite(zero) & (low <= zero) & (zero <= high) & (low < high)
    if at_pole.any():
        at_pole &= (r <= -1) & (batch.function("logpdf", np.zeros(batch.size)) > -np.inf)
    unreal = ~np.isfinite(r) | (negative & (r != np.round(r)))
    direction = integrands.displacement(batch.law.support)[1]
    result = integrate(
        batch.bind({ORDER: r, _ODD: r % 2}),
        logs,
        where(less(ZERO, _ODD), direction, ONE),
        low=np.where(unreal | at_pole, np.nan, low),
        high=high,
    )
    signs = np.where(negative & (r % 2 == 1), np.where(zero < high, np.nan, -1), 1)
    at_pole &= ~unreal
    result.log_size[at_pole], result.ratio[at_pole] = np.inf, signs[at_pole]
    return result


def partial_moment(batch: Batch, r: Array, low: Any = -np.inf, high: Any = np.inf) -> Integral:
    """The part of E X^r that lies between two values of `T`."""
    return _power_integral(batch, r, integrands.log_moment(batch.law, ORDER), low, high)


def moment(batch: Batch, r: Array) -> Array:
    """E X^r."""
    result = partial_moment(batch, r).checked("The moment")
    low, high = true_ends(batch) if np.isinf(r).any() else batch.ends()
    limit = np.where(np.where(r > 0, high > 1, low < 1), np.inf, 0)
    return np.where(np.isinf(r) & (low >= 0), limit, np.where(r == 0, 1.0, result))


def incomplete_moment(batch: Batch, r: Array, t: Array, upper: bool) -> Array:
    """E[X^r; X <= t], or E[X^r; X > t]."""
    limit = {"low" if upper else "high": batch.coordinate(t)}
    return partial_moment(batch, r, **limit).checked("The incomplete moment")


def weighted_moment(batch: Batch, k: Array, l: Array, m: Array) -> Array:
    """E[X^k F^l S^m]."""
    logs = integrands.log_weighted_moment(batch.law, ORDER, _BELOW, _ABOVE)
    low = np.where(np.isfinite(l + m), -np.inf, np.nan)
    result = _power_integral(batch.bind({_BELOW: l, _ABOVE: m}), k, logs, low, np.inf)
    return result.checked("The probability-weighted moment")


@attrs.frozen(eq=False)
class Halves:
    """Moments of the distance from the median. Entry [k - 1, side] is of order k.

    The mean is within a standard deviation of the median, so central moments follow from these
    with no cancellation to speak of, however narrow the law.
    """

    median: Array
    logs: Array
    errors: Array

    @classmethod
    def of(
        cls, batch: Batch, highest: int, centre: Array | None = None, cut: Array | None = None
    ) -> Halves:
        """Of the whole law; or of its part above `cut`, whose median is `centre`, both in `T`."""
        shape, centre = (highest, 2, batch.size), batch.bulk[0] if centre is None else centre
        order, side, row = (index.ravel() for index in np.indices(shape))
        origin, first = centre[row], -np.inf if cut is None else cut[row]
        low, high = np.where(side, origin, first), np.where(side, np.inf, origin)
        parts = about(batch.repeat(2 * highest), origin, order + 1.0, low=low, high=high)
        logs = parts.log_size.reshape(shape)
        if cut is not None:
            logs -= np.where(cut > -np.inf, batch.at(cut, batch.law.p.log_sf)[0], 0)
        (median,) = batch.at(centre, batch.law.x_at(T))
        return cls(median, logs, parts.error.reshape(shape))

    def error(self, order: int) -> Array:
        """The relative error of the absolute moment of that order."""
        logs = self.logs[order - 1]
        result: Array = (self.errors[order - 1] * np.exp(logs - np.logaddexp(*logs))).sum(axis=0)
        return result

    def signed(self, order: int, log_unit: Any) -> Array:
        """E((X - median)/unit)^order."""
        below, above = np.exp(self.logs[order - 1] - order * log_unit)
        result: Array = above + (-1) ** order * below
        return result

    @property
    def mean(self) -> Array:
        result: Array = self.median + self.signed(1, 0)
        return result

    def checked_mean(self, what: str) -> Array:
        """The mean, with a warning if it is not accurate."""
        spread = np.exp(np.logaddexp(*self.logs[0]))
        vouch(what, self.error(1) * spread / (spread + np.abs(self.median)))
        return self.mean

    @property
    def log_std(self) -> Array:
        log_unit = np.logaddexp(*self.logs[1]) / 2
        shrink = np.log1p(-(self.signed(1, log_unit) ** 2)) / 2
        result: Array = np.where(np.isinf(log_unit), log_unit, log_unit + shrink)
        return result


def mean(batch: Batch) -> Array:
    """E X."""
    return Halves.of(batch, 1).checked_mean("The mean")


def deviation(batch: Batch, power: int) -> Array:
    """The standard deviation to that power."""
    halves = Halves.of(batch, 2)
    vouch("The variance", halves.error(2))
    result: Array = np.exp(power * halves.log_std)
    return result


def variation(batch: Batch) -> Array:
    """The standard deviation over the mean."""
    halves = Halves.of(batch, 2)
    vouch("The coefficient of variation", halves.error(2))
    centre, log_std = halves.mean, halves.log_std
    size = np.where(log_std == np.inf, np.inf, np.exp(log_std - np.log(np.abs(centre))))
    return np.where(np.isnan(centre), np.nan, np.copysign(size, centre))


def standardised(batch: Batch, order: int) -> Array:
    """The skewness (order 3) or the kurtosis (order 4)."""
    halves = Halves.of(batch, order)
    vouch("The skewness" if order == 3 else "The kurtosis", halves.error(order))
    log_std = halves.log_std
    shift, third, highest = (halves.signed(k, log_std) for k in (1, 3, order))
    if order == 3:
        result = third - 3 * shift - shift**3
    else:
        result = highest - 4 * shift * third + 6 * shift**2 + 3 * shift**4
    below, above = np.where(halves.logs[-1] == np.inf, np.inf, 0)
    infinite = above + (-1) ** order * below
    return np.where(infinite != 0, infinite, np.where(np.isinf(highest), highest, result))


def mean_deviation(batch: Batch, about_mean: bool) -> Array:
    """E |X - mean|, or E |X - median|."""
    origin, infinite = batch.bulk[0], np.zeros(batch.size, dtype=bool)
    if about_mean:
        halves = Halves.of(batch, 1)
        infinite = np.isinf(halves.mean) | (halves.logs[0] == np.inf).any(axis=0)
        origin = np.where(infinite, np.nan, batch.coordinate(halves.mean))
    below = about(batch, origin, 1.0, high=origin).checked("The mean deviation")
    above = about(batch, origin, 1.0, low=origin).checked("The mean deviation")
    return np.where(infinite, np.inf, below + above)


def _one_value(f: Callable[..., Any], x: float, at_end: bool) -> Any:
    try:
        return f(x)
    except OverflowError:
        return np.inf
    except (ArithmeticError, ValueError):
        if at_end:
            return np.nan
        raise


def _called(f: Callable[..., Any], ends: Array, x: Array, logs: Array) -> Array:
    """f wherever x has a weight, on the whole array if f can do that. NaN is for unknown."""
    wanted = np.isfinite(x) & (logs > WEIGHTLESS)
    points = np.where(np.abs(x) < np.finfo(float).tiny, 0.0, x)[wanted]
    at_end = np.isin(points, ends)
    try:
        values = np.asarray(f(points.copy()))
    except Exception:  # whatever it is, a real fault will be raised again below
        values = np.zeros(())
    if values.shape != points.shape:
        values = np.asarray(list(map(functools.partial(_one_value, f), points.tolist(), at_end)))
    try:
        if values.shape != points.shape or values.dtype.kind not in "biufO" or None in values[:1]:
            raise TypeError
        values = values.astype(float)
    except (TypeError, ValueError):
        raise ParameterError(
            f"expect needs a function that gives one real number for each x; got {values[0]!r:.60}."
        ) from None
    result = np.full(x.shape, np.nan)
    result[wanted] = np.where(at_end & np.isinf(values), np.nan, values)
    return result


def expect(batch: Batch, f: Callable[..., Any]) -> Array:
    """E f(X)."""
    apply = functools.partial(_called, f, np.unique(batch.ends()))
    result = integrate(batch, batch.law.p.log_density, batch.law.x_at(T), apply=apply, pieces=16)
    result.error[np.isnan(result.ratio) & (result.log_size != np.inf)] = np.inf
    return result.checked("The expectation")
