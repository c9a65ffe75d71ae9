"""Censoring schemes: the rules by which a life test withdraws its units and stops."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, Literal, Protocol

import attrs
import numpy as np
import numpy.typing as npt

from genfam.arguments import positive_count
from genfam.data.sample import MOST_UNITS, Sample, as_sample, refuse_rows, units_of
from genfam.errors import DataError, ParameterError
from genfam.numerics.randomness import Seed, generator_from
from genfam.symbolic.expr import Array
from genfam.symbolic.printing import number


class _Law(Protocol):
    def rvs(self, size: int, *, random_state: np.random.Generator) -> Any: ...


@attrs.frozen(repr=False)
class Scheme:
    """The design of a life test. Make one with `type1`, `type2`, `progressive` or `hybrid`."""

    n: int
    """The number of units put on test."""
    failures: int | None = None
    """The failure at which the test stops, if there is one."""
    time: float | None = None
    """The time at which the test stops, if there is one."""
    withdrawals: tuple[int, ...] | None = None
    """In a progressive test, the number of units withdrawn at each failure."""
    stop: Literal["first", "last"] = "first"
    """Whether a hybrid test stops at the first or the last of its failure and its time."""

    def __attrs_post_init__(self) -> None:
        if self.n > MOST_UNITS:
            raise ParameterError(f"A test may have at most {MOST_UNITS:,} units; got {self.n:,}.")
        if (self.failures or 0) > self.n:
            raise ParameterError(f"A test of {self.n} units cannot have {self.failures} failures.")
        if self.stop not in ("first", "last"):
            raise ParameterError(f"stop must be 'first' or 'last'; got {self.stop!r:.60}.")

    def _call(self) -> tuple[str, dict[str, Any]]:
        """The name in `MAKERS` and the arguments that make it."""
        if self.withdrawals is not None:
            return "progressive", {"withdrawals": list(self.withdrawals)}
        name = "type1" if self.failures is None else "type2" if self.time is None else "hybrid"
        return name, attrs.asdict(self, filter=lambda field, value: value != field.default)

    def __repr__(self) -> str:
        name, arguments = self._call()
        if self.withdrawals is not None:
            return f"{name}({list(self.withdrawals)})"
        shown = (f"{k}={number(v) if k == 'time' else repr(v)}" for k, v in arguments.items())
        return f"{name}({', '.join(shown)})"

    def __str__(self) -> str:
        if self.withdrawals is None:
            return repr(self)
        runs = ((count, len(list(run))) for count, run in itertools.groupby(self.withdrawals))
        # Papers write a run of 14 zeros as 0*14.
        parts = (f"{c}*{k}" if k > 4 else ", ".join([str(c)] * k) for c, k in runs)
        return f"progressive({', '.join(parts)})"

    @property
    def _censors(self) -> bool:
        """Whether any unit can be censored."""
        if self.stop == "last" or self.time is None:
            return self.failures != self.n
        return True

    def _end(self, last_failure: Any) -> Any:
        """When the test stops, given the time of the failure that it waits for."""
        if self.time is None:
            return last_failure
        return (np.minimum if self.stop == "first" else np.maximum)(last_failure, self.time)

    def _censoring_times(self, failed: Array) -> Array:
        """When the other units left a test with these failures, or an error if none has them."""
        count, wanted, time = len(failed), self.failures or self.n, self.time
        least = wanted if time is None or self.stop == "last" else 0
        most = wanted if self.stop == "first" else self.n
        if not least <= count <= most:
            bound = "" if least == most else "at most " if count > most else "at least "
            raise DataError(
                f"{self} gives {bound}{most if count > most else least} failure times, but there "
                f"{'is' if count == 1 else 'are'} {count}. Give the times of the failures alone: "
                "the scheme adds the censored units."
            )
        ordered = np.sort(failed)
        if self.withdrawals is not None:
            return np.repeat(ordered, self.withdrawals)
        end = self._end(ordered[wanted - 1] if count >= wanted else np.inf)
        if count and ordered[-1] > end:
            raise DataError(
                f"There is a failure at {number(ordered[-1])}, but {self} stopped at {number(end)}."
            )
        return np.full(self.n - count, end)

    def sample(self, failure_times: npt.ArrayLike | Sample) -> Sample:
        """The sample of a test that was run to this scheme. It remembers the scheme.

        Parameters
        ----------
        failure_times
            The times of the failures; for a progressive test, in rising order. Or a right-censored
            `Sample` of all the units, which is checked against the scheme.

        Returns
        -------
        Sample
            A row for each unit: the rows given, in their order, and then the censored units that
            the scheme adds.

        Examples
        --------
        >>> progressive([1, 0, 2]).sample([3, 5, 8]).time
        array([3., 5., 8., 3., 8., 8.])
        """
        time, event = _time_and_event(failure_times)
        left = self._censoring_times(time[event])
        if event.all():
            if any(self.withdrawals or ()):
                refuse_rows(
                    np.diff(time, prepend=-np.inf) < 0,
                    time,
                    "the failure at {} is earlier than the one before it. List the failures of a "
                    "progressive test, and its withdrawals, in order of time.",
                )
            time, event = np.r_[time, left], np.arange(self.n) < len(time)
        elif len(time) != self.n:
            raise DataError(f"{self} has {self.n} units, but the sample has {len(time)}.")
        elif (wrong := np.flatnonzero((given := np.sort(time[~event])) != left)).size:
            raise DataError(
                f"The sample has a unit censored at {number(given[wrong[0]])}, where {self} has "
                f"one at {number(left[wrong[0]])}."
            )
        labels = getattr(failure_times, "_labels", None)  # to check covariates against
        labels = labels if labels is not None and len(labels) == self.n else None
        return Sample(time, event)._with(scheme=self, _labels=labels)

    def draw(self, d: _Law, rng: Seed = None) -> Sample:
        """Simulate the test.

        Parameters
        ----------
        d
            The distribution of the lives, of genfam or SciPy. Array parameters give each of the
            `n` units its own.
        rng
            A seed or a NumPy generator.

        Returns
        -------
        Sample
            A row for each unit: in order of time, or with array parameters in their order.

        Examples
        --------
        >>> import genfam as gf
        >>> type2(n=20, failures=12).draw(gf.family("weibull")(2, 100), rng=0)
        <Sample of 20: 12 exact, 8 right-censored, under type2(n=20, failures=12)>
        """
        shape = getattr(d, "shape", ())
        if not hasattr(d, "rvs") or shape not in ((), (self.n,)):
            raise ParameterError(
                "d must be a distribution, which is a family called with its values: one number "
                f"for each parameter, or one for each of the {self.n} units; got {d!r:.80}."
            )
        source = generator_from(rng)
        lives = np.asarray(d.rvs(self.n, random_state=source), dtype=float)
        (time,), (event,) = self._observed(lives[None], source)
        if np.isinf(time).any():
            raise DataError(
                f"This draw of {self} never ends, since too many of its units never fail. Give "
                "the test a time at which it stops, with type1 or hybrid."
            )
        rows = slice(None) if shape else np.lexsort((~event, time))
        return Sample(time[rows], event[rows])._with(scheme=self)

    def _observed(self, lives: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each unit's last time and whether it failed then, for a row of lives for each test.

        A test that waits for a failure that never comes has infinite times.
        """
        if self.withdrawals is not None:
            tests = [_progressively(row, self.withdrawals, rng) for row in lives]
            return np.array([time for time, _ in tests]), np.array([event for _, event in tests])
        wanted, order = self.failures or self.n, np.argsort(lives, axis=1)
        end = self._end(np.take_along_axis(lives, order[:, [wanted - 1]], axis=1))
        # Going by rank keeps the number of failures right where rounding ties two lives.
        awaited = np.argsort(order, axis=1) < wanted
        return np.minimum(lives, end), (lives < end) | ((lives == end) & awaited)


