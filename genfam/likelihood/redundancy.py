"""Parameters that act only together, whatever the data."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from genfam.likelihood.structure import Structure, scores
from genfam.model.model import Model
from genfam.symbolic.expr import Array

_TRIALS = 3
"""For a regression, whose matrices are large. One would do, but for an unlucky draw."""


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
    return _dependence(_balanced(found.by_parameter), structure.names)


def _dependence(slopes: Array, names: Sequence[str]) -> Redundancy:
    """Among the columns of several matrices, each of which is at other values of the parameters."""
    k = len(names)
    _, singular, directions = np.linalg.svd(slopes, full_matrices=slopes.shape[1] < k)
    rank = int((singular > 1e-9).sum(axis=1).max())
    if rank == k:
        return Redundancy(k)
    null = directions[np.argmax(singular[:, rank - 1]), rank:]
    spare: list[int] = []
    involved = np.flatnonzero(np.abs(null).max(axis=0) > 1e-4).tolist()
    for j in reversed(involved):
        if np.linalg.matrix_rank(null[:, [*spare, j]], tol=1e-4) > len(spare):
            spare.append(j)
    return Redundancy(rank, *(tuple(names[j] for j in which) for which in (involved, spare)))


def redundancy(model: Model | Structure) -> Redundancy:
    """Find derivatives of the cdf that are linearly dependent at every value of the parameters.

    A likelihood that is merely flat for some data does not show that.
    """
    structure = Structure.of(model) if isinstance(model, Model) else model
    return Redundancy(*structure.aliasing) if structure.aliasing else _redundancy(structure)


def with_covariates(
    structure: Structure, matrices: Sequence[Array], names: Sequence[str]
) -> Redundancy:
    """The same for a regression, whose linear predictors are the structure's last parameters.

    Each has a matrix, with a row for each coefficient. A coefficient moves the cdf as its predictor
    does, times its column. So the QR factors of the two stand for all points and all rows.
    """
    slopes, k = scores(structure).by_parameter[:_TRIALS], len(structure.free) - len(matrices)
    if not slopes.size:
        return Redundancy(len(names))
    columns = np.vstack([np.ones(matrices[0].shape[1]), *matrices])
    columns /= np.maximum(np.abs(columns).max(axis=1, keepdims=True), 1e-300)
    by_row = np.asarray(np.linalg.qr(columns.T, mode="r"))[:, [*[0] * k, *range(1, len(columns))]]
    by_row /= np.maximum(np.linalg.norm(by_row, axis=0), 1e-300)
    owners = np.repeat(np.arange(len(structure.free)), [*[1] * k, *map(len, matrices)])
    by_point = np.asarray(np.linalg.qr(_balanced(slopes), mode="r"))[..., owners]
    return _dependence((by_point[:, :, None] * by_row).reshape(len(slopes), -1, len(names)), names)
