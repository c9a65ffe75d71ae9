"""Metropolis-Hastings with independent proposals, which a warm-up fits to the posterior.

The likelihood costs far less a point in large batches than one point at a time, and proposals that
do not depend on the chain's state can all be evaluated at once. The proposal is fixed while draws
are kept, so the chains have the exact posterior as their limit however poor the fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from genfam.errors import ParameterError
from genfam.execution import parallel
from genfam.inference.bayes.density import Density
from genfam.inference.bayes.proposal import Mixture
from genfam.symbolic.expr import Array

_SAFETY = 0.08
"""The share of proposals that stay with the first approximations, so that no peak is forgotten."""
_MOST_ROUNDS = 24
"""In one warm-up."""
_FEWEST_ROUNDS = 3, 3, 3, 6, 8
"""By the number of parameters. From four on, a ridge often has thin branches, found late."""
_ROUND_SIZE = 1000, 6000
"""Proposals in the first round and in the largest."""
_SCOUTS = 16
"""Components for where the last round fell furthest short. They carry it along a ridge."""
_SCOUTING = 0.3
"""Their largest share. They get less as the proposal improves."""
_MEMORY = 4
"""How many rounds a fit uses."""
_PROPOSALS_A_COMPONENT = 250
"""With fewer a component would fit noise, and more would slow EM down for little gain."""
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


def _proposed(target: Density, proposal: Mixture, z: Array, label: str) -> Points:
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
    floor = 1 / (_PROPOSALS_A_COMPONENT * size + 40 * k * k)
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

    def __init__(self, target: Density, peaks: Array, rng: np.random.Generator) -> None:
        self.target, self.peaks, self.rng = target, peaks, rng
        self.proposal = self.first = target.first_guess(peaks)
        self.history: list[Points] = []
        self.size = _ROUND_SIZE[0] + 4 * peaks.shape[1] ** 2

    def _adapt(self) -> None:
        most = self.size // _PROPOSALS_A_COMPONENT
        z, log_ratio = self.history[-1]
        worst = np.argsort(-log_ratio)[:_SCOUTS]
        if len(worst := worst[np.isfinite(log_ratio[worst])]):
            scouts = self.target.around(z[worst])
            fitted = _refitted(self.history, most, self.rng) or scouts
            share = _SCOUTING * (1 - 1 / _steps_a_draw(log_ratio)) ** 2 + 0.01
            self.proposal = fitted.blended(scouts, share).blended(self.first, _SAFETY)

    def warm_up(self, draws: int) -> int:
        """Refit the proposal until that has cost as much as sampling would. Returns the steps to
        take for each kept draw.
        """
        spent, steps = 0, np.inf
        for round_ in range(1, _MOST_ROUNDS + 1):
            parallel.report("Warming up", round_ - 1, _MOST_ROUNDS)
            if self.history:
                self._adapt()
            with parallel.reporting(None):
                z = self.proposal.draw(self.size, self.rng)
                self.history.append(_proposed(self.target, self.proposal, z, ""))
            spent += self.size
            steps = _steps_a_draw(self.history[-1].log_ratio)
            if round_ >= _FEWEST_ROUNDS[: z.shape[1]][-1] and spent >= (steps - 1) * draws:
                break
            self.size = max(self.size, min(_ROUND_SIZE[1], int(1.4 * self.size)))
        parallel.report("Warming up", _MOST_ROUNDS, _MOST_ROUNDS)
        if np.isinf(steps):
            raise ParameterError(
                "No values were found that both the priors and the data allow. Check that a prior "
                "on an end of the support leaves room for every observation."
            )
        return min(_MOST_STEPS, math.ceil(steps))

    def chains(self, count: int, length: int, steps: int) -> Array:
        """z by chain, draw and coordinate. The chains start from the separate peaks in turn."""
        rng, total = self.rng, (_BURN_IN + length) * steps
        z = self.proposal.draw(count * total, rng)
        if len(self.peaks):
            z[::total] = np.resize(self.peaks, z[::total].shape)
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
