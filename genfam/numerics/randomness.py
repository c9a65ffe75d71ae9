"""One reading of the `rng` argument."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from genfam.errors import ParameterError
from genfam.symbolic.expr import Array

Seed: TypeAlias = (
    "int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None"
)


def generator_from(rng: Seed) -> np.random.Generator:
    """A NumPy generator from a seed, or from a generator of either of NumPy's kinds."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(0, 2**31, size=4))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ParameterError(
            f"rng must be a seed (an integer from 0) or a NumPy generator; got {rng!r}."
        ) from None


def entropy_from(rng: Seed) -> list[int]:
    """A seed for streams that have nothing in common with that of `rng` itself."""
    return list(map(int, generator_from(rng).integers(2**32, size=4)))


def unrelated_shares(rng: Seed, count: int) -> Array:
    """Uniform draws above 0, in which data that were simulated from the same seed do not echo."""
    return np.maximum(np.random.default_rng(entropy_from(rng)).random(count), 2.0**-54)
