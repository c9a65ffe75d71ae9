"""Metropolis-Hastings with independent proposals, which a warm-up fits to the posterior.

The likelihood costs far less a point in large batches than one point at a time, and proposals that
do not depend on the chain's state can all be evaluated at once. The proposal is fixed while draws
are kept, so the chains have the exact posterior as their limit however poor the fit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from genfam.errors import ParameterError
from genfam.execution import parallel
from genfam.inference.bayes.proposal import Mixture
from genfam.symbolic.expr import Array

LogDensity = Callable[[Array], Array]

_SAFETY = 0.08
"""The share of proposals that stay with the first approximations, so that no peak is forgotten."""
_ROUNDS = 3, 16
"""The least and the most rounds of one warm-up."""
_ROUND_SIZE = 1000, 16_000
"""Proposals in the first round and in the largest."""
_MEMORY = 4
"""How many rounds a fit uses."""
_MOST_COMPONENTS = 48
_POINTS_FITTED = 8000
"""More would slow EM down for little gain."""
_MOST_STEPS = 64
"""Between kept draws. It bounds the time that a hopeless run takes."""
_BURN_IN = 25
"""Draws that are dropped. A chain forgets its start at its first accepted proposal."""
_ATTEMPTS = 3
_BATCH = 8192


class Points(NamedTuple):
    """Proposals, and the log of the posterior's density over the proposal's at each."""

    z: Array
    log_ratio: Array


def _proposed(target: LogDensity, proposal: Mixture, z: Array, label: str) -> Points:
    batches = np.array_split(z, 1 + len(z) // _BATCH)
    found = []
    for done, batch in enumerate(batches):
        parallel.report(label, done, len(batches))
        found.append(target(batch) - proposal.log_density(batch))
    parallel.report(label, len(batches), len(batches))
    return Points(z, np.concatenate(found))


def _steps_a_draw(log_ratio: Array) -> float:
    """About the autocorrelation time. A point that is left with probability a adds 2/a - 1."""
    if np.isinf(log_ratio.max()):
        return np.inf
    w = np.sort(np.exp(np.maximum(log_ratio - log_ratio.max(), -100)))
    leaving = (np.cumsum(w) / w + np.arange(len(w))[::-1]) / len(w)
    return float(w @ (2 / leaving - 1) / w.sum())


def _refitted(history: list[Points], most: int, rng: np.random.Generator) -> Mixture | None:
    """A mixture for the latest points, by their importance weights; None if they are too few."""
    z, log_ratio = map(np.concatenate, zip(*history[-_MEMORY:], strict=True))
    k, usable = z.shape[1], int(np.isfinite(log_ratio).sum())
    if usable < 2 * (k + 1):
        return None
    # The largest weights are cut to one level. So a poor proposal moves toward the posterior,
    # and does not collapse on its one best point.
    cut = min(usable, int(math.sqrt(len(z))) + 8 * k)
    weights = np.exp(np.minimum(log_ratio - np.partition(log_ratio, -cut)[-cut], 0))
    weights /= weights.sum()
    size = int(np.clip(1 / (weights @ weights) / (k * (k + 3) + 10), 1, most))
    # Small weights are raised to a floor, and their points kept with the matching probability.
    floor = 1 / min(_POINTS_FITTED + 4 * k * k, 250 * size + 40 * k * k)
    kept = rng.random(len(z)) * floor < weights
    return Mixture.fitted(z[kept], np.maximum(weights[kept], floor), size, rng)


def _chain(log_ratio: Array, rng: np.random.Generator) -> Array:
    """The place of the state after each step. Place 0 is the start."""
    bars = (log_ratio + rng.standard_exponential(len(log_ratio))).tolist()
    ratios, places, place = log_ratio.tolist(), [], 0
    for step, bar in enumerate(bars):
        if bar > ratios[place]:
            place = step
        places.append(place)
    return np.array(places)


class Sampler:
    """The proposal, and all that it was fitted to."""

    def __init__(self, target: LogDensity, first: Mixture, rng: np.random.Generator) -> None:
        self.target, self.first, self.rng = target, first, rng
        self.proposal = first
        self.history: list[Points] = []
        self.size = _ROUND_SIZE[0] + 4 * first.centres.shape[1] ** 2

    def warm_up(self, draws: int) -> int:
        """Refit the proposal until that has cost as much as sampling would. Returns the steps to
        take for each kept draw.
        """
        spent, steps = 0, np.inf
        for round_ in range(1, _ROUNDS[1] + 1):
            parallel.report("Warming up", round_ - 1, _ROUNDS[1])
            if self.history:
                most = min(_MOST_COMPONENTS, self.size // 250)
                if fitted := _refitted(self.history, most, self.rng):
                    self.proposal = fitted.blended(self.first, _SAFETY)
            with parallel.reporting(None):
                z = self.proposal.draw(self.size, self.rng)
                self.history.append(_proposed(self.target, self.proposal, z, ""))
            spent += self.size
            steps = _steps_a_draw(self.history[-1].log_ratio)
            if round_ >= _ROUNDS[0] and spent >= (steps - 1) * draws:
                break
            self.size = max(self.size, min(_ROUND_SIZE[1], int(1.4 * self.size)))
        parallel.report("Warming up", _ROUNDS[1], _ROUNDS[1])
        if np.isinf(steps):
            raise ParameterError(
                "No values were found that both the priors and the data allow. Check that a prior "
                "on an end of the support leaves room for every observation."
            )
        return min(_MOST_STEPS, math.ceil(steps))

    def chains(self, count: int, length: int, steps: int) -> Array:
        """z by chain, draw and coordinate. The chains start from the separate maxima in turn."""
        rng, total = self.rng, (_BURN_IN + length) * steps
        z = self.proposal.draw(count * total, rng)
        z[::total] = np.resize(self.first.centres[:-1], z[::total].shape)
        points = _proposed(self.target, self.proposal, z, "Sampling")
        self.history.append(points)
        places = [
            i * total + _chain(own, rng)[(_BURN_IN + 1) * steps - 1 :: steps]
            for i, own in enumerate(points.log_ratio.reshape(count, total))
        ]
        result: Array = z[np.array(places)]
        return result

    def runs(self, count: int, length: int) -> Iterator[Array]:
        """Attempts at chains. Each learns from where the last one stuck, and starts over."""
        for _ in range(_ATTEMPTS):
            yield self.chains(count, length, self.warm_up(max(count * length, 4 * _ROUND_SIZE[0])))
