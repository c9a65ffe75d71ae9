"""The methods of estimation, each as terms to maximise."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from genfam.data.sample import Sample
from genfam.errors import DataError, ParameterError, suggestion
from genfam.likelihood.observations import Layout, Observations
from genfam.likelihood.structure import Structure
from genfam.likelihood.terms import Term
from genfam.model.law import Law, X
from genfam.model.probability import Scale
from genfam.numerics.logscale import UNKNOWN, minus_log_cdf
from genfam.symbolic.elementary import exp, less, log, where
from genfam.symbolic.expr import ZERO, Array, Expr, substitute_all, symbol, symbols

UPPER, LEVEL = symbol("#upper"), symbol("#level")
_NARROW = 1e-3  # of the data's spread; Simpson's rule is then exact, and a difference is not
_LARGEST_EXPANSION = 10_000_000


@attrs.frozen
class Likelihood:
    """The log probabilities of the kinds of observation under one law."""

    structure: Structure
    law: Law

    def _gated(self, inside: Expr, value: Expr, otherwise: Expr) -> Expr:
        """A choice whose failing branch cannot spoil the derivatives; see `calculus.gradient`."""
        (value,) = substitute_all([value], {s: where(inside, s, UNKNOWN) for s in symbols(value)})
        return where(inside, value, otherwise)

    def _above_low(self, x: Expr, value: Expr, otherwise: Expr) -> Expr:
        low = self.law.support.low
        return (
            self._gated(less(low, x), value, otherwise)
            if low is not None and self.structure.moves(low)
            else value
        )

    def _below_high(self, x: Expr, value: Expr, otherwise: Expr) -> Expr:
        high = self.law.support.high
        return (
            self._gated(less(x, high), value, otherwise)
            if high is not None and self.structure.moves(high)
            else value
        )

    def density(self, x: Expr = X) -> Expr:
        return self.law.at(self.law.log_pdf, x)

    def after(self, x: Expr = X) -> Expr:
        return self._above_low(x, self.law.at(self.law.p.log_sf, x), ZERO)

    def before(self, x: Expr = X) -> Expr:
        return self._below_high(x, self.law.at(self.law.p.log_cdf, x), ZERO)

    def cdf(self) -> Expr:
        """The cdf, which may be 0 or 1 at an observation."""
        return self._above_low(X, exp(self.before()), ZERO)

    def between(self, *, narrow: bool) -> Expr:
        """log P(`X` < life <= `UPPER`), as F(upper) S(lower) (1 - exp(-rise of log odds))."""
        law = self.law
        if narrow:
            log_slope = law.p.to(Scale.ODDS).log_slope - law.support.log_stretch
            a, m, b = (law.at(log_slope, x) for x in (X, (X + UPPER) / 2, UPPER))
            log_rise = m + log((UPPER - X) * (exp(a - m) + 4 + exp(b - m)) / 6)
        else:
            log_odds = law.p.log_cdf - law.p.log_sf
            log_rise = log(law.at(log_odds, UPPER) - law.at(log_odds, X))
        value = law.at(law.p.log_cdf, UPPER) + law.at(law.p.log_sf, X) - minus_log_cdf(log_rise)
        return self._above_low(
            X, self._below_high(UPPER, value, law.at(law.p.log_sf, X)), self.before(UPPER)
        )

    def exact(self, x: Array, weights: Array | None, layout: Layout) -> Term:
        """The term for exact times."""
        return Term(self.density(), {X: x}, weights, layout.log_gaps(x))

    def censored(
        self, lower: Array, upper: Array, weights: Array | None, wanted: Array, layout: Layout
    ) -> list[Term]:
        """The terms for the wanted intervals, which may reach the ends of the support."""
        closed_below, closed_above = (
            wanted & (lower > layout.ends[0]),
            wanted & (upper < layout.ends[1]),
        )
        terms = []
        if (rows := closed_below & ~closed_above).any():
            terms += Term(self.after(), {X: lower}, weights).only(rows)
        if (rows := closed_above & ~closed_below).any():
            terms += Term(self.before(), {X: upper}, weights).only(rows)
        if (closed := closed_below & closed_above).any():
            bar = _NARROW * layout.spread[:, None]
            if np.isfinite(layout.ends).any():
                bar = np.clip(bar, _NARROW**2, _NARROW)
            with np.errstate(invalid="ignore"):
                narrow = layout.position(upper) - layout.position(lower) < bar
            for kind in (False, True):
                if (rows := closed & (narrow == kind)).any():
                    terms += Term(
                        self.between(narrow=kind), {X: lower, UPPER: upper}, weights
                    ).only(rows)
        return terms

    def terms(self, data: Observations, layout: Layout) -> list[Term]:
        """The log-likelihood of any mix of exact, censored and truncated observations."""
        if data.is_complete:
            return [self.exact(data.lower, None, layout)]
        counted = (
            np.ones(data.lower.shape, dtype=bool) if data.weights is None else data.weights > 0
        )
        exact = data.lower == data.upper
        lower = data.lower if data.entry is None else np.maximum(data.lower, data.entry)
        terms = [
            attrs.evolve(term, log_gap=layout.log_gaps(term.columns[X]))
            for term in Term(self.density(), {X: data.lower}, data.weights).only(exact & counted)
        ]
        terms += self.censored(lower, data.upper, data.weights, counted & ~exact, layout)
        if data.entry is not None and (late := counted & (data.entry > layout.ends[0])).any():
            terms += Term(-self.after(), {X: data.entry}, data.weights).only(late)
        return terms


def _spacings(of: Likelihood, data: Observations, layout: Layout) -> list[Term]:
    """A tie's spacing is replaced by the density there."""
    padded = np.pad(data.lower, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return of.terms(Observations(padded[:, :-1], padded[:, 1:]), layout)


def _ranks(data: Observations) -> tuple[Array, int]:
    n = data.lower.shape[1]
    return np.broadcast_to(np.arange(1.0, n + 1), data.lower.shape), n


def _squares(
    of: Likelihood, data: Observations, levels: Array, weights: Array | None = None
) -> list[Term]:
    # The factor brings the curvature near that of a log-likelihood, for which tolerances are set.
    return [Term(-6 * (of.cdf() - LEVEL) ** 2, {X: data.lower, LEVEL: levels}, weights)]


def _least_squares(of: Likelihood, data: Observations, _: Layout) -> list[Term]:
    i, n = _ranks(data)
    return _squares(of, data, i / (n + 1))


def _weighted_least_squares(of: Likelihood, data: Observations, _: Layout) -> list[Term]:
    i, n = _ranks(data)
    return _squares(of, data, i / (n + 1), (n + 1) ** 2 / (6 * i * (n - i + 1)))


def _cramer_von_mises(of: Likelihood, data: Observations, _: Layout) -> list[Term]:
    i, n = _ranks(data)
    return _squares(of, data, (i - 0.5) / n)


def _anderson_darling(of: Likelihood, data: Observations, _: Layout) -> list[Term]:
    i, n = _ranks(data)
    return [
        Term(
            2 * (LEVEL * of.before() + (1 - LEVEL) * of.after()),
            {X: data.lower, LEVEL: (i - 0.5) / n},
        )
    ]


@attrs.frozen
class Method:
    """A way to estimate."""

    name: str
    title: str
    terms: Callable[[Likelihood, Observations, Layout], list[Term]]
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


METHODS = {
    method.name: method
    for method in (
        Method("mle", "maximum likelihood", Likelihood.terms, has_errors=True),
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
