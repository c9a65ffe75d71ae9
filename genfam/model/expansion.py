"""Formulas that the algebra of monotone quantities cannot split, such as sin(pi G/2).

Near each end of its range such a formula is written as its limit plus terms in the small
distance from that end. The limit is subtracted on paper, so both tails keep their digits.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from genfam.model.facts import Facts
from genfam.model.probability import Line, Probability, Scale
from genfam.model.quantities import Bounded, HalfBounded, NoRuleError, Quantity, Unbounded
from genfam.model.taylor import ARCTAN, COSM1, EXPM1, LOG1P, RECIPROCAL, SIN, NormalTaylor, Taylor
from genfam.numerics import elementary as fn
from genfam.numerics import incomplete
from genfam.numerics.calculus import derivative
from genfam.numerics.elementary import exp, less, log, sign, where
from genfam.numerics.expr import (
    ONE,
    PI,
    ZERO,
    Expr,
    Function,
    constant,
    dependents,
    substitute_all,
    symbol,
    symbols,
    walk,
)
from genfam.numerics.logscale import scaled, softplus

_P = symbol("#p")  # the probability, or the positive number, that the formula is a function of
_U = symbol("#u")  # its log odds, or its log
_MOST_TERMS = 12
_HIGHEST_ORDER = 6


def _largest(*logs: np.ndarray) -> np.ndarray:
    top = functools.reduce(np.fmax, logs)
    return np.where(np.isfinite(top), top, 0.0)


_level = Function(
    "level",
    _largest,
    lambda ctx, *logs: max((v for v in logs if ctx.isfinite(v)), default=ctx.zero),
)


class _Key(NamedTuple):
    """A term is its coefficient times distance^power times exp(log_size)."""

    power: int
    log_size: Expr = ZERO
    varies: bool = False
    """Whether the coefficient changes with the distance."""


_Terms = dict[_Key, Expr]
_LIMIT = _Key(0)


def _abs_log(m: Expr) -> Expr:
    return log(sign(m) * m)


@attrs.frozen
class _End:
    """Arithmetic on sums of terms, near one end."""

    facts: Facts
    side: int
    log_distance: Expr
    order: int
    """The power from which a function's Taylor series is left as one remainder."""

    def add(self, *parts: _Terms) -> _Terms:
        total: _Terms = {}
        for part in parts:
            for key, m in part.items():
                total[key] = total.get(key, ZERO) + m
        total = {k: m if k.varies else self.facts.snap(m) for k, m in total.items()}
        total = {k: m for k, m in total.items() if m is not ZERO}
        if len(total) <= _MOST_TERMS:
            return total
        keys = sorted(total, key=lambda k: (k != _LIMIT, k.power, k.varies))
        power, m, log_size = self.collapse({k: total[k] for k in keys[_MOST_TERMS // 2 :]})
        return self.add(
            {k: total[k] for k in keys[: _MOST_TERMS // 2]}, {_Key(power, log_size, True): m}
        )

    def mul(self, a: _Terms, b: _Terms) -> _Terms:
        products = (
            {_Key(j.power + k.power, j.log_size + k.log_size, j.varies or k.varies): m * n}
            for j, m in a.items()
            for k, n in b.items()
        )
        return self.add(*products)

    def times(self, terms: _Terms, factor: Expr, varies: bool = False) -> _Terms:
        return self.mul(terms, {_Key(0, ZERO, varies): factor})

    def split(self, terms: _Terms) -> tuple[Expr, _Terms]:
        return terms.get(_LIMIT, ZERO), {k: m for k, m in terms.items() if k != _LIMIT}

    def collapse(self, terms: _Terms) -> tuple[int, Expr, Expr]:
        """The sum as one term: its power, coefficient and log size."""
        power = min((k.power for k in terms), default=0)
        parts = [(m, (k.power - power) * self.log_distance + k.log_size) for k, m in terms.items()]
        if len(parts) < 2:
            return (power, *parts[0]) if parts else (0, ZERO, ZERO)
        level = _level(*(_abs_log(m) + s for m, s in parts))
        return (
            power,
            functools.reduce(operator.add, (scaled(m, s - level) for m, s in parts)),
            level,
        )

    def log_abs(self, terms: _Terms) -> tuple[int, Expr]:
        """The power of the distance in the sum, and the log of the size of what is left."""
        power, m, log_size = self.collapse(terms)
        return power, _abs_log(m) + log_size

    def whole_log(self, terms: _Terms) -> Expr:
        power, rest = self.log_abs(terms)
        return power * self.log_distance + rest

    def plain(self, terms: _Terms) -> Expr:
        parts = (scaled(m, k.power * self.log_distance + k.log_size) for k, m in terms.items())
        return functools.reduce(operator.add, parts, ZERO)

    def trend(self, terms: _Terms) -> int:
        """-1 if the sum vanishes at this end, 1 if it grows without bound, and otherwise 0."""
        if all(k.power > 0 and k.log_size is ZERO for k in terms):
            return -1
        near, nearer, nearest = self.facts.values(
            self.whole_log(terms), {_U: self.side * np.array([[150.0], [300.0], [600.0]])}
        )
        with np.errstate(invalid="ignore"):
            change = np.where(np.isinf(nearer), nearer, nearer - near)
            # Steps that halve, as those of 1 + 1/log(distance) do, lead to a finite limit.
            change[np.isfinite(change) & (np.abs(nearest - nearer) < 0.6 * np.abs(change))] = 0
        change = change[~np.isnan(change)]
        return (
            int(np.mean(change > 1e-6) > 0.7) - int(np.mean(change < -1e-6) > 0.7)
            if change.size
            else 0
        )

    def around_limit(self, terms: _Terms) -> tuple[Expr, _Terms] | None:
        limit, rest = self.split(terms)
        return (limit, rest) if self.trend(rest) < 0 else None

    def series(self, taylor: Taylor | NormalTaylor, small: _Terms, least_order: int = 1) -> _Terms:
        order, parts, power = max(self.order, least_order), [], small
        for n in range(1, order):
            parts.append(self.times(power, taylor.coefficient(n) * ONE))
            power = self.mul(power, small)
        return self.add(*parts, self.times(power, taylor.remainder(self.plain(small), order), True))

    def cancels(self, terms: _Terms) -> bool:
        """Whether a leading coefficient dies out at the end, leaving only its rounding error."""
        rest = self.split(terms)[1]
        lowest = min((k.power for k in rest), default=0)
        for key, m in rest.items():
            if key.varies and key.power == lowest:
                whole = m + rest.get(key._replace(varies=False), ZERO)
                early, late = np.abs(
                    self.facts.values(whole, {_U: self.side * np.array([[2.0], [600.0]])})
                )
                if np.mean(late <= 1e-10 * early) > 0.5:
                    return True
        return False

    def exp(self, z: _Terms) -> _Terms:
        if not (parts := self.around_limit(z)):
            return {_Key(0, self.plain(z)): ONE}
        limit, rest = parts
        return self.times(self.add({_LIMIT: ONE}, self.series(EXPM1, rest)), exp(limit))

    def log(self, z: _Terms) -> _Terms:
        if not (parts := self.around_limit(z)) or parts[0] is ZERO:
            return {_Key(0, ZERO, True): self.whole_log(z)}
        return self.add(
            {_LIMIT: log(parts[0])}, self.series(LOG1P, self.times(parts[1], 1 / parts[0]))
        )

    def reciprocal(self, z: _Terms) -> _Terms:
        if not (parts := self.around_limit(z)) or parts[0] is ZERO:
            power, m, log_size = self.collapse(z)
            return {_Key(-power, -log_size, len(z) > 1 or any(k.varies for k in z)): 1 / m}
        limit, rest = parts
        return self.times(
            self.add({_LIMIT: ONE}, self.series(RECIPROCAL, self.times(rest, 1 / limit))),
            1 / limit,
        )

    def power(self, z: _Terms, exponent: _Terms) -> _Terms:
        n = constant(exponent.get(_LIMIT, ZERO)) if exponent.keys() <= {_LIMIT} else None
        if n is None or n.denominator != 1 or abs(n) > 8:
            return self.exp(self.mul(exponent, self.log(z)))
        base = z if n > 0 else self.reciprocal(z)
        return functools.reduce(self.mul, [base] * abs(int(n)), {_LIMIT: ONE})

    def wave(self, z: _Terms, function: Function) -> _Terms:
        if not (parts := self.around_limit(z)):
            return {_Key(0, ZERO, True): function(self.plain(z))}
        limit, rest = parts
        height = self.facts.snap(function(limit))
        slope = self.facts.snap(fn.cos(limit) if function is fn.sin else -fn.sin(limit))
        odd, even = (
            self.times(self.series(SIN, rest), slope),
            self.times(self.series(COSM1, rest, 2), height),
        )
        return self.add({_LIMIT: height}, odd, even)

    def arctan(self, z: _Terms) -> _Terms:
        if parts := self.around_limit(z):
            limit, rest = parts
            turn = self.mul(rest, self.reciprocal(self.add({_LIMIT: ONE}, self.times(z, limit))))
            return self.add({_LIMIT: fn.arctan(limit)}, self.series(ARCTAN, turn))
        if self.trend(z) <= 0:
            return {_Key(0, ZERO, True): fn.arctan(self.plain(z))}
        return self.add(
            {_LIMIT: self.heading(z) * PI / 2}, self.times(self.arctan(self.reciprocal(z)), -ONE)
        )

    def heading(self, z: _Terms) -> int:
        """The sign of the sum near this end."""
        values = self.facts.values(self.collapse(z)[1], {_U: self.side * np.float64(150)})
        return 1 if np.sum(values > 0) >= np.sum(values < 0) else -1

    def tail(self, log_odds: Expr) -> _Terms:
        """A cdf with these log odds."""
        lower, upper = {_Key(0, -softplus(-log_odds)): ONE}, {_Key(0, -softplus(log_odds)): -ONE}
        return {_LIMIT: ONE, **upper} if self.trend(upper) < 0 else lower

    def normal(self, z: _Terms) -> _Terms:
        if not (parts := self.around_limit(z)):
            return self.tail(incomplete.normal(self.plain(z)).log_odds()[0])
        limit, rest = parts
        height = exp(incomplete.normal(limit).log_density)
        change = self.series(NormalTaylor(limit), rest)
        return self.add({_LIMIT: fn.ndtr(limit)}, self.times(change, height))

    def apply(self, node: Expr, args: Sequence[_Terms]) -> _Terms:
        z, one = args[-1], {_LIMIT: ONE}
        shapes = node.args[:-1]
        rules: dict[str, Callable[[], _Terms]] = {
            "add": lambda: self.add(*args),
            "sub": lambda: self.add(args[0], self.times(z, -ONE)),
            "neg": lambda: self.times(z, -ONE),
            "mul": lambda: self.mul(*args),
            "div": lambda: self.mul(args[0], self.reciprocal(z)),
            "power": lambda: self.power(*args),
            "exp": lambda: self.exp(z),
            "expm1": lambda: self.add(self.exp(z), {_LIMIT: -ONE}),
            "log": lambda: self.log(z),
            "log1p": lambda: self.log(self.add(one, z)),
            "sin": lambda: self.wave(z, fn.sin),
            "cos": lambda: self.wave(z, fn.cos),
            "arctan": lambda: self.arctan(z),
            "ndtr": lambda: self.normal(z),
            "gammainc": lambda: self.tail(
                incomplete.gamma(shapes[0], self.whole_log(z)).log_odds()[0]
            ),
            "betainc": lambda: self.tail(
                incomplete.beta(shapes[0], shapes[1], self.log_odds(z)).log_odds()[0]
            ),
        }
        shapes_vary = node.op.name.endswith("inc") and any(a.keys() - {_LIMIT} for a in args[:-1])
        if node.op.name not in rules or shapes_vary:
            raise NoRuleError
        return rules[node.op.name]()

    def log_odds(self, z: _Terms) -> Expr:
        return self.whole_log(z) - self.whole_log(self.add({_LIMIT: ONE}, self.times(z, -ONE)))

    def expand(self, formulas: Sequence[Expr], variable: _Terms) -> list[_Terms] | None:
        """The terms of each formula, or None if this order is too low to show them."""
        changing = dependents(formulas, [_P])
        terms = {_P: variable}
        for node in walk(formulas, terms):
            if node in changing:
                terms[node] = self.apply(
                    node, [terms[a] if a in changing else self.add({_LIMIT: a}) for a in node.args]
                )
        results = [terms.get(f, {_LIMIT: f}) for f in formulas]
        return None if any(map(self.cancels, results)) else results


@attrs.frozen
class _Near:
    """A formula near one end."""

    limit: Expr | None
    """None where it is infinite."""
    heading: int
    """The sign of the formula less its limit."""
    log_gap: Expr
    """The log of its distance from the limit, or of its size where there is none."""
    log_rate: Expr
    """The log of the slope of `log_gap` in u, whatever its sign."""
    rate_sign: Expr
    """Has the sign of the formula's own slope."""


def _near(formula: Expr, facts: Facts, side: int, is_probability: bool) -> _Near:
    variable = (
        {_Key(1): ONE}
        if side < 0
        else {_LIMIT: ONE, _Key(1): -ONE}
        if is_probability
        else {_Key(-1): ONE}
    )
    for order in range(1, _HIGHEST_ORDER + 1):
        end = _End(facts, side, -softplus(side * _U) if is_probability else -side * _U, order)
        if expanded := end.expand([formula, derivative(formula, _P)], variable):
            break
    else:
        raise NoRuleError
    value, slope = expanded
    limit, rest = end.split(value)
    if not (trend := end.trend(rest)):
        raise NoRuleError
    gap = rest if trend < 0 else value
    common = next(iter(gap), _LIMIT).log_size
    (power, log_gap), (slope_power, log_slope) = (
        end.log_abs({k._replace(log_size=k.log_size - common): m for k, m in terms.items()})
        for terms in (gap, slope)
    )
    # The powers of the distance, and a common factor, cancel on paper before their huge logs could.
    power_left = slope_power - power + (1 if is_probability else -side)
    log_rate = (
        power_left * end.log_distance
        + (log_slope - log_gap)
        - (softplus(-side * _U) if is_probability else 0)
    )
    return _Near(
        limit if trend < 0 else None,
        end.heading(gap),
        end.whole_log(gap),
        log_rate,
        end.collapse(slope)[1],
    )


def _choose(lower: Expr, branches: Sequence[Sequence[Expr]]) -> list[Expr]:
    """One branch or the other. Each has its own copy of the inputs, for `calculus.gradient`."""
    inputs = symbols(*branches[0], *branches[1])
    first = substitute_all(branches[0], {s: where(lower, s, 0.5) for s in inputs})
    second = substitute_all(branches[1], {s: where(lower, 0.5, s) for s in inputs})
    return [where(lower, a, b) for a, b in zip(first, second, strict=True)]


def _is_monotone(facts: Facts, rate: Expr) -> bool:
    values = facts.values(rate, {_U: np.linspace(-12, 12, 97)[:, None]})
    return bool(np.mean(values < -1e-6) < 0.001)


def _check_body(facts: Facts, formula: Expr, rewritten: Expr, is_probability: bool) -> None:
    """Refuse a rewriting that differs from the formula in the body, where that can be run."""
    u = np.linspace(-3.1, 3.3, 9)[:, None]
    at = {_U: u, _P: 1 / (1 + np.exp(-u)) if is_probability else np.exp(u)}
    plain, found = facts.values(formula, at), facts.values(rewritten, at)
    with np.errstate(all="ignore"):
        if np.mean(np.abs(plain - found) > 1e-6 * (1 + np.abs(plain))) > 0.03:
            raise NoRuleError


def _log_odds_near(near: _Near, log_span: Expr, side: int) -> list[Expr]:
    log_tail = near.log_gap - log_span
    log_rest = fn.log1p(-exp(log_tail))
    return [side * (log_rest - log_tail), near.log_rate - log_rest, near.rate_sign]


def expand(formula: Expr, part: Expr, quantity: Quantity, facts: Facts) -> Quantity:
    """`formula` as a quantity, given that it varies only through `part`, which is `quantity`."""
    if isinstance(quantity, Bounded):
        line, variable = (
            quantity.p.to(Scale.ODDS),
            quantity.start + (quantity.end - quantity.start) * _P,
        )
    elif isinstance(quantity, HalfBounded):
        line, variable = quantity.line, quantity.offset + quantity.factor * _P**quantity.direction
    else:
        line, variable = quantity.line, quantity.direction * log(_P)
    (formula,) = substitute_all([formula], {part: variable})
    low, high = (_near(formula, facts, side, isinstance(quantity, Bounded)) for side in (-1, 1))

    make: Callable[[Line], Quantity]
    if low.limit is not None and high.limit is not None:
        start, end, span = low.limit, high.limit, high.limit - low.limit
        if facts.vanishes(span):
            raise NoRuleError
        log_span, rising = _abs_log(span), sign(span)
        # Take the side whose tail is the smaller; where the two disagree, the nearer side.
        by_low = less(low.log_gap, log_span - log(2))
        by_high = where(less(high.log_gap, log_span - log(4)), less(1, 0), less(0, 1))
        lower = where(
            by_low,
            where(by_high, by_low, less(_U, 0)),
            where(less(high.log_gap, log_span - 0.25), by_low, less(_U, 0)),
        )
        branches = [_log_odds_near(low, log_span, -1), _log_odds_near(high, log_span, 1)]
        make = lambda result: Bounded(start, end, Probability(Scale.ODDS, result))  # noqa: E731
    elif low.limit is not None or high.limit is not None:
        near, direction = (low, 1) if low.limit is not None else (high, -1)
        offset = near.limit
        assert offset is not None
        far = _near(formula - offset, facts, direction, isinstance(quantity, Bounded))
        rising = direction * far.heading * ONE
        lower = (
            less(direction * near.log_gap, 0)
            if isinstance(quantity, Bounded)
            else less(direction * far.log_gap, -direction * ONE)
        )
        branches = [
            [direction * n.log_gap, n.log_rate, n.rate_sign] for n in (near, far)[::direction]
        ]
        make = lambda result: HalfBounded(offset, far.heading * ONE, direction, result)  # noqa: E731
    else:
        if low.heading == high.heading:
            raise NoRuleError
        rising, lower = high.heading * ONE, less(_U, 0)
        value = substitute_all(
            [formula], {_P: exp(-softplus(-_U)) if isinstance(quantity, Bounded) else exp(_U)}
        )[0]
        branches = [
            [rising * value, log(rising * derivative(value, _U)), n.rate_sign] for n in (low, high)
        ]
        make = functools.partial(Unbounded, high.heading)

    u, log_slope, rate = _choose(lower, branches)
    if not _is_monotone(facts, rising * rate):
        raise NoRuleError
    # A formula that falls where no trial saw it gives NaN, not the size of its slope.
    log_slope = log_slope + log(sign(rising * rate + 1e-6))
    _check_body(facts, formula, make(Line(u, log_slope)).value, isinstance(quantity, Bounded))
    u, log_slope = substitute_all([u, log_slope], {_U: line.u})
    return make(line.then(u, log_slope, None))
