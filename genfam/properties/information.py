"""Entropies, and the Fisher information."""

from __future__ import annotations

import functools

import numpy as np

from genfam.model.law import Law, T
from genfam.properties import integrands, shape
from genfam.properties.accuracy import vouch
from genfam.properties.batch import Batch
from genfam.properties.ends import gaps, true_ends
from genfam.properties.integration import integrate
from genfam.properties.moments import ORDER
from genfam.symbolic.calculus import gradient
from genfam.symbolic.elementary import exp, less, where
from genfam.symbolic.expr import ZERO, Array, Expr, as_expr, symbol, symbols

_FIRST, _SECOND = symbol("#first"), symbol("#second")
_NUDGES = (1e-50, 1e-100, 1e-150)


def entropy(batch: Batch) -> Array:
    """-E log pdf."""
    return integrate(batch, *integrands.entropy(batch.law)).checked("The entropy")


def extropy(batch: Batch) -> Array:
    """Minus half the integral of pdf^2."""
    return (
        -integrate(batch, integrands.log_density_power(batch.law, as_expr(2))).checked(
            "The extropy"
        )
        / 2
    )


def _renyi(batch: Batch, order: Array) -> tuple[Array, Array]:
    """The Renyi entropy, and its absolute error."""
    low, high = true_ends(batch) if (order == 0).any() else batch.ends()
    batch = batch.bind({ORDER: order})
    start = np.where((order > 0) & (order < np.inf) & (order != 1), -np.inf, np.nan)
    power = integrate(batch, integrands.log_density_power(batch.law, ORDER), low=start)
    result, error = power.log_size / (1 - order), power.error / np.abs(1 - order)
    near = (order == 1) | ((np.abs(power.log_size) < 0.5) & (np.abs(order - 1) < 0.5))
    if near.any():
        tsallis = integrate(batch.take(near), *integrands.entropy(batch.law, ORDER))
        change = (1 - order[near]) * tsallis.value
        result[near] = tsallis.value * np.where(np.abs(change) > 0, np.log1p(change) / change, 1)
        error[near] = tsallis.error * np.exp(tsallis.log_size)
    for row in np.flatnonzero(order == np.inf):
        result[row] = -shape.log_peak(batch.take([row]))
    length = high - low - (gaps(batch) if (order == 0).any() else 0)
    return np.where(order == 0, np.log(length), result), error


def renyi_entropy(batch: Batch, order: Array) -> Array:
    """The log of the integral of pdf^order, over 1 - order."""
    result, error = _renyi(batch, order)
    vouch("The Renyi entropy", error / np.maximum(1, np.abs(result)))
    return result


def tsallis_entropy(batch: Batch, order: Array) -> Array:
    """The integral of pdf^order, less 1, over 1 - order."""
    renyi, error = _renyi(batch, order)
    log_power = (1 - order) * renyi
    result = np.where(order == 1, renyi, np.expm1(log_power) / (1 - order))
    vouch("The Tsallis entropy", error * np.exp(log_power) / np.maximum(1, np.abs(result)))
    return np.where(order == np.inf, np.where(renyi < 0, -np.inf, 0.0), result)


@functools.lru_cache(maxsize=256)
def _score_product(law: Law, free: tuple[Expr, ...]) -> Expr:
    """The product of the scores with the indices `_FIRST` and `_SECOND`."""
    slope, *scores = gradient(law.log_pdf, [T, *free])
    x = law.x_at(T)
    if symbols(x) != [T]:  # where the support moves, so does the coordinate of a fixed x
        rate = slope * exp(-law.support.log_stretch)
        scores = [s - rate * move for s, move in zip(scores, gradient(x, free), strict=True)]

    def chosen(index: Expr) -> Expr:
        result = ZERO
        for i, score in enumerate(scores):
            result = where(less(index, as_expr(i)), result, score)
        return result

    return chosen(_FIRST) * chosen(_SECOND)


def _entries(batch: Batch) -> tuple[Array, Array, Array]:
    """By row, the upper triangle of the information, its errors, and what they are shares of."""
    free = tuple(p.symbol for p in batch.model.free)
    first, second = np.triu_indices(len(free))
    rows = batch.repeat(len(first)).bind(
        {_FIRST: np.repeat(first, batch.size), _SECOND: np.repeat(second, batch.size)}
    )
    entries = integrate(rows, batch.law.p.log_density, _score_product(batch.law, free))
    entries.error[entries.log_size < -750] = 0
    entries.error[np.isnan(entries.value) & (entries.log_size != np.inf)] = np.inf
    values, error, size = (
        a.reshape(len(first), batch.size).T
        for a in (entries.value, entries.error, np.exp(entries.log_size))
    )
    return values, error, size


def _one_sided(batch: Batch, zeros: dict[Expr, Array]) -> tuple[Array, Array]:
    """The limits of `_entries` as parameters approach 0 from these sides, and their errors."""
    (first, *_), (second, *_), (third, error, size) = (
        _entries(batch.bind({s: batch.given[s] + nudge * side for s, side in zeros.items()}))
        for nudge in _NUDGES
    )
    change = np.abs(third - second) / size
    growing = (change > 1e-3) & ((third - second) / (second - first) > 0.9)
    return np.where(growing, third * np.inf, third), np.where(growing, 0, np.fmax(error, change))


def fisher_information(batch: Batch) -> Array:
    """For each row, E[score score'] in the free parameters."""
    values, error, _ = _entries(batch)
    # A formula may hold the log of a parameter that can be 0, and then its score is 0 times inf.
    zeros = {
        p.symbol: np.broadcast_to(batch.given[p.symbol] == 0, batch.size)
        * (-1.0 if p.domain.high == 0 else 1.0)
        for p in batch.model.free
    }
    lost = np.isnan(values)
    rows = lost.any(axis=1) & np.any(list(zeros.values()), axis=0)
    if rows.any():
        limits = _one_sided(batch.take(rows), {s: side[rows] for s, side in zeros.items()})
        for found, limit in zip((values, error), limits, strict=True):
            found[rows] = np.where(lost[rows], limit, found[rows])
    vouch("The Fisher information", error)
    first, second = np.triu_indices(len(zeros))
    result = np.empty((batch.size, len(zeros), len(zeros)))
    result[:, first, second] = result[:, second, first] = values
    return result
