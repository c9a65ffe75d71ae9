"""Data sets of one length, as arrays, and where they lie."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from genfam.data.sample import Sample, refuse_rows
from genfam.errors import DataError
from genfam.likelihood.equivariance import equivariances
from genfam.likelihood.structure import Structure, scores
from genfam.model.law import X
from genfam.symbolic.expr import Array
from genfam.symbolic.printing import number

LARGE = 100_000
"""Above this many values, a copy of the data is worth avoiding."""
NEXT_TO_ZERO = 2.0**-664  # about 1e-200, but no number that anyone would type
"""Stands for a time of 0 on the log scale, where the density is the same at both."""


@attrs.frozen(eq=False)
class Observations:
    """The columns of a `Sample`, with one row for each data set."""

    lower: Array
    upper: Array
    entry: Array | None = None
    weights: Array | None = None
    cutoff: Array | None = None

    @classmethod
    def exact(cls, times: Array) -> Observations:
        """Complete samples, one a row."""
        ordered = np.sort(times, axis=1)
        return cls(ordered, ordered)

    @classmethod
    def right_censored(cls, time: Array, event: Array) -> Observations:
        """Samples of failures and right-censored times, one a row."""
        return cls(time, np.where(event, time, np.inf))

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> Observations:
        """Samples of one length."""
        if all(s.is_complete for s in samples):
            return cls.exact(
                samples[0].lower[None]
                if len(samples) == 1
                else np.stack([s.lower for s in samples])
            )
        return cls.in_order(samples)

    @classmethod
    def in_order(cls, samples: Sequence[Sample]) -> Observations:
        """The same, with every row in its place."""
        lower, upper, entry, weights, cutoff = map(
            np.stack, zip(*(s._columns() for s in samples), strict=True)
        )
        return cls(
            lower,
            upper,
            None if np.isinf(entry).all() else entry,
            None if (weights == 1).all() else weights,
            None if np.isinf(cutoff).all() else cutoff,
        )

    @property
    def is_complete(self) -> bool:
        """Whether they are sorted exact times and nothing more."""
        plain = self.entry is None and self.cutoff is None and self.weights is None
        return plain and self.lower is self.upper

    @property
    def latest(self) -> Array:
        """The time by which each life is known to have ended."""
        return self.upper if self.cutoff is None else np.minimum(self.upper, self.cutoff)

    def counted(self) -> Observations:
        """For one large complete sample with many ties: its distinct values, with their counts."""
        if not self.is_complete or len(self.lower) > 1 or self.lower.size <= LARGE:
            return self
        new = np.append(True, self.lower[0, 1:] != self.lower[0, :-1])
        if np.count_nonzero(new) > len(new) / 4:
            return self
        values, counts = self.lower[:, new], np.diff(np.flatnonzero(new), append=len(new))
        return Observations(values, values, None, counts[None].astype(float))

    @property
    def total(self) -> Array:
        """The number of observations in each data set."""
        return (
            np.full(len(self.lower), float(self.lower.shape[1]))
            if self.weights is None
            else self.weights.sum(axis=1)
        )


def off_closed_ends(sample: Sample, structure: Structure) -> Sample:
    """The sample with its times moved one rounding inside a threshold that they are exactly on.

    That is done only where it changes nothing, since the density is finite and positive there.
    """
    law = structure.laws[0]
    for end, inward in zip(structure.outer_ends(law.support), (np.inf, -np.inf), strict=True):
        if np.isfinite(end) and (on := (sample.lower == end) & (sample.upper == end)).any():
            if on.all():
                break
            step = np.nextafter(end, inward) - end if end else np.copysign(NEXT_TO_ZERO, inward)
            x = end + step * np.array([1, 64])
            logs = structure.run([law.at(law.log_pdf, X)], scores(structure).values, x)[0]
            if np.allclose(logs[:, 0], logs[:, 1], rtol=0, atol=1e-9):
                lower, upper = (np.where(on, x[0], c) for c in (sample.lower, sample.upper))
                sample = sample._with(lower=lower, upper=upper)
    return sample


def check_support(
    sample: Sample, ends: tuple[float, float], family: str, *, needs_maximum: bool = True
) -> None:
    """Refuse a sample that no member of the family could give, or that says nothing of it.

    One that is all censored on one side has no maximum, but it does have a posterior.
    """
    low, high = ends
    counted = True if sample.weights is None else sample.weights > 0
    exact, support = (
        sample.lower == sample.upper,
        f"the support of {family}, ({number(low)}, {number(high)})",
    )
    for end, kind, bounds in (
        (low, "left", f"lower {number(low)} and upper"),
        (high, "right", f"upper {number(high)} and lower"),
    ):
        refuse_rows(
            exact & (sample.lower == end) & counted,
            sample.lower,
            f"the time {{}} is on the edge of {support}. If it was too close to the edge to "
            f"record, make it {kind}-censored, with {bounds} the limit of detection "
            "(Sample.intervals). Do not nudge it: the fit would depend on the nudge.",
        )
    for column, outside in (
        (sample.lower, ((sample.lower < low) & (sample.lower > -np.inf)) | (sample.lower >= high)),
        (sample.upper, (sample.upper <= low) | ((sample.upper > high) & (sample.upper < np.inf))),
    ):
        refuse_rows(outside & counted, column, f"the time {{}} is outside {support}.")
    if sample.cutoff is not None:
        outside = (sample.cutoff <= low) & counted
        refuse_rows(outside, sample.cutoff, f"the cutoff {{}} is below {support}.")
        if not np.any((sample.upper < sample.cutoff) & counted) and sample._is_cut_off:
            raise DataError(
                "No unit is known to have failed before its cutoff, so the likelihood has no "
                "maximum. A cutoff is the latest time at which a failure would have been seen."
            )
    if needs_maximum and not np.any(((sample.upper < high) | exact) & counted):
        raise DataError(
            "There is no observed failure: every time is right-censored, so the likelihood has "
            "no maximum."
        )
    if sample.entry is not None and not np.any((sample.time > sample.entry) & counted):
        raise DataError(
            "Every entry time equals its unit's last time, so no unit was ever at risk."
        )
    if needs_maximum and not np.any((sample.lower > low) & counted):
        raise DataError("Every time is left-censored, so the likelihood has no maximum.")


@attrs.frozen(eq=False)
class Extent:
    """Where each data set lies, on the scale on which the family's support is the whole line."""

    ends: tuple[float, float]
    points: Array
    """One representative time for each observation, sorted."""
    standardisation: Array
    """See `transform.STANDARDISATION`."""
    spread: Array

    def position(self, x: Array) -> Array:
        """The place of x on that scale."""
        return _position(x, self.ends)

    def stretch(self, x: Array) -> Array:
        """The length of x that one unit of that scale covers there."""
        low, high = self.ends
        with np.errstate(all="ignore"):
            if np.isinf(high):
                return np.ones_like(x) if np.isinf(low) else x - low
            return np.asarray(1 / (1 / (x - low) + 1 / (high - x)))

    def log_gaps(self, x: Array) -> Array:
        """For each x, the log of the distance to the second nearest other value.

        The very nearest may be a near-tie, on which a spike would pass for a maximum.
        """
        if (at_zero := (x == NEXT_TO_ZERO) | (x == -NEXT_TO_ZERO)).any():
            return self.log_gaps(
                np.where(at_zero, self.points[:, [0 if self.ends[0] == 0 else -1]], x)
            )
        if x.shape[1] > LARGE:
            # One gap in proportion to the spread serves, and saves several copies of the data.
            gaps = np.empty(x.shape, dtype=np.float32)
            for i in range(0, x.shape[1], LARGE):
                gaps[:, i : i + LARGE] = np.log(
                    self.stretch(x[:, i : i + LARGE]) * self.spread[:, None] / 1000
                )
            return gaps
        sets, n = self.points.shape
        with np.errstate(all="ignore"):
            t = self.position(x)
            distinct = t if x is self.points else self.position(self.points)
            repeated = distinct[:, 1:] == distinct[:, :-1]
            if repeated.any():
                distinct = np.sort(np.where(np.pad(repeated, ((0, 0), (1, 0))), np.inf, distinct))
            padded = np.pad(distinct, ((0, 0), (2, 2)), constant_values=np.inf)
            around = [padded[:, i : i + n] for i in (1, 0, 3, 4)]
            if distinct is not t:
                place = np.stack([np.searchsorted(distinct[i], t[i]) for i in range(sets)]).clip(
                    max=n - 1
                )
                around = [np.take_along_axis(column, place, axis=1) for column in around]
            left, far_left, right, far_right = (np.abs(column - t) for column in around)
            gap = np.minimum(np.maximum(left, right), np.minimum(far_left, far_right))
            if not np.isfinite(gap).all():
                nearest = np.minimum(left, right)
                nearest = np.where(np.isfinite(nearest), nearest, self.spread[:, None])
                gap = np.where(np.isfinite(gap), gap, nearest)
            result: Array = np.log(gap * self.stretch(x))
        return result


