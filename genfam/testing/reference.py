"""The kit's oracle: the authors' formulas as they stand, in mpmath, with digits to spare.

Nothing here reads a model's law, which is what genfam makes of those formulas.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import attrs

from genfam.model.combination import Combination
from genfam.model.derived import LINKS, TX, Named, Reparameterised
from genfam.model.law import G, Support, U, X
from genfam.model.model import Layer, Model
from genfam.model.steps import (
    Baseline,
    Density,
    Hazard,
    Quantile,
    Reshaping,
    Transformation,
    Weighting,
)
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import Expr, as_expr, constant, substitute, symbol, walk

_Function: TypeAlias = Callable[[Any], Any]
_Names: TypeAlias = Mapping[Expr, Expr]
_DIGITS = (30, 90, 190, 400, 1000)
_FARTHEST = 4096
# mpmath sums as many terms as a shape is large
_SLOW_AT_EXTREMES = ("gammainc", "betainc", "kv", "loggamma_cdf")


class NoReferenceError(Exception):
    """The model holds a step that has no formula to run."""


@attrs.frozen
class _Plain:
    """A cdf; or, where there is none, a density up to a constant."""

    low: Any
    high: Any
    cdf: _Function | None = None
    weight: _Function | None = None

    def cdf_anywhere(self, x: Any) -> Any:
        assert self.cdf is not None
        return 0 * x if x <= self.low else 1 + 0 * x if x >= self.high else self.cdf(x)


class Reference:
    """One distribution's formulas. A value that mpmath cannot give is NaN.

    A constant such as np.e - 1 was rounded before it was traced. With `nudged`, each of those is
    moved by its rounding error, which shows how much of a result the formula determines.
    """

    def __init__(self, model: Model, params: Mapping[str, float], nudged: bool = False) -> None:
        self._nudged, self.has_rounded_constants = nudged, False
        self._is_implicit = self.is_defective = False
        self._joints: list[Any] = []
        """The ends of components, which a difference must not straddle."""
        self.hazard: _Function | None = None
        self.quantile: _Function | None = None
        """The baseline's formula, where it is one of these two."""
        self.ctx = multiprecision.context(_DIGITS[0])
        self._params = {symbol(name): self.ctx.mpf(float(v)) for name, v in params.items()}
        self._plain = self._model(model, {})

    @property
    def has_cdf(self) -> bool:
        """Whether a cdf was written, and not only a density."""
        return self._plain.cdf is not None

    @property
    def is_explicit(self) -> bool:
        """Whether the cdf takes no integral, root or long series."""
        return self.has_cdf and not self._is_implicit

    def _run(self, formula: Expr, **variables: Any) -> Any:
        inputs = self._params | {symbol(name): value for name, value in variables.items()}
        try:
            value = multiprecision.evaluate(self.ctx, [formula], inputs)[0]
        except (ArithmeticError, ValueError, TypeError, self.ctx.NoConvergence):
            return self.ctx.nan
        return self.ctx.nan if self.ctx.im(value) else self.ctx.re(value)

    def _model(self, model: Model, free: _Names) -> _Plain:
        names = {**free, **model.constants}
        plain = self._source(model.layers[0], names)
        for layer in model.layers[1:]:
            own = {old: names.get(new, new) for old, new in layer.args.items()}
            plain = self._wrapped(plain, layer, own)
        return plain

    def _formula(self, formula: Expr, names: _Names) -> Expr:
        self._is_implicit |= any(node.op.name in _SLOW_AT_EXTREMES for node in walk([formula]))
        values = [constant(node) for node in walk([formula])]
        rounded = [value for value in values if value and value.denominator > 10**11]
        self.has_rounded_constants |= bool(rounded)
        nudges = {
            as_expr(value): as_expr(value * (1 + Fraction((-2) ** i, 2**51)))
            for i, value in enumerate(rounded if self._nudged else ())
        }
        return substitute(formula, {**nudges, **names})

    def _ends(self, support: Support, names: _Names, low: Any, high: Any) -> tuple[Any, Any]:
        ends = support.replace(names)
        return (
            low if ends.low is None else self._run(ends.low),
            high if ends.high is None else self._run(ends.high),
        )

    def _source(self, layer: Layer, names: _Names) -> _Plain:
        step = layer.step
        if isinstance(step, Named):
            return self._model(step.inner, names)
        if isinstance(step, Reparameterised):
            inner = {old: substitute(new, names) for old, new in step.mapping.items()}
            return self._model(step.inner, inner)
        if not isinstance(step, Baseline):
            raise NoReferenceError(f"{step.name} has no formula that mpmath can run")
        formula = self._formula(step.formula, names)
        low, high = self._ends(step.support, names, -self.ctx.inf, self.ctx.inf)
        if isinstance(step, Quantile):
            uniform = _Plain(self.ctx.zero, self.ctx.one)
            self.quantile = lambda u: self._run(formula, **{U.op.name: u})
            return self._transformed(uniform, lambda u: u, self.quantile)
        if isinstance(step, Hazard):
            self.hazard = lambda x: self._run(formula, x=x)
            return self._from_hazard(_Plain(low, high), self.hazard)
        if isinstance(step, Density):
            return _Plain(low, high, weight=lambda x: self._run(formula, x=x))
        return _Plain(low, high, lambda x: self._run(formula, x=x))

    def _from_hazard(self, support: _Plain, hazard: _Function) -> _Plain:
        ctx, self._is_implicit = self.ctx, True

        @functools.lru_cache(maxsize=16)
        def total(x: Any) -> Any:
            """To 20 digits, relatively, which is all that either tail needs."""
            low, size = support.low, hazard(x)
            with ctx.workdps(20):
                if ctx.isinf(low):
                    return size * ctx.quad(lambda y: hazard(x - y) / size, [0, 1, 30, ctx.inf])
                # In the log of the distance from the lower end, a power there is smooth.
                cuts = [ctx.ninf, *(-(2**n) for n in range(8, -3, -2)), 0]
                share = ctx.quad(
                    lambda t: hazard(low + (x - low) * ctx.exp(t)) * ctx.exp(t) / size, cuts
                )
                return size * (x - low) * share

        return attrs.evolve(
            support,
            cdf=lambda x: -ctx.expm1(-total(x)),
            weight=lambda x: hazard(x) * ctx.exp(-total(x)),
        )

    def _wrapped(self, inner: _Plain, layer: Layer, names: _Names) -> _Plain:
        step, cdf = layer.step, inner.cdf
        if cdf is None:
            raise NoReferenceError(f"{step.name} is applied to a cdf that is itself an integral")
        if isinstance(step, TX) and (outer := self._model(step.outer, names).cdf):
            return _Plain(
                inner.low, inner.high, lambda x: outer(self._run(LINKS[step.link], G=cdf(x)))
            )
        if isinstance(step, Combination):
            return self._joined(inner, step, names)
        if not isinstance(step, Reshaping | Transformation | Weighting):
            raise NoReferenceError(f"{step.name} has no formula that mpmath can run")
        formula = self._formula(step.formula, names)
        if isinstance(step, Reshaping):
            return _Plain(inner.low, inner.high, lambda x: self._run(formula, G=cdf(x)))
        if isinstance(step, Transformation):
            return self._transformed(inner, cdf, lambda x: self._run(formula, x=x))

        def weight(x: Any) -> Any:
            factor = self._run(formula, **{X.op.name: x, G.op.name: cdf(x)})
            return factor * self._slope(inner, cdf, x)

        return _Plain(*self._ends(step.window, names, inner.low, inner.high), weight=weight)

    def _joined(self, first: _Plain, step: Combination, names: _Names) -> _Plain:
        *each, own = (
            {symbol(old): names[symbol(new)] for old, new in part.items()}
            for part in step.shared_out([p.name for p in step.parameters])
        )
        parts = [first, *map(self._model, step.others, each)]
        if any(part.cdf is None for part in parts):
            raise NoReferenceError(f"{step.name} is applied to a cdf that is itself an integral")
        formula, cdfs = self._formula(step.formula, own), [cdf.op.name for cdf in step.cdfs]
        self.is_defective |= step.defective
        self._joints += [end for part in parts for end in (part.low, part.high)]
        return _Plain(
            min(part.low for part in parts),
            self.ctx.inf if step.defective else max(part.high for part in parts),
            lambda x: self._run(
                formula, **{n: part.cdf_anywhere(x) for n, part in zip(cdfs, parts, strict=True)}
            ),
        )

    def _transformed(self, inner: _Plain, cdf: _Function, change: _Function) -> _Plain:
        ctx, self._is_implicit = self.ctx, True
        sign = 1 if change(self._at(inner, 1)) > change(self._at(inner, 0)) else -1

        def moved(y: Any) -> Any:
            def miss(t: Any) -> Any:
                return sign * (change(self._at(inner, t)) - y)

            low, high = -ctx.one, ctx.one
            while miss(low) > 0 and low > -_FARTHEST:
                low, high = 2 * low, low
            while miss(high) < 0 and high < _FARTHEST:
                low, high = high, 2 * high
            while high - low > 1e-3:
                middle = (low + high) / 2
                low, high = (middle, high) if miss(middle) < 0 else (low, middle)
            try:
                t = ctx.findroot(miss, (low, high), verify=False)
            except (ArithmeticError, ValueError):
                return ctx.nan
            below = cdf(self._at(inner, t))
            return below if sign > 0 else 1 - below

        low, high = sorted(change(end) for end in (inner.low, inner.high))
        if not low < high:
            raise NoReferenceError("the transformation has no value at an end of the support")
        return _Plain(low, high, moved)

    def _at(self, plain: _Plain, t: Any) -> Any:
        low, high, ctx = plain.low, plain.high, self.ctx
        if ctx.isinf(low):
            return ctx.sinh(t) if ctx.isinf(high) else high - ctx.exp(-t)
        return low + (ctx.exp(t) if ctx.isinf(high) else (high - low) / (1 + ctx.exp(-t)))

    def _slope(self, plain: _Plain, cdf: _Function, x: Any) -> Any:
        room = min(x - plain.low, plain.high - x, 1 + abs(x), *(abs(x - e) for e in self._joints))
        step = self.ctx.ldexp(room, -self.ctx.prec // 3)
        return (cdf(x + step) - cdf(x - step)) / (2 * step) if step > 0 else self.ctx.nan

    def _settled(self, value: Callable[[], Any], log_tail: float = 0) -> float:
        """The log of a positive value, at the first precision that more digits do not change.

        With fewer digits than the tail has zeros, a term can be lost at both precisions alike.
        """
        ctx, zeros = self.ctx, math.ceil(-log_tail / math.log(10))
        for digits in (zeros + more for more in _DIGITS):
            with ctx.workdps(digits):
                rough = value()
            with ctx.workdps(digits + 20):
                if 0 < abs(rough) < ctx.inf and abs((fine := value()) - rough) < 1e-9 * abs(rough):
                    return float(ctx.log(fine)) if fine > 0 else math.nan
        return math.nan

    def point(self, t: float) -> Any:
        """A point of the support. Its distance from a finite end, or its size, is about e^|t|."""
        with self.ctx.workdps(_DIGITS[0] + abs(t)):
            return self._at(self._plain, t)

    def cdf(self, x: Any, digits: int) -> Any:
        """The cdf, with that many digits of arithmetic."""
        assert self._plain.cdf is not None
        with self.ctx.workdps(digits):
            return self._plain.cdf(x)

    def log_tail(self, x: float, side: int, about: float) -> float:
        """The log of the cdf for side -1, and of the survival function for side 1."""
        cdf, point = self._plain.cdf, self.ctx.mpf(x)
        assert cdf is not None
        return self._settled(lambda: cdf(point) if side < 0 else 1 - cdf(point), about)

    def density(self, x: Any) -> Any:
        """The density as it was written, or else the slope of the cdf."""
        plain = self._plain
        if plain.weight is not None:
            return plain.weight(x)
        assert plain.cdf is not None
        return self._slope(plain, plain.cdf, x)

    def log_density(self, x: float, log_tail: float) -> float:
        """The log of `density`, at a point whose smaller tail has about that log."""
        return self._settled(lambda: self.density(self.ctx.mpf(x)), 1.5 * log_tail)

    def log_density_in_coordinate(self, t: float) -> float:
        """The log of the density of the coordinate that `Support.coordinate` defines."""
        low, high, ctx = self._plain.low, self._plain.high, self.ctx

        def value() -> Any:
            if ctx.isinf(low) and ctx.isinf(high):
                return self.density(ctx.mpf(t))
            x = self._at(self._plain, t)
            nearness = 1 / (x - low) + 1 / (high - x) if low < x < high else ctx.inf
            return self.density(x) / nearness

        return self._settled(value)
