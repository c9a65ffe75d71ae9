"""What a fit needs to know of a model, before it sees data."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.model.combination import Component, components
from genfam.model.law import Constraint, Law, Support, X
from genfam.model.model import Model
from genfam.model.parameters import Parameter
from genfam.symbolic.calculus import gradient
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import ZERO, Array, Expr, symbol, symbols
from genfam.symbolic.program import compiled


@functools.lru_cache(maxsize=1024)
def _quantile(law: Law) -> Expr:
    """The point whose log odds are `X`, among the units that do fail."""
    return law.x_at(law.finite_coordinate_at(X))


def _narrowed(p: Parameter, law: Law) -> Parameter:
    """The parameter, less the part of its domain that a condition on it alone rules out."""
    domain = p.domain
    for c in law.constraints:
        if c.value is p.symbol and c.domain.low > domain.low:
            domain = attrs.evolve(domain, low=c.domain.low, closed_low=c.domain.closed_low)
        if c.value is p.symbol and c.domain.high < domain.high:
            domain = attrs.evolve(domain, high=c.domain.high, closed_high=c.domain.closed_high)
    return p if domain is p.domain else Parameter(p.name, domain)


@attrs.frozen(cache_hash=True)
class Structure:
    """The parameters of a fit, and the laws through which the data sees them.

    A family has one law. Two samples, or a process, have more; the first describes the data best.
    """

    free: tuple[Parameter, ...]
    fixed: tuple[tuple[str, float], ...]
    laws: tuple[Law, ...]
    groups: tuple[tuple[tuple[str, ...], bool], ...]
    """The free parameters by plugin, innermost first, and whether that plugin sees x."""
    components: tuple[Component, ...] = ()
    """The laws that the family joins, if it is a mixture or a system."""
    coefficients: int = 0
    """How many of the last free parameters are those of covariates, which the laws do not hold."""
    aliasing: tuple[int, tuple[str, ...], tuple[str, ...]] | None = None
    """With covariates, the fields of its `Redundancy`, which the laws alone do not show."""
    has_moving_end: bool = False
    """Whether an end of the support differs from row to row, so that a barrier must keep it."""

    @classmethod
    def of(cls, model: Model) -> Structure:
        """The structure of a family."""
        return cls(
            tuple(_narrowed(p, model.law) for p in model.free),
            model.fixed,
            (model.law,),
            tuple(model.groups()),
            components(model),
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.free)

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return tuple(p.symbol for p in self.free)

    @property
    def component_places(self) -> list[tuple[Model, Array]]:
        """Each component's model, and where its parameters are among the free ones."""
        place = {name: j for j, name in enumerate(self.names)}
        return [
            (model, np.array([place[n] for n in names], dtype=int))
            for model, names in self.components
        ]

    @property
    def held(self) -> tuple[Expr, ...]:
        """The symbols of the fixed parameters."""
        return tuple(symbol(name) for name, _ in self.fixed)

    @property
    def held_values(self) -> list[Any]:
        return [np.float64(value) for _, value in self.fixed]

    @property
    def constraints(self) -> list[Constraint]:
        return list(dict.fromkeys(c for law in self.laws for c in law.constraints))

    @property
    def barrier(self) -> Expr:
        """The sum of the constraints' log barriers."""
        return sum((c.barrier for c in self.constraints), ZERO)

    @property
    def has_barrier(self) -> bool:
        return self.has_moving_end or self.moves(self.barrier)

    def run(
        self, outputs: Sequence[Expr], values: Array, x: Any = 0.0, *, rough: bool = False
    ) -> list[Array]:
        """Formulas in `X` and the parameters, for each row of free `values` and column of x."""
        program = compiled((X, *self.symbols, *self.held), tuple(outputs))
        program = program.rough if rough else program
        shape = np.broadcast_shapes((len(values), 1), np.shape(x))
        results = program(np.asarray(x, dtype=float), *values.T[:, :, None], *self.held_values)
        return [np.broadcast_to(result, shape) for result in results]

    def allows(self, values: Array) -> Array:
        """Whether each row of free values is a distribution."""
        allowed = np.ones(len(values), dtype=bool)
        for p, column in zip(self.free, values.T, strict=True):
            allowed &= p.domain.contains(column)
        constraints = self.constraints
        for c, result in zip(
            constraints, self.run([c.value for c in constraints], values), strict=True
        ):
            allowed &= c.domain.contains(result[:, 0])
        return allowed

    def quantiles(
        self, values: Array, log_odds: Array, law: Law | None = None, *, rough: bool = False
    ) -> Array:
        """The points with these log odds, for each row of free values."""
        return self.run([_quantile(law or self.laws[0])], values, log_odds, rough=rough)[0]

    def moves(self, end: Expr | None) -> bool:
        """Whether an end of a support depends on a free parameter."""
        return end is not None and not set(self.symbols).isdisjoint(symbols(end))

    def outer_ends(self, support: Support) -> tuple[float, float]:
        """The ends of the support, or how far a moving one can go."""
        domains = {p.symbol: p.domain for p in self.free}
        ends = []
        for end, side in ((support.low, -1), (support.high, 1)):
            if end in domains:
                ends.append(domains[end].low if side < 0 else domains[end].high)
            elif end is None:
                ends.append(side * np.inf)
            elif self.moves(end):
                ends.append(0.0 if side < 0 and _stays_positive(self, end) else side * np.inf)
            else:
                ends.append(float(compiled(self.held, (end,))(*self.held_values)[0]))
        return ends[0], ends[1]

    def values_at(self, z: Array) -> Array:
        """Free values from their domains' own coordinates, offset by any declared start."""
        columns = [
            p.domain.value_at(
                column + (0 if p.domain.start is None else p.domain.to_line(p.domain.start))
            )
            for p, column in zip(self.free, z.T, strict=True)
        ]
        return np.reshape(columns, z.T.shape).T


