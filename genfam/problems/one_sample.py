"""Independent observations from one family."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from genfam.data.sample import Sample
from genfam.errors import DataError
from genfam.io import record
from genfam.likelihood.contributions import Contributions
from genfam.likelihood.estimators import METHODS, Method, method_named
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations, check_support, extent_of, off_closed_ends
from genfam.likelihood.structure import Structure
from genfam.model.model import Model
from genfam.problems.base import Problem
from genfam.problems.simulation import simulated
from genfam.symbolic.expr import Array
from genfam.symbolic.program import compiled


@attrs.frozen
class OneSample(Problem):
    """A family, a sample and a method."""

    model: Model
    sample: Sample
    prepared: Sample
    """The sample in the form that the family and the method need."""
    _method: Method

    kind: ClassVar[str] = "sample"

    @classmethod
    def of(
        cls,
        model: Model,
        sample: Sample,
        method: Method = METHODS["mle"],
        *,
        needs_maximum: bool = True,
    ) -> Self:
        """The problem, or an error if the family or the method cannot take this sample."""
        structure = Structure.of(model)
        inside = off_closed_ends(sample, structure)
        check_support(
            inside, structure.outer_ends(model.law.support), str(model), needs_maximum=needs_maximum
        )
        return cls(model, sample, method.prepared(inside), method)

    @property
    def structure(self) -> Structure:
        return Structure.of(self.model)

    @property
    def n(self) -> float:
        return self.sample.n

    @property
    def weights(self) -> Array | None:
        return self.sample.weights

    @property
    def method(self) -> Method:
        return self._method

    def objective(self) -> Objective:
        return self.objective_of(Observations.of([self.prepared]))

    def likelihood(self) -> Objective:
        return attrs.evolve(self, method=METHODS["mle"]).objective()

    def resampled(self, values: Array, rng: np.random.Generator, count: int) -> Objective:
        """Rows are drawn with replacement, each with its censoring and truncation. That would
        break a censoring scheme, so such a test is run again on the fitted law.
        """
        sample, n = self.prepared, len(self.prepared)
        if sample.scheme:
            return self.objective_of(self.simulated(values, rng, count))
        if sample.is_complete:
            data = Observations.exact(sample.lower[rng.integers(n, size=(count, n))])
        elif self.method.takes_right_censoring:  # it ranks the units, so it takes no weights
            rows = rng.integers(n, size=(count, n))
            data = Observations(sample.lower[rows], sample.upper[rows])
        else:
            data = attrs.evolve(
                Observations.of([sample] * count), weights=resampling_weights(sample, rng, count)
            )
        return self.objective_of(data)

    def simulated(self, values: Array, rng: np.random.Generator, count: int) -> Observations:
        if (scheme := self.sample.scheme) and not self.method.serves(scheme):
            raise DataError(
                f"{scheme} may censor a new sample, which the method {self.method.name} cannot "
                "then fit. Use method='mle'."
            )
        inputs = self.model.values(dict(zip(self.model.names, values, strict=True)))
        return simulated(self.model, inputs, self.prepared, rng, count)

    def objective_of(self, data: Observations) -> Objective:
        return Objective.of(self.structure, data, self.method)

    def pointwise(self, values: Array) -> Array:
        structure = self.structure
        data = Observations.of([off_closed_ends(self.sample, structure)])
        where, n = extent_of(structure, data), len(self.sample)
        # In place of its weight each row carries its number, by which its terms are traced.
        numbered = attrs.evolve(data, weights=np.arange(1.0, n + 1)[None])
        total = np.zeros((len(values), n))
        for term in Contributions(structure, structure.laws[0]).terms(numbered, where):
            assert term.weights is not None
            inputs = *term.columns, *structure.symbols, *structure.held
            args = *term.columns.values(), *values.T[..., None], *structure.held_values
            with np.errstate(all="ignore"):
                (entries,) = compiled(inputs, (term.formula,))(*args)
            total[:, term.weights[0].astype(int) - 1] += entries
        return total

    def has_data_of(self, other: Problem) -> bool:
        return isinstance(other, OneSample) and is_reordering(self.sample, other.sample)

    @property
    def cautions(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.sample._caution]))

    def observed(self, values: Array) -> tuple[dict[str, Any], Sample]:
        return dict(zip(self.model.names, values.tolist(), strict=True)), self.prepared

    def sharing(self, sample: Sample) -> Self:
        """The problem with this equal sample in place of its own copy."""
        prepared = sample if self.prepared is self.sample else self.prepared
        return attrs.evolve(self, sample=sample, prepared=prepared)

    def heading(self) -> list[str]:
        formula = self.model.display().text().splitlines()
        return [f"{self.model}, by {self.method.title}", *formula, f"n = {self.sample}"]

    @property
    def format_version(self) -> int:
        return record.version_for(self.sample)

    def to_record(self) -> dict[str, Any]:
        return {"extras": {}, "sample": record.of_sample(self.sample)}

    @classmethod
    def from_record(cls, model: Model, content: Mapping[str, Any]) -> Self:
        sample, method = record.to_sample(content["sample"]), method_named(content["method"])
        return cls.of(model, sample, method, needs_maximum="draws" not in content)


def resampling_weights(sample: Sample, rng: np.random.Generator, count: int) -> Array:
    """How often each row is drawn, in each of that many bootstrap samples."""
    n, draws = len(sample), max(1, round(sample.n))
    shares = np.full(n, 1 / n) if sample.weights is None else sample.weights / sample.weights.sum()
    return rng.multinomial(draws, shares, count) * (sample.n / draws)


def is_reordering(one: Sample, other: Sample) -> bool:
    """Whether two samples have the same rows, in any order."""
    if one is other or one == other:
        return True
    first, second = (sample[np.lexsort(sample._columns())] for sample in (one, other))
    return first._with(scheme=None) == second._with(scheme=None)
