"""What estimation, inference, printing and saving need to know of any kind of fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from genfam.data.sample import Sample
from genfam.errors import DataError, ParameterError
from genfam.likelihood.estimators import METHODS, Method
from genfam.likelihood.labels import relabelled
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations
from genfam.likelihood.structure import Structure
from genfam.model.model import Model
from genfam.symbolic.expr import Array

Solver = Callable[["Problem"], dict[str, float]]
"""Fits a simpler problem, and gives its estimates by name."""


class Part(NamedTuple):
    """A problem whose likelihood is one factor of a larger problem's."""

    label: str
    problem: Problem
    places: Array
    """Where its parameters are among the larger problem's."""


class Problem:
    """A family, data, and how the two meet. Nothing that takes a problem asks which kind it is."""

    __slots__ = ()
    model: Model
    kind: ClassVar[str]
    """What a saved file calls it."""
    is_dependent: ClassVar[bool] = False
    """Whether the observations depend on each other, so that their order matters."""

    @property
    def structure(self) -> Structure:
        """Its parameters, and the laws at which to find their units and their rank."""
        raise NotImplementedError

    @property
    def n(self) -> float:
        """The number of observations, counting weights."""
        raise NotImplementedError

    @property
    def weights(self) -> Array | None:
        """How often each row of `pointwise` counts; None if each counts once."""
        return None

    @property
    def method(self) -> Method:
        return METHODS["mle"]

    def objective(self) -> Objective:
        """What the method maximises."""
        raise NotImplementedError

    def likelihood(self) -> Objective:
        """The log-likelihood, whatever the method."""
        return self.objective()

    def resampled(self, values: Array, rng: np.random.Generator, count: int) -> Objective:
        """The objective for that many bootstrap samples, given the estimates."""
        raise NotImplementedError

    def simulated(self, values: Array, rng: np.random.Generator, count: int) -> Observations:
        """That many new samples from the fitted model, observed as this one was."""
        raise DataError("This kind of fit has no parametric bootstrap.")

    def objective_of(self, data: Observations) -> Objective:
        """The objective for samples that `simulated` gave, perhaps under a smaller model."""
        raise NotImplementedError

    def pointwise(self, values: Array) -> Array:
        """Each row's log-likelihood, without its weight: rows of `values` by rows of the sample."""
        raise DataError("This kind of fit has no log-likelihood for each observation.")

    def law_at(self, values: Array, at: Any) -> tuple[Model, list[Array]]:
        """The law of a new observation with covariates `at`, and its free parameters. The last
        axis of `values` runs over the problem's parameters.
        """
        if at is not None:
            raise ParameterError("at is for a regression, and this model has no covariates.")
        return self.model, list(self.family_values(np.moveaxis(values, -1, 0)))

    def canonical(self, values: Array) -> Array:
        """Rows of values, with the components of any mixture in a stable order."""
        return relabelled(self.structure, values)

    def parts(self) -> tuple[Part, ...]:
        """The problems that it splits into, if they have no parameter in common."""
        return ()

    def extra_starts(self, solve: Solver) -> list[dict[str, float]]:
        """Points that the search should try too."""
        return []

    def family_values(self, values: Array) -> Array:
        """The family's own parameters among all, for the test of whether two families are
        nested.
        """
        return values[: len(self.model.free)]

    def nestings(self, other: Problem, values: Array) -> list[tuple[Model, Array, Model]]:
        """For the other problem to be nested in this, given its estimates: each of its families,
        with their values, and the family here that must contain it.
        """
        return [(other.model, other.family_values(values), self.model)]

    def loglik_at(self, values: Array) -> float:
        """The log-likelihood at some values of the parameters."""
        if parts := self.parts():
            return sum(part.problem.loglik_at(values[part.places]) for part in parts)
        return float(self.likelihood().reported(values[None], np.zeros(1, dtype=int))[0])

    def has_data_of(self, other: Problem) -> bool:
        """Whether the two likelihoods are of the same observations."""
        raise NotImplementedError

    def contains(self, other: Problem) -> bool:
        """Whether the other is a special case of this, given that its family is one."""
        return True

    @property
    def cautions(self) -> tuple[str, ...]:
        """What a user should be warned of in the data, whatever the fit's status."""
        return ()

    def observed(self, values: Array) -> tuple[dict[str, Any], Sample] | None:
        """The family's parameters by name and the sample, if that is one sample of that one law."""
        return None

    @property
    def title(self) -> str:
        """What to call the model in a message."""
        return str(self.model)

    def explanations(self) -> Iterable[str]:
        """Causes in the data of a fit that is no regular maximum."""
        return ()

    def heading(self) -> list[str]:
        """The lines above a table of estimates: what was fitted, its cdf, and the data."""
        raise NotImplementedError

    @property
    def format_version(self) -> int:
        """The oldest format of saved fits that can hold it."""
        return 1

    def to_record(self) -> dict[str, Any]:
        """Its fields in a saved fit, apart from the family and the method."""
        raise NotImplementedError

    @classmethod
    def from_record(cls, model: Model, content: Mapping[str, Any]) -> Self:
        """The problem of a saved fit."""
        raise NotImplementedError
