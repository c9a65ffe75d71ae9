"""Parameters, their domains, and the map of each domain to the whole line."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from typing import Any, Literal

import attrs
import numpy as np
from scipy import special

from genfam.errors import ParameterError
from genfam.numerics.logscale import expit
from genfam.symbolic.elementary import exp, expm1, sinh
from genfam.symbolic.expr import Exact, Expr, symbol
from genfam.symbolic.inputs import real_array, time_advice, unmasked
from genfam.symbolic.printing import number


def _as_floats(value: Any) -> Any:
    """One float, which keeps its exact value, or a new array. A masked entry is NaN."""
    if isinstance(value, (float, int, str)):
        return Exact.keeping(value)
    array = unmasked(value)
    if array.ndim and array.dtype.kind in "US":
        raise TypeError
    floats = real_array(array)
    if floats.ndim:
        return floats.copy()
    return Exact.keeping(float(floats) if np.ma.is_masked(value) else value)


@attrs.frozen(repr=False)
class Domain:
    """The values that a parameter may take."""

    low: float
    high: float
    closed_low: bool = False
    closed_high: bool = False
    start: float | None = None

    def near(self, start: float) -> Domain:
        """The same domain, with a value around which fits should look. It is rarely needed."""
        self.interior.check("The start value", start)
        return attrs.evolve(self, start=float(start))

    @property
    def interior(self) -> Domain:
        """The domain without its ends."""
        return Domain(self.low, self.high)

    def contains(self, value: Any) -> Any:
        """Whether each value lies in the domain."""
        above = value >= self.low if self.closed_low else value > self.low
        return above & (value <= self.high if self.closed_high else value < self.high)

    def check(self, label: str, value: Any) -> Any:
        """`value` as a float or a read-only array of them, or an error that names `label`."""
        try:
            result = _as_floats(value)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ParameterError(
                f"{label} must be a real number; got {value!r:.60}.{time_advice(error)}"
            ) from None
        if not np.all(inside := self.contains(result)):
            culprit = np.extract(np.logical_not(inside), result)[0]
            raise ParameterError(
                f"{label} must be {self if np.isfinite(culprit) else 'finite'}; got "
                f"{number(culprit)}."
            )
        if np.ndim(result):
            result.flags.writeable = False
        return result

    def from_line(self, z: Expr) -> Expr:
        """The value at coordinate z. Every end is approached exponentially, and is at z = ±inf."""
        if math.isinf(self.low) and math.isinf(self.high):
            return sinh(z)
        if math.isinf(self.high):
            return expm1(z) if self.low == -1 else self.low + exp(z)
        if math.isinf(self.low):
            return -expm1(-z) if self.high == 1 else self.high - exp(-z)
        return self.low * expit(-z) + self.high * expit(z)

    def to_line(self, value: Any) -> Any:
        """The inverse of `from_line`, for numbers."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if math.isinf(self.low) and math.isinf(self.high):
                return np.arcsinh(value)
            below = np.log(value - self.low) if math.isfinite(self.low) else 0
            return below - (np.log(self.high - value) if math.isfinite(self.high) else 0)

    def value_at(self, z: Any) -> Any:
        """`from_line`, for numbers."""
        with np.errstate(over="ignore"):
            if math.isinf(self.low):
                return np.sinh(z) if math.isinf(self.high) else self.high - np.exp(-z)
            if math.isinf(self.high):
                return self.low + np.exp(z)
            return self.low * special.expit(-z) + self.high * special.expit(z)

    def __str__(self) -> str:
        low, high = number(self.low), number(self.high)
        if math.isinf(self.high):
            if self.low == 0:
                return "zero or positive" if self.closed_low else "positive"
            return (
                "real"
                if math.isinf(self.low)
                else f"{'at least' if self.closed_low else 'above'} {low}"
            )
        if math.isinf(self.low):
            return f"{'at most' if self.closed_high else 'below'} {high}"
        return (
            f"in {'[' if self.closed_low else '('}{low}, {high}{']' if self.closed_high else ')'}"
        )

    def __repr__(self) -> str:
        for name, domain in NAMED_DOMAINS.items():
            if (self.interior, self.closed_low) == (domain.interior, domain.closed_low):
                return name
        closed = {(True, True): "both", (True, False): "left", (False, True): "right"}
        ends = closed.get((self.closed_low, self.closed_high))
        option = f", closed={ends!r}" if ends else ""
        return f"interval({number(self.low)}, {number(self.high)}{option})"


def interval(
    low: float, high: float, closed: Literal["neither", "left", "right", "both"] = "neither"
) -> Domain:
    """The domain from `low` to `high`, either of which may be infinite.

    >>> str(interval(-1, 1, closed="both"))
    'in [-1, 1]'
    """
    if closed not in ("neither", "left", "right", "both"):
        raise ParameterError(
            f"closed must be 'neither', 'left', 'right' or 'both'; got {closed!r}."
        )
    if not low < high:
        raise ParameterError(f"A domain needs low < high; got {low} and {high}.")
    left, right = closed in ("left", "both"), closed in ("right", "both")
    return Domain(
        float(low), float(high), left and math.isfinite(low), right and math.isfinite(high)
    )


positive = interval(0, math.inf)
nonnegative = interval(0, math.inf, closed="left")
real = interval(-math.inf, math.inf)
NAMED_DOMAINS = {"positive": positive, "nonnegative": nonnegative, "real": real}


@attrs.frozen
class Parameter:
    """A name and its domain."""

    name: str
    domain: Domain

    @property
    def symbol(self) -> Expr:
        """The variable that stands for it in formulas."""
        return symbol(self.name)


def unused_names(names: Iterable[str], taken: Container[str]) -> tuple[str, ...]:
    """The names, with `_2`, `_3` and so on added to those that are taken."""
    wanted = list(names)
    chosen: list[str] = []
    for name in wanted:
        candidate, n = name, 1
        while candidate in taken or candidate in chosen or (n > 1 and candidate in wanted):
            n += 1
            candidate = f"{name}_{n}"
        chosen.append(candidate)
    return tuple(chosen)
