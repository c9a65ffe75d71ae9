"""One sample whose law depends on covariates."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from genfam.data.covariates import Covariates
from genfam.data.sample import Sample, units_of
from genfam.errors import ParameterError, listing
from genfam.io import record
from genfam.likelihood.contributions import UPPER, Contributions
from genfam.likelihood.design import Design, RegressionTransform, can_centre
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations, extent_of
from genfam.likelihood.redundancy import redundancy, with_covariates
from genfam.likelihood.regression import RegressionObjective
from genfam.likelihood.structure import Structure, scores
from genfam.likelihood.terms import Term
from genfam.likelihood.transform import Transform, transform_of
from genfam.model.effects import AFT, WHOLE_LAW, Effects, effects_of
from genfam.model.law import X
from genfam.model.model import Model
from genfam.model.parameters import Parameter, real
from genfam.numerics.logscale import INFINITY
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample, is_reordering, resampling_weights
from genfam.problems.simulation import simulated
from genfam.symbolic.elementary import less, log, where
from genfam.symbolic.expr import ZERO, Array, constant, substitute, symbols
from genfam.symbolic.program import compiled

_DEPENDENT = 1e-7
"""A column, or an effect, that others reproduce to this share of its size adds nothing."""
_FAR_FROM_ZERO, _MISPLACED = 4.0, 30.0
"""Standard deviations of a column. Beyond the first, the parameters at zero may be out of reach.
Beyond the second zero is no plausible value, as for a calendar year."""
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
    origins: tuple[float, ...] = ()
    """What is subtracted from each coefficient's column, if anything is; see `recentred`."""

    kind: ClassVar[str] = "regression"

    def __attrs_post_init__(self) -> None:
        _ = self.effects.law  # an effect that the family cannot take is refused at once

    def __reduce__(self) -> tuple[Any, ...]:
        return Regression, (self.alone, self.covariates, self.origins)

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
            aliasing=self._aliasing((*family.names, *names)),
            has_moving_end=self._has_moving_end,
        )

    def matrices(self, coded: Covariates | Mapping[str, Array] | None = None) -> dict[str, Array]:
        """Each effect's columns, less their origins: of the sample's rows, or of others."""
        coded, start = self.covariates if coded is None else coded, 0
        found = {
            label: coded.matrix(label) if isinstance(coded, Covariates) else coded[label].copy()
            for label in self.effects.labels
        }
        for matrix in found.values() if self.origins else ():
            matrix -= np.array(self.origins[start : (start := start + len(matrix))])[:, None]
        return found

    def _some_rows(self) -> dict[str, Array]:
        """`matrices`, for enough rows to show where the columns lie."""
        step = self.covariates.n_rows // _NULL_SIZE
        return self.matrices(self.covariates.take(slice(None, None, step)) if step > 1 else None)

    def _aliasing(self, names: tuple[str, ...]) -> tuple[int, tuple[str, ...], tuple[str, ...]]:
        structure = _in_predictors(self.effects)
        if self.effects.on and redundancy(self.model).spare:
            return len(names), (), ()  # the effects may tell apart what the family alone cannot
        found = with_covariates(structure, list(self._some_rows().values()), names)
        if found.spare and self.covariates.n_rows >= 2 * _NULL_SIZE:
            found = with_covariates(structure, list(self.matrices().values()), names)
        return found.rank, found.names, found.spare

    @functools.cached_property
    def _absorbed(self) -> set[str]:
        """The effects for which the origin of a column changes the family's parameters alone."""
        return {label for label, _ in _same_pairs(self.effects, with_family=True)}

    @functools.cached_property
    def _distant(self) -> list[tuple[str, str, float, float]]:
        """Each column's effect, name, a round central value, and how far from zero that is."""
        found = []
        for label, matrix in self._some_rows().items():
            size = np.maximum(np.abs(matrix).max(axis=1), 1e-300)
            means, spreads = (size * f(matrix / size[:, None], axis=1) for f in (np.mean, np.std))
            is_indicator = np.isin(matrix, (0, 1)).all(axis=1) | (np.ptp(matrix, axis=1) == 0)
            names = self.covariates.names(label)
            for name, mean, sd, plain in zip(names, means, spreads, is_indicator, strict=True):
                middle = 0 if plain else round(float(mean), -math.floor(math.log10(sd)))
                found.append((label, name, middle, 0 if plain else abs(mean) / sd))
        return found

    def recentred(self) -> Regression | None:
        """The same model with distant columns measured from their middles; None if there are none.

        The family's parameters at a calendar year of zero may be beyond floating point.
        """
        origins = tuple(
            middle if distance > _FAR_FROM_ZERO and label in self._absorbed else 0.0
            for label, _, middle, distance in self._distant
        )
        return attrs.evolve(self, origins=origins) if any(origins) else None

    def reordered(self, values: Array) -> dict[str, float] | None:
        """A start with a mixture's like components in the order of their medians, if they are not.

        Effects on parameters would have to change places too, so they start afresh.
        """
        k, names = len(self.model.free), self.structure.names
        if np.array_equal(own := self.alone.canonical(values[None, :k])[0], values[:k], True):
            return None
        kept = [name.partition(":")[0] in WHOLE_LAW for name in names[k:]]
        return dict(zip(names, [*own, *values[k:] * kept], strict=True))

    @property
    def _has_moving_end(self) -> bool:
        support = self.effects.law.support
        ends = symbols(*(end for end in (support.low, support.high) if end is not None))
        return not set(ends).isdisjoint(self.effects.predictors)

    def _walls(self, data: Observations) -> Term:
        """The logs of the room between each row and the ends of its own support."""
        support, formula = self.effects.law.support, ZERO
        if support.low is not None and symbols(support.low):
            formula += where(less(UPPER, INFINITY), log(UPPER - support.low), ZERO)
        if support.high is not None and symbols(support.high):
            formula += where(less(-INFINITY, X), log(support.high - X), ZERO)
        counted = True if data.weights is None else data.weights > 0
        lower, upper = (
            np.where(counted, data.lower, -np.inf),
            np.where(counted, data.latest, np.inf),
        )
        return Term(formula, {X: lower, UPPER: upper})

    def _family_transform(self) -> Transform:
        """An end of the support that differs from row to row cannot be placed by the data's own."""
        if self._has_moving_end:
            return transform_of(self.alone.structure, places_ends=False)
        return transform_of(self.alone.structure)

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
        design = Design.of(effects, list(self.matrices(covariates).values()), centred)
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
            null=Objective(transform_of(family.structure), plain, shared, data.total, points),
            offsets=np.zeros(len(units)),
            walls=self._walls(data) if self._has_moving_end else None,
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
        for matrix in (self.matrices() if matrices is None else matrices).values():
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

    def coded(self, at: Any) -> tuple[dict[str, Array], bool]:
        """The `matrices` of the rows to predict at, and whether they were one row of scalars."""
        if at is None:
            raise ParameterError(
                "A regression predicts at given covariates: add at={name: value, ...}."
            )
        coded, is_one = self.covariates.coded(at)
        return self.matrices(coded), is_one

    def law_at(self, values: Array, at: Any) -> tuple[Model, list[Array]]:
        own = self.row_values(values, self.coded(at)[0])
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
        matrices = self.matrices()
        labels = (*matrices, *(e for e in other.effects.labels if e in WHOLE_LAW))
        same = [
            set(pair) for pair in _same_pairs(effects_of(self.model, tuple(dict.fromkeys(labels))))
        ]
        for label, matrix in other.matrices().items():
            alike = [m for own, m in matrices.items() if own == label or {own, label} in same]
            if not alike:
                return False
            own, theirs = _unit_rows(np.vstack(alike)), _unit_rows(matrix)
            left = theirs.T - own.T @ np.linalg.lstsq(own.T, theirs.T, rcond=None)[0]
            if np.abs(left).max() > _DEPENDENT:
                return False
        return True

    def explanations(self) -> Iterator[str]:
        yield from self._aliased()
        failed = self.sample.event & (self.sample._row_weights > 0)
        for level, rows in self.covariates.members():
            if not (failed & rows).any():
                yield (
                    f"No unit with {level} failed, so its coefficient has no finite estimate. "
                    "Merge that level with another, or use a profile interval for a one-sided "
                    "bound."
                )

    def _aliased(self) -> Iterator[str]:
        found = redundancy(self.structure)
        left = [name for name in found.names if name not in self.model.names]
        for one, other in _same_pairs(self.effects) if left else ():
            if both := [n for n in self.covariates.names(one) if n in self.covariates.names(other)]:
                left = [name for name in left if name.partition(":")[2] not in both]
                yield (
                    f"For {self.model}, {one} and {other} are one and the same effect, so "
                    f"{listing(both)} cannot be in both. Keep one of the two."
                )
        if left:
            fault = "are collinear"
            if len(left) == 1:
                fault = "is the same in every row, so collinear with the family's own parameters"
            spare = listing([name for name in found.spare if name in left] or left[-1:])
            yield f"{listing(left)} {fault}: the effects are inseparable. Leave out {spare}."

    @property
    def cautions(self) -> tuple[str, ...]:
        notes = [
            f"The parameters of {self.model} cannot make up for a constant in {label}, so this "
            f"model depends on where {name} is zero, which is far from the data. If zero has no "
            f"meaning, subtract {middle:g} from it and fit again."
            for label, name, middle, distance in self._distant
            if distance > _MISPLACED and label not in self._absorbed
        ]
        if self.origins:
            pairs = zip(self._distant, self.origins, strict=True)
            at = dict.fromkeys(
                f"{name} = {origin:.15g}" for (_, name, *_), origin in pairs if origin
            )
            notes.append(
                f"At covariates of zero the family's own parameters are beyond floating point, so "
                f"they are given at {listing(at)}. The model and the coefficients are the same."
            )
        return (*notes, *self.alone.cautions)

    @property
    def title(self) -> str:
        return f"{self.model} with {listing(self.covariates.heading())}"

    def heading(self) -> list[str]:
        *first, data = self.alone.heading()
        if dropped := self.covariates.n_dropped:
            data += f"; {dropped} row{'s' * (dropped > 1)} with a missing value dropped"
        return [*first, *self.covariates.heading(), data]

    @property
    def format_version(self) -> int:
        return 2

    def to_record(self) -> dict[str, Any]:
        return {
            "sample": record.of_sample(self.sample),
            "covariates": self.covariates.to_record(),
        } | ({"origins": list(self.origins)} if self.origins else {})

    @classmethod
    def from_record(cls, model: Model, content: Mapping[str, Any]) -> Self:
        alone, covariates = (
            OneSample.from_record(model, content),
            Covariates.from_record(content["covariates"]),
        )
        if covariates.n_rows != len(alone.sample):
            raise ValueError("its covariates and its sample have different numbers of rows")
        origins = tuple(map(float, content.get("origins", ())))
        if origins and len(origins) != sum(len(covariates.names(e)) for e in covariates.formulas):
            raise ValueError("its origins do not match its coefficients")
        return cls(alone, covariates, origins)


def _same_pairs(effects: Effects, *, with_family: bool = False) -> Iterator[tuple[str, str]]:
    """The effects that move the cdf in one direction; or that the family's parameters match."""
    slopes, k = scores(_in_predictors(effects)).by_parameter, len(effects.family.free)
    columns = dict(zip(effects.labels, np.moveaxis(slopes[..., k:], -1, 0), strict=True))
    if with_family:
        pairs = [((label, ""), own, slopes[..., :k]) for label, own in columns.items()]
    else:
        pairs = [
            ((a, b), columns[a], columns[b][..., None])
            for a, b in itertools.combinations(columns, 2)
        ]
    for labels, own, others in pairs if slopes.size else ():
        left = own[..., None] - others @ (np.linalg.pinv(others) @ own[..., None])
        if np.abs(left).max() < _DEPENDENT * np.abs(own).max():
            yield labels


def _unit_rows(matrix: Array) -> Array:
    """Each row less its mean and over its length; zero if it is constant."""
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    centred = scaled - scaled.mean(axis=1, keepdims=True)
    size = np.linalg.norm(centred, axis=1, keepdims=True)
    return np.where(
        np.ptp(matrix, axis=1, keepdims=True) > 0, centred / np.maximum(size, 1e-300), 0
    )
