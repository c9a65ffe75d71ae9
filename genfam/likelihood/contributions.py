"""What each kind of observation adds to a log-likelihood."""

from __future__ import annotations

import attrs
import numpy as np

from genfam.likelihood.observations import Extent, Observations
from genfam.likelihood.structure import Structure
from genfam.likelihood.terms import Term
from genfam.model.law import Law, X
from genfam.model.probability import Scale
from genfam.numerics.logscale import UNKNOWN
from genfam.numerics.mirror import minus_log_cdf
from genfam.symbolic.elementary import exp, less, log, where
from genfam.symbolic.expr import ZERO, Array, Expr, substitute_all, symbol, symbols

UPPER = symbol("#upper")
_NARROW = 1e-3  # of the data's spread; Simpson's rule is then exact, and a difference is not


@attrs.frozen
class Contributions:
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

    def right_censored(self, x: Expr = X) -> Expr:
        return self._above_low(x, self.law.at(self.law.p.log_sf, x), ZERO)

    def left_censored(self, x: Expr = X) -> Expr:
        return self._below_high(x, self.law.at(self.law.p.log_cdf, x), ZERO)

    def cdf(self) -> Expr:
        """The cdf, which may be 0 or 1 at an observation."""
        return self._above_low(X, exp(self.left_censored()), ZERO)

    def interval_censored(self, *, narrow: bool) -> Expr:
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
            X, self._below_high(UPPER, value, law.at(law.p.log_sf, X)), self.left_censored(UPPER)
        )

    def exact(self, x: Array, weights: Array | None, extent: Extent) -> Term:
        """The term for exact times."""
        return Term(self.density(), {X: x}, weights, extent.log_gaps(x))

    def censored(
        self, lower: Array, upper: Array, weights: Array | None, wanted: Array, extent: Extent
    ) -> list[Term]:
        """The terms for the wanted intervals, which may reach the ends of the support."""
        closed_below, closed_above = (
            wanted & (lower > extent.ends[0]),
            wanted & (upper < extent.ends[1]),
        )
        terms = []
        if (rows := closed_below & ~closed_above).any():
            terms += Term(self.right_censored(), {X: lower}, weights).only(rows)
        if (rows := closed_above & ~closed_below).any():
            terms += Term(self.left_censored(), {X: upper}, weights).only(rows)
        if (closed := closed_below & closed_above).any():
            bar = _NARROW * extent.spread[:, None]
            if np.isfinite(extent.ends).any():
                bar = np.clip(bar, _NARROW**2, _NARROW)
            with np.errstate(invalid="ignore"):
                narrow = extent.position(upper) - extent.position(lower) < bar
            for kind in (False, True):
                if (rows := closed & (narrow == kind)).any():
                    terms += Term(
                        self.interval_censored(narrow=kind), {X: lower, UPPER: upper}, weights
                    ).only(rows)
        return terms

    def terms(self, data: Observations, extent: Extent) -> list[Term]:
        """The log-likelihood of any mix of exact, censored and truncated observations."""
        if data.is_complete:
            return [self.exact(data.lower, None, extent)]
        counted = (
            np.ones(data.lower.shape, dtype=bool) if data.weights is None else data.weights > 0
        )
        exact = data.lower == data.upper
        lower = data.lower if data.entry is None else np.maximum(data.lower, data.entry)
        terms = [
            attrs.evolve(term, log_gap=extent.log_gaps(term.columns[X]))
            for term in Term(self.density(), {X: data.lower}, data.weights).only(exact & counted)
        ]
        terms += self.censored(lower, data.latest, data.weights, counted & ~exact, extent)
        if data.entry is not None or data.cutoff is not None:
            # Truncation divides by the probability of the window in which a row could be seen.
            entry = np.full(lower.shape, -np.inf) if data.entry is None else data.entry
            cutoff = np.full(lower.shape, np.inf) if data.cutoff is None else data.cutoff
            windows = self.censored(entry, cutoff, data.weights, counted, extent)
            terms += [attrs.evolve(term, formula=-term.formula) for term in windows]
        return terms
