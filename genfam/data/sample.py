"""Observations: exact, censored, truncated and weighted."""

from __future__ import annotations

import datetime
import functools
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np
import numpy.typing as npt

from genfam.data import durations
from genfam.errors import DataError
from genfam.symbolic.expr import Array
from genfam.symbolic.inputs import DateError, DurationError, real_array, unmasked
from genfam.symbolic.printing import number

if TYPE_CHECKING:
    from genfam.data.schemes import Scheme

MOST_UNITS = 10_000_000
"""A sample that is simulated needs a row in memory for each unit."""

Times: TypeAlias = npt.ArrayLike | Sequence[datetime.timedelta | float]

# A gap often stands for a unit that has not failed, and to drop those would bias the fit.
_IF_MISSING = {
    "time": "If the unit had not failed, give the time for which it was watched, with event 0. "
    "Remove the row only if nothing is known of it.",
    "lower": "Fill it in, with -inf if the row is left-censored.",
    "upper": "Fill it in, with inf if the row is right-censored.",
    "cutoff": "Fill it in, with inf if the row would have been seen however late it ended.",
}


def refuse_rows(bad: Array, values: Array, complaint: str) -> None:
    """Raise an error that names the first bad row. `complaint` has {} for its value."""
    rows = np.flatnonzero(bad)
    if rows.size:
        more = f" ({rows.size - 1} more like it.)" if rows.size > 1 else ""
        raise DataError(
            f"Row {rows[0] + 1} (index {rows[0]}): "
            f"{complaint.format(number(values[rows[0]]))}{more}"
        )


def _why_not_times(name: str, dates: bool) -> str:
    complaint = f"{name} must be real numbers; got {'dates' if dates else 'durations'}."
    if name in ("event", "weight"):
        return complaint
    maker = "Sample.intervals" if name in ("lower", "upper") else "Sample"
    first = "Subtract the date on which each life began, and name" if dates else "Name"
    return f'{complaint} {first} the unit to count in, as in gf.{maker}(..., unit="days").'


def _numbers(name: str, values: Any, unit: str | None = None) -> Array:
    if isinstance(values, (str, bytes)):
        raise DataError(
            f"{name} must be numbers; got the text {values!r:.60}. Use gf.datasets.load or "
            "gf.read for a name or a file."
        )
    if isinstance(values, (set, frozenset, dict)):
        raise DataError(
            f"{name} must be a list, an array or a Series; got a {type(values).__name__}."
        )
    if hasattr(values, "__next__"):
        values = list(values)
    try:
        array = unmasked(values)
    except ValueError:
        raise DataError(
            f"{name} must be one column of numbers; got rows of different lengths."
        ) from None
    if array.dtype.kind == "c":
        raise DataError(f"{name} must be real numbers; got {array.dtype}.")
    if unit is not None:
        array = durations.in_unit(array, durations.seconds_in(unit))
    try:
        return real_array(array).copy()
    except (DurationError, DateError) as error:
        raise DataError(_why_not_times(name, isinstance(error, DateError))) from None
    except (TypeError, ValueError, OverflowError):
        for row, cell in enumerate(array.ravel().tolist()):
            try:
                float(real_array(cell))
            except (TypeError, ValueError, OverflowError):
                raise DataError(
                    f"Row {row + 1} (index {row}): {name} is {cell!r:.40}, which is not a number."
                ) from None
        raise


def _column(name: str, values: Any, length: int | None = None, unit: str | None = None) -> Array:
    array = _numbers(name, values, unit)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim == 0 and length is not None:
        array = np.full(length, array)
    if array.ndim != 1:
        raise DataError(f"{name} must be one column of numbers; got the shape {array.shape}.")
    if length is None and not len(array):
        raise DataError("The sample is empty.")
    if length is not None and len(array) != length:
        raise DataError(f"{name} has {len(array)} values, but there are {length} times.")
    remedy = _IF_MISSING.get(name, "Fill it in.")
    refuse_rows(np.isnan(array), array, f"{name} is NaN or missing. {remedy}")
    array.flags.writeable = False
    return array


def _check_order(**columns: Any) -> None:
    """Columns are paired by position, so refuse Series whose labels would pair them otherwise."""
    labelled = [(name, c.index) for name, c in columns.items() if hasattr(c, "sort_index")]
    for (first, one), (second, other) in itertools.pairwise(labelled):
        if len(one) != len(other) or one.equals(other):
            continue
        if one.isin(other).all() and other.isin(one).all():
            raise DataError(
                f"{first} and {second} have the same labels in different orders. Align them, as "
                "with .reindex(). Pass their .to_numpy() only if they belong together by position."
            )
        raise DataError(
            f"{first} and {second} have different labels, so they are not the same rows. Choose "
            "the rows of the whole table first, and then take both columns from it. Pass their "
            ".to_numpy() only if they belong together by position."
        )


