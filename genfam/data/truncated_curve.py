"""The survival curve of right-truncated times: Lynden-Bell's, or Efron and Petrosian's."""

from __future__ import annotations

import attrs
import numpy as np

from genfam.data.nonparametric import _MOST_ROUNDS, _SETTLED, Empirical, _covering, empirical
from genfam.data.sample import Sample
from genfam.errors import AccuracyWarning, DataError, warn
from genfam.symbolic.expr import Array

OWN_PLOT = "The fitted law can be drawn without its data, by fit.distribution.plot()."


class _Truncated(Empirical):
    def limits(self, level: float) -> tuple[Array, Array]:
        """It has none: Greenwood's formula does not hold under right truncation."""
        return np.full(len(self.right), np.nan), np.full(len(self.right), np.nan)


def _check_linked(times: Array, place: Array, first: Array, last: Array) -> None:
    """Refuse a stretch of times whose units could not have been seen at any other time.

    Nothing then says how much probability that stretch has beside the rest.
    """
    size = len(times)
    lowest, highest = np.arange(size), np.arange(size) + 1
    np.minimum.at(lowest, place, first)
    np.maximum.at(highest, place, last)
    for start in np.flatnonzero(lowest == np.arange(size)):
        ends = np.arange(start, size) + 1
        closed = np.maximum.accumulate(highest[start:]) == ends
        closed &= (np.minimum.accumulate(lowest[start:]) == start) & (ends - start < size)
        if closed.any():
            low, high = times[start], times[start + closed.argmax()]
            stretch = f"at {low:g}" if low == high else f"from {low:g} to {high:g}"
            raise DataError(
                f"The units that failed {stretch} could not have been seen at any other time of "
                "failure, so the data give no curve without a model. A plot with given= at a later "
                f"time may have one. {OWN_PLOT}"
            )


def _masses(failures: Array, first: Array, last: Array, weights: Array) -> Array:
    """The probability of each time. A row could have been seen at those from first to last - 1."""
    size = len(failures)
    if not first.any():  # the product-limit estimate, with time reversed
        at_risk = _covering(first, last, weights, size) - np.cumsum(failures[::-1])[::-1] + failures
        cdf = np.cumprod(np.append(1.0, 1 - (failures / at_risk)[:0:-1]))[::-1]
        return np.asarray(cdf * failures / at_risk)
    mass: Array = failures / failures.sum()
    for _ in range(_MOST_ROUNDS):
        cdf = np.append(0.0, np.cumsum(mass))
        mass = failures / _covering(first, last, weights / (cdf[last] - cdf[first]), size)
        mass /= mass.sum()
        if np.abs(np.cumsum(mass) - cdf[1:]).max() < _SETTLED:
            return mass
    warn("Efron and Petrosian's estimate had not settled, so it is approximate.", AccuracyWarning)
    return mass


def truncated_curve(sample: Sample, low: float, given: float) -> tuple[Empirical, float]:
    """The curve of the units that survive to `given` and fail by the last cutoff; and that cutoff.

    The data say nothing of how many fail later.
    """
    time, upper, entry, weights, cutoff = sample._columns()
    if np.any((time < upper) & (weights > 0)):
        raise DataError(f"genfam draws no curve of censored data that have cutoffs. {OWN_PLOT}")
    if not (kept := (weights > 0) & (time > given)).any():
        raise DataError(f"There is no failure after {given:g}, so there is no curve to draw.")
    time, entry, weights, cutoff = (column[kept] for column in (time, entry, weights, cutoff))
    times, place = np.unique(time, return_inverse=True)
    first = np.minimum(np.searchsorted(times, entry, side="right"), place)
    last = np.searchsorted(times, cutoff, side="right")
    _check_linked(times, place, first, last)
    mass = _masses(np.bincount(place, weights), first, last, weights)
    start = max(entry.min(), given)
    curve = attrs.evolve(
        empirical(Sample(times, weights=mass * weights.sum()), low),
        start=start if start > low else -np.inf,
        name="Efron-Petrosian" if first.any() else "Lynden-Bell",
    )
    return _Truncated(*attrs.astuple(curve, recurse=False)), float(cutoff.max())
