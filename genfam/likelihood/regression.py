"""An objective whose law changes from row to row, through a few linear predictors.

A formula is differentiated in the predictors, and matrix products carry that to the coefficients.
So a program's size does not depend on how many coefficients there are.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from genfam.likelihood.design import Design, RegressionTransform
from genfam.likelihood.objective import Objective
from genfam.likelihood.terms import Term
from genfam.likelihood.transform import STANDARDISATION, Transform, transform_of
from genfam.model.effects import Effects
from genfam.model.parameters import Parameter, real
from genfam.numerics.rounding import MAGNIFICATION, nudged
from genfam.symbolic.calculus import gradient_and_hessian
from genfam.symbolic.elementary import sign
from genfam.symbolic.expr import Array, Expr, substitute
from genfam.symbolic.program import BLOCK, Program

_VALUE, _DERIVATIVES = -1, -2
_ENTRIES_A_COEFFICIENT = 40
"""Reduced data keep at least so many, or they could not tell the coefficients apart."""
_CLEAR = 2.0
"""In this coordinate or nearer zero, an end of the support starts clear of the data."""
_OFF_CENTRE = 8.0
"""Standard deviations. Up to so far from zero, Newton's steps find their own way."""
_ORDINARY_PEAK, _MOST_SHARPENING = -1.5, 9.0
"""Covariates narrow every density alike. That much of a peak's log height is no sign of a spike."""


@functools.lru_cache(maxsize=1024)
def _program(
    family: Transform,
    formula: Expr,
    per_row: tuple[Expr, ...],
    predictors: tuple[Expr, ...],
    job: int,
    *,
    in_z: bool,
) -> Program:
    """`job` is -1 for the value, -2 for its derivatives too, or the trial of a rounding error."""
    structure = family.structure
    own = (*family.z, *STANDARDISATION) if in_z else structure.symbols
    if in_z:
        formula = substitute(formula, dict(zip(structure.symbols, family.formulas, strict=True)))
    outputs = [formula]
    if job == _DERIVATIVES:
        outputs += gradient_and_hessian(formula, (*family.z, *predictors))
    elif job != _VALUE:
        change = nudged(formula, job) - formula
        outputs = [sign(change) * change / MAGNIFICATION]
    return Program((*per_row, *predictors, *own, *structure.held), outputs)


@attrs.frozen(eq=False)
class _Block:
    """Some entries of a term, for some points. Arrays have the axes point, entry."""

    points: slice
    entries: tuple[Any, slice]
    weights: Array
    matrices: list[Array]
    """With an axis for the column in between."""
    outputs: list[Array]


