"""A distribution in high precision."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from genfam.errors import FamilyError, FormulaError, ParameterError, listing
from genfam.model import evaluation
from genfam.model.law import T, X
from genfam.model.model import Model, held_models
from genfam.numerics import integrals, precise_quadrature
from genfam.numerics.quadrature import marked
from genfam.properties import integrands
from genfam.symbolic import multiprecision
from genfam.symbolic.elementary import log
from genfam.symbolic.expr import ONE, Expr, close_over, dependents, symbol
from genfam.symbolic.multiprecision import evaluate, real
from genfam.symbolic.program import compiled

_ORDER = symbol("#order")
_ROUNDS = 8  # each round doubles the digits, at most
_BULK = np.array([1e-12, 1e-4, 0.05, 0.5, 0.95, 1 - 1e-4, 1 - 1e-12])


@functools.lru_cache(maxsize=256)
def _unable(model: Model) -> str | None:
    """The name of the innermost plugin that cannot run in mpmath."""
    for count, layer in enumerate(model.layers, 1):
        p = Model(model.layers[:count]).law.p
        if not multiprecision.can_run([p.line.u, p.line.log_slope, p.log_density]):
            step = layer.step
            held = held_models(step)
            return next(filter(None, map(_unable, held)), step.name)
    return None


@functools.lru_cache(maxsize=256)
def _integrates(model: Model) -> bool:
    return integrals.has_integral(model.law.p.line.u)


@functools.lru_cache(maxsize=256)
def _formula(model: Model, name: str) -> tuple[Expr, set[Expr]]:
    formula = evaluation.formula(model.law, name)
    return formula, dependents([formula], [X])


class _Calculation:
    """A distribution at one working precision. A result that is exact is a Python float."""

    def __init__(self, ctx: Any, model: Model, values: Mapping[str, Any]) -> None:
        self.ctx, self.model, self.law = ctx, model, model.law
        self.inputs = {symbol(name): real(ctx, value, name) for name, value in values.items()}
        support = self.law.support
        self.low = ctx.ninf if support.low is None else self._value(support.low)
        self.high = ctx.inf if support.high is None else self._value(support.high)

    def _value(self, formula: Expr, at: Mapping[Expr, Any] | None = None) -> Any:
        return evaluate(self.ctx, [formula], {**self.inputs, **(at or {})})[0]

    @property
    def _is_defective(self) -> bool:
        return self.law.limit is not None and self._value(self.law.limit[1]) > self.ctx.ninf

    def _inside(self, name: str, x: Any) -> Any:
        formula, varying = _formula(self.model, name)
        return evaluate(self.ctx, [formula], self.inputs | {X: x}, varying)[0]

    def _limit(self, name: str, side: int) -> Any:
        """The limit of a log at one end: where it settles on a ladder of points, or else ±inf."""
        ctx, formula = self.ctx, evaluation.LOGS[name][0](self.law)
        value, change = self._value(formula, {T: ctx.mpf(side * 16)}), ctx.zero
        for power in range(6, ctx.prec // 2, 2):
            last, before = value, change
            value = self._value(formula, {T: ctx.ldexp(side, power)})
            if not ctx.isfinite(value):
                return value if ctx.isinf(value) else ctx.inf * (before or last)
            change = value - last
            if abs(change) <= ctx.ldexp(1, power + 8 - ctx.prec):
                return value
            if (
                power > 20
                and abs(value) > 1e6
                and change * before > 0
                and abs(change) > abs(before)
            ):
                break
        return value if abs(change) < 0.9 * abs(before) else ctx.inf * change

    def log_at_edge(self, name: str, x: Any) -> Any:
        """The log of a function at an end of the support, or beyond it."""
        _, below, above = evaluation.LOGS[name]
        if self.law.limit is not None and x == self.ctx.inf and name in ("cdf", "sf"):
            return self._value(self.law.limit[name == "sf"])
        settled = name in ("cdf", "sf") or (name == "pdf" and self.ctx.isinf(x))
        if x in (self.low, self.high) and not settled:
            return self._limit(name, -1 if x == self.low else 1)
        return below if x <= self.low else above

    def function(self, name: str, x: Any) -> Any:
        if self.low < x < self.high:
            return self._inside(name, x)
        value = self.log_at_edge(name.removeprefix("log"), x)
        if name.startswith("log"):
            return value
        return 0.0 if value == -math.inf else self.ctx.exp(value)

    def quantile(self, name: str, p: Any) -> Any:
        if 0 < p < 1:
            if self._is_defective and (p if name == "ppf" else 1 - p) >= self.function(
                "cdf", self.ctx.inf
            ):
                return math.inf
            return self._inside(name, p)
        if p not in (0, 1):
            return math.nan
        return (self.low if (p == 0) == (name == "ppf") else self.high) or 0.0

    def _integral(self, log_weight: Expr, factor: Expr, order: Any) -> Any:
        if self._is_defective:
            raise FamilyError(
                f"{self.model} leaves mass at infinity, so that is not defined for it."
            )
        marks = [self.law.support.coordinate(x) for x in self.law.landmarks]
        (body, weight), args = close_over([marked(log_weight, marks), factor], T)
        values = evaluate(self.ctx, args, self.inputs | {_ORDER: order})
        bulk = compiled((X, *self.inputs), (self.law.coordinate_at(log(X), log(1 - X)),))
        hints = bulk.full(_BULK, *map(float, self.inputs.values()))[0]
        pairs = zip(self.law.landmarks, marks, strict=True)
        edges = [self._value(t) for x, t in pairs if self.low < self._value(x) < self.high]
        return precise_quadrature.whole_line(
            self.ctx, body, values, weight, hints[np.isfinite(hints)].tolist(), edges
        )

    def moment(self, r: Any) -> Any:
        ctx = self.ctx
        if not r:
            return ctx.one
        if ctx.isinf(r):
            raise ParameterError(f"The order of a moment must be finite; got {r}.")
        if r > 0 and self._is_defective:
            return math.inf
        if self.low < 0 and not ctx.isint(r):
            return math.nan
        if r < 0 and self.low < 0 < self.high:
            return math.nan if r % 2 else ctx.inf
        sign = integrands.displacement(self.law.support)[1] if self.low < 0 and r % 2 else ONE
        value = self._integral(integrands.log_moment(self.law, _ORDER), sign, r)
        return math.nan if ctx.isnan(value) else value

    def variance(self) -> Any:
        mean = self.moment(self.ctx.one)
        if not self.ctx.isfinite(mean):
            return self.ctx.inf
        distance = integrands.displacement(self.law.support, _ORDER)[0]
        return self._integral(2 * distance + self.law.p.log_density, ONE, mean)

    def entropy(self, order: Any, tsallis: bool) -> Any:
        ctx = self.ctx
        if not 0 <= order < ctx.inf:
            raise ParameterError(
                f"The order of an entropy must be finite and not negative; got {order}."
            )
        if order == 1:
            return self._integral(*integrands.entropy(self.law), order)
        if not order and self.law.landmarks:
            raise FamilyError(
                f"The support of {self.model} may have gaps, which high precision does not "
                "measure. Ask the distribution itself for the order 0."
            )
        if not order:
            return self.high - self.low - 1 if tsallis else ctx.log(self.high - self.low)
        with ctx.extraprec(max(0, -ctx.mag(order - 1))):
            power = self._integral(integrands.log_density_power(self.law, _ORDER), ONE, order)
        return (power - 1 if tsallis else ctx.log(power)) / (1 - order)


def _each(method: Callable[..., Any]) -> Callable[..., Any]:
    """Let a method take a sequence of arguments, and give a list."""

    @functools.wraps(method)
    def mapped(self: Any, *args: Any, **named: Any) -> Any:
        given = [*args, *named.values()]
        if len(given) == 1 and np.ndim(given[0]):
            return [mapped(self, item) for item in given[0]]
        return method(self, *args, **named)

    return mapped


@attrs.frozen(eq=False, repr=False)
class Precise:
    """The functions of one distribution, as mpmath numbers that are right to `dps` digits.

    An argument may be a text, a fraction or an mpmath number. A float means its exact binary value.

    >>> import mpmath
    >>> from genfam.baselines import exponential
    >>> mpmath.nstr(exponential(scale="0.1").precise(30).ppf("0.5"), 30)
    '0.0693147180559945309417232121458'
    """

    _model: Model
    _params: Mapping[str, Any]
    dps: int = attrs.field(converter=multiprecision.checked_dps)

    def __attrs_post_init__(self) -> None:
        if arrays := [name for name, value in self._params.items() if np.ndim(value)]:
            raise ParameterError(
                f"High precision takes one distribution at a time. Give {listing(arrays)} one "
                "value."
            )
        if name := _unable(self._model):
            raise FormulaError(
                f"{name} cannot run in high precision, because it is computed in doubles. "
                "Write its cdf or its density as a formula with @gf.baseline."
            )

    def _run(
        self, what: str, compute: Callable[..., Any], *given: Any, costly: bool = False
    ) -> Any:
        values = dict(self._model.fixed) | dict(self._params)

        def at_precision(ctx: Any) -> Any:
            arguments = [real(ctx, x, "The argument") for x in given]
            if any(map(ctx.isnan, arguments)):
                return math.nan
            return compute(_Calculation(ctx, self._model, values), *arguments)

        bits = max(map(multiprecision.written_bits, [0, *given, *values.values()]))
        rounds = 3 if costly else 4 if _integrates(self._model) else _ROUNDS
        return multiprecision.verified(
            at_precision, self.dps, f"The {what} of {self._model}", bits, rounds
        )

    def _function(self, name: str, x: Any) -> Any:
        return self._run(name, lambda c, at: c.function(name, at), x)

    @_each
    def pdf(self, x: Any) -> Any:
        """The density."""
        return self._function("pdf", x)

    @_each
    def logpdf(self, x: Any) -> Any:
        """The log of the density."""
        return self._function("logpdf", x)

    @_each
    def cdf(self, x: Any) -> Any:
        """P(X <= x)."""
        return self._function("cdf", x)

    @_each
    def logcdf(self, x: Any) -> Any:
        """The log of the cdf."""
        return self._function("logcdf", x)

    @_each
    def sf(self, x: Any) -> Any:
        """The survival function, P(X > x)."""
        return self._function("sf", x)

    @_each
    def logsf(self, x: Any) -> Any:
        """The log of the survival function."""
        return self._function("logsf", x)

    @_each
    def hazard(self, x: Any) -> Any:
        """The density over the survival function."""
        return self._function("hazard", x)

    @_each
    def reversed_hazard(self, x: Any) -> Any:
        """The density over the cdf."""
        return self._function("reversed_hazard", x)

    @_each
    def cumulative_hazard(self, x: Any) -> Any:
        """Minus the log of the survival function."""
        return self._run("cumulative_hazard", lambda c, at: -c.function("logsf", at), x)

    @_each
    def ppf(self, p: Any) -> Any:
        """The quantile. It is NaN outside [0, 1]."""
        return self._run("ppf", lambda c, at: c.quantile("ppf", at), p)

    @_each
    def isf(self, p: Any) -> Any:
        """The inverse of the survival function."""
        return self._run("isf", lambda c, at: c.quantile("isf", at), p)

    def median(self) -> Any:
        """The quantile at 1/2."""
        return self.ppf(0.5)

    @_each
    def moment(self, r: Any) -> Any:
        """E X^r. It is infinite if it diverges, and NaN if it has no sign or is not real."""
        return self._run("moment", _Calculation.moment, r, costly=True)

    def mean(self) -> Any:
        """E X."""
        return self.moment(1)

    def var(self) -> Any:
        """The variance."""
        return self._run("variance", _Calculation.variance, costly=True)

    def std(self) -> Any:
        """The standard deviation."""
        return self._run("standard deviation", lambda c: c.ctx.sqrt(c.variance()), costly=True)

    def entropy(self) -> Any:
        """Shannon's entropy, -E log pdf."""
        return self.renyi_entropy(1)

    @_each
    def renyi_entropy(self, order: Any) -> Any:
        """log(I)/(1 - order), where I is the integral of pdf^order."""
        return self._run("entropy", lambda c, q: c.entropy(q, False), order, costly=True)

    @_each
    def tsallis_entropy(self, order: Any) -> Any:
        """(I - 1)/(1 - order), where I is the integral of pdf^order."""
        return self._run("entropy", lambda c, q: c.entropy(q, True), order, costly=True)

    def __repr__(self) -> str:
        return f"<{self._model} to {self.dps} digits>"
