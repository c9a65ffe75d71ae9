"""One sample whose law depends on covariates."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from genfam.data.covariates import Covariates
from genfam.data.sample import Sample, units_of
from genfam.errors import ParameterError, listing
from genfam.io import record
from genfam.likelihood.contributions import Contributions
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations, extent_of
from genfam.likelihood.regression import (
    Design,
    RegressionObjective,
    RegressionTransform,
    can_centre,
)
from genfam.likelihood.structure import Structure, scores
from genfam.likelihood.transform import Transform, transform_of
from genfam.model.effects import AFT, WHOLE_LAW, Effects, effects_of
from genfam.model.model import Model
from genfam.model.parameters import Parameter, real
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample, is_reordering, resampling_weights
from genfam.problems.simulation import simulated
from genfam.symbolic.expr import ZERO, Array, constant, substitute, symbols
from genfam.symbolic.program import compiled

_DEPENDENT = 1e-7
"""A column, or an effect, that others reproduce to this share of its size adds nothing."""
_NULL_SIZE = 2000
"""Entries of the fit without covariates, which only gives a start."""


@functools.lru_cache(maxsize=256)
def _in_predictors(effects: Effects) -> Structure:
    """The family's parameters and the predictors, as if those were parameters too."""
    family = Structure.of(effects.family)
    added = tuple(Parameter(u.op.name, real) for u in effects.predictors)
    return attrs.evolve(family, free=family.free + added, laws=(effects.law,), components=())


