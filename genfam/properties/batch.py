"""A law with rows of values for its symbols: the form in which properties are computed."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from genfam.model import evaluation
from genfam.model.law import Law, T, X
from genfam.model.model import Model
from genfam.properties.accuracy import ROUNDOFF
from genfam.symbolic.elementary import log, log1p
from genfam.symbolic.expr import Array, Expr
from genfam.symbolic.program import compiled


@functools.lru_cache(maxsize=512)
def _quantile(law: Law) -> Expr:
    return law.coordinate_at(log(X), log1p(-X))


@functools.lru_cache(maxsize=512)
def _bulk_quantile(law: Law) -> Expr:
    return _quantile(law) if law.limit is None else law.finite_coordinate_at(log(X) - log1p(-X))


@attrs.frozen(eq=False)
class Batch:
    """Rows of one model. Each value is a scalar that serves every row, or has an entry for each."""

    model: Model
    given: Mapping[Expr, Any]
    """The values of the model's inputs, and of any further symbols."""
    size: int
    known_bulk: tuple[Array, Array] | None = None

    @property
    def law(self) -> Law:
        """The model's formulas."""
        return self.model.law

    @property
    def values(self) -> list[Any]:
        """The values of the model's inputs."""
        return [self.given[s] for s in self.model.inputs]

    def take(self, rows: Any) -> Batch:
        """The rows that an array of indices or a mask picks."""
        rows = np.arange(self.size)[rows]
        given = {s: v[rows] if np.ndim(v) else v for s, v in self.given.items()}
        centre, spread = self.bulk
        return Batch(self.model, given, len(rows), (centre[rows], spread[rows]))

    def repeat(self, count: int) -> Batch:
        """All the rows, `count` times over."""
        return self.take(np.tile(np.arange(self.size), count))

    def bind(self, more: Mapping[Expr, Any]) -> Batch:
        """The same rows with values for further symbols."""
        return Batch(self.model, {**self.given, **more}, self.size, self.bulk)

    def at(self, points: Array, *formulas: Expr, variable: Expr = T) -> list[Array]:
        """Formulas at points whose first axis runs over the rows."""
        place = (slice(None), *[None] * (points.ndim - 1))
        columns = [v[place] if np.ndim(v) else v for v in self.given.values()]
        return compiled((variable, *self.given), formulas).full(points, *columns)

    def function(self, name: str, x: Array) -> Array:
        """A function such as "logpdf" at one x for each row, with its limits at the ends."""
        return evaluation.evaluate(self.model, name, x, self.values)

    def ends(self) -> tuple[Array, Array]:
        """The ends of the support."""
        low, high = evaluation.ends(self.model, self.values)
        return np.full(self.size, low), np.full(self.size, high)

    def coordinate(self, x: Array) -> Array:
        """`T` at x, and -inf or inf outside the support."""
        low, high = (end.reshape(-1, *[1] * (x.ndim - 1)) for end in self.ends())
        (t,) = self.at(x, self.law.support.coordinate(X), variable=X)
        return np.where(x <= low, -np.inf, np.where(x >= high, np.inf, t))

    def quantiles(self, p: Array) -> Array:
        """`T` where the cdf is p."""
        return self.at(p, _quantile(self.law), variable=X)[0]

    @functools.cached_property
    def bulk(self) -> tuple[Array, Array]:
        """In `T`, the median and the distance between the quartiles."""
        if self.known_bulk is not None:
            return self.known_bulk
        distinct = self.size if any(map(np.ndim, self.values)) else min(1, self.size)
        plain = Batch(self.model, dict(zip(self.model.inputs, self.values, strict=True)), distinct)
        first, centre, third = plain.at(
            np.tile([0.25, 0.5, 0.75], (distinct, 1)), _bulk_quantile(self.law), variable=X
        )[0].T
        spread = np.maximum(third - first, ROUNDOFF * np.abs(centre))
        return np.broadcast_to(centre, self.size), np.broadcast_to(spread, self.size)

    @property
    def landmarks(self) -> Array:
        """For each row, the law's landmarks in `T`."""
        points = self.at(np.zeros(self.size), *self.law.landmarks) if self.law.landmarks else []
        return self.coordinate(np.reshape(points, (len(points), self.size)).T)

    @property
    def graininess(self) -> Array:
        """The rounding error of `T`, as a share of the law's spread."""
        centre, spread = self.bulk
        result: Array = ROUNDOFF * np.abs(centre) / spread
        return result


def flatten(
    model: Model, values: list[Any], *arguments: Array
) -> tuple[Batch, list[Array], tuple[int, ...]]:
    """A row for each entry of the broadcast; the arguments by row; and the broadcast's shape."""
    shape = np.broadcast_shapes(*map(np.shape, (*values, *arguments)))
    given = {
        s: np.broadcast_to(v, shape).ravel() if np.ndim(v) else v
        for s, v in zip(model.inputs, values, strict=True)
    }
    flat = [np.broadcast_to(a, shape).ravel() for a in arguments]
    return Batch(model, given, int(np.prod(shape))), flat, shape
