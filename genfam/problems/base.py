"""A fitting problem: a model, data and a method."""

from __future__ import annotations

import attrs
import numpy as np

from genfam.data.sample import Sample
from genfam.likelihood.estimators import METHODS, Method
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations, check_support, off_closed_ends
from genfam.likelihood.structure import Structure
from genfam.model.model import Model


class Problem:
    """What estimation and inference need of any problem, a process or a pair of samples too."""

    @property
    def method(self) -> Method:
        return METHODS["mle"]

    def objective(self) -> Objective:
        """What the method maximises."""
        raise NotImplementedError

    @property
    def cautions(self) -> tuple[str, ...]:
        """What a user should know of the data, whatever the fit's status."""
        return ()

    def likelihood(self) -> Objective:
        """The log-likelihood, whatever the method."""
        return self.objective()

    def resampled(self, rng: np.random.Generator, count: int) -> Objective:
        """The objective for that many bootstrap samples."""
        raise NotImplementedError


@attrs.frozen
class OneSample(Problem):
    """Independent observations from one family."""

    model: Model
    sample: Sample
    _method: Method

    @classmethod
    def of(cls, model: Model, sample: Sample, method: Method) -> OneSample:
        """The problem, or an error if the family or the method cannot take this sample."""
        structure = Structure.of(model)
        sample = off_closed_ends(sample, structure)
        check_support(sample, structure.outer_ends(model.law.support), str(model))
        return cls(model, method.prepared(sample), method)

    @property
    def method(self) -> Method:
        return self._method

    @property
    def cautions(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.sample._caution]))

    def objective(self) -> Objective:
        return Objective.of(Structure.of(self.model), Observations.of([self.sample]), self.method)

    def likelihood(self) -> Objective:
        return attrs.evolve(self, method=METHODS["mle"]).objective()

    def resampled(self, rng: np.random.Generator, count: int) -> Objective:
        """Observations are drawn with replacement, each with its censoring and entry."""
        sample, n = self.sample, len(self.sample)
        if sample.is_complete:
            data = Observations.exact(sample.lower[rng.integers(n, size=(count, n))])
        else:
            shares = np.full(n, 1 / n) if sample.weights is None else sample.weights / sample.n
            draws = max(1, round(sample.n))
            lower, upper, entry = (
                None if c is None else np.tile(c, (count, 1))
                for c in (sample.lower, sample.upper, sample.entry)
            )
            assert lower is not None
            assert upper is not None
            data = Observations(
                lower, upper, entry, rng.multinomial(draws, shares, count) * (sample.n / draws)
            )
        return Objective.of(Structure.of(self.model), data, self.method)