def _is_censored_data(data: Any) -> bool:
    stats = sys.modules.get("scipy.stats")  # It is slow to load, and loaded if this is its class.
    return isinstance(data, getattr(stats, "CensoredData", ()))


def _check_no_columns(event: Any, *others: Any) -> None:
    if event is not None or any(map(np.ndim, others)):
        raise DataError(
            "CensoredData holds its own censoring, and regroups its rows by kind, so no other "
            "column can be paired with it. Pass the original columns to gf.Sample or "
            "gf.Sample.intervals."
        )


def _check_cutoffs(lower: Array, upper: Array, entry: Array | None, cutoff: Array) -> None:
    refuse_rows(
        cutoff < lower,
        cutoff,
        "cutoff is {}, which is before the time observed. A cutoff is the latest time at which the "
        "row could have ended and still been seen, on the same clock as its time.",
    )
    refuse_rows(
        (cutoff == lower) & (lower < upper),
        cutoff,
        "the unit outlived its cutoff, {}, but a cutoff says that it ended by then. If units that "
        "outlive that time are in the data too, they are only censored: give no cutoff, or inf.",
    )
    if entry is not None:
        refuse_rows(cutoff <= entry, cutoff, "cutoff is {}, which is not after the entry time.")


def _censored_ends(data: Any) -> tuple[Array, Array]:
    """The ends of the rows of a `CensoredData`, which has no public way to read them."""
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    return (
        np.concatenate([exact, np.full(len(left), -np.inf), right, between[:, 0]]),
        np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]]),
    )


