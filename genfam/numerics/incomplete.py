"""The beta, gamma and normal laws on the log scale, with derivatives in their shapes.

Each is described by a `Tail`. SciPy gives the values in the body. Quadrature gives them far
out, where SciPy underflows, and gives the derivatives, which SciPy lacks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from genfam.numerics import quadrature as quad
from genfam.numerics.half_line import FOR_DERIVATIVES, ROUGH, Spacing, half_line
from genfam.numerics.logscale import (
    UNKNOWN,
    log_complement,
    log_mills,
    softplus,
)
from genfam.numerics.remainders import beta_stirling_error, stirling_error
from genfam.symbolic.elementary import exp, expm1, less, log, log1p, precise_exp, sign, where
from genfam.symbolic.expr import BOUND, PI, Array, Expr, Function, slot
from genfam.symbolic.multiprecision import UnresolvedError, spend
from genfam.symbolic.program import Index, Kernel, flattened

_SMALLEST_LOG = -650.0  # below this a tail is a pure power of its argument
_MOST_TERMS = 200_000  # of a series in mpmath, which serves shapes up to about 1e8
_OPERATIONS_A_TERM = 5
_LEAST_SCALE = 1e-306  # of an integrand; any less would have lost digits to underflow
_NEAR_END = 3.0  # in log odds; further out, one minus the argument of a beta ratio is rounded
_NEARLY_ALL = -0.05  # one minus a tail with a larger log would lose over a digit
_LARGEST_SHAPE = 1e4  # above this SciPy's series lose digits away from the centre


@attrs.frozen
class Tail:
    """A law on the line, through whichever tail is easier at each point."""

    log_density: Expr
    side: Expr
    """-1 for the lower tail and 1 for the upper."""
    log_ratio: Expr
    """The log of that tail over the density."""
    log_rest: Expr = UNKNOWN
    """The log of the other tail, where one minus this one would lose it."""

    def log_odds(self) -> tuple[Expr, Expr]:
        """log(F/S), and the log of its slope, free of the density's own size."""
        log_tail = self.log_density + self.log_ratio
        log_rest = log_complement(log_tail, self.log_rest)
        return self.side * (log_rest - log_tail), -self.log_ratio - log_rest


def _terms(ctx: Any) -> Iterator[int]:
    for n in range(1, _MOST_TERMS):
        spend(ctx, _OPERATIONS_A_TERM)
        yield n
    raise UnresolvedError("A shape is too large for the series of its incomplete ratio.")


def _continued_fraction(ctx: Any, first: Any, term: Callable[[int], tuple[Any, Any]]) -> Any:
    """first + a1/(b1 + a2/(b2 + ...)), by Lentz's method."""
    value, c, d, quiet = first, first, ctx.zero, 0
    for n in _terms(ctx):
        a, b = term(n)
        d, c = 1 / (b + a * d), b + a / c
        value *= c * d
        quiet = 0 if abs(c * d - 1) > 4 * ctx.eps else quiet + 1
        if quiet == 2:
            break
    return value


@attrs.frozen
class Ratio(Kernel):
    """A tail over its density. The last argument is the value, where SciPy knows it."""

    fall: ClassVar[Expr]
    """How the log density falls at distance `BOUND` into the tail."""
    n_variables: ClassVar[int]
    spacing: ClassVar[Spacing] = FOR_DERIVATIVES
    is_rough: bool = attrs.field(default=False, kw_only=True)

    def roughened(self) -> Kernel:
        return attrs.evolve(self, is_rough=True)

    def scale(self, *args: Array) -> Array:
        raise NotImplementedError

    def varies_with(self, i: int) -> bool:
        return i < self.n_variables

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        indices, (shape, (*values, known)) = quad.closure(wanted), flattened(args)
        is_known = np.isfinite(known)
        if len(indices) == 1 and is_known.all():
            return {(): known.reshape(shape)}
        rows = np.flatnonzero(~is_known) if len(indices) == 1 else slice(None)
        values = quad.take(values, rows)
        scale = np.minimum(np.maximum(self.scale(*values), _LEAST_SCALE), 1)
        spacing = ROUGH if self.is_rough else self.spacing if len(indices) > 1 else None
        found = half_line(self.fall, indices, scale, values, spacing)
        value = known.copy()
        value[rows] = np.where(is_known[rows], known[rows], found[()])
        return {index: jet.reshape(shape) for index, jet in (found | {(): value}).items()}


_by_log = Function("by_log", lambda _, a: a, lambda _, __, a: a, lambda y, *_: (y,), is_exact=True)
"""The second argument, as a function of the first, which is the log of its size. Second derivatives
in that log neither overflow nor vanish, however large a shape is."""


