"""What a fit maximises, as sums of one formula over columns of data, for many data sets at once."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from genfam.numerics import gauss_rule
from genfam.numerics.overhead import any_of
from genfam.symbolic.expr import Array, Expr
from genfam.symbolic.program import BLOCK, SHAPE, Program

_ONES = np.ones(BLOCK)
_STACKED = 2000  # up to so many entries, copying the outputs costs less than a call for each


def summand(
    columns: tuple[Expr, ...], parameters: tuple[Expr, ...], outputs: tuple[Expr, ...]
) -> Program:
    """The program for `Term.add_to`."""
    return Program((*columns, *parameters, SHAPE), outputs, len(columns))


def _weighted(outputs: list[Array], weights: Array) -> Array:
    """The sum of each row of each output."""
    if outputs[0].size <= _STACKED:
        stack = np.concatenate(outputs).reshape(len(outputs), *outputs[0].shape)
        return np.asarray(np.vecdot(stack, weights))
    return np.array([np.vecdot(output, weights) for output in outputs])


@attrs.frozen(eq=False)
class Term:
    """The weighted sum of a formula. Each column has one row for each data set."""

    formula: Expr
    columns: Mapping[Expr, Array]
    weights: Array | None = None
    log_gap: Array | None = None
    """For a log density: the log of the distance to other observations, to recognise a spike."""
    law: int = 0
    """Which of the structure's laws that density belongs to."""
    rows: Array | None = None
    """Which observation each entry is, if they are not simply all in their order."""

    @functools.cached_property
    def length(self) -> int:
        return int(next(iter(self.columns.values())).shape[1])

    @property
    def row_numbers(self) -> Array:
        shape = next(iter(self.columns.values())).shape
        return np.broadcast_to(np.arange(shape[1]), shape) if self.rows is None else self.rows

    @property
    def repeats(self) -> Array:
        """Each weight over the least. A value that occurs so often may hold a peak so narrow."""
        assert self.weights is not None
        least = np.where(self.weights > 0, self.weights, np.inf).min(axis=1, keepdims=True)
        return np.asarray(np.maximum(self.weights / least, 1))

    @functools.cached_property
    def log_room(self) -> Array | None:
        """What to add to a log density, to judge whether it is a spike."""
        if self.log_gap is None or self.weights is None:
            return self.log_gap
        result: Array = self.log_gap - np.log(self.repeats) / 2
        return result

    def add_to(
        self,
        total: Array,
        program: Program,
        sets: Array,
        parameters: Sequence[Any],
        peak: Array | None = None,
        *,
        absorbs: bool = False,
    ) -> None:
        """Add the weighted sums of a `summand` to `total`, which has a row for each output.

        It has a column for each point, and so does `peak`, which is raised to any higher log
        density plus `log_room`. A parameter is one number, or a column with a row for each point.
        The caller silences NumPy's warnings.
        """
        n, count, columns = self.length, len(sets), list(self.columns.values())
        shared, room = len(columns[0]) == 1, None if peak is None else self.log_room
        height, width = max(1, BLOCK // n), min(n, BLOCK)
        for top in range(0, count, height):
            rows, size = slice(top, top + height), min(height, count - top)
            own = slice(None) if shared else sets[rows]
            args = parameters
            if size < count or size == 1:
                pick = (top, 0) if size == 1 else rows
                args = [a[pick] if a.ndim else a for a in parameters]
            for left in range(0, n, width):
                entries, length = slice(left, left + width), min(width, n - left)
                values = *[column[own, entries] for column in columns], *args, (size, length)
                outputs = program.run(values)
                weights = (
                    _ONES[:length]
                    if self.weights is None
                    else self.weights[0 if shared else own, entries]
                )
                sums = _weighted(outputs, weights)
                # A probability that has saturated keeps its value, but its derivatives are 0 times
                # inf. So it is with a component that is far from an observation, or has no weight.
                if (
                    (absorbs or self.log_gap is None)
                    and any_of(lost := np.isnan(sums))
                    and any_of(lost.any(axis=0) & np.isfinite(sums[0]))
                ):
                    sums[1:] = _weighted(program.absorbing.run(values)[1:], weights)
                total[:, rows] += sums
                if room is not None and peak is not None:
                    highest = np.maximum.reduce(outputs[0] + room[own, entries], axis=1)
                    np.fmax(peak[rows], highest, out=peak[rows])

    def _map(self, pick: Array, weights: Array | None) -> Term:
        def picked(column: Array) -> Array:
            return np.take_along_axis(column, pick, axis=1)

        gap = None if self.log_gap is None else picked(self.log_gap)
        return Term(
            self.formula,
            {s: picked(c) for s, c in self.columns.items()},
            weights,
            gap,
            self.law,
            pick if self.rows is None else picked(self.rows),
        )

    def subset(self, sets: Array) -> Term:
        """The term of some of the data sets."""
        weights, log_gap, rows = (
            None if a is None else a[sets] for a in (self.weights, self.log_gap, self.rows)
        )
        columns = {name: column[sets] for name, column in self.columns.items()}
        return attrs.evolve(self, columns=columns, weights=weights, log_gap=log_gap, rows=rows)

    def only(self, wanted: Array) -> list[Term]:
        """The term over the wanted entries, if any. Short rows are padded with no weight."""
        if wanted.all() or not wanted.any():
            return [self] if wanted.all() else []
        counts = wanted.sum(axis=1, keepdims=True)
        pick = np.argsort(~wanted, axis=1, kind="stable")[:, : counts.max()]
        real = np.arange(pick.shape[1]) < counts
        pick = np.where(real, pick, pick[:, :1])
        weights = real * (
            1.0 if self.weights is None else np.take_along_axis(self.weights, pick, axis=1)
        )
        term = self._map(pick, None if self.weights is None and real.all() else weights)
        # A data set without such entries borrows a harmless one.
        for column in (*term.columns.values(), term.row_numbers):
            column[counts[:, 0] == 0] = column[np.argmax(counts), 0]
        return [term]

    def merged(self) -> Term:
        """For one data set: equal entries as one, with their weights added."""
        stacked = np.concatenate(list(self.columns.values()))
        _, first, place = np.unique(
            stacked[0] if len(stacked) == 1 else stacked.T,
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        if len(first) == self.length:
            return self
        weights = np.bincount(place.ravel(), None if self.weights is None else self.weights[0])
        return self._map(first[None], weights[None].astype(float))

    def reduced(self, size: int) -> Term:
        """About `size` entries that stand for all, closer together toward the extremes."""
        n = self.length
        if n <= 1.25 * size:
            return self
        if size not in self._reductions:
            self._reductions[size] = self._reduced(size)
        return self._reductions[size]

    def condensed(self) -> Term:
        """Far fewer entries with the same sum, to many digits, wherever the formula is smooth."""
        (name, x), *others = self.columns.items()
        if others or not gauss_rule.is_worth_condensing(self.length):
            return self
        weights, order = self.weights, self._order
        if order is not None:
            x = np.take_along_axis(x, order, 1)
            weights = None if weights is None else np.take_along_axis(weights, order, 1)
        nodes, weights, places = gauss_rule.condensed(x, weights)
        pick = np.tile(places, (len(x), 1)) if order is None else order[:, places].astype(int)
        return attrs.evolve(self._map(pick, weights), columns={name: nodes})

    @functools.cached_property
    def _reductions(self) -> dict[int, Term]:
        return {}

    @functools.cached_property
    def _order(self) -> Array | None:
        """What sorts each data set's entries, or None if they are sorted and unweighted."""
        key = next(iter(self.columns.values()))
        if self.weights is None and (key[:, 1:] >= key[:, :-1]).all():
            return None
        return np.argsort(key, axis=1).astype(np.min_scalar_type(-self.length))

    def _reduced(self, size: int) -> Term:
        n = self.length
        edges = np.unique(
            np.round(
                np.r_[
                    np.arange(8), n * np.sin(np.linspace(0, np.pi / 2, size)) ** 2, n - np.arange(8)
                ]
            ).astype(int)
        )
        middle = (edges[:-1] + edges[1:] - 1) // 2
        key = next(iter(self.columns.values()))
        order = self._order
        picked = np.tile(middle, (len(key), 1)) if order is None else order[:, middle].astype(int)
        if order is None or self.weights is None:
            return self._map(picked, np.tile(np.diff(edges).astype(float), (len(key), 1)))
        weights = np.take_along_axis(self.weights, order, axis=1)
        return self._map(picked, np.add.reduceat(weights, edges[:-1], axis=1))
