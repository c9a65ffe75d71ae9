"""The mpmath back end. It works in contexts of its own, so mpmath's global one is untouched."""

from __future__ import annotations

import contextlib
import functools
import importlib
import math
import numbers
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import attrs

from genfam.errors import AccuracyWarning, DataError, GenfamError, ParameterError, warn
from genfam.symbolic.expr import Exact, Expr, Op, Symbol, add, sub, walk
from genfam.symbolic.inputs import unmasked
from genfam.symbolic.program import Jet, Kernel

_GUARD = 36  # bits
_DOUBLY_SLOW = 600  # bits at which an operation takes about twice as long as at a double's 53
_GOLDEN = (5**0.5 - 1) / 2  # the fractional parts of its multiples stay far apart
_lock = threading.RLock()
_tally = threading.local()


class UnresolvedError(GenfamError):
    """A calculation failed at the working precision."""


def context(dps: int) -> Any:
    """A new mpmath context. mpmath is slow to load, so it is first loaded here."""
    ctx = importlib.import_module("mpmath").MPContext()
    ctx.dps = dps
    return ctx


_shared = functools.cache(context)


@contextlib.contextmanager
def working(bits: int) -> Iterator[Any]:
    """The library's own context, for one thread at a time: mpmath's tables have no locks."""
    with _lock, _shared(15).workprec(bits):
        yield _shared(15)


def effort() -> float:
    """The work that this thread has done in mpmath, in operations of about five microseconds.

    A limit on it, unlike one on the clock, gives the same result on every machine.
    """
    return float(getattr(_tally, "operations", 0))


def spend(ctx: Any, operations: int) -> None:
    """Add to the `effort`, at the working precision."""
    _tally.operations = effort() + operations * (1 + (ctx.prec / _DOUBLY_SLOW) ** 1.5)
    if _tally.operations > getattr(_tally, "limit", math.inf):
        raise TimeoutError


@contextlib.contextmanager
def limited(operations: float) -> Iterator[None]:
    """Raise `TimeoutError` from within any calculation that takes more `effort` than that."""
    before = getattr(_tally, "limit", math.inf)
    _tally.limit = min(before, effort() + operations)
    try:
        yield
    finally:
        _tally.limit = before


def checked_dps(dps: Any) -> int:
    """A number of digits, or an error."""
    if isinstance(dps, bool) or not isinstance(dps, numbers.Integral) or int(dps) < 1:
        raise ParameterError(f"dps must be a whole number of digits, at least 1; got {dps!r}.")
    return int(dps)


def bits_for(dps: int) -> int:
    """The binary precision that holds that many digits, and two more."""
    return math.ceil((dps + 2) * math.log2(10))


def real(ctx: Any, given: Any, role: str) -> Any:
    """A text or any kind of real number, with no detour through a double."""
    if isinstance(given, Exact) and given.constant:
        return +getattr(ctx, given.constant)
    given = given.fraction if isinstance(given, Exact) else given
    if getattr(given, "shape", None) == ():
        if given.dtype.kind in "mM":  # whose item may be a bare count of nanoseconds
            raise DataError(f"{role} must be a real number, not a duration or a date.")
        given = unmasked(given).item()
    with contextlib.suppress(ValueError, ArithmeticError):
        if hasattr(given, "func") and hasattr(given, "_mpf_"):  # a constant, such as mpmath.pi
            return ctx.make_mpf(given.func(ctx.prec, "n"))
        if hasattr(given, "_mpf_"):
            return ctx.make_mpf(given._mpf_)
        if isinstance(given, numbers.Rational):
            return ctx.fdiv(int(given.numerator), int(given.denominator))
        if isinstance(given, (str, Decimal)):
            return ctx.mpf(str(given).strip().lower().replace("infinity", "inf"))
        if isinstance(given, numbers.Real):
            return ctx.mpf(float(given))
    raise DataError(f"{role} must be a real number, or the text of one; got {given!r:.60}.")


def written_bits(given: Any) -> int:
    """About how many bits it takes to tell a number from a simple one next to it."""
    given = given.fraction if isinstance(given, Exact) and not given.constant else given
    if isinstance(given, (str, Decimal)):
        return math.ceil(len(str(given)) * math.log2(10))
    if isinstance(given, Fraction):
        return min(given.numerator.bit_length(), given.denominator.bit_length())
    return int(given._mpf_[3]) if hasattr(given, "_mpf_") else 0


def export(value: Any, dps: int) -> Any:
    """An ordinary `mpmath.mpf` with that many digits, whatever the global precision is."""
    mpmath = importlib.import_module("mpmath")
    return mpmath.mp.make_mpf(mpmath.libmp.mpf_pos(value._mpf_, bits_for(dps), "n"))