@functools.lru_cache(maxsize=512)
def _stays_positive(structure: Structure, end: Expr) -> bool:
    values = structure.values_at(
        np.random.default_rng(0).uniform(-5, 5, (128, len(structure.free)))
    )
    return bool(np.all(structure.run([end], values[structure.allows(values)])[0] > 0))


@attrs.frozen(eq=False)
class Scores:
    """How the cdfs move, at typical values of the parameters. Axes: trial, point, parameter."""

    values: Array
    x: Array
    by_parameter: Array
    by_x: Array


@functools.lru_cache(maxsize=512)
def scores(structure: Structure) -> Scores:
    """Derivatives at fixed pseudo-random values, over quantiles that reach well into both tails."""
    k = len(structure.free)
    wanted = 6 + min(k, 8)
    widths = np.resize([0.5, 1.0, 1.5], (6 * wanted, 1))
    values = structure.values_at(widths * np.random.default_rng(0).uniform(-1, 1, (6 * wanted, k)))
    values = values[structure.allows(values)][:wanted]
    log_odds = np.sinh(np.linspace(-3.2, 3.2, 2 * k + 10))
    points, slopes = [], []
    for law in structure.laws:
        line = law.p.line
        outputs = [
            *gradient(law.at(line.u, X), structure.symbols),
            law.at(exp(line.log_slope - law.support.log_stretch), X),
        ]
        points.append(structure.quantiles(values, log_odds, law))
        slopes.append(np.stack(structure.run(outputs, values, points[-1]), axis=-1))
        if law.limit and law.landmarks:  # the height of a plateau, which no quantile reaches
            points.append(np.zeros((len(values), 1)))
            outputs = [*gradient(law.limit[1], structure.symbols), ZERO]
            slopes.append(np.stack(structure.run(outputs, values, points[-1]), axis=-1))
    x, slope = np.concatenate(points, axis=1), np.concatenate(slopes, axis=1)
    usable = (
        np.isfinite(slope).all(axis=-1) & (np.abs(x) < 1e100) & ~((np.abs(x) < 1e-100) & (x != 0))
    )
    slope = np.where(usable[..., None], slope, 0)
    return Scores(values, np.where(usable, x, 0), slope[..., :-1], slope[..., -1])
