"""The unconstrained parameters z: each on the whole line, and free of the data's units."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genfam.likelihood.equivariance import Equivariance, equivariances
from genfam.likelihood.structure import Structure
from genfam.model.law import Law, X
from genfam.numerics.logscale import expit
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import ZERO, Array, Expr, substitute, symbol, symbols
from genfam.symbolic.program import Program, compiled

STANDARDISATION = LOG_UNIT, ORIGIN, FIRST, LAST = tuple(
    map(symbol, ("#log_unit", "#origin", "#first", "#last"))
)
"""Four numbers for each data set: its unit, its origin, and the span that a support must cover."""

_LOG_LIMIT = 640.0  # the parameter stays a normal double, with room for the unit
_REAL_LIMIT = 300.0  # for one of either sign that is no location; its square stays a double
_ROUNDING_LIMIT = 24.0  # nearer than this to a finite end other than zero, few digits are left


@attrs.frozen(eq=False)
class Transform:
    """Each free parameter as a formula in the coordinates z and the `STANDARDISATION`."""

    structure: Structure
    z: tuple[Expr, ...]
    formulas: tuple[Expr, ...]
    low: Array
    high: Array
    """The limits of each coordinate. A closed end of a domain lies beyond, at infinity."""
    support_ends: dict[int, int]
    """The parameters that place an end of the support, and which end (-1 or 1)."""
    rates: tuple[tuple[Expr, Expr, Expr], ...]
    """Each parameter's power of the unit, and its offsets in the log unit and in the origin."""
    knee: Array
    """Where each coordinate's own growth turns geometric on a typical ridge."""
    range: Array
    """How far from zero the search looks in each coordinate, before it follows ridges further."""

    def limits(self, confined: Array) -> tuple[Array, Array]:
        """The limits for each row, narrowed to the range for those that are confined."""
        reach = np.where(confined[:, None], self.range, np.inf)
        return np.maximum(self.low, -reach), np.minimum(self.high, reach)

    def _run(self, outputs: tuple[Expr, ...], z: Array, standardisation: Array) -> Array:
        results = compiled((*self.z, *STANDARDISATION, *self.structure.held), outputs)(
            *z.T, *standardisation.T, *self.structure.held_values
        )
        return np.reshape([np.broadcast_to(r, len(z)) for r in results], (len(outputs), len(z))).T

    def values(self, z: Array, standardisation: Array) -> Array:
        """The parameters at each row of z."""
        return self._run(self.formulas, z, standardisation)

    def jacobian(self, z: Array, standardisation: Array) -> Array:
        """The derivatives of the parameters (rows) in the coordinates (columns)."""
        result = self._run(_jacobian(self), z, standardisation).reshape(
            len(z), len(self.z), len(self.z)
        )
        return np.where(np.isnan(result), 0, result)

    def placing(self, j: int, ends: Array, standardisation: Array) -> Array:
        """The values of coordinate j that put its end of the support at each row of `ends`."""
        side, (log_unit, _, first, last) = self.support_ends[j], standardisation.T[..., None]
        far, edge = _moving_end(self.structure, side)[1], first if side < 0 else last
        with np.errstate(all="ignore"):
            log_room = np.log(np.abs(ends - far)) if np.isfinite(far) else log_unit
            result: Array = log_room - np.log(side * (ends - edge))
        return result

    @property
    def places_end(self) -> Array:
        """For each coordinate, whether it is in `support_ends`."""
        return np.array([j in self.support_ends for j in range(len(self.z))], dtype=bool)

    def coordinates(self, values: Array, standardisation: Array) -> Array:
        """The inverse of `values`."""
        structure = self.structure
        log_unit, origin = standardisation.T[:2]
        z = np.empty(values.shape)
        with np.errstate(all="ignore"):
            for j, p in enumerate(structure.free):
                value, domain = values[:, j], p.domain
                if side := self.support_ends.get(j):
                    end = structure.run([_moving_end(structure, side)[0]], values)[0]
                    z[:, j] = self.placing(j, end, standardisation)[:, 0]
                    continue
                power, offset, shift = (r[:, 0] for r in structure.run(self.rates[j], values))
                value = value - origin * shift - log_unit * offset
                if domain.low == 0 and np.isinf(domain.high):
                    z[:, j] = np.log(value) - log_unit * power
                else:
                    z[:, j] = domain.to_line(value * np.exp(-log_unit * power))
        return z

    def run(self, z: Array, standardisation: Array, law: Law, function: Expr, x: Array) -> Array:
        """A function of a law, for each row of z and x. The parameters themselves may overflow."""
        inputs = x, *z.T[..., None], *standardisation.T[..., None], *self.structure.held_values
        result: Array = _transformed(self, law, function)(*inputs)[0]
        return result

    @property
    def family(self) -> Transform:
        """The transform of the family's own parameters, which come first."""
        return self

    @property
    def extrapolation(self) -> float:
        """How many standard deviations from the data's covariates the family's coordinates hold."""
        return 0.0

    def padded(self, z: Array) -> Array:
        """Points in the family's coordinates, with any others at the values that a search
        starts at.
        """
        return z

    def is_linked(self, j: int) -> bool:
        """Whether parameter j changes with other coordinates than its own."""
        return bool(set(symbols(self.formulas[j])) & set(self.z) - {self.z[j]})