@attrs.frozen
class _BetaRatio(Ratio):
    """The lower tail, in log odds t, over e^t + 1. Arguments: log a, log b, t, -a, b, -e^t."""

    name = "the incomplete beta ratio"
    n_variables = 3
    spacing = Spacing(-3.25, 4, 44)  # derivatives to 11 digits
    fall = _by_log(slot(0), slot(3)) * BOUND + (_by_log(slot(1), slot(4)) - 1) * log1p(
        _by_log(slot(2), slot(5)) * expm1(-BOUND)
    )

    def scale(self, *args: Array) -> Array:
        a, b, odds = -args[3], args[4], -args[5]
        pull = b * odds
        result: Array = 1 / (np.abs(a - pull) + np.sqrt(pull) * np.sqrt(1 + odds) + odds)
        return result

    def precise(self, ctx: Any, *args: Any) -> Any:
        a, b, t = ctx.exp(args[0]), ctx.exp(args[1]), args[2]
        with ctx.extraprec(20 + max(0, ctx.mag(a + b))):
            x = 1 / (1 + precise_exp(ctx, -t))

            def term(n: int) -> tuple[Any, Any]:
                m = n // 2
                top = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
                return top * x / ((a + (n - 1)) * (a + n)), 1

            return -ctx.log(a * _continued_fraction(ctx, ctx.one, term) * (1 + precise_exp(ctx, t)))


@attrs.frozen
class GammaRatio(Ratio):
    """Either tail, in the log s of the argument. Arguments: log a, s, side, a, -e^s."""

    name = "the incomplete gamma ratio"
    n_variables = 2
    spacing = Spacing(-3.25, 4, 48)  # to 8 digits just above a small shape, and else to 13
    fall = _by_log(slot(0), slot(3)) * (slot(2) * BOUND) + _by_log(slot(1), slot(4)) * expm1(
        slot(2) * BOUND
    )

    def scale(self, *args: Array) -> Array:
        a, q = args[3], -args[4]
        result: Array = 1 / (np.abs(a - q) + np.sqrt(q))
        return result

    def precise(self, ctx: Any, *args: Any) -> Any:
        a, s, side = ctx.exp(args[0]), args[1], args[2]
        with ctx.extraprec(20 + max(0, ctx.mag(a))):
            q = precise_exp(ctx, s)
            if ctx.isinf(q):
                return -s
            if side > 0:
                fraction = _continued_fraction(
                    ctx, q + 1 - a, lambda n: (n * (a - n), q + 2 * n + 1 - a)
                )
                return -ctx.log(fraction)
            total = term = 1 / a
            for n in _terms(ctx):
                term *= q / (a + n)
                total += term
                if not term > total * ctx.eps:
                    break
            return ctx.log(total)


def _from_scipy(name: str, function: Callable[..., Any]) -> Function:
    def fast(*args: Any) -> Any:
        shape, arrays = flattened(args)
        return function(*arrays).reshape(shape)

    return Function(name, fast, lambda ctx, *_: ctx.nan)


def _trusted(tail: Array, s: Array, shape: Array) -> Array:
    return np.where(
        (tail > 1e-25) & (s > _SMALLEST_LOG) & (shape < _LARGEST_SHAPE), np.log(tail), np.nan
    )


def _extended(rest: Array, a: Array, s: Array) -> Array:
    """The log of an upper tail at s, from its value at the higher of s and `_SMALLEST_LOG`."""
    result: Array = np.log(-np.expm1(np.log1p(-rest) + a * np.minimum(s - _SMALLEST_LOG, 0)))
    return result


def _beta_log_tail(a: Array, b: Array, t: Array) -> Array:
    # Near 1 the argument is rounded, which only a large first shape can reach and magnify.
    return _trusted(
        special.betainc(a, b, special.expit(t)), np.where(t < _NEAR_END, t, -np.inf), a + b
    )


def _beta_log_rest(a: Array, b: Array, t: Array, log_tail: Array) -> Array:
    result = np.full(len(t), np.nan)
    if np.count_nonzero(rows := log_tail > _NEARLY_ALL):
        a, b, t = a[rows], b[rows], t[rows]
        rest, low = np.empty(len(t)), t < -_NEAR_END
        # SciPy's complement takes twenty times as long, so it serves only where it must.
        rest[~low] = special.betainc(b[~low], a[~low], special.expit(-t[~low]))
        rest[low] = special.betaincc(
            a[low], b[low], special.expit(np.maximum(t[low], _SMALLEST_LOG))
        )
        result[rows] = _extended(rest, a, t)
    return result


