"""How parameters change with the units of x, found from the formulas alone.

If a family is closed under x -> c x, some change of its parameters undoes a change of c. Its
rates solve a linear system in the derivatives of the cdf, so no plugin has to declare it.
"""

from __future__ import annotations

import functools
from fractions import Fraction

import attrs
import numpy as np

from genfam.likelihood.structure import Structure, scores
from genfam.symbolic.expr import ONE, ZERO, Array, Expr

_Column = tuple[int, int | None, bool]
"""A parameter; the one that its rate is proportional to, if any; and whether it multiplies."""


@attrs.frozen
class Equivariance:
    """For each parameter, the rates at which it is multiplied and added to. Both are formulas."""

    power: tuple[Expr, ...]
    offset: tuple[Expr, ...]


@attrs.frozen
class Equivariances:
    """How the parameters follow a change of scale and of origin; None where the family has none."""

    scale: Equivariance | None
    origin: Equivariance | None


def _solve(structure: Structure, target: Array, columns: list[_Column]) -> Equivariance | None:
    found = scores(structure)
    if not columns or not target.any():
        return None

    def effect(j: int, by: int | None, multiplies: bool) -> Array:
        rate = (found.values[:, j] if multiplies else 1) * (
            1 if by is None else found.values[:, by]
        )
        result: Array = (found.by_parameter[..., j] * np.reshape(rate, (-1, 1))).ravel()
        return result

    matrix = np.stack([*(effect(*column) for column in columns), -target.ravel()], axis=1)
    matrix = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    # With redundant parameters there are many solutions; the earliest columns are the plainest.
    kept: list[int] = []
    basis = np.zeros((len(matrix), 0))
    for i, column in enumerate(matrix.T[:-1]):
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) > 1e-6 * np.linalg.norm(column):
            kept.append(i)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    rates = [
        Fraction(r).limit_denominator(12)
        for r in np.linalg.lstsq(matrix[:, kept], matrix[:, -1], rcond=None)[0]
    ]
    if (
        np.median(np.abs(miss := matrix[:, kept] @ np.array(rates, dtype=float) - matrix[:, -1]))
        > 1e-6
        or np.abs(miss).max() > 1e-3
    ):
        return None
    used = [(columns[i], rate) for i, rate in zip(kept, rates, strict=True) if rate]
    if {by for (_, by, _), _ in used} & {j for (j, _, _), _ in used}:
        return None
    power, offset = [ZERO] * len(structure.free), [ZERO] * len(structure.free)
    for (j, by, multiplies), rate in used:
        (power if multiplies else offset)[j] += rate * (
            ONE if by is None else structure.symbols[by]
        )
    return Equivariance(tuple(power), tuple(offset))


@functools.lru_cache(maxsize=512)
def equivariances(structure: Structure) -> Equivariances:
    """Those of a structure. A rate is a constant or linear in the parameters without units."""
    found, place = scores(structure), {name: j for j, name in enumerate(structure.names)}
    seeing = sorted({place[n] for names, sees_x in structure.groups if sees_x for n in names})

    def ways(js: list[int], by: int | None) -> list[_Column]:
        domains = [(j, structure.free[j].domain) for j in js if j != by]
        multiplied = [
            (j, by, True)
            for j, d in domains
            if all(end == 0 or np.isinf(end) for end in (d.low, d.high))
        ]
        return multiplied + [
            (j, by, False) for j, d in domains if np.isinf(d.low) and np.isinf(d.high)
        ]

    plain = ways(seeing, None)
    linked = plain + [column for by in seeing for column in ways(seeing, by)]
    others = [j for j in place.values() if j not in seeing][:6]
    widest = linked + [column for by in (None, *seeing) for column in ways(others, by)]
    solutions = (
        _solve(structure, found.x * found.by_x, columns) for columns in (plain, linked, widest)
    )
    scale = next(filter(None, solutions), None)
    return Equivariances(scale, _solve(structure, found.by_x, [c for c in plain if not c[2]]))