def _time_and_event(data: Any) -> tuple[Array, Array]:
    """The last time of each unit in the data, and whether it failed."""
    if getattr(data, "shape", None) == (0,) or (isinstance(data, (list, tuple)) and not data):
        return np.empty(0), np.empty(0, dtype=bool)  # a test that is stopped on time may see none
    sample = as_sample(data)
    inspected = sample.event & (sample.lower < sample.upper)
    if sample.entry is not None or sample.cutoff is not None or inspected.any():
        raise DataError(
            "A censoring scheme watches every unit from the start, and gives exact and "
            f"right-censored times alone. The sample has {sample}."
        )
    units = units_of(sample)
    return sample.lower[units], sample.event[units]


def _progressively(
    lives: Array, withdrawals: tuple[int, ...], rng: np.random.Generator
) -> tuple[Array, Array]:
    """One test, in which the units to withdraw are chosen at random among the survivors."""
    time, event, running = lives.tolist(), [False] * len(lives), [True] * len(lives)
    failing, leaving = (
        (unit for unit in order.tolist() if running[unit])
        for order in (np.argsort(lives), rng.permutation(len(lives)))
    )
    for count, failed in zip(withdrawals, failing, strict=True):
        running[failed], event[failed] = False, True
        for unit in itertools.islice(leaving, count):
            running[unit], time[unit] = False, time[failed]
    return np.array(time), np.array(event)


