"""Confidence intervals: Wald's, from the profile likelihood, and by the bootstrap."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from genfam.arguments import normal_quantile, positive_count
from genfam.errors import FitWarning, warn
from genfam.execution import parallel
from genfam.inference.estimate import Estimate, Estimates, estimate_many
from genfam.inference.profile import Profile, together
from genfam.likelihood.structure import Structure
from genfam.model.parameters import Domain
from genfam.numerics.randomness import Seed, generator_from
from genfam.problems.base import Problem
from genfam.status import NO_MAXIMUM
from genfam.symbolic.calculus import gradient
from genfam.symbolic.expr import Array, Expr

_NUDGE = 1e-4
"""In standard errors. A central difference over it keeps about 8 digits of an integral's 12."""


class Intervals(dict[str, tuple[float, float]]):
    """Name -> (low, high), which also knows its `method` and `level`."""

    def __init__(self, pairs: Iterable[Any] = (), method: str = "", level: float = np.nan) -> None:
        super().__init__(pairs)
        self.method, self.level = method, level

    def __repr__(self) -> str:
        rows = ", ".join(f"{name!r}: ({low:.6g}, {high:.6g})" for name, (low, high) in self.items())
        return f"<{100 * self.level:g}% {self.method} intervals {{{rows}}}>"


def wald(domain: Domain, value: Any, se: Any, level: float) -> tuple[Any, Any]:
    """Symmetric on the log or logit scale, so that it stays inside the domain."""
    reach = normal_quantile(level) * se
    if np.isinf(domain.low) and np.isinf(domain.high):
        return value - reach, value + reach
    with np.errstate(all="ignore"):
        reach = reach / np.subtract(value, domain.low) + reach / np.subtract(domain.high, value)
        return domain.value_at(domain.to_line(value) - reach), domain.value_at(
            domain.to_line(value) + reach
        )


def _profiles(problem: Problem, estimate: Estimate) -> list[Profile]:
    """The profile likelihood of each parameter."""
    if parts := problem.parts():
        each = (
            zip(p.places, _profiles(p.problem, estimate.of_part(p)), strict=True) for p in parts
        )
        return [found for _, found in sorted(itertools.chain(*each), key=lambda pair: pair[0])]
    objective = problem.objective()
    return [Profile.of(objective, estimate, j) for j in range(len(estimate.values))]


def _named(problem: Problem, estimate: Estimate, names: Sequence[str]) -> list[Profile]:
    each = dict(zip(problem.structure.names, _profiles(problem, estimate), strict=True))
    return [each[name] for name in names]


def profile_limits(
    problem: Problem, estimate: Estimate, names: Sequence[str], level: float
) -> list[list[float]]:
    """The ends of the values that a likelihood-ratio test does not reject, for each parameter."""
    goal, chosen = normal_quantile(level), _named(problem, estimate, names)
    ends = iter(together(p.bound(side, goal) for p in chosen for side in (-1, 1)))
    return [sorted((next(ends), next(ends))) for _ in chosen]


def profile_curves(
    problem: Problem, estimate: Estimate, names: Sequence[str], level: float
) -> list[tuple[Array, Array]]:
    """For each parameter, rising values across its interval, and the log-likelihood at each."""
    goal, chosen = normal_quantile(level), _named(problem, estimate, names)
    sides = iter(together(p.curve(side, goal) for p in chosen for side in (-1, 1)))
    curves, top = [], estimate.loglik
    for name, p in zip(names, chosen, strict=True):
        points = [(p.value_of(z), top - drop**2 / 2) for z, drop, *_ in next(sides) + next(sides)]
        peak = estimate.values[problem.structure.names.index(name)], top
        values, loglik = np.array(sorted([peak, *points])).T
        curves.append((values, loglik))
    return curves


def standard_error(structure: Structure, estimate: Estimate, function: Expr, x: Array) -> Array:
    """The delta method, for a formula in `X` and the parameters at each x."""
    slopes = np.reshape(
        structure.run(gradient(function, structure.symbols), estimate.values[None], x), (-1, len(x))
    )
    slopes[~estimate.root.any(axis=1)] = 0
    result: Array = np.linalg.norm(estimate.root.T @ slopes, axis=0)
    return result


def standard_error_by_differences(
    structure: Structure, estimate: Estimate, function: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """A function with no formula, and its standard error by the delta method.

    `function` gives a row of results for each row of values of the parameters.
    """
    values, axes = estimate.values, estimate.root.T[estimate.root.any(axis=0)]
    pairs = zip(structure.free, values, strict=True)
    room = np.array([min(v - p.domain.low, p.domain.high - v) for p, v in pairs])
    with np.errstate(all="ignore"):
        # The steps stay well inside the domains, however large the errors are.
        step = _NUDGE / np.fmax.reduce(np.abs(axes) / room, axis=1, initial=1, keepdims=True)
        found = function(np.vstack([values, values + step * axes, values - step * axes]))
        ahead, behind = np.split(found[1:], 2)
        return found[0], np.linalg.norm((ahead - behind) / (2 * step), axis=0)


def _replicates(
    problem: Problem, start: Array, seed: np.random.SeedSequence, count: int
) -> Estimates:
    return estimate_many(problem.resampled(start, np.random.default_rng(seed), count), start)


def chunk_size(n: float) -> int:
    """How many data sets of n observations to fit in one batch."""
    return int(np.clip(200_000 // n, 1, 250))


def usable(fits: Estimates) -> Array:
    """Which refits count. A warning gives the number of those that do not."""
    kept: Array = ~np.isin(fits.status, NO_MAXIMUM)
    if not kept.all():
        warn(
            f"{np.sum(~kept)} of {len(kept)} bootstrap fits found no maximum and were left out, "
            "so the result is less reliable.",
            FitWarning,
        )
    return kept


def bootstrap(
    problem: Problem,
    estimate: Estimate,
    replicates: int = 999,
    rng: Seed = 0,
    executor: Executor | None = None,
) -> Array:
    """The estimates from resampled data, one row each. Each starts at the original estimate."""
    count = positive_count("replicates", replicates, 2)
    if parts := problem.parts():
        source = generator_from(rng)
        each = [bootstrap(p.problem, estimate.of_part(p), count, source, executor) for p in parts]
        draws = np.hstack([own[: min(map(len, each))] for own in each])
        return draws[:, np.argsort(np.concatenate([part.places for part in parts]))]
    chunks = parallel.seeded_chunks(count, chunk_size(problem.objective().length), rng)
    tasks = [(problem, estimate.values, *chunk) for chunk in chunks]
    fits = Estimates.joined(list(parallel.run(_replicates, tasks, executor, "Bootstrap")))
    result: Array = fits.values[usable(fits)]
    return result


def percentiles(draws: Array, level: float) -> Array:
    """The two ends of a percentile interval, over the first axis."""
    normal_quantile(level)
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    result: Array = np.quantile(
        draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf"
    )
    return result
