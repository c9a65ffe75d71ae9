"""The terms of a user's series: their precision, their poles, and the budget for them."""

from __future__ import annotations

import contextlib
import itertools
import math
import numbers
import threading
import time
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np
from mpmath.libmp import NoConvergence
from scipy import special

from genfam.errors import DataError
from genfam.symbolic import multiprecision

Index = tuple[int, ...]

DOUBLE = 1e-15
"""The relative error of a short calculation in doubles."""
_COSTLY = 0.1  # seconds for one term, past which no larger index is tried
_global_precision = threading.RLock()


class UndefinedError(Exception):
    """A term has no value."""


class OutOfReachError(Exception):
    """A term may have a value, but the user's function cannot compute it."""


class ExhaustedError(Exception):
    """The budget is spent."""


class Number(NamedTuple):
    """A term or a sum."""

    value: Any
    error: Any
    mass: Any
    """The sum of the sizes of the terms in it."""


def label(index: Index, dims: int) -> str:
    """An index as a call, with a dot for each place that is left open."""
    return f"term({', '.join([*map(str, index), *'.' * (dims - len(index))])})"


def as_real(given: Any) -> Any:
    """A complex number as a real one, if only rounding sets it apart. All else is unchanged."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given[()]
    if _is_complex(given) and (not given.imag or abs(given.imag) <= 1e-13 * abs(given.real)):
        return given.real
    return given


def _is_complex(given: Any) -> bool:
    return hasattr(given, "_mpc_") or isinstance(given, (complex, np.complexfloating))


@contextlib.contextmanager
def lent_precision() -> Iterator[None]:
    """Let `Terms` set mpmath's global precision, and put it back afterwards."""
    with _global_precision, mpmath.workprec(mpmath.mp.prec), np.errstate(all="ignore"):
        yield


class Terms:
    """Calls a term function, each index once unless more digits are needed."""

    def __init__(self, function: Callable[..., Any], dims: int, digits: int) -> None:
        self.dims = dims
        self.digits = digits
        """The precision at which a term runs, unless more is asked for."""
        self.ctx = multiprecision.context(digits + 10)
        self.count = 0
        self.most: float = math.inf
        self.deadline = math.inf
        self.has_floats = False
        self.failure = ""
        """Why a sum had to stop before a term that it needed."""
        self._function = function
        self._slow_calls = 0
        self._too_costly: list[float] = [math.inf] * dims
        self._known: dict[Index, tuple[int, Number]] = {}

    def __call__(self, index: Index, digits: int = 0) -> Number:
        digits = max(digits, self.digits)
        known = self._known.get(index)
        if known is None or known[0] < digits:
            known = self._known[index] = digits, self._checked(index, digits)
        return known[1]

    def probe(self, index: Index) -> Any:
        """A term far ahead of the sum, which is not worth a long wait."""
        if any(i >= limit for i, limit in zip(index, self._too_costly, strict=True)):
            raise OutOfReachError
        start = time.thread_time()
        value = self(index).value
        # The first calls at a new precision are slow too, as they fill mpmath's tables.
        cost = time.thread_time() - start
        self._slow_calls += cost > _COSTLY
        if max(index) > 10 and cost > _COSTLY * (5 if self._slow_calls < 3 else 1):
            self._too_costly[index.index(max(index))] = max(index)
            raise OutOfReachError
        return value

    def wobble(self, index: Index, digits: int = 0) -> Any:
        """How much a term changes with more digits, as it does if it cancels inside."""
        digits = max(digits, self.digits)
        return abs(self(index, digits).value - self._checked(index, digits + 20).value)

    def _call(self, index: Index, digits: int) -> Any:
        if self.count >= self.most or time.thread_time() > self.deadline:
            raise ExhaustedError
        self.count += 1
        mpmath.mp.dps = digits
        if self.ctx.dps < digits + 10:
            self.ctx.dps = digits + 10
        return self._function(*index)

    def _checked(self, index: Index, digits: int) -> Number:
        try:
            result = self._number(self._call(index, digits), index, digits)
        except (OverflowError, RecursionError, MemoryError, NoConvergence) as error:
            raise OutOfReachError(self._raises(index, error)) from None
        except ZeroDivisionError:
            fault = "divides by zero"
        except DataError:
            raise
        except ValueError as error:
            if "failed to converge" in str(error):  # how mpmath gives up on a sum that cancels
                raise OutOfReachError(self._raises(index, error)) from None
            raise UndefinedError(self._raises(index, error)) from None
        else:
            if self.ctx.isfinite(result.value):
                return result
            fault = f"is {result.value}"
        kind = OutOfReachError if self._overflows(index, digits) else UndefinedError
        raise kind(f"{label(index, self.dims)} {fault}")

    def _raises(self, index: Index, error: Exception) -> str:
        message = " ".join(str(error).split())
        return f"{label(index, self.dims)} raises {type(error).__name__}({message!r})"

    def _overflows(self, index: Index, digits: int) -> bool:
        """Doubles fail from some large index on, whereas a division by zero stands alone."""
        if max(index) < 16:
            return False
        farther = tuple(i + 3 if i == max(index) else i for i in index)
        try:
            with special.errstate(singular="raise"):
                value = self._number(self._call(farther, digits), farther, digits).value
        except special.SpecialFunctionError:
            return False
        except (ArithmeticError, ValueError, NoConvergence):
            return True
        return not self.ctx.isfinite(value) or (self.has_floats and not value)

    def _number(self, given: Any, index: Index, digits: int) -> Number:
        ctx = self.ctx
        if _is_complex(given := as_real(given)):
            if mpmath.isnan(given):
                return Number(ctx.nan, ctx.nan, ctx.nan)
            raise UndefinedError(f"{label(index, self.dims)} is not real")
        bits = int(digits * 3.32)
        if hasattr(given, "_mpf_"):
            value, bits = ctx.make_mpf(given._mpf_), min(bits, getattr(given, "context", ctx).prec)
        elif isinstance(given, (numbers.Rational, Decimal)):
            ratio = Fraction(given)
            value = ctx.mpf(int(ratio.numerator)) / int(ratio.denominator)
        elif isinstance(given, numbers.Real):
            value, bits = ctx.mpf(float(given)), 53
            self.has_floats |= bool(value)
        else:
            raise DataError(
                f"{label(index, self.dims)} must return one real number; got {given!r:.60}."
            )
        size = abs(value)
        return Number(value, ctx.ldexp(size, 3 - bits), size)

    def uses_doubles(self) -> bool:
        """Whether the terms carry the rounding of doubles, even as `0.3**j / factorial(j)` does.

        High differences of the log of a smooth term die out, and those of rounding do not.
        """
        if self.has_floats:
            return True
        ctx = self.ctx
        for axis in range(self.dims):
            try:
                run = [
                    self(tuple(j if i == axis else 1 for i in range(self.dims))).mass
                    for j in range(40, 72)
                ]
            except (OutOfReachError, LookupError):
                return True
            if all(run):
                logs = [ctx.log(size) for size in run]
                for _ in range(24):
                    logs = [(b - a) / 2 for a, b in itertools.pairwise(logs)]
                if 1e-20 < max(map(abs, logs)) < 1e-10:
                    return True
        return False
