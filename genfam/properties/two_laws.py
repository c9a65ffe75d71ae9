"""Two laws side by side: the chance that one exceeds the other, and their stochastic orders."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genfam.model.law import Law, Support, T
from genfam.model.model import Model
from genfam.model.probability import Scale
from genfam.properties import integrands, scanning
from genfam.properties.batch import Batch
from genfam.properties.integration import integrate
from genfam.symbolic.expr import ZERO, Array, Expr, substitute, symbol


def _coordinate(target: Support, source: Support) -> Expr:
    """The coordinate in one support of the point at `T` in another, with no overflow of x."""
    if target == source:
        return T
    if target.low is None and target.high is None:
        return source.variable.value
    above, below = (
        ZERO if end is None else integrands.displacement(source, end)[0]
        for end in (target.low, target.high)
    )
    return above - below


def _other(parameter: Expr) -> Expr:
    return symbol(f"#other {parameter.op.name}")


@functools.lru_cache(maxsize=256)
def _log_survival(strength: Model, stress: Law) -> Expr:
    """The log of the strength's survival function, at the stress whose coordinate is `T`."""
    law = strength.law.replace({s: _other(s) for s in strength.inputs})
    return substitute(law.p.log_sf, {T: _coordinate(law.support, stress.support)})


def stress_strength(strength: Batch, stress: Batch) -> Array:
    """P(strength > stress), for independent variables."""
    low, high = strength.ends()
    both = stress.bind({_other(s): v for s, v in strength.given.items()})
    logs = _log_survival(strength.model, stress.law) + stress.law.p.log_density
    overlap = integrate(both, logs, low=stress.coordinate(low), high=stress.coordinate(high))
    total = stress.function("cdf", low) + overlap.checked("The stress-strength probability")
    result: Array = np.minimum(total, 1)
    return result


@attrs.frozen
class StochasticOrders:
    """How x stands to y in four orders: "x <= y", "x >= y", "equal" or "unordered".

    This is a numerical check on a grid, and no proof. The likelihood-ratio order implies the
    two hazard orders, and each of those implies the usual one.
    """

    likelihood_ratio: str
    hazard: str
    reversed_hazard: str
    usual: str
    note: str

    def __str__(self) -> str:
        *orders, _ = attrs.asdict(self).items()
        lines = [f"{name.replace('_', ' ') + ' order':<24}{verdict}" for name, verdict in orders]
        return "\n".join([*lines, self.note])


def _common_grid(x: Batch, y: Batch) -> tuple[Array, Array]:
    """The same rising points, in the coordinate of each law."""
    grids = scanning.grid(x), scanning.grid(y)
    if np.array_equal(x.ends(), y.ends()):
        merged = np.union1d(*grids)
        return merged, merged
    points = np.union1d(
        *(one.at(t[None], one.law.x_at(T))[0] for one, t in zip((x, y), grids, strict=True))
    )
    points = points[np.isfinite(points) & ~np.isin(points, [x.ends(), y.ends()])]
    return x.coordinate(points[None])[0], y.coordinate(points[None])[0]


def _logs(one: Batch, t: Array) -> Array:
    """[function, value or margin, point] for the density, the two hazards and the cdf.

    The cdf comes on two scales, of which each reaches beyond overflow in one tail.
    """
    law, inf = one.law, np.inf
    functions = (
        (law.log_pdf, -inf, -inf),
        (law.log_hazard, -inf, inf),
        (law.log_reversed_hazard, inf, -inf),
        (law.p.to(Scale.HAZARD).u, -inf, inf),
        (law.p.to(Scale.REVERSED).u, -inf, inf),
    )
    result, inside = np.zeros((len(functions), 2, len(t))), np.isfinite(t)
    for row, (formula, below, above) in zip(result, functions, strict=True):
        row[0] = np.where(t < 0, below, above)
        values, row[1, inside] = scanning.with_margin(one, formula, t[inside])
        row[0, inside] = np.where(np.isfinite(values), values, np.nan)
    return result


def stochastic_orders(x: Batch, y: Batch) -> StochasticOrders:
    """Compare two batches of one row."""
    t_x, t_y = _common_grid(x, y)
    first, second = _logs(x, t_x), _logs(y, t_y)
    gap, margin = first[:, 0] - second[:, 0], first[:, 1] + second[:, 1]
    # For each order: whether some point speaks for x < y, and whether one speaks for x > y.
    signs = np.array([(gap > margin).any(axis=1), (gap < -margin).any(axis=1)]).T
    usual = signs[3] | signs[4]
    hazard, backward = signs[1] | usual, signs[2, ::-1] | usual
    seen = ~np.isnan(gap[0]) & np.isfinite(margin[0])
    direction, turns = scanning.swings(gap[0, seen], margin[0, seen])
    ratio = np.array([direction < 0, direction > 0]) | bool(turns) | hazard | backward
    # A difference may show only in a stronger order, and then the weaker is not "equal" either.
    hazard, backward = (e if e.any() else ratio for e in (hazard, backward))
    if not usual.any():
        usual = hazard & backward if (hazard & backward).any() else ratio
    names = ("equal", "x <= y", "x >= y", "unordered")

    def verdict(evidence: Array) -> str:
        return names[int(evidence[0]) + 2 * int(evidence[1])]

    note = f"This is a numerical check at {len(t_x)} points, not a proof."
    return StochasticOrders(
        verdict(ratio), verdict(hazard), verdict(backward), verdict(usual), note
    )