@attrs.frozen(init=False, eq=False, repr=False)
class Sample:
    """Lifetimes, each known to lie in (lower, upper], or exactly where the two are equal.

    For left- or interval-censored data, use `Sample.intervals`. A sample from a designed life test
    is made by one of `genfam.censoring`, and remembers it as `scheme`.

    Parameters
    ----------
    time
        When each unit failed or was last seen: numbers; durations of NumPy, pandas, polars or
        `datetime`; or SciPy's `CensoredData`.
    event
        True or 1 for a failure, false or 0 for a right-censored time. By default all failed.
    entry
        The time from which each unit was watched (left truncation).
    weights
        How often each row occurred.
    cutoff
        The time by which each unit had to end to be seen at all (right truncation), or inf.
    unit
        Durations become numbers of this unit, such as "days". Plain numbers are taken to be in
        that unit already.

    Examples
    --------
    >>> Sample([3, 5, 8], event=[1, 1, 0])
    <Sample of 3: 2 exact, 1 right-censored>
    >>> from datetime import timedelta
    >>> Sample([timedelta(hours=36), timedelta(weeks=1)], unit="days").time
    array([1.5, 7. ])
    """

    _labels: Any = attrs.field(init=False, default=None)
    """The index of the pandas Series that gave the times, to check covariates against."""
    lower: Array
    upper: Array
    entry: Array | None
    weights: Array | None
    cutoff: Array | None
    scheme: Scheme | None

    def __init__(
        self,
        time: Times,
        event: npt.ArrayLike | None = None,
        entry: Times | None = None,
        weights: npt.ArrayLike | None = None,
        *,
        cutoff: Times | None = None,
        unit: str | None = None,
    ) -> None:
        if _is_censored_data(time):
            _check_no_columns(event, entry, weights, cutoff)
            self._fill_intervals(*_censored_ends(time), entry, weights, cutoff, unit)
            return
        if isinstance(time, Sample) and (time.scheme or not time.is_complete):
            raise DataError(
                "time is already a Sample, whose censoring or weights would be lost. Pass its "
                "columns."
            )
        _check_order(time=time, event=event, entry=entry, weights=weights, cutoff=cutoff)
        lower = upper = _column("time", time, unit=unit)
        refuse_rows(
            np.isinf(lower),
            lower,
            "time is {}. A unit that never failed is right-censored at its last known time.",
        )
        if event is not None:
            flags = _column("event", event, len(lower))
            refuse_rows(
                (flags != 0) & (flags != 1),
                flags,
                "event is {}, but must be 1 (a failure) or 0 (right-censored).",
            )
            upper = np.where(flags == 1, lower, np.inf)
            upper.flags.writeable = False
        self._fill(lower, upper, entry, weights, cutoff, unit)
        self._keep_labels(time)

    @classmethod
    def intervals(
        cls,
        lower: Times,
        upper: Times,
        entry: Times | None = None,
        weights: npt.ArrayLike | None = None,
        *,
        cutoff: Times | None = None,
        unit: str | None = None,
    ) -> Sample:
        """Lifetimes that are known only to lie between two times.

        Parameters
        ----------
        lower, upper
            The ends of each interval. Equal ends are an exact time. An upper end of inf is
            right-censored; a lower end of 0, or -inf, is left-censored.
        entry, weights, cutoff, unit
            As for `Sample`.

        Returns
        -------
        Sample

        Examples
        --------
        >>> Sample.intervals([0, 2, 5], [2, 4, float("inf")])
        <Sample of 3: 1 right-censored, 1 left-censored, 1 interval-censored>
        """
        sample = object.__new__(cls)
        sample._fill_intervals(lower, upper, entry, weights, cutoff, unit)
        sample._keep_labels(lower)
        return sample

    def _keep_labels(self, times: Any) -> None:
        if hasattr(times, "sort_index"):
            object.__setattr__(self, "_labels", times.index)

    def _fill_intervals(
        self, lower: Any, upper: Any, entry: Any, weights: Any, cutoff: Any, unit: str | None
    ) -> None:
        _check_order(lower=lower, upper=upper, entry=entry, weights=weights, cutoff=cutoff)
        low = _column("lower", lower, unit=unit)
        high = _column("upper", upper, len(low), unit)
        refuse_rows(low > high, low, "lower is {}, which is above upper.")
        refuse_rows(np.isinf(low) & (low == high), low, "both ends are {}.")
        self._fill(low, high, entry, weights, cutoff, unit)

    def _fill(
        self, lower: Array, upper: Array, entry: Any, weights: Any, cutoff: Any, unit: str | None
    ) -> None:
        if entry is not None:
            entry = _column("entry", entry, len(lower), unit)
            late = (
                (entry > upper)
                | ((entry > lower) & (upper == np.inf))
                | ((entry == upper) & (lower < upper))
            )
            refuse_rows(late, entry, "entry is {}, which is after the time observed.")
        if cutoff is not None:
            cutoff = _column("cutoff", cutoff, len(lower), unit)
            _check_cutoffs(lower, upper, entry, cutoff)
        if weights is not None:
            weights = _column("weight", weights, len(lower))
            refuse_rows(
                (weights < 0) | np.isinf(weights),
                weights,
                "the weight is {}, but must be a finite count from 0.",
            )
            if not weights.any():
                raise DataError("Every weight is 0, so the sample is empty.")
        self.__attrs_init__(lower, upper, entry, weights, cutoff, None)

    def _with(self, **changes: Any) -> Sample:
        """The sample with some fields replaced, unchecked, and all the others kept."""
        sample = object.__new__(Sample)
        for name, value in (attrs.asdict(self, recurse=False) | changes).items():
            object.__setattr__(sample, name, value)
        return sample

    @property
    def time(self) -> Array:
        """Each row's time of failure or right censoring, or the upper end of its interval."""
        return (
            self.lower
            if self.upper is self.lower
            else np.where(self.upper == np.inf, self.lower, self.upper)
        )

    @property
    def event(self) -> Array:
        """False for the rows that are right-censored."""
        return self.upper < np.inf

    @property
    def n(self) -> float:
        """The number of observations, counting weights."""
        total = len(self) if self.weights is None else float(self.weights.sum())
        return round(total) if abs(total - round(total)) < 1e-12 * total else total

    @property
    def _caution(self) -> str | None:
        """A warning if the weights look like shares or percentages, where counts are needed."""
        if self.weights is None or not (self.weights % 1).any():
            return None
        # Shares that were rounded for print add up only roughly.
        if self.n > 1.05 and abs(self.n - 100) > 0.5:
            return None
        return (
            f"The weights add up to {self.n:.4g}, so they look like shares. They are taken as "
            "counts, and standard errors, tests and criteria need the true counts: multiply each "
            "share by the number of units. The estimates are the same either way."
        )

    @property
    def is_complete(self) -> bool:
        """Whether it is a plain list of exact times."""
        plain = self.entry is None and self.cutoff is None and self.weights is None
        return plain and bool(np.all(self.lower == self.upper))

    @property
    def _is_cut_off(self) -> bool:
        """Whether any row is right-truncated."""
        return self.cutoff is not None and bool(np.isfinite(self.cutoff).any())

    @property
    def _is_truncated(self) -> bool:
        late = self.entry is not None and np.any((self.entry != 0) & np.isfinite(self.entry))
        return bool(late or self._is_cut_off)

    @property
    def is_uncensored(self) -> bool:
        """Whether every time is exact, and none is truncated. It may have weights."""
        return not self._is_truncated and bool(np.all(self.lower == self.upper))

    def counts(self) -> dict[str, float]:
        """How many are exact, and right-, left- and interval-censored, counting weights."""
        exact, right = self.lower == self.upper, self.upper == np.inf
        left = (
            ~exact
            & ~right
            & ((self.lower == -np.inf) | ((self.lower == 0) & (self.lower.min() >= 0)))
        )
        kinds = {
            "exact": exact,
            "right-censored": right,
            "left-censored": left,
            "interval-censored": ~(exact | right | left),
        }
        totals = {
            k: float(rows.sum() if self.weights is None else self.weights[rows].sum())
            for k, rows in kinds.items()
        }
        return {kind: int(total) if total.is_integer() else total for kind, total in totals.items()}

    def __getitem__(self, rows: int | slice | Sequence[int] | Array) -> Sample:
        """The sample of some rows. It keeps its scheme only if they are all the rows."""
        columns = (self.lower, self.upper, self.entry, self.weights, self.cutoff)
        lower, upper, entry, weights, cutoff = (
            None if c is None else np.atleast_1d(c[rows]) for c in columns
        )
        assert lower is not None
        assert upper is not None
        part = Sample.intervals(lower, upper, entry, weights, cutoff=cutoff)
        if self.scheme and len(part) == len(self) == len(np.unique(np.arange(len(self))[rows])):
            return part._with(scheme=self.scheme)
        return part

    def __iter__(self) -> Iterator[float]:
        return iter(self.time)

    def __len__(self) -> int:
        return len(self.lower)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.time, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        same_rows = all(map(np.array_equal, self._columns(), other._columns()))
        return same_rows and self.scheme == other.scheme

    @property
    def _row_weights(self) -> Array:
        return np.ones(len(self)) if self.weights is None else self.weights

    def _columns(self) -> tuple[Array, Array, Array, Array, Array]:
        """Lower, upper, entry, weights and cutoff, with what each stands for where it is None."""
        entry = np.full(len(self), -np.inf) if self.entry is None else self.entry
        return (
            self.lower,
            self.upper,
            entry,
            self._row_weights,
            np.broadcast_to(np.inf, len(self)) if self.cutoff is None else self.cutoff,
        )

    def __hash__(self) -> int:
        return hash((self.lower + 0.0).tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        if self.scheme:
            return self.scheme.sample, (self._with(scheme=None),)
        exact = self.upper is self.lower
        make = functools.partial(Sample if exact else Sample.intervals, cutoff=self.cutoff)
        return make, (self.lower, None if exact else self.upper, self.entry, self.weights)

    def __str__(self) -> str:
        kinds = ", ".join(f"{count} {kind}" for kind, count in self.counts().items() if count)
        limits = {"entry times": self.entry, "cutoffs": self.cutoff}
        if truncation := " and ".join(k for k, column in limits.items() if column is not None):
            kinds += f", with {truncation}"
        return f"{self.n}: {kinds}{f', under {self.scheme}' if self.scheme else ''}"

    def __repr__(self) -> str:
        return f"<Sample of {self}>"


Data: TypeAlias = Sample | Times
"""What can be fitted: a sample, or its exact times."""


def as_sample(data: Any) -> Sample:
    """`data` itself, or the sample of those exact times or of SciPy's `CensoredData`."""
    return data if isinstance(data, Sample) else Sample(data)


def units_of(sample: Sample) -> Array:
    """The row of each unit, where a row stands for as many as its weight."""
    if sample.weights is None:
        return np.arange(len(sample))
    if np.any(sample.weights % 1) or sample.n > MOST_UNITS:
        raise DataError(
            f"To simulate this sample its weights must be whole counts, at most {MOST_UNITS:,} "
            f"in all."
        )
    return np.repeat(np.arange(len(sample)), sample.weights.astype(int))


@attrs.frozen
class Dataset:
    """A data set that a plugin offers."""

    name: str
    description: str
    source: str
    """Who collected or published it."""
    load: Callable[[], Sample] = attrs.field(repr=False)
    covariates: Callable[[], dict[str, Array]] | None = attrs.field(default=None, repr=False)
    """Loads its other columns, if it has any, in the sample's order of rows."""
