"""The optimiser's coordinates: every parameter on the whole line, and free of the data's units."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genfam.estimation.structure import Structure
from genfam.estimation.units import Flow, units
from genfam.numerics.calculus import derivative
from genfam.numerics.elementary import exp
from genfam.numerics.expr import ZERO, Array, Expr, substitute, symbol, symbols
from genfam.numerics.logscale import expit
from genfam.numerics.program import compiled

FRAME = LOG_UNIT, ORIGIN, FIRST, LAST = tuple(
    map(symbol, ("#log_unit", "#origin", "#first", "#last"))
)
"""Four numbers for each data set: its unit, its origin, and the span that a support must cover."""

_LOG_LIMIT = 640.0  # the parameter stays a normal double, with room for the unit
_ROUNDING_LIMIT = 24.0  # nearer than this to a finite end other than zero, few digits are left


@attrs.frozen(eq=False)
class Chart:
    """Each free parameter as a formula in the coordinates z and the `FRAME`."""

    structure: Structure
    z: tuple[Expr, ...]
    formulas: tuple[Expr, ...]
    low: Array
    high: Array
    """The limits of each coordinate. A closed end of a domain lies beyond, at infinity."""
    at_data: dict[int, int]
    """The parameters that are an end of the support, and which end (-1 or 1)."""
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

    def _run(self, outputs: tuple[Expr, ...], z: Array, frame: Array) -> Array:
        results = compiled((*self.z, *FRAME), outputs)(*z.T, *frame.T)
        return np.reshape([np.broadcast_to(r, len(z)) for r in results], (len(outputs), len(z))).T

    def values(self, z: Array, frame: Array) -> Array:
        """The parameters at each row of z."""
        return self._run(self.formulas, z, frame)

    def jacobian(self, z: Array, frame: Array) -> Array:
        """The derivatives of the parameters (rows) in the coordinates (columns)."""
        result = self._run(_jacobian(self), z, frame).reshape(len(z), len(self.z), len(self.z))
        return np.where(np.isnan(result), 0, result)

    def coordinates(self, values: Array, frame: Array) -> Array:
        """The inverse of `values`."""
        structure = self.structure
        log_unit, origin, first, last = frame.T
        z = np.empty(values.shape)
        with np.errstate(all="ignore"):
            for j, p in enumerate(structure.free):
                value, domain = values[:, j], p.domain
                if side := self.at_data.get(j):
                    edge, far = (first, domain.low) if side < 0 else (last, domain.high)
                    z[:, j] = np.log(
                        np.abs(value - far) if np.isfinite(far) else np.exp(log_unit)
                    ) - np.log(side * (value - edge))
                    continue
                power, offset, shift = (r[:, 0] for r in structure.run(self.rates[j], values))
                value = value - origin * shift - log_unit * offset
                if domain.low == 0 and np.isinf(domain.high):
                    z[:, j] = np.log(value) - log_unit * power
                else:
                    z[:, j] = domain.to_line(value * np.exp(-log_unit * power))
        return z

    def is_linked(self, j: int) -> bool:
        """Whether parameter j changes with other coordinates than its own."""
        return bool(set(symbols(self.formulas[j])) & set(self.z) - {self.z[j]})


@functools.lru_cache(maxsize=512)
def _jacobian(chart: Chart) -> tuple[Expr, ...]:
    return tuple(derivative(formula, z) for formula in chart.formulas for z in chart.z)


def _rates(flow: Flow | None, k: int) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    return ((ZERO,) * k,) * 2 if flow is None else (flow.power, flow.offset)


def _limit(end: float, other: float) -> float:
    """How far a coordinate may go toward that end of a domain."""
    if np.isinf(end):
        return 2 * _ROUNDING_LIMIT if np.isinf(other) else _LOG_LIMIT
    return _LOG_LIMIT if end == 0 else _ROUNDING_LIMIT


@functools.lru_cache(maxsize=512)
def chart(structure: Structure, unlinked: int | None = None) -> Chart:
    """The chart of a structure. At z = 0 each parameter has its neutral value, such as a = 1.

    The parameter `unlinked` does not follow the unit, so that holding its coordinate holds it.
    """
    k, found = len(structure.free), units(structure)
    z = tuple(symbol(f"#z{j}") for j in range(k))
    plain = {p.symbol: p.domain.from_line(z[j]) for j, p in enumerate(structure.free)}
    (power, offset), (_, shift) = _rates(found.scale, k), _rates(found.origin, k)
    rates = tuple(
        (ZERO,) * 3 if j == unlinked else (power[j], offset[j], shift[j]) for j in range(k)
    )
    support = structure.laws[0].support
    formulas, low, high, at_data = [], np.empty(k), np.empty(k), {}
    for j, p in enumerate(structure.free):
        domain = p.domain
        low[j], high[j] = -_limit(domain.low, domain.high), _limit(domain.high, domain.low)
        if p.symbol in (support.low, support.high):
            # It may come close to the nearest observation, and no further.
            side = at_data[j] = -1 if p.symbol is support.low else 1
            edge, far = (FIRST, domain.low) if side < 0 else (LAST, domain.high)
            formula = edge + (
                (far - edge) * expit(-z[j]) if np.isfinite(far) else side * exp(LOG_UNIT - z[j])
            )
            low[j], high[j] = -_ROUNDING_LIMIT, _ROUNDING_LIMIT
        elif domain.low == 0 and np.isinf(domain.high):
            formula = exp(z[j] + LOG_UNIT * rates[j][0])
        else:
            formula = (
                plain[p.symbol] * exp(LOG_UNIT * rates[j][0])
                + LOG_UNIT * rates[j][1]
                + ORIGIN * rates[j][2]
            )
        formulas.append(substitute(formula, plain))
    has_unit = np.array([rate is not ZERO for rate in power], dtype=bool)
    knee, reach = np.where(has_unit, 2.0, 8.0), np.log(np.where(has_unit, 1e18, 1e8))
    return Chart(structure, z, tuple(formulas), low, high, at_data, rates, knee, reach)