@functools.lru_cache(maxsize=512)
def _jacobian(transform: Transform) -> tuple[Expr, ...]:
    return tuple(derivative(formula, z) for formula in transform.formulas for z in transform.z)


@functools.lru_cache(maxsize=512)
def _transformed(transform: Transform, law: Law, function: Expr) -> Program:
    formula = substitute(
        law.at(function, X), dict(zip(transform.structure.symbols, transform.formulas, strict=True))
    )
    return Program((X, *transform.z, *STANDARDISATION, *transform.structure.held), [formula])


def _rates(found: Equivariance | None, k: int) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    return ((ZERO,) * k,) * 2 if found is None else (found.power, found.offset)


def _limit(end: float, other: float, follows_x: bool) -> float:
    """How far a coordinate may go toward that end of a domain."""
    if np.isinf(end) and np.isinf(other):
        return 2 * _ROUNDING_LIMIT if follows_x else _REAL_LIMIT
    if np.isinf(end):
        return _LOG_LIMIT
    return _LOG_LIMIT if end == 0 else _ROUNDING_LIMIT


def _moving_end(structure: Structure, side: int) -> tuple[Expr, float]:
    """An end of the support (zero if it is infinite), and how far out it can go."""
    support = structure.laws[0].support
    end = support.low if side < 0 else support.high
    return ZERO if end is None else end, structure.outer_ends(support)[side > 0]


def _solved(expression: Expr, unknown: Expr, target: Expr) -> Expr | None:
    """The unknown at which the expression is `target`, if it occurs once in plain arithmetic."""
    if expression is unknown:
        return target
    places = [i for i, arg in enumerate(expression.args) if unknown in symbols(arg)]
    if len(places) != 1:
        return None
    other = expression.args[places[0] - 1]
    undone = {
        "add": [target - other] * 2,
        "sub": [target + other, other - target],
        "mul": [target / other] * 2,
        "div": [target * other, other / target],
        "neg": [-target],
    }.get(expression.op.name)
    return (
        None if undone is None else _solved(expression.args[places[0]], unknown, undone[places[0]])
    )


@functools.lru_cache(maxsize=512)
def transform_of(
    structure: Structure, unlinked: int | None = None, *, places_ends: bool = True
) -> Transform:
    """The transform of a structure. At z = 0 each parameter has its neutral value, such as a = 1.

    The parameter `unlinked` does not follow the unit, so that holding its coordinate holds it.
    With `places_ends`, an end of the support that moves is measured from the nearest observation.
    """
    k, found = len(structure.free), equivariances(structure)
    z = tuple(symbol(f"#z{j}") for j in range(k))
    plain = {p.symbol: p.domain.from_line(z[j]) for j, p in enumerate(structure.free)}
    (power, offset), (_, shift) = _rates(found.scale, k), _rates(found.origin, k)
    rates = tuple(
        (ZERO,) * 3 if j == unlinked else (power[j], offset[j], shift[j]) for j in range(k)
    )
    formulas, low, high = [], np.empty(k), np.empty(k)
    for j, p in enumerate(structure.free):
        domain = p.domain
        follows_x = {power[j], offset[j], shift[j]} != {ZERO}
        low[j] = -_limit(domain.low, domain.high, follows_x)
        high[j] = _limit(domain.high, domain.low, follows_x)
        if domain.low == 0 and np.isinf(domain.high):
            formula = exp(z[j] + LOG_UNIT * rates[j][0])
        else:
            formula = (
                plain[p.symbol] * exp(LOG_UNIT * rates[j][0])
                + LOG_UNIT * rates[j][1]
                + ORIGIN * rates[j][2]
            )
        formulas.append(substitute(formula, plain))
    support_ends: dict[int, int] = {}
    for side in (-1, 1) if places_ends else ():
        end, far = _moving_end(structure, side)
        # A parameter that moves both ends would undo what the other end's has placed.
        other = symbols(_moving_end(structure, -side)[0])
        for j in sorted(range(k), key=lambda j: (structure.symbols[j] in other, -j)):
            # The end may come close to the nearest observation, and no further.
            edge = FIRST if side < 0 else LAST
            wanted = edge + (
                (far - edge) * expit(-z[j]) if np.isfinite(far) else side * exp(LOG_UNIT - z[j])
            )
            if (
                j not in support_ends
                and (solved := _solved(end, structure.symbols[j], wanted)) is not None
            ):
                formulas[j] = substitute(
                    solved, dict(zip(structure.symbols, formulas, strict=True))
                )
                support_ends[j], low[j], high[j] = side, -_ROUNDING_LIMIT, _ROUNDING_LIMIT
                break
    has_unit = np.array([rate is not ZERO for rate in power], dtype=bool)
    knee, reach = np.where(has_unit, 2.0, 8.0), np.log(np.where(has_unit, 1e18, 1e8))
    return Transform(structure, z, tuple(formulas), low, high, support_ends, rates, knee, reach)
