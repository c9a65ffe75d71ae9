"""Values at which a formula is tried: as extreme as the search for a maximum may ask for."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from genfam.model.parameters import Domain, Parameter
from genfam.symbolic.expr import Array, Expr
from genfam.symbolic.program import compiled

EXTREME = 18.0
"""The farthest value of a parameter on the line: a factor of about 1e8, as in the search."""
_DRAWS_A_PARAMETER = 40
_MOST_DRAWS = 240
_MOST_CORNERS = 243


def _marks(domain: Domain) -> list[float]:
    """The middle of a domain, and its ends or, where they are open, values close to them."""
    low, middle, high = domain.value_at(np.array([-EXTREME, 0, EXTREME])).tolist()
    return [
        middle,
        domain.low if domain.closed_low else low,
        domain.high if domain.closed_high else high,
    ]


@attrs.frozen(eq=False)
class Trials:
    """Rows of values for some parameters."""

    parameters: tuple[Parameter, ...]
    values: Array
    is_drawn: Array
    """False for a corner, where a formula may hold or fail by accident."""

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return tuple(p.symbol for p in self.parameters)

    @property
    def columns(self) -> list[Array]:
        """Each parameter's values, as a column that broadcasts against a row of points."""
        return list(self.values.T[:, :, None])

    def __getitem__(self, rows: Array) -> Trials:
        return Trials(self.parameters, self.values[rows], self.is_drawn[rows])

    def run(self, formula: Expr) -> Array:
        """A formula in the parameters, at each row."""
        result = compiled(self.symbols, (formula,))(*self.values.T)[0]
        return np.broadcast_to(result, len(self.values))

    def where_positive(self, formulas: Sequence[Expr]) -> Trials:
        """The rows at which all these are positive."""
        kept = np.ones(len(self.values), dtype=bool)
        for formula in formulas:
            kept &= self.run(formula) > 0
        return self[kept]


@functools.lru_cache(maxsize=256)
def trials_of(parameters: tuple[Parameter, ...]) -> Trials:
    """Fixed pseudo-random values, the mildest first, and then the corners of the domain."""
    rng, k = np.random.default_rng(0), len(parameters)
    count = int(np.clip(_DRAWS_A_PARAMETER * k, 1, _MOST_DRAWS))
    # Each parameter has its own spread, so that one is often extreme while the others are not.
    spread = np.geomspace(1.5, EXTREME, count) ** rng.choice([0.5, 1, 1], (k, count))
    z = spread * rng.uniform(-1, 1, (k, count))
    drawn = np.reshape(
        [p.domain.value_at(row) for p, row in zip(parameters, z, strict=True)], z.shape
    ).T
    marks = [_marks(p.domain) for p in parameters]
    if 3**k <= _MOST_CORNERS:
        corners = np.array(list(itertools.product(*marks))).reshape(3**k, k)
    else:
        corners = np.array([rng.choice(own, _MOST_CORNERS) for own in marks]).T
    values = np.concatenate([drawn, corners])
    return Trials(parameters, values, np.arange(len(values)) < count)
