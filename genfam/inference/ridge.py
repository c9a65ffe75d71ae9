"""Where a fit's law is heading, and whether another law is the one at the end of that way."""

from __future__ import annotations

from typing import Self

import attrs
import numpy as np

from genfam.data.sample import Sample
from genfam.errors import AccuracyWarning
from genfam.inference.estimate import Estimate
from genfam.likelihood.objective import Objective
from genfam.likelihood.structure import Structure
from genfam.model.evaluation import evaluate
from genfam.model.law import X
from genfam.model.model import Model
from genfam.optimize import settings
from genfam.optimize.trust_region import Runs
from genfam.problems.one_sample import OneSample
from genfam.silence import silenced
from genfam.symbolic.expr import Array

SAME_CDF = 0.005
"""The most by which a fit's cdf may differ from its limit's, at any of the data's times."""
NOISE = 1.5e-5
"""The cdfs of two runs that end at one maximum differ by less than this."""
_BACK = 0.75
"""The earlier point of a ridge has this share of the furthest coordinate z."""
_AHEAD, _ASIDE = 10.0, 0.8
"""How far a limit may lie ahead of the fit and aside from its way, in lengths of the last stretch.

A law that closes in like 1/z has 3 such lengths to go, and one that does like 1/sqrt(z) has 6.5.
"""
_POINTS, _MOST_TIMES = 12, 500
"""Points at which the way is measured, twice a large family's parameters; and times of the data at
which cdfs are compared."""
_CLIFF = 20.0
"""A fall of the log density, within a hundredth of the gap between two times, that ends a law."""


def times_of(sample: Sample, structure: Structure) -> Array:
    """The distinct times in the data, sorted, that some member of the family has in its support."""
    low, high = structure.outer_ends(structure.laws[0].support)
    counted = sample._row_weights > 0
    times = np.unique([sample.lower[counted], sample.upper[counted]])
    times = times[(times > low) & (times < high)]
    places = np.linspace(0, len(times) - 1, min(len(times), _MOST_TIMES))
    return np.asarray(times[places.round().astype(int)])


def cdf_at(model: Model, values: Array, x: Array) -> Array:
    """The cdf for these free values. One that has lost its digits matches no other, so needs no
    warning.
    """
    with silenced(AccuracyWarning):
        return evaluate(model, "cdf", x, model.values(dict(zip(model.names, values, strict=True))))


def stops_at(problem: OneSample, values: Array) -> list[float]:
    """Those of the first and the last time at which the fitted support ends, if it could move."""
    structure, law = problem.structure, problem.model.law
    times = times_of(problem.sample, structure)
    if len(times) < 2:
        return []
    ends, step = times[[0, -1]], (times[[0, -1]] - times[[1, -2]]) / 100
    low, high = structure.outer_ends(law.support)
    inside, outside = structure.run(
        [law.at(law.log_pdf, X)], values[None], np.r_[ends - step, ends + step]
    )[0].reshape(2, 2)
    with np.errstate(invalid="ignore"):
        falls = np.isfinite(inside) & ~(outside > inside - _CLIFF)
    return [float(x) for x in ends[falls & (ends + step > low) & (ends + step < high)]]


def _further_back(z: Array, hessian: Array, j: int, free: Array) -> Array:
    """Guesses at the point of the crest where coordinate j is less far out."""
    tangent = np.eye(len(z))[j]
    tangent[free] = -np.linalg.lstsq(hessian[np.ix_(free, free)], hessian[free, j])[0]
    # Along the crest each other coordinate is about linear in this one, or in its log.
    linear, logarithmic = z + z[j] * np.outer([_BACK - 1, np.log(_BACK)], tangent)
    mixed = np.where(np.abs(z) > settings.ON_RIDGE, linear, logarithmic)
    shrunk = np.where(np.abs(z) > settings.FAR, _BACK * z, z)
    guesses = np.array([linear, logarithmic, mixed, shrunk, z])
    guesses[:, j] = _BACK * z[j]
    return guesses