@attrs.frozen(slots=False)
class Regression(Problem):
    """The problem without covariates, and the covariates of its rows."""

    alone: OneSample
    covariates: Covariates

    kind: ClassVar[str] = "regression"

    def __attrs_post_init__(self) -> None:
        _ = self.effects.law  # an effect that the family cannot take is refused at once

    def __reduce__(self) -> tuple[Any, ...]:
        return Regression, (self.alone, self.covariates)

    @property
    def model(self) -> Model:  # type: ignore[override]
        return self.alone.model

    @property
    def sample(self) -> Sample:
        return self.alone.sample

    @property
    def n(self) -> float:
        return self.alone.n

    @property
    def effects(self) -> Effects:
        return effects_of(self.model, tuple(self.covariates.formulas))

    @functools.cached_property
    def structure(self) -> Structure:
        family, covariates = self.alone.structure, self.covariates
        names = [
            f"{label}:{name}" for label in covariates.formulas for name in covariates.names(label)
        ]
        return attrs.evolve(
            family,
            free=(*family.free, *(Parameter(name, real) for name in names)),
            components=(),
            coefficients=len(names),
            has_effects_on_parameters=bool(self.effects.on),
        )

    def _family_transform(self) -> Transform:
        """An end of the support that differs from row to row cannot be placed by the data's own."""
        support = self.effects.law.support
        ends = symbols(*(end for end in (support.low, support.high) if end is not None))
        if set(ends).isdisjoint(self.effects.predictors):
            return transform_of(self.alone.structure)
        return transform_of(self.alone.structure, places_ends=False)

    def _units(self, family: Transform, design: Design, log_unit: float) -> Array:
        """Each coefficient's natural size. A predictor that is added to x has the unit of x."""
        powers = []
        for label, matrix in zip(self.effects.labels, design.matrices, strict=True):
            power = float(label == AFT and self.model.law.support.low is None)
            if (
                label not in WHOLE_LAW
                and family.structure.free[j := self.model.names.index(label)].domain == real
            ):
                power = float(constant(family.rates[j][0]) or 0)
            powers += [power] * len(matrix)
        result: Array = np.exp(log_unit * np.array(powers)) / design.scales
        return result

    def _objective(self, data: Observations, rows: Array | None = None) -> Objective:
        """For data whose entries belong to those rows of the covariates, by default all in
        order.
        """
        effects, family = self.effects, self._family_transform()
        centred, covariates = can_centre(family, effects), self.covariates
        covariates = covariates if rows is None else covariates.take(rows)
        design = Design.of(effects, [covariates.matrix(label) for label in effects.labels], centred)
        extent = extent_of(family.structure, data)
        terms = Contributions(_in_predictors(effects), effects.law).terms(data, extent)
        # All data sets share one standardisation, apart from the span that a support must cover.
        first = extent.standardisation
        shared = np.tile([*first[0, :2], first[:, 2].min(), first[:, 3].max()], (len(first), 1))
        without = dict.fromkeys(effects.predictors, ZERO)
        plain = [
            attrs.evolve(t.reduced(_NULL_SIZE), formula=substitute(t.formula, without))
            for t in terms
        ]
        points = extent.points if family.structure.components else None
        units = self._units(family, design, shared[0, 0])
        return RegressionObjective(
            transform=RegressionTransform.of(self.structure, family, design, centred, units),
            terms=terms,
            standardisation=shared,
            total=data.total,
            null=Objective(family, plain, shared, data.total, points),
            offsets=np.zeros(len(units)),
        )

    def objective(self) -> Objective:
        return self._objective(Observations.in_order([self.alone.prepared]))

    def resampled(self, values: Array, rng: np.random.Generator, count: int) -> Objective:
        """Rows are drawn with replacement, each with its covariates; a scheme is run again."""
        sample = self.alone.prepared
        if sample.scheme:
            return self.objective_of(self.simulated(values, rng, count))
        data = Observations.in_order([sample] * count)
        return self._objective(attrs.evolve(data, weights=resampling_weights(sample, rng, count)))

    def row_values(self, values: Array, matrices: Mapping[str, Array] | None = None) -> list[Array]:
        """The free parameters of `effects.model`, for the sample's rows or for other coded ones.

        The last axis of `values` runs over the parameters, and that of the results over the rows.
        """
        structure, effects, start = self.alone.structure, self.effects, len(self.model.free)
        own, predictors = list(np.moveaxis(values[..., :start, None], -2, 0)), []
        for label in effects.labels:
            matrix = self.covariates.matrix(label) if matrices is None else matrices[label]
            predictors.append(values[..., start : (start := start + len(matrix))] @ matrix)
        program = compiled((*structure.symbols, *effects.predictors), effects.formulas)
        return program.full(*own, *predictors)

    @property
    def weights(self) -> Array | None:
        return self.alone.weights

    def pointwise(self, values: Array) -> Array:
        objective = self.objective()
        assert isinstance(objective, RegressionObjective)
        return objective.by_row(values, len(self.sample))

    def law_at(self, values: Array, at: Any) -> tuple[Model, list[Array]]:
        if at is None:
            raise ParameterError(
                "A regression predicts at given covariates: add at={name: value, ...}."
            )
        matrices, _ = self.covariates.coded(at)
        own = self.row_values(values, matrices)
        if own[0].shape[-1] != 1:
            raise ParameterError("at must be one row of covariates.")
        return self.effects.model, [column[..., 0] for column in own]

    def simulated(self, values: Array, rng: np.random.Generator, count: int) -> Observations:
        model, rows = self.effects.model, units_of(self.sample)
        own = dict(zip(model.names, (v[rows] for v in self.row_values(values)), strict=True))
        return simulated(model, model.values(own), self.alone.prepared, rng, count, in_order=True)

    def objective_of(self, data: Observations) -> Objective:
        return self._objective(data, units_of(self.sample))

    def has_data_of(self, other: Problem) -> bool:
        return isinstance(other, OneSample | Regression) and is_reordering(
            self.sample, other.sample
        )

    def contains(self, other: Problem) -> bool:
        if not isinstance(other, Regression) or self.sample != other.sample:
            return True
        for label in other.covariates.formulas:
            if label not in self.covariates.formulas:
                return False
            own, theirs = (_unit_rows(p.covariates.matrix(label)) for p in (self, other))
            left = theirs.T - own.T @ np.linalg.lstsq(own.T, theirs.T, rcond=None)[0]
            if np.abs(left).max() > _DEPENDENT:
                return False
        return True

    def explanations(self) -> Iterator[str]:
        yield from self._collinear()
        yield from self._same_effects()
        sample = self.sample
        counted = np.ones(len(sample), dtype=bool) if sample.weights is None else sample.weights > 0
        for level, rows in self.covariates.members():
            if not (sample.event & counted & rows).any():
                yield (
                    f"No unit with {level} failed, so its coefficient has no finite estimate. "
                    f"Merge "
                    "that level with another, or use a profile interval for a one-sided bound."
                )

    def _collinear(self) -> Iterator[str]:
        centred = can_centre(self._family_transform(), self.effects)
        for label, has_intercept in zip(self.effects.labels, centred, strict=True):
            matrix, names = self.covariates.matrix(label), self.covariates.names(label)
            has_intercept = has_intercept or any(
                label in pair for pair in self._same_pairs(with_family=True)
            )
            matrix = (
                _unit_rows(matrix)
                if has_intercept
                else matrix / np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)[:, None]
            )
            _, sizes, directions = np.linalg.svd(np.linalg.qr(matrix.T, mode="r"))
            null = directions[np.sum(sizes > _DEPENDENT) :]
            if involved := [
                f"{label}:{n}"
                for n, on in zip(names, np.abs(null).max(axis=0, initial=0) > 1e-4, strict=True)
                if on
            ]:
                fault = (
                    "are collinear"
                    if len(involved) > 1
                    else "is the same in every row, so collinear with the family's own parameters"
                )
                yield f"{listing(involved)} {fault}: the effects are inseparable. Leave a term out."

    def _same_pairs(self, *, with_family: bool = False) -> Iterator[tuple[str, str]]:
        """The effects that move the cdf in one direction; or that the family's parameters match."""
        slopes, k = scores(_in_predictors(self.effects)).by_parameter, len(self.model.free)
        columns = dict(zip(self.effects.labels, np.moveaxis(slopes[..., k:], -1, 0), strict=True))
        if with_family:
            pairs = [((label, ""), own, slopes[..., :k]) for label, own in columns.items()]
        else:
            pairs = [
                ((a, b), columns[a], columns[b][..., None])
                for a, b in itertools.combinations(columns, 2)
            ]
        for labels, own, others in pairs:
            left = own[..., None] - others @ (np.linalg.pinv(others) @ own[..., None])
            if np.abs(left).max() < _DEPENDENT * np.abs(own).max():
                yield labels

    def _same_effects(self) -> Iterator[str]:
        for one, other in self._same_pairs():
            if both := [n for n in self.covariates.names(one) if n in self.covariates.names(other)]:
                yield (
                    f"For {self.model}, {one} and {other} are one and the same effect, so "
                    f"{listing(both)} cannot be in both. Keep one of the two."
                )

    @property
    def cautions(self) -> tuple[str, ...]:
        return self.alone.cautions

    def heading(self) -> list[str]:
        *first, data = self.alone.heading()
        effects = [f"{label}: {text}" for label, text in self.covariates.formulas.items()]
        dropped = self.covariates.n_dropped
        return [
            *first,
            *effects,
            data
            + f"; {dropped} row{'s' * (dropped > 1)} with a missing value dropped" * bool(dropped),
        ]

    @property
    def format_version(self) -> int:
        return 2

    def to_record(self) -> dict[str, Any]:
        return {"sample": record.of_sample(self.sample), "covariates": self.covariates.to_record()}

    @classmethod
    def from_record(cls, model: Model, content: Mapping[str, Any]) -> Self:
        alone, covariates = (
            OneSample.from_record(model, content),
            Covariates.from_record(content["covariates"]),
        )
        if covariates.n_rows != len(alone.sample):
            raise ValueError("its covariates and its sample have different numbers of rows")
        return cls(alone, covariates)


def _unit_rows(matrix: Array) -> Array:
    """Each row less its mean and over its length; zero if it is constant."""
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    centred = scaled - scaled.mean(axis=1, keepdims=True)
    size = np.linalg.norm(centred, axis=1, keepdims=True)
    return np.where(
        np.ptp(matrix, axis=1, keepdims=True) > 0, centred / np.maximum(size, 1e-300), 0
    )
