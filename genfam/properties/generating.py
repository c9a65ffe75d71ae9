"""The moment generating function, which exists for t below the limit of -log(tail)/|x|."""

from __future__ import annotations

import numpy as np

from genfam.model.probability import Scale
from genfam.properties import integrands
from genfam.properties.accuracy import propagated
from genfam.properties.batch import Batch
from genfam.properties.ends import true_ends
from genfam.properties.integration import integrate
from genfam.properties.moments import ORDER
from genfam.symbolic.expr import Array

_RUNGS_PER_OCTAVE = 2
_LADDER = 2.0 ** np.arange(-3, 60, 1 / _RUNGS_PER_OCTAVE)
_FARTHEST = 2.0**30


def _log_rates(batch: Batch, side: int) -> Array:
    """The log of -log(tail)/|x|: its last trustworthy value, and bounds on its limit.

    Unlike the hazard, which has the same limit, this is no difference of two huge logs.
    """
    law, (centre, spread) = batch.law, batch.bulk
    depth = law.p.to(Scale.HAZARD).u if side > 0 else -law.p.to(Scale.REVERSED).u
    rate = depth - integrands.displacement(law.support)[0]
    distance = spread[:, None] * _LADDER
    distance = np.where(distance < _FARTHEST * np.maximum(1, spread[:, None]), distance, np.nan)
    t = centre[:, None] + side * distance
    depths, rates, error = batch.at(t, depth, rate, propagated(rate))
    sound = np.isfinite(depths) & ~(error > 1e-4) & (np.diff(depths, prepend=-np.inf) > 0)
    count = np.logical_and.accumulate(sound, axis=1).sum(axis=1)
    # Three rungs, each twice as far out as the one before.
    rungs = count[:, None] - 1 - _RUNGS_PER_OCTAVE * np.array([2, 1, 0])
    rates, error = (np.take_along_axis(a, np.maximum(rungs, 0), axis=1) for a in (rates, error))
    last, (earlier, later) = np.where(rungs[:, 0] < 0, np.nan, rates[:, 2]), np.diff(rates).T
    margin = 1e-9 + 10 * np.nan_to_num(error).max(axis=1)
    slowing = np.abs(later / earlier)
    rest = np.where(slowing < 0.9, 2 * later * slowing / (1 - slowing), later * np.inf)
    rest[np.abs(later) <= margin] = 0
    return np.array(
        [last, last + np.minimum(rest, 0) - margin, last + np.maximum(rest, 0) + margin]
    )


def mgf(batch: Batch, t: Array) -> Array:
    """E exp(t X)."""
    low, high = true_ends(batch)
    end, size = np.where(t > 0, high, low), np.log(np.abs(t))
    # The two exponents may cross only after both have overflowed, so compare their rates.
    rates = np.full((3, batch.size), np.inf)
    for side in (-1, 1):
        if (rows := (side * t > 0) & np.isinf(end)).any():
            rates[:, rows] = _log_rates(batch.take(rows), side)
    last, least, most = rates
    beyond = size > most
    start = np.where(beyond | ~np.isfinite(t), np.nan, -np.inf)
    result = integrate(batch.bind({ORDER: t}), integrands.log_mgf(batch.law, ORDER), low=start)
    diverged = result.log_size == np.inf
    # Undecided: a rate that is still falling towards t, or two tests that disagree.
    falling = (least < size) & (least < last - 1e-3)
    doubtful = np.where(diverged, size < least, falling | np.isnan(result.value))
    result.error[doubtful & ~np.isnan(start) & (t != 0)] = np.inf
    limit = np.where(t * end > 0, np.inf, 0)
    value = result.checked("The moment generating function")
    return np.where(beyond | np.isinf(t), limit, np.where(t == 0, 1.0, value))
