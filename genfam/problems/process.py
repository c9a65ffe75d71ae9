"""The likelihood of a series, as a problem for the common optimiser.

Rounding keeps order, so it commutes with the minimum: a rounded series is itself a minification
process, whose innovations are rounded. Its likelihood from the cells is therefore exact.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from genfam.data.sample import Sample, refuse_rows
from genfam.io import record
from genfam.likelihood.contributions import Contributions
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Extent, Observations, check_support, extent_of
from genfam.likelihood.structure import Structure
from genfam.likelihood.terms import Term
from genfam.likelihood.transform import transform_of
from genfam.model.law import X
from genfam.model.model import Model
from genfam.model.parameters import Parameter, interval, unused_names
from genfam.model.probability import Probability, Scale
from genfam.model.steps import needs_proper_law
from genfam.problems import paths, recording
from genfam.problems.base import Problem
from genfam.symbolic.elementary import exp, log, log1p
from genfam.symbolic.expr import ZERO, Array, symbol
from genfam.symbolic.printing import number

RHO = interval(0, 1, closed="right")
_RISES, _TIES, _ANY_TIE = symbol("#rises"), symbol("#ties"), symbol("#any_tie")


@functools.lru_cache(maxsize=256)
def structure_of(model: Model) -> Structure:
    """The marginal's parameters and then rho; the marginal's law and then the innovation's."""
    (name,) = unused_names(["rho"], {p.name for p in model.parameters})
    rho, marginal = Parameter(name, RHO), Structure.of(model)
    # An innovation's odds are rho times the marginal's.
    odds = model.law.p.to(Scale.ODDS).shift(log(rho.symbol))
    innovation = attrs.evolve(model.law, p=Probability(Scale.ODDS, odds))
    return attrs.evolve(
        marginal,
        free=(*marginal.free, rho),
        laws=(model.law, innovation),
        groups=(*marginal.groups, ((name,), False)),
    )


def _ties(of: Contributions, lower: Array, upper: Array, tied: Array, where: Extent) -> list[Term]:
    """A rounded value stays if the innovation is in its cell, or above it with no restart."""
    rho, terms = of.structure.symbols[-1], []
    for term in of.censored(lower, upper, None, tied, where):
        reached = ZERO if term.formula is of.left_censored() else of.right_censored()
        formula = reached + log((1 - rho) + rho * exp(term.formula - reached))
        terms.append(attrs.evolve(term, formula=formula))
    return terms


def _terms(structure: Structure, lower: Array, upper: Array, where: Extent) -> list[Term]:
    """A fall weighs what the innovation gives it, and a rise rho times that."""
    marginal, innovation = (Contributions(structure, law) for law in structure.laws)
    rho, exact, change = structure.symbols[-1], lower is upper, np.diff(lower, axis=1)
    tied = change == 0
    terms = marginal.terms(Observations(lower[:, :1], upper[:, :1]), where)
    lower, upper = lower[:, 1:], upper[:, 1:]
    if not tied.size:
        return terms
    terms += innovation.terms(Observations(lower, upper, weights=1.0 - tied), where)
    rises = (change > 0).sum(axis=1, keepdims=True, dtype=float)
    terms.append(Term(_RISES * log(rho), {_RISES: rises}))
    if not exact:
        return terms + _ties(innovation, lower, upper, tied, where)
    ties = tied.sum(axis=1, keepdims=True, dtype=float)
    # The flag keeps rho = 1 open to a series without ties, where 0 log 0 would be NaN.
    terms.append(Term(_TIES * log1p(-rho * _ANY_TIE), {_TIES: ties, _ANY_TIE: np.sign(ties)}))
    return terms + Term(innovation.right_censored(), {X: lower}).only(tied)


@attrs.frozen
class Process(Problem):
    """Consecutive values of a process whose marginal is in a family."""

    model: Model
    sample: Sample
    resolution: float | None = attrs.field(converter=recording.checked_resolution)

    kind: ClassVar[str] = "minification"
    is_dependent: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if self.model.law.limit is not None:
            raise needs_proper_law("A minification process")
        if self.resolution is not None:
            recording.check_grid(self.y, self.resolution)
            lower, upper = self.cells(self.y)
            refuse_rows(
                lower >= upper,
                self.y,
                "the value {} is outside the support of the marginal, "
                f"({', '.join(map(number, self._ends))}).",
            )
        else:
            refuse_rows(
                np.isin(self.y, self._ends),
                self.y,
                "the value {} is on the edge of the marginal's support. If it was rounded to "
                "that, give resolution.",
            )
            check_support(self.sample, self._ends, str(self.model))

    @property
    def y(self) -> Array:
        return self.sample.lower

    @property
    def structure(self) -> Structure:
        return structure_of(self.model)

    @property
    def n(self) -> float:
        return self.sample.n

    @property
    def _ends(self) -> tuple[float, float]:
        return self.structure.outer_ends(self.model.law.support)

    def cells(self, y: Array) -> tuple[Array, Array]:
        """The limits of the true values, had y been recorded as this series was."""
        return recording.cells(y, self.resolution, self.y[np.argmin(np.abs(self.y))], self._ends)

    def objective_of_paths(self, rows: Array) -> Objective:
        """The log-likelihood of each row, recorded as this series was."""
        structure, (lower, upper) = self.structure, self.cells(rows)
        data = Observations.exact(rows) if lower is upper else Observations(lower, upper)
        where = extent_of(structure, data)
        terms = _terms(structure, lower, upper, where)
        if len(rows) == 1:
            terms = [term.merged() for term in terms]
        return Objective(transform_of(structure), terms, where.standardisation, data.total)

    def objective(self) -> Objective:
        return self.objective_of_paths(self.y[None])

    def resampled(self, values: Array, rng: np.random.Generator, count: int) -> Objective:
        """Paths of the fitted process. Resampling the values would destroy their dependence."""
        marginal = self.model.values(dict(zip(self.model.names, values[:-1], strict=True)))
        shape = count, len(self.y)
        return self.objective_of_paths(paths.simulate(self.model, marginal, values[-1], shape, rng))

    def has_data_of(self, other: Problem) -> bool:
        return isinstance(other, Process) and (self.sample, self.resolution) == (
            other.sample,
            other.resolution,
        )

    def heading(self) -> list[str]:
        ties = np.sum(np.diff(self.cells(self.y)[0]) == 0)
        rounded = "" if self.resolution is None else f", rounded to {number(self.resolution)}"
        return [
            f"AR(1) minification process with marginal {self.model}, by maximum likelihood",
            *self.model.display().text().splitlines(),
            f"n = {self.n}{rounded}; ties: {ties}",
        ]

    def to_record(self) -> dict[str, Any]:
        return {"extras": {"resolution": self.resolution}, "sample": record.of_sample(self.sample)}

    @classmethod
    def from_record(cls, model: Model, content: Mapping[str, Any]) -> Self:
        return cls(model, record.to_sample(content["sample"]), **content["extras"])
