"""The methods of estimation, each as terms to maximise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from genfam.data.nonparametric import in_time_order, is_right_censored, median_ranks
from genfam.data.sample import Sample
from genfam.data.schemes import Scheme
from genfam.errors import DataError, ParameterError
from genfam.likelihood.contributions import Contributions
from genfam.likelihood.observations import Extent, Observations
from genfam.likelihood.terms import Term
from genfam.model.law import Support, X
from genfam.symbolic.elementary import log, log1p
from genfam.symbolic.expr import Array, Expr, as_expr, symbol

LEVEL, _UNIT = symbol("#level"), symbol("#unit")
_LARGEST_EXPANSION = 10_000_000


def _spacings(of: Contributions, data: Observations, extent: Extent) -> list[Term]:
    """The spacings of the failures, and the survival of each unit that was withdrawn.

    A tie's spacing is replaced by the density there.
    """
    withdrawn = data.upper == np.inf
    failures = np.sort(data.upper, axis=1)
    padded = np.pad(failures, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    real = 1.0 * (padded[:, :-1] < np.inf) if withdrawn.any() else None
    spacings = of.terms(Observations(padded[:, :-1], padded[:, 1:], weights=real), extent)
    return spacings + of.censored(data.lower, data.upper, None, withdrawn, extent)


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


def _at_mid_ranks(formula: Expr, data: Observations) -> list[Term]:
    i, n = _ranks(data)
    return [Term(formula, {X: data.lower, LEVEL: (i - 0.5) / n})]


def _anderson_darling(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    return _at_mid_ranks(2 * (LEVEL * of.left_censored() + (1 - LEVEL) * of.right_censored()), data)


def _right_tail(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    """The squared gap between the cdfs is weighted by 1/(1 - F)."""
    return _at_mid_ranks(4 * ((1 - LEVEL) * of.right_censored() + of.cdf()), data)


def _left_tail(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    """The squared gap between the cdfs is weighted by 1/F."""
    return _at_mid_ranks(4 * (LEVEL * of.left_censored() - of.cdf()), data)


def _quantile_squares(gap: Expr, x: Array, levels: Array, positions: Array) -> Term:
    """The squares of a gap in `positions`. Their variance makes it free of the data's unit."""
    size = np.abs(positions).max(axis=1, keepdims=True)
    size = np.where(size > 0, size, 1)
    spread = size * (positions / size).std(axis=1, keepdims=True)
    unit = np.broadcast_to(np.where(spread > 1e-14 * size, spread, size), x.shape)
    return Term(-((gap / _UNIT) ** 2), {X: x, LEVEL: levels, _UNIT: unit})


def _percentiles(of: Contributions, data: Observations, _: Extent) -> list[Term]:
    i, n = _ranks(data)
    gap = X - of.law.x_at(of.law.coordinate_at(log(LEVEL), log1p(-LEVEL)))
    return [_quantile_squares(gap, data.lower, i / (n + 1), data.lower)]


def _rank_regression(of: Contributions, data: Observations, extent: Extent) -> list[Term]:
    """Gaps are on the scale that makes the support the whole line: for lifetimes, in log time."""
    law, (time, failed) = of.law, in_time_order(data.lower, data.upper < np.inf)
    scale = Support(*(as_expr(end) if np.isfinite(end) else None for end in extent.ends))
    fitted = law.coordinate_at(log(LEVEL), log1p(-LEVEL))
    if of.structure.moves(law.support.low) or of.structure.moves(law.support.high):
        fitted = scale.coordinate(law.x_at(fitted))
    gap, positions = scale.coordinate(X) - fitted, extent.position(extent.points)
    return _quantile_squares(gap, time, median_ranks(failed), positions).only(failed)


@attrs.frozen
class Method:
    """A way to estimate."""

    name: str
    title: str
    terms: Callable[[Contributions, Observations, Extent], list[Term]]
    has_errors: bool = False
    """Whether the curvature of its objective is the information."""
    covers: tuple[bool, bool] = (True, True)
    """Whether the support must hold the smallest observation, and the largest."""
    takes_right_censoring: bool = False

    def serves(self, scheme: Scheme) -> bool:
        """Whether it can fit every sample that the scheme may give."""
        if self.name == "mle" or self.takes_right_censoring:
            return True
        return not scheme._censors or (self.name == "mps" and scheme.time is None)

    def prepared(self, sample: Sample) -> Sample:
        """The sample in the form that the method needs, or a refusal."""
        if self.name == "mle" or (sample.scheme and self.serves(sample.scheme)):
            return sample
        if sample._is_cut_off:
            raise DataError(
                f"The method {self.name} cannot serve truncated data. Use method='mle'."
            )
        if not (is_right_censored(sample) if self.takes_right_censoring else sample.is_uncensored):
            kind = "left- or interval-censored" if self.takes_right_censoring else "censored"
            raise DataError(
                f"The method {self.name} cannot serve {kind} or truncated data. Use method='mle'."
            )
        return expanded(sample, f"The method {self.name}")


def expanded(sample: Sample, purpose: str) -> Sample:
    """Exact or right-censored times, with each row repeated as often as its weight says."""
    if sample.weights is None:
        return Sample(sample.lower) if sample.is_uncensored and not sample.is_complete else sample
    if np.any(sample.weights % 1) or sample.n > _LARGEST_EXPANSION:
        raise DataError(
            f"{purpose} ranks the observations, so it needs whole weights, and at most "
            f"{_LARGEST_EXPANSION:,} in all."
        )
    rows = np.repeat(np.arange(len(sample)), sample.weights.astype(int))
    return Sample(sample.lower[rows], None if sample.is_uncensored else sample.event[rows])


_NEITHER = (False, False)
MethodName = Literal["mle", "mps", "ls", "wls", "cvm", "ad", "rtad", "ltad", "percentile", "rank"]
METHODS = {
    method.name: method
    for method in (
        Method("mle", "maximum likelihood", Contributions.terms, has_errors=True),
        Method("mps", "maximum product of spacings", _spacings, has_errors=True),
        Method("ls", "least squares", _least_squares, covers=_NEITHER),
        Method("wls", "weighted least squares", _weighted_least_squares, covers=_NEITHER),
        Method("cvm", "minimum Cramér-von Mises distance", _cramer_von_mises, covers=_NEITHER),
        Method("ad", "minimum Anderson-Darling distance", _anderson_darling),
        Method(
            "rtad",
            "minimum right-tail Anderson-Darling distance",
            _right_tail,
            covers=(False, True),
        ),
        Method(
            "ltad", "minimum left-tail Anderson-Darling distance", _left_tail, covers=(True, False)
        ),
        Method("percentile", "least squares of the percentiles", _percentiles, covers=_NEITHER),
        Method(
            "rank",
            "median-rank regression",
            _rank_regression,
            covers=_NEITHER,
            takes_right_censoring=True,
        ),
    )
}


def method_named(name: str) -> Method:
    """The method of that name, or an error that lists them.

    It suggests no near name, since one letter apart is another estimator.
    """
    if not isinstance(name, str) or name not in METHODS:
        known = ", ".join(f"{method.name} ({method.title})" for method in METHODS.values())
        raise ParameterError(f"No method is named {name!r}. There are: {known}.")
    return METHODS[name]
