"""Formulas that the algebra of monotone quantities cannot split, such as sin(pi G/2).

Near each end of its range such a formula is written as its limit plus terms in the small
distance from that end. The limit is subtracted on paper, so both tails keep their digits.
"""

from __future__ import annotations

import collections
import functools
import operator
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from genfam.model.facts import Facts
from genfam.model.probability import Line, Probability, Scale
from genfam.model.quantities import Bounded, HalfBounded, NoRuleError, Quantity, Unbounded
from genfam.model.sums import LIMIT, End, Key, P, Terms, U, abs_log
from genfam.numerics.logscale import scaled, softplus
from genfam.symbolic import elementary as fn
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import exp, less, log, sign, where
from genfam.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    add,
    mul,
    neg,
    sub,
    substitute,
    substitute_all,
    symbols,
    walk,
)

_HIGHEST_ORDER = 6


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


def _summands(total: Expr, sign: int = 1) -> Iterator[tuple[Expr, int]]:
    if total.op not in (add, sub, neg):
        yield total, sign
        return
    for i, part in enumerate(total.args):
        yield from _summands(part, -sign if total.op is neg or (i and total.op is sub) else sign)


def _difference(a: Expr, b: Expr) -> Expr:
    """a - b, without the summands that they share."""
    counts: collections.Counter[Expr] = collections.Counter()
    for part, count in _summands(a - b):
        counts[part] += count
    return functools.reduce(operator.add, (n * part for part, n in counts.items()), ZERO)


def _over_largest(terms: Terms, sizes: Sequence[Expr]) -> Terms:
    """The terms, divided by the exponential of whichever size is the largest at each point."""
    divided: Terms = {}
    for key, m in terms.items():
        largest, left = sizes[0], _difference(key.log_size, sizes[0])
        for size in sizes[1:]:
            larger = less(largest, size)
            largest = where(larger, size, largest)
            left = where(larger, _difference(key.log_size, size), left)
        key = key._replace(log_size=left)
        divided[key] = divided.get(key, ZERO) + m
    return divided


def _expanded(
    formulas: Sequence[Expr], facts: Facts, side: int, is_probability: bool
) -> tuple[End, dict[Expr, Terms]]:
    """The terms at one end, to the lowest order that shows them."""
    variable = (
        {Key(1): ONE}
        if side < 0
        else {LIMIT: ONE, Key(1): -ONE}
        if is_probability
        else {Key(-1): ONE}
    )
    log_distance = -softplus(side * U) if is_probability else -side * U
    log_rest = -softplus(-side * U) if is_probability else None
    for order in range(1, _HIGHEST_ORDER + 1):
        end = End(facts, side, log_distance, log_rest, order)
        if terms := end.expand(formulas, variable):
            return end, terms
    raise NoRuleError


