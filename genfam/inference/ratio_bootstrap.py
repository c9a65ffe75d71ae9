"""The law of the likelihood-ratio statistic under the null hypothesis, by simulation."""

from __future__ import annotations

from concurrent.futures import Executor

import attrs
import numpy as np

from genfam.execution import parallel
from genfam.inference.estimate import Estimates, estimate_many
from genfam.inference.intervals import chunk_size, usable
from genfam.numerics.randomness import Seed
from genfam.problems.base import Problem
from genfam.status import NO_MAXIMUM
from genfam.symbolic.expr import Array

_SEARCH_COST = 20
"""A search takes the memory of so many fits from one start, so its chunks are that much smaller."""


def _gains(
    small: Problem, large: Problem, values: Array, seed: np.random.SeedSequence, count: int
) -> Estimates:
    """The larger fits, with their gains as objectives, and no maximum where either has none."""
    data = small.simulated(values, np.random.default_rng(seed), count)
    inner, outer = (estimate_many(problem.objective_of(data), None) for problem in (small, large))
    status = np.where(np.isin(inner.status, NO_MAXIMUM), inner.status, outer.status)
    return attrs.evolve(outer, objective=outer.objective - inner.objective, status=status)


def null_statistics(
    small: Problem,
    large: Problem,
    values: Array,
    replicates: int,
    rng: Seed,
    executor: Executor | None,
) -> Array:
    """The statistic in samples from the smaller problem at `values`, each fitted by a search."""
    chunks = parallel.seeded_chunks(replicates, chunk_size(_SEARCH_COST * small.n), rng)
    tasks = [(small, large, values, *chunk) for chunk in chunks]
    fits = Estimates.joined(list(parallel.run(_gains, tasks, executor, "Bootstrap")))
    result: Array = 2 * fits.objective[usable(fits)]
    return result