def _stretch(
    model: Model, objective: Objective, z: Array, j: int, free: Array, x: Array
) -> tuple[Runs, Array, Array] | None:
    """The crest at z, the cdf there, and its change from some way back in coordinate j."""
    hessian = objective.local(z[None], np.zeros(1, dtype=int)).hessian[0]
    starts = np.vstack([_further_back(z, hessian, j, free), z])
    sets = np.zeros(len(starts), dtype=int)
    runs = Runs.start(objective, starts, sets, np.tile(free, (len(starts), 1)))
    value = runs.advance(settings.RESTART_STEPS).real_value
    rows = [int(value[:-1].argmax()), -1]
    if not np.isfinite(value[rows]).all():
        return None
    values = objective.transform.values(runs.z[rows], objective.standardisation[sets[rows]])
    before, cdf = (cdf_at(model, row, x) for row in values)
    # A coordinate that is far out but at its maximum has no slope left, and no way to go.
    promise = (1 - _BACK) * z[j] * runs.local.gradient[-1, j]
    going = np.fmin(2 * np.abs(promise / np.ptp(value[rows])), 1)
    return runs[-1:], cdf, going * (cdf - before)


def _last_stretches(
    model: Model, objective: Objective, found: Estimate, x: Array
) -> tuple[Array, Array]:
    """The cdf at the end of the ridge, and two changes that led to it.

    One is in the furthest coordinate. The other is in the rest, as they went on from the estimates.
    If they are still going, a second limit is under way, and each is measured with the other held.
    """
    transform = objective.transform
    z = transform.coordinates(found.values[None], objective.standardisation)[0]
    free, fitted = np.isfinite(z), cdf_at(model, found.values, x)
    distance = np.where(free & ~transform.places_end & ~np.isfinite(found.se), np.abs(z), 0)
    if distance.max() < settings.FAR / 2:
        return fitted, np.zeros((2, len(x)))
    free[j := int(distance.argmax())] = False
    if not (first := _stretch(model, objective, z, j, free, x)):
        return fitted, np.zeros((2, len(x)))
    crest, cdf, change = first
    going = np.where(free & (distance > settings.FAR), np.abs(crest.z[0]) - distance, 0)
    if not crest.resting[0] and going.max() > 0:
        free[second := int(going.argmax())] = False
        one, other = (_stretch(model, objective, crest.z[0], i, free, x) for i in (j, second))
        if one and other:
            return one[1], np.nan_to_num([one[2], other[2]])
    return cdf, np.nan_to_num([change, cdf - fitted])


@attrs.frozen(eq=False)
class Approach:
    """A fitted cdf at points among the data, and how it moved on the last stretch of its ridge.

    A ridge ends where floating point does, often some way short of its limit. Many families come
    as close to the fit as the limit is, but only the limit lies straight ahead.
    """

    x: Array
    cdf: Array
    stretches: Array
    span: Array
    """The times that a support must reach: the first failure, and the last time of survival."""

    @classmethod
    def of(cls, problem: OneSample, found: Estimate) -> Self:
        """The approach of a fit with these estimates."""
        levels = (np.arange(_POINTS) + 0.5) / _POINTS
        x = np.quantile(times_of(problem.sample, problem.structure), levels)
        objective = problem.objective().reduced(settings.LARGE_SIZE)
        span = objective.standardisation[0, 2:]
        with np.errstate(all="ignore"):
            return cls(x, *_last_stretches(problem.model, objective, found, x), span)

    def metric(self, noise: float = NOISE) -> Array:
        """The matrix under which the limit's cdf differs from this one by a length under 1."""
        squares, axes = np.linalg.eigh(self.stretches.T @ self.stretches)
        lengths, size = np.sqrt(np.abs(squares)), np.sqrt(len(self.x))
        reach = _AHEAD * lengths + _ASIDE * lengths.max() + noise * size
        return np.asarray(axes / np.minimum(reach, SAME_CDF * size) @ axes.T)

    def miss(self, cdf: Array) -> float:
        """How far a cdf at `x` is from the way ahead. The limit's is under 1."""
        return float(np.linalg.norm(self.metric() @ (cdf - self.cdf)))
