"""New data from a fitted law, observed as the sample was: the parametric bootstrap's samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from genfam.data.sample import Sample
from genfam.errors import DataError
from genfam.likelihood.observations import Observations
from genfam.model import evaluation
from genfam.model.model import Model
from genfam.symbolic.expr import Array

_MOST_UNITS = 10_000_000


def units_of(sample: Sample) -> Array:
    """The row of each unit, where a row stands for as many as its weight."""
    if sample.weights is None:
        return np.arange(len(sample))
    if np.any(sample.weights % 1) or sample.n > _MOST_UNITS:
        raise DataError(
            f"To simulate this sample its weights must be whole counts, at most {_MOST_UNITS:,} "
            f"in all."
        )
    return np.repeat(np.arange(len(sample)), sample.weights.astype(int))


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

    Each unit keeps its entry time. One that was seen in an interval is seen again in the interval
    between the sample's inspection times that holds its new life.
    """
    rows = units_of(sample)
    lower, upper, entry = (column[rows] for column in sample._columns()[:3])
    uniform = np.maximum(rng.random((count, len(rows))), 2.0**-54)
    if sample.entry is None:
        lives = evaluation.quantile(model, "ppf", uniform, values)
    else:
        reached = evaluation.evaluate(model, "sf", entry, values)
        lives = evaluation.quantile(model, "isf", uniform * reached, values)
    if sample.entry is None and np.array_equal(lower, upper):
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
    return Observations(low, high, None if sample.entry is None else np.tile(entry, (count, 1)))
