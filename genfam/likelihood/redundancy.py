"""Parameters that act only together, whatever the data."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genfam.likelihood.structure import Structure, scores
from genfam.model.model import Model
from genfam.symbolic.expr import Array


@attrs.frozen
class Redundancy:
    """How many parameters a model really has."""

    rank: int
    names: tuple[str, ...] = ()
    """Those that take part in a redundancy."""
    spare: tuple[str, ...] = ()
    """As many of them as can be fixed, outermost first."""


def _balanced(matrix: Array) -> Array:
    for axis in (-1, -2):
        size = np.linalg.norm(matrix, axis=axis, keepdims=True)
        # A column of pure rounding error is a parameter without effect, and must stay small.
        matrix = matrix / np.maximum(size, 1e-300 if axis == -1 else 1e-4)
    return matrix


@functools.lru_cache(maxsize=512)
def _redundancy(structure: Structure) -> Redundancy:
    k, found = len(structure.free), scores(structure)
    if not k or not found.by_parameter.size:
        return Redundancy(k)
    _, singular, directions = np.linalg.svd(_balanced(found.by_parameter), full_matrices=False)
    rank = int((singular > 1e-9).sum(axis=1).max())
    if rank == k:
        return Redundancy(k)
    null = directions[np.argmax(singular[:, rank - 1]), rank:]
    spare: list[int] = []
    for j in reversed(range(k)):
        if np.linalg.matrix_rank(null[:, [*spare, j]], tol=1e-4) > len(spare):
            spare.append(j)
    involved = np.flatnonzero(np.abs(null).max(axis=0) > 1e-4)
    return Redundancy(
        rank, *(tuple(structure.names[j] for j in which) for which in (involved, spare))
    )


def redundancy(model: Model | Structure) -> Redundancy:
    """Find derivatives of the cdf that are linearly dependent at every value of the parameters.

    A likelihood that is merely flat for some data does not show that.
    """
    structure = Structure.of(model) if isinstance(model, Model) else model
    if structure.has_effects_on_parameters:
        return Redundancy(len(structure.free))
    if count := structure.coefficients:
        own = _redundancy(attrs.evolve(structure, free=structure.free[:-count], coefficients=0))
        return attrs.evolve(own, rank=own.rank + count)
    return _redundancy(structure)
