"""The methods of estimation, each as terms to maximise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from genfam.data.sample import Sample
from genfam.errors import DataError, ParameterError, suggestion
from genfam.likelihood.contributions import Contributions
from genfam.likelihood.observations import Extent, Observations
from genfam.likelihood.terms import Term
from genfam.model.law import X
from genfam.symbolic.expr import Array, symbol

LEVEL = symbol("#level")
_LARGEST_EXPANSION = 10_000_000


def _spacings(of: Contributions, data: Observations, extent: Extent) -> list[Term]:
    """A tie's spacing is replaced by the density there."""
    padded = np.pad(data.lower, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return of.terms(Observations(padded[:, :-1], padded[:, 1:]), extent)


def _ranks(data: Observations) -> tuple[Array, int]:
    n = data.lower.shape[1]
    return np.broadcast_to(np.arange(1.0, n + 1), data.lower.shape), n


def _squares(
    of: Contributions, data: Observations, levels: Array, weights: Array | None = None
) -> list[Term]:
    # The factor brings the curvature near that of a log-likelihood, for which tolerances are set.
    return [Term(-6 * (of.cdf() - LEVEL) ** 2, {X: data.lower, LEVEL: levels}, weights)]


def _least_squares(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    i, n = _ranks(data)
    return _squares(of, data, i / (n + 1))


def _weighted_least_squares(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    i, n = _ranks(data)
    return _squares(of, data, i / (n + 1), (n + 1) ** 2 / (6 * i * (n - i + 1)))


def _cramer_von_mises(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    i, n = _ranks(data)
    return _squares(of, data, (i - 0.5) / n)


def _anderson_darling(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    i, n = _ranks(data)
    return [
        Term(
            2 * (LEVEL * of.left_censored() + (1 - LEVEL) * of.right_censored()),
            {X: data.lower, LEVEL: (i - 0.5) / n},
        )
    ]


@attrs.frozen
class Method:
    """A way to estimate."""

    name: str
    title: str
    terms: Callable[[Contributions, Observations, Extent], list[Term]]
    has_errors: bool = False
    """Whether the curvature of its objective is the information."""
    covers: bool = True
    """Whether the support must hold every observation."""

    def prepared(self, sample: Sample) -> Sample:
        """The sample in the form that the method needs, or a refusal."""
        if self.name == "mle":
            return sample
        if not sample.is_uncensored:
            raise DataError(
                f"The method {self.name} cannot serve censored or truncated data. Use method='mle'."
            )
        return expanded(sample, f"The method {self.name}")


def expanded(sample: Sample, purpose: str) -> Sample:
    """A sample of exact times, with each row repeated as often as its weight says."""
    if sample.weights is None:
        return sample if sample.is_complete else Sample(sample.lower)
    if np.any(sample.weights % 1) or sample.n > _LARGEST_EXPANSION:
        raise DataError(
            f"{purpose} ranks the observations, so it needs whole weights, and at most "
            f"{_LARGEST_EXPANSION:,} in all."
        )
    return Sample(np.repeat(sample.lower, sample.weights.astype(int)))


MethodName = Literal["mle", "mps", "ls", "wls", "cvm", "ad"]
METHODS = {
    method.name: method
    for method in (
        Method("mle", "maximum likelihood", Contributions.terms, has_errors=True),
        Method("mps", "maximum product of spacings", _spacings, has_errors=True),
        Method("ls", "least squares", _least_squares, covers=False),
        Method("wls", "weighted least squares", _weighted_least_squares, covers=False),
        Method("cvm", "minimum Cramér-von Mises distance", _cramer_von_mises, covers=False),
        Method("ad", "minimum Anderson-Darling distance", _anderson_darling),
    )
}


def method_named(name: str) -> Method:
    """The method of that name, or an error that lists them."""
    if not isinstance(name, str) or name not in METHODS:
        raise ParameterError(
            f"No method is named {name!r}.{suggestion(str(name), METHODS)} There are: "
            f"{', '.join(METHODS)}."
        )
    return METHODS[name]
