"""The function to maximise, with its exact derivatives, for many points and data sets at once."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.likelihood.contributions import Contributions
from genfam.likelihood.estimators import Method
from genfam.likelihood.observations import LARGE, Observations, extent_of
from genfam.likelihood.structure import Structure
from genfam.likelihood.terms import Term, summand
from genfam.likelihood.transform import STANDARDISATION, Transform, transform_of
from genfam.model.law import Constraint
from genfam.model.parameters import Parameter, real
from genfam.numerics.checked import Checked
from genfam.numerics.overhead import all_of
from genfam.numerics.rounding import MAGNIFICATION, TRIALS, nudged
from genfam.symbolic.calculus import gradient_and_hessian
from genfam.symbolic.elementary import sign
from genfam.symbolic.expr import Array, Expr, substitute_all, symbol
from genfam.symbolic.program import Program, compiled

SUM_ROUNDING = 1e-13
"""The relative rounding error of a long sum of logs."""
_ALLOWED_ERROR = 4e-7
"""In an objective's value. It is an estimate on the high side, and 1e-6 is promised."""
_SPIKE_ERROR = 1e-3
_SCREEN_SIZE = 24
"""Rounding error changes smoothly along the data, so this many entries a term show its size."""


@attrs.define(eq=False, on_setattr=attrs.setters.NO_OP)
class Local:
    """The objective near each of some points."""

    table: Array
    """One row a point: the peak, the value, the gradient, and the Hessian's upper triangle."""
    k: int

    @property
    def peak(self) -> Array:
        """The log of the largest product of a density and its gap; large on a spike."""
        return self.table[:, 0]

    @property
    def value(self) -> Array:
        """-inf where it, or a derivative, cannot be computed."""
        return self.table[:, 1]

    @property
    def gradient(self) -> Array:
        return self.table[:, 2 : 2 + self.k]

    @property
    def hessian(self) -> Array:
        return self.table.take(_symmetric(self.k), axis=1)

    def __getitem__(self, rows: Any) -> Local:
        return Local(self.table[rows], self.k)

    def take(self, rows: Array) -> Local:
        """The same as indexing by row numbers, and faster."""
        return Local(self.table.take(rows, 0), self.k)

    def __setitem__(self, rows: Any, other: Local) -> None:
        self.table[rows] = other.table

    def joined(self, other: Local) -> Local:
        """These points, and then the other's."""
        return Local(np.concatenate([self.table, other.table]), self.k)


def _in_coordinates(at: Transform, formulas: Sequence[Expr]) -> list[Expr]:
    return substitute_all(formulas, dict(zip(at.structure.symbols, at.formulas, strict=True)))


@functools.lru_cache(maxsize=1024)
def _program(at: Transform, formula: Expr, columns: tuple[Expr, ...], derivatives: bool) -> Program:
    outputs = _in_coordinates(at, [formula])
    if derivatives:
        outputs += gradient_and_hessian(outputs[0], at.z)
    return summand(columns, (*at.z, *STANDARDISATION, *at.structure.held), tuple(outputs))


@functools.lru_cache(maxsize=1024)
def _value_program(structure: Structure, formula: Expr, columns: tuple[Expr, ...]) -> Program:
    return summand(columns, (*structure.symbols, *structure.held), (formula,))


@functools.lru_cache(maxsize=512)
def _conditions(at: Transform) -> tuple[Program, list[Any]]:
    """The conditions that a finite objective does not already imply."""
    plain = [c for c in at.structure.constraints if c.domain != real]
    placing = [at.structure.free[j] for j in at.support_ends]
    plain += [Constraint(p.symbol, p.domain) for p in placing]
    outputs = _in_coordinates(at, [c.value for c in plain])
    return Program((*at.z, *STANDARDISATION, *at.structure.held), outputs), [
        c.domain for c in plain
    ]