def _time(time: Any) -> float:
    if isinstance(time, bool) or not isinstance(time, numbers.Real) or not math.isfinite(time):
        raise ParameterError(f"time must be one finite number; got {time!r:.60}.")
    return float(time)


def type1(n: int, time: float) -> Scheme:
    """Type I censoring: the test stops at a set time.

    Parameters
    ----------
    n
        The number of units on test.
    time
        When the units that are still running are censored.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> type1(n=5, time=500).sample([120, 340])
    <Sample of 5: 2 exact, 3 right-censored, under type1(n=5, time=500)>
    """
    return Scheme(positive_count("n", n), time=_time(time))


def type2(n: int, failures: int) -> Scheme:
    """Type II censoring: the test stops at a set number of failures.

    Parameters
    ----------
    n
        The number of units on test.
    failures
        The failure at which the units that are still running are censored.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> type2(n=4, failures=2).sample([120, 340]).time
    array([120., 340., 340., 340.])
    """
    return Scheme(positive_count("n", n), positive_count("failures", failures))


def hybrid(n: int, failures: int, time: float, stop: Literal["first", "last"] = "first") -> Scheme:
    """Hybrid censoring: the test stops at a set number of failures or at a set time.

    Parameters
    ----------
    n
        The number of units on test.
    failures, time
        The two ends.
    stop
        Whether it stops at whichever comes "first" (type I hybrid) or "last" (type II hybrid).

    Returns
    -------
    Scheme

    Examples
    --------
    >>> hybrid(n=4, failures=3, time=500).sample([120, 340]).time
    array([120., 340., 500., 500.])
    """
    return attrs.evolve(type2(n, failures), time=_time(time), stop=stop)


def progressive(withdrawals: Iterable[int]) -> Scheme:
    """Progressive type II censoring: at each failure some survivors are withdrawn at random.

    Parameters
    ----------
    withdrawals
        How many units are withdrawn at the first failure, the second, and so on to the last.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> scheme = progressive([2, 0, 0, 3])
    >>> scheme.n, scheme.failures
    (9, 4)
    """
    listed = np.iterable(withdrawals) and not isinstance(withdrawals, (str, set, dict))
    if not (given := list(withdrawals) if listed else []):
        raise ParameterError(
            "withdrawals must list the number of units withdrawn at each failure, as in "
            f"[2, 0, 0, 3]; got {withdrawals!r:.60}."
        )
    # A column of counts that was read from a file is often one of floats.
    whole = (int(c) if isinstance(c, float) and c % 1 == 0 else c for c in given)
    counts = tuple(positive_count("Each withdrawal", c, 0) for c in whole)
    return Scheme(len(counts) + sum(counts), len(counts), withdrawals=counts)


MAKERS: dict[str, Callable[..., Scheme]] = {
    "type1": type1,
    "type2": type2,
    "hybrid": hybrid,
    "progressive": progressive,
}