def _position(x: Array, ends: tuple[float, float]) -> Array:
    low, high = ends
    if np.isinf(ends).all():
        return x.copy()
    with np.errstate(all="ignore"):
        if np.isinf(low):
            return np.asarray(-np.log(high - x))
        return np.asarray(np.log(x - low) if np.isinf(high) else np.log(x - low) - np.log(high - x))


def extent_of(
    structure: Structure, data: Observations, *, covering: tuple[bool, bool] = (True, True)
) -> Extent:
    """Measure the data sets. On a side that it is not `covering`, a support need only reach their
    medians.
    """
    low, high = ends = structure.outer_ends(structure.laws[0].support)
    if data.is_complete and not (np.abs(data.lower[:, [0, -1]]) == NEXT_TO_ZERO).any():
        points = data.lower
        first, last = points[:, 0], points[:, -1]
    else:
        counted = (
            np.ones(data.lower.shape, dtype=bool) if data.weights is None else data.weights > 0
        )
        points = np.where(data.upper < high, data.upper, data.lower)
        usable = counted & (points > low) & (points < high) & (np.abs(points) != NEXT_TO_ZERO)
        points = np.sort(
            np.where(
                usable, points, np.take_along_axis(points, usable.argmax(axis=1)[:, None], axis=1)
            ),
            axis=1,
        )
        first, last = (
            np.where(counted, data.latest, np.inf).min(axis=1),
            np.where(counted, data.lower, -np.inf).max(axis=1),
        )
    n = points.shape[1]
    marks = points[:, [0, n // 4, n // 2, (3 * n) // 4, n - 1]]

    def width(t: Array, otherwise: Array | float) -> Array:
        inner, whole = t[:, 3] - t[:, 1], t[:, 4] - t[:, 0]
        return np.where(inner > 0, inner, np.where(whole > 0, whole, otherwise))

    median = marks[:, 2]
    first, last = (first if covering[0] else median), (last if covering[1] else median)
    unit = (
        median if is_lifetime(structure) else width(marks, np.where(median == 0, 1, np.abs(median)))
    )
    origin = median if equivariances(structure).origin else np.zeros(len(median))
    spread = width(_position(marks, ends), unit if np.isinf(ends).all() else 1.0)
    return Extent(ends, points, np.stack([np.log(unit), origin, first, last], axis=1), spread)


def is_lifetime(structure: Structure) -> bool:
    """Whether the family lives on positive numbers, so that a median is a natural unit."""
    return (
        structure.outer_ends(structure.laws[0].support)[0] >= 0
        and not equivariances(structure).origin
    )