@attrs.frozen(eq=False, kw_only=True)
class RegressionObjective(Objective):
    """Its terms' formulas hold the predictors, and their `rows` say which row each entry is."""

    transform: RegressionTransform
    null: Objective
    """The same without covariates, in the family's coordinates."""
    offsets: Array
    """What to add to each standardised column, where the transform does not allow for its
    centre.
    """

    walls: Term | None = None
    """The log barrier that keeps each row inside a support that moves with its covariates."""
    target: Mapping[str, Array] | None = None
    """The coded row, not of the sample, whose predictors a penalty is written in."""

    def without_covariates(self) -> Objective:
        return attrs.evolve(self.null, barrier=self.barrier, guarded=self.guarded)

    def released(self, z: Array, sets: Array) -> Array:
        own, family = self.null.transform, self.transform.family
        if own is not family:  # the null's coordinates place an end by the data's own
            z = np.where(own.places_end, np.clip(z, -_CLEAR, _CLEAR), z)
            at = self.standardisation[sets]
            z = family.coordinates(own.values(z, at), at)
        return self.transform.padded(z)

    def with_penalty(self, penalty: Term, extra: Expr, reach: float) -> Objective:
        """The target becomes one more row, and the parameter one more effect, of a column of 1s."""
        assert self.target is not None
        old, label, design = self.transform, extra.op.name, self.transform.design
        effects = Effects(design.effects.family, (*design.effects.labels, label))
        row = np.vstack([self.target[own] for own in design.effects.labels])[:, 0]
        row = (row - design.centres) / design.scales
        matrices = [
            np.column_stack([m, row[at]])
            for m, at in zip(design.matrices, design.places, strict=True)
        ]
        n = matrices[0].shape[1]
        design = Design(
            effects,
            (*matrices, np.ones((1, n))),
            np.append(design.centres, 0),
            np.append(design.scales, 1),
        )
        structure = attrs.evolve(
            self.structure,
            free=(*self.structure.free, Parameter(label, real)),
            coefficients=self.structure.coefficients + 1,
            aliasing=(len(self.structure.free) + 1, (), ()),
        )
        new = RegressionTransform.of(
            structure, old.family, design, (*old.centred, False), np.append(old.units, 1)
        )
        new.low[-1], new.high[-1], new.knee[-1], new.range[-1] = -reach, reach, reach, reach
        formula = substitute(penalty.formula, {extra: effects.predictors[-1]})
        terms = [*self.terms, attrs.evolve(penalty, formula=formula, rows=np.array([[n - 1]]))]
        return attrs.evolve(self, transform=new, terms=terms, offsets=np.append(self.offsets, 0))

    def starting_at(self, z: Array) -> Objective:
        start = z[len(self.transform.family.z) :]
        return attrs.evolve(self, transform=attrs.evolve(self.transform, start=start))

    def continuation(self) -> list[Objective]:
        """Columns far from zero, such as a calendar year, are centred and then moved back by steps.

        Where the transform cannot allow for a centre, any sizeable coefficient throws the whole law
        off the data, so that a search from zero stays near zero.
        """
        design, means = self.transform.design, np.zeros(len(self.offsets))
        for matrix, at, done in zip(
            design.matrices, design.places, self.transform.centred, strict=True
        ):
            means[at] = 0 if done else matrix.mean(axis=1) * (np.ptp(matrix, axis=1) > 0)
        if (farthest := np.abs(means).max()) <= _OFF_CENTRE:
            return []
        shares = np.append(0, 2.0 ** np.arange(1, np.log2(farthest)) / farthest)
        return [attrs.evolve(self, offsets=(share - 1) * means) for share in shares]

    def reduced(self, size: int) -> Objective:
        least = _ENTRIES_A_COEFFICIENT * (1 + self.structure.coefficients)
        # A support that holds some of the rows need not hold the rest.
        return self if self.walls else Objective.reduced(self, max(size, least))

    def subset(self, sets: Array) -> Objective:
        return Objective.subset(
            attrs.evolve(
                self, null=self.null.subset(sets), walls=self.walls and self.walls.subset(sets)
            ),
            sets,
        )

    def unlinked(self, j: int) -> Objective:
        old = self.transform
        family = transform_of(old.family.structure, j, places_ends=bool(old.support_ends))
        new = RegressionTransform.of(
            self.structure, family, old.design, (False,) * len(old.centred), old.units
        )
        return attrs.evolve(self, transform=new, offsets=old.design.centres / old.design.scales)

    def _blocks(
        self,
        term: Term,
        own: Sequence[Any],
        slopes: Array,
        offsets: Array,
        sets: Array,
        job: int,
        *,
        in_z: bool,
    ) -> Iterator[_Block]:
        """The outputs of a term's program. `slopes` are the coefficients of the
        standardised columns.
        """
        design, n = self.transform.design, term.length
        program = _program(
            self.transform.family,
            term.formula,
            tuple(term.columns),
            design.effects.predictors,
            job,
            in_z=in_z,
        )
        rows, shared = term.row_numbers, len(next(iter(term.columns.values()))) == 1
        height, width = max(1, BLOCK // n), min(n, BLOCK)
        for top, left in itertools.product(range(0, len(sets), height), range(0, n, width)):
            points = slice(top, top + height)
            entries = slice(0, 1) if shared else sets[points], slice(left, left + width)
            matrices = [m.take(rows[entries], axis=1).swapaxes(0, 1) for m in design.matrices]
            if offsets.any():
                matrices = [
                    m + offsets[at, None] for m, at in zip(matrices, design.places, strict=True)
                ]
            predictors = [
                (slopes[points, None, at] @ m)[:, 0]
                for m, at in zip(matrices, design.places, strict=True)
            ]
            args = (
                *(c[entries] for c in term.columns.values()),
                *predictors,
                *(a[points, None] if np.ndim(a) else a for a in own),
            )
            outputs = program(*args)
            if (
                job == _DERIVATIVES
                and np.isfinite(outputs[0]).all()
                and np.isnan(sum(map(np.sum, outputs)))
            ):
                outputs = program.absorbing(*args)  # see `Program.absorbing`
            weights = np.ones((1, 1)) if term.weights is None else term.weights[entries]
            shape = predictors[0].shape
            yield _Block(
                points,
                entries,
                weights,
                matrices,
                [
                    np.broadcast_to(o if term.weights is None else o * weights, shape)
                    for o in outputs
                ],
            )

    def _in_z(self, z: Array, sets: Array) -> tuple[list[Any], Array, Array]:
        k, transform = len(self.transform.family.z), self.transform
        own = [*z.T[:k], *self.standardisation[0], *self.structure.held_values]
        return own, z[:, k:] * (transform.units * transform.design.scales), self.offsets

    def _in_values(self, values: Array) -> tuple[list[Any], Array, Array]:
        k, design = len(self.transform.family.z), self.transform.design
        own = [*values.T[:k], *self.structure.held_values]
        return own, values[:, k:] * design.scales, design.centres / design.scales

    def _add_derivatives(self, block: _Block, first: Array, second: Array) -> None:
        """By the chain rule. A coordinate of the family acts as a predictor with a column of 1s."""
        k, places = len(self.transform.family.z), self.transform.design.places
        spans = [
            *(slice(j, j + 1) for j in range(k)),
            *(slice(k + at.start, k + at.stop) for at in places),
        ]
        columns: list[Array | None] = [*[None] * k, *block.matrices]
        slopes, bends = block.outputs[1 : 1 + len(spans)], iter(block.outputs[1 + len(spans) :])

        def summed(matrix: Array | None, values: Array) -> Array:
            return (
                values.sum(axis=1, keepdims=True)
                if matrix is None
                else (matrix @ values[..., None])[..., 0]
            )

        for i, (span, matrix) in enumerate(zip(spans, columns, strict=True)):
            first[block.points, span] += summed(matrix, slopes[i])
            for other_span, other in zip(spans[i:], columns[i:], strict=True):
                bend = next(bends)
                if matrix is None or other is None:
                    second[block.points, span, other_span] += summed(other, bend)[:, None]
                else:
                    second[block.points, span, other_span] += (matrix * bend[:, None]) @ other.mT

    def _with_barrier(self) -> Sequence[Term]:
        if not (self.walls and self.barrier):
            return self.terms
        # Few rows are near an end at once, and the rest must not pull it away between them.
        weight = self.barrier * min(1, len(self.transform.units) / np.sqrt(self.walls.length))
        weights = np.broadcast_to(weight, self.walls.row_numbers.shape)
        return [*self.terms, attrs.evolve(self.walls, weights=weights)]

    def _table(self, z: Array, sets: Array, derivatives: bool) -> Array:
        (n, size), k = z.shape, len(self.transform.family.z)
        bare = attrs.evolve(
            self.null, transform=self.transform.family, terms=[], barrier=self.barrier
        )
        constrained = (
            bare.local(z[:, :k], sets)
            if self.structure.constraints or self.transform.support_ends
            else None
        )
        value, first, second = (
            np.zeros(n),
            np.zeros((n, size)),
            np.zeros((n, size, size) if derivatives else 0),
        )
        peak, height, count = np.full(n, -np.inf), np.zeros(n), np.zeros(n)
        inputs = self._in_z(z, sets)
        with np.errstate(all="ignore"):
            for term in self._with_barrier():
                for block in self._blocks(
                    term, *inputs, sets, _DERIVATIVES if derivatives else _VALUE, in_z=True
                ):
                    value[block.points] += block.outputs[0].sum(axis=1)
                    if derivatives:
                        self._add_derivatives(block, first, second)
                    if term.log_room is not None:
                        heights = block.outputs[0] / block.weights + term.log_room[block.entries]
                        peak[block.points] = np.fmax(
                            peak[block.points], np.fmax.reduce(heights, axis=1)
                        )
                        height[block.points] += np.where(np.isnan(heights), 0, heights).sum(axis=1)
                        count[block.points] += np.count_nonzero(heights == heights, axis=1)
            peak -= np.clip(np.nan_to_num(height / count) - _ORDINARY_PEAK, 0, _MOST_SHARPENING)
            table = np.array([peak, value + (0 if constrained is None else constrained.value)])
            if derivatives:
                factor = np.append(np.ones(k), self.transform.units * self.transform.design.scales)
                if constrained is not None:
                    first[:, :k] += constrained.gradient
                    second[:, :k, :k] += constrained.hessian
                upper = (second * np.outer(factor, factor))[:, *_upper_triangle(size)]
                table = np.vstack([table, (first * factor).T, upper.T])
            usable = np.isfinite(table[1:].sum(axis=0))
            if self.guarded:
                usable &= self._is_sound(table, self._total(inputs, sets, 0, in_z=True), sets)
        table[:2, ~usable], table[2:, ~usable] = -np.inf, 0
        return table

    def _total(
        self, inputs: tuple[list[Any], Array, Array], sets: Array, job: int, *, in_z: bool = False
    ) -> Array:
        total = np.zeros(len(sets))
        with np.errstate(all="ignore"):
            for term in self.terms:
                for block in self._blocks(term, *inputs, sets, job, in_z=in_z):
                    total[block.points] += block.outputs[0].sum(axis=1)
        return total

    def by_row(self, values: Array, rows: int) -> Array:
        """What each of the sample's rows adds, without its weight, for each row of values."""
        total, sets = np.zeros((len(values), rows)), np.zeros(len(values), dtype=int)
        inputs = self._in_values(values)
        with np.errstate(all="ignore"):
            for term in self.terms:
                plain = attrs.evolve(term, weights=None)
                for block in self._blocks(plain, *inputs, sets, _VALUE, in_z=False):
                    total[block.points, term.row_numbers[block.entries][0]] += block.outputs[0]
        return total

    def at_values(self, values: Array, sets: Array) -> Array:
        total = self._total(self._in_values(values), sets, _VALUE)
        return np.where(np.isfinite(total) & self.structure.allows(values), total, -np.inf)

    def _error_at_values(self, values: Array, sets: Array, trial: int) -> Array:
        return np.nan_to_num(self._total(self._in_values(values), sets, trial), nan=np.inf)

    def _arguments(self, term: Term, values: Array, data_set: int) -> dict[Expr, Any]:
        design, k = self.transform.design, len(self.transform.family.z)
        _, (slopes,), offsets = self._in_values(values[None])
        given = dict(zip(self.structure.symbols[:k], values[:k], strict=True))
        for u, matrix, at in zip(
            design.effects.predictors, design.matrices, design.places, strict=True
        ):
            given[u] = slopes[at] @ (matrix[:, term.row_numbers[data_set]] + offsets[at, None])
        return given


@functools.cache
def _upper_triangle(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size)
