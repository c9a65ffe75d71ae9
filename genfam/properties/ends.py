"""The true ends of a support, where a borrowed law's formulas reach further, and its gaps."""

from __future__ import annotations

import numpy as np

from genfam.model.borrowed import support_tests
from genfam.model.law import T
from genfam.properties.batch import Batch
from genfam.symbolic.expr import Array

_DISTANCES = np.append(0.0, 2.0 ** np.arange(-64, 1000, 8))


def true_ends(batch: Batch) -> tuple[Array, Array]:
    """The ends of the support, with those that are finite only for these values."""
    low, high = batch.ends()
    if not (tests := support_tests(batch.law)):
        return low, high
    rows = np.arange(batch.size)
    for side, end in ((-1, low), (1, high)):
        t, found = batch.bulk[0][:, None] + side * _DISTANCES, np.ones(batch.size, dtype=bool)
        for _ in range(12):
            beyond = np.any(np.less(batch.at(t, *tests), 0), axis=0)
            found &= beyond.any(axis=1)
            if not found.any():
                break
            first = np.maximum(beyond.argmax(axis=1), 1)
            t = np.linspace(t[rows, first - 1], t[rows, first], 65, axis=1)
        end[found] = batch.at(t[:, -1], batch.law.x_at(T))[0][found]
    return low, high


def gaps(batch: Batch) -> Array:
    """The total length of the stretches between components, where the density is 0."""
    if not batch.law.landmarks:
        return np.zeros(batch.size)
    marks = np.sort(np.clip(batch.at(np.zeros(batch.size), *batch.law.landmarks), *batch.ends()), 0)
    lengths = np.diff(marks, axis=0)
    empty = [batch.function("logpdf", x) == -np.inf for x in marks[:-1] + lengths / 2]
    result: Array = np.where(empty & np.isfinite(lengths), lengths, 0).sum(axis=0)
    return result
