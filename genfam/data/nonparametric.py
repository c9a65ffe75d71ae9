"""The survival curve that a sample gives without a model: Kaplan-Meier's, or Turnbull's."""

from __future__ import annotations

import contextlib
import functools

import attrs
import numpy as np

from genfam.arguments import normal_quantile
from genfam.data.sample import Sample
from genfam.errors import AccuracyWarning, DataError, warn
from genfam.symbolic.expr import Array

_SETTLED = 1e-8
_MOST_ROUNDS = 20_000
_MOST_WORK = 2e8
_MOST_CELLS = 2500  # inverting Turnbull's information takes about a second there
_VANISHING = 1e-3  # of one unit: less in a cell is what the iteration left on its way to 0


@attrs.frozen(eq=False)
class Empirical:
    """A curve that falls across each cell (left, right], and is level between them.

    The cell of an exact time is one rounding step wide. Inside a wider one, the data do not say
    where the fall is.
    """

    left: Array
    right: Array
    failures: Array
    at_risk: Array
    start: float
    """The curve is that of the units that survive to this time; -inf without truncation."""
    end: float
    """The last time of which anything is known."""
    censored: Array
    """The distinct times of right censoring."""
    name: str
    left_out: float
    """How many observations lie outside the stretch of time that the curve covers."""
    _rows: _Rows

    @property
    def after(self) -> Array:
        """The survival probability at the right end of each cell."""
        return np.cumprod(1 - self.failures / self.at_risk)

    @property
    def before(self) -> Array:
        """The same at the left end."""
        return np.append(1.0, self.after[:-1])

    @property
    def exact(self) -> Array:
        """Which cells are single times."""
        result: Array = self.left == _just_before(self.right)
        return result

    def knots(self, origin: float) -> tuple[Array, Array]:
        """Times from `origin` to `end`, and survival probabilities, to be joined by lines."""
        times = np.column_stack([self.left, self.right]).ravel()
        levels = np.column_stack([self.before, self.after]).ravel()
        times, levels = np.r_[origin, times, self.end], np.r_[1.0, levels, levels[-1]]
        if np.isinf(times[1]):  # nothing is known below the first limit of detection
            return times[2:], levels[2:]
        times[0] = min(times[:2])
        return times, levels

    def area(self, origin: float, at: Array) -> Array:
        """The integral of the curve from its first knot to each time."""
        times, levels = self.knots(origin)
        total = np.append(0.0, np.cumsum(np.diff(times) * (levels[1:] + levels[:-1]) / 2))
        knot = np.clip(np.searchsorted(times, at, side="right") - 1, 0, None)
        height = (levels[knot] + np.interp(at, times, levels)) / 2
        result: Array = total[knot] + (at - times[knot]) * height
        return result

    def quantiles(self, shares: list[float]) -> Array:
        """The times by which these shares of the curve's whole fall have happened."""
        fallen = 1 - self.after
        return np.asarray(self.right[np.searchsorted(fallen, np.multiply(shares, fallen[-1]))])

    def points(self) -> tuple[Array, Array]:
        """Times and their cdf, for probability plots: the middle of a step, the end of a cell."""
        cdf = 1 - np.where(self.exact, (self.before + self.after) / 2, self.after)
        return self.right[cdf < 1], cdf[cdf < 1]

    @functools.cached_property
    def _relative_variance(self) -> Array:
        """Of `after`, from the observed information. For Kaplan-Meier's curve it is Greenwood's."""
        if self.name != "Turnbull":
            return np.cumsum(self.failures / self.at_risk / (self.at_risk - self.failures))
        falls = self.failures > _VANISHING * self._rows.weights.min()
        variance = self._rows.variance(self.right[falls], self.after[falls])
        result: Array = np.append(np.nan, variance)[np.cumsum(falls)] / self.after**2
        return result

    def limits(self, level: float) -> tuple[Array, Array]:
        """Pointwise limits for `after`, on the log-log scale; NaN once it is 0."""
        with np.errstate(all="ignore"):
            error = np.sqrt(self._relative_variance)
            reach = np.exp(normal_quantile(level) * error / -np.log(self.after))
            return self.after**reach, self.after ** (1 / reach)


