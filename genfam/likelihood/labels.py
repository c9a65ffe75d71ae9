"""Like components of a mixture can change places. These functions put them in one order."""

from __future__ import annotations

import numpy as np

from genfam.likelihood.structure import Structure
from genfam.model.law import X
from genfam.symbolic.calculus import gradient
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import Array

_LOG_ODDS = np.array([-2.0, 0.0, 2.0])
"""The quantiles of each component at which two laws are compared."""
_SAME, _STEPS = 1e-9, 30
"""A difference of cdfs that is none, and the most Gauss-Newton steps to reach it."""


def by_medians(structure: Structure, values: Array) -> Array:
    """Rows of values with like components in the order of their medians. Weights are not moved."""
    parts, ordered = structure.component_places, values.copy()
    for model in dict.fromkeys(model for model, _ in parts):
        places = np.array([own for other, own in parts if other == model])
        if len(places) > 1 and places.size:
            each = values[:, places]
            medians = Structure.of(model).quantiles(each.reshape(-1, places.shape[1]), np.zeros(1))
            order = np.argsort(medians.reshape(each.shape[:2]), axis=1, kind="stable")
            ordered[:, places] = np.take_along_axis(each, order[..., None], axis=1)
    return ordered


def relabelled(structure: Structure, values: Array) -> Array:
    """`by_medians`, with the weights that keep each row's law. A row that has none is unchanged."""
    result, ordered, parts = (
        values.copy(),
        by_medians(structure, values),
        structure.component_places,
    )
    if not (rows := np.flatnonzero((ordered != values).any(axis=1))).size:
        return result
    old, new, law = values[rows], ordered[rows], structure.laws[0]
    others = np.setdiff1d(np.arange(values.shape[1]), np.concatenate([own for _, own in parts]))
    domains = [structure.free[j].domain for j in others]
    x = np.hstack([Structure.of(model).quantiles(old[:, own], _LOG_ODDS) for model, own in parts])
    cdf = exp(law.at(law.p.log_cdf, X))
    outputs = [cdf, *gradient(cdf, [structure.symbols[j] for j in others])]
    with np.errstate(all="ignore"):
        wanted = structure.run([cdf], old, x)[0]
        for _ in range(_STEPS):
            reached, *slopes = structure.run(outputs, new, x)
            miss = wanted - reached
            if not slopes or not (np.abs(miss) > _SAME).any():
                break
            inverse = np.linalg.pinv(np.nan_to_num(np.stack(slopes, axis=-1), posinf=0, neginf=0))
            steps = (inverse @ np.nan_to_num(miss)[..., None])[..., 0]
            for j, domain, step in zip(others, domains, steps.T, strict=True):
                # Never all the way to an end of the domain.
                room = (0.99 * (end - new[:, j]) for end in (domain.low, domain.high))
                new[:, j] += np.clip(step, *room)
        same = (np.abs(structure.run([cdf], new, x)[0] - wanted) <= _SAME).all(axis=1)
    result[rows[same]] = new[same]
    return result