@functools.lru_cache(maxsize=256)
def _order(outputs: tuple[Expr, ...], inputs: frozenset[Expr]) -> tuple[list[Expr], int]:
    """The nodes to compute, and their effort."""
    nodes = walk(outputs, inputs)
    return nodes, sum(node.op.effort for node in nodes)


@functools.lru_cache(maxsize=256)
def nodes_of(formula: Expr) -> frozenset[Expr]:
    """All its nodes, for `evaluate` to doubt."""
    return frozenset(walk([formula]))


def lost_to_rounding(ctx: Any, size: Any) -> Any:
    """About the rounding error of a number of that size.

    No two calls give quite the same, or a ratio of two such errors could pass for a result.
    """
    _tally.errors = count = getattr(_tally, "errors", 0) + 1
    return ctx.ldexp(size * (1 + count * _GOLDEN % 1), -ctx.prec)


def evaluate(
    ctx: Any, outputs: Sequence[Expr], inputs: Mapping[Expr, Any], doubted: Container[Expr] = ()
) -> list[Any]:
    """The values of `outputs` at the working precision of `ctx`.

    A sum in `doubted` that cancels completely gives its rounding error instead of zero. A term
    that it has swallowed then shows as a result that changes with the precision.
    """
    values, (nodes, operations) = dict(inputs), _order(tuple(outputs), frozenset(inputs))
    spend(ctx, operations)
    for node in nodes:
        value = node.op.precise(ctx, *[values[a] for a in node.args])
        if node in doubted and node.op in (add, sub) and not value:
            value = lost_to_rounding(ctx, abs(values[node.args[0]]))
        values[node] = value
    return [values[node] for node in outputs]


def can_run(formulas: Iterable[Expr]) -> bool:
    """Whether every operation, inside integrands too, has an mpmath form."""
    for op in {node.op for node in walk(formulas)}:
        part: Any = op.kernel if isinstance(op, Jet) else op
        method = getattr(part.precise, "__func__", None)
        if method in (Op.precise, Kernel.precise) and not isinstance(op, Symbol):
            return False
        fields = attrs.astuple(part, recurse=False) if attrs.has(type(part)) else ()
        if not can_run([field for field in fields if isinstance(field, Expr)]):
            return False
    return True


def _attempt(compute: Callable[[Any], Any], ctx: Any) -> Any:
    try:
        return compute(ctx)
    except ZeroDivisionError:
        return ctx.nan


def _common_bits(ctx: Any, a: Any, b: Any) -> float:
    if not (a and b and ctx.isfinite(a) and ctx.isfinite(b)):
        return math.inf if a == b != 0 else 0
    return math.inf if a == b else max(0, int(ctx.mag(b) - ctx.mag(a - b)) - 1)


def verified(
    compute: Callable[[Any], Any],
    dps: int,
    what: str,
    least_bits: int,
    rounds: int,
    *,
    strict: bool = False,
) -> Any:
    """`compute(ctx)` at rising precisions, until two results share `dps` digits.

    A result that shrinks with the rounding error through all the rounds is zero. A Python float
    from `compute`, such as 0 or NaN, is exact and needs no second look. With fewer digits than
    asked for, a result comes with a warning or, if `strict`, not at all.
    """
    wanted = bits_for(dps)
    bits, step = max(wanted, least_bits) + _GUARD, _GUARD
    with working(bits) as ctx:
        last, common, vanishing, failure = None, 0.0, False, ""
        for left in reversed(range(rounds)):
            added, ctx.prec = bits - ctx.prec, bits
            try:
                value = _attempt(compute, ctx)
            except UnresolvedError as error:
                value, failure = ctx.nan, f" {error}"
            if isinstance(value, float):
                return export(ctx.mpf(value), dps)
            if last is not None:
                common = _common_bits(ctx, last, value)
                if (
                    strict and left and ctx.isinf(value)
                ):  # it may be the log of a term that was lost
                    common = 0
                if common >= wanted:
                    return export(value, dps)
                vanishing = not value or abs(value) <= ctx.ldexp(abs(last), -added // 2)
                step = wanted - int(common) + _GUARD if common > 8 else bits
            last, bits = value, bits + step
        if vanishing:
            return export(ctx.zero, dps)
        digits = int(common * math.log10(2))
        if strict or not digits:
            raise GenfamError(
                f"{what} could not be computed, even with {ctx.dps} working digits.{failure}"
            )
        warn(f"{what} could be confirmed to only {digits} of {dps} digits.", AccuracyWarning)
        return export(last, dps)