def is_right_censored(sample: Sample) -> bool:
    """Whether each time is exact or right-censored, with no truncation."""
    return not sample._is_truncated and bool(((sample.lower == sample.upper) | ~sample.event).all())


def in_time_order(time: Array, failed: Array, *others: Array) -> list[Array]:
    """The arrays sorted by time along their last axis. At a tie, failures come first."""
    order = np.lexsort((~failed, time))
    return [np.take_along_axis(column, order, axis=-1) for column in (time, failed, *others)]


def median_ranks(failed: Array) -> Array:
    """The cdf at each failure, for units `in_time_order`: Bernard's approximation to the median,
    at Johnson's ranks, which allow for the units that were censored before it.
    """
    n = failed.shape[-1]
    remaining = np.arange(n, 0, -1)
    rank = (n + 1) * -np.expm1(-np.cumsum(failed * np.log1p(1 / remaining), axis=-1))
    result: Array = (rank - 0.3) / (n + 0.4)
    return result


def _just_before(times: Array) -> Array:
    result: Array = np.nextafter(times, -np.inf)
    return result


@attrs.frozen(eq=False)
class _Rows:
    """Lifetimes in (lower, upper], watched after `entry`."""

    lower: Array
    upper: Array
    entry: Array
    weights: Array

    def where(self, wanted: Array) -> _Rows:
        return _Rows(*(column[wanted] for column in attrs.astuple(self, recurse=False)))

    def cells(self) -> tuple[Array, Array]:
        """Turnbull's innermost intervals. Entry times end them too, as Frydman showed."""
        lefts, rights = np.unique(self.lower), np.unique(np.r_[self.upper, self.entry, np.inf])
        ends = rights[np.searchsorted(rights, lefts, side="right")]
        innermost = np.append(ends[1:] != ends[:-1], True) & (ends < np.inf)
        return lefts[innermost], ends[innermost]

    def survivors(self, right: Array) -> Array:
        """The weight of the rows that are seen to live through each cell."""
        first, last = (np.searchsorted(right, x, side="right") for x in (self.entry, self.lower))
        return _covering(first, last, self.weights, len(right))

    def variance(self, right: Array, after: Array) -> Array:
        """The variance of each level of a curve that falls only in the cells that end at `right`.

        Each row's likelihood is the difference of two levels, over the level at its entry.
        """
        size, levels = len(right), np.r_[1.0, after, 0.0]
        variance = np.full(size, np.nan)
        if size > _MOST_CELLS:
            return variance
        first, last, entered = (
            np.searchsorted(np.append(right, np.inf), x, side="right")
            for x in (self.lower, self.upper, self.entry)
        )
        bend = np.where(first < last, self.weights / (levels[first] - levels[last]) ** 2, 0)
        information = np.zeros((size + 2, size + 2))
        for i, j, sign in (
            (first, first, 1),
            (last, last, 1),
            (first, last, -1),
            (last, first, -1),
        ):
            np.add.at(information, (i, j), sign * bend)
        np.add.at(information, (entered, entered), -self.weights / levels[entered] ** 2)
        free = size - (not np.any(first == size))  # if nobody outlives the last cell, it ends at 0
        with contextlib.suppress(np.linalg.LinAlgError):
            variance[:free] = np.linalg.inv(information[1 : free + 1, 1 : free + 1]).diagonal()
        return variance


def _covering(first: Array, last: Array, weights: Array, size: int) -> Array:
    """For each cell j, the weight of the rows with first <= j < last."""
    change = np.bincount(last, weights, size + 1) - np.bincount(first, weights, size + 1)
    return np.maximum(np.cumsum(change[::-1])[::-1][1:], 0)


def _longest_stretch(rows: _Rows) -> _Rows:
    """The part with most failures. A curve cannot cross a time that nobody lives through."""
    order = np.argsort(rows.entry)
    entry = rows.entry[order]
    seen_until = np.maximum.accumulate(np.where(rows.upper < np.inf, rows.upper, rows.lower)[order])
    _, right = rows.cells()
    witnesses = attrs.evolve(rows, weights=np.ones(len(entry))).survivors(right)
    breaks = np.sort(np.r_[entry[1:][entry[1:] > seen_until[:-1]], right[witnesses == 0]])
    stretch = np.searchsorted(breaks, rows.entry, side="right")
    failures = np.bincount(stretch, rows.weights * (rows.upper < np.inf))
    return rows.where(stretch == failures.argmax())


