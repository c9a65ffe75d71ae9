"""The standardised columns of a regression, and the coordinates in which it is optimised."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from genfam.likelihood.structure import Structure
from genfam.likelihood.transform import STANDARDISATION, Transform
from genfam.model.effects import AFT, Effects, shifted
from genfam.symbolic.calculus import gradient
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import ZERO, Array, Expr, substitute_all, symbol, symbols
from genfam.symbolic.program import compiled

_LOG_UNIT, _ORIGIN, *_ = STANDARDISATION
_LIMIT, _KNEE, _RANGE = 1e5, 8.0, 41.0
"""For a standardised coefficient, as `Transform` has them for a parameter with a unit."""


@attrs.frozen(eq=False)
class Design:
    """For each predictor, its columns less `centres` and over `scales`. Axes: column, row."""

    effects: Effects
    matrices: tuple[Array, ...]
    centres: Array
    scales: Array

    @classmethod
    def of(cls, effects: Effects, matrices: Sequence[Array], centred: Sequence[bool]) -> Design:
        """The matrices are standardised in place. A column of 0s and 1s is fine as it is."""
        centres, scales = [], []
        for column, centre in (
            (c, wanted) for m, wanted in zip(matrices, centred, strict=True) for c in m
        ):
            is_indicator = bool(np.all((column == 0) | (column == 1)))
            size = np.abs(column).max() or 1.0
            column /= size  # so that squares neither overflow nor underflow
            middle = 0.0 if is_indicator or not centre else column.mean()
            spread = 1.0 if is_indicator or np.ptp(column) == 0 else column.std()
            column -= middle
            column /= spread
            centres.append(middle * size)
            scales.append(spread * size)
        return cls(effects, tuple(matrices), np.array(centres), np.array(scales))

    @functools.cached_property
    def places(self) -> list[slice]:
        """Where each predictor's coefficients are among all the coefficients."""
        edges = np.cumsum([0, *map(len, self.matrices)])
        return [slice(*pair) for pair in itertools.pairwise(edges)]

    def at_centres(self, coefficients: Array) -> list[Array]:
        """Each predictor at the centres of its columns, for rows of coefficients."""
        return [coefficients[:, own] @ self.centres[own] for own in self.places]


@functools.lru_cache(maxsize=512)
def _at_zero(family: Transform, effects: Effects, centred: tuple[bool, ...]) -> tuple[Expr, ...]:
    """The family's parameters at covariates of zero, in z and the predictors at the centres."""
    u = {
        label: p
        for label, p, on in zip(effects.labels, effects.predictors, centred, strict=True)
        if on
    }
    moved = {}
    if AFT in u and effects.family.law.support.low is None:
        moved = {_ORIGIN: _ORIGIN - u[AFT]}
    elif AFT in u:
        moved = {_LOG_UNIT: _LOG_UNIT - u[AFT], _ORIGIN: _ORIGIN * exp(-u[AFT])}
    formulas = substitute_all(family.formulas, moved)
    pairs = zip(family.structure.free, formulas, strict=True)
    return tuple(shifted(p.domain, f, -u[p.name]) if p.name in u else f for p, f in pairs)


def can_centre(family: Transform, effects: Effects) -> tuple[bool, ...]:
    """For each predictor, whether adding a constant to it only moves the family's parameters."""
    structure, is_shift = family.structure, effects.family.law.support.low is None
    rates = dict(zip(structure.symbols, family.rates, strict=True))
    follows = any(
        rate is not ZERO for own in rates.values() for rate in (own[2:] if is_shift else own[:2])
    )
    setting_rates = symbols(*(rate for own in rates.values() for rate in own))
    # A change of unit must not alter what an effect on a parameter means.
    commutes = not any(
        p.symbol in setting_rates
        or (np.isinf(p.domain.low) and rates[p.symbol][0] is not ZERO and not is_shift)
        for p in effects.on
    )
    return tuple(
        follows and commutes if label == AFT else label in structure.names
        for label in effects.labels
    )