def _gamma_log_tail(a: Array, s: Array, side: Array) -> Array:
    tail, q, lower = np.empty(len(s)), np.exp(s), side < 0
    tail[lower] = special.gammainc(a[lower], q[lower])
    tail[~lower] = special.gammaincc(a[~lower], q[~lower])
    return _trusted(tail, s, a)


def _gamma_log_rest(a: Array, s: Array, log_tail: Array) -> Array:
    result = np.full(len(s), np.nan)
    if np.count_nonzero(rows := log_tail > _NEARLY_ALL):
        a, s = a[rows], s[rows]
        result[rows] = _extended(special.gammaincc(a, np.exp(np.maximum(s, _SMALLEST_LOG))), a, s)
    return result


_beta_tail = _from_scipy("beta_tail", _beta_log_tail)
_beta_rest = _from_scipy("beta_rest", _beta_log_rest)
gamma_tail = _from_scipy("gamma_tail", _gamma_log_tail)
gamma_rest = _from_scipy("gamma_rest", _gamma_log_rest)
_gamma_known = Function(
    "gamma_known",
    lambda s, known: np.where(s > 700, -s, known),  # the ratio is 1/q long before q overflows
    lambda ctx, *_: ctx.nan,
)


_finite = Function("finite", lambda z: np.minimum(z, 1e308), lambda _, z: z, lambda *_: (1,))


def _excess(d: Expr) -> Expr:
    """e^d - 1 - d, which is infinite and not NaN where d is."""
    return expm1(d) - _finite(d)


def beta(a: Expr, b: Expr, t: Expr) -> Tail:
    """The beta law, in the log odds t of its argument."""
    mode = log(a) - log(b)
    log_density = (
        (log(a) - softplus(mode) - log(2 * PI)) / 2
        - beta_stirling_error(a, b)
        - a * _excess(softplus(-mode) - softplus(-t))
        - b * _excess(softplus(mode) - softplus(t))
    )
    lower = less(t, log1p(a) - log1p(b))
    args = where(lower, a, b), where(lower, b, a), where(lower, t, -t)
    logs, rest = (where(lower, log(a), log(b)), where(lower, log(b), log(a))), softplus(args[2])
    known = _beta_tail(*args) - log_density - rest
    log_ratio = _BetaRatio()(*logs, args[2], -args[0], args[1], -exp(args[2]), known) + rest
    return Tail(
        log_density, where(lower, -1, 1), log_ratio, _beta_rest(*args, log_density + log_ratio)
    )


def gamma(a: Expr, s: Expr) -> Tail:
    """The gamma law, in the log s of its argument."""
    log_density = (log(a) - log(2 * PI)) / 2 - stirling_error(a) - a * _excess(s - log(a))
    side = sign(s - log1p(a))
    log_ratio = GammaRatio()(
        log(a), s, side, a, -exp(s), _gamma_known(s, gamma_tail(a, s, side) - log_density)
    )
    return Tail(log_density, side, log_ratio, gamma_rest(a, s, log_density + log_ratio))


def normal(z: Expr) -> Tail:
    """The standard normal law."""
    return Tail(-(z * z + log(2 * PI)) / 2, sign(z), log_mills(sign(z) * z))


def _normal_quantile(log_p: Any) -> Any:
    """SciPy's keeps only 12 digits far out, so there it is finished by a step of Newton's
    method.
    """
    z = special.ndtri_exp(log_p)
    step = (special.log_ndtr(z) - log_p) * np.exp(log_mills.fast(-z))
    return np.where((z < -5) & np.isfinite(step), z - step, z)[()]


def _precise_normal_quantile(ctx: Any, log_p: Any) -> Any:
    z = ctx.mpf(special.ndtri_exp(float(log_p)))
    for _ in range(ctx.prec.bit_length() if ctx.isfinite(z) else 0):
        log_ratio = log_mills.precise(ctx, -z)
        z -= (log_ratio - (z * z + ctx.log(2 * ctx.pi)) / 2 - log_p) * ctx.exp(log_ratio)
    return z


normal_quantile = Function(
    "ndtri_exp", _normal_quantile, _precise_normal_quantile, lambda z, _: (exp(log_mills(-z)),)
)
"""The standard normal quantile, from the log of its probability."""


def normal_at(log_odds: Expr) -> Expr:
    """The point of the standard normal law that has these log odds."""
    return -sign(log_odds) * normal_quantile(-softplus(sign(log_odds) * log_odds))