@functools.cache
def _symmetric(k: int) -> Array:
    """For each entry of a k by k matrix, its column in a `Local.table`."""
    places = np.zeros((k, k), dtype=int)
    places[np.triu_indices(k)] = np.arange(k * (k + 1) // 2)
    return np.maximum(places, places.T) + (2 + k)


@functools.lru_cache(maxsize=1024)
def _error_program(
    structure: Structure, formula: Expr, columns: tuple[Expr, ...], trial: int, at: Transform | None
) -> Program:
    """For the size of a formula's rounding error, in the parameters or in a transform's
    coordinates.
    """
    inputs = structure.symbols if at is None else (*at.z, *STANDARDISATION)
    formula = formula if at is None else _in_coordinates(at, [formula])[0]
    change = nudged(formula, trial) - formula
    return summand(columns, (*inputs, *structure.held), (sign(change) * change / MAGNIFICATION,))


@attrs.frozen(eq=False)
class Objective:
    """Terms, as a function of a transform's coordinates."""

    transform: Transform
    terms: Sequence[Term]
    standardisation: Array
    """One row of `transform.STANDARDISATION` for each data set."""
    total: Array
    """The number of observations in each."""
    points: Array | None = None
    """Each data set's sorted times, if there are components to start from parts of them."""
    barrier: float = 0.0
    """The weight with which the structure's log barrier is added."""
    guarded: bool = False
    """Whether a point counts as out of bounds where rounding error is more than is allowed."""
    rough: bool = False
    """Whether a few digits will do; see `Program.rough`."""

    @classmethod
    def of(cls, structure: Structure, data: Observations, method: Method) -> Objective:
        """The objective of a method, for independent observations."""
        data = data.counted() if method.name == "mle" else data
        where = extent_of(structure, data, covering=method.covers)
        terms = method.terms(Contributions(structure, structure.laws[0]), data, where)
        if len(data.lower) == 1:
            terms = [term.merged() if term.length <= LARGE else term for term in terms]
        return cls(
            transform_of(structure),
            terms,
            where.standardisation,
            data.total,
            where.points if structure.components else None,
        )

    @property
    def structure(self) -> Structure:
        return self.transform.structure

    @property
    def length(self) -> int:
        """How many values of a formula one point costs."""
        return sum(term.length for term in self.terms)

    def reduced(self, size: int) -> Objective:
        """Nearly the same function from about `size` entries a term; itself, if that small."""
        return self._with([term.reduced(size) for term in self.terms])

    def condensed(self) -> Objective:
        """The same function from far fewer entries, wherever the law is smooth between them.

        A component of a mixture may well be narrower than that, so those keep all their entries.
        """
        if self.structure.components or self.structure.coefficients:
            return self
        return self._with([term.condensed() for term in self.terms])

    def _with(self, terms: list[Term]) -> Objective:
        is_same = all(a is b for a, b in zip(terms, self.terms, strict=True))
        return self if is_same else attrs.evolve(self, terms=terms)

    def subset(self, sets: Array) -> Objective:
        """The objective of some of the data sets."""
        terms = [term.subset(sets) for term in self.terms]
        return attrs.evolve(
            self,
            terms=terms,
            standardisation=self.standardisation[sets],
            total=self.total[sets],
            points=None if self.points is None else self.points[sets],
        )

    def allowed_error(self, value: Array, sets: Array) -> Array:
        """The rounding error that a value may have. No sum of so many terms can do much better."""
        result: Array = _ALLOWED_ERROR + SUM_ROUNDING * (np.abs(value) + self.total[sets])
        return result

    def without_covariates(self) -> Objective:
        """The objective of the family alone, in its own coordinates."""
        return self

    def released(self, z: Array, sets: Array) -> Array:
        """Points of `without_covariates`, in these coordinates."""
        return z

    def with_penalty(self, penalty: Term, extra: Expr, reach: float) -> Objective:
        """With one more term, which holds one more parameter, `extra`, as the last coordinate."""
        transform = _extended(self.transform, extra, reach)
        return attrs.evolve(self, transform=transform, terms=[*self.terms, penalty])

    def starting_at(self, z: Array) -> Objective:
        """The same, for a search whose starts all have the coefficients of this point."""
        return self

    def continuation(self) -> list[Objective]:
        """Easier objectives, whose maxima lead one to the next and at last to one of this."""
        return []

    def unlinked(self, j: int) -> Objective:
        """The same in coordinates of which the j-th alone sets the j-th parameter."""
        return attrs.evolve(self, transform=transform_of(self.structure, j))

    def _is_sound(self, table: Array, error: Array, sets: Array) -> Array:
        # A spike must stay in reach, or the way up to it would pass for a ridge.
        is_spike = (table[0] > 0) & (error < _SPIKE_ERROR)
        return np.asarray(is_spike | (error < self.allowed_error(table[1], sets) / 2))

    @functools.cached_property
    def _programs(self) -> dict[bool, list[Program]]:
        """For each term, without derivatives and with them, once it has been asked for."""
        return {}

    def _table(self, z: Array, sets: Array, derivatives: bool) -> Array:
        """`Local.table`, transposed."""
        (n, k), structure = z.shape, self.transform.structure
        if derivatives not in self._programs:
            programs = (
                _program(self.transform, term.formula, tuple(term.columns), derivatives)
                for term in self.terms
            )
            self._programs[derivatives] = [p.rough if self.rough else p for p in programs]
        units = self.standardisation
        inputs = [
            *(z[0] if n == 1 else np.ascontiguousarray(z.T)[..., None]),
            *(units[0] if len(units) == 1 else units[sets].T[..., None]),
            *structure.held_values,
        ]
        table = np.zeros((1 + (k + 1) * (k + 2) // 2 if derivatives else 2, n))
        peak, sums = table[0], table[1:]
        peak.fill(-np.inf)
        with np.errstate(all="ignore"):
            for term, program in zip(self.terms, self._programs[derivatives], strict=True):
                term.add_to(sums, program, sets, inputs, peak, absorbs=bool(structure.components))
            if self.barrier:
                program = _program(self.transform, structure.barrier, (), derivatives)
                sums += self.barrier * np.array(
                    [np.broadcast_to(y, (n, 1))[:, 0] for y in program(*inputs, (n, 1))]
                )
            usable = np.isfinite(np.add.reduce(sums))
            if self.guarded:
                error = self.reduced(_SCREEN_SIZE)._rounding_error(inputs, sets, 0, self.transform)
                usable &= self._is_sound(table, error, sets)
        program, domains = _conditions(self.transform)
        for domain, value in zip(domains, program(*inputs) if domains else (), strict=True):
            usable &= (domain.contains(value) | (value == np.inf)).ravel()
        if not all_of(usable):
            table[:2, ~usable], table[2:, ~usable] = -np.inf, 0
        return table

    def value(self, z: Array, sets: Array) -> Array:
        """The objective at each row of z, for the data set that `sets` names."""
        result: Array = self._table(z, sets, False)[1]
        return result

    def local(self, z: Array, sets: Array) -> Local:
        """The same with its first and second derivatives."""
        return Local(self._table(z, sets, True).T, z.shape[1])

    def _by_row(self, values: Array) -> list[Any]:
        return [*values.T[..., None], *self.structure.held_values]

    def at_values(self, values: Array, sets: Array) -> Array:
        """The objective from the parameters themselves, as a user would recompute it."""
        structure, total = self.structure, np.zeros((1, len(values)))
        with np.errstate(all="ignore"):
            for term in self.terms:
                program = _value_program(structure, term.formula, tuple(term.columns))
                term.add_to(total, program, sets, self._by_row(values))
        return np.where(np.isfinite(total[0]) & structure.allows(values), total[0], -np.inf)

    def _rounding_error(
        self, inputs: list[Any], sets: Array, trial: int, at: Transform | None
    ) -> Array:
        total = np.zeros((1, len(sets)))
        for term in self.terms:
            program = _error_program(self.structure, term.formula, tuple(term.columns), trial, at)
            term.add_to(total, program, sets, inputs)
        return np.where(np.isnan(total[0]), np.inf, total[0])

    def _error_at_values(self, values: Array, sets: Array, trial: int) -> Array:
        return self._rounding_error(self._by_row(values), sets, trial, None)

    def rounding_error(self, values: Array, sets: Array) -> Array:
        """About the error of `at_values`. Only a point that is in doubt gets a close look."""
        error, rows, stage = np.zeros(len(sets)), np.arange(len(sets)), self.reduced(_SCREEN_SIZE)
        with np.errstate(all="ignore"):
            for trial in range(TRIALS):
                error[rows] = np.maximum(
                    error[rows], stage._error_at_values(values[rows], sets[rows], trial)
                )
                rows = rows[error[rows] > self.allowed_error(np.zeros(len(rows)), sets[rows]) / 300]
                if not rows.size:
                    break
                stage = self.reduced(20_000)
        return error

    def reported(self, values: Array, sets: Array) -> Array:
        """`at_values`, from high precision where doubles lose it; NaN if that is out of reach."""
        result = self.at_values(values, sets)
        in_doubt = self.rounding_error(values, sets) > self.allowed_error(result, sets)
        for row in np.flatnonzero((in_doubt | np.isinf(result)) & self.structure.allows(values)):
            parts = [self._precisely(term, values[row], sets[row]) for term in self.terms]
            result[row] = (
                sum(parts) if np.isfinite(result[row]) or np.isfinite(sum(parts)) else -np.inf
            )
        return result

    def _arguments(self, term: Term, values: Array, data_set: int) -> dict[Expr, Any]:
        """What a term's formula takes besides its columns and the fixed values."""
        return dict(zip(self.structure.symbols, values, strict=True))

    def _precisely(self, term: Term, values: Array, data_set: int) -> float:
        given = {name: column[data_set] for name, column in term.columns.items()}
        given |= self._arguments(term, values, data_set)
        given |= zip(self.structure.held, self.structure.held_values, strict=True)
        checked = Checked(term.formula, tuple(given))
        weights = np.ones(term.length) if term.weights is None else term.weights[data_set]
        args = [a[weights > 0] if np.ndim(a) else a for a in given.values()]
        weights, (entries,) = (
            weights[weights > 0],
            compiled(checked.inputs, (term.formula,)).full(*args),
        )
        with np.errstate(all="ignore"):
            error = checked.errors(args) * np.maximum(1, np.abs(entries)) * weights.sum()
            rows = np.flatnonzero(~(error < _ALLOWED_ERROR / len(self.terms)))
            entries[rows] = checked.mended(args, rows)
            return float(entries @ weights)


@functools.lru_cache(maxsize=128)
def _extended(at: Transform, extra: Expr, reach: float) -> Transform:
    """The transform with one more coordinate, which is that parameter."""
    z, added = symbol(f"#z{len(at.z)}"), Parameter(extra.op.name, real)
    return attrs.evolve(
        at,
        structure=attrs.evolve(at.structure, free=(*at.structure.free, added)),
        z=(*at.z, z),
        formulas=(*at.formulas, z),
        low=np.append(at.low, -reach),
        high=np.append(at.high, reach),
        knee=np.append(at.knee, reach),
        range=np.append(at.range, reach),
    )