@attrs.frozen(eq=False)
class RegressionTransform(Transform):
    """The family's coordinates at the centres of the columns, and standardised coefficients."""

    _family: Transform
    design: Design
    centred: tuple[bool, ...]
    units: Array
    """Each coefficient over its coordinate."""
    start: Array
    """The coefficients' coordinates at which a search starts."""

    @classmethod
    def of(
        cls,
        structure: Structure,
        family: Transform,
        design: Design,
        centred: tuple[bool, ...],
        units: Array,
    ) -> RegressionTransform:
        count = structure.coefficients
        low, high, knee, reach = (
            np.append(own, np.full(count, value))
            for own, value in (
                (family.low, -_LIMIT),
                (family.high, _LIMIT),
                (family.knee, _KNEE),
                (family.range, _RANGE),
            )
        )
        z = tuple(symbol(f"#z{j}") for j in range(len(structure.free)))
        rates = (*family.rates, *[(ZERO,) * 3] * count)
        return cls(
            structure,
            z,
            (),
            low,
            high,
            family.support_ends,
            rates,
            knee,
            reach,
            family,
            design,
            centred,
            units,
            np.zeros(count),
        )

    @property
    def family(self) -> Transform:
        return self._family

    @property
    def _formulas(self) -> tuple[Expr, ...]:
        return _at_zero(self.family, self.design.effects, self.centred)

    def _run_at_centres(self, outputs: tuple[Expr, ...], z: Array, standardisation: Array) -> Array:
        k, structure = len(self.family.z), self.structure
        inputs = (
            *self.family.z,
            *self.design.effects.predictors,
            *STANDARDISATION,
            *structure.held,
        )
        offsets = self.design.at_centres(z[:, k:] * self.units)
        results = compiled(inputs, outputs)(
            *z.T[:k], *offsets, *standardisation.T, *structure.held_values
        )
        return np.reshape([np.broadcast_to(r, len(z)) for r in results], (len(outputs), len(z))).T

    def values(self, z: Array, standardisation: Array) -> Array:
        own = self._run_at_centres(self._formulas, z, standardisation)
        return np.hstack([own, z[:, len(self.family.z) :] * self.units])

    def jacobian(self, z: Array, standardisation: Array) -> Array:
        k, design = len(self.family.z), self.design
        variables = (*self.family.z, *design.effects.predictors)
        slopes = self._run_at_centres(_slopes(self._formulas, variables), z, standardisation)
        slopes = np.nan_to_num(
            slopes.reshape(len(z), k, len(variables)), posinf=np.inf, neginf=-np.inf
        )
        result = np.tile(np.diag(np.append(np.zeros(k), self.units)), (len(z), 1, 1))
        result[:, :k, :k] = slopes[..., :k]
        for e, own in enumerate(design.places):
            result[:, :k, k:][..., own] = (
                slopes[..., k + e, None] * (design.centres * self.units)[own]
            )
        return result

    def coordinates(self, values: Array, standardisation: Array) -> Array:
        k, effects = len(self.family.z), self.design.effects
        offsets = dict(zip(effects.labels, self.design.at_centres(values[:, k:]), strict=True))
        own, moved = (
            values[:, :k].copy(),
            np.array(np.broadcast_to(standardisation, (len(values), 4))),
        )
        for label in itertools.compress(effects.labels, self.centred):
            if label == AFT and effects.family.law.support.low is None:
                moved[:, 1] -= offsets[label]
            elif label == AFT:
                moved[:, 0] -= offsets[label]
                moved[:, 1] *= np.exp(-offsets[label] * (moved[:, 1] != 0))
            else:
                j, value, by = self.structure.names.index(label), symbol("#value"), symbol("#by")
                formula = shifted(self.structure.free[j].domain, value, by)
                own[:, j] = compiled((value, by), (formula,))(own[:, j], offsets[label])[0]
        return np.hstack([self.family.coordinates(own, moved), values[:, k:] / self.units])

    def is_linked(self, j: int) -> bool:
        return j < len(self.family.z) and (any(self.centred) or self.family.is_linked(j))

    @property
    def extrapolation(self) -> float:
        pairs = zip(self.design.matrices, self.centred, strict=True)
        return float(np.sqrt(sum((m.mean(axis=1) ** 2).sum() for m, on in pairs if not on)))

    def padded(self, z: Array) -> Array:
        return np.concatenate(
            [z, np.broadcast_to(self.start, (*z.shape[:-1], len(self.start)))], -1
        )


@functools.lru_cache(maxsize=512)
def _slopes(formulas: tuple[Expr, ...], variables: tuple[Expr, ...]) -> tuple[Expr, ...]:
    return tuple(slope for formula in formulas for slope in gradient(formula, variables))
