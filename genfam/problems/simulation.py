"""New data from a fitted law, observed as the sample was: the parametric bootstrap's samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from genfam.data.sample import Sample, units_of
from genfam.data.schemes import Scheme
from genfam.errors import DataError
from genfam.likelihood.observations import Observations
from genfam.model import evaluation, quantiles
from genfam.model.model import Model
from genfam.symbolic.expr import Array

_MOST_ROUNDS = 1000
"""Of redrawing tests. The fitted law gave one test that could be fitted, so a few will do."""


def _lives(
    model: Model, values: Sequence[Any], uniform: Array, entry: Array, cutoff: Array
) -> Array:
    """A life for each uniform draw, given that it lies between its entry and its cutoff."""
    if np.isinf(cutoff).all():
        if np.isinf(entry).all():
            return quantiles.quantile(model, "ppf", uniform, values)
        reached = evaluation.evaluate(model, "sf", entry, values)
        return quantiles.quantile(model, "isf", uniform * reached, values)

    def between(tail: str) -> Array:
        first, last = (evaluation.evaluate(model, tail, end, values) for end in (entry, cutoff))
        # A life that never ends is inside a window that never does.
        last = np.where(cutoff == np.inf, tail == "cdf", last)
        return np.asarray((1 - uniform) * first + uniform * last)

    below, above = between("cdf"), between("sf")
    lives = np.where(
        below < above,  # each life comes from its smaller tail, which keeps its digits
        quantiles.quantile(model, "ppf", below, values),
        quantiles.quantile(model, "isf", above, values),
    )
    return np.asarray(np.clip(lives, entry, cutoff))


def _uniform(rng: np.random.Generator, count: int, n: int) -> Array:
    return np.maximum(rng.random((count, n)), 2.0**-54)


def _tests(
    model: Model, values: Sequence[Any], scheme: Scheme, rng: np.random.Generator, count: int
) -> Observations:
    """Runs of a life test, given that each ends and has a failure, as the real one did."""
    time, event = np.empty((count, scheme.n)), np.empty((count, scheme.n), dtype=bool)
    again = np.arange(count)
    for _ in range(_MOST_ROUNDS):
        lives = quantiles.quantile(model, "ppf", _uniform(rng, len(again), scheme.n), values)
        time[again], event[again] = scheme._observed(lives, rng)
        again = np.flatnonzero((time == np.inf).any(axis=1) | ~event.any(axis=1))
        if not again.size:
            return Observations.right_censored(time, event)
    raise DataError(
        f"Under the fitted law, {scheme} hardly ever has a failure and comes to an end."
    )


def _ends_of_watch(time: Array, event: Array, entry: Array, uniform: Array) -> Array:
    """When watching would have ended: known for a censored unit, and for a failed one drawn from
    the Kaplan-Meier law of the censoring times beyond its failure (the conditional bootstrap)."""
    ends, counts = np.unique(time[~event], return_counts=True)
    later = np.sum(~event) - np.cumsum(counts) + counts
    later += np.sum(event) - np.searchsorted(np.sort(time[event]), ends, side="right")
    at_risk = later - (len(entry) - np.searchsorted(np.sort(entry), ends))
    watched = np.append(1.0, np.cumprod(1 - counts / np.maximum(at_risk, counts)))
    first = np.searchsorted(ends, time)
    drawn = np.maximum(np.searchsorted(-watched[1:], -watched[first] * uniform), first)
    return np.where(event, np.append(ends, np.inf)[drawn], time)


def simulated(
    model: Model,
    values: Sequence[Any],
    sample: Sample,
    rng: np.random.Generator,
    count: int,
    *,
    in_order: bool = False,
) -> Observations:
    """That many samples. A value may be an array with an entry for each of `units_of`.

    A test with a scheme is run again. Otherwise each unit keeps its entry time and its cutoff, and
    one that was seen in an interval is seen again in the interval between the sample's inspection
    times that holds its new life.
    """
    if sample.scheme and sample.scheme._censors:
        return _tests(model, values, sample.scheme, rng, count)
    rows = units_of(sample)
    lower, upper, entry, _, cutoff = (column[rows] for column in sample._columns())
    lives = _lives(model, values, _uniform(rng, count, len(rows)), entry, cutoff)
    truncated = sample.entry is not None or sample._is_cut_off
    if not truncated and np.array_equal(lower, upper):
        return Observations(lives, lives.copy()) if in_order else Observations.exact(lives)
    event, exact = upper < np.inf, lower == upper
    ends = _ends_of_watch(np.where(event, upper, lower), event, entry, rng.random(lives.shape))
    ends = np.where(np.isinf(ends) & np.isinf(lives), sample.time.max(), ends)
    low, high = np.minimum(lives, ends), np.where(lives <= ends, lives, np.inf)
    if (inspected := event & ~exact).any():
        times = np.unique([-np.inf, *lower[inspected], *upper[inspected], np.inf])
        if exact.any() and np.all(lower[inspected] <= evaluation.ends(model, values)[0]):
            # Only left censoring: a limit of detection, above which every value is exact.
            hidden = lives <= np.where(inspected, upper, upper[inspected].min())
            low = np.where(hidden, -np.inf, low)
            high = np.where(hidden, np.where(inspected, upper, upper[inspected].min()), high)
        else:
            grouped = (inspected | ~exact.any()) & (lives <= ends)
            place = np.searchsorted(times, lives)
            low, high = (
                np.where(grouped, times[place - 1], low),
                np.where(grouped, times[place], high),
            )
    return Observations(
        low,
        high,
        None if sample.entry is None else np.tile(entry, (count, 1)),
        cutoff=np.tile(cutoff, (count, 1)) if sample._is_cut_off else None,
    )
