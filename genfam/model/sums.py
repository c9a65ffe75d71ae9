"""A formula near one end of its range, as its limit plus terms in the distance from that end."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Container, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from genfam.model.facts import Facts
from genfam.model.quantities import NoRuleError
from genfam.model.taylor import ARCTAN, COSM1, EXPM1, LOG1P, RECIPROCAL, SIN, NormalTaylor, Taylor
from genfam.numerics import incomplete
from genfam.numerics.logscale import largest, scaled, softplus
from genfam.symbolic import elementary as fn
from genfam.symbolic.elementary import exp, log, sign
from genfam.symbolic.expr import ONE, PI, ZERO, Expr, Function, constant, dependents, symbol, walk

P = symbol("#p")
"""The probability, or the positive number, that the formula is a function of."""
U = symbol("#u")
"""Its log odds, or its log."""
_MOST_TERMS = 12


class Key(NamedTuple):
    """A term is its coefficient times distance^power times exp(log_size)."""

    power: int
    log_size: Expr = ZERO
    varies: bool = False
    """Whether the coefficient changes with the distance."""


Terms = dict[Key, Expr]
LIMIT = Key(0)


def abs_log(m: Expr) -> Expr:
    """log |m|."""
    return log(sign(m) * m)


def _small_integer(terms: Terms) -> int | None:
    n = constant(terms.get(LIMIT, ZERO)) if terms.keys() <= {LIMIT} else None
    return None if n is None or n.denominator != 1 or abs(n) > 8 else int(n)


@attrs.frozen
class End:
    """Arithmetic on sums of terms, near one end."""

    facts: Facts
    side: int
    log_distance: Expr
    log_rest: Expr | None
    """For a probability, the log of the distance from the other end."""
    order: int
    """The power from which a function's Taylor series is left as one remainder."""

    def add(self, *parts: Terms) -> Terms:
        total: Terms = {}
        for part in parts:
            for key, m in part.items():
                total[key] = total.get(key, ZERO) + m
        total = {k: m if k.varies else self.facts.snap(m) for k, m in total.items()}
        total = {k: m for k, m in total.items() if m is not ZERO}
        if len(total) <= _MOST_TERMS:
            return total
        keys = sorted(total, key=lambda k: (k != LIMIT, k.power, k.varies))
        power, m, log_size = self.collapse({k: total[k] for k in keys[_MOST_TERMS // 2 :]})
        return self.add(
            {k: total[k] for k in keys[: _MOST_TERMS // 2]}, {Key(power, log_size, True): m}
        )

    def mul(self, a: Terms, b: Terms) -> Terms:
        products = (
            {Key(j.power + k.power, j.log_size + k.log_size, j.varies or k.varies): m * n}
            for j, m in a.items()
            for k, n in b.items()
        )
        return self.add(*products)

    def times(self, terms: Terms, factor: Expr, varies: bool = False) -> Terms:
        return self.mul(terms, {Key(0, ZERO, varies): factor})

    def split(self, terms: Terms) -> tuple[Expr, Terms]:
        return terms.get(LIMIT, ZERO), {k: m for k, m in terms.items() if k != LIMIT}

    def _log_if_rest(self, terms: Terms) -> Expr | None:
        """`log_rest` for a multiple of 1 - distance, which is rounded away near the other end."""
        alike = terms.keys() == {LIMIT, Key(1)} and self.facts.vanishes(
            terms[LIMIT] + terms[Key(1)]
        )
        return self.log_rest if alike else None

    def collapse(self, terms: Terms) -> tuple[int, Expr, Expr]:
        """The sum as one term: its power, coefficient and log size."""
        if (log_rest := self._log_if_rest(terms)) is not None:
            return 0, terms[LIMIT], log_rest
        power = min((k.power for k in terms), default=0)
        parts = [(m, (k.power - power) * self.log_distance + k.log_size) for k, m in terms.items()]
        if len(parts) < 2:
            return (power, *parts[0]) if parts else (0, ZERO, ZERO)
        level = largest(*(abs_log(m) + s for m, s in parts))
        return (
            power,
            functools.reduce(operator.add, (scaled(m, s - level) for m, s in parts)),
            level,
        )

    def log_abs(self, terms: Terms) -> tuple[int, Expr]:
        """The power of the distance in the sum, and the log of the size of what is left."""
        power, m, log_size = self.collapse(terms)
        return power, abs_log(m) + log_size

    def whole_log(self, terms: Terms) -> Expr:
        power, rest = self.log_abs(terms)
        return power * self.log_distance + rest

    def plain(self, terms: Terms) -> Expr:
        parts = (scaled(m, k.power * self.log_distance + k.log_size) for k, m in terms.items())
        return functools.reduce(operator.add, parts, ZERO)

    def trend(self, terms: Terms) -> int:
        """-1 if the sum vanishes at this end, 1 if it grows without bound, and otherwise 0."""
        if all(k.power > 0 and k.log_size is ZERO for k in terms):
            return -1
        near, nearer, nearest = self.facts.values(
            self.whole_log(terms), {U: self.side * np.array([[150.0], [300.0], [600.0]])}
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

    def around_limit(self, terms: Terms) -> tuple[Expr, Terms] | None:
        limit, rest = self.split(terms)
        return (limit, rest) if self.trend(rest) < 0 else None

    def series(self, taylor: Taylor | NormalTaylor, small: Terms, least_order: int = 1) -> Terms:
        order, parts, power = max(self.order, least_order), [], small
        for n in range(1, order):
            parts.append(self.times(power, taylor.coefficient(n) * ONE))
            power = self.mul(power, small)
        return self.add(*parts, self.times(power, taylor.remainder(self.plain(small), order), True))

    def cancels(self, terms: Terms) -> bool:
        """Whether a leading coefficient dies out at the end, leaving only its rounding error."""
        rest = self.split(terms)[1]
        for key, m in rest.items():
            # A term of another size may be negligible whatever its power, as exp(-1/distance) is.
            if key.varies and key.power == min(k.power for k in rest if k.log_size is key.log_size):
                whole = m + rest.get(key._replace(varies=False), ZERO)
                early, late = np.abs(
                    self.facts.values(whole, {U: self.side * np.array([[2.0], [600.0]])})
                )
                if np.mean(late <= 1e-10 * early) > 0.5:
                    return True
        return False

    def exp(self, z: Terms) -> Terms:
        if not (parts := self.around_limit(z)):
            return {Key(0, self.plain(z)): ONE}
        limit, rest = parts
        return self.times(self.add({LIMIT: ONE}, self.series(EXPM1, rest)), exp(limit))

    def log(self, z: Terms) -> Terms:
        if not (parts := self.around_limit(z)) or parts[0] is ZERO:
            return {Key(0, ZERO, True): self.whole_log(z)}
        known = self._log_if_rest(z)
        taylor = LOG1P if known is None else LOG1P.with_value(known)
        return self.add(
            {LIMIT: log(parts[0])}, self.series(taylor, self.times(parts[1], 1 / parts[0]))
        )

    def _whole_reciprocal(self, z: Terms) -> Terms:
        power, m, log_size = self.collapse(z)
        return {Key(-power, -log_size, len(z) > 1 or any(k.varies for k in z)): 1 / m}

    def reciprocal(self, z: Terms) -> Terms:
        if not (parts := self.around_limit(z)) or parts[0] is ZERO:
            return self._whole_reciprocal(z)
        (limit, rest), known = parts, self._log_if_rest(z)
        taylor = RECIPROCAL if known is None else RECIPROCAL.with_value(fn.expm1(-known))
        series = self.series(taylor, self.times(rest, 1 / limit))
        return self.times(self.add({LIMIT: ONE}, series), 1 / limit)

    def power(self, z: Terms, exponent: Terms) -> Terms:
        if (n := _small_integer(exponent)) is None:
            return self.exp(self.mul(exponent, self.log(z)))
        base = z if n > 0 else self.reciprocal(z)
        return functools.reduce(self.mul, [base] * abs(n), {LIMIT: ONE})

    def wave(self, z: Terms, function: Function) -> Terms:
        if not (parts := self.around_limit(z)):
            return {Key(0, ZERO, True): function(self.plain(z))}
        limit, rest = parts
        height = self.facts.snap(function(limit))
        slope = self.facts.snap(fn.cos(limit) if function is fn.sin else -fn.sin(limit))
        odd, even = (
            self.times(self.series(SIN, rest), slope),
            self.times(self.series(COSM1, rest, 2), height),
        )
        return self.add({LIMIT: height}, odd, even)

    def arctan(self, z: Terms) -> Terms:
        if parts := self.around_limit(z):
            limit, rest = parts
            turn = self.mul(rest, self.reciprocal(self.add({LIMIT: ONE}, self.times(z, limit))))
            return self.add({LIMIT: fn.arctan(limit)}, self.series(ARCTAN, turn))
        if self.trend(z) <= 0:
            return {Key(0, ZERO, True): fn.arctan(self.plain(z))}
        return self.add(
            {LIMIT: self.heading(z) * PI / 2}, self.times(self.arctan(self.reciprocal(z)), -ONE)
        )

    def heading(self, z: Terms) -> int:
        """The sign of the sum near this end."""
        values = self.facts.values(self.collapse(z)[1], {U: self.side * np.float64(150)})
        return 1 if np.sum(values > 0) >= np.sum(values < 0) else -1

    def tail(self, log_odds: Expr) -> Terms:
        """A cdf with these log odds."""
        lower, upper = {Key(0, -softplus(-log_odds)): ONE}, {Key(0, -softplus(log_odds)): -ONE}
        return {LIMIT: ONE, **upper} if self.trend(upper) < 0 else lower

    def normal(self, z: Terms) -> Terms:
        if not (parts := self.around_limit(z)):
            return self.tail(incomplete.normal(self.plain(z)).log_odds()[0])
        limit, rest = parts
        height = exp(incomplete.normal(limit).log_density)
        change = self.series(NormalTaylor(limit), rest)
        return self.add({LIMIT: fn.ndtr(limit)}, self.times(change, height))

    def apply(self, node: Expr, args: Sequence[Terms]) -> Terms:
        z, one = args[-1], {LIMIT: ONE}
        shapes = node.args[:-1]
        rules: dict[str, Callable[[], Terms]] = {
            "add": lambda: self.add(*args),
            "sub": lambda: self.add(args[0], self.times(z, -ONE)),
            "neg": lambda: self.times(z, -ONE),
            "mul": lambda: self.mul(*args),
            "div": lambda: self.mul(args[0], self.reciprocal(z)),
            "power": lambda: self.power(*args),
            "exp": lambda: self.exp(z),
            "expm1": lambda: self.add(self.exp(z), {LIMIT: -ONE}),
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
        shapes_vary = node.op.name.endswith("inc") and any(a.keys() - {LIMIT} for a in args[:-1])
        if node.op.name not in rules or shapes_vary:
            raise NoRuleError
        return rules[node.op.name]()

    def log_odds(self, z: Terms) -> Expr:
        return self.whole_log(z) - self.whole_log(self.add({LIMIT: ONE}, self.times(z, -ONE)))

    def expand(self, formulas: Sequence[Expr], variable: Terms) -> dict[Expr, Terms] | None:
        """The terms of each part of the formulas, or None if this order is too low to show them."""
        changing = dependents(formulas, [P])
        terms = {P: variable}
        for node in walk(formulas, terms):
            terms[node] = (
                self.apply(node, [terms[a] for a in node.args])
                if node in changing
                else self.add({LIMIT: node})
            )
        return None if any(self.cancels(terms[f]) for f in formulas) else terms

    def factored(self, formula: Expr, terms: Mapping[Expr, Terms], kept: Container[Expr]) -> Terms:
        """A sum of products with each factor in one piece, unless its summands cancel at this end.

        Split as 1 + (e^z - 1), a factor is all rounding error once z is far below zero. That
        happens inside a mixture whose parts lie far apart. The sums in `kept` stay split.
        """

        @functools.cache
        def whole(node: Expr) -> Terms:
            name, args = node.op.name, node.args
            if terms[node].keys() <= {LIMIT}:
                return terms[node]
            if name in ("neg", "mul") or (name in ("add", "sub") and node not in kept):
                return self.apply(node, list(map(whole, args)))
            if name == "div":
                return self.mul(whole(args[0]), self._whole_reciprocal(whole(args[1])))
            if name == "exp":
                return {Key(0, self.plain(terms[args[0]])): ONE}
            if name == "power" and (n := _small_integer(terms[args[1]])) is not None:
                base = whole(args[0]) if n > 0 else self._whole_reciprocal(whole(args[0]))
                return functools.reduce(self.mul, [base] * abs(n), {LIMIT: ONE})
            if name == "power":
                return {Key(0, self.plain(self.mul(terms[args[1]], self.log(terms[args[0]])))): ONE}
            return terms[node]

        # At any one place, summands that cancel may happen to leave no rounding error.
        at = {U: self.side * np.r_[np.linspace(16, 34, 10), 150, 600][:, None]}
        got, wanted = (
            self.facts.values(self.whole_log(z), at) for z in (whole(formula), terms[formula])
        )
        with np.errstate(invalid="ignore"):
            differs = np.isfinite(wanted) & ~(np.abs(got - wanted) < 1e-12 * (1 + np.abs(wanted)))
        return terms[formula] if np.mean(differs) > 0.02 else whole(formula)
