"""One reading of the `rng` argument."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from genfam.errors import ParameterError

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
