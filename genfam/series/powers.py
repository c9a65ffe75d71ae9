"""Arithmetic on generalised power series: sums of powers of G that need not be whole."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import attrs

Order = Fraction | float


class NoSeriesError(Exception):
    """The function is no sum of powers of G. The message says what it holds instead."""


@attrs.frozen(eq=False)
class Series:
    """A sum of weights times powers of G, with an optional multiple of log G."""

    terms: Mapping[Fraction, Any]
    """The weights that are not zero, by rising power."""
    order: Order = math.inf
    """The power from which terms are missing."""
    log: Any = 0

    @property
    def lowest(self) -> Order:
        return next(iter(self.terms), self.order)

    @property
    def is_constant(self) -> bool:
        return self.order == math.inf and not self.log and all(p == 0 for p in self.terms)


def _need_no_log(*parts: Series) -> None:
    if any(part.log for part in parts):
        raise NoSeriesError("log G")


def _sums_of(steps: Iterable[int], count: int, bound: float) -> tuple[list[int], float]:
    """The first sums of any number of `steps` below `bound`, and where that list is cut off."""
    steps, heap, seen, found = list(steps), [0], {0}, list[int]()
    while heap and heap[0] < bound and len(found) < count:
        found.append(heapq.heappop(heap))
        for total in (found[-1] + step for step in steps):
            if total not in seen:
                seen.add(total)
                heapq.heappush(heap, total)
    return found, min([bound, *heap[:1]])


@attrs.frozen
class Ring:
    """The operations, which keep at most `count` terms."""

    ctx: Any
    count: int
    factors: list[Series] = attrs.field(factory=list)
    """Every series whose zeros are singular points of some result."""

    def number(self, power: Fraction) -> Any:
        return self.ctx.fdiv(power.numerator, power.denominator)

    def _fraction(self, value: Any) -> Fraction:
        return Fraction(int(self.ctx.ldexp(value, 200)), 2**200).limit_denominator(10**25)

    def constant(self, value: Any) -> Series:
        return Series({Fraction(0): value} if value else {})

    def _total(self, parts: list[Any]) -> Any:
        """A sum, which is exactly zero where only rounding is left."""
        total = self.ctx.fsum(parts)
        lost = total and max(map(self.ctx.mag, parts)) - self.ctx.mag(total)
        return total if lost < 0.8 * self.ctx.prec else self.ctx.zero

    def _collect(self, parts: Mapping[Fraction, list[Any]], order: Order, log: Any = 0) -> Series:
        terms: dict[Fraction, Any] = {}
        for power in sorted(parts):
            if power >= order or len(terms) == self.count:
                return Series(terms, min(order, power), log)
            if weight := self._total(parts[power]):
                terms[power] = weight
        return Series(terms, order, log)

    def add(self, a: Series, b: Series) -> Series:
        parts = {p: [s.terms[p] for s in (a, b) if p in s.terms] for p in {*a.terms, *b.terms}}
        return self._collect(parts, min(a.order, b.order), self._total([a.log, b.log]))

    def scale(self, a: Series, factor: Any, shift: Fraction = Fraction(0)) -> Series:
        """factor G^shift a."""
        if not factor:
            return Series({})
        terms = {power + shift: factor * weight for power, weight in a.terms.items()}
        return Series(terms, a.order + shift, factor * a.log)

    def mul(self, a: Series, b: Series) -> Series:
        for first, second in ((a, b), (b, a)):
            if first.is_constant:
                return self.scale(second, first.terms.get(Fraction(0), 0))
        _need_no_log(a, b)
        order = min(a.order + b.lowest, b.order + a.lowest)
        parts: dict[Fraction, list[Any]] = {}
        for p, u in a.terms.items():
            for q, v in b.terms.items():
                if (power := p + q) >= order:
                    break
                parts.setdefault(power, []).append(u * v)
        return self._collect(parts, order)

    def _solve(self, small: Series, factor: Callable[[int, int], Any]) -> Series:
        """The y with y(0) = 1 and n y[n] = the sum of factor(k, n) small[k] y[n - k]."""
        unit = math.lcm(*(power.denominator for power in small.terms))
        steps = {int(power * unit): weight for power, weight in small.terms.items()}
        limit = small.order
        places, cut = _sums_of(
            steps, self.count, math.inf if limit == math.inf else math.ceil(limit * unit)
        )
        y = {0: self.ctx.one}
        for n in places[1:]:
            parts = [factor(k, n) * w * y[n - k] for k, w in steps.items() if n - k in y]
            if weight := self._total(parts):
                y[n] = weight / n
        order = limit if cut == math.inf else min(limit, Fraction(int(cut), unit))
        return Series({Fraction(n, unit): weight for n, weight in y.items()}, order)

    def _split(self, a: Series) -> tuple[Fraction, Any, Series]:
        """v, c and h such that a = c G^v (1 + h)."""
        _need_no_log(a)
        if not a.terms:
            raise ZeroDivisionError
        power, weight = next(iter(a.terms.items()))
        rest = Series({p: w for p, w in a.terms.items() if p != power}, a.order)
        return power, weight, self.scale(rest, 1 / weight, -power)

    def power(self, a: Series, exponent: Any) -> Series:
        fraction = self._fraction(exponent)
        if fraction in (0, 1):
            return a if fraction else self.constant(self.ctx.one)
        power, weight, small = self._split(a)
        whole = fraction.denominator == 1
        if weight < 0 and not whole:
            raise NoSeriesError("a root of a negative number")
        if fraction < 0 or not whole:
            self.factors.append(small)
        exponent = self.number(fraction)
        y = self._solve(small, lambda k, n: exponent * k - (n - k))
        if (
            whole
            and small.order == math.inf
            and 0 <= fraction * max(small.terms, default=0) < y.order
        ):
            y = Series(y.terms, math.inf if fraction > 0 else y.order)
        return self.scale(y, weight**exponent, power * fraction)

    def exp(self, a: Series) -> Series:
        if a.lowest < 0:
            raise NoSeriesError("the exponential of a negative power of G")
        small = Series({p: w for p, w in a.terms.items() if p}, a.order)
        size = self.ctx.exp(a.terms.get(Fraction(0), 0))
        return self.scale(
            self._solve(small, lambda k, _: k),
            size,
            self._fraction(a.log) if a.log else Fraction(0),
        )

    def log(self, a: Series) -> Series:
        power, weight, small = self._split(a)
        slope = self.power(self.add(self.constant(self.ctx.one), small), -self.ctx.one)
        result = self.from_slope(self.ctx.log(weight), slope, small)
        return attrs.evolve(result, log=self.number(power))

    def from_slope(self, start: Any, slope: Series, inner: Series) -> Series:
        """f(inner), from its value at G = 0 and the series of f'(inner)."""
        _need_no_log(inner)
        rate = Series({p: self.number(p) * w for p, w in inner.terms.items() if p}, inner.order)
        change = self.mul(slope, rate)
        if change.lowest <= 0:
            raise NoSeriesError("log G")
        terms = {p: w / self.number(p) for p, w in change.terms.items()}
        return self.add(self.constant(start), Series(terms, change.order))
