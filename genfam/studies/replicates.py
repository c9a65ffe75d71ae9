"""One chunk of a simulation study: its samples, their fits, and what is kept of them."""

from __future__ import annotations

import attrs
import numpy as np

from genfam.api.distribution import Distribution
from genfam.data.schemes import Scheme
from genfam.inference.estimate import Estimates, estimate_many
from genfam.inference.intervals import wald
from genfam.likelihood.estimators import METHODS
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations
from genfam.likelihood.structure import Structure
from genfam.status import STATUSES, Status
from genfam.symbolic.expr import Array

_NEAR = 1e-3
"""A run toward a bound stops short of it, once it has nothing more to gain."""

Design = int | Scheme
"""A sample size, or a life test, which has its own."""


def size_of(design: Design) -> int:
    """The number of units."""
    return design.n if isinstance(design, Scheme) else design


@attrs.frozen(eq=False)
class Moments:
    """The count, mean and sum of squared deviations of each column. They add as samples join."""

    count: Array
    mean: Array
    squares: Array

    @classmethod
    def of(cls, values: Array, used: Array) -> Moments:
        """Those of the used entries."""
        count = used.sum(axis=0)
        mean = np.where(used, values, 0).sum(axis=0) / np.maximum(count, 1)
        return cls(count, mean, (np.where(used, values - mean, 0) ** 2).sum(axis=0))

    def __add__(self, other: Moments) -> Moments:
        count, step = self.count + other.count, other.mean - self.mean
        share = other.count / np.maximum(count, 1)
        squares = self.squares + other.squares + step**2 * share * self.count
        return Moments(count, self.mean + step * share, squares)

    def average(self) -> tuple[Array, Array]:
        """The mean and its standard error; NaN where there are too few values."""
        pairs = np.where(self.count > 1, self.count * (self.count - 1.0), np.nan)
        return np.where(self.count > 0, self.mean, np.nan), np.sqrt(self.squares / pairs)


@attrs.frozen(eq=False)
class Tally:
    """All that is kept of some fits by one method. Errors are in `Experiment.units`."""

    error: Moments
    squared_error: Moments
    covered: Moments
    statuses: Array
    """How many fits have each of `STATUSES`."""
    censored: int
    """How many observations were censored."""

    def __add__(self, other: Tally) -> Tally:
        mine, theirs = (attrs.astuple(tally, recurse=False) for tally in (self, other))
        with np.errstate(all="ignore"):
            return Tally(*(a + b for a, b in zip(mine, theirs, strict=True)))


@attrs.frozen
class Experiment:
    """What is drawn, and how it is fitted."""

    distribution: Distribution
    methods: tuple[str, ...]
    censoring: float | Distribution | None
    """Random censoring. A scheme instead stands in the place of a sample size."""
    start: str
    level: float

    @property
    def structure(self) -> Structure:
        return Structure.of(self.distribution._model)

    @property
    def truth(self) -> Array:
        """The values of the free parameters."""
        return np.array([float(self.distribution.params[n]) for n in self.structure.names])

    @property
    def units(self) -> Array:
        """A size for each parameter, so that fourth powers of its errors stay within doubles."""
        return np.where(self.truth == 0, 1, np.abs(self.truth))

    def _censoring_times(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        if isinstance(self.censoring, Distribution):
            return np.asarray(self.censoring.rvs(shape, rng))
        # A hazard that is p / (1 - p) times the lifetime's comes first with probability p.
        assert self.censoring is not None
        with np.errstate(under="ignore"):
            survival = rng.random(shape) ** (1 / self.censoring - 1)
        return np.asarray(self.distribution.isf(survival))

    def _samples(
        self, design: Design, count: int, rng: np.random.Generator
    ) -> tuple[Observations, int]:
        """The samples that can be fitted, and the number of censored times in all that were drawn.

        One cannot if it has no failure, if it never ends, or if rounding put a failure on an end of
        the support.
        """
        low, high = self.structure.outer_ends(self.structure.laws[0].support)
        lives = np.asarray(self.distribution.rvs((count, size_of(design)), rng))
        if isinstance(design, Scheme) and design._censors:
            ends, failed = design._observed(lives, rng)
        elif self.censoring is None:
            return Observations.exact(lives[((lives > low) & (lives < high)).all(axis=1)]), 0
        else:
            ends = self._censoring_times((count, size_of(design)), rng)
            failed = lives <= ends
        usable = (~failed | ((lives > low) & (lives < high))).all(axis=1) & failed.any(axis=1)
        time = np.where(failed, lives, np.maximum(ends, low))
        return Observations.right_censored(time[usable], failed[usable]), int(np.sum(~failed))

    def _fitted(self, data: Observations, method: str) -> Estimates:
        if not len(data.lower):
            none = np.empty((0, len(self.truth)))
            return Estimates(none, none, none[:, 0], none[:, 0], np.empty(0, dtype=str))
        objective = Objective.of(self.structure, data, METHODS[method])
        return estimate_many(objective, self.truth if self.start == "truth" else None)

    def _tally(self, data: Observations, method: str, count: int, censored: int) -> Tally:
        fits = self._fitted(data, method)
        edges = np.stack([data.upper.min(axis=1), data.lower.max(axis=1)], axis=1)
        width = np.ptp(edges, axis=1, keepdims=True)
        determined = np.isfinite(fits.se)
        support = self.structure.laws[0].support
        on_bound, covered = np.zeros((2, *determined.shape), dtype=bool)
        for j, (p, true) in enumerate(zip(self.structure.free, self.truth, strict=True)):
            values = fits.values[:, j]
            for end in filter(np.isfinite, (p.domain.low, p.domain.high)):
                on_bound[:, j] |= np.abs(values - end) <= _NEAR * abs(true - end)
            if p.symbol in (support.low, support.high):  # its bound is the nearest observation
                on_bound[:, j] = (np.abs(values[:, None] - edges) < _NEAR * width).any(axis=1)
            low, high = wald(p.domain, values, fits.se[:, j], self.level)
            covered[:, j] = (low <= true) & (true <= high)
        used = determined | (on_bound & np.isin(fits.status, ("boundary", "unidentified"))[:, None])
        statuses = np.array([np.sum(fits.status == status) for status in STATUSES])
        statuses[STATUSES.index(Status.FAILED)] += count - len(fits.status)
        with np.errstate(all="ignore"):
            error = (fits.values - self.truth) / self.units
            return Tally(
                Moments.of(error, used),
                Moments.of(error**2, used),
                Moments.of(covered, determined & METHODS[method].has_errors),
                statuses,
                censored,
            )

    def run(
        self, design: Design, seed: np.random.SeedSequence, count: int
    ) -> tuple[Design, list[Tally]]:
        """Draw `count` samples, and fit the same ones by each method."""
        data, censored = self._samples(design, count, np.random.default_rng(seed))
        return design, [self._tally(data, m, count, censored) for m in self.methods]