def _self_consistent(rows: _Rows, right: Array) -> tuple[Array, Array]:
    """The failures in each cell and the number at risk, by expectation-maximisation.

    A failure is shared among the cells of its interval. If each has only one, the first round
    gives the Kaplan-Meier estimate.
    """
    size, survivors = len(right), rows.survivors(right)
    failed = rows.where(rows.upper < np.inf)
    first, last = (np.searchsorted(right, x, side="right") for x in (failed.lower, failed.upper))
    single = last - first == 1
    certain = np.bincount(first[single], failed.weights[single], size)
    spans, place = np.unique((first * (size + 1) + last)[~single], return_inverse=True)
    if not len(spans):
        return certain, certain + survivors
    (first, last), weights = np.divmod(spans, size + 1), np.bincount(place, failed.weights[~single])
    survival = np.linspace(1, 0, size + 2)[:-1]
    for _ in range(int(np.clip(_MOST_WORK // (len(spans) + size), 100, _MOST_ROUNDS))):
        share = weights / np.maximum(survival[first] - survival[last], 1e-300)
        density = _covering(first, last, share, size)
        failures = certain - np.diff(survival) * density
        later = survival[1:] * density - _covering(first, last, share * survival[last], size)
        at_risk = np.maximum(survivors + failures + np.maximum(later, 0), 1e-300)
        previous, survival = survival, np.append(1.0, np.cumprod(1 - failures / at_risk))
        if (change := np.abs(survival - previous).max()) < _SETTLED:
            break
    if change > 1e3 * _SETTLED:
        warn("Turnbull's estimate had not settled, so its curve is approximate.", AccuracyWarning)
    return failures, at_risk


def _abutting(lower: Array, upper: Array) -> Array:
    """Upper ends that overlap no other interval by rounding alone, as 0.4 + 0.2 does 0.6.

    The estimate would put both intervals' failures into that sliver.
    """
    starts = np.unique(lower[lower < upper])
    if not len(starts):
        return upper
    nearest = starts[np.maximum(np.searchsorted(starts, upper, side="right") - 1, 0)]
    return np.where(
        np.isclose(nearest, upper, rtol=1e-14, atol=0) & (nearest > lower), nearest, upper
    )


def _name(sample: Sample) -> str:
    if sample.is_uncensored:
        return "data"
    return "Turnbull" if np.any(sample.event & (sample.lower < sample.upper)) else "Kaplan-Meier"


def empirical(sample: Sample, low: float = -np.inf, given: float = -np.inf) -> Empirical:
    """The curve of a sample whose times are above `low`, for the units that survive to `given`."""
    if sample._is_cut_off:  # `truncated_curve` gives one, of a conditional law
        raise DataError(
            "This needs the data's own survival curve, which right-truncated data do not give: "
            "they do not say how many units outlive their cutoffs."
        )
    lower, upper, entry, weights, _ = sample._columns()
    exact = lower == upper
    upper = np.where(exact, upper, _abutting(lower, upper))
    entry = np.where(exact & (entry == upper), _just_before(entry), entry)
    lower = np.where(exact, _just_before(lower), np.maximum(np.maximum(lower, entry), low))
    rows = _Rows(lower, upper, np.maximum(entry, max(low, given)), weights)
    rows = rows.where((weights > 0) & (lower >= given) & ((lower > rows.entry) | (upper < np.inf)))
    if not np.any(rows.upper < np.inf):
        since = f" after {given:g}" if given > -np.inf else ""
        raise DataError(f"There is no failure{since}, so there is no curve to draw.")
    everyone = rows
    if rows.entry.min() < rows.entry.max():
        rows = _longest_stretch(rows)
    left, right = rows.cells()
    failures, at_risk = _self_consistent(rows, right)
    falls, start = failures > 1e-9 * rows.weights.min(), float(rows.entry.min())
    return Empirical(
        left[falls],
        right[falls],
        failures[falls],
        at_risk[falls],
        start if start > low else -np.inf,
        float(max(rows.lower.max(), right[falls][-1])),
        np.unique(rows.lower[rows.upper == np.inf]),
        _name(sample),
        float(everyone.weights.sum() - rows.weights.sum()),
        rows,
    )
