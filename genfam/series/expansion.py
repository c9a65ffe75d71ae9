"""The cdf of a composition as a weighted sum of powers of its baseline's cdf."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api.distribution import Distribution
from genfam.errors import AccuracyWarning, FamilyError, ParameterError, warn
from genfam.model.law import G
from genfam.series.layers import Stage, take_apart
from genfam.series.powers import NoSeriesError, Ring, Series
from genfam.series.radius import radius
from genfam.series.substitution import compose
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import Array
from genfam.symbolic.printing import number

_MOST_TERMS = 2000
_LEAST_WORKING_TERMS = 72  # the radius needs this many, however few are asked for
_CLOSE = 1e-6


@attrs.frozen(eq=False, repr=False)
class Expansion:
    """F = the sum of `weights` times G to the `powers`, where G is the cdf of `baseline`.

    Its methods sum the terms that it holds, and warn where those are too few.
    """

    distribution: Distribution
    baseline: Distribution
    weights: Array
    powers: Array
    """In rising order. A power whose weight is zero is left out."""
    radius: float
    """The series converges where G is below this. From 1 on, that is the whole support."""

    def _checked(self, what: str, total: Any, truth: Any) -> Any:
        if not np.allclose(total, truth, rtol=_CLOSE, atol=0, equal_nan=True):
            reach = f", and it converges only for G < {self.radius:.4g}" * (self.radius < 1)
            if "moment" in what:
                reach = (
                    reach
                    or (self.radius < 1.001) * ", and it may diverge, since its radius is only 1"
                )
            warn(
                f"The series for the {what} is off by more than {_CLOSE:g} after "
                f"{len(self.weights)} terms{reach}.",
                AccuracyWarning,
            )
        return total

    def _sum(self, weights: Array, powers: Array, x: npt.ArrayLike) -> Any:
        with np.errstate(all="ignore"):
            return np.asarray(self.baseline.cdf(x))[..., None] ** powers @ weights

    def cdf(self, x: npt.ArrayLike) -> Any:
        """The sum of w G^p."""
        return self._checked(
            "cdf", self._sum(self.weights, self.powers, x), self.distribution.cdf(x)
        )

    def pdf(self, x: npt.ArrayLike) -> Any:
        """The sum of w p G^(p - 1) g, a mixture of the densities of the powers of G."""
        slope, density = (
            self._sum(self.weights * self.powers, self.powers - 1, x),
            self.baseline.pdf(x),
        )
        with np.errstate(all="ignore"):
            total = np.where(density == 0, 0.0, slope * density)[()]
        return self._checked("density", total, self.distribution.pdf(x))

    def moment_terms(self, r: float) -> Array:
        """The terms w p E[X^r G^(p - 1)] of the series for E X^r, with X from the baseline."""
        if self.distribution.sf(np.inf) > 0:
            raise FamilyError(
                f"{self.distribution.family} leaves mass at infinity, which a series for its "
                "moments would miss. Use its own moment()."
            )
        moments = self.baseline.probability_weighted_moment(r, self.powers - 1, 0)
        terms: Array = self.weights * self.powers * moments
        return terms

    def moment(self, r: float) -> float:
        """The sum of `moment_terms`."""
        with np.errstate(invalid="ignore"):
            terms = self.moment_terms(r)
            total = terms.sum()
        truth = self.distribution.moment(r)
        if np.isinf(terms).any() and np.isfinite(self.weights).all() and total != truth:
            warn(
                f"The series for the moment of order {r} has infinite terms, because the baseline "
                f"{self.baseline.family} has no such moment. More terms will not help; the "
                f"distribution's own moment is {truth:.6g}.",
                AccuracyWarning,
            )
            return float(total)
        return float(self._checked("moment", total, truth))

    def __repr__(self) -> str:
        pairs = zip(self.weights[:4], self.powers[:4], strict=True)
        shown = " + ".join(f"{w:.6g} G^{number(p)}" for w, p in pairs).replace("+ -", "- ")
        more = " + ..." * (len(self.weights) > 4)
        return f"<F = {shown}{more} for G < {self.radius:.6g}, G = {self.baseline!r}>"


def _series(ring: Ring, d: Distribution, stages: list[Stage]) -> Series:
    series = Series({Fraction(1): ring.ctx.one})
    for stage in stages:
        try:
            series = compose(ring, stage.formula, stage.values, G, series)
        except NoSeriesError as error:
            raise FamilyError(
                f"{d.family} has no expansion in powers of its baseline's cdf G: near G = 0, "
                f"{stage.name} brings in {error}."
            ) from None
    return series


def _derive(
    ctx: Any, d: Distribution, terms: int, transform_baseline: bool
) -> tuple[Distribution, Ring, Series]:
    baseline, stages = take_apart(ctx, d, transform_baseline)
    count, found = max(terms + 8, _LEAST_WORKING_TERMS), -1
    while True:  # terms that cancel leave fewer than were carried
        ring = Ring(ctx, count)
        series = _series(ring, d, stages)
        if len(series.terms) == found > 0:
            return baseline, ring, Series(series.terms)  # twice the work found no more: it ends
        if (
            len(series.terms) >= max(terms, 30)
            or series.order == math.inf
            or count > 16 * (terms + 72)
        ):
            return baseline, ring, series
        count, found = 2 * count, len(series.terms)


def _doubles(series: Series, terms: int) -> Array:
    return np.array([[float(p), float(w)] for p, w in list(series.terms.items())[:terms]]).T


def expand(d: Distribution, terms: int = 50, *, transform_baseline: bool = False) -> Expansion:
    """The first `terms` terms of the cdf of `d`, as a sum of powers of its baseline's cdf.

    With `transform_baseline`, a transformation of x outside the generators, such as an inversion,
    is applied to the baseline too. Where there is no such series, it raises `FamilyError`.

    >>> import genfam as gf
    >>> from genfam import series
    >>> expansion = series.expand(gf.family("kumaraswamy(weibull)")(1, 1, a=1.5, b=2))
    >>> expansion.weights, expansion.powers
    (array([ 2., -1.]), array([1.5, 3. ]))
    """
    if not isinstance(d, Distribution) or d.shape:
        raise FamilyError(
            f"expand needs one distribution, with one value for each parameter; got {d!r:.80}."
        )
    if (
        isinstance(terms, bool)
        or not isinstance(terms, numbers.Integral)
        or not 0 < terms <= _MOST_TERMS
    ):
        raise ParameterError(
            f"terms must be a whole number from 1 to {_MOST_TERMS}; got {terms!r}."
        )
    last = None
    for bits in (400, 600, 1200, 2400):  # the recurrences can cancel, so two runs must agree
        with multiprecision.working(bits) as ctx:
            baseline, ring, series = _derive(ctx, d, terms, transform_baseline)
            table = _doubles(series, terms)
            if (
                last is not None
                and last.shape == table.shape
                and np.allclose(last, table, 1e-14, 0)
            ):
                break
        last = table
    else:
        warn(f"The weights of {d.family} cancel too much to be confirmed.", AccuracyWarning)
    if not table.size:
        raise FamilyError(f"The cdf of {d.family} vanishes faster than any power that was tried.")
    if not np.isfinite(table).all():
        warn(f"Some weights of {d.family} overflow. Ask for fewer terms.", AccuracyWarning)
    table.flags.writeable = False
    with multiprecision.working(64) as ctx:
        return Expansion(d, baseline, table[1], table[0], radius(ctx, series, ring.factors))