def _near(formula: Expr, facts: Facts, side: int, is_probability: bool) -> _Near:
    rise = derivative(formula, P)
    end, parts = _expanded([formula, rise], facts, side, is_probability)
    value, slope = parts[formula], end.factored(rise, parts, set(walk([formula])))
    limit, rest = end.split(value)
    if not (trend := end.trend(rest)):
        raise NoRuleError
    gap = rest if trend < 0 else value
    # The powers of the distance, and the largest factor, cancel on paper before their logs could.
    sizes = list(dict.fromkeys(k.log_size for k in gap))
    (power, log_gap), (slope_power, log_slope) = (
        end.log_abs(_over_largest(terms, sizes)) for terms in (gap, slope)
    )
    power_left = slope_power - power + (1 if is_probability else -side)
    log_rate = (
        power_left * end.log_distance
        + (log_slope - log_gap)
        - (softplus(-side * U) if is_probability else 0)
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
    values = facts.values(rate, {U: np.linspace(-12, 12, 97)[:, None]})
    return bool(np.mean(values < -1e-6) < 0.001)


def _check_body(facts: Facts, formula: Expr, rewritten: Expr, is_probability: bool) -> None:
    """Refuse a rewriting that differs from the formula in the body, where that can be run."""
    u = np.linspace(-3.1, 3.3, 9)[:, None]
    at = {U: u, P: 1 / (1 + np.exp(-u)) if is_probability else np.exp(u)}
    plain, found = facts.values(formula, at), facts.values(rewritten, at)
    with np.errstate(all="ignore"):
        if np.mean(np.abs(plain - found) > 1e-6 * (1 + np.abs(plain))) > 0.03:
            raise NoRuleError


def _log_odds_near(near: _Near, log_span: Expr, side: int) -> list[Expr]:
    log_tail = near.log_gap - log_span
    log_rest = fn.log1p(-exp(log_tail))
    return [side * (log_rest - log_tail), near.log_rate - log_rest, near.rate_sign]


def _in_p(formula: Expr, part: Expr, quantity: Quantity) -> tuple[Line, Expr]:
    """The line that `U` stands for, and the formula as a function of `P`."""
    if isinstance(quantity, Bounded):
        line = quantity.p.to(Scale.ODDS)
        variable = quantity.start + (quantity.end - quantity.start) * P
    elif isinstance(quantity, HalfBounded):
        line, variable = quantity.line, quantity.offset + quantity.factor * P**quantity.direction
    else:
        line, variable = quantity.line, quantity.direction * log(P)
    return line, substitute(formula, {part: variable})


def _bulk(m: Expr) -> Expr:
    """The size that a coefficient would have if none of its summands cancelled."""
    bulk: dict[Expr, Expr] = {}
    for node in walk([m]):
        if node.op in (add, sub, mul):
            bulk[node] = (mul if node.op is mul else add)(*(bulk[a] for a in node.args))
        elif node.op in (neg, scaled):
            bulk[node] = bulk[node.args[0]] * (ONE if node.op is neg else exp(node.args[1]))
        else:
            bulk[node] = sign(node) * node
    return bulk[m]


def signed_log(formula: Expr, part: Expr, quantity: Quantity, facts: Facts) -> list[Expr]:
    """The sign, and the log of the size, of a formula that need not be monotone.

    Either end's terms hold everywhere. A point takes those of the nearer end or, where that would
    depend on the unit, those that cancel less.
    """
    line, formula = _in_p(formula, part, quantity)
    is_probability, branches, kept = isinstance(quantity, Bounded), [], []
    for side in (-1, 1):
        end, parts = _expanded([formula], facts, side, is_probability)
        power, m, log_size = end.collapse(end.factored(formula, parts, ()))
        branches.append([sign(m), power * end.log_distance + (abs_log(m) + log_size)])
        kept.append(sign(m) * m / _bulk(m))
    heading, log_size = _choose(less(U, 0) if is_probability else less(*kept[::-1]), branches)
    _check_body(facts, formula, heading * exp(log_size), is_probability)
    return substitute_all([heading, log_size], {U: line.u})


def expand(formula: Expr, part: Expr, quantity: Quantity, facts: Facts) -> Quantity:
    """`formula` as a quantity, given that it varies only through `part`, which is `quantity`."""
    line, formula = _in_p(formula, part, quantity)
    low, high = (_near(formula, facts, side, isinstance(quantity, Bounded)) for side in (-1, 1))

    make: Callable[[Line], Quantity]
    if low.limit is not None and high.limit is not None:
        start, end, span = low.limit, high.limit, high.limit - low.limit
        if facts.vanishes(span):
            raise NoRuleError
        log_span, rising = abs_log(span), sign(span)
        # Take the side whose tail is the smaller; where the two disagree, the nearer side.
        by_low = less(low.log_gap, log_span - log(2))
        by_high = where(less(high.log_gap, log_span - log(4)), less(1, 0), less(0, 1))
        lower = where(
            by_low,
            where(by_high, by_low, less(U, 0)),
            where(less(high.log_gap, log_span - 0.25), by_low, less(U, 0)),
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
        rising, lower = high.heading * ONE, less(U, 0)
        value = substitute_all(
            [formula], {P: exp(-softplus(-U)) if isinstance(quantity, Bounded) else exp(U)}
        )[0]
        branches = [
            [rising * value, log(rising * derivative(value, U)), n.rate_sign] for n in (low, high)
        ]
        make = functools.partial(Unbounded, high.heading)

    u, log_slope, rate = _choose(lower, branches)
    if not _is_monotone(facts, rising * rate):
        raise NoRuleError
    # A formula that falls where no trial saw it gives NaN, not the size of its slope.
    log_slope = log_slope + log(sign(rising * rate + 1e-6))
    _check_body(facts, formula, make(Line(u, log_slope)).value, isinstance(quantity, Bounded))
    _check_body(facts, log(derivative(u, U)), log_slope, isinstance(quantity, Bounded))
    u, log_slope = substitute_all([u, log_slope], {U: line.u})
    return make(line.then(u, log_slope, None))
